"""Probe a best point that is not a well determined local maximum, by profiling along its ridge."""

import numpy as np
from attrs import frozen

from stressfit.estimation.diagnosis.evidence import Evidence, record
from stressfit.estimation.diagnosis.profiles import profile
from stressfit.estimation.search import SAME_VALUE, Search
from stressfit.numerics.arrays import Array
from stressfit.numerics.limits import LARGEST_LOG_OF_SQUARABLE, LARGEST_TRUSTED_LOG
from stressfit.numerics.linalg import diagonal, principal_curvatures
from stressfit.numerics.newton import Optima, maximise, step_scales

# A standard error this large, in `step_scales`, means that the objective does not determine the
# parameter: on a log scale it is a factor of 1e43.
UNDETERMINED_ERROR = 100.0
# Smaller eigenvalues of the scaled information, negative ones too, are raised to this to invert it.
_LEAST_CURVATURE = 1e-10

# Displacements from the start, in `step_scales`. Starts are rarely out by a factor of 55, so a
# parameter on a log scale that has moved this far may be diverging.
_FAR = 4
# Off a flat ridge, a coordinate that has moved this far is named as diverging too.
_MOVED = 2
# A coordinate with a unit is named whatever the ridge, if it has moved this far.
_MOVED_WITH_UNIT = 100.0
# Short of that, it has settled if a step ahead adds less than this share to its move.
_SETTLED_SHARE = 1e-3
# In choosing the coordinate to profile, a displacement with a unit counts this much less, since it
# grows exponentially as one on a log scale grows linearly.
_UNIT_DISCOUNT = 1e3
# There, being undetermined outweighs any displacement, which the floating-point range limits.
_UNDETERMINED_PRIORITY = 1e3

# The lengths of successive steps along a ridge, in the profiled coordinate.
_THOROUGH_STEPS = (0.5, 1, 2, 4, 8, 16)
_REFIT_STEPS = (1, 4)
# Keeps such a step finite when the profiled coordinate has not moved.
_LEAST_MOVE = 1e-3
# Newton iterations after each step, and at the end. Few are needed from a point on the ridge.
_ITERATIONS_PER_STEP = 30
_REFINING_ITERATIONS = 5

# Far out along a ridge the values are noisier, and a smaller change than this may be rounding.
CLEAR_CHANGE = 10 * SAME_VALUE
# A fall bears the information out if it is at least this share of the one predicted.
PREDICTED_SHARE = 0.25
# A local maximum may be too wide for one step to lose CLEAR_CHANGE. If the step bears the
# information out, the profile is taken again this share of a standard error away, where it should
# have fallen by 0.00125; but no more than halfway to the floating-point limit.
_WIDTH_SHARE = 0.05
# A ridge is flat if a step ahead gains less than this, which would change no inference.
_FLAT_GAIN = 1e-3
# The move of a bounded parameter, as a share of its range, that tests for flatness. It is so short
# that the objective must change by less than usual.
_BOUNDED_MOVE = 0.0125
_BOUNDED_CHANGE = SAME_VALUE / 10


@frozen(eq=False)
class _Position:
    """Where the best points are, and what their information says. Arrays are (rows, p)."""

    best: Optima
    # From the start, in `step_scales`; 0 for a parameter with two closed ends: it cannot diverge.
    displacement: Array
    # In `step_scales`, by an inverse of the information that always exists.
    cov: Array
    # The coordinates whose standard error exceeds UNDETERMINED_ERROR.
    undetermined: Array
    # Those of them that have two closed ends.
    undetermined_bounded: Array
    # The one coordinate of each row that is most likely to be diverging.
    profiled: Array
    # For each row, whether a coordinate is beyond LARGEST_LOG_OF_SQUARABLE.
    near_float_limit: Array


