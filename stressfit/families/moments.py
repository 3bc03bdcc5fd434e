"""Expectations under any family, for a batch of parameters; infinite where they do not exist."""

import math
from collections.abc import Callable
from typing import Literal

import numpy as np

from stressfit.families.family import Family, Params
from stressfit.families.improper import log_never
from stressfit.families.quantiles import at_logsf, evaluate
from stressfit.numerics.arrays import Array, Values, quiet
from stressfit.numerics.quadrature import log_unbounded_expectation
from stressfit.numerics.special import log1mexp, softplus

Side = Literal["below", "above"]
# (x, log odds of x within the part averaged over, the cut) -> log g
LogFunction = Callable[[Array, Array, Array], Array]

_FAR = 10.0 ** np.array([4, 6, 9, 14, 20, 30, 45, 70, 100, 150, 220, 300])


def log_mean(family: Family, params: Params, log_g: LogFunction, side: Side, cut: Values) -> Array:
    """log E[g(X) | X on this side of `cut`]: inf if it diverges, NaN if it cannot be found."""
    family = family._current()
    log_mass = evaluate(family, "logsf" if side == "above" else "logcdf", cut, params)
    arrays = np.broadcast_arrays(cut, log_mass, *params.values())
    cuts, masses, *values = (np.asarray(array, dtype=float).reshape(-1, 1) for array in arrays)

    def integrand(odds: Array, rows: Array) -> tuple[Array, Array]:
        if side == "above":
            logsf = masses[rows] - softplus(odds)
        else:
            logsf = log1mexp(masses[rows] - softplus(-odds))
        x = at_logsf(family, logsf, {n: v[rows] for n, v in zip(params, values, strict=True)})
        representable = (np.abs(x) < 1e305) & (logsf < -1e-305)
        return log_g(x, odds, cuts[rows]), representable & ((np.abs(x) > 1e-305) | (odds > 0))

    result = np.full(len(cuts), np.nan)
    rows = np.flatnonzero(masses > -np.inf)
    result[rows] = log_unbounded_expectation(integrand, rows)
    return result.reshape(arrays[0].shape)


def log_power(distance: Array, order: float) -> Array:
    """log(distance ** order), for a distance that rounding may have made negative."""
    return order * np.log(np.maximum(distance, 0)) if order else np.zeros_like(distance)


def log_gap_moment(family: Family, params: Params, order: float, side: Side, cut: Values) -> Array:
    """log E[|X - cut| ** order | X on this side of `cut`]."""
    found = log_mean(family, params, lambda x, _, at: log_power(np.abs(x - at), order), side, cut)
    if order <= 0 or (side == "below" and family.support.lower > -np.inf):
        return found
    return np.where(order >= tail_index(family, params, side) * (1 - 1e-12), np.inf, found)


def partial_moment(family: Family, params: Params, order: float, side: Side, cut: Values) -> Array:
    """E[|X - cut| ** order], counting only the X on this side of `cut`."""
    log_mass = evaluate(family, "logsf" if side == "above" else "logcdf", cut, params)
    log_gap = log_gap_moment(family, params, order, side, cut)
    negligible = (log_mass == -np.inf) | (np.isnan(log_gap) & (log_mass < -600))
    return np.where(negligible, 0.0, np.exp(log_mass + log_gap))


def moment_about(family: Family, params: Params, order: float, centre: Values) -> Array:
    """E[(X - centre) ** order]. An odd moment with two infinite tails is given as inf."""
    above = partial_moment(family, params, order, "above", centre)
    below = partial_moment(family, params, order, "below", centre)
    sign = (-1.0) ** order if float(order).is_integer() else np.nan
    return np.where((above == np.inf) | (below == 0), above, above + sign * below)


@quiet
def raw_moment(family: Family, params: Params, order: float) -> Array:
    """E[X ** order] for parameters that broadcast: inf where it does not exist.

    It is NaN where floating-point numbers cannot resolve it.
    """
    params = {name: np.asarray(value, dtype=float) for name, value in params.items()}
    closed = family.moment(order, **params) if order > 0 else None
    if closed is None:
        return moment_about(family, params, order, 0.0)
    closed = np.where(order >= tail_index(family, params, "above") * (1 - 1e-12), np.inf, closed)
    return np.broadcast_arrays(closed, *params.values())[0].copy()


def far_tail(family: Family, params: Params, side: Side) -> tuple[Array, Array]:
    """The three furthest distances from 0 at which the log density is finite, and its values.

    Both have a last axis of three, and are NaN if the density ends or underflows too soon.
    """
    columns = {name: np.asarray(value)[..., None] for name, value in params.items()}
    logpdf = evaluate(family, "logpdf", _FAR if side == "above" else -_FAR, columns)
    # A density that is not computed in logs loses its digits just before it underflows.
    usable = np.isfinite(logpdf) & ~((logpdf < -708) & (logpdf > -746))
    last = len(_FAR) - 1 - np.argmax(usable[..., ::-1], axis=-1, keepdims=True)
    index = np.maximum(last + np.arange(-2, 1), 0)
    known = np.take_along_axis(usable, index, axis=-1) & (last >= 2)
    values = np.take_along_axis(logpdf, index, axis=-1)
    return np.where(known, _FAR[index], np.nan), np.where(known, values, np.nan)


def tail_index(family: Family, params: Params, side: Side) -> Array:
    """The order from which one tail makes moments infinite."""
    index = family.tail_index(**params) if side == "above" else None
    if index is None:
        shown, steady = power_law_index(family, params, side)
        index = np.where(steady, shown, np.inf)
    if family.improper and side == "above":
        return np.where(log_never(family, params) > -np.inf, 0.0, index)
    return np.asarray(index)


def power_law_index(family: Family, params: Params, side: Side) -> tuple[Array, Array]:
    """The tail index that the density shows far out, and whether it has stopped rising there."""
    distance, logpdf = far_tail(family, params, side)
    before, index = np.moveaxis(-np.diff(logpdf) / np.diff(np.log(distance)) - 1, -1, 0)
    return index, (index > 0) & (index <= before * (1 + 1e-9))


def log_mgf(family: Family, params: Params, t: float) -> float:
    """log E[exp(tX)] for one distribution."""
    if t == 0 or not np.isfinite(t):
        return 0.0 if t == 0 else math.nan
    if t > 0 and log_never(family, params) > -np.inf:
        return math.inf
    # A tail may become heavier than exponential only far beyond the reach of quadrature.
    side: Side = "above" if t > 0 else "below"
    distance, logpdf = far_tail(family, params, side)
    rate = -np.diff(logpdf) / np.diff(distance)
    if rate[1] <= abs(t) * (1 + 1e-12) or rate[1] < 0.9 * rate[0]:
        return math.inf
    return float(log_mean(family, params, lambda x, *_: t * x, "above", -np.inf))
