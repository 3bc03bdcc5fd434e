"""A family's formulas as its author wrote them."""

import traceback
from collections.abc import Hashable
from typing import Any

import numpy as np
from attrs import field, frozen

from stressfit.errors import PluginError
from stressfit.families.beyond_ends import Formula, held_to_bounds
from stressfit.families.family import Family, Params
from stressfit.numerics.arrays import Values
from stressfit.numerics.tracing import Graph, Node, Untraceable

FORMULAS = ("logpdf", "logsf", "logcdf", "pdf", "sf", "cdf")
SHORT_CUTS = ("bounds", "inverse_logsf", "start", "log_reliability", "moment", "tail_index")


class StandIn(Family):
    """Has the declarations and short cuts of the family `given`, and supplies its own formulas."""

    def __init__(self, given: Family) -> None:
        self.given = given
        for name in (*Family.__annotations__, *SHORT_CUTS, "conflict", "location_scale"):
            # A subclass may wrap a short cut.
            if name not in vars(type(self)):
                setattr(self, name, getattr(given, name))
        self.__doc__ = given.__doc__

    def __getattr__(self, name: str) -> Any:
        if name == "given" or name.startswith("_"):
            raise AttributeError(name)
        return getattr(self.given, name)


def as_given(family: Family) -> Family:
    """The author's own object."""
    return family.given if isinstance(family, StandIn) else family


def is_stable(family: Family) -> bool:
    """Whether its formulas are used as they stand. A subclass does not inherit the claim."""
    return not isinstance(family, StandIn) and bool(vars(type(family)).get("stable"))


def gives(family: Family, method: str) -> bool:
    """Whether the family's author wrote this method."""
    found = getattr(as_given(family), method, None)
    default = getattr(Family, method, None)
    return callable(found) and getattr(found, "__func__", found) is not default


def written_methods(family: Family) -> dict[str, str]:
    """For those of "logpdf", "logsf" and "logcdf" that were written, in logs or not, the method."""
    found = {}
    for formula in FORMULAS[:3]:
        for method in (formula.removeprefix("log"), formula):
            if gives(family, method):
                found[formula] = method
    return found


def _within_bounds(family: Family, method: str, formula: Formula) -> Formula:
    return held_to_bounds(as_given(family), method, formula) if gives(family, "bounds") else formula


def call_written(family: Family, method: str, x: Values, params: Params) -> Values:
    """Call the author's method on copies, so that changing an argument in place does no harm."""
    copies = {name: v.copy() if isinstance(v, np.ndarray) else v for name, v in params.items()}
    x = np.array(x, dtype=float) if np.ndim(x) else np.float64(x)
    try:
        return _within_bounds(family, method, getattr(as_given(family), method))(x, **copies)
    except (NameError, TypeError) as error:
        is_caret = "bitwise_xor" in str(error) or "for ^" in str(error)
        if not (is_caret or isinstance(error, NameError)):
            raise
        cause = "In Python a power is **, not ^" if is_caret else f"The {error}"
        line = traceback.extract_tb(error.__traceback__)[-1].lineno
        raise PluginError(f"{method} of {family.name} fails at line {line}. {cause}.") from error


@frozen
class Trace:
    """One call of a formula on stand-ins. Two are equal if they took the same steps."""

    steps: Hashable
    leaves: tuple[Node, ...] = field(eq=False)
    result: Node = field(eq=False)


def trace(family: Family, method: str, substitute: bool = False) -> Trace | None:
    """The method as it is now, with x and the parameters as leaves; None if it cannot be traced.

    With `substitute`, calls of SciPy's normal distribution are traced too.
    """
    from stressfit.numerics.substitution import substituted

    graph, formula = Graph(), getattr(family, method)
    x = graph.input("x", per_unit=True)
    params = {name: graph.input(f"parameter {name}") for name in family.parameters}
    try:
        with np.errstate(all="ignore"):
            formula = substituted(formula) if substitute else formula
            formula = _within_bounds(family, method, formula)
            result = graph.lift(formula(x.copy(), **{n: p.copy() for n, p in params.items()}))
        if result.constant is not None:
            raise Untraceable("the formula ignores its arguments")
    except Exception:
        # A formula may do anything with a stand-in; a real fault shows when it gets numbers.
        return None
    return Trace((result.index, *graph.nodes), (x, *params.values()), result)
