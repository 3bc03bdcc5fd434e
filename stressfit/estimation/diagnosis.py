"""Decide what the highest point of a search is: a peak, an edge, a ridge or a slope without end."""

import numpy as np
from attrs import frozen

from stressfit.estimation.estimator import (
    BOUNDARY,
    CONVERGED,
    NO_MAXIMUM,
    NOT_CONVERGED,
    NOT_IDENTIFIED,
    Estimates,
)
from stressfit.estimation.identification import redundant
from stressfit.estimation.search import Search
from stressfit.numerics.arrays import Array
from stressfit.numerics.linalg import covariance, diagonal
from stressfit.numerics.newton import Climbs, climb, units

# Heights closer than this are the same, as far as any inference could tell.
LEVEL = 1e-6
# A standard error this large, on a log scale, means that the criterion does not see the parameter.
_LOOSE = 100.0


@frozen(eq=False)
class Diagnosis:
    """The estimates, with `culprits` (rows, p): 0, or the way in which a coordinate runs."""

    estimates: Estimates
    culprits: Array


def diagnose(search: Search) -> Diagnosis:
    """Classify each row of a search, following any ridge to see whether it ends."""
    model, best = search.model, search.best
    if search.careful:
        # One more look gives the curvature at the peak itself, and tells a peak from a ridge.
        best.put(search.rows, climb(search.objective, best.points, search.rows, gain=1e-9))
    status = np.full(len(search.rows), CONVERGED, dtype=object)
    culprits = np.zeros(best.points.shape)
    edge = np.zeros(best.points.shape, dtype=bool)
    cov = covariance(best.information, edge)
    doubtful = search.rows[~(best.peak & (diagonal(cov)[:, model.unitless] < 1e6).all(axis=1))]
    if not search.settled.all() and (tied := redundant(model)).any():
        status[:], culprits[:] = NOT_IDENTIFIED, tied
    elif len(doubtful):
        status[doubtful], culprits[doubtful] = _explain(search, doubtful)
        edge[status == BOUNDARY] = culprits[status == BOUNDARY] != 0
    usable = (status == CONVERGED) | (status == BOUNDARY)
    if model.folded.any():
        edge |= _snap_to_edges(search, usable)
    if len(doubtful) or edge.any():
        cov = covariance(best.information, edge)
    status[usable & edge.any(axis=1)] = BOUNDARY
    cov[~usable] = np.nan
    return Diagnosis(Estimates(best.points, status, cov, edge), culprits)


def _snap_to_edges(search: Search, usable: Array) -> Array:
    """Move a coordinate onto a closed end if it is beside it and no better off."""
    best = search.best
    edge = np.zeros(best.points.shape, dtype=bool)
    for j in np.flatnonzero(search.model.folded):
        domain = search.model.parameters[j].domain
        values = domain.decode(best.points[:, j])
        ends = domain.nearest_end(values)
        rows = np.flatnonzero(usable & (np.abs(values - ends) < 1e-5))
        snapped = best.points[rows]
        snapped[:, j] = domain.encode(ends[rows])
        level = search.objective.value(snapped, rows) > best.values[rows] - LEVEL
        best.points[rows[level]], edge[rows[level], j] = snapped[level], True
    return edge


def _looseness(search: Search, climbs: Climbs) -> Array:
    """Standard errors in natural steps, very large rather than undefined along flat directions."""
    unit = units(search.objective, climbs.information)
    scaled = np.nan_to_num(
        climbs.information * unit[:, :, None] * unit[:, None, :], posinf=0, neginf=0
    )
    curvature, axes = np.linalg.eigh(scaled)
    return np.asarray(np.sqrt((axes**2 / np.maximum(curvature, 1e-10)[:, None, :]).sum(axis=2)))


def _held_climb(search: Search, rows: Array, starts: Array, held: Array) -> Climbs:
    return climb(search.objective, starts, rows, held, 100 if search.careful else 30)


