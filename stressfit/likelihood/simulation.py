"""New data sets: from a model under the censoring of its designs, or from the data themselves."""

from collections.abc import Sequence

import numpy as np

from stressfit.data.observations import Observations
from stressfit.likelihood.design import Design
from stressfit.likelihood.total import terms
from stressfit.model.model import Model
from stressfit.numerics.arrays import Array


def simulate_samples(
    model: Model, designs: Sequence[Design], points: Array, each: int, rng: np.random.Generator
) -> tuple[Observations, ...]:
    """`each` data sets from every one of `points` (m, p), those of one point together."""
    count = len(points) * each
    points = points if len(points) == 1 else np.repeat(points, each, axis=0)
    return tuple(s for term in terms(model) for s in term.simulate(designs, points, count, rng))


def resample_samples(
    model: Model,
    samples: Sequence[Observations],
    designs: Sequence[Design],
    point: Array,
    count: int,
    rng: np.random.Generator,
) -> tuple[Observations, ...]:
    """`count` data sets for the nonparametric bootstrap of one, whose estimate is `point`."""
    return tuple(
        sample
        for term in terms(model)
        for sample in term.resample(samples, designs, point, count, rng)
    )


def simulated_size(model: Model, designs: Sequence[Design], point: Array) -> int:
    """About how many lifetimes or records one simulated data set takes."""
    return sum(term.simulated_size(designs, point) for term in terms(model))
