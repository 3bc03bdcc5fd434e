"""Probe for a maximum at a kink, such as the median of a Laplace sample.

Newton's method stalls there, or central differences take the kink for a very sharp smooth maximum.
So the point is found, and shown to be a maximum, from the objective's values alone.
"""

import numpy as np

from stressfit.estimation import smoothness
from stressfit.estimation.quasi_newton import maximise_across_kinks
from stressfit.estimation.search import SAME_VALUE, THINNED, Search
from stressfit.model.components import in_order
from stressfit.numerics.arrays import Array
from stressfit.numerics.linalg import diagonal
from stressfit.numerics.newton import Optima

# Kinks belong to the model, so a batch is taken to have none if this many of its rows show none.
_SAMPLED_ROWS = 3
# The Hessian is checked over these many standard errors, with the other coordinates known. The
# longer move meets kinks that are far apart, and the shorter one fits between those that are close.
_CHECKED_MOVES = np.array([[0.5], [0.005]])
_BOTH_WAYS = np.vstack([_CHECKED_MOVES, -_CHECKED_MOVES])
# A smooth log-likelihood falls by what the Hessian predicts, to within this share.
_MISMATCH = 0.1

# The gains that end a maximisation: tiny, since across a kink the prediction is too low.
_MAXIMUM_GAIN, _PROFILE_GAIN = 1e-11, 1e-7
# A width away, the profile must be lower by this: far more than the error of its maximisation.
_LEAST_FALL = 1e-4
# This far from the start on a log scale, a kink is that of a smooth family's limit. It is then too
# sharp for a profile to follow, so a fall shows nothing.
_DEGENERATE = 12.0
# Kinks can part local maxima, so a single fit also restarts from each profile this many widths
# away. A long sample does not: its kinks are too slight.
_RESTART_WIDTHS = (0.5, 1, 2, 4, 8, 16)
# Where a profile is higher instead, the maximisation goes on from there, at most this many times.
_ROUNDS = 5
# A stretch is level if the objective falls by less than this. Its ends are found to 1e-9.
_LEVEL_FALL, _LEVEL_BISECTIONS = 1e-9, 40


def find(search: Search, doubtful: Array) -> Array:
    """The rows that have a kink near their best point.

    A few rows are sampled, of the `doubtful` ones and of all. They are scanned only if their
    Hessian fails a check, which costs one more evaluation unless the formulas rule out a kink.
    """
    if len(doubtful) == 0 and getattr(search.unchecked, "smooth", False):
        return doubtful
    sampled = search.rows[:_SAMPLED_ROWS]
    if len(doubtful):
        sampled = np.union1d(sampled, doubtful[:_SAMPLED_ROWS])
    suspects = sampled[~_falls_as_predicted(search, sampled)]
    if len(suspects) == 0:
        return suspects
    kinked = suspects[_has_kink(search, suspects)]
    if len(kinked) == 0 or len(search.rows) == 1:
        return kinked
    return np.asarray(search.rows[_has_kink(search, search.rows)])


def _falls_as_predicted(search: Search, rows: Array) -> Array:
    best = search.best
    moves = _BOTH_WAYS / np.sqrt(diagonal(best.information[rows]))[:, None]
    values = smoothness.along_coordinates(search.unchecked, best.points[rows], rows, moves)
    falls, half = best.values[rows, None, None] - values, len(_CHECKED_MOVES)
    ratio = (falls[:, :half] + falls[:, half:]) / _CHECKED_MOVES**2
    return np.asarray((np.abs(ratio - 1) < _MISMATCH).all(axis=(1, 2)))


def _has_kink(search: Search, rows: Array) -> Array:
    points = search.best.points[rows]
    width = smoothness.widths(search.unchecked, points, rows)
    return smoothness.has_kink(search.unchecked, points, rows, width)


def reach_maxima(search: Search, rows: Array) -> Array:
    """Maximise across the kinks, and say where every coordinate's profile then falls both ways.

    In those rows the maximum becomes the best point.
    """
    objective, points = search.objective, search.best.points[rows]
    confirmed, active = np.zeros(len(rows), dtype=bool), np.arange(len(rows))
    for attempt in range(_ROUNDS):
        width = smoothness.widths(objective, points[active], rows[active])
        bounded = np.isfinite(width).all(axis=1)
        active, width = active[bounded], width[bounded]
        if len(active) == 0:
            break
        found = _maximise(search, points[active], rows[active], width, _MAXIMUM_GAIN)
        if search.thorough and objective.count <= THINNED:
            if search.regular and attempt == 0:
                found = _best_from(search, found, search.regular.partitions(rows)[1])
                width = smoothness.widths(objective, found.points, rows)
            found = _best_of_restarts(search, found, width)
        if search.regular:
            found.points[:] = in_order(search.model, found.points)
        points[active], highest = _highest_of_profiles(search, rows[active], found.points)
        falls = found.peak & (highest < found.values - _LEAST_FALL)
        moves = (found.points - search.start_points[rows[active]]) * search.model.unitless
        falls &= (np.abs(moves) < _DEGENERATE).all(axis=1)
        if falls.any():
            confirmed[active[falls]] = True
            _keep_centre(search, rows[active[falls]], found.take(falls))
        active = active[(highest > found.values + SAME_VALUE) & (found.values > -np.inf)]
    return confirmed


