"""Run the probes that a best point calls for, and turn their evidence into estimates.

Probes cost far more than a plain fit. So each runs only where the evidence so far leaves its
question open, and a well determined local maximum needs none of the ridge probes.
"""

import numpy as np
from attrs import evolve, frozen

from stressfit.estimation.diagnosis import (
    confirmation,
    courses,
    derivative_free,
    edges,
    kinks,
    narrow,
    ridges,
    singularities,
    supports,
    valleys,
)
from stressfit.estimation.diagnosis.evidence import Evidence, record
from stressfit.estimation.diagnosis.identification import inert, redundant
from stressfit.estimation.diagnosis.status import decide_status, decide_statuses
from stressfit.estimation.estimator import (
    BOUNDARY,
    CONVERGED,
    NO_MAXIMUM,
    NOT_CONVERGED,
    NOT_IDENTIFIED,
    Estimates,
)
from stressfit.estimation.search import FEW_PARAMETERS, Search
from stressfit.estimation.spread import lacks_spread
from stressfit.estimation.support_search import SupportSearch
from stressfit.numerics.arrays import Array
from stressfit.numerics.linalg import covariance

# The search goes on from a point that refutes a maximum, and may then find a true one. After this
# many refutations in a row there is taken to be none.
_CONFIRMATION_ROUNDS = 3
# Newton iterations for a single fit's last refinement: as many as any maximisation gets.
_REFINING_ITERATIONS = 150

_MAXIMA = (CONVERGED, BOUNDARY)
_LOCAL_MAXIMUM = Evidence(local_maximum=True)


@frozen(eq=False)
class Diagnosis:
    """The estimates, the evidence for each one's status, and the parameters to name in a message.

    Where there is no maximum, `diverging` (rows, p) is +1 for a coordinate that grows, -1 for one
    that falls, and otherwise 0; `limits` (rows, p) has the limit of one that settles meanwhile, and
    otherwise NaN. Where the model is not identified, `unidentified` (rows, p) marks the coordinates
    concerned.
    """

    estimates: Estimates
    evidence: list[Evidence]
    diverging: Array
    limits: Array
    unidentified: Array


@frozen(eq=False)
class _Findings:
    """What the probes fill in: a Diagnosis's last four fields, and the coordinates on an edge."""

    evidence: list[Evidence]
    diverging: Array
    limits: Array
    unidentified: Array
    edge: Array


def diagnose(search: Search) -> Diagnosis:
    """Find out what each best point of a search is. The probes may improve the points."""
    diagnosis = _confirmed(search)
    cov = diagnosis.estimates.cov
    if _may_have_higher_limit(search, diagnosis) and valleys.find_higher_point(search, cov[0]):
        return _confirmed(search)
    return diagnosis


def _may_have_higher_limit(search: Search, diagnosis: Diagnosis) -> bool:
    """Whether it is a single fit's smooth peak, in too many parameters for restarts to cover.

    The profiles of a mixture or a moving support lead to singularities, which any peak beats.
    """
    if not search.thorough or search.model.most_parameters <= FEW_PARAMETERS or search.regular:
        return False
    smooth = diagnosis.estimates.status[0] in _MAXIMA and not diagnosis.evidence[0].kinked
    return smooth and not isinstance(search, SupportSearch)


def _confirmed(search: Search) -> Diagnosis:
    """The diagnosis, repeated for as long as a point nearby refutes an apparent maximum."""
    for _ in range(_CONFIRMATION_ROUNDS):
        findings, cov = _gather(search)
        if search.regular and search.regular.retreat():
            findings, cov = _gather(search)
        diagnosis, found = _conclude(search, findings, cov), findings.evidence[0]
        # A maximum at a kink, or on a gap's profile, has been confirmed from values already.
        if found.gaps_profiled or not search.thorough:
            return diagnosis
        if diagnosis.estimates.status[0] not in _MAXIMA or found.kinked:
            return diagnosis
        if found.held_narrow:
            return diagnosis
        rising = confirmation.rising_directions(search, cov[0])
        if not rising.any():
            return diagnosis
    findings.evidence[0] = evolve(findings.evidence[0], maximum_refuted=True)
    findings.diverging[0], findings.unidentified[0] = rising, rising != 0
    _probe_course(search, findings)
    if search.regular:
        _probe_singularities(search, findings)
        cov = covariance(search.best.information, findings.edge)
    return _conclude(search, findings, cov)


