"""Probe for maxima on an edge of the parameter space."""

import numpy as np

from stressfit.estimation.diagnosis.profiles import profile
from stressfit.estimation.search import SAME_VALUE, Search
from stressfit.numerics.arrays import Array

# A parameter this close to a closed end is tried at the end. Newton's method converges closer.
_BESIDE_END = 1e-5
# A move this long on a log scale, 20 times closer to an open end, shows whether the objective has
# reached its limit there.
_TOWARDS_END = 3
# A plateau towards the opposite end is level too, but these longer moves leave it, and lose this.
_OFF_PLATEAU, _CLEAR_LOSS = (10, 20), 0.01


def snap_to_closed_edges(search: Search, candidates: Array) -> Array:
    """Move each coordinate onto a closed end if it is beside it and that loses nothing.

    `candidates` marks the rows to try. Returns the coordinates (rows, p) that are now on an end.
    """
    best = search.best
    edge = np.zeros(best.points.shape, dtype=bool)
    for j in np.flatnonzero(search.model.folded):
        domain = search.model.parameters[j].domain
        values = domain.decode(best.points[:, j])
        ends = domain.nearest_end(values)
        rows = np.flatnonzero(candidates & (np.abs(values - ends) < _BESIDE_END))
        snapped = best.points[rows]
        snapped[:, j] = domain.encode(ends[rows])
        as_high = search.objective.value(snapped, rows) > best.values[rows] - SAME_VALUE
        best.points[rows[as_high]], edge[rows[as_high], j] = snapped[as_high], True
    return edge


def reach_open_edges(search: Search, rows: Array, diverging: Array) -> Array:
    """Whether each row's `diverging` coordinates tend to finite ends, at a maximum of the others.

    Each must be able to go on alone without changing the objective. Where all can, the maximum of
    the others becomes the best point.
    """
    best, on_edge = search.best.take(rows), np.ones(len(rows), dtype=bool)
    for j, parameter in enumerate(search.model.parameters):
        domain = parameter.domain
        index = np.flatnonzero(on_edge & (diverging[:, j] != 0))
        direction, further = diverging[index, j], best.points[index]
        further[:, j] += _TOWARDS_END * direction
        finite_end = np.isfinite(np.where(direction > 0, domain.upper, domain.lower))
        change = search.objective.value(further, rows[index]) - best.values[index]
        on_edge[index] = finite_end & (np.abs(change) < SAME_VALUE) & (not domain.folded)
        for distance in _OFF_PLATEAU:
            further[:, j] = best.points[index, j] + distance * direction
            change = search.objective.value(further, rows[index]) - best.values[index]
            on_edge[index] &= ~(np.isfinite(change) & (change < -_CLEAR_LOSS))
    index = np.flatnonzero(on_edge)
    if len(index):
        others = profile(search, rows[index], best.points[index], diverging[index] != 0)
        search.best.put(rows[index[others.peak]], others.take(others.peak))
        on_edge[index] = others.peak
    return on_edge