def _follow(search: Search, rows: Array, lead: Array) -> Array:
    """Stride on along a ridge that Newton's steps only creep along. Says where it still rises."""
    rising = np.zeros(len(rows), dtype=bool)
    active, behind = np.arange(len(rows)), search.origin[rows]
    for stride in (0.5, 1, 2, 4, 8, 16) if search.careful else (1, 4):
        here = search.best.take(rows[active])
        travel = here.points - behind[active]
        length = np.maximum(np.abs(travel[lead[active]]), 1e-3)[:, None]
        starts = here.points + stride * np.where(
            search.model.folded & ~lead[active], 0, travel / length
        )
        ahead = _held_climb(search, rows[active], starts, lead[active])
        released = climb(search.objective, ahead.points, rows[active], iterations=30)
        search.offer(rows[active], released)
        gained = released.values > here.values + LEVEL
        rising[active] = gained | (rising[active] & ~ahead.peak)
        behind[active] = here.points
        active = active[gained & ~search.best.peak[rows[active]]]
        if len(active) == 0:
            break
    return rising


def _explain(search: Search, rows: Array) -> tuple[Array, Array]:
    """The status and culprits of rows whose best point is not a sharp peak."""
    model, count = search.model, len(rows)
    open_ended = np.array([not (p.domain.folded and p.domain.ends == 2) for p in model.parameters])

    def survey() -> tuple[Climbs, Array, Array, Array]:
        best = search.best.take(rows)
        travel = (best.points - search.origin[rows]) * open_ended
        travel /= np.where(model.unitless, 1, units(search.objective, best.information))
        loose = _looseness(search, best) > _LOOSE
        score = np.nan_to_num(np.abs(travel)) * np.where(model.unitless, 1, 1e-3) + 1e3 * (
            loose & open_ended
        )
        return best, travel, loose, np.arange(len(model.names)) == score.argmax(axis=1)[:, None]

    rising = _follow(search, rows, survey()[3])
    best, travel, loose, lead = survey()
    heading = np.where(travel >= 0, 1.0, -1.0)
    # Hold the leading coordinate a step ahead, and back past where the search began.
    step = np.where(lead, heading * units(search.objective, best.information), 0.0)
    ahead, back, beyond = (
        _held_climb(search, rows, starts, lead)
        for starts in (best.points + step, search.origin[rows], search.origin[rows] - 2 * step)
    )
    falls_ahead = ahead.values < best.values - 10 * LEVEL
    falls_back = np.minimum(back.values, beyond.values) < best.values - LEVEL
    level = loose.any(axis=1) & ~rising
    far = np.abs(travel).max(axis=1) > 4
    endless = (level & ~(falls_ahead & falls_back & ahead.peak)) | (
        far & ~(falls_ahead & ahead.peak)
    )
    heading[level & falls_ahead & ~falls_back] *= -1

    status = np.full(count, NOT_CONVERGED, dtype=object)
    status[endless] = NO_MAXIMUM
    status[level & ~falls_ahead & ~falls_back] = NOT_IDENTIFIED
    status[best.peak & (~loose.any(axis=1) | (falls_ahead & falls_back & ahead.peak))] = CONVERGED
    status[best.values == -np.inf] = NOT_CONVERGED
    distance = np.abs(travel) * model.unitless
    moving = loose | (~level[:, None] & (distance > 0.2 * distance.max(axis=1, keepdims=True)))
    moving = np.where((status == NO_MAXIMUM)[:, None], (moving & open_ended) | lead, loose)
    culprits = np.where(moving & (status != CONVERGED)[:, None], heading, 0.0)
    status[_is_open_edge(search, rows, culprits, level & (status == NO_MAXIMUM))] = BOUNDARY
    return status, culprits


def _is_open_edge(search: Search, rows: Array, culprits: Array, possible: Array) -> Array:
    """Whether each parameter that runs does so alone, to a finite end, while the rest settle."""
    possible = possible.copy()
    best = search.best.take(rows)
    for j, parameter in enumerate(search.model.parameters):
        domain = parameter.domain
        running = np.flatnonzero(possible & (culprits[:, j] != 0))
        further = best.points[running]
        further[:, j] += 3 * culprits[running, j]
        finite = np.isfinite(np.where(culprits[running, j] > 0, domain.upper, domain.lower))
        level = search.objective.value(further, rows[running]) > best.values[running] - LEVEL
        possible[running] = finite & level & (not domain.folded)
    chosen = np.flatnonzero(possible)
    if len(chosen):
        rest = _held_climb(search, rows[chosen], best.points[chosen], culprits[chosen] != 0)
        search.best.put(rows[chosen[rest.peak]], rest.take(rest.peak))
        possible[chosen] = rest.peak
    return possible
