"""What every kind of term of the likelihood provides."""

from collections.abc import Iterator, Sequence
from typing import Protocol

import numpy as np

from stressfit.data.observations import Observations
from stressfit.likelihood.design import Design
from stressfit.model.population import Population
from stressfit.numerics.arrays import Array

Samples = Sequence[Observations]


class Summand(Protocol):
    """Part of a term's sum over records, which depends on just some `coordinates` of a point."""

    coordinates: list[int]

    def __call__(self, points: Array, rows: Array, order: int) -> Array:
        """The sum, then up to `order` its gradient and its Hessian's upper triangle, by point."""


class Term(Protocol):
    """Data that are independent of all the rest, and the `populations` that they come from.

    Each method gets all the model's samples or designs, and reads its own.
    """

    @property
    def populations(self) -> tuple[Population, ...]:
        """The populations that it involves."""

    def size(self, samples: Samples) -> Array:
        """The number of observations in each data set: its share of n."""

    def summands(self, samples: Samples) -> tuple[list[Summand], Array | float]:
        """The parts of its log-likelihood, and each data set's constant."""

    def pointwise(self, samples: Samples, points: Array) -> Iterator[tuple[Array, Array]]:
        """For one data set, blocks of log-likelihoods (points, observations), with frequencies."""

    def simulated_size(self, designs: Sequence[Design], point: Array) -> int:
        """About how many lifetimes or records one simulated data set takes."""

    def simulate(
        self, designs: Sequence[Design], points: Array, count: int, rng: np.random.Generator
    ) -> Samples:
        """Its samples in `count` new data sets, from one point or from a point for each."""

    def resample(
        self,
        samples: Samples,
        designs: Sequence[Design],
        point: Array,
        count: int,
        rng: np.random.Generator,
    ) -> Samples:
        """Its samples in `count` data sets drawn from one data set, whose estimate is `point`."""
