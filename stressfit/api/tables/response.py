"""Values with the arguments of their scheme, as the left side of a formula gives them."""

import inspect
from typing import Any

import numpy as np
from attrs import define, field

from stressfit.api.tables.columns import columns_in, is_values
from stressfit.data.meaning.measures import Measure
from stressfit.data.scheme import Scheme
from stressfit.errors import InputError
from stressfit.hosting import lookup
from stressfit.language.parser import Call, Value
from stressfit.numerics.arrays import Array


@define(eq=False)
class Response:
    """Values with the arguments of their scheme. An argument that is an array has one per value.

    Where a row of the table gives several values, `rows` says whose each is.
    """

    measure: Measure
    scheme: type[Scheme] | None = None
    args: list[Any] = field(factory=list)
    keywords: dict[str, Any] = field(factory=dict)
    rows: Array | None = None
    counts: Array | None = None
    # Whether it has a column of flags, or names the scheme under which every unit failed.
    says_who_failed: bool = False
    # The name and the cells of the column of causes.
    causes: tuple[str, Array] | None = None
    # The columns that it reads, and clauses for the summary about them.
    used: list[str] = field(factory=list)
    reading: list[str] = field(factory=list)
    doubts: list[str] = field(factory=list)

    def make_scheme(self, rows: Array) -> Scheme:
        """The scheme of these values."""
        assert self.scheme is not None

        def own(argument: Any) -> Any:
            return argument[rows] if isinstance(argument, np.ndarray) else argument

        named = {key: own(argument) for key, argument in self.keywords.items()}
        made: Scheme = lookup.construct(self.scheme, list(map(own, self.args)), named)
        return made


def first_argument(scheme: type[Scheme]) -> str:
    """The name of the argument that `takes` describes."""
    return list(inspect.signature(scheme.__init__).parameters)[1]


def values_call(response: Call) -> Call:
    """The part of a formula's left side that gives the values."""
    if not names_scheme(response):
        return response
    lookup.find("scheme", response)
    first = response.args[0] if response.args else None
    if not isinstance(first, Call) or not is_values(first):
        response.place.fail(f"The first argument of {response.name} must be the column of values.")
    return first


def names_scheme(response: Call) -> bool:
    """Whether a formula's left side is a scheme. A plugin's name comes before a unit's."""
    return not response.bare and (lookup.is_scheme(response.name) or not is_values(response))


def describe_values(call: Call | None, measure: Measure) -> str:
    """Where values came from, and how their notation was read."""
    words = " to ".join(map(repr, columns_in(call))) if call else "as given"
    if measure.label != measure.name and measure.unit is not None:
        words += f", in {measure.unit.name}"
    if measure.bounds is not None:
        dated = call is not None and "until" in call.keywords
        words += ", with no end as still running" if dated else ", with bounds as censored"
    return words


def aligned(cells: Array, values: Array, what: str) -> Array:
    """The cells, if there is one for each value."""
    if len(cells) != len(values):
        raise InputError(f"{what} has {len(cells)} rows, but the values have {len(values)}.")
    return cells


def as_label(label: str) -> Value:
    """A label as the argument of failed= or censored=."""
    return (
        float(label)
        if label.isascii() and label.isdigit() and label == str(int(label))
        else Call(label)
    )
