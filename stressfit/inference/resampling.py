"""New data sets for the bootstrap and for calibrated tests, and their refits."""

from collections.abc import Iterator

import numpy as np
from attrs import frozen

from stressfit.data.empirical import survival_steps
from stressfit.data.observations import Observations
from stressfit.data.scheme import Source
from stressfit.estimation.estimator import Estimates
from stressfit.estimation.refits import refit
from stressfit.families.family import Family, Params
from stressfit.families.quantiles import at_logsf, evaluate
from stressfit.inference.fitted import Fitted
from stressfit.model.simulation import Design, simulate_samples
from stressfit.numerics.arrays import Array, Values, blocks
from stressfit.progress import progress

RESAMPLES = ("parametric", "nonparametric")
# Values simulated and refitted in one go.
_BUDGET = 300_000


@frozen(eq=False)
class Replicates:
    """Some replicates of data set number `owner`, with their estimates."""

    owner: int
    samples: tuple[Observations, ...]
    estimates: Estimates


def replicates(
    fitted: Fitted, count: int, resample: str, rng: np.random.Generator
) -> Iterator[Replicates]:
    """`count` refitted replicates of each data set, a block at a time."""
    with progress(len(fitted) * count, "Resampling") as advance:
        for owner, point in enumerate(fitted.estimates.points):
            for block in blocks(count, fitted.units, _BUDGET):
                size = block.stop - block.start
                if resample == "parametric":
                    samples = simulate_samples(fitted.model, fitted.designs, point[None], size, rng)
                else:
                    parts = zip(
                        fitted.samples, fitted.designs, fitted.model.members(point), strict=True
                    )
                    samples = tuple(
                        _from_data(sample.take(slice(owner, owner + 1)), design, *member, size, rng)
                        for sample, design, member in parts
                    )
                # A point at an open edge or on a slope without end is too far out to start from.
                lost = (fitted.estimates.edge[owner] & ~fitted.model.folded).any()
                start = point if fitted.estimates.usable[owner] and not lost else None
                yield Replicates(
                    owner, samples, refit(fitted.estimator, fitted.model, samples, start, rng)
                )
                advance(size)


def _from_data(
    sample: Observations,
    design: Design,
    family: Family,
    params: Params,
    size: int,
    rng: np.random.Generator,
) -> Observations:
    if not design.scheme.independent and sample.only_right_censored:
        source = _empirical_source(sample, family, params, size, design.units, rng)
        return design.scheme.simulate(source, design.values)
    # Each unit carries its own censoring, so units are drawn whole (Efron, 1981).
    if (sample.weights != 1).any():
        shares = sample.weights[0] / sample.units[0]
        return sample.reweighted(rng.multinomial(design.units, shares, size))
    index = rng.integers(design.units, size=(size, design.units))
    lower = sample.lower[0, index]
    upper = lower if sample.upper is sample.lower else sample.upper[0, index]
    return Observations.of(
        lower, upper, entry=None if sample.entry is None else sample.entry[0, index]
    )


def _empirical_source(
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
        return np.where(at <= times[-1], within, -evaluate(family, "logsf", at, params) - shift)

    def at_hazard(reached: Values) -> Array:
        index = np.searchsorted(hazards, reached)
        lives: Array = times[np.minimum(index, len(times) - 1)]
        beyond = index == len(times)
        lives[beyond] = at_logsf(family, -(reached[beyond] + shift), params)
        return lives

    return Source(rows, units, rng, hazard, at_hazard)
