"""The search for a model whose support moves with its parameters.

As an end of the support closes on a value, the likelihood may fall to zero, tend to a finite limit
or grow without bound (Smith, 1985). A finite limit competes with the inner peaks by its height. A
singularity is no estimate, so any peak beats it.
"""

from collections.abc import Callable, Sequence
from functools import cached_property

import numpy as np

from stressfit.data.observations import Observations
from stressfit.estimation.gap_profile import GapProfile, Outcome
from stressfit.estimation.gaps import Gaps, by_pattern, moving_coordinates
from stressfit.estimation.inner_ends import InnerEnds, has_searchable_ends
from stressfit.estimation.search import FEW_PARAMETERS, SAME_VALUE, SMALL_ERROR, THINNED, Search
from stressfit.model.model import Model
from stressfit.numerics.arrays import Array, blocks
from stressfit.numerics.newton import Objective, Optima

Criterion = Callable[[Sequence[Observations]], Objective]

# A start that leaves a value outside the support gets a gap of this share of the data's spread.
_STARTING_GAP = 0.1
# A maximisation that stops, unconverged, within this share of the values' spacing ran into the end.
_AGAINST_END = 1e-2
# Data sets to profile at a time, which limits the memory used.
_PROFILE_BLOCK = 500
# Values in all the data sets whose inner ends are moved at one time.
_INNER_BLOCK = 5000
# A density is infinite at an end if its power there is below this.
_SINGULAR_POWER = 0.99
# If a closed gap ten times as wide loses this much, the distribution has collapsed onto the value
# that it meets, and that is a singularity.
_COLLAPSED_LOSS = 0.1
# An end is not determined if its standard error, the rest being known, is this many spreads.
_LEVEL_ERROR = 1e3
# A parameter whose link is beyond this is within a share of 5e-5 of its end.
_NEAR_OPEN_END = 10
# The information of a coordinate in which the objective is level: none, but invertible.
_LEVEL_INFORMATION = 1e-12


def run_search(
    model: Model,
    criterion: Criterion,
    samples: Sequence[Observations],
    start: Array | None,
    thorough: bool,
    bounded: bool = False,
) -> Search:
    """The search that suits the model."""
    kind = SupportSearch if moving_coordinates(model, inner=False) else Search
    if not bounded and has_searchable_ends(model, samples):
        kind = InnerEndSearch
    return kind(model, criterion, samples, start, thorough, bounded)


