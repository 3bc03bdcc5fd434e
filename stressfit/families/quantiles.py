"""Quantiles of any family, and its formulas made safe outside the support."""

from collections.abc import Sequence

import numpy as np

from stressfit.families.family import Family, Params
from stressfit.families.improper import log_never
from stressfit.numerics.arrays import Array, Values, blocks
from stressfit.numerics.effort import spend
from stressfit.numerics.special import log1mexp, softplus

_LARGEST = float(np.finfo(float).max)
# The log survival within which a rough version of a family gives a start: 1e-5 from either end.
_ROUGH_RANGE = (-11.5, -1e-5)
# The work of a plain formula in NumPy calls (see `effort`), and in formulas that of inverting a
# special function, and of one step of our own towards a quantile.
CALLS_PER_FORMULA, _FORMULAS_PER_QUANTILE, _FORMULAS_PER_STEP = 40, 8, 3
OUTSIDE = {"logpdf": (-np.inf, -np.inf), "logsf": (0.0, -np.inf), "logcdf": (-np.inf, 0.0)}


def _count_work(family: Family, values: Values, formulas: int = 1) -> None:
    calls = formulas * CALLS_PER_FORMULA
    spend(calls, calls * family.cost * np.size(values))


def evaluate(family: Family, formula: str, x: Values, params: Params, strict: bool = True) -> Array:
    """A family's "logpdf", "logsf" or "logcdf" at any x, inside its support or not.

    If `strict` it is NaN where its digits are lost. Otherwise it is then rough, which suits a sum
    in which the smallest values do not count.
    """
    lower, upper = family.support.lower, family.support.upper
    x = np.asarray(x, dtype=float)
    below, above = x <= lower, x >= upper
    if outside := below.any() or above.any():
        x = np.where(below | above, family.support.unlink(0.0), x)
    values = (
        family._strictly(formula, x, params) if strict else getattr(family, formula)(x, **params)
    )
    _count_work(family, values)
    if not outside:
        return np.asarray(values)
    return np.where(below, OUTSIDE[formula][0], np.where(above, OUTSIDE[formula][1], values))


def evaluate_roughly(family: Family, formula: str, x: Values, params: Params) -> Array:
    """`evaluate`, without NaN for lost digits."""
    return evaluate(family, formula, x, params, strict=False)


def log_difference(logsf: Sequence[Values], logcdf: Sequence[Values]) -> Values:
    """The log probability between two ends, from each tail at both. The smaller has the digits."""
    (above, beyond), (below, within) = logsf, logcdf
    upper_tail = above < within
    whole: Values = np.where(upper_tail, above, within)
    excess: Values = np.where(upper_tail, beyond, below)
    return whole + log1mexp(excess - whole)


def log_between(family: Family, lower: Values, upper: Values, params: Params) -> Array:
    """log P(lower < X <= upper) for any ends, inside the support or not."""
    logsf, logcdf = (
        [evaluate(family, tail, end, params) for end in (lower, upper)]
        for tail in ("logsf", "logcdf")
    )
    empty = (logsf[0] == logsf[1]) & (logcdf[0] == logcdf[1])
    return np.where(empty, -np.inf, log_difference(logsf, logcdf))


def at_log_odds(family: Family, odds: Values, params: Params) -> Array:
    """The quantile whose lower tail has these log odds."""
    return at_logsf(family, -softplus(odds), params)


def logsf_of_failures(family: Family, odds: Values, params: Params) -> Array:
    """The log survival at which the units that can fail have these log odds of having failed."""
    if not family.improper:
        return np.asarray(-softplus(odds))
    never = log_never(family, params)
    late = np.logaddexp(never, log1mexp(never) - softplus(odds))
    early = log1mexp(log1mexp(never) - softplus(-odds))
    return np.asarray(np.where(odds < 0, early, late))


def quantile_of_failures(family: Family, odds: Values, params: Params) -> Array:
    """`at_log_odds` among the units that can fail, which is finite even if some cannot."""
    return at_logsf(family, logsf_of_failures(family, odds, params), params)


