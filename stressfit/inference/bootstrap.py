"""Bootstrap intervals: percentile, basic, bootstrap-t and BCa (Efron and Tibshirani, 1993)."""

from collections.abc import Callable

import numpy as np
from attrs import field, frozen

from stressfit.estimation.estimator import Estimates
from stressfit.inference.batch import FitBatch, Limits, Request
from stressfit.inference.resampling import replicates
from stressfit.inference.wald import clip_to_range, delta_method
from stressfit.likelihood.total import Likelihood
from stressfit.model.quantities import Quantity
from stressfit.numerics.arrays import Array

REPLICATES = 2000


@frozen(eq=False)
class Bootstrap:
    """The replicates of every data set, one after another, and their scores at its estimate."""

    estimates: Estimates
    scores: Array
    per_fit: int
    # The last quantity's values, which the next method in a study will want too.
    latest: dict[Quantity, Array] = field(factory=dict)

    def per_data_set(self, values: Array) -> Array:
        """Values (data sets, replicates), NaN where the refit failed."""
        return np.where(self.estimates.usable, values, np.nan).reshape(-1, self.per_fit)


def _bootstrap(fitted: FitBatch, request: Request) -> Bootstrap:
    per_fit = request.replicates or REPLICATES
    key = ("bootstrap", per_fit, request.resample, request.seed)
    if key not in fitted.memo:
        parts, scores = [], []
        for block in replicates(
            fitted, per_fit, request.resample, fitted.rng(request.seed, purpose=2)
        ):
            points, rows = fitted.estimates.points[block.owners], np.arange(len(block.owners))
            scores.append(Likelihood(fitted.model, block.samples).scores(points, rows)[1])
            parts.append(block.estimates)
        # Only the latest is kept, so that trying many seeds does not fill the memory.
        for old in [k for k in fitted.memo if k[0] == "bootstrap"]:
            del fitted.memo[old]
        fitted.memo[key] = Bootstrap(Estimates.join(parts), np.vstack(scores), per_fit)
    found: Bootstrap = fitted.memo[key]
    return found


def _replicate_values(boot: Bootstrap, quantity: Quantity) -> Array:
    if quantity not in boot.latest:
        usable, values = boot.estimates.usable, np.full(len(boot.scores), np.nan)
        values[usable] = quantity.work(boot.estimates.points[usable])
        boot.latest.clear()
        boot.latest[quantity] = boot.per_data_set(values)
    return boot.latest[quantity]


def _quantiles(values: Array, tails: Array) -> Array:
    """The (count + 1) p-th smallest of each row's values that are not NaN, interpolated."""
    ordered, count = np.sort(values, axis=1), (~np.isnan(values)).sum(axis=1, keepdims=True)
    top = np.maximum(count - 1, 0)
    position = np.clip(np.nan_to_num(tails) * (count + 1) - 1, 0, top)
    below = position.astype(int)
    low, high = (
        np.take_along_axis(ordered, i, axis=1) for i in (below, np.minimum(below + 1, top))
    )
    between = np.where(np.isfinite(high - low), low + (position - below) * (high - low), low)
    return np.where((2 * count >= values.shape[1]) & ~np.isnan(tails), between, np.nan)


def _with_notes(limits: Limits, values: Array, tails: Array) -> Limits:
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


def percentile(fitted: FitBatch, quantity: Quantity, request: Request) -> Limits:
    """Quantiles of the replicates."""
    values, tails = (
        _replicate_values(_bootstrap(fitted, request), quantity),
        np.array([request.tails]),
    )
    return _with_notes(
        Limits.by("percentile", quantity.natural(_quantiles(values, tails))), values, tails
    )


def basic(fitted: FitBatch, quantity: Quantity, request: Request) -> Limits:
    """The percentile interval, reflected about the estimate."""
    values, tails = (
        _replicate_values(_bootstrap(fitted, request), quantity),
        1 - np.array([request.tails]),
    )
    estimate = quantity(fitted.estimates.points)[:, None]
    ends = 2 * estimate - quantity.natural(_quantiles(values, tails))
    return _with_notes(clip_to_range("basic", quantity, ends), values, tails)


def bootstrap_t(fitted: FitBatch, quantity: Quantity, request: Request) -> Limits:
    """Each replicate divided by its own standard error, on the log or logit scale."""
    estimate, error = (a[:, None] for a in delta_method(quantity, fitted.estimates))
    boot, tails = _bootstrap(fitted, request), 1 - np.array([request.tails])
    values, errors = map(boot.per_data_set, delta_method(quantity, boot.estimates))
    # On a boundary a parameter's own error is nil, which makes its replicate the most extreme.
    errors = np.where(
        np.isnan(errors) & boot.estimates.edge.any(axis=1).reshape(errors.shape), 0, errors
    )
    pivots = np.where(values == estimate, 0.0, (values - estimate) / errors)
    ends = quantity.natural(estimate - error * _quantiles(pivots, tails))
    return _with_notes(Limits.by("bootstrap-t", ends), pivots, tails)


def bca(fitted: FitBatch, quantity: Quantity, request: Request) -> Limits:
    """Percentiles corrected for bias and for skewness (Efron, 1987)."""
    from scipy.special import ndtr, ndtri

    boot = _bootstrap(fitted, request)
    values, estimate = (
        _replicate_values(boot, quantity),
        quantity.work(fitted.estimates.points)[:, None],
    )
    count = (~np.isnan(values)).sum(axis=1)
    below = ((values < estimate).sum(axis=1) + (values <= estimate).sum(axis=1)) / 2
    bias = ndtri(np.clip(below, 0.5, count - 0.5) / count)[:, None]
    shifted = bias + request.scores
    denominator = 1 - _acceleration(fitted, boot, quantity, values)[:, None] * shifted
    tails = np.where(denominator > 0, ndtr(bias + shifted / denominator), shifted > 0)
    return _with_notes(Limits.by("bca", quantity.natural(_quantiles(values, tails))), values, tails)


def _acceleration(fitted: FitBatch, boot: Bootstrap, quantity: Quantity, values: Array) -> Array:
    """A sixth of the skewness of the score in the least favourable direction.

    That direction is how the estimates move with the quantity over the replicates. For resampled
    units this is the infinitesimal jackknife; it needs no refits and suits any design.
    """
    points = boot.estimates.points.reshape(*values.shape, -1)
    usable = np.isfinite(values)
    centred = np.where(usable, values - quantity.work(fitted.estimates.points)[:, None], 0)
    centred -= usable * (centred.sum(axis=1) / usable.sum(axis=1))[:, None]
    direction = (centred[:, None, :] @ np.where(usable[:, :, None], points, 0))[:, 0]
    scores = np.vecdot(boot.scores.reshape(points.shape), direction[:, None, :])
    scores -= scores.mean(axis=1, keepdims=True)
    scores /= np.abs(scores).max(axis=1, keepdims=True)
    return np.asarray(np.nan_to_num((scores**3).mean(axis=1) / (scores**2).mean(axis=1) ** 1.5) / 6)


METHODS: dict[str, Callable[[FitBatch, Quantity, Request], Limits]] = {
    "percentile": percentile,
    "basic": basic,
    "bootstrap-t": bootstrap_t,
    "bca": bca,
}
