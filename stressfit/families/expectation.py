"""The expectation of any function of one distribution, between two limits."""

from collections.abc import Callable

import numpy as np

from stressfit.families.family import Family, Params
from stressfit.families.quantiles import at_logsf, evaluate, log_between
from stressfit.numerics.arrays import Array, quiet
from stressfit.numerics.quadrature import REACH, log_expectation
from stressfit.numerics.special import log1mexp, softplus

# The log odds at which to see how far out the function can be computed.
_PROBES = np.concatenate([np.arange(1.0, 40), np.geomspace(40, REACH, 12)])
# The relative error allowed per panel, and the largest share of the result left beyond the reach.
_TOLERANCE, _LARGEST_REST = 1e-9, 1e-6


@quiet
def conditional_mean(
    family: Family, params: Params, g: Callable[[Array], Array], lower: float, upper: float
) -> float:
    """E[g(X) | lower < X <= upper]; NaN if it does not exist or cannot be found."""
    family = family._current()
    below = evaluate(family, "logcdf", lower, params)
    above = evaluate(family, "logsf", upper, params)
    mass = log_between(family, lower, upper, params)

    def at(odds: Array) -> Array:
        logcdf = np.logaddexp(below, mass - softplus(-odds))
        logsf = np.logaddexp(above, mass - softplus(odds))
        return g(at_logsf(family, np.where(logsf < logcdf, logsf, log1mexp(logcdf)), params))

    reach, rest = [], []
    for odds in (-_PROBES, _PROBES):
        values = at(odds)
        last = max(0, int(np.cumprod(np.isfinite(values)).sum()) - 1)
        reach.append(odds[last])
        rest.append(values[last] * np.exp(-_PROBES[last]))

    def part(sign: int) -> float:
        def log_g(odds: Array, _: Array) -> Array:
            return np.asarray(np.log(np.maximum(sign * at(odds), 0)))

        found = log_expectation(log_g, np.arange(1), reach[0], reach[1], _TOLERANCE)
        return float(np.exp(found[0]))

    positive, negative = part(1), part(-1)
    if not np.abs(rest).sum() <= _LARGEST_REST * (positive + negative):
        return np.nan
    return float(positive - negative + sum(rest))