class SupportSearch(Search):
    """A search that also profiles the gap at each end.

    `outcomes` (data sets, ends) say what the profiles showed, where they gave the best point.
    """

    # Whether the ends are those of a mixture's components.
    inner = False

    def __init__(
        self,
        model: Model,
        criterion: Criterion,
        samples: Sequence[Observations],
        start: Array | None,
        thorough: bool,
        bounded: bool = False,
    ) -> None:
        self.gaps = Gaps(model, samples, self.inner)
        self.outcomes = np.full(self.gaps.spread.shape, int(Outcome.UNKNOWN))
        super().__init__(model, criterion, samples, start, thorough, bounded)

    @property
    def at_an_end(self) -> Array:
        """Which best points are not stationary, so that Newton's method must leave them alone."""
        return np.asarray((self.outcomes > Outcome.INNER).any(axis=1))

    def refine(self, rows: Array, iterations: int) -> None:
        if len(rows := rows[~self.at_an_end[rows]]):
            super().refine(rows, iterations)

    def keep_best(self, rows: Array, optima: Optima) -> None:
        kept = ~self.ran_into_end(optima, rows) & ~self.at_an_end[rows]
        before = self.best.values.copy()
        super().keep_best(rows[kept], optima.take(kept))
        self.outcomes[self.best.values > before + SAME_VALUE] = Outcome.UNKNOWN

    def _sifted(self, rows: Array, optima: Optima) -> Optima:
        """The optima, with no peak where the objective is level in an end.

        It is so beyond every unit's entry or cutoff, where rounding can pass for curvature.
        """
        optima, pivots = super()._sifted(rows, optima), self.gaps.pivots
        sizes = np.where(self.model.unitless[pivots], 1.0, self.gaps.spread[rows])
        curvature = optima.information[:, pivots, pivots] * sizes**2
        optima.peak[(curvature < _LEVEL_ERROR**-2).any(axis=1)] = False
        return optima

    def _stalled_at_kink(self) -> bool:
        # The scan can mistake a nearby end for a kink.
        return False

    def _thinned(self, samples: Sequence[Observations]) -> list[Observations]:
        # Thinning would drop the extreme values, on which everything here turns.
        return list(samples)

    def _choose_start_points(self, start: Array | None) -> Array:
        points = super()._choose_start_points(start)
        gaps = self.gaps.measure(points, self.rows)
        tight = gaps < _AGAINST_END * self.gaps.spacing
        wanted = np.where(tight, _STARTING_GAP * self.gaps.spread, gaps)
        for rows, chosen in by_pattern(np.isfinite(gaps) & tight.any(axis=1, keepdims=True)):
            # A pivot may have little room, as a positive one has below the least value.
            for share in (1.0, 1e-2, 1e-4) if len(chosen) else ():
                trial = (wanted * np.where(tight, share, 1))[np.ix_(rows, chosen)]
                placed = self.gaps.place(points[rows], rows, chosen, trial)
                done = np.isfinite(placed).all(axis=1)
                points[rows[done]] = placed[done]
                if not len(rows := rows[~done]):
                    break
        return points

    def _sharp(self) -> Array:
        """Whether every standard error on a log scale is small, so that a peak has no rival."""
        return np.asarray(self.errors_below(SMALL_ERROR) & (not self.model.folded.any()))

    def ran_into_end(self, optima: Optima, rows: Array) -> Array:
        """Which maximisations stopped, unconverged, with an end against a value."""
        near = self.gaps.measure(optima.points, rows) < _AGAINST_END * self.gaps.spacing[rows]
        return np.asarray(near.any(axis=1) & ~optima.peak)

    def _restart_where_needed(self, dense: bool) -> None:
        best = self.best
        # Any peak is to replace a point that ran into an end, however high that is.
        best.values[self.ran_into_end(best, self.rows)] = -np.inf
        few = self._most_parameters <= FEW_PARAMETERS + 1 and not self.model.folded.any()
        if not few:
            super()._restart_where_needed(dense)
        # Entries put kinks in the profile, and beyond them all it may level off like a peak.
        truncated = np.isfinite(self.gaps.visible).any(axis=1)
        hidden = (self.gaps.measure(best.points, self.rows) > self.gaps.visible).any(axis=1)
        doubtful = truncated if self.thorough else hidden
        sharp = best.peak & self._sharp() & self.gaps.traced & ~doubtful
        self.outcomes[sharp] = Outcome.INNER
        short = all(sample.lower.shape[1] <= 2 * THINNED for sample in self.samples)
        cheap = self.thorough and short and self.gaps.traced and self.gaps.alone.all()
        rows = self.rows[~best.peak | (cheap & ~sharp) | doubtful]
        # A point far along a ridge is a poor start, but only it shows which ends are in play.
        afresh = (~best.peak | hidden)[rows] & self.gaps.alone.all()
        points = np.where(afresh[:, None], self.start_points[rows], best.points[rows])
        profiled = np.zeros(self.outcomes[rows].shape, dtype=bool)
        # Closing one gap can lead the other parameters to another end, so there is a second pass.
        for _ in range(2):
            gaps = self.gaps.measure(points, rows)
            in_play = gaps < np.where(self.gaps.alone, np.inf, self.gaps.spread[rows])
            for index, chosen in by_pattern(in_play & (in_play & ~profiled).any(1, keepdims=True)):
                for part in blocks(len(index), 1, _PROFILE_BLOCK) if len(chosen) else ():
                    own = index[part]
                    points[own] = self._profile_ends(points[own], rows[own], chosen)
            unsettled = ~(best.peak | self.at_an_end)[rows]
            rows, points, profiled = rows[unsettled], points[unsettled], in_play[unsettled]
            if not len(rows):
                break
        if self.thorough and not (best.peak | self.at_an_end).all():
            self._bring_ends_in()
        if few and self.thorough and not (best.peak | self.at_an_end).all():
            super()._restart_where_needed(dense)
        if len(rows := self.rows[best.values == -np.inf]):
            best.values[rows] = self.objective.value(best.points[rows], rows)

    def _bring_ends_in(self) -> None:
        """Profile a single fit's ends from beside the data, if one has strayed far from them.

        Out in a thin tail an end changes nothing, so no maximisation brings it back.
        """
        ends, rows = self.gaps, self.rows
        gaps = ends.measure(self.best.points, rows)
        if (np.isfinite(gaps) & (gaps >= ends.spread) & ~ends.alone).any():
            chosen = np.flatnonzero(np.isfinite(ends.measure(self.start_points, rows)[0]))
            near = ends.spacing[:, chosen]
            found = ends.maximise(
                self.objective, self.start_points, rows, chosen, near, self._iterations
            )
            if len(chosen) and found.values[0] > self.best.values[0]:
                self._profile_ends(found.points, rows, chosen)

    def _profile_ends(self, points: Array, rows: Array, chosen: Array) -> Array:
        """Profile each of the `chosen` ends in turn, the others held. Returns where that led."""
        ends, at = self.gaps, np.ix_(rows, chosen)
        gaps = ends.measure(points, rows, chosen)
        gaps = np.where(gaps < _AGAINST_END * ends.spacing[at], ends.spacing[at], gaps)
        outcomes, last = np.zeros(gaps.shape, dtype=int), points.copy()
        # One end's best gap depends on another's only through parameters that they have in common.
        apart = len(chosen) == 1 or len(chosen) == len(self.model.sampled) and not self.model.shared
        for column in list(range(len(chosen))) * (1 if apart else 2):
            profile = GapProfile(ends, self.objective, points, rows, chosen, gaps)
            outcomes[:, column], point, gap = profile.best(column)
            found = np.isin(outcomes[:, column], (Outcome.INNER, Outcome.MET))
            points[found], gaps[found, column] = point[found], gap[found]
            endless = outcomes[:, column] > Outcome.MET
            last[endless] = point[endless]
        endless = np.asarray((outcomes > Outcome.MET).any(axis=1))
        maximal = ~endless & (outcomes != Outcome.UNKNOWN).all(axis=1)
        if maximal.any():
            self._finish_maxima(points[maximal], rows[maximal], chosen, outcomes[maximal])
        if endless.any():
            self._record_endless(last[endless], rows[endless], chosen, outcomes[endless])
        return points

    def _finish_maxima(self, points: Array, rows: Array, chosen: Array, outcomes: Array) -> None:
        """Close the gaps that are to be closed, and maximise over all the rest."""
        for index, columns in by_pattern(outcomes == Outcome.MET):
            own, met = rows[index], chosen[columns]
            closed = self.gaps.closed[np.ix_(own, met)]
            found = self.gaps.maximise(
                self.objective, points[index], own, met, closed, self._iterations
            )
            if len(met):
                self._hold_on_open_edges(found, own, met)
                opened = self.gaps.place(found.points, own, met, 10 * closed)
                found.peak &= found.values - self.objective.value(opened, own) < _COLLAPSED_LOSS
            # A maximisation that was running away must be higher than a peak to count against it.
            best = found.values > self.best.values[own] - SAME_VALUE
            if len(met):
                self.best.put(own[best], found.take(best))
            else:
                self.keep_best(own, found)
            best &= found.peak
            self.outcomes[np.ix_(own[best], chosen)] = outcomes[index[best]]

    def _hold_on_open_edges(self, found: Optima, rows: Array, met: Array) -> None:
        """Finish the maximisations that stalled as a parameter all but reached an open end.

        The objective is level there, so its curvature is rounding and can show no peak.
        """
        asked = (np.abs(found.points) > _NEAR_OPEN_END) & self.model.unitless & ~found.peak[:, None]
        asked[:, self.gaps.pivots[met]] = False
        for index, level in by_pattern(self.on_open_edges(found, rows, asked)):
            if len(level):
                own, starts = rows[index], found.points[index]
                closed = self.gaps.closed[np.ix_(own, met)]
                rest = self.gaps.maximise(
                    self.objective, starts, own, met, closed, self._iterations, level.tolist()
                )
                rest.information[:, level, level] = _LEVEL_INFORMATION
                found.put(index[rest.peak], rest.take(rest.peak))

    def on_open_edges(self, at: Optima, rows: Array, asked: Array) -> Array:
        """Which `asked` coordinates can go on towards a finite end without changing the objective.

        The general probe would maximise again, and step across the closed gap.
        """
        found = np.zeros(asked.shape, dtype=bool)
        for j in np.flatnonzero(asked.any(axis=0) & ~self.model.folded):
            index, domain = np.flatnonzero(asked[:, j]), self.model.parameters[j].domain
            further = at.points[index]
            finite = np.isfinite(np.where(further[:, j] > 0, domain.upper, domain.lower))
            further[:, j] *= 2
            change = self.objective.value(further, rows[index]) - at.values[index]
            found[index, j] = finite & (np.abs(change) < SAME_VALUE)
        return found

    def _record_endless(self, points: Array, rows: Array, chosen: Array, outcomes: Array) -> None:
        """Keep a point that shows where the objective rises, unless a peak beats it."""
        values = self.objective.value(points, rows)
        singular = (outcomes == Outcome.UNBOUNDED).any(axis=1)
        higher = ~singular & (values > self.best.values[rows] + SAME_VALUE)
        kept = ~self.best.peak[rows] | higher
        rows = rows[kept]
        self.outcomes[rows] = Outcome.UNKNOWN
        self.best.points[rows], self.best.values[rows] = points[kept], values[kept]
        self.best.peak[rows] = False
        self.outcomes[np.ix_(rows, chosen)] = outcomes[kept]


