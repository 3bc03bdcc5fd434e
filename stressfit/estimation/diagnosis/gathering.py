"""Decide what the highest point of a search is: a peak, an edge, a ridge or a slope without end."""

import numpy as np
from attrs import frozen

from stressfit.estimation.diagnosis.derivative_free import maximise_without_derivatives
from stressfit.estimation.diagnosis.identification import redundant
from stressfit.estimation.diagnosis.ridges import (
    SAME_VALUE,
    UNDETERMINED_ERROR,
    explain,
    unconfirmed,
)
from stressfit.estimation.estimator import (
    BOUNDARY,
    CONVERGED,
    NO_MAXIMUM,
    NOT_CONVERGED,
    NOT_IDENTIFIED,
    Estimates,
)
from stressfit.estimation.search import Search
from stressfit.numerics.arrays import Array
from stressfit.numerics.linalg import covariance, diagonal


@frozen(eq=False)
class Diagnosis:
    """The estimates, with `culprits` (rows, p): 0, or the way in which a coordinate runs."""

    estimates: Estimates
    implicated: Array


def diagnose(search: Search) -> Diagnosis:
    """Classify each row of a search, following any ridge to see whether it ends."""
    for _ in range(3):
        found = _classify(search)
        estimates = found.estimates
        if not search.thorough or not estimates.usable[0]:
            return found
        implicated = unconfirmed(search, estimates.cov[0])
        if not implicated.any():
            return found
    estimates.status[0], estimates.cov[0], estimates.edge[0] = NO_MAXIMUM, np.nan, False
    return Diagnosis(estimates, implicated[None])


def _classify(search: Search) -> Diagnosis:
    model, best = search.model, search.best
    # Another look gives the curvature at the peak itself; a narrow ridge needs two.
    for _ in range(2 - search.first_maximum_suffices.all() if search.thorough else 0):
        search.refine(search.rows, iterations=150)
    status = np.full(len(search.rows), CONVERGED, dtype=object)
    implicated = np.zeros(best.points.shape)
    edge = np.zeros(best.points.shape, dtype=bool)
    cov = covariance(best.information, edge)
    doubtful = search.rows[
        ~(best.peak & (diagonal(cov)[:, model.unitless] < UNDETERMINED_ERROR**2).all(axis=1))
    ]
    if not search.first_maximum_suffices.all() and (tied := redundant(model)).any():
        status[:], implicated[:] = NOT_IDENTIFIED, tied
    elif len(doubtful):
        status[doubtful], implicated[doubtful] = explain(search, doubtful)
        if search.thorough and maximise_without_derivatives(search, status[0]):
            status[0] = NOT_CONVERGED
        edge[status == BOUNDARY] = implicated[status == BOUNDARY] != 0
    usable = (status == CONVERGED) | (status == BOUNDARY)
    if model.folded.any():
        edge |= _snap_to_edges(search, usable)
    if len(doubtful) or edge.any():
        cov = covariance(best.information, edge)
    status[usable & edge.any(axis=1)] = BOUNDARY
    cov[~usable] = np.nan
    return Diagnosis(Estimates(best.points, status, cov, edge), implicated)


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
        level = search.objective.value(snapped, rows) > best.values[rows] - SAME_VALUE
        best.points[rows[level]], edge[rows[level], j] = snapped[level], True
    return edge
