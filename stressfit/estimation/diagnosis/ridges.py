"""Explore around a best point that is not a sharp peak, to find out what it is instead."""

import numpy as np
from attrs import frozen

from stressfit.estimation.estimator import (
    BOUNDARY,
    CONVERGED,
    NO_MAXIMUM,
    NOT_CONVERGED,
    NOT_IDENTIFIED,
)
from stressfit.estimation.search import Search
from stressfit.numerics.arrays import Array
from stressfit.numerics.newton import Optima, maximise, step_scales

# Heights closer than this are the same, as far as any inference could tell.
SAME_VALUE = 1e-6
# A standard error this large, on a log scale, means that the criterion does not see the parameter.
UNDETERMINED_ERROR = 100.0
# Beyond this, on a log scale, a parameter's square is no longer a floating-point number.
LARGEST_LOG_OF_SQUARABLE = 350.0


@frozen(eq=False)
class _Survey:
    """The best points, how far each coordinate came, which are loose, and which one leads."""

    best: Optima
    displacement: Array
    undetermined: Array
    profiled: Array
    near_float_limit: Array
    # A loose parameter with two closed ends that rests between them.
    undetermined_bounded: Array


def _survey(search: Search, rows: Array) -> _Survey:
    model, best = search.model, search.best.take(rows)
    bounded = np.array([p.domain.folded and p.domain.ends == 2 for p in model.parameters])
    unit = step_scales(search.objective, best.information)
    scaled = best.information * unit[:, :, None] * unit[:, None, :]
    curvature, axes = np.linalg.eigh(np.nan_to_num(scaled, posinf=0, neginf=0))
    undetermined = (axes**2 / np.maximum(curvature, 1e-10)[:, None, :]).sum(
        axis=2
    ) > UNDETERMINED_ERROR**2
    # A coordinate with a unit is measured on the scale at the start, which is still the data's.
    unit = step_scales(
        search.objective, search.objective.derivatives(search.start_points[rows], rows)[2]
    )
    displacement = np.nan_to_num((best.points - search.start_points[rows]) / unit) * ~bounded
    # Against the wall the curvature overflows, and says nothing of who is running.
    near_float_limit = np.abs(best.points * model.unitless).max(axis=1) > LARGEST_LOG_OF_SQUARABLE
    score = np.where(
        model.unitless, np.abs(displacement), np.minimum(np.abs(displacement) / 1e3, 1)
    )
    score += 1e3 * (undetermined & ~bounded & ~near_float_limit[:, None])
    profiled = np.arange(len(model.names)) == score.argmax(axis=1)[:, None]
    return _Survey(
        best,
        displacement,
        undetermined,
        profiled,
        near_float_limit,
        undetermined & bounded & (np.abs(np.sin(best.points / 2)) > 0.1),
    )


def _profile(search: Search, rows: Array, starts: Array, held: Array) -> Optima:
    return maximise(search.objective, starts, rows, held, 100 if search.thorough else 30)


def _follow_ridge(search: Search, rows: Array, profiled: Array) -> None:
    """Stride on along a curved ridge, which Newton's steps only creep along."""
    active, behind = np.arange(len(rows)), search.start_points[rows]
    for stride in (0.5, 1, 2, 4, 8, 16) if search.thorough else (1, 4):
        here = search.best.take(rows[active])
        displacement = here.points - behind[active]
        length = np.maximum(np.abs(displacement[profiled[active]]), 1e-3)[:, None]
        move = np.where(search.model.folded & ~profiled[active], 0, stride * displacement / length)
        ahead = _profile(search, rows[active], here.points + move, profiled[active])
        released = maximise(search.objective, ahead.points, rows[active], iterations=30)
        search.keep_best(rows[active], released)
        behind[active] = here.points
        active = active[
            (released.values > here.values + SAME_VALUE) & ~search.best.peak[rows[active]]
        ]
        if len(active) == 0:
            break
    # Just off a curved ridge the curvature mimics a peak's, so measure it again on the ridge.
    search.refine(rows, iterations=5)