class InnerEndSearch(SupportSearch):
    """The search for a mixture whose components' ends move among the data; see `inner_ends`.

    A point that ran into a value is set aside, as a collapsed one is. `_singular` has the highest
    at which the density is infinite.
    """

    inner = True

    @cached_property
    def _singular(self) -> Optima:
        count, size = self.start_points.shape
        information, none = np.full((count, size, size), np.nan), np.zeros(count, bool)
        return Optima(self.start_points.copy(), np.full(count, -np.inf), information, none)

    def keep_best(self, rows: Array, optima: Optima) -> None:
        kept = ~self.at_an_end[rows]
        Search.keep_best(self, rows[kept], optima.take(kept))

    def refine(self, rows: Array, iterations: int) -> None:
        before = self.best.take(rows)
        super().refine(rows, iterations)
        astray = self.ran_into_end(self.best.take(rows), rows)
        self.best.put(rows[astray], before.take(astray))

    def _choose_start_points(self, start: Array | None) -> Array:
        return Search._choose_start_points(self, start)

    def _unbounded_ends(self, points: Array, rows: Array) -> Array:
        near = self.gaps.measure(points, rows) < _AGAINST_END * self.gaps.spacing[rows]
        return np.asarray(near & (self.gaps.powers(points, rows) < _SINGULAR_POWER))

    def _sifted(self, rows: Array, optima: Optima) -> Optima:
        optima = Search._sifted(self, rows, optima)
        unbounded = self._unbounded_ends(optima.points, rows).any(axis=1)
        index = np.flatnonzero(unbounded & (optima.values > self._singular.values[rows]))
        # In rising order, so that a data set's highest is the last to be assigned.
        index = index[np.argsort(optima.values[index])]
        self._singular.put(rows[index], optima.take(index))
        aside = unbounded | self.ran_into_end(optima, rows)
        optima.values[aside], optima.peak[aside] = -np.inf, False
        return optima

    def _restart_where_needed(self, dense: bool) -> None:
        assert self.regular is not None
        best, ends = self.best, InnerEnds(self, self.gaps)
        rows = self.rows[~self.first_maximum_suffices]
        own = np.where(self.thorough, best.points, self.start_points)
        if self.thorough or not ends.jumps.any():
            Search._restart_where_needed(self, dense)
        for block in blocks(len(rows), self.samples[0].lower.shape[1], _INNER_BLOCK):
            owners, starts = self.regular.partitions(part := rows[block])
            ends.climb(np.append(part, owners), np.vstack([own[part], starts]))
            ends.scan(part)

        met = self.gaps.are_closed(best.points, self.rows) & best.peak[:, None]
        if len(rows := self.rows[met.any(axis=1)]):
            # Relabelling has spoilt the information, which must be that with the ends held.
            points = best.points[rows]
            best.put(rows, ends.rest(rows, points, self.gaps.anchors(points, rows)))
            self.outcomes[rows] = np.where(met[rows], Outcome.MET, Outcome.UNKNOWN)
        peakless = ~best.peak & ~self.runner_up.peak
        rows = self.rows[peakless & (self._singular.values > best.values)]
        best.put(rows, self._singular.take(rows))
        best.peak[rows] = False
        unbounded = self._unbounded_ends(best.points[rows], rows)
        self.outcomes[rows] = unbounded * Outcome.UNBOUNDED
        self._stop_short(rows, unbounded)

    def _stop_short(self, rows: Array, ends: Array) -> None:
        """Put these ends at the gap that counts as closed, where differences can still be taken."""
        for index, chosen in by_pattern(ends):
            own, points = rows[index], self.best.points[rows[index]]
            gaps = self.gaps.anchored(own, self.gaps.anchors(points, own))
            placed = gaps.place(points, np.arange(len(own)), chosen, gaps.closed[:, chosen])
            done = np.isfinite(placed).all(axis=1)
            self.best.points[own[done]] = placed[done]
            self.best.values[own] = self.unchecked.value(self.best.points[own], own)
