"""The density of a family from one of its tails."""

import functools

import numpy as np

from stressfit.families.family import Family, Params
from stressfit.numerics.arrays import Array, Values
from stressfit.numerics.calculus import Derivative
from stressfit.numerics.program import Program
from stressfit.numerics.tracing import Graph, Node

# A step changes the log cumulative hazard, and the distance to an end, by at most this much.
_CHANGE = 0.005


def differentiate_tail(family: Family, formula: str, x: Values, params: Params) -> Values:
    """The log density from "logsf" or "logcdf": exactly if the formula can be traced."""
    if isinstance(x, Node):
        tail = x.graph.lift(getattr(family, formula)(x, **params))
        slope = Derivative(x)(tail)
        return tail + np.log(-slope if formula == "logsf" else slope)
    x = np.asarray(x, dtype=float)
    program = traced_density(family, formula)
    if program is None:
        return _by_differences(family, formula, x, params)
    logpdf = program(x, *(np.asarray(params[name], dtype=float) for name in family.parameters))[0]
    if np.isfinite(logpdf).all():
        return logpdf
    # A derivative can overflow or underflow where the formula itself is fine.
    numerical = _by_differences(family, formula, x, params)
    return np.where(np.isfinite(logpdf) | np.isnan(numerical), logpdf, numerical)


@functools.cache
def traced_density(family: Family, formula: str) -> Program | None:
    """The program for the log density, or None if the formula cannot be traced."""
    graph = Graph()
    x = graph.input("x", per_unit=True)
    params = {name: graph.input(f"parameter {name}") for name in family.parameters}
    try:
        with np.errstate(all="ignore"):
            return Program([x, *params.values()], [differentiate_tail(family, formula, x, params)])
    except Exception:
        # A formula may do anything with a stand-in; a real fault shows when it gets numbers.
        return None


def _by_differences(family: Family, formula: str, x: Array, params: Params) -> Array:
    """Difference the log of minus the log of the tail, which is nearly straight."""

    def rise(step: Array) -> Array:
        after, before = (getattr(family, formula)(x + move, **params) for move in (step, -step))
        return np.asarray(np.log(after / before) / 2)

    lower, upper = family.bounds(**params)
    room = _CHANGE * np.minimum(x - lower, upper - x)
    step = np.fmin(room, np.where(x == 0, 1e-8, 1e-6 * np.abs(x)))
    for _ in range(4):
        factor = np.clip(np.nan_to_num(_CHANGE / np.abs(rise(step)), nan=0.0), 1e-4, 1e4)
        step = np.minimum(room, step * factor)
    # A power of two, so that x + step is not rounded.
    step = np.exp2(np.floor(np.log2(step)))
    slope = (8 * rise(step) - rise(2 * step)) / (6 * step)
    tail = getattr(family, formula)(x, **params)
    logpdf = tail + np.log(-tail) + np.log(slope if formula == "logsf" else -slope)
    return np.where((room <= 0) | (tail == 0) | (tail == -np.inf), -np.inf, logpdf)
