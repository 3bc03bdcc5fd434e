"""Maximise objectives that have kinks, many at once, from their values alone.

The method is BFGS with a weak Wolfe line search. Unlike Newton's it does not stall at a kink: it
learns a huge curvature across the kink, and then moves along it (Lewis and Overton, 2013).
"""

import numpy as np

from stressfit.numerics.arrays import Array
from stressfit.numerics.differences import gradient
from stressfit.numerics.newton import Objective, Optima

# A difference blurs a kink, and the method stalls once it is within the blur. So the step, in
# scales, is as short as the gain that is asked for, down to this ...
_SHORTEST_STEP = 1e-9
# ... and to so many floats of the objective's value, and of the coordinate.
_LEAST_FLOATS_OF_VALUE, _LEAST_FLOATS_OF_POINT = 1e4, 4
# Exactly at a kink the gradient need not point uphill, so each start moves this many scales.
_OFF_THE_KINK = 0.03
# A step must gain this share of what the gradient predicts (Armijo's condition) ...
_SUFFICIENT_GAIN = 1e-4
# ... and bring the gradient along it down to this share (Wolfe's).
_REMAINING_GRADIENT = 0.5
# Convergence is linear, and takes some tens of trial steps for each coordinate.
_TRIALS_PER_COORDINATE = 150


def maximise_across_kinks(
    objective: Objective, starts: Array, rows: Array, scales: Array, gain: float
) -> Optima:
    """Maximise from each start, until a step is predicted to gain less than `gain`.

    `scales` (m, p) are rough standard errors, and a scale of 0 holds its coordinate. The optima
    have no information: it is NaN.
    """
    count, size = starts.shape
    rounding = _LEAST_FLOATS_OF_VALUE * np.spacing(np.abs(objective.value(starts, rows)))
    lengths = np.fmax(rounding, max(gain, _SHORTEST_STEP))[:, None] * scales

    def evaluate(points: Array, index: Array) -> tuple[Array, Array]:
        """The values, and the gradients per scale."""
        steps = np.maximum(lengths[index], _LEAST_FLOATS_OF_POINT * np.spacing(np.abs(points)))
        steps = (points + steps) - points  # rounded so that adding it is exact
        moves = steps[:, :, None] * np.eye(size)
        values, per_step = gradient(objective.value, points, rows[index], moves)
        return values, np.where(scales[index] > 0, per_step * scales[index] / steps, 0.0)

    points, inverse = starts + _OFF_THE_KINK * scales, np.tile(np.eye(size), (count, 1, 1))
    values, gradients = evaluate(points, np.arange(count))
    # Each line search brackets its step's length, as a multiple of the quasi-Newton step.
    length, short, long = np.ones(count), np.zeros(count), np.full(count, np.inf)
    blocked = np.zeros(count, dtype=bool)
    for _ in range(_TRIALS_PER_COORDINATE * size):
        direction = np.vecdot(inverse, gradients[:, None])
        rate = np.vecdot(direction, gradients)
        untried = np.where(np.isinf(long), length, long - short)
        converged = rate * untried < gain
        index = np.flatnonzero(~converged & np.isfinite(rate))
        if len(index) == 0:
            break
        move = length[index, None] * direction[index]
        trial = points[index] + move * scales[index]
        new_values, new_gradients = evaluate(trial, index)
        new_rate = np.vecdot(direction[index], new_gradients)
        gains = new_values > values[index] + _SUFFICIENT_GAIN * length[index] * rate[index]
        gains &= np.isfinite(new_rate)
        blocked[index[~gains]] = ~np.isfinite(new_rate[~gains])
        accepted = gains & (new_rate < _REMAINING_GRADIENT * rate[index])

        short[index[gains]], long[index[~gains]] = length[index[gains]], length[index[~gains]]
        length[index] = np.where(np.isinf(long), 2 * length, (short + long) / 2)[index]
        moved = index[accepted]
        change = gradients[moved] - new_gradients[accepted]
        inverse[moved] = _bfgs_update(inverse[moved], move[accepted], change)
        points[moved], values[moved] = trial[accepted], new_values[accepted]
        gradients[moved] = new_gradients[accepted]
        length[moved], short[moved], long[moved] = 1.0, 0.0, np.inf
        blocked[moved] = False
    # A line search that ends against undefined values has found an edge, not a maximum.
    return Optima(points, values, np.full_like(inverse, np.nan), converged & ~blocked)


def _bfgs_update(inverse: Array, move: Array, change: Array) -> Array:
    """The inverse information after a `move` over which the gradient fell by `change`."""
    weighted = move / np.vecdot(move, change)[:, None]
    projection = np.eye(move.shape[1]) - weighted[:, :, None] * change[:, None, :]
    return np.asarray(
        projection @ inverse @ projection.mT + weighted[:, :, None] * move[:, None, :]
    )