def _gather(search: Search) -> tuple[_Findings, Array]:
    """The findings of every probe but the confirmation, and the covariance given the edges."""
    model, best = search.model, search.best
    simple = search.first_maximum_suffices.all()
    if search.thorough and not (search.regular and singularities.hopeless(search)[0]):
        # The information so far is from just before the last step. On a narrow ridge it takes two
        # refinements to be that of the maximum itself.
        search.refine(search.rows, _REFINING_ITERATIONS)
        if not simple and best.peak[0]:
            search.refine(search.rows, _REFINING_ITERATIONS)
    shape = best.points.shape
    # This is the evidence of a well determined maximum. The probes replace it for any other row.
    evidence = [_LOCAL_MAXIMUM] * len(search.rows)
    limits, none = np.full(shape, np.nan), np.zeros(shape, bool)
    findings = _Findings(evidence, np.zeros(shape), limits, none, none.copy())

    cov = covariance(best.information)
    doubtful = search.rows[~(best.peak & search.errors_below(ridges.UNDETERMINED_ERROR, cov))]
    # Redundant parameters make the information singular, so a sharp maximum has none.
    if not simple and (involved := redundant(model)).any():
        evidence[:] = [Evidence(redundant_parameters=True)] * len(evidence)
        findings.unidentified[:] = involved
        return findings, cov
    settled, unscanned = supports.probe(search, evidence, findings.edge)
    if len(settled):
        doubtful = np.setdiff1d(doubtful, settled)
    if search.regular:
        doubtful = doubtful[~singularities.at_singularity(search)[doubtful]]
    kinked = unscanned[:0] if len(unscanned) == len(evidence) else kinks.find(search, doubtful)
    if len(unscanned):
        kinked = np.setdiff1d(kinked, unscanned)
    if len(kinked):
        doubtful = _probe_kinks(search, kinked, doubtful, findings)
    if search.regular:
        hopeless = doubtful[singularities.hopeless(search)[doubtful]]
        record(evidence, hopeless, local_maximum=np.zeros(len(hopeless), bool))
        doubtful = np.setdiff1d(doubtful, hopeless)
    if len(doubtful):
        _probe_ridges(search, doubtful, findings)
        if search.thorough:
            _probe_inert_parameters(search, findings)
            _probe_course(search, findings)
        _probe_open_edges(search, doubtful, findings)
        if search.thorough:
            _probe_without_derivatives(search, findings)
        supports.check_inside(search, evidence)
    if model.folded.any():
        _probe_closed_edges(search, findings)
    if search.regular:
        _probe_singularities(search, findings)
    if len(doubtful) or len(kinked) or findings.edge.any():
        cov = covariance(best.information, findings.edge)
        cov[supports.without_covariance(search)] = np.nan
    return findings, cov


def _probe_kinks(search: Search, kinked: Array, doubtful: Array, findings: _Findings) -> Array:
    """Look for maxima at the kinks, and return the rows that are still in doubt."""
    reached = kinks.reach_maxima(search, kinked)
    for row, found in zip(kinked, reached.tolist(), strict=True):
        findings.evidence[row] = Evidence(kinked=True, maximum_at_kink=found)
    return np.setdiff1d(np.union1d(doubtful, kinked), kinked[reached])


def _probe_ridges(search: Search, rows: Array, findings: _Findings) -> None:
    evidence, findings.diverging[rows], findings.unidentified[rows] = ridges.probe(search, rows)
    for row, found in zip(rows, evidence, strict=True):
        findings.evidence[row] = evolve(found, kinked=findings.evidence[row].kinked)


