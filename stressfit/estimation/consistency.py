"""Keep a search out of the far regions where a family's formulas have lost their digits."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from stressfit.data.observations import Observations
from stressfit.families.family import Family, Params
from stressfit.families.quantiles import evaluate
from stressfit.model.model import Model
from stressfit.numerics.arrays import Array
from stressfit.numerics.differences import Derivatives
from stressfit.numerics.newton import Objective

# How far from its start, on a log scale, a point is taken on trust.
_NEAR = 8.0


class CheckedObjective:
    """An objective that is undefined far out wherever density and survival function disagree.

    A formula such as log(1 - exp(-z)) rounds to 0 for large z. Times a huge parameter that drops a
    whole term, and the search would climb the error to a likelihood that does not exist.
    """

    def __init__(
        self,
        unchecked: Objective,
        model: Model,
        samples: Sequence[Observations],
        start_points: Array,
    ) -> None:
        self.unchecked, self.count, self.unitless = unchecked, unchecked.count, unchecked.unitless
        self._model, self._samples, self._start_points = model, samples, start_points

    @cached_property
    def _probes(self) -> list[Array]:
        """Each data set's largest failure; a sample without exact values uses no density."""
        return [
            np.where(s.is_exact & (s.weights > 0), s.lower, -np.inf).max(axis=1)
            for s in self._samples
        ]

    def _screen(self, values: Array, points: Array, rows: Array) -> Array:
        far = np.abs((points - self._start_points[rows]) * self.unitless) > _NEAR
        if far.any():
            index = np.flatnonzero(far.any(axis=1) & (values > -np.inf))
            for (family, params), probes in zip(
                self._model.members(points[index]), self._probes, strict=True
            ):
                # Slow families get one formula from the other numerically, so the two agree.
                if family.cost <= 10:
                    values[index[_disagree(family, params, probes[rows[index]])]] = -np.inf
        return values

    def value(self, points: Array, rows: Array) -> Array:
        """The plain objective's values, where they can be believed."""
        return self._screen(self.unchecked.value(points, rows), points, rows)

    def derivatives(self, points: Array, rows: Array) -> Derivatives:
        """The same, with gradients and Hessians."""
        values, gradient, hessian = self.unchecked.derivatives(points, rows)
        return self._screen(values, points, rows), gradient, hessian


def _disagree(family: Family, params: Params, x: Array) -> Array:
    """Whether the slope of log S at x is not the hazard, as far as floats can tell."""
    logsf = evaluate(family, "logsf", x, params)
    hazard = np.exp(evaluate(family, "logpdf", x, params) - logsf)
    step = np.fmin(1e-4 * np.minimum(1, -logsf) / hazard, 1e-4 * (x - family.support.lower))
    step = (x + step) - x
    before, after = evaluate(family, "logsf", x + np.array([-step, step]), params)
    resolved = (step > 1e4 * np.spacing(np.abs(x))) & (2 * step * hazard > -1e-9 * logsf)
    mismatch = ~(np.abs((before - after) / (2 * step * hazard) - 1) < 0.01)
    return np.asarray(np.isfinite(x) & (~np.isfinite(logsf) | (resolved & mismatch)))
