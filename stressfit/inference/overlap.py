"""What two samples say about R without any model."""

import numpy as np

from stressfit.data.observations import Observations


def mann_whitney(strength: Observations, stress: Observations) -> float | None:
    """The share of pairs in which strength exceeds stress, ties counting half; None if censored."""
    if not (strength.complete and stress.complete):
        return None
    order = np.argsort(stress.lower[0])
    values, below = stress.lower[0, order], np.append(0, np.cumsum(stress.weights[0, order]))
    wins = sum(
        below[np.searchsorted(values, strength.lower[0], side)] for side in ("left", "right")
    )
    return float(wins @ strength.weights[0] / (2 * strength.units[0] * stress.units[0]))


def overlap(strength: Observations, stress: Observations) -> bool:
    """Whether the ranges in which the two samples were seen have anything in common."""
    ranges = []
    for sample in (strength, stress):
        ends = np.concatenate([sample.lower[0], sample.upper[0]])
        ends = ends[np.isfinite(ends)]
        ranges.append((ends.min(initial=np.inf), ends.max(initial=-np.inf)))
    return bool(max(low for low, _ in ranges) <= min(high for _, high in ranges))
