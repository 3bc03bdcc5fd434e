"""Goodness of fit: distances from the empirical curve, calibrated by simulating and refitting."""

from collections.abc import Callable, Iterator, Sequence
from functools import partial

import numpy as np
from attrs import frozen

from stressfit.data.empirical import is_degenerate, survival_steps
from stressfit.data.observations import Observations
from stressfit.data.ranks import given_rank, ranked_beside
from stressfit.data.summary import is_summary
from stressfit.errors import ComputationError
from stressfit.families.family import Family, Params
from stressfit.families.quantiles import evaluate, log_between
from stressfit.inference.batch import FitBatch, Stream
from stressfit.inference.resampling import replicates
from stressfit.numerics.arrays import Array, blocks
from stressfit.numerics.kolmogorov import kolmogorov_sf
from stressfit.numerics.special import log1mexp

TESTS = ("KS", "CvM", "AD")
REPLICATES = 999
# A summary that runs out of its allowance stops after so many.
STAGES = (99, 299)
MOST_UNITS = 10**12
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(4)
# An empirical probability this close to 1 is 1.
_ALL = 1 - 1e-12
# A simulated distance this close to the observed one is a tie.
_TIE = 1e-9

# times -> the fitted (log F, log S)
LogTails = Callable[[Array], tuple[Array, Array]]


def uses_own_probabilities(sample: Observations) -> bool:
    """Whether to test each unit's fitted probability, given its entry and cutoff, for uniformity.

    That is for samples with covariates, for those that are not random samples, and for truncated
    ones unless they have a Kaplan-Meier curve that spans their failures.
    """
    if sample.conditions is not None or sample.non_iid:
        return True
    if sample.entry is None and sample.cutoff is None:
        return False
    if sample.cutoff is not None or not sample.only_right_censored:
        return True
    return is_degenerate(sample, survival_steps(sample))


def own_probabilities(family: Family, params: Params, sample: Observations) -> Observations:
    """The records on the scale of their probability integral transform."""
    entry, cutoff = sample.entry_times, sample.cutoff_times
    truncated = sample.entry is not None or sample.cutoff is not None
    window = log_between(family, entry, cutoff, params) if truncated else 0.0

    def probability(end: Array) -> Array:
        if not truncated:
            return np.exp(evaluate(family, "logcdf", end, params))
        return np.exp(
            np.minimum(log_between(family, entry, np.maximum(end, entry), params) - window, 0)
        )

    lower = probability(sample.lower)
    upper = lower if sample.only_right_censored else probability(sample.upper)
    open_above = ~sample.is_exact & (sample.upper >= cutoff)
    if not sample.non_iid or sample.origins is None:
        return Observations.of(lower, np.where(open_above, np.inf, upper), sample.weights)
    # A measurement has the distribution of its rank among the units that were not measured.
    beside = ranked_beside(sample)
    lower, upper = (given_rank(end, *beside) for end in (lower, upper))
    ranked = Observations.of(lower, np.where(open_above, np.inf, upper), sample.shares)
    return ranked.take(slice(None), np.flatnonzero(sample.shares.any(axis=0)))


def _uniform_tails(u: Array) -> tuple[Array, Array]:
    u = np.clip(u, 0, 1)
    return np.log(u), np.log1p(-u)


def _fitted_tails(
    family: Family, params: Params, sample: Observations, times: Array
) -> tuple[Array, Array]:
    """The fitted log F and log S, given survival to the earliest entry if there is truncation."""
    logsf = evaluate(family, "logsf", times, params)
    if sample.entry is not None:
        logsf = logsf - evaluate(family, "logsf", sample.entry.min(axis=1, keepdims=True), params)
    logcdf = log1mexp(np.minimum(logsf, 0))
    if sample.entry is None and (logsf == 0).any():
        logcdf = np.where(logsf == 0, evaluate(family, "logcdf", times, params), logcdf)
    return logcdf, logsf


