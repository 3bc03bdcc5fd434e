"""How a sample is collected, and the sources of lifetimes that a design can be run on."""

import numpy as np
from attrs import frozen

from stressfit.data.empirical import survival_steps
from stressfit.data.observations import Observations
from stressfit.data.sample import Sample
from stressfit.data.scheme import Scheme, Source
from stressfit.families.family import Family, Params
from stressfit.families.quantiles import at_logsf, evaluate
from stressfit.numerics.arrays import Array, Values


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


def empirical_source(
    sample: Observations,
    family: Family,
    params: Params,
    rows: int,
    units: int,
    rng: np.random.Generator,
) -> Source:
    """Lifetimes from the Kaplan-Meier curve, and from the fitted tail where that curve stops."""
    steps = survival_steps(sample)
    times, hazards = steps.end[0], -np.log(steps.survival[0])
    shift = -evaluate(family, "logsf", times[-1], params) - hazards[-1]

    def hazard(at: Values) -> Array:
        within = np.append(0.0, hazards)[np.searchsorted(times, at, side="left")]
        beyond = -evaluate(family, "logsf", at, params) - shift
        return np.asarray(np.where(at <= times[-1], within, beyond))

    def at_hazard(reached: Values) -> Array:
        index = np.searchsorted(hazards, reached)
        lives: Array = times[np.minimum(index, len(times) - 1)]
        beyond = index == len(times)
        lives[beyond] = at_logsf(family, -(reached[beyond] + shift), params)
        return lives

    return Source(rows, units, rng, hazard, at_hazard)