def at_logsf(family: Family, logsf: Values, params: Params) -> Array:
    """The x at which the log survival function equals `logsf`."""
    family, logsf = family._current(), np.asarray(logsf, dtype=float)
    x = family.inverse_logsf(logsf, **params)
    if x is None:
        x = solve_logsf(family, logsf, params)
    elif np.isnan(x).any():
        x, missing = np.array(x), np.isnan(x)
        wanted, *values = (np.broadcast_to(v, x.shape)[missing] for v in (logsf, *params.values()))
        x[missing] = solve_logsf(family, wanted, dict(zip(params, values, strict=True)))
    _count_work(family, x, _FORMULAS_PER_QUANTILE if family.cost > 1 else 1)
    if ((logsf == 0) | (logsf == -np.inf)).any():
        lower, upper = family.bounds(**params)
        x = np.where(logsf == 0, lower, np.where(logsf == -np.inf, upper, x))
    if family.improper:
        never = log_never(family, params)
        x = np.where((logsf <= never) & (never > -np.inf), np.inf, x)
    return np.asarray(x)


def solve_logsf(
    family: Family, logsf: Array, params: Params, bracket: tuple[Values, Values] = (-np.inf, np.inf)
) -> Array:
    """Invert the survival function numerically, whatever the scale of x, within any `bracket`."""
    family = family._current()
    arrays = np.broadcast_arrays(logsf, *family.bounds(**params), *bracket, *params.values())
    flat = [np.asarray(array, dtype=float).ravel() for array in arrays]
    x, rough = np.empty(arrays[0].size), family._rough()
    for part in blocks(x.size, 1):
        target, lower, upper, low, high, *values = (array[part] for array in flat)
        chosen, start = dict(zip(params, values, strict=True)), None
        if rough is not None:
            start = _solve(rough, target.clip(*_ROUGH_RANGE), lower, upper, chosen)
        x[part] = _solve(family, target, lower, np.fmin(upper, high), chosen, start, low)
    return x.reshape(arrays[0].shape)


def _midpoint(low: Array, high: Array) -> Array:
    """The float half way between two others by count, so that 64 halvings always suffice."""
    ranks = [np.abs(end).view(np.int64) * np.sign(end).astype(np.int64) for end in (low, high)]
    middle = (ranks[0] >> 1) + (ranks[1] >> 1) + (ranks[0] & ranks[1] & 1)
    point: Array = np.abs(middle).view(np.float64) * np.sign(middle)
    return point


def _solve(
    family: Family,
    target: Array,
    lower: Array,
    upper: Array,
    params: Params,
    start: Array | None = None,
    least: Values = -np.inf,
) -> Array:
    """Newton's method on the log cumulative hazard, which is nearly straight in log x."""
    result = np.full(len(target), np.nan)
    active = np.arange(len(target))
    low, high = np.maximum(np.fmax(lower, least), -_LARGEST), np.minimum(upper, _LARGEST)
    bounded = np.isfinite(lower)
    x, previous = _midpoint(low, high), np.full(len(target), np.inf)
    if start is not None:
        x = np.where((start > low) & (start < high), start, x)
    goal = np.log(-target)
    for _ in range(200):
        logsf = family.logsf(x, **params)
        _count_work(family, x, _FORMULAS_PER_STEP)
        log_hazard = np.log(np.abs(logsf))
        # Formulas overflow only far from the bulk, which is where the bracket is open.
        miss = np.where(np.isnan(logsf), np.where(x > 1, np.inf, -np.inf), log_hazard - goal)
        low, high = np.where(miss < 0, x, low), np.where(miss < 0, high, x)
        step = -miss * np.exp(log_hazard + logsf - family.logpdf(x, **params))
        gap = x - lower
        growth = step / gap
        near = x + gap * np.expm1(growth)
        newton = np.where(
            bounded, np.where(growth > -1, near, lower + gap * np.exp(growth)), x + step
        )
        size = np.abs(miss)
        close = (size < 1e-8) & np.isfinite(step) & (newton >= low) & (newton <= high)
        trust = (newton > low) & (newton < high) & (size < 0.7 * previous)
        x = np.where(close | trust, newton, middle := _midpoint(low, high))
        previous = np.where(trust, size, np.inf)
        done = close | (middle == low) | (middle == high) | ~np.isfinite(goal)
        if done.any():
            found = np.where(np.isnan(logsf + goal), np.nan, x)
            beyond = ~close & ((high == _LARGEST) | (low == -_LARGEST))
            result[active[done]] = np.where(beyond, found * np.inf, found)[done]
            if done.all():
                break
            state = (active, x, low, high, lower, bounded, goal, previous)
            active, x, low, high, lower, bounded, goal, previous = (a[~done] for a in state)
            params = {name: value[~done] for name, value in params.items()}
    return result
