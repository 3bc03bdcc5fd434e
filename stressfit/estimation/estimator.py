"""The base class of estimator plugins, and what they return."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any, Self

import numpy as np
from attrs import field, frozen

from stressfit.data.observations import Observations
from stressfit.errors import StressfitError
from stressfit.model.model import Model
from stressfit.numerics.arrays import Array

CONVERGED = "converged"
BOUNDARY = "boundary"
NO_MAXIMUM = "no maximum"
NOT_IDENTIFIED = "not identified"
NOT_CONVERGED = "not converged"
STATUSES = (CONVERGED, BOUNDARY, NO_MAXIMUM, NOT_IDENTIFIED, NOT_CONVERGED)


@frozen(eq=False)
class Estimate:
    """What an estimator found for one data set.

    `point` and `cov` are in the model's search coordinates (see `Model.encode`), and `edge` marks
    the parameters that lie on a boundary. `draws` are posterior parameter values, shaped
    (chain, draw, parameter). `alerts` are bad news: each is warned of and leads the summary.
    `remarks` are printed below the estimates. `details` is the estimator's own, and must be JSON.
    """

    point: Array
    status: str = CONVERGED
    cov: Array | None = None
    edge: Array | None = None
    draws: Array | None = None
    alerts: tuple[str, ...] = ()
    remarks: tuple[str, ...] = ()
    details: Mapping[str, Any] = field(factory=dict)


@frozen(eq=False)
class Estimates:
    """The estimates for a batch of data sets. `cov` is NaN where there is none."""

    points: Array
    status: Array
    cov: Array
    edge: Array

    @classmethod
    def stack(cls, estimates: Sequence[Estimate]) -> "Estimates":
        """Gather single estimates into a batch."""
        size = len(estimates[0].point)
        return cls(
            np.array([e.point for e in estimates]),
            np.array([e.status for e in estimates], dtype=object),
            np.array(
                [np.full((size, size), np.nan) if e.cov is None else e.cov for e in estimates]
            ),
            np.array([np.zeros(size, bool) if e.edge is None else e.edge for e in estimates]),
        )

    @property
    def usable(self) -> Array:
        """Which estimates are a real maximum, inside the parameter space or on its boundary."""
        return np.asarray((self.status == CONVERGED) | (self.status == BOUNDARY))

    def take(self, rows: Array | slice) -> "Estimates":
        """The chosen estimates."""
        return Estimates(self.points[rows], self.status[rows], self.cov[rows], self.edge[rows])


class Estimator:
    """A way to estimate a model. The keyword arguments of `__init__` are its options in `fit`."""

    name: str = ""
    title: str = ""
    aliases: tuple[str, ...] = ()
    # Whether the estimate is the likelihood's maximum, as profile intervals and tests need.
    maximises_likelihood: bool = False
    # Whether there is a posterior: as `Estimate.draws`, or else through `log_expectation`.
    bayesian: bool = False

    options: dict[str, Any]

    def __new__(cls, *args: Any, **options: Any) -> Self:
        estimator = super().__new__(cls)
        estimator.options = options
        return estimator

    def estimate(
        self,
        model: Model,
        samples: Sequence[Observations],
        start: Array | None,
        rng: np.random.Generator,
    ) -> Estimate:
        """Estimate from one data set. `start` is the user's point, NaN where they gave none."""
        raise NotImplementedError

    def refit(
        self,
        model: Model,
        samples: Sequence[Observations],
        start: Array | None,
        rng: np.random.Generator,
    ) -> Estimates:
        """Estimate from each data set of a batch. Override this to do them all at once."""
        estimates = []
        for row in range(len(samples[0])):
            one = [sample.take(slice(row, row + 1)) for sample in samples]
            try:
                estimates.append(self.estimate(model, one, start, rng))
            except StressfitError:
                estimates.append(Estimate(np.full(len(model.names), np.nan), NOT_CONVERGED))
        return Estimates.stack(estimates)

    def log_expectation(
        self,
        model: Model,
        samples: Sequence[Observations],
        estimate: Estimate,
        log_function: Callable[[Array], Array],
    ) -> float:
        """The log of the posterior mean of exp(`log_function`), which takes points (m, p).

        Only a Bayesian estimator without draws needs this.
        """
        raise NotImplementedError
