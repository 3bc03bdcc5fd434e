"""Keep a search out of the far regions where a family's formulas have lost their digits."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from stressfit.data.observations import Observations
from stressfit.families.family import Family, Params
from stressfit.families.formulas import pick
from stressfit.families.quantiles import evaluate
from stressfit.families.rescue import Rescued
from stressfit.families.written import is_stable
from stressfit.model.model import Model
from stressfit.numerics.arrays import Array
from stressfit.numerics.differences import Derivatives
from stressfit.numerics.newton import Objective

# Points within this of the start, on a log scale, are not checked, so ordinary fits pay nothing.
_UNCHECKED_DISTANCE = 8.0
# A family that costs more gets one formula from the other numerically, so the two always agree.
_LARGEST_CHECKED_COST = 10
# The difference step, as a share of the distance over which log S changes appreciably.
_STEP_SHARE = 1e-4
# A difference is informative only if its step spans this many floats, and it changes log S by this
# share. Less would be rounding error.
_LEAST_FLOATS_PER_STEP = 1e4
_LEAST_RELATIVE_CHANGE = 1e-9
# The relative mismatch that counts as disagreement: far above the error of the difference.
_MISMATCH = 0.01


def checked(
    objective: Objective, model: Model, samples: Sequence[Observations], start_points: Array
) -> Objective:
    """The objective with the check, unless its families are `stable`; see `falsely_stable`."""
    if all(is_stable(population.family) for population in model.sampled):
        return objective
    return CheckedObjective(objective, model, samples, start_points)


def falsely_stable(
    objective: Objective, model: Model, samples: Sequence[Observations], starts: Array, point: Array
) -> str | None:
    """A warning if a single fit's unchecked search has ended where the check fails."""
    if not all(is_stable(population.family) for population in model.sampled):
        return None
    check = CheckedObjective(objective, model, samples, starts)
    if check.screen(np.zeros(1), point, np.zeros(1, dtype=int))[0] == 0:
        return None
    names = " or ".join(dict.fromkeys(population.family.name for population in model.sampled))
    return (
        f"The density and the survival function of {names} disagree where the search ended, so "
        "their digits are lost and these values mean nothing. The family's author should remove "
        "`stable = True`."
    )


class CheckedObjective:
    """An objective that is undefined far out wherever density and survival function disagree.

    A formula such as log(1 - exp(-z)) rounds to 0 for large z. Times a huge parameter that drops a
    whole term, and the search would maximise the rounding error instead of the likelihood.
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
    def _largest_failures(self) -> list[tuple[Array, Array]]:
        """Where each sample is checked, with its condition; -inf if no value is exact."""
        found = []
        for s in self._samples:
            exact = np.where(s.is_exact & (s.weights > 0), s.lower, -np.inf)
            at = exact.argmax(axis=1, keepdims=True)
            found.append(
                (np.take_along_axis(exact, at, 1), np.take_along_axis(s.condition_rows, at, 1))
            )
        return found

    @cached_property
    def _families(self) -> list[Family]:
        """The formulas as they are now. Looking them up traces them again, which is slow."""
        return [population.family._current() for population in self._model.sampled]

    def screen(self, values: Array, points: Array, rows: Array) -> Array:
        """The values, with minus infinity at the points that fail the check."""
        far = np.abs((points - self._start_points[rows]) * self.unitless) > _UNCHECKED_DISTANCE
        if np.count_nonzero(far):
            index = np.flatnonzero(far.any(axis=1) & (values > -np.inf))
            for population, family, (x, conditions) in zip(
                self._model.sampled, self._families, self._largest_failures, strict=True
            ):
                if population.family.cost <= _LARGEST_CHECKED_COST:
                    at = conditions[rows[index]]
                    params = self._model.member(population, points[index], at)[1]
                    wrong = _untrustworthy(family, params, x[rows[index]])
                    values[index[wrong[:, 0]]] = -np.inf
        return values

    def value(self, points: Array, rows: Array) -> Array:
        """The objective's values, or minus infinity where they fail the check."""
        return self.screen(self.unchecked.value(points, rows), points, rows)

    def derivatives(self, points: Array, rows: Array) -> Derivatives:
        """The same, with gradients and Hessians."""
        values, gradient, hessian = self.unchecked.derivatives(points, rows)
        return self.screen(values, points, rows), gradient, hessian


def _untrustworthy(family: Family, params: Params, x: Array) -> Array:
    """Whether the density at x may be rounding error."""
    written = family._rough()
    if written is None or (isinstance(family, Rescued) and "logpdf" in family.programs):
        return _disagree(family, params, x)
    # Nothing bounds the error of a density that is not traced, and a tail restored from it would
    # always agree. So the tail as written is the judge, unless that has overflowed.
    found = _disagree(written, params, x)
    overflowed = found & np.isnan(evaluate(written, "logsf", x, params))
    overflowed &= np.isfinite(evaluate(written, "logpdf", x, params))
    if overflowed.any():
        found[overflowed] = _disagree(family, pick(overflowed, x, params)[1], x[overflowed])
    return found


def _disagree(family: Family, params: Params, x: Array) -> Array:
    """Whether a central difference of -log S at x differs from the hazard f / S."""
    logsf = evaluate(family, "logsf", x, params)
    hazard = np.exp(evaluate(family, "logpdf", x, params) - logsf)
    step = np.fmin(
        _STEP_SHARE * np.minimum(1, -logsf) / hazard, _STEP_SHARE * (x - family.support.lower)
    )
    step = (x + step) - x  # rounded so that adding it to x is exact
    before, after = evaluate(family, "logsf", x + np.array([-step, step]), params)
    expected = 2 * step * hazard
    informative = step > _LEAST_FLOATS_PER_STEP * np.spacing(np.abs(x))
    informative &= expected > -_LEAST_RELATIVE_CHANGE * logsf
    mismatch = ~(np.abs((before - after) / expected - 1) < _MISMATCH)
    return np.asarray(np.isfinite(x) & (~np.isfinite(logsf) | (informative & mismatch)))
