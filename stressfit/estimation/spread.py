"""Recognise samples that show no spread, or too little of it beside their size."""

from collections.abc import Sequence

import numpy as np

from stressfit.data.observations import Observations
from stressfit.model.model import Model
from stressfit.numerics.arrays import Array

# Where values share more leading digits than this, a shape must be huge and may lose its own.
COMMON_DIGITS = 6


def lacks_spread(model: Model, samples: Sequence[Observations]) -> Array:
    """For each sample and data set, whether its population can narrow to one value that fits it."""
    found = np.zeros((len(samples), len(samples[0])), dtype=bool)
    for index, (population, sample) in enumerate(zip(model.sampled, samples, strict=True)):
        # One parameter can place the population on the value, and it takes another to narrow it.
        if len(model.coordinates(population)) - len(model.shared) > 1:
            found[index] = _fits_one_value(sample)
    return found


def _fits_one_value(sample: Observations) -> Array:
    real = sample.weights > 0
    latest_start = sample.lower.max(axis=1, where=real, initial=-np.inf)
    earliest_end = sample.upper.min(axis=1, where=real, initial=np.inf)
    # Intervals that merely touch share no value.
    tied = (latest_start == earliest_end) & (sample.is_exact & real).any(axis=1)
    return np.asarray(((latest_start < earliest_end) | tied) & (earliest_end < np.inf))


def no_spread(model: Model, samples: Sequence[Observations]) -> str | None:
    """A sentence on the first sample of a single data set that lacks spread, if one does."""
    for population, lacks in zip(model.sampled, lacks_spread(model, samples), strict=True):
        if lacks[0]:
            return f"Sample {population.key} shows no spread: one value fits all of its records."
    return None


def has_large_offset(sample: Observations) -> bool:
    """Whether a single data set's values agree in their first `COMMON_DIGITS`."""
    values = sample.typical_values()[0]
    return bool(np.ptp(values) < 10.0**-COMMON_DIGITS * np.abs(values).max())
