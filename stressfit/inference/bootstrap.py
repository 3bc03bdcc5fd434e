"""Bootstrap intervals: percentile, basic, bootstrap-t and BCa (Efron and Tibshirani, 1993).

Arrays of replicates have the shape (data sets, replicates), with NaN for one that failed. Values of
a quantity are on its working scale (see `Quantity`).
"""

from collections.abc import Callable

import numpy as np
from attrs import field, frozen

from stressfit.estimation.estimator import Estimates
from stressfit.inference.batch import FitBatch, Limits, Request, Stream
from stressfit.inference.mixtures import note_infinite_replicates
from stressfit.inference.resampling import replicates
from stressfit.inference.wald import clip_to_range, delta_method
from stressfit.likelihood.total import Likelihood
from stressfit.model.quantities import Quantity
from stressfit.numerics.arrays import Array

# Enough to leave 50 replicates beyond each limit of a 95 % interval.
REPLICATES = 2000
# If a smaller share of the refits succeeds, they no longer represent the rest: no interval.
_LEAST_USABLE_SHARE = 0.5


@frozen(eq=False)
class Bootstrap:
    """The refitted replicates of every data set, `per_fit` of the first, then of the second..."""

    estimates: Estimates
    # Each replicate's score at the original estimate, for BCa. It is computed for every method,
    # because the methods share one bootstrap and the resampled data are too large to keep.
    scores: Array
    per_fit: int
    # The last quantity's values, which the next method in a study will want too.
    _latest: dict[Quantity, Array] = field(factory=dict, init=False)

    def per_data_set(self, values: Array) -> Array:
        """Values (data sets, replicates), NaN where the refit failed."""
        return np.where(self.estimates.usable, values, np.nan).reshape(-1, self.per_fit)

    def values(self, quantity: Quantity) -> Array:
        """The quantity in each replicate."""
        if quantity not in self._latest:
            usable, values = self.estimates.usable, np.full(len(self.scores), np.nan)
            values[usable] = quantity.work(self.estimates.points[usable])
            self._latest.clear()
            self._latest[quantity] = self.per_data_set(values)
        return self._latest[quantity]


def percentile(fitted: FitBatch, quantity: Quantity, request: Request) -> Limits:
    """Quantiles of the replicates."""
    values = _bootstrap(fitted, request).values(quantity)
    tails = np.array([request.tails])
    ends = quantity.natural(_quantiles(values, tails))
    return _with_notes(Limits.by("percentile", ends), values, tails)


def basic(fitted: FitBatch, quantity: Quantity, request: Request) -> Limits:
    """The percentile interval, reflected about the estimate on the quantity's own scale."""
    values = _bootstrap(fitted, request).values(quantity)
    tails = 1 - np.array([request.tails])
    estimate = quantity(fitted.estimates.points)[:, None]
    ends = 2 * estimate - quantity.natural(_quantiles(values, tails))
    limits = _with_notes(clip_to_range("basic", quantity, ends), values, tails)
    return note_infinite_replicates(limits, fitted, quantity, request, values)


def bootstrap_t(fitted: FitBatch, quantity: Quantity, request: Request) -> Limits:
    """Wald's interval on the working scale, with quantiles from the studentised replicates."""
    estimate, error = (a[:, None] for a in delta_method(quantity, fitted.estimates))
    boot = _bootstrap(fitted, request)
    values, errors = map(boot.per_data_set, delta_method(quantity, boot.estimates))
    # A parameter on its boundary has no standard error. Taking 0 keeps the replicate, as the most
    # extreme one; dropping it would shorten that tail.
    on_boundary = boot.estimates.edge.any(axis=1).reshape(errors.shape)
    errors = np.where(np.isnan(errors) & on_boundary, 0, errors)
    pivots = np.where(values == estimate, 0.0, (values - estimate) / errors)
    tails = 1 - np.array([request.tails])
    ends = quantity.natural(estimate - error * _quantiles(pivots, tails))
    limits = _with_notes(Limits.by("bootstrap-t", ends), pivots, tails)
    return note_infinite_replicates(limits, fitted, quantity, request, values)


def bca(fitted: FitBatch, quantity: Quantity, request: Request) -> Limits:
    """Percentiles corrected for bias and for skewness (Efron, 1987).

    With the bias correction z₀ and the acceleration a, the limit for the normal quantile z is the
    replicates' quantile at Φ(z₀ + (z₀ + z) / (1 - a (z₀ + z))).
    """
    from scipy.special import ndtr

    boot = _bootstrap(fitted, request)
    values, estimate = boot.values(quantity), quantity.work(fitted.estimates.points)[:, None]
    z0 = _bias_correction(values, estimate)[:, None]
    shifted = z0 + request.scores
    denominator = 1 - _acceleration(boot, values, estimate)[:, None] * shifted
    # Beyond the formula's pole the level stays at its limit, 0 or 1.
    tails = np.where(denominator > 0, ndtr(z0 + shifted / denominator), shifted > 0)
    ends = quantity.natural(_quantiles(values, tails))
    return _with_notes(Limits.by("bca", ends), values, tails)


