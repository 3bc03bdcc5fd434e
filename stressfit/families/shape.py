"""The mode, the hazard and stochastic order, for families with given parameters."""

import numpy as np

from stressfit.families.family import Family, Params
from stressfit.families.quantiles import evaluate, quantile_of_failures
from stressfit.numerics.arrays import Array, Values
from stressfit.numerics.domain import Domain

# Log odds: close together in the bulk, and out to probabilities of 1e-300.
_GRID = np.sinh(np.linspace(-1, 1, 1201) * np.arcsinh(690.0))


def log_density(family: Family, params: Params, x: Values) -> Array:
    """The log density; at the ends of a support that starts at 0, its limit."""
    logpdf = evaluate(family, "logpdf", x, params)
    if np.isnan(logpdf).any():
        # Formulas meet inf - inf where even the log of the tail overflows.
        tail = np.minimum(*(evaluate(family, name, x, params) for name in ("logsf", "logcdf")))
        logpdf = np.where(np.isnan(logpdf) & (tail == -np.inf), -np.inf, logpdf)
    for end, inside in _approaches(family.support):
        if np.any(np.equal(x, end)):
            near, nearer = (evaluate(family, "logpdf", at, params) for at in inside)
            unbounded = np.where(nearer > near, np.inf, -np.inf)
            limit = np.where(np.abs(nearer - near) < 1e-9, nearer, unbounded)
            logpdf = np.where(np.equal(x, end), limit, logpdf)
    return logpdf


def _approaches(support: Domain) -> list[tuple[float, tuple[float, float]]]:
    """The ends at which a density is given as its limit, each with two points that near it."""
    found = [(0.0, (1e-200, 1e-300))] if support.lower == 0 else []
    if support.lower == 0 and support.upper < np.inf:
        found.append((support.upper, (support.upper * (1 - 1e-13), support.upper * (1 - 1e-15))))
    return found


def log_hazard(family: Family, params: Params, x: Values) -> Array:
    """The log of density over survival, also where both are too small to be divided."""
    logsf = evaluate(family, "logsf", x, params)
    direct = log_density(family, params, x) - logsf
    far = logsf < -1e6
    if not far.any():
        return np.asarray(direct)
    step = (x + 1e-5 * (x - quantile_of_failures(family, 0.0, params))) - x
    after, before = (evaluate(family, "logsf", x + move, params) for move in (step, -step))
    return np.where(far, np.log(-logsf) + np.log(np.log(after / before) / (2 * step)), direct)


def mode(family: Family, params: Params) -> float:
    """Where the density is highest: an end of the support if it rises all the way there."""
    lower, upper = (float(end) for end in family.bounds(**params))
    x = np.unique(quantile_of_failures(family, _GRID, params))
    x = x[(x > lower) & (x < upper) & ((x == 0) | (np.abs(x) > 1e-300))]
    logpdf = np.nan_to_num(evaluate(family, "logpdf", x, params), nan=-np.inf)
    if len(x) < 3:
        return np.nan
    top = int(np.argmax(logpdf))
    for end, index in ((lower, 0), (upper, -1)):
        if logpdf[index] >= logpdf[top] - 1e-12:
            return end
    low, high = x[top - 1], x[top + 1]
    # The slope crosses zero sharply, where the density itself is too flat to show its top.
    step = 1e-3 * (high - low)
    for _ in range(45):
        middle = (low + high) / 2
        before, after = evaluate(family, "logpdf", middle + np.array([-step, step]), params)
        low, high = (middle, high) if after > before else (low, middle)
    return float((low + high) / 2)


def dominates(first: tuple[Family, Params], second: tuple[Family, Params]) -> bool:
    """Whether the first survival function is nowhere below the second, to rounding error."""
    x = np.concatenate(
        [quantile_of_failures(family, _GRID, params) for family, params in (first, second)]
    )
    x = x[np.isfinite(x) & (np.abs(x) > 1e-300)]
    odds = [
        evaluate(family, "logcdf", x, params) - evaluate(family, "logsf", x, params)
        for family, params in (first, second)
    ]
    slack = 1e-9 * (1 + np.minimum(np.abs(odds[0]), np.abs(odds[1])))
    return not np.any(odds[0] - odds[1] > slack)
