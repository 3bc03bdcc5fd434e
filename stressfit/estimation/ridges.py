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
LEVEL = 1e-6
# A standard error this large, on a log scale, means that the criterion does not see the parameter.
LOOSE = 100.0
# Beyond this, on a log scale, a parameter's square is no longer a floating-point number.
WALL = 350.0


@frozen(eq=False)
class _Survey:
    """The best points, how far each coordinate came, which are loose, and which one leads."""

    best: Optima
    travel: Array
    loose: Array
    lead: Array
    walled: Array
    # A loose parameter with two closed ends that rests between them.
    adrift: Array


def _survey(search: Search, rows: Array) -> _Survey:
    model, best = search.model, search.best.take(rows)
    bounded = np.array([p.domain.folded and p.domain.ends == 2 for p in model.parameters])
    unit = step_scales(search.objective, best.information)
    scaled = best.information * unit[:, :, None] * unit[:, None, :]
    curvature, axes = np.linalg.eigh(np.nan_to_num(scaled, posinf=0, neginf=0))
    loose = (axes**2 / np.maximum(curvature, 1e-10)[:, None, :]).sum(axis=2) > LOOSE**2
    # A coordinate with a unit is measured on the scale at the start, which is still the data's.
    unit = step_scales(search.objective, search.objective.derivatives(search.origin[rows], rows)[2])
    travel = np.nan_to_num((best.points - search.origin[rows]) / unit) * ~bounded
    # Against the wall the curvature overflows, and says nothing of who is running.
    walled = np.abs(best.points * model.unitless).max(axis=1) > WALL
    score = np.where(model.unitless, np.abs(travel), np.minimum(np.abs(travel) / 1e3, 1))
    score += 1e3 * (loose & ~bounded & ~walled[:, None])
    lead = np.arange(len(model.names)) == score.argmax(axis=1)[:, None]
    return _Survey(
        best, travel, loose, lead, walled, loose & bounded & (np.abs(np.sin(best.points / 2)) > 0.1)
    )


def _held_climb(search: Search, rows: Array, starts: Array, held: Array) -> Optima:
    return maximise(search.objective, starts, rows, held, 100 if search.careful else 30)


def _follow(search: Search, rows: Array, lead: Array) -> None:
    """Stride on along a curved ridge, which Newton's steps only creep along."""
    active, behind = np.arange(len(rows)), search.origin[rows]
    for stride in (0.5, 1, 2, 4, 8, 16) if search.careful else (1, 4):
        here = search.best.take(rows[active])
        travel = here.points - behind[active]
        length = np.maximum(np.abs(travel[lead[active]]), 1e-3)[:, None]
        move = np.where(search.model.folded & ~lead[active], 0, stride * travel / length)
        ahead = _held_climb(search, rows[active], here.points + move, lead[active])
        released = maximise(search.objective, ahead.points, rows[active], iterations=30)
        search.offer(rows[active], released)
        behind[active] = here.points
        active = active[(released.values > here.values + LEVEL) & ~search.best.peak[rows[active]]]
        if len(active) == 0:
            break
    # Just off a curved ridge the curvature mimics a peak's, so measure it again on the ridge.
    search.polish(rows, iterations=5)


def explain(search: Search, rows: Array) -> tuple[Array, Array]:
    """Each row's status, and for each coordinate 0 or the direction in which it is at fault."""
    _follow(search, rows, _survey(search, rows).lead)
    survey = _survey(search, rows)
    best, travel, loose, lead = survey.best, survey.travel, survey.loose, survey.lead
    heading = np.where(travel >= 0, 1.0, -1.0)
    # Hold the leading coordinate a step ahead, and back past where the search began.
    step = np.where(lead, heading * step_scales(search.objective, best.information), 0.0)
    ahead, back, beyond = (
        _held_climb(search, rows, starts, lead)
        for starts in (best.points + step, search.origin[rows], search.origin[rows] - 2 * step)
    )
    falls_ahead = ahead.values < best.values - 10 * LEVEL
    falls_back = np.minimum(back.values, beyond.values) < best.values - LEVEL
    level = loose.any(axis=1) & (ahead.values < best.values + 1e-3) & ~survey.walled
    enclosed = falls_ahead & falls_back & ahead.peak
    far = np.abs(travel * search.model.unitless).max(axis=1) > 4

    status = np.full(len(rows), NOT_CONVERGED, dtype=object)
    status[(level | far | survey.walled) & ~enclosed] = NO_MAXIMUM
    status[level & ~falls_ahead & ~falls_back] = NOT_IDENTIFIED
    status[best.peak & (~loose.any(axis=1) | enclosed)] = CONVERGED
    status[_drifts_freely(search, rows, survey)] = NOT_IDENTIFIED
    status[best.values == -np.inf] = NOT_CONVERGED

    heading[level & falls_ahead & ~falls_back] *= -1
    running = lead | np.where(level[:, None], loose & (travel != 0), np.abs(travel) > 2)
    running |= ~search.model.unitless & (np.abs(travel) > LOOSE)
    moving = np.where((status == NO_MAXIMUM)[:, None], running, loose)
    culprits = np.where(moving & (status != CONVERGED)[:, None], heading, 0.0)
    status[_is_open_edge(search, rows, culprits, level & (status == NO_MAXIMUM))] = BOUNDARY
    return status, culprits


