"""Flags that give a value for each parameter, as NAME=VALUE."""

import re

from stressfit.errors import InputError

_NAMED = re.compile(r"\s*(\w+)\s*=(.+)")
# A comma or a space that stands outside brackets and before the next name.
_BETWEEN = re.compile(r"[,;\s]+(?=\w+\s*=)(?![^()]*\))")


def settings(words: list[str], flag: str) -> dict[str, str]:
    """The values by name, from words such as "a=1" and "b=f(2, 3), c=4"."""
    found: dict[str, str] = {}
    for piece in (piece for word in words for piece in _BETWEEN.split(word.strip(" ,"))):
        match = _NAMED.fullmatch(piece)
        if match is None:
            raise InputError(f"{flag} takes PARAMETER=VALUE here, not {piece!r}.")
        if match[1] in found:
            raise InputError(f"{flag} gives {match[1]} twice; keep one.")
        found[match[1]] = match[2].strip()
    return found


def read_priors(words: list[str]) -> str | dict[str, str]:
    """One prior for all parameters, or one for each by name."""
    if len(words) == 1 and not _NAMED.fullmatch(words[0]):
        return words[0]
    return settings(words, "--prior")
