"""The search over ends that lie among the data: those of a mixture's components.

Another component explains the values beyond such an end, so it can rest beside any value. Where
its density jumps, the likelihood has a local maximum with the end on each of them. Otherwise there
may be a peak in each gap between two. Either way Newton's method stays near where it starts, so
the end is tried at the values in turn.
"""

import itertools
from collections.abc import Sequence

import numpy as np

from stressfit.data.observations import Observations
from stressfit.estimation.gaps import Gaps, by_pattern, inner_moves
from stressfit.estimation.search import SAME_VALUE, Search
from stressfit.model.components import Components, all_components, components_of
from stressfit.model.model import Model
from stressfit.numerics.arrays import Array
from stressfit.numerics.differences import Derivatives
from stressfit.numerics.newton import Objective, Optima

# A density jumps at an end if its power there is this near to 1, at both of two members.
_JUMP, _OTHER_MEMBER = 1e-3, 0.1
# An end is tried at this many values around its own, and as many spread over the sample.
_THOROUGH_TRIALS, _REFIT_TRIALS = 40, 8
# The most rounds of moving every end.
_ROUNDS = 8
# Newton iterations with the ends held, and with some of them free.
_HELD_ITERATIONS, _FREE_ITERATIONS = 25, 40
# An open gap starts at this share of the values' spacing. A closed one is tested by opening it to
# the second share.
_OPEN, _AJAR = 0.3, 1e-5


def has_searchable_ends(model: Model, samples: Sequence[Observations]) -> bool:
    """Whether ends move inside mixtures, and each can be tried at the values in turn."""
    if not inner_moves(model) or model.copula is not None:
        return False
    mixed = {one.index for one in components_of(model)}
    if len(all_components(model)) > len(mixed):
        return False
    # A left- or interval-censored failure has no value for an end to rest on.
    if not all((samples[index].is_exact | samples[index].is_right).all() for index in mixed):
        return False
    return all(
        len(end.limits) == 1 and end.inner and end.limits[0].conditions is None
        for end in Gaps(model, samples).ends
    )


def _are_siblings(a: tuple[Components, int] | None, b: tuple[Components, int] | None) -> bool:
    return a is not None and b is not None and a[0] is b[0] and a[1] != b[1]