def _probe_inert_parameters(search: Search, findings: _Findings) -> None:
    """Where a single fit's information is singular, see whether a parameter changes nothing."""
    if findings.evidence[0].singular_information:
        found = inert(search, search.rows, ridges.start_scales(search, search.rows))
        if found.any():
            findings.evidence[0] = evolve(findings.evidence[0], inert_parameter=True)
            findings.unidentified[:] = found


def _probe_course(search: Search, findings: _Findings) -> None:
    """Where a single fit's ridge is flat, or its maximum is refuted, see where the ridge leads."""
    found = findings.evidence[0]
    if (found.flat_ridge or found.maximum_refuted) and decide_status(found) != NOT_IDENTIFIED:
        course = courses.follow(search, findings.diverging[0])
        findings.evidence[0] = evolve(
            found, ridge_continues=course.continues, level_ridge=course.level
        )
        findings.diverging[0], findings.limits[0] = course.diverging, course.limits


def _probe_open_edges(search: Search, rows: Array, findings: _Findings) -> None:
    """Where a flat ridge seems to have no maximum, see whether it ends at a finite edge."""
    evidence = [findings.evidence[row] for row in rows]
    rows = rows[[found.flat_ridge and decide_status(found) == NO_MAXIMUM for found in evidence]]
    if not len(rows):
        return
    # A population that narrows to a point is at no edge of its family.
    rows = rows[~lacks_spread(search.model, search.samples)[:, rows].any(axis=0)]
    on_edge = edges.reach_open_edges(search, rows, findings.diverging[rows])
    record(findings.evidence, rows, on_open_edge=on_edge)
    findings.edge[rows[on_edge]] = findings.diverging[rows[on_edge]] != 0


def _probe_without_derivatives(search: Search, findings: _Findings) -> None:
    """Where a single fit has no smooth maximum, look for a discontinuity and improve the point."""
    found = findings.evidence[0]
    if decide_status(found) in _MAXIMA or found.undefined or found.near_float_limit:
        return
    scales = derivative_free.simplex_scales(search)
    found = evolve(found, beside_undefined=derivative_free.is_beside_undefined(search, scales))
    findings.evidence[0] = found
    if decide_status(found) == NOT_CONVERGED:
        derivative_free.maximise_without_derivatives(search, scales)


def _probe_closed_edges(search: Search, findings: _Findings) -> None:
    """Where there is a maximum, see whether it lies on a closed edge."""
    edge = edges.snap_to_closed_edges(search, _is_maximum(decide_statuses(findings.evidence)))
    rows = np.flatnonzero(edge.any(axis=1))
    record(findings.evidence, rows, on_closed_edge=np.ones(len(rows), bool))
    findings.edge[edge] = True


def _probe_singularities(search: Search, findings: _Findings) -> None:
    """Where a mixture has no regular maximum, see whether a component collapses instead."""
    lacking = ~_is_maximum(decide_statuses(findings.evidence))
    found = singularities.at_singularity(search)
    found |= lacking & singularities.below_singularity(search)
    record(findings.evidence, search.rows[found], only_singularities=found[found])
    if search.bounded:
        rows = search.rows[found | lacking]
        held = narrow.hold_narrow_component(search, rows)
        for row, edge in zip(rows, held, strict=True):
            if edge.any():
                findings.evidence[row], findings.edge[row] = Evidence(held_narrow=True), edge


def _conclude(search: Search, findings: _Findings, cov: Array) -> Diagnosis:
    """Decide the statuses. Only a maximum keeps its covariance and its edges."""
    statuses = decide_statuses(findings.evidence)
    if unusable := [row for row, status in enumerate(statuses) if status not in _MAXIMA]:
        cov[unusable], findings.edge[unusable] = np.nan, False
    estimates = Estimates(search.best.points, statuses, cov, findings.edge)
    return Diagnosis(
        estimates, findings.evidence, findings.diverging, findings.limits, findings.unidentified
    )


def _is_maximum(statuses: Array) -> Array:
    return np.asarray((statuses == CONVERGED) | (statuses == BOUNDARY))
