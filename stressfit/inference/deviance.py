"""DIC (Spiegelhalter and others, 2002) and WAIC (Watanabe, 2010), from posterior draws."""

from collections.abc import Iterator

import numpy as np

from stressfit.data.observations import Observations
from stressfit.estimation.result import Result
from stressfit.families.family import Family, Params
from stressfit.families.quantiles import evaluate
from stressfit.inference.draws import flat_draws
from stressfit.numerics.arrays import Array, blocks
from stressfit.numerics.special import log1mexp

# Draws times records. Long samples use fewer draws, but never under FEWEST_DRAWS.
MOST_WORK = 4_000_000
FEWEST_DRAWS = 500


def _log_probabilities(family: Family, params: Params, records: Observations) -> Array:
    """Each record's log-likelihood for one unit (draws, records); `params` are columns."""
    lower, upper = records.lower[0], records.upper[0]
    exact, right = records.is_exact[0], records.is_right[0]
    rows = len(next(iter(params.values())))
    each = np.empty((rows, len(lower)))
    each[:, exact] = evaluate(family, "logpdf", lower[exact], params)
    if right.any():
        each[:, right] = evaluate(family, "logsf", lower[right], params)
    if (between := ~(exact | right)).any():
        low, high = lower[between], upper[between]
        above, beyond = (evaluate(family, "logsf", end, params) for end in (low, high))
        below, within = (evaluate(family, "logcdf", end, params) for end in (low, high))
        mass = np.where(
            above < within, above + log1mexp(beyond - above), within + log1mexp(below - within)
        )
        middle = evaluate(family, "logpdf", low / 2 + high / 2, params) + np.log(high - low)
        # Across a very narrow interval the difference above is mostly rounding.
        narrow = ~(mass > np.minimum(above, within) - 16) & np.isfinite(middle)
        each[:, between] = np.where(narrow, middle, mass)
    if records.entry is not None:
        each -= evaluate(family, "logsf", records.entry[0], params)
    return each


def _pointwise(result: Result, values: Array) -> Iterator[tuple[Array, Array]]:
    """Blocks of log-likelihoods (draws, records), with the number of units behind each record."""
    members = result.model.members(result.model.encode(values)[:, None])
    for (family, params), sample in zip(members, result.observations, strict=True):
        sample = sample.take(slice(None), np.flatnonzero(sample.weights[0] > 0))
        for part in blocks(sample.lower.shape[1], len(values), 50_000):
            records = sample.take(slice(None), part)
            yield _log_probabilities(family, params, records), records.weights[0]


def deviance_criteria(result: Result) -> dict[str, float]:
    """DIC and WAIC on the deviance scale, with the effective parameters `p_dic` and `p_waic`.

    Each unit on test is one observation. DIC plugs in the posterior medians, which do not depend on
    how a parameter is scaled and, unlike the means, stay on a curved ridge.
    """
    draws = flat_draws(result)
    records = sum(sample.lower.shape[1] for sample in result.observations)
    count = min(len(draws), max(FEWEST_DRAWS, MOST_WORK // records))
    chosen = draws[np.linspace(0, len(draws) - 1, count).astype(int)]
    plugged = average = predictive = penalty = 0.0
    for block, weights in _pointwise(result, np.vstack([np.median(draws, axis=0), chosen])):
        each, top = block[1:], block[1:].max(axis=0)
        plugged += float(block[0] @ weights)
        average += float(each.mean(axis=0) @ weights)
        predictive += float((top + np.log(np.exp(each - top).mean(axis=0))) @ weights)
        penalty += float(each.var(axis=0, ddof=1) @ weights)
    return {
        "dic": 2 * plugged - 4 * average,
        "p_dic": 2 * (plugged - average),
        "waic": 2 * (penalty - predictive),
        "p_waic": penalty,
    }
