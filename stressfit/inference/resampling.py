"""New data sets for the bootstrap and for calibrated tests, and their refits."""

from collections.abc import Iterator, Sequence
from itertools import pairwise

import numpy as np
from attrs import frozen

from stressfit.data.observations import Observations
from stressfit.data.scheme import FEW_UNITS
from stressfit.errors import InputError
from stressfit.estimation.estimator import Estimates
from stressfit.estimation.refits import refit
from stressfit.inference.batch import FitBatch
from stressfit.likelihood.simulation import resample_samples, simulate_samples
from stressfit.numerics.arrays import Array, blocks
from stressfit.progress import progress

RESAMPLES = ("parametric", "nonparametric")
# Values simulated and refitted in one go.
_BUDGET = 300_000
# Values over all the replicates of one data set: about an hour's work.
MOST_VALUES = 2 * 10**10
# Numbers kept of all replicates, which each have an estimate, a score and a covariance matrix.
MOST_KEPT = 10**8


@frozen(eq=False)
class Replicates:
    """Some replicates with their estimates; `owners` says which data set each stands for."""

    owners: Array
    samples: tuple[Observations, ...]
    estimates: Estimates


def replicates(
    fitted: FitBatch,
    count: int,
    resample: str,
    rng: np.random.Generator,
    stages: Sequence[int] = (),
) -> Iterator[Replicates]:
    """`count` refitted replicates of each data set, in order and a block at a time.

    A block also ends after each of the `stages`, which changes no replicate.
    """
    model, estimates = fitted.model, fitted.estimates
    # Any other point is too far out to start from.
    starts = np.where(estimates.attained(model)[:, None], estimates.points, np.nan)
    size = fitted.simulated_size if resample == "parametric" else _resampled_size(fitted)
    _check_work(count, size, len(model.names))
    # With many groups the information matrix takes more room than the data.
    width = max(size, len(model.names) ** 2)
    everyone = np.repeat(np.arange(len(fitted)), count)
    # Parametric replicates of several data sets share a block; resampled ones cannot.
    stretch = len(everyone) if resample == "parametric" else count
    with progress(len(everyone), "Resampling") as advance:
        for group in everyone.reshape(-1, stretch):
            for block in blocks(stretch, width, _BUDGET):
                drawn = _draw(fitted, group[block], resample, rng)
                for part in _cut(block, stages):
                    owners, samples = group[block][part], tuple(s.take(part) for s in drawn)
                    found = refit(fitted.estimator, model, samples, starts[owners], rng)
                    yield Replicates(owners, samples, found)
                    advance(len(owners))


def _cut(block: slice, stages: Sequence[int]) -> list[slice]:
    """The parts of a block between the stages, counted from its own start."""
    ends = [block.start, *(s for s in stages if block.start < s < block.stop), block.stop]
    return [slice(a - block.start, b - block.start) for a, b in pairwise(ends)]


def _resampled_size(fitted: FitBatch) -> int:
    if not all(design.scheme.independent for design in fitted.designs):
        # A design is run again, and its failures may be as many as the parametric ones.
        return fitted.simulated_size
    return (
        fitted.units if fitted.units <= FEW_UNITS else sum(s.lower.shape[1] for s in fitted.samples)
    )


def _check_work(count: int, size: int, parameters: int) -> None:
    """Refuse at once what would fill the memory, or run for hours."""
    most = min(MOST_VALUES // size, MOST_KEPT // (parameters + 2) ** 2)
    if count > most:
        raise InputError(
            f"{count:,} replicates of this fit are too many: with {size:,} values and {parameters} "
            f"parameter(s) the limit is {most:,}. Lower replicates=, or use the default interval."
        )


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
