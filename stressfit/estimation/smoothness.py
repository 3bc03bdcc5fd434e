"""Measure an objective from its values alone: how wide it is, and whether it has kinks.

A kink is a jump in the gradient, as a Laplace likelihood has wherever its location meets a value.
Near kinks the Hessian, traced or numerical, says nothing about the shape of the objective.
"""

import numpy as np

from stressfit.numerics.arrays import Array
from stressfit.numerics.newton import Objective

# The fall that defines a width: a quadratic log-likelihood loses this in one standard error.
_WIDTH_FALL = 0.5
# The distances that are searched. On a log scale, no fall within 50 means that there is none.
_SHORTEST, _LONGEST, _LONGEST_UNITLESS = 1e-150, 1e150, 50.0
# These bisections of the logarithm find a width to within a fifth.
_WIDTH_BISECTIONS = 12

# The first scan covers this many widths to either side, with this many cells.
_SCANNED_WIDTHS, _CELLS = 2, 16
# Each later one is this many times finer, and covers the most curved place of the last.
_ZOOM = 6
# After this many scans a cell is 5e-6 widths, over which a smooth gradient hardly changes.
_SCANS = 7
# A kink changes the gradient by more than this per width: one value in a million does.
_LEAST_JUMP = 1e-3
# From one scan to the next the change at a kink stays the same, or shrinks a little as close kinks
# are parted. A smooth change shrinks 6 times, rounding noise grows 6 times, and a cusp grows too.
_LEAST_FACTOR, _MOST_FACTOR = 0.3, 1.3
# This many of the last scans must show that.
_COMPARED_SCANS = 2


def along_coordinates(objective: Objective, points: Array, rows: Array, moves: Array) -> Array:
    """The values (m, k, p) after each of `moves` (m, k, p), made along its own coordinate alone."""
    count, nodes, size = moves.shape
    moved = points[:, None, None] + moves[..., None] * np.eye(size)
    values = objective.value(moved.reshape(-1, size), np.repeat(rows, nodes * size))
    return values.reshape(count, nodes, size)


def distances_to_fall(
    objective: Objective, points: Array, rows: Array, fall: float, bisections: int
) -> Array:
    """How far (m, 2, p) each coordinate can go down and up before the objective loses `fall`.

    The distance is infinite where it never does.
    """
    level = objective.value(points, rows)[:, None, None] - fall
    signs, shape = np.array([[-1.0], [1.0]]), (len(points), 2, points.shape[1])
    longest = np.log(np.where(objective.unitless, _LONGEST_UNITLESS, _LONGEST))
    near, far = np.full(shape, np.log(_SHORTEST)), np.broadcast_to(longest, shape)
    for _ in range(bisections):
        middle = (near + far) / 2
        within = along_coordinates(objective, points, rows, signs * np.exp(middle)) > level
        near, far = np.where(within, middle, near), np.where(within, far, middle)
    return np.where(far < longest, np.exp(far), np.inf)


def widths(objective: Objective, points: Array, rows: Array) -> Array:
    """Like standard errors (m, p) with the other coordinates known: the wider side's width."""
    found = distances_to_fall(objective, points, rows, _WIDTH_FALL, _WIDTH_BISECTIONS)
    return np.asarray(found.max(axis=1))


def has_kink(objective: Objective, points: Array, rows: Array, width: Array) -> Array:
    """Whether there is a kink near each point, along any coordinate whose `width` is finite."""
    finite = np.isfinite(width)
    width = np.where(finite, width, 0.0)[:, None]
    nodes = np.arange(_CELLS + 1)[:, None] - _CELLS / 2
    centre, cell = np.zeros_like(width), 2 * _SCANNED_WIDTHS / _CELLS
    jumps = []
    for _ in range(_SCANS):
        offsets = centre + cell * nodes
        values = along_coordinates(objective, points, rows, offsets * width)
        # A kink between two nodes shares its jump between their second differences.
        changes = -np.diff(values, 2, axis=1) / cell
        changes = np.where(np.isfinite(changes), changes, 0.0)
        pairs = changes[:, :-1] + changes[:, 1:]
        jumps.append(pairs.max(axis=1))
        centre = np.take_along_axis(offsets, changes.argmax(axis=1)[:, None] + 1, axis=1)
        cell /= _ZOOM
    factors = np.divide(jumps[-_COMPARED_SCANS:], jumps[-_COMPARED_SCANS - 1 : -1])
    steady = ((factors > _LEAST_FACTOR) & (factors < _MOST_FACTOR)).all(axis=0)
    return np.asarray((finite & steady & (jumps[-1] > _LEAST_JUMP)).any(axis=1))
