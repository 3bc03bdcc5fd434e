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
from stressfit.inference.batch import FitBatch
from stressfit.likelihood.simulation import Design, simulate_samples
from stressfit.numerics.arrays import Array, Values, blocks
from stressfit.progress import progress

RESAMPLES = ("parametric", "nonparametric")
# Values simulated and refitted in one go.
_BUDGET = 300_000


@frozen(eq=False)
class Replicates:
    """Some replicates with their estimates; `owners` says which data set each stands for."""

    owners: Array
    samples: tuple[Observations, ...]
    estimates: Estimates


def replicates(
    fitted: FitBatch, count: int, resample: str, rng: np.random.Generator
) -> Iterator[Replicates]:
    """`count` refitted replicates of each data set, in order and a block at a time."""
    model, estimates = fitted.model, fitted.estimates
    # A point at an open edge, or on a slope without end, is too far out to start from.
    sound = estimates.usable & ~(estimates.edge & ~model.folded).any(axis=1)
    starts = np.where(sound[:, None], estimates.points, np.nan)
    everyone = np.repeat(np.arange(len(fitted)), count)
    # Parametric replicates of several data sets share a block; resampled ones cannot.
    stretch = len(everyone) if resample == "parametric" else count
    with progress(len(everyone), "Resampling") as advance:
        for group in everyone.reshape(-1, stretch):
            for owners in (group[block] for block in blocks(stretch, fitted.units, _BUDGET)):
                samples = _draw(fitted, owners, resample, rng)
                found = refit(fitted.estimator, model, samples, starts[owners], rng)
                yield Replicates(owners, samples, found)
                advance(len(owners))


def _draw(
    fitted: FitBatch, owners: Array, resample: str, rng: np.random.Generator
) -> tuple[Observations, ...]:
    model, points, first = fitted.model, fitted.estimates.points, owners[0]
    if resample == "nonparametric":
        parts = zip(fitted.samples, fitted.designs, model.members(points[first]), strict=True)
        return tuple(
            _from_data(sample.take(slice(first, first + 1)), design, *member, len(owners), rng)
            for sample, design, member in parts
        )
    if first == owners[-1]:
        return simulate_samples(model, fitted.designs, points[first, None], len(owners), rng)
    return simulate_samples(model, fitted.designs, points[owners], 1, rng)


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
        beyond = -evaluate(family, "logsf", at, params) - shift
        return np.asarray(np.where(at <= times[-1], within, beyond))

    def at_hazard(reached: Values) -> Array:
        index = np.searchsorted(hazards, reached)
        lives: Array = times[np.minimum(index, len(times) - 1)]
        beyond = index == len(times)
        lives[beyond] = at_logsf(family, -(reached[beyond] + shift), params)
        return lives

    return Source(rows, units, rng, hazard, at_hazard)
