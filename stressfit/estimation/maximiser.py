"""The base class of estimators that maximise a criterion."""

from collections.abc import Sequence
from functools import partial

import numpy as np

from stressfit.data.observations import Observations
from stressfit.estimation.consistency import falsely_stable
from stressfit.estimation.diagnosis import diagnose, messages, singularities
from stressfit.estimation.estimator import (
    BOUNDARY,
    CONVERGED,
    NO_MAXIMUM,
    NOT_CONVERGED,
    Estimate,
    Estimates,
    Estimator,
)
from stressfit.estimation.refits import has_spacings
from stressfit.estimation.support_search import run_search
from stressfit.model.model import Model
from stressfit.numerics import differences
from stressfit.numerics.arrays import Array
from stressfit.numerics.differences import Batched, Derivatives
from stressfit.numerics.newton import Objective


class Criterion:
    """An objective made from a plain function of (points, rows); its derivatives are numerical.

    Scale it like a log-likelihood, growing with the `count` of observations.
    """

    def __init__(self, model: Model, function: Batched, count: float) -> None:
        self.unitless, self.count, self._function = model.unitless, count, function

    def value(self, points: Array, rows: Array) -> Array:
        """The function's values, with minus infinity where it is undefined."""
        values = self._function(points, rows)
        return np.where(np.isfinite(values), values, -np.inf)

    def derivatives(self, points: Array, rows: Array) -> Derivatives:
        """The values, gradients and Hessians."""
        return differences.derivatives(self.value, points, rows, self.count, self.unitless)


class Maximiser(Estimator):
    """Give it `objective`, and it gets the global search, the statuses and batched refits."""

    # What the objective is the logarithm of, for messages.
    criterion: str = "criterion"
    # Whether the objective's curvature estimates the covariance, as a log-likelihood's does.
    gives_covariance: bool = False
    # Whether it stays finite as a mixture's component collapses, so that any peak is a true one.
    bounded: bool = False

    def objective(self, model: Model, samples: Sequence[Observations]) -> Objective:
        """What to maximise for a batch of data sets: a Likelihood, or a Criterion."""
        raise NotImplementedError

    def estimate(
        self,
        model: Model,
        samples: Sequence[Observations],
        start: Array | None,
        rng: np.random.Generator,
    ) -> Estimate:
        """Search for the global maximum, and say what it is."""
        if not model.names:
            return Estimate(np.empty(0), cov=np.empty((0, 0)))
        criterion = partial(self.objective, model)
        search = run_search(model, criterion, samples, start, True, self.bounded)
        diagnosis = diagnose(search)
        found = diagnosis.estimates
        fault = falsely_stable(search.unchecked, model, samples, search.start_points, found.points)
        if fault := fault or messages.lost_in_rounding(model, found):
            return Estimate(found.points[0], NOT_CONVERGED, alerts=(fault,))
        spacings = found.status[0] == NO_MAXIMUM and not self.bounded
        spacings = spacings and has_spacings(model, samples)
        alerts = messages.alerts(search, diagnosis, self.criterion, spacings)
        remarks: tuple[str, ...] = ()
        if found.status[0] in (CONVERGED, BOUNDARY):
            remarks += messages.second_maximum(search, self.criterion)
            remarks += singularities.set_aside(search, self.criterion)
        remarks += messages.kink(diagnosis, self.criterion)
        if found.status[0] == BOUNDARY:
            alerts, remarks = (" ".join(alerts + remarks),), ()
        cov = found.cov[0] if self.gives_covariance else None
        return Estimate(found.points[0], found.status[0], cov, found.edge[0], None, alerts, remarks)

    def refit(
        self,
        model: Model,
        samples: Sequence[Observations],
        start: Array | None,
        rng: np.random.Generator,
    ) -> Estimates:
        """Maximise for every data set of a batch at once."""
        if not model.names:
            return super().refit(model, samples, start, rng)
        criterion = partial(self.objective, model)
        search = run_search(model, criterion, samples, start, False, self.bounded)
        found = diagnose(search).estimates
        if not self.gives_covariance:
            found.cov[:] = np.nan
        return found
