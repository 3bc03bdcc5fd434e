"""Flags that give a value for each parameter or condition, as NAME=VALUE."""

import re
from argparse import Namespace
from typing import Any

from stressfit.errors import InputError

# A parameter's name, with its group if it has one. A coefficient's goes on after a dot.
_NAME = r"\w+(?:\[[^\]]*\])?(?:\.(?:[\w:.]|\[[^\]]*\]|\((?:[^()]|\([^()]*\))*\))+)?"
_NAMED = re.compile(rf"\s*({_NAME})\s*=(.+)")
# A comma or a space that stands outside brackets and before the next name.
_BETWEEN = re.compile(rf"[,;\s]+(?={_NAME}\s*=)(?![^()]*\))")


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


def read_conditions(arguments: Namespace) -> Any:
    """The `at=` that --at, --at-x and --at-y give. A name that is repeated gets a list."""
    common, strength, stress = (
        _conditions(getattr(arguments, flag) or []) for flag in ("at", "at_x", "at_y")
    )
    return (common | strength, common | stress) if strength or stress else common or None


def _conditions(words: list[str]) -> dict[str, Any]:
    found: dict[str, list[str]] = {}
    for word in words:
        name, equals, value = (part.strip() for part in word.partition("="))
        if not (name and equals and value):
            raise InputError(f"--at takes NAME=VALUE, as in --at supplier=Acme, not {word!r}.")
        found.setdefault(name.strip("`"), []).append(value)
    return {name: values if len(values) > 1 else values[0] for name, values in found.items()}
