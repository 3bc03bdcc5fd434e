"""Everything that one fit consists of. Intervals, tests and summaries are computed from it."""

from functools import cached_property

import numpy as np
from attrs import frozen

from stressfit.data.observations import Observations
from stressfit.data.sample import Sample, sample_alerts
from stressfit.estimation.estimator import (
    BOUNDARY,
    CONVERGED,
    NO_MAXIMUM,
    Estimate,
    Estimates,
    Estimator,
)
from stressfit.estimation.gaps import moving_coordinates
from stressfit.estimation.support_checks import mixed_end_cautions, unseen_end_cautions
from stressfit.likelihood.design import Design
from stressfit.likelihood.total import Likelihood, sample_size
from stressfit.model.matrix import doubts
from stressfit.model.model import Model
from stressfit.numerics.arrays import Array, quiet

DEFAULT_SEED = 20_240_229
# The search comes at least this near to a closed end of a parameter's domain.
_ON_END = 1e-9


@frozen(eq=False, slots=False)
class Result:
    """A model, its samples, and what an estimator made of them."""

    model: Model
    samples: tuple[Sample, ...]
    estimator: Estimator
    estimate: Estimate
    seed: int = DEFAULT_SEED

    @cached_property
    def observations(self) -> tuple[Observations, ...]:
        """The samples in the common form."""
        return tuple(sample.observations for sample in self.samples)

    @property
    def designs(self) -> tuple[Design, ...]:
        """How the samples were collected."""
        return tuple(Design.of(sample) for sample in self.samples)

    @cached_property
    def batch(self) -> Estimates:
        """The estimate as a batch of one."""
        return Estimates.stack([self.estimate])

    @property
    def usable(self) -> bool:
        """Whether the estimate can be relied on, if perhaps on a boundary."""
        return self.estimate.status in (CONVERGED, BOUNDARY)

    @property
    def without_failures(self) -> bool:
        """Whether a sample had no failure and there is no posterior, so that it has only bounds."""
        if self.estimate.status != NO_MAXIMUM or self.estimator.bayesian:
            return False
        failed = [sample.failures.any() for sample in self.observations]
        return not any(failed) or (not all(failed) and bool(np.isnan(self.estimate.point).any()))

    @property
    def partly_without_failures(self) -> bool:
        """Whether it is `without_failures` and has more than the one bounded parameter."""
        return self.without_failures and len(self.model.names) > 1

    @property
    def units(self) -> int:
        """The number of units on test."""
        return sample_size(self.model, self.observations)

    @cached_property
    @quiet
    def values(self) -> Array:
        """The parameters' estimates; one on a closed end of its domain is exactly that end."""
        values = self.model.decode(self.estimate.point)
        for j in np.flatnonzero(self.batch.edge[0] & self.model.folded):
            end = self.model.parameters[j].domain.nearest_end(values[j])
            # One that sets an end of the support is on an edge too where that meets a value.
            if abs(values[j] - end) < _ON_END or j not in moving_coordinates(self.model):
                values[j] = end
        return values

    @cached_property
    @quiet
    def loglik(self) -> float:
        """The log-likelihood at the estimate."""
        if self.without_failures:
            return np.nan
        return float(Likelihood(self.model, self.observations).value(self.estimate.point[None])[0])

    @property
    def alerts(self) -> tuple[str, ...]:
        """The bad news, worst first."""
        return self.cautions + sample_alerts(self.samples)

    def _leaves_values_out(self) -> bool:
        """Whether an estimate that claims to be usable puts a value beyond an end."""
        if self.estimator.bayesian or not self.usable:
            return False
        return bool(moving_coordinates(self.model)) and self.loglik == -np.inf

    @property
    def cautions(self) -> tuple[str, ...]:
        """The bad news that is this model's own, and would not hold for another."""
        found = []
        if not self.estimator.bayesian:
            likelihood = self.estimator.maximises_likelihood
            found += mixed_end_cautions(self.model, self.observations, likelihood)
        found += self.estimate.alerts
        if self.usable:
            found += unseen_end_cautions(self.model, self.observations, self.estimate)
        if not self.model.names and self.loglik == -np.inf:
            found.append("The data are impossible under the fixed parameters; check their values.")
        elif self._leaves_values_out():
            found.append(
                f"The data are impossible at these estimates: {self.estimator.name} has left a "
                "value outside the support. Use another method, or fix the end of the support."
            )
        for sample, population in zip(self.samples, self.model.sampled, strict=True):
            data, table = sample.observations, population.covariates
            for predictor in population.predictors.values():
                found += [] if table is None else doubts(predictor.coding.terms, table)
            if population.family.support.lower >= 0 or not data.lower.min() == 0:
                continue
            if (
                (data.lower == 0) & (data.upper > 0) & ~data.is_right & (data.entry_times < 0)
            ).any():
                found.append(
                    f"Sample {sample.name} has intervals from 0, and {population.family.name} "
                    'allows values below 0, which they then rule out. For "before the first look", '
                    "write -inf."
                )
        return tuple(dict.fromkeys(found))
