"""Follow a single fit's flat ridge both ways, to see whether it is level and where it leads.

A profile in one coordinate misleads if that coordinate tends to a finite limit along the ridge, as
a Weibull's scale does when its shape grows: beyond the limit the profile falls, though the ridge
does not. So each step holds whichever coordinate is moving fastest (continuation with local
parameterisation).
"""

import numpy as np
from attrs import frozen

from stressfit.estimation.diagnosis import ridges
from stressfit.estimation.diagnosis.profiles import profile
from stressfit.estimation.search import SAME_VALUE, Search
from stressfit.numerics.arrays import Array
from stressfit.numerics.linalg import principal_curvatures

# A coordinate with a unit grows exponentially as one on a log scale grows linearly. So its scale is
# taken as this many times its spread, and it is held only where it moves nearly alone.
_SPREADS_PER_SCALE = 100
# Steps of one scale each way. The first finds the ridge's direction, and the others show its trend.
_STEPS = 3
# Along a level ridge the objective changes by less than this, the error of a maximisation.
_LEVEL = 1e-8
# It must stay so for this many scales beyond its nearest point to the start.
_BEYOND_START = 2
# On the way there a step may overshoot a bend, and so fall or come out this many times too long.
_OVERSHOOT = 3
# It is then halved: down to this length, and in this many steps in all.
_SHORTEST_STEP, _MOST_STEPS = 0.1, 40
# A coordinate has a finite limit if each of its moves is at most this share of the one before.
_SETTLING_RATIO = 0.7
# A move of fewer scales than this is the error of a maximisation.
_LEAST_MOVE = 1e-7


@frozen(eq=False)
class Course:
    """Where a ridge leads. Arrays have an entry for each coordinate."""

    # In one direction it stays as high as the best point.
    continues: bool
    # It is as high in both, and back beyond the start.
    level: bool
    # +1 for a coordinate that grows without limit, -1 for one that falls, and otherwise 0.
    diverging: Array
    # The limits of the coordinates that are still moving but have one; NaN for the others.
    limits: Array


def follow(search: Search, diverging: Array) -> Course:
    """The course of the best point's ridge. `diverging` is the guess so far, which it corrects."""
    spreads, best = ridges.start_scales(search, search.rows)[0], search.best.values[0]
    scales = np.where(search.model.unitless, spreads, _SPREADS_PER_SCALE * spreads)
    direction = _away_from_start(search, spreads, scales)
    ahead, height = _walk(search, direction, scales)
    level = abs(height - best) < _LEVEL and _level_back_to_start(search, -direction, scales)
    # Far out the values are noisier.
    far = ridges.is_far_from_start(search, search.best.points[0])
    if height < best - (SAME_VALUE if far else _LEVEL):
        # The ridge falls away from the start, so its supremum may lie the other way.
        behind, height_behind = _walk(search, -direction, scales)
        if height_behind > height:
            # If it is only level that way, the search climbed it, and rounding made the fall.
            climbed = far and height_behind < best + ridges.CLEAR_CHANGE
            ahead, height = behind[::-1] if climbed else behind, height_behind
    if height < best - SAME_VALUE:
        return Course(False, False, diverging, np.full(len(scales), np.nan))
    return Course(True, level, *_trend(search, ahead, scales, diverging))


def _away_from_start(search: Search, spreads: Array, scales: Array) -> Array:
    """The direction of the ridge, in scales."""
    displacement = (search.best.points[0] - search.start_points[0]) / scales
    curvature, axes = principal_curvatures(search.best.information, spreads[None])
    flat = axes[0][:, curvature[0] <= max(curvature[0, 0], ridges.UNDETERMINED_ERROR**-2)]
    flat = np.linalg.qr(flat * (spreads / scales)[:, None])[0]
    along = flat @ (displacement @ flat)
    return np.asarray(along if np.abs(along).max() > _LEAST_MOVE else flat[:, 0])


def _step(
    search: Search, point: Array, direction: Array, scales: Array, length: float
) -> tuple[Array, float]:
    """The next point of the ridge, and its value."""
    held = np.arange(len(scales)) == np.argmax(np.abs(direction))
    start = point + length * scales * direction / np.abs(direction[held])
    found = profile(search, search.rows, start[None], held[None])
    return found.points[0], float(found.values[0])


def _walk(search: Search, direction: Array, scales: Array) -> tuple[Array, float]:
    """The points of equal steps from the best point, until one falls; and the last one's value."""
    points = [search.best.points[0]]
    for _ in range(_STEPS):
        point, value = _step(search, points[-1], direction, scales, 1.0)
        direction = (point - points[-1]) / scales
        points.append(point)
        if value < search.best.values[0] - SAME_VALUE:
            break
    return np.array(points[1:]), value


def _level_back_to_start(search: Search, direction: Array, scales: Array) -> bool:
    """Whether the ridge stays level until it has passed the start, and comes near that."""

    def distance(point: Array) -> float:
        return float(np.linalg.norm((point - search.start_points[0]) / scales))

    here = nearest = search.best.points[0]
    length, beyond = 1.0, 0.0
    for _ in range(_MOST_STEPS):
        point, value = _step(search, here, direction, scales, length)
        move = (point - here) / scales
        if value < search.best.values[0] - _LEVEL or np.abs(move).max() > _OVERSHOOT * length:
            length /= 2
            if length < _SHORTEST_STEP:
                break
            continue
        here, direction, beyond = point, move, beyond + length
        if distance(here) < distance(nearest):
            nearest, beyond = here, 0.0
        if beyond >= _BEYOND_START:
            # A ridge that stays far away may be level only because something else has diverged.
            return not ridges.is_far_from_start(search, nearest)
        length = min(2 * length, max(1.0, distance(here) / 2))
    return False


def _trend(search: Search, ahead: Array, scales: Array, diverging: Array) -> tuple[Array, Array]:
    """Which coordinates diverge along the points `ahead`, and the limits of those that settle."""
    before, last = np.diff(ahead / scales, axis=0)[-2:]
    ratio = last / before
    moving = (np.abs(last) > _LEAST_MOVE) & (ratio > 0) & ~search.model.folded
    settling = moving & (ratio < _SETTLING_RATIO)
    fastest = np.arange(len(last)) == np.argmax(np.abs(last))
    if not (moving & ~settling)[fastest].all():
        return diverging, np.full(len(last), np.nan)
    named = ((diverging != 0) | fastest) & ~settling
    # The moves that remain form a geometric series (Aitken's extrapolation).
    limits = ahead[-1] + scales * last * ratio / (1 - ratio)
    return named * np.where(moving, np.sign(last), diverging), np.where(settling, limits, np.nan)
