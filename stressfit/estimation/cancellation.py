"""Keep a search out of the far regions where a truncated likelihood is rounding error.

Truncation subtracts the log probability of each unit's window from its record's. With the data far
out in a tail both are huge, and with a very wide distribution each is a difference of nearly equal
probabilities. Either way no digits are left, and the search would maximise the error.
"""

from collections.abc import Sequence

import numpy as np

from stressfit.data.observations import Observations
from stressfit.families.family import Family, Params
from stressfit.families.quantiles import evaluate
from stressfit.model.model import Model
from stressfit.numerics.arrays import Array
from stressfit.numerics.differences import Derivatives
from stressfit.numerics.newton import Objective, step_scales

# Points nearer to the start than this are not checked, so ordinary fits pay little: on a log scale,
# and in spreads of one observation for a coordinate with a unit.
_UNCHECKED_LOG, _UNCHECKED_SPREADS = 8.0, 50.0
# The largest rounding error of a log-likelihood, per unit on test, that is accepted.
_LARGEST_ERROR = 1e-8


def guarded(
    objective: Objective, model: Model, samples: Sequence[Observations], start_points: Array
) -> Objective:
    """The objective, made undefined where truncation cancels its digits."""
    if all(sample.entry is None and sample.cutoff is None for sample in samples):
        return objective
    return _Guarded(objective, model, samples, start_points)


class _Guarded:
    def __init__(
        self, inner: Objective, model: Model, samples: Sequence[Observations], start_points: Array
    ) -> None:
        self._inner, self.count, self.unitless = inner, inner.count, inner.unitless
        self._model, self._samples, self._start_points = model, samples, start_points
        self._unchecked = np.full(start_points.shape, _UNCHECKED_LOG)
        if not self.unitless.all():
            hessian = inner.derivatives(start_points, np.arange(len(start_points)))[2]
            spreads = _UNCHECKED_SPREADS * step_scales(inner, hessian)
            self._unchecked = np.where(self.unitless, self._unchecked, spreads)

    def value(self, points: Array, rows: Array) -> Array:
        return self._check(self._inner.value(points, rows), points, rows)

    def derivatives(self, points: Array, rows: Array) -> Derivatives:
        values, gradient, hessian = self._inner.derivatives(points, rows)
        return self._check(values, points, rows), gradient, hessian

    def _check(self, values: Array, points: Array, rows: Array) -> Array:
        far = np.abs(points - self._start_points[rows]) > self._unchecked[rows]
        index = np.flatnonzero(far.any(axis=1) & (values > -np.inf))
        if len(index):
            samples = [sample.take(rows[index]) for sample in self._samples]
            members = self._model.record_members(points[index], samples)
            for (family, params), sample in zip(members, samples, strict=True):
                error = _rounding_error(family, params, sample)
                values[index[error > _LARGEST_ERROR]] = -np.inf
        return values


def _rounding_error(family: Family, params: Params, sample: Observations) -> Array:
    """The mean rounding error of the log probabilities of each data set's windows."""
    above = evaluate(family, "logsf", sample.entry_times, params)
    if sample.cutoff is None:
        size = np.abs(above)
    else:
        # The probability is a difference within the smaller tail, as in `log_difference`.
        beyond = evaluate(family, "logsf", sample.cutoff, params)
        below, within = (
            evaluate(family, "logcdf", end, params) for end in (sample.entry_times, sample.cutoff)
        )
        whole, excess = (
            np.where(above < within, *pair) for pair in ((above, within), (beyond, below))
        )
        size = np.abs(whole) / -np.expm1(excess - whole)
    return np.asarray(np.finfo(float).eps * np.vecdot(size, sample.weights) / sample.units)