METHODS: dict[str, Callable[[FitBatch, Quantity, Request], Limits]] = {
    "percentile": percentile,
    "basic": basic,
    "bootstrap-t": bootstrap_t,
    "bca": bca,
}


def _bootstrap(fitted: FitBatch, request: Request) -> Bootstrap:
    """The replicates for this request, which all methods and quantities share."""
    per_fit = request.replicates or REPLICATES
    key = ("bootstrap", per_fit, request.resample, request.seed)
    if key not in fitted.memo:
        boot = _resample_and_refit(fitted, request, per_fit)
        # Only the latest is kept, so that trying many seeds does not fill the memory.
        for old in [k for k in fitted.memo if k[0] == "bootstrap"]:
            del fitted.memo[old]
        fitted.memo[key] = boot
    found: Bootstrap = fitted.memo[key]
    return found


def _resample_and_refit(fitted: FitBatch, request: Request, per_fit: int) -> Bootstrap:
    estimates, scores = [], []
    rng = fitted.rng(request.seed, Stream.BOOTSTRAP)
    for block in replicates(fitted, per_fit, request.resample, rng):
        points, rows = fitted.estimates.points[block.owners], np.arange(len(block.owners))
        scores.append(Likelihood(fitted.model, block.samples).scores(points, rows)[1])
        estimates.append(block.estimates)
    return Bootstrap(Estimates.join(estimates), np.vstack(scores), per_fit)


def _bias_correction(values: Array, estimate: Array) -> Array:
    """BCa's z₀: the normal quantile of the share of replicates below the estimate."""
    from scipy.special import ndtri

    count = (~np.isnan(values)).sum(axis=1)
    # A tie counts as half, and half a replicate is kept on each side so that z₀ is finite.
    below = ((values < estimate).sum(axis=1) + (values <= estimate).sum(axis=1)) / 2
    return np.asarray(ndtri(np.clip(below, 0.5, count - 0.5) / count))


def _acceleration(boot: Bootstrap, values: Array, estimate: Array) -> Array:
    """BCa's a: a sixth of the skewness of the score in the least favourable direction.

    That direction is the covariance of the estimates with the quantity over the replicates. For
    resampled units this is the infinitesimal jackknife; it needs no refits and suits any design.
    """
    points = boot.estimates.points.reshape(*values.shape, -1)
    usable = np.isfinite(values)
    centred = np.where(usable, values - estimate, 0)
    centred -= usable * (centred.sum(axis=1) / usable.sum(axis=1))[:, None]
    direction = (centred[:, None, :] @ np.where(usable[:, :, None], points, 0))[:, 0]
    scores = np.vecdot(boot.scores.reshape(points.shape), direction[:, None, :])
    return _skewness(scores) / 6


def _skewness(values: Array) -> Array:
    """The skewness of each row; 0 where it is undefined."""
    centred = values - values.mean(axis=1, keepdims=True)
    # Scaled so that the cubes cannot overflow.
    centred /= np.abs(centred).max(axis=1, keepdims=True)
    return np.asarray(np.nan_to_num((centred**3).mean(axis=1) / (centred**2).mean(axis=1) ** 1.5))


def _quantiles(values: Array, tails: Array) -> Array:
    """The (count + 1) p-th smallest of each row's values that are not NaN, interpolated."""
    ordered = np.sort(values, axis=1)  # NaN sorts last
    count = (~np.isnan(values)).sum(axis=1, keepdims=True)
    last = np.maximum(count - 1, 0)
    position = np.clip(np.nan_to_num(tails) * (count + 1) - 1, 0, last)
    below = position.astype(int)
    low = np.take_along_axis(ordered, below, axis=1)
    high = np.take_along_axis(ordered, np.minimum(below + 1, last), axis=1)
    between = np.where(np.isfinite(high - low), low + (position - below) * (high - low), low)
    enough = count >= _LEAST_USABLE_SHARE * values.shape[1]
    return np.where(enough & ~np.isnan(tails), between, np.nan)


def _with_notes(limits: Limits, values: Array, tails: Array) -> Limits:
    """The limits, with notes on failed replicates and on tails that too few replicates reach."""
    failed, per_fit = np.isnan(values).sum(axis=1), values.shape[1]
    for count in np.unique(failed[failed > 0]):
        limits.note(
            f"{count} of {per_fit} bootstrap replicates failed and could not be used.",
            (failed == count)[:, None],
        )
    limits.note(
        f"A limit lies beyond the most extreme of the {per_fit} replicates; raise replicates=.",
        np.minimum(tails, 1 - tails) * (per_fit - failed[:, None] + 1) < 1,
    )
    return limits