def _distances(log_tails: LogTails, sample: Observations) -> Array:
    """KS, CvM and AD (rows, 3). Under censoring they cover the range that the data reach.

    For a complete sample they are the textbook statistics; for a right-censored one those of
    Koziol and Green (1976) and of Pettitt and Stephens (1976).
    """
    steps = survival_steps(sample)
    before, after = 1 - steps.before, 1 - steps.survival
    at_end = log_tails(steps.end)
    at_start = at_end if steps.start is steps.end else log_tails(steps.start)
    first, last = np.exp(at_start[0]), np.exp(at_end[0])
    ks = np.maximum(np.abs(first - before), np.abs(last - after)).max(axis=1)

    # The empirical curve is level between steps, and stays at 1 after the last if it gets there.
    level, ones = np.hstack([before, after[:, -1:]]), np.ones((len(before), 1))
    ends = np.where(after[:, -1:] > _ALL, [[[0.0]], [[-np.inf]]], [t[:, -1:] for t in at_end])
    level[:, -1] = np.where(after[:, -1] > _ALL, 1.0, level[:, -1])
    low = [np.hstack([edge * ones, tail]) for edge, tail in zip((-np.inf, 0), at_end, strict=True)]
    high = [np.hstack([tail, edge]) for edge, tail in zip(ends, at_start, strict=True)]
    a, b = np.exp(low[0]), np.exp(high[0])
    cvm = ((b - a) * ((b - level) ** 2 + (b - level) * (a - level) + (a - level) ** 2) / 3).sum(
        axis=1
    )
    rising = np.where((level > 0) & (high[0] > low[0]), level**2 * (high[0] - low[0]), 0)
    falling = np.where((level < 1) & (low[1] > high[1]), (1 - level) ** 2 * (low[1] - high[1]), 0)
    ad = (rising + falling - (b - a)).sum(axis=1)
    if steps.start is not steps.end:
        # Within an interval the data say nothing, so the curve is given the model's own shape.
        for node, weight in zip((1 + _NODES) / 2, _WEIGHTS / 2, strict=True):
            u = first + node * (last - first)
            part = weight * (last - first) * (before + node * (after - before) - u) ** 2
            cvm += part.sum(axis=1)
            ad += np.where(part > 0, part / np.maximum(u * (1 - u), np.finfo(float).epsneg), 0).sum(
                axis=1
            )
    return np.column_stack([ks, sample.units * cvm, sample.units * ad])


def statistics(fitted: FitBatch, samples: Sequence[Observations], points: Array) -> Array:
    """The distances (data sets, samples, tests) of a fit's samples, or of replicates of them."""
    model, result = fitted.model, np.empty((len(points), len(samples), len(TESTS)))
    for index, (sample, population) in enumerate(zip(samples, model.sampled, strict=True)):
        if is_summary(sample):
            result[:, index] = np.nan
            continue
        transform = uses_own_probabilities(fitted.samples[index])
        for rows in blocks(len(points), sample.lower.shape[1]):
            part = sample.take(rows)
            member = model.member(population, points[rows], part.condition_rows)
            if transform:
                result[rows, index] = _distances(_uniform_tails, own_probabilities(*member, part))
            else:
                result[rows, index] = _distances(partial(_fitted_tails, *member, part), part)
    return result


@frozen(eq=False)
class Calibration:
    """Observed distances and their p-values (data sets, samples, tests), and the failed refits."""

    observed: Array
    p_values: Array
    failed: Array
    # How many samples were simulated for each data set, failed ones included.
    count: int


def calibrate(fitted: FitBatch, count: int, seed: int) -> Calibration:
    """Compare each distance with those of samples simulated from the fit and refitted."""
    *_, last = calibrations(fitted, count, seed)
    return last


def calibrations(fitted: FitBatch, count: int, seed: int) -> Iterator[Calibration]:
    """The calibration from `count` samples; for a single fit, first those from fewer."""
    if fitted.units > MOST_UNITS:
        raise ComputationError(
            f"A test of fit takes at most {MOST_UNITS:.0e} units: beyond that, one failure is "
            "lost in the rounding of the empirical curve. Compare families by AIC instead."
        )
    observed = statistics(fitted, fitted.samples, fitted.estimates.points)
    beyond, used = np.zeros(observed.shape), np.zeros(len(observed), dtype=int)
    tested = [not is_summary(sample) for sample in fitted.samples]
    stages, done = STAGES if len(fitted) == 1 else (), 0
    rng = fitted.rng(seed, Stream.TESTS_OF_FIT)
    for block in replicates(fitted, count, "parametric", rng, stages):
        simulated = statistics(fitted, block.samples, block.estimates.points)
        # A refit without a maximum still has a limiting curve, and so a distance.
        good = block.estimates.has_curve & ~np.isnan(simulated[:, tested]).any(axis=(1, 2))
        owners = block.owners[good]
        np.add.at(beyond, owners, simulated[good] >= observed[owners] * (1 - _TIE))
        np.add.at(used, owners, 1)
        done += len(block.owners)
        if done in (*stages, count * len(fitted)):
            yield _calibration(fitted, observed, beyond, used, done // len(fitted))


def _calibration(
    fitted: FitBatch, observed: Array, beyond: Array, used: Array, count: int
) -> Calibration:
    p_values = (beyond + 1) / (used[:, None, None] + 1)
    p_values[(2 * used < count)[:, None, None] | np.isnan(observed)] = np.nan
    # A rounded value that equals its entry or cutoff makes AD infinite, whatever the model.
    truncated = np.array([s.entry is not None or s.cutoff is not None for s in fitted.samples])
    p_values[np.isinf(observed) & truncated[:, None]] = np.nan
    return Calibration(observed, p_values, count - used, count)


def textbook_p_value(sample: Observations, distance: float) -> float | None:
    """The KS p-value that takes the parameters as known; it exists for complete samples only."""
    if not sample.complete:
        return None
    return kolmogorov_sf(distance, round(float(sample.units[0])))
