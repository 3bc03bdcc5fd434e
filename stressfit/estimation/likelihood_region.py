"""Points well away from a maximum that are still within a given fall of it."""

import numpy as np

from stressfit.numerics.arrays import Array
from stressfit.numerics.newton import Objective, maximise, step_scales

# Enough to double a step across the range of a log scale, and then to bisect to a tenth.
_TRIALS = 22
# Each maximisation starts from the last point within the region, and need only be rough.
_ITERATIONS, _GAIN = 15, 1e-3


def extreme_points(objective: Objective, points: Array, rows: Array, falls: Array) -> Array:
    """For each maximum, the points (m, 2p, p) where each coordinate's profile has lost `falls`.

    They are a little short of that, never beyond. A profile that does not fall gives a far point.
    """
    count, size = points.shape
    values, _, hessian = objective.derivatives(points, rows)
    sides = np.vstack([-np.eye(size), np.eye(size)])
    steps = (step_scales(objective, hessian)[:, None] * sides).reshape(-1, size)
    inside, rows, floor = (np.repeat(a, len(sides), axis=0) for a in (points, rows, values - falls))
    bracketed = np.zeros(len(rows), dtype=bool)
    for _ in range(_TRIALS):
        found = maximise(objective, inside + steps, rows, steps != 0, _ITERATIONS, _GAIN)
        within = found.values > floor
        inside[within] = found.points[within]
        bracketed |= ~within
        steps *= np.where(bracketed, 0.5, 2.0)[:, None]
    return inside.reshape(count, len(sides), size)
