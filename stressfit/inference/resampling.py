"""New data sets for the bootstrap and for calibrated tests, and their refits."""

from collections.abc import Iterator

import numpy as np
from attrs import frozen

from stressfit.data.observations import Observations
from stressfit.estimation.estimator import Estimates
from stressfit.estimation.refits import refit
from stressfit.inference.batch import FitBatch
from stressfit.likelihood.simulation import resample_samples, simulate_samples
from stressfit.numerics.arrays import Array, blocks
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
    # Any other point is too far out to start from.
    starts = np.where(estimates.attained(model)[:, None], estimates.points, np.nan)
    everyone = np.repeat(np.arange(len(fitted)), count)
    # Parametric replicates of several data sets share a block; resampled ones cannot.
    stretch = len(everyone) if resample == "parametric" else count
    # With many groups the information matrix takes more room than the data.
    width = max(fitted.units, len(model.names) ** 2)
    with progress(len(everyone), "Resampling") as advance:
        for group in everyone.reshape(-1, stretch):
            for owners in (group[block] for block in blocks(stretch, width, _BUDGET)):
                samples = _draw(fitted, owners, resample, rng)
                found = refit(fitted.estimator, model, samples, starts[owners], rng)
                yield Replicates(owners, samples, found)
                advance(len(owners))


def _draw(
    fitted: FitBatch, owners: Array, resample: str, rng: np.random.Generator
) -> tuple[Observations, ...]:
    model, points, first = fitted.model, fitted.estimates.points, owners[0]
    if resample == "nonparametric":
        own = [sample.take(slice(first, first + 1)) for sample in fitted.samples]
        return resample_samples(model, own, fitted.designs, points[first], len(owners), rng)
    if first == owners[-1]:
        return simulate_samples(model, fitted.designs, points[first, None], len(owners), rng)
    return simulate_samples(model, fitted.designs, points[owners], 1, rng)
