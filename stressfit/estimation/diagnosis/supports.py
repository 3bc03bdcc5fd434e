"""What the profiles over the ends of a moving support have shown, as evidence and in words."""

import numpy as np

from stressfit.estimation.diagnosis.evidence import Evidence, record
from stressfit.estimation.diagnosis.ridges import UNDETERMINED_ERROR
from stressfit.estimation.gap_profile import Outcome
from stressfit.estimation.search import Search
from stressfit.estimation.support_search import SupportSearch
from stressfit.numerics.arrays import Array
from stressfit.numerics.linalg import covariance, diagonal


def probe(search: Search, evidence: list[Evidence], edge: Array) -> tuple[Array, Array]:
    """Enter what the profiles settle. Returns those rows, and those not to scan for kinks."""
    if not isinstance(search, SupportSearch):
        return search.rows[:0], search.rows[:0]
    best, outcomes, pivots = search.best, search.outcomes, search.gaps.pivots
    held = np.zeros(best.points.shape, dtype=bool)
    held[:, pivots] = outcomes != Outcome.UNKNOWN
    determined = diagonal(covariance(best.information, held)) < UNDETERMINED_ERROR**2
    doubtful = ~determined & search.model.unitless
    asked = doubtful & (best.peak & search.at_an_end)[:, None]
    open_edge = search.on_open_edges(best, search.rows, asked)
    maximum = held.any(axis=1) & best.peak & ~(doubtful & ~open_edge).any(axis=1)
    settled = search.rows[maximum | (outcomes > Outcome.MET).any(axis=1)]
    for row, own in zip(settled, outcomes[settled].tolist(), strict=True):
        evidence[row] = Evidence(
            local_maximum=bool(maximum[row]),
            gaps_profiled=True,
            support_meets_value=Outcome.MET in own,
            unbounded_at_support=Outcome.UNBOUNDED in own,
            support_recedes=Outcome.RECEDING in own,
        )
    edge[settled] = open_edge[settled]
    edge[np.ix_(settled, pivots)] |= outcomes[settled] == Outcome.MET
    # The scan can mistake a nearby end for a kink, so an exact Newton peak is taken as it is.
    return settled, settled[search.at_an_end[settled] | search.gaps.traced]


def check_inside(search: Search, evidence: list[Evidence]) -> None:
    """A probe's last Newton step is not evaluated, and may leave a value outside the support."""
    if isinstance(search, SupportSearch):
        outside = (search.gaps.measure(search.best.points, search.rows) < 0).any(axis=1)
        rows = np.flatnonzero(outside)
        record(evidence, rows, undefined=np.ones(len(rows), bool))


def without_covariance(search: Search) -> Array:
    """The rows in which a pivot follows other parameters, and so cannot be taken as known."""
    if not isinstance(search, SupportSearch):
        return search.rows[:0]
    return np.flatnonzero(((search.outcomes == Outcome.MET) & ~search.gaps.alone).any(axis=1))


def alert(search: Search, found: Evidence, criterion: str, spacings: bool) -> str | None:
    """The warning for a single fit whose status is due to an end of its support."""
    if not isinstance(search, SupportSearch):
        return None
    stopped = "The values shown are only where the search stopped."
    if found.unbounded_at_support:
        remedy = (
            'Use method="mps", which stays finite there, or fix'
            if spacings and not search.inner
            else "Fix"
        )
        return (
            f"There is no maximum: the {criterion} has no inner peak, and grows without bound as "
            f"{_ends(search, Outcome.UNBOUNDED)} closes on the nearest value, where the density is "
            f"infinite. {stopped} {remedy} a parameter in the spec."
        )
    if found.support_recedes:
        return (
            f"There is no maximum: the {criterion} keeps rising as "
            f"{_ends(search, Outcome.RECEDING)} moves away from the data. {stopped} The data show "
            "no such end: fix it in the spec, or try a family on the whole line."
        )
    if found.support_meets_value:
        return (
            f"The maximum lies on the boundary, where {_ends(search, Outcome.MET)} meets the "
            "nearest value. It is a true maximum, but that end has no standard error, and any "
            "others are conditional on it. Use the default intervals."
        )
    return None


def _ends(search: SupportSearch, outcome: Outcome) -> str:
    """The ends with this outcome, as a singular subject."""
    pairs = zip(search.gaps.ends, search.outcomes[0], strict=True)
    ends = [end for end, own in pairs if own == outcome]
    setters = sorted({j for end in ends for j in end.coordinates})
    which = "each end" if len(ends) > 1 else f"the {('lower', 'upper')[ends[0].limits[0].side]} end"
    whose = "a component's" if search.inner else "the"
    return f"{which} ({', '.join(search.model.names[j] for j in setters)}) of {whose} support"
