"""Confirm a single fit's apparent maximum from the objective's values alone.

On a sharply curved ridge, rounding in the derivatives can pass for a local maximum. So each weakly
determined coordinate is profiled on both sides, where the objective must be lower.
"""

import numpy as np

from stressfit.estimation.diagnosis.profiles import profile
from stressfit.estimation.diagnosis.ridges import PREDICTED_SHARE
from stressfit.estimation.search import SAME_VALUE, Search
from stressfit.estimation.support_search import SupportSearch
from stressfit.numerics.arrays import Array
from stressfit.numerics.limits import LARGEST_TRUSTED_LOG

# A coordinate on a log scale is weakly determined if its standard error is above this.
_WEAK_ERROR = 0.5
# One with a unit has no natural size, so it is tried unless its error spans too few floats to move.
_LEAST_FLOATS_PER_ERROR = 100
# The move, in standard errors. At a true maximum it loses 0.005, far more than SAME_VALUE.
_MOVE = 0.1
# Another coordinate is named too if it moves this share as far, in standard errors.
_MOVES_ALONG = 0.3


def rising_directions(search: Search, cov: Array) -> Array:
    """Zeros if the maximum is confirmed; else each coordinate's direction towards a point as high.

    In that case the search goes on from the highest point seen.
    """
    best = search.best
    # Formulas lose their digits near the floating-point limit, so no maximum there is accepted.
    logs = best.points[0] * search.model.unitless
    directions: Array = np.sign(logs) * (np.abs(logs) > LARGEST_TRUSTED_LOG)
    errors = np.sqrt(np.diagonal(cov))
    weak = _weak_coordinates(search, errors)
    if len(weak) == 0 or directions.any():
        return directions
    moves, held = _moves_along_profiles(search, cov, errors, weak)
    nearby = profile(search, np.zeros(len(moves), dtype=int), best.points + moves, held)
    # The value so far is the one predicted for the last Newton step.
    best.values[:] = search.objective.value(best.points, search.rows)
    # If the formulas fail just beyond the point, it is their limit that stopped the search.
    outward = np.vecdot(moves * held, best.points - search.start_points) > 0
    if search.bounded and isinstance(search, SupportSearch):
        # Such a criterion need not fall towards an end of the support, so a peak may be beside it.
        gaps = search.gaps.measure(best.points + moves, np.zeros(len(moves), dtype=int))
        outward &= ~(gaps < 0).any(axis=1)
    values = np.where((nearby.values == -np.inf) & outward, np.inf, nearby.values)
    # Across a very wide maximum even the longest move is predicted to lose less than SAME_VALUE.
    predicted = ((moves / errors)[held]) ** 2 / 2
    as_high = values > best.values[0] - np.minimum(SAME_VALUE, PREDICTED_SHARE * predicted)
    if as_high.any():
        highest = int(np.argmax(np.where(as_high, values, -np.inf)))
        shift = (nearby.points[highest] - best.points[0]) / errors
        directions = np.sign(shift) * (np.abs(shift) > _MOVES_ALONG * np.abs(shift[held[highest]]))
        search.maximise_from(search.rows, nearby.points[np.argmax(nearby.values), None])
    return directions


def _weak_coordinates(search: Search, errors: Array) -> Array:
    """The coordinates to profile: none if the objective is too large to show a small fall."""
    model, best = search.model, search.best
    if (errors <= _WEAK_ERROR).all() and model.unitless.all():
        return search.rows[:0]
    resolution = _LEAST_FLOATS_PER_ERROR * np.spacing(np.abs(best.points[0]))
    weak = errors > np.where(model.unitless, _WEAK_ERROR, resolution)
    return np.flatnonzero(~model.folded & weak & (np.spacing(abs(best.values[0])) < SAME_VALUE))


def _moves_along_profiles(
    search: Search, cov: Array, errors: Array, weak: Array
) -> tuple[Array, Array]:
    """A move each way for each weak coordinate, and the coordinate that each move holds.

    The others follow by their regression on it. On a log scale it moves by at most 1.
    """
    shares = np.minimum(_MOVE, 1 / np.where(search.model.unitless, errors, 1))
    moves = (cov / errors[:, None] * shares[:, None])[weak]
    return np.vstack([moves, -moves]), np.tile(np.eye(len(errors), dtype=bool)[weak], (2, 1))
