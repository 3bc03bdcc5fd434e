"""New samples from a model, under the censoring of a design."""

from collections.abc import Sequence

import numpy as np
from attrs import frozen

from stressfit.data.observations import Observations
from stressfit.data.sample import Sample
from stressfit.data.scheme import Scheme, Source
from stressfit.families.family import Family, Params
from stressfit.families.quantiles import at_logsf, evaluate
from stressfit.model.model import Model
from stressfit.numerics.arrays import Array


@frozen(eq=False)
class Design:
    """How one sample is collected. `values` are the observed ones, or None in a study."""

    scheme: Scheme
    units: int
    values: Array | None = None

    @classmethod
    def of(cls, sample: Sample) -> "Design":
        """The design that gave this sample."""
        scheme, values = sample.design()
        return cls(scheme, sample.units, values)


def source(
    family: Family, params: Params, rows: int, units: int, rng: np.random.Generator
) -> Source:
    """Lifetimes from a family whose parameters are numbers, or columns with one entry per row."""
    return Source(
        rows,
        units,
        rng,
        hazard=lambda times: -evaluate(family, "logsf", times, params),
        at_hazard=lambda hazard: at_logsf(family, -hazard, params),
    )


def simulate_samples(
    model: Model, designs: Sequence[Design], points: Array, each: int, rng: np.random.Generator
) -> tuple[Observations, ...]:
    """`each` data sets from every one of `points` (m, p), those of one point together."""
    columns = points[:, None] if len(points) == 1 else np.repeat(points, each, axis=0)[:, None]
    return tuple(
        design.scheme.simulate(
            source(family, params, len(points) * each, design.units, rng), design.values
        )
        for design, (family, params) in zip(designs, model.members(columns), strict=True)
    )