def probe(search: Search, rows: Array) -> tuple[list[Evidence], Array, Array]:
    """Follow each row's ridge, then profile on both sides of where that ends.

    Returns the evidence; the direction (-1, 0 or +1) in which each coordinate diverges, should
    there be no maximum; and which coordinates are undetermined.
    """
    _follow_ridge(search, rows, _locate(search, rows).profiled)
    at = _locate(search, rows)
    best = at.best
    forward = np.where(at.displacement >= 0, 1.0, -1.0)
    ahead, behind = _profile_both_sides(search, rows, at, forward)

    singular = np.asarray(at.undetermined.any(axis=1))
    flat = singular & (ahead.values < best.values + _FLAT_GAIN) & ~at.near_float_limit
    _profile_wide_maxima(search, rows, at, forward, ahead, behind)
    falls_ahead = ahead.values < best.values - CLEAR_CHANGE
    falls_behind = behind < best.values - SAME_VALUE
    evidence = [Evidence()] * len(rows)
    record(
        evidence,
        np.arange(len(rows)),
        local_maximum=best.peak,
        undefined=best.values == -np.inf,
        singular_information=singular,
        flat_ridge=flat,
        falls_ahead=falls_ahead,
        falls_behind=falls_behind,
        converged_ahead=ahead.peak,
        far_from_start=np.abs(at.displacement * search.model.unitless).max(axis=1) > _FAR,
        near_float_limit=at.near_float_limit,
        flat_in_bounded_parameter=_flat_in_bounded_parameter(search, rows, at),
    )
    # A flat ridge that falls only ahead has its supremum the other way.
    directions = np.where((flat & falls_ahead & ~falls_behind)[:, None], -forward, forward)
    diverging = _diverging(search, at, flat) & ~_has_settled(search, rows, at, ahead)
    return evidence, np.where(diverging, directions, 0.0), at.undetermined


def _locate(search: Search, rows: Array) -> _Position:
    model, best = search.model, search.best.take(rows)
    bounded = np.array([p.domain.folded and p.domain.ends == 2 for p in model.parameters])
    cov = _scaled_covariance(search, best.information)
    undetermined = diagonal(cov) > UNDETERMINED_ERROR**2
    moves = best.points - search.start_points[rows]
    displacement = np.nan_to_num(moves / start_scales(search, rows)) * ~bounded
    near_float_limit = np.abs(best.points * model.unitless).max(axis=1) > LARGEST_LOG_OF_SQUARABLE

    distance = np.abs(displacement)
    score = np.where(model.unitless, distance, np.minimum(distance / _UNIT_DISCOUNT, 1))
    # Near the floating-point limit the Hessian overflows, so it cannot show which one diverges.
    score += _UNDETERMINED_PRIORITY * (undetermined & ~bounded & ~near_float_limit[:, None])
    profiled = np.arange(len(model.names)) == score.argmax(axis=1)[:, None]
    return _Position(
        best, displacement, cov, undetermined, undetermined & bounded, profiled, near_float_limit
    )


def start_scales(search: Search, rows: Array) -> Array:
    """The `step_scales` at the start, where a coordinate with a unit still has the data's scale."""
    hessian = search.objective.derivatives(search.start_points[rows], rows)[2]
    return step_scales(search.objective, hessian)


def is_far_from_start(search: Search, point: Array) -> bool:
    """Whether a parameter on a log scale is orders of magnitude from a single fit's start."""
    on_log_scale = search.model.unitless & ~search.model.folded
    return bool((np.abs(point - search.start_points[0])[on_log_scale] > _FAR).any())


def _scaled_covariance(search: Search, information: Array) -> Array:
    curvature, axes = principal_curvatures(information, step_scales(search.objective, information))
    return np.asarray(axes / np.maximum(curvature, _LEAST_CURVATURE)[:, None, :] @ axes.mT)


def _follow_ridge(search: Search, rows: Array, profiled: Array) -> None:
    """Move along a curved ridge, where Newton's steps are short, for as long as that gains.

    This is continuation with a secant predictor: extrapolate the last move, then return to the
    ridge by maximising with the profiled coordinate held.
    """
    active, previous = np.arange(len(rows)), search.start_points[rows]
    for length in _THOROUGH_STEPS if search.thorough else _REFIT_STEPS:
        which, held = rows[active], profiled[active]
        here = search.best.take(which)
        secant = here.points - previous[active]
        moved = np.maximum(np.abs(secant[held]), _LEAST_MOVE)[:, None]
        # A folded coordinate turns back at its ends, so extrapolating it means nothing.
        move = np.where(search.model.folded & ~held, 0, length * secant / moved)
        on_ridge = profile(search, which, here.points + move, held)
        freed = maximise(search.objective, on_ridge.points, which, None, _ITERATIONS_PER_STEP)
        search.keep_best(which, freed)
        previous[active] = here.points
        active = active[(freed.values > here.values + SAME_VALUE) & ~search.best.peak[which]]
        if len(active) == 0:
            break
    # Just off a curved ridge the Hessian resembles a maximum's, so evaluate it on the ridge.
    search.refine(rows, _REFINING_ITERATIONS)