class InnerEnds:
    """The part of a `Search` that moves its components' ends from value to value."""

    def __init__(self, search: Search, gaps: Gaps) -> None:
        self.search, self.gaps = search, gaps
        point, row = search.start_points[:1], search.rows[:1]
        powers = [gaps.powers(point + k * search.model.unitless, row) for k in (0, _OTHER_MEMBER)]
        self.jumps = np.asarray((np.abs(np.vstack(powers) - 1) < _JUMP).all(axis=0))
        sides, parts = zip(
            *((e.limits[0].side, e.limits[0].component) for e in gaps.ends), strict=True
        )
        # Supports that do not overlap can only move their border, one upper and one lower end.
        self._moves = [[end] for end in range(len(sides))] + [
            [a, b]
            for a, b in itertools.permutations(np.flatnonzero(self.jumps).tolist(), 2)
            if sides[a] < sides[b] and _are_siblings(parts[a], parts[b])
        ]
        self._trials = _THOROUGH_TRIALS if search.thorough else _REFIT_TRIALS

    def climb(self, rows: Array, starts: Array) -> None:
        """From each start, maximise and move the ends that jump in turn, until they stay."""
        anchors = self.gaps.anchors(starts, rows)
        for _ in range(_ROUNDS if self.jumps.any() else 0):
            found = self.rest(rows, starts, anchors)
            self.search.keep_best(rows, found)
            starts, values, before = found.points, found.values, anchors.copy()
            for move in (move for move in self._moves if self.jumps[move[0]]):
                owners, trials, places = self._moved(rows, starts, anchors, move)
                heights = self.search.objective.value(trials, rows[owners]).reshape(len(rows), -1)
                at = np.arange(len(rows)) * heights.shape[1] + heights.argmax(axis=1)
                higher = np.flatnonzero(heights.max(axis=1) > values + SAME_VALUE)
                starts[higher], anchors[higher] = trials[at[higher]], places[at[higher]]
                values[higher] = heights.max(axis=1)[higher]
            moved = (anchors != before).any(axis=1)
            rows, starts, anchors = rows[moved], starts[moved], anchors[moved]
            if len(rows) == 0:
                break

    def scan(self, rows: Array) -> None:
        """Profile each end of the best points over the values, for as long as that gains."""
        search, best = self.search, self.search.best
        for _ in range(_ROUNDS):
            before = best.values[rows]
            for move in self._moves:
                points = np.where(best.peak[:, None], best.points, search.start_points)[rows]
                owners, starts, anchors = self._moved(
                    rows, points, self.gaps.anchors(points, rows), move
                )
                if not self.jumps[end := move[0]]:
                    held = np.tile(
                        self.jumps | (np.arange(len(self.jumps)) == end), (len(owners), 1)
                    )
                    starts = self._held(rows[owners], starts, anchors, held).points
                search.keep_best(rows[owners], self.rest(rows[owners], starts, anchors))
            rows = rows[best.peak[rows] & (best.values[rows] > before + SAME_VALUE)]
            if len(rows) == 0:
                break

    def rest(self, rows: Array, starts: Array, anchors: Array) -> Optima:
        """Maximise with each end that jumps on its anchor, unless it gains by leaving that."""
        held = self.jumps & np.isfinite(anchors)
        found = self._held(rows, starts, anchors, held)
        gaps, every = self.gaps.anchored(rows, anchors), np.arange(len(rows))
        leaving, level = np.zeros(held.shape, bool), self.search.unchecked.value(found.points, rows)
        for end in np.flatnonzero(self.jumps)[:, None]:
            ajar = gaps.closed[:, end] + _AJAR * gaps.spacing[:, end]
            opened = gaps.place(found.points, every, end, ajar)
            leaving[:, end[0]] = self.search.unchecked.value(opened, rows) > level
        if len(index := np.flatnonzero((leaving & held).any(axis=1))):
            held = (held & ~leaving)[index]
            found.put(index, self._held(rows[index], found.points[index], anchors[index], held))
        return found

    def _widths(self, gaps: Gaps) -> Array:
        return np.asarray(np.where(self.jumps, gaps.closed, _OPEN * gaps.spacing))

    def _held(self, rows: Array, starts: Array, anchors: Array, held: Array) -> Optima:
        count, size = starts.shape
        found = Optima(
            starts.copy(), np.empty(count), np.empty((count, size, size)), held[:, 0].copy()
        )
        gaps, objective = self.gaps.anchored(rows, anchors), OnRows(self.search.objective, rows)
        for index, chosen in by_pattern(held & np.isfinite(anchors)):
            widths = self._widths(gaps)[np.ix_(index, chosen)]
            steps = _HELD_ITERATIONS if len(chosen) == held.shape[1] else _FREE_ITERATIONS
            found.put(index, gaps.maximise(objective, starts[index], index, chosen, widths, steps))
        return found

    def _moved(
        self, rows: Array, points: Array, anchors: Array, move: list[int]
    ) -> tuple[Array, Array, Array]:
        """Each point with one end at other values: its index, the new point, and its anchors.

        A second end in the `move` goes to the next value beyond the first.
        """
        end = move[0]
        values = np.sort(self.gaps.ends[end].limits[0].values[rows], axis=1)
        count, steps = np.isfinite(values).sum(axis=1, keepdims=True), np.arange(self._trials)
        ranks = np.arange(count.max())[None]
        if count.max() > 2 * self._trials:
            here = (values < anchors[:, [end]]).sum(axis=1, keepdims=True)
            ranks = np.hstack([here + steps - self._trials // 2, steps * count // self._trials])
        places = np.take_along_axis(values, np.clip(ranks, 0, count - 1), axis=1)
        owners, chosen = np.repeat(np.arange(len(rows)), places.shape[1]), np.array(move)
        anchors = anchors[owners]
        anchors[:, end] = places.ravel()
        if len(move) > 1:
            beyond = [np.searchsorted(own, at) - 1 for own, at in zip(values, places, strict=True)]
            anchors[:, move[1]] = -np.take_along_axis(values, np.maximum(beyond, 0), axis=1).ravel()
        gaps = self.gaps.anchored(rows[owners], anchors)
        widths = self._widths(gaps)[:, chosen]
        return owners, gaps.place(points[owners], np.arange(len(owners)), chosen, widths), anchors


class OnRows:
    """An objective whose row i is another's `rows[i]`."""

    def __init__(self, inner: Objective, rows: Array) -> None:
        self._inner, self._rows, self.count, self.unitless = (
            inner,
            rows,
            inner.count,
            inner.unitless,
        )

    def value(self, points: Array, rows: Array) -> Array:
        return self._inner.value(points, self._rows[rows])

    def derivatives(self, points: Array, rows: Array) -> Derivatives:
        return self._inner.derivatives(points, self._rows[rows])
