"""A rough description of a sample, from which starting values are made."""

from collections.abc import Sequence

import numpy as np
from attrs import frozen

from stressfit.data.causes import of_one_cause
from stressfit.data.observations import Observations
from stressfit.numerics.arrays import Array, Values, every

# Tied values seem to spread by less than this share of their mean, which is rounded.
_ROUNDING = 1e-14


@frozen(eq=False)
class Sketch:
    """Where a sample lies and how it spreads, allowing roughly for censoring.

    Every figure is an array with one entry per sample of the batch. `shape` and `scale` describe
    the cumulative hazard as (x / scale) ** shape, and mean nothing for data that are not positive.
    A support must start by `least` and reach `greatest`; a survivor counts only for the second.
    With failure modes, `causes` has a sketch of each.
    """

    mean: Array
    sd: Array
    shape: Array
    scale: Array
    causes: tuple["Sketch", ...] = ()
    least: Values = np.nan
    greatest: Values = np.nan


def _moments(values: Array, failed: Array, weights: Array) -> tuple[Array, Array]:
    """The mean and the spread along the last axis."""
    count = failed.sum(axis=-1)
    mean = np.vecdot(values, failed) / count
    deviations = values - mean[..., None]
    size = np.abs(deviations).max(axis=-1)
    squares = np.square(deviations / size[..., None])
    # Survivors far beyond the failures show that the spread is wider than the failures' own.
    beyond = np.vecdot(squares * (deviations > 0), weights) / weights.sum(axis=-1)
    return mean, size * np.sqrt(np.maximum(np.vecdot(squares, failed) / count, beyond))


def sketch(samples: Sequence[Observations], pooled: bool) -> list[Sketch]:
    """Sketch each sample; `pooled` gives them one shape, as suits a shared parameter."""
    drafts = [_draft(sample) for sample in samples]
    log_sds = [draft.log_sd for draft in drafts]
    if pooled:
        log_sds = [np.sqrt(sum(own**2 for own in log_sds) / len(drafts))] * len(drafts)
    return [_finish(*each) for each in zip(samples, drafts, log_sds, strict=True)]


@frozen(eq=False)
class _Draft:
    """A sample's moments, and the logs of its values with their weights; 0 if there is no log."""

    mean: Array
    sd: Array
    log_sd: Array
    logs: Array
    weights: Array


def _draft(sample: Observations) -> _Draft:
    values, weights = sample.typical_values(), sample.weights
    failed = weights * ~sample.is_right
    if not every(sample.failures):
        # Without failures, the survivors' ages are all that a start can go by.
        failed = np.where(sample.failures[:, None] > 0, failed, weights)
    positive, own = values, weights
    if not every(usable := (values > 0) & (weights > 0)):
        positive = np.where(usable, values, np.abs(values).max(axis=1, keepdims=True))
        own = weights * usable
    logs = np.log(positive)
    means, sds = _moments(np.array([values, logs]), failed, weights)
    mean, sd, log_sd = means[0], sds[0], sds[1]
    if not every(spread := sd > _ROUNDING * np.abs(mean)):
        sd = np.where(spread, sd, np.abs(mean) / 4 + (mean == 0))
    return _Draft(mean, sd, np.where(log_sd > 1e-13, log_sd, 0.25), logs, own)


def _finish(sample: Observations, draft: _Draft, log_sd: Array) -> Sketch:
    shape, top = 1.2 / log_sd, draft.logs.max(axis=1)
    exposure = np.vecdot(np.exp(shape[:, None] * (draft.logs - top[:, None])), draft.weights)
    failures = sample.failures
    if sample.origins is not None:
        # The exposure is that of all the units, whether or not they were measured.
        failures = sample.weights.sum(axis=1, where=~sample.is_right)
    scale = np.exp(top + np.log(exposure / (failures + (failures == 0))) / shape)
    # A mask slows the reductions down, and few samples need one.
    real = True if every(sample.weights) else sample.weights > 0
    least = sample.upper.min(axis=1, where=real, initial=np.inf)
    greatest = sample.lower.max(axis=1, where=real, initial=-np.inf)
    return Sketch(draft.mean, draft.sd, shape, scale, _of_causes(sample), least, greatest)


def _of_causes(sample: Observations) -> tuple[Sketch, ...]:
    if sample.causes is None:
        return ()
    modes = [of_one_cause(sample, code) for code in range(sample.causes.max() + 1)]
    return tuple(sketch(modes, pooled=False)) if modes else ()