def explain(search: Search, rows: Array) -> tuple[Array, Array]:
    """Each row's status, and for each coordinate 0 or the direction in which it is at fault."""
    _follow_ridge(search, rows, _survey(search, rows).profiled)
    survey = _survey(search, rows)
    best, displacement, undetermined, profiled = (
        survey.best,
        survey.displacement,
        survey.undetermined,
        survey.profiled,
    )
    direction = np.where(displacement >= 0, 1.0, -1.0)
    # Hold the leading coordinate a step ahead, and back past where the search began.
    step = np.where(profiled, direction * step_scales(search.objective, best.information), 0.0)
    ahead, back, beyond = (
        _profile(search, rows, starts, profiled)
        for starts in (
            best.points + step,
            search.start_points[rows],
            search.start_points[rows] - 2 * step,
        )
    )
    falls_ahead = ahead.values < best.values - 10 * SAME_VALUE
    falls_back = np.minimum(back.values, beyond.values) < best.values - SAME_VALUE
    level = (
        undetermined.any(axis=1) & (ahead.values < best.values + 1e-3) & ~survey.near_float_limit
    )
    bracketed = falls_ahead & falls_back & ahead.peak
    far = np.abs(displacement * search.model.unitless).max(axis=1) > 4

    status = np.full(len(rows), NOT_CONVERGED, dtype=object)
    status[(level | far | survey.near_float_limit) & ~bracketed] = NO_MAXIMUM
    status[level & ~falls_ahead & ~falls_back] = NOT_IDENTIFIED
    status[best.peak & (~undetermined.any(axis=1) | bracketed)] = CONVERGED
    status[_flat_in_bounded_parameter(search, rows, survey)] = NOT_IDENTIFIED
    status[best.values == -np.inf] = NOT_CONVERGED

    direction[level & falls_ahead & ~falls_back] *= -1
    diverging = profiled | np.where(
        level[:, None], undetermined & (displacement != 0), np.abs(displacement) > 2
    )
    diverging |= ~search.model.unitless & (np.abs(displacement) > UNDETERMINED_ERROR)
    moving = np.where((status == NO_MAXIMUM)[:, None], diverging, undetermined)
    implicated = np.where(moving & (status != CONVERGED)[:, None], direction, 0.0)
    status[_is_open_edge(search, rows, implicated, level & (status == NO_MAXIMUM))] = BOUNDARY
    return status, implicated


def unconfirmed(search: Search, cov: Array) -> Array:
    """For a single fit, the directions in which its peak does not in fact fall away; else zeros.

    On a sharply bending ridge, rounding in the derivatives can mimic a peak. So each weakly
    determined coordinate is moved both ways, and only the values are believed.
    """
    errors, unitless = np.sqrt(np.diagonal(cov)), search.model.unitless
    # A coordinate with a unit has no natural size by which to call it weak, so it is always tried.
    least = np.where(unitless, 0.5, 100 * np.spacing(np.abs(search.best.points[0])))
    measurable = np.spacing(abs(search.best.values[0])) < SAME_VALUE
    weak = np.flatnonzero(~search.model.folded & (errors > least) & measurable)
    # Formulas lose their digits next to the end of the floats, so no peak there is believed.
    point = search.best.points[0] * unitless
    implicated = np.sign(point) * (np.abs(point) > 650)
    if len(weak) == 0 or implicated.any():
        return np.asarray(implicated)
    shares = np.minimum(0.1, 1 / np.where(unitless, errors, 1))
    moves = (cov / errors[:, None] * shares[:, None])[weak]
    moves, held = np.vstack([moves, -moves]), np.tile(np.eye(len(errors), dtype=bool)[weak], (2, 1))
    probes = _profile(search, np.zeros(len(moves), dtype=int), search.best.points + moves, held)
    search.best.values[:] = search.objective.value(search.best.points, search.rows)
    # Where the formulas give out so near the peak, it is their end and not the likelihood's.
    outward = np.vecdot(moves * held, search.best.points - search.start_points) > 0
    profile_values = np.where((probes.values == -np.inf) & outward, np.inf, probes.values)
    highest = int(np.argmax(profile_values))
    if profile_values[highest] > search.best.values[0] - SAME_VALUE:
        shift = (probes.points[highest] - search.best.points[0]) / errors
        implicated = np.sign(shift) * (np.abs(shift) > 0.3 * np.abs(shift[held[highest]]))
        search.maximise_from(search.rows, probes.points[np.argmax(probes.values), None])
    return np.asarray(implicated)


def _flat_in_bounded_parameter(search: Search, rows: Array, survey: _Survey) -> Array:
    """Whether a bounded parameter can move both ways at no cost, the others making up for it."""
    free = np.array(survey.undetermined_bounded.any(axis=1))
    index = np.flatnonzero(free)
    for shift in (-0.05, 0.05) if len(index) else ():
        held = survey.undetermined_bounded[index]
        moved = _profile(search, rows[index], survey.best.points[index] + shift * held, held)
        free[index] &= np.abs(moved.values - survey.best.values[index]) < SAME_VALUE / 10
    return free


def _is_open_edge(search: Search, rows: Array, implicated: Array, possible: Array) -> Array:
    """Whether each parameter that runs does so alone, to a finite end, while the rest settle."""
    best = search.best.take(rows)
    for j, parameter in enumerate(search.model.parameters):
        domain = parameter.domain
        diverging = np.flatnonzero(possible & (implicated[:, j] != 0))
        further = best.points[diverging]
        further[:, j] += 3 * implicated[diverging, j]
        finite = np.isfinite(np.where(implicated[diverging, j] > 0, domain.upper, domain.lower))
        change = search.objective.value(further, rows[diverging]) - best.values[diverging]
        possible[diverging] = finite & (np.abs(change) < SAME_VALUE) & (not domain.folded)
    chosen = np.flatnonzero(possible)
    if len(chosen):
        rest = _profile(search, rows[chosen], best.points[chosen], implicated[chosen] != 0)
        search.best.put(rows[chosen[rest.peak]], rest.take(rest.peak))
        possible[chosen] = rest.peak
    return possible