def _profile_both_sides(
    search: Search, rows: Array, at: _Position, forward: Array
) -> tuple[Optima, Array]:
    """The profile one step ahead, and its lower value of two: at the start and two steps before."""
    step = np.where(at.profiled, forward * step_scales(search.objective, at.best.information), 0.0)
    starts = search.start_points[rows]
    points = np.vstack([at.best.points + step, starts, starts - 2 * step])
    found = profile(search, np.tile(rows, 3), points, np.tile(at.profiled, (3, 1)))
    ahead, at_start, before_start = map(found.take, np.split(np.arange(len(points)), 3))
    return ahead, np.minimum(at_start.values, before_start.values)


def _profile_wide_maxima(
    search: Search, rows: Array, at: _Position, forward: Array, ahead: Optima, behind: Array
) -> None:
    """Profile very wide local maxima in units of their own width, into `ahead` and `behind`."""
    variance, fall = diagonal(at.cov)[at.profiled], at.best.values - ahead.values
    wide = at.best.peak & ahead.peak & (variance > UNDETERMINED_ERROR**2)
    index = np.flatnonzero(wide & (fall > PREDICTED_SHARE / (2 * variance)))
    if len(index) == 0:
        return
    held, best = at.profiled[index], at.best.take(index)
    # The others follow the profiled coordinate by their regression on it.
    moves = at.cov[index][held] * (_WIDTH_SHARE / np.sqrt(variance[index]))[:, None]
    moves *= forward[index][held][:, None] * step_scales(search.objective, best.information)
    room = (LARGEST_TRUSTED_LOG - np.abs(best.points)) / 2
    excess = np.where(search.model.unitless, np.abs(moves / room), 0).max(axis=1, keepdims=True)
    moves /= np.maximum(excess, 1)
    further, back = (profile(search, rows[index], best.points + m, held) for m in (moves, -moves))
    ahead.put(index[further.peak], further.take(further.peak))
    behind[index] = np.minimum(behind[index], np.where(back.peak, back.values, np.inf))


def _flat_in_bounded_parameter(search: Search, rows: Array, at: _Position) -> Array:
    """Whether the profile of the undetermined bounded parameters is flat, as far as their ends."""
    flat = np.array(at.undetermined_bounded.any(axis=1))
    index = np.flatnonzero(flat)
    if len(index):
        held, best = at.undetermined_bounded[index], at.best.take(index)
        for move in (-_BOUNDED_MOVE, _BOUNDED_MOVE):
            starts = np.where(held, _moved_within_range(search, best.points, move), best.points)
            moved = profile(search, rows[index], starts, held)
            flat[index] &= np.abs(moved.values - best.values) < _BOUNDED_CHANGE
    return flat


def _moved_within_range(search: Search, points: Array, share: float) -> Array:
    """Each bounded parameter moved by a share of its range, or to its end if that comes first."""
    model = search.model
    ranges = np.array([p.domain.upper - p.domain.lower for p in model.parameters])
    return model.encode(model.decode(points) + share * ranges)


def _has_settled(search: Search, rows: Array, at: _Position, ahead: Optima) -> Array:
    """The coordinates that have left the start, but all but stop along the ridge."""
    step, whole = (at.best.points - other for other in (ahead.points, search.start_points[rows]))
    still = np.abs(step) < _SETTLED_SHARE * np.abs(whole)
    near = np.abs(at.displacement) < _MOVED_WITH_UNIT
    return np.asarray(still & near & ~at.profiled & ahead.peak[:, None])


def _diverging(search: Search, at: _Position, flat: Array) -> Array:
    """The profiled coordinate, and those that have moved along with it."""
    distance = np.abs(at.displacement)
    along = np.where(flat[:, None], at.undetermined & (distance != 0), distance > _MOVED)
    far_with_unit = ~search.model.unitless & (distance > _MOVED_WITH_UNIT)
    return np.asarray(at.profiled | along | far_with_unit)
