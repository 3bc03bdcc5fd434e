"""Look beyond the shallow valleys around a single fit's maximum, for a higher point.

A family may tend to a limit that is more likely than its inner peak, as the generalised gamma
tends to a Pareto. The way there is so narrow that scattered starts miss it, but a profile leads
along it. So each uncertain parameter on a log scale is profiled outwards, on both sides.
"""

import numpy as np

from stressfit.estimation.search import SAME_VALUE, Search
from stressfit.numerics.arrays import Array
from stressfit.numerics.newton import maximise

# With a smaller standard error on the log scale, the family's limits are too far below the peak.
_UNCERTAIN_ERROR = 0.15
# The first step in standard errors, which loses 2 on a quadratic profile, and its longest length.
_FIRST_STEP, _LONGEST_FIRST_STEP = 2.0, 0.6
# The lengths of the later steps, each as a multiple of the one before.
_GROWTH = (1.0, 1.0, 1.0, 1.0, 2.0)
# The shares of their predicted moves that the other coordinates may make. The way bends, and
# Newton's method cannot return from far outside it.
_SHARES = np.array([0.0, 0.25, 0.5, 1.0])
# A profile is given up once it has fallen this far below the peak, out of its 95 % interval.
_DEEP = 1.92
# The profile only chooses where to restart, so it is computed roughly.
_ITERATIONS, _GAIN = 15, 1e-2


def find_higher_point(search: Search, cov: Array) -> bool:
    """Whether a profile rises above the best point. If so, the search goes on from there."""
    model, peak = search.model, search.best.take(search.rows)
    errors = np.sqrt(np.diagonal(cov))
    uncertain = np.flatnonzero(model.unitless & ~model.folded & (errors > _UNCERTAIN_ERROR))
    if len(uncertain) == 0:
        return False
    # The others follow the profiled coordinate by their regression on it, and then by the secant.
    lengths = np.minimum(_FIRST_STEP * errors, _LONGEST_FIRST_STEP)[uncertain]
    moves = cov[uncertain] * (lengths / errors[uncertain] ** 2)[:, None]
    moves = np.vstack([moves, -moves])
    held = np.tile(np.eye(len(errors), dtype=bool)[uncertain], (2, 1))
    points = np.repeat(peak.points, len(moves), axis=0)
    for growth in (1.0, *_GROWTH):
        rows = np.zeros(len(points), dtype=int)
        starts = _predicted(search, points, growth * moves, held)
        found = maximise(search.objective, starts, rows, held, _ITERATIONS, gain=_GAIN)
        if found.values.max() > peak.values[0] + SAME_VALUE:
            search.maximise_from(search.rows, found.points[np.argmax(found.values), None])
            return bool(search.best.values[0] > peak.values[0] + SAME_VALUE)
        shallow = found.values > peak.values[0] - _DEEP
        if not shallow.any():
            break
        points, moves, held = found.points[shallow], (found.points - points)[shallow], held[shallow]
    return False


def _predicted(search: Search, points: Array, moves: Array, held: Array) -> Array:
    """Each point with its held coordinate moved, and the others as far along as is best."""
    # A folded coordinate turns back at its ends, so extrapolating it means nothing.
    shares = np.where(held, 1.0, _SHARES[:, None, None] * ~search.model.folded)
    trials = points + shares * moves
    flat = trials.reshape(-1, points.shape[1])
    values = search.objective.value(flat, np.zeros(len(flat), dtype=int)).reshape(len(_SHARES), -1)
    return np.asarray(trials[values.argmax(axis=0), np.arange(len(points))])