def unconfirmed(search: Search, cov: Array) -> Array:
    """For a single fit, the directions in which its peak does not in fact fall away; else zeros.

    On a sharply bending ridge, rounding in the derivatives can mimic a peak. So each weakly
    determined coordinate is moved both ways, and only the values are believed.
    """
    errors, unitless = np.sqrt(np.diagonal(cov)), search.model.unitless
    # A coordinate with a unit has no natural size by which to call it weak, so it is always tried.
    least = np.where(unitless, 0.5, 100 * np.spacing(np.abs(search.best.points[0])))
    measurable = np.spacing(abs(search.best.values[0])) < LEVEL
    weak = np.flatnonzero(~search.model.folded & (errors > least) & measurable)
    # Formulas lose their digits next to the end of the floats, so no peak there is believed.
    point = search.best.points[0] * unitless
    culprits = np.sign(point) * (np.abs(point) > 650)
    if len(weak) == 0 or culprits.any():
        return np.asarray(culprits)
    shares = np.minimum(0.1, 1 / np.where(unitless, errors, 1))
    moves = (cov / errors[:, None] * shares[:, None])[weak]
    moves, held = np.vstack([moves, -moves]), np.tile(np.eye(len(errors), dtype=bool)[weak], (2, 1))
    probes = _held_climb(search, np.zeros(len(moves), dtype=int), search.best.points + moves, held)
    search.best.values[:] = search.objective.value(search.best.points, search.rows)
    # Where the formulas give out so near the peak, it is their end and not the likelihood's.
    outward = np.vecdot(moves * held, search.best.points - search.origin) > 0
    heights = np.where((probes.values == -np.inf) & outward, np.inf, probes.values)
    highest = int(np.argmax(heights))
    if heights[highest] > search.best.values[0] - LEVEL:
        shift = (probes.points[highest] - search.best.points[0]) / errors
        culprits = np.sign(shift) * (np.abs(shift) > 0.3 * np.abs(shift[held[highest]]))
        search.try_from(search.rows, probes.points[np.argmax(probes.values), None])
    return np.asarray(culprits)


def _drifts_freely(search: Search, rows: Array, survey: _Survey) -> Array:
    """Whether a bounded parameter can move both ways at no cost, the others making up for it."""
    free = np.array(survey.adrift.any(axis=1))
    index = np.flatnonzero(free)
    for shift in (-0.05, 0.05) if len(index) else ():
        held = survey.adrift[index]
        moved = _held_climb(search, rows[index], survey.best.points[index] + shift * held, held)
        free[index] &= np.abs(moved.values - survey.best.values[index]) < LEVEL / 10
    return free


def _is_open_edge(search: Search, rows: Array, culprits: Array, possible: Array) -> Array:
    """Whether each parameter that runs does so alone, to a finite end, while the rest settle."""
    best = search.best.take(rows)
    for j, parameter in enumerate(search.model.parameters):
        domain = parameter.domain
        running = np.flatnonzero(possible & (culprits[:, j] != 0))
        further = best.points[running]
        further[:, j] += 3 * culprits[running, j]
        finite = np.isfinite(np.where(culprits[running, j] > 0, domain.upper, domain.lower))
        change = search.objective.value(further, rows[running]) - best.values[running]
        possible[running] = finite & (np.abs(change) < LEVEL) & (not domain.folded)
    chosen = np.flatnonzero(possible)
    if len(chosen):
        rest = _held_climb(search, rows[chosen], best.points[chosen], culprits[chosen] != 0)
        search.best.put(rows[chosen[rest.peak]], rest.take(rest.peak))
        possible[chosen] = rest.peak
    return possible
