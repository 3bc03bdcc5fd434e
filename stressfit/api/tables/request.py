"""Another way to ask for a fit, and how to write it so that it can be run."""

import shlex
from collections.abc import Callable, Mapping, Sequence
from typing import Any

from attrs import frozen

from stressfit.errors import BEFORE_COMMAND, StressfitError
from stressfit.hosting import lookup
from stressfit.language.parser import ANY_FAMILY, Call, parse_call, parse_spec, write_name

# The parameter that conditions usually act on is the first of these that a family has.
_SIZE_PARAMETERS = ("meanlog", "mean", "location", "loc", "scale", "rate")
_SOME_PARAMETER = "PARAMETER"


@frozen
class Request:
    """The data part of a command: the left side of a formula and its group, or else x and y.

    `terms` are covariates for the family. `stress` and `strength` are known sides.
    """

    response: str = ""
    group: str | None = None
    x: str | None = None
    y: str | None = None
    weights: str | None = None
    terms: str = ""
    stress: str = ""
    strength: str = ""

    @property
    def has_scheme(self) -> bool:
        """Whether the formula says how the units were censored."""
        call = parse_call(self.response or "values", "formula")
        return not call.bare and lookup.is_scheme(call.name)

    def specs(self, given: Sequence[str], defaults: Sequence[str]) -> list[str]:
        """The user's specs for these data. The first carries the formula for all."""
        models: list[str] = []
        for spec in given or [ANY_FAMILY]:
            parsed = parse_spec(spec)
            sides = list(zip(parsed.families, parsed.texts, strict=True))
            if self.terms and parsed.families[0].name == ANY_FAMILY:
                models += [
                    self._model([(Call(name), name), *sides[1:]])
                    for name in defaults
                    if _size_parameter(Call(name))
                ]
            else:
                models.append(self._model(sides))
        if not self.response:
            return [] if models == [ANY_FAMILY] else models
        group = "" if self.group is None else f" | {write_name(self.group)}"
        return [f"{self.response} ~ {models[0]}{group}", *models[1:]]

    def _model(self, sides: list[tuple[Call, str]]) -> str:
        free = [side for side in sides if not seems_known(side[0])] or sides[:1]
        if self.stress or self.strength:
            family = free[-1 if self.strength else 0][1]
            return " > ".join(filter(None, [self.strength, family, self.stress]))
        # One sample cannot serve a family for strength and another for stress.
        if len(free) == 2 and self.y is None and self.group is None:
            sides = sides[:1]
        return " > ".join(
            _with_terms(call, text, self.terms) if call is free[0][0] else text
            for call, text in sides
        )


def seems_known(side: Call) -> bool:
    """Whether a side of a spec may have nothing to estimate."""
    return side.known or any(isinstance(value, float) for value in side.keywords.values())


def _size_parameter(call: Call) -> str | None:
    """The free parameter that sets the size of a family's values, if its name shows it."""
    own = lookup.find("distribution", call).parameters
    sizes = [name for name in _SIZE_PARAMETERS if name in own] or list(own) * (len(own) == 1)
    return next((name for name in sizes[:1] if name not in call.keywords), None)


def _with_terms(call: Call, text: str, terms: str) -> str:
    if not terms:
        return text
    # Pasted as it is, the placeholder draws an error that lists the parameters.
    setting = f"{_size_parameter(call) or _SOME_PARAMETER} ~ {terms}"
    if call.args or call.keywords:
        return f"{text[:-1].rstrip(', ')}, {setting})"
    return f"{call.name}({setting})"


# Writes a request as a whole command or call; or gives "" if it cannot.
Writer = Callable[[Request], str]


def no_writer(request: Request) -> str:
    """The writer for callers who have no command to mend."""
    return ""


def takes_terms(write: Writer) -> bool:
    """Whether covariates make a difference to the commands that it writes."""
    try:
        return write(Request("values", terms="condition")) != write(Request("values"))
    except StressfitError:
        return False


def kept_arguments(groups: Any, na: str, method: Any, system: Any = None) -> dict[str, Any]:
    """The arguments of `fit` that a proposed call repeats."""
    named = method if isinstance(method, str) else None
    na_kept = None if na == "error" else na
    return {"groups": groups, "system": system, "na": na_kept, "method": named}


def python_writer(
    verb: str, specs: Sequence[Any], defaults: Sequence[str], others: Mapping[str, Any]
) -> Writer:
    """Writes calls of `fit` or `compare`, with those of the `others` arguments that are set."""

    def write(request: Request) -> str:
        if not all(isinstance(spec, str) for spec in specs):
            return ""
        written = request.specs(specs, defaults)
        arguments = [repr(written[0] if verb == "fit" else written or None)]
        arguments += [repr(name) for name in (request.x, request.y) if name is not None]
        keywords = {"weights": request.weights, **others}
        arguments += ["data=data", *(f"{k}={v!r}" for k, v in keywords.items() if v is not None)]
        return f"stressfit.{verb}({', '.join(arguments)})"

    return write


def as_weights(name: str) -> str:
    """The sentence that says how a column would be used as counts."""
    return (
        f" If {name!r} is the number of units in each row, pass weights={name!r} "
        f"(--weights {shlex.quote(str(name))})."
    )


def offer(
    write: Writer,
    request: Request,
    conditions: Sequence[str] = (),
    replacing: str = "",
    lead: str = "For the likely reading",
) -> str:
    """The sentence that ends a message with a command. Nothing follows it, not even a full stop."""
    try:
        command = write(request)
    except StressfitError:
        return ""
    if not command:
        return ""
    if f"{_SOME_PARAMETER} ~" in command:
        replacing = " and ".join(
            filter(None, [replacing, f"{_SOME_PARAMETER} as the one that they change"])
        )
    lead = f"If {', and '.join(conditions)}, then" if conditions else f"{lead},"
    return f" {lead}{f' with {replacing},' * bool(replacing)}{BEFORE_COMMAND}{command}"