def _maximise(search: Search, starts: Array, rows: Array, scales: Array, gain: float) -> Optima:
    """Maximise across the kinks. A point where a component has collapsed counts as undefined."""
    found = maximise_across_kinks(search.objective, starts, rows, scales, gain)
    if search.regular:
        fallen = search.regular.collapsed(found.points, rows)
        found.points[fallen], found.values[fallen] = starts[fallen], -np.inf
    return found


def _profiles(
    search: Search, rows: Array, points: Array, width: Array, multiples: tuple[float, ...]
) -> Optima:
    """For each point in turn, every coordinate's profile these many widths to either side."""
    size = points.shape[1]
    moves = np.vstack([sign * k * np.eye(size) for k in multiples for sign in (-1, 1)])
    starts, scales = points[:, None] + moves * width[:, None], (moves == 0) * width[:, None]
    return _maximise(
        search,
        starts.reshape(-1, size),
        np.repeat(rows, len(moves)),
        scales.reshape(-1, size),
        _PROFILE_GAIN,
    )


def _best_of_restarts(search: Search, found: Optima, width: Array) -> Optima:
    """A single fit's maximum, or a higher point that is reached from along its profiles."""
    starts = _profiles(search, search.rows, found.points, width, _RESTART_WIDTHS).points
    return _best_from(search, found, starts, np.repeat(width, len(starts), axis=0))


def _best_from(search: Search, found: Optima, starts: Array, scales: Array | None = None) -> Optima:
    """A single fit's maximum, or a higher point that is reached from one of the `starts`."""
    if len(starts) == 0:
        return found
    rows = np.zeros(len(starts), dtype=int)
    if scales is None:
        scales = np.nan_to_num(smoothness.widths(search.objective, starts, rows), posinf=1.0)
    others = _maximise(search, starts, rows, scales, _MAXIMUM_GAIN)
    highest = others.take(np.argmax(others.values, keepdims=True))
    return highest if highest.values[0] > found.values[0] + SAME_VALUE else found


def _highest_of_profiles(search: Search, rows: Array, points: Array) -> tuple[Array, Array]:
    """The best point and value of all the coordinates' profiles, a width to either side.

    The value is NaN if the objective has no width, or a maximisation fails where it is defined.
    """
    count, size = points.shape
    width = smoothness.widths(search.objective, points, rows)
    bounded = np.asarray(np.isfinite(width).all(axis=1))
    profiles = _profiles(search, rows, points, np.where(bounded[:, None], width, 0.0), (1,))
    values = profiles.values.reshape(count, -1)
    impossible = profiles.values == -np.inf
    # Where the objective has only lost its digits, it is not known to fall.
    owners = np.repeat(rows, 2 * size)[impossible]
    if len(owners):
        impossible[impossible] = (
            search.unchecked.value(profiles.points[impossible], owners) == -np.inf
        )
    settled = (profiles.peak | impossible).reshape(count, -1).all(axis=1)
    highest = profiles.take(np.arange(count) * 2 * size + values.argmax(axis=1))
    return highest.points, np.where(bounded & settled, highest.values, np.nan)


def _keep_centre(search: Search, rows: Array, maxima: Optima) -> None:
    """Keep each maximum, or the middle of a level top, as with the median of an even sample."""
    down, up = smoothness.distances_to_fall(
        search.objective, maxima.points, rows, _LEVEL_FALL, _LEVEL_BISECTIONS
    ).transpose(1, 0, 2)
    centres = maxima.points + (up - down) / 2
    values = search.objective.value(centres, rows)
    level = values > maxima.values - SAME_VALUE
    maxima.points[level], maxima.values[level] = centres[level], values[level]
    search.best.put(rows, maxima)
    # Newton's method stops at many kinks near the maximum, and none of them is another maximum.
    search.runner_up.peak[rows] = False
