"""The user's own command with other data arguments, ready to paste into a shell."""

import shlex
from collections.abc import Sequence

from attrs import evolve

from stressfit.api.comparison import default_specs
from stressfit.api.tables.request import Request, Writer

_REPLACED = ("--x", "--y", "--weights")
_CENSORING = ("--censoring", "--censoring-x", "--censoring-y")


def command_writer(argv: Sequence[str], specs: Sequence[str]) -> Writer:
    """Writes `argv` again with a request in place of its specs and columns. The rest stays."""

    def write(request: Request) -> str:
        if argv[0] == "describe":
            request = evolve(request, terms="")
        # A formula with a scheme says how the units were censored.
        dropped = _REPLACED + _CENSORING * request.has_scheme
        rest, words, old = [], iter(argv[1:]), list(specs)
        for word in words:
            flag, joined, _ = word.partition("=")
            if flag in dropped:
                _ = joined or next(words, "")
            elif word in old:
                old.remove(word)
            else:
                rest.append(word)
        for flag, name in zip(_REPLACED, (request.x, request.y, request.weights), strict=True):
            if name is not None:
                rest += [f"{flag}={name}"] if name.startswith("-") else [flag, name]
        return shlex.join(["stressfit", argv[0], *request.specs(specs, default_specs()), *rest])

    return write
