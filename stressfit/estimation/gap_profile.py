"""The profile of an objective over the gap at one end of a support, and what its shape shows."""

from enum import IntEnum

import numpy as np
from attrs import frozen

from stressfit.estimation.gaps import Gaps
from stressfit.estimation.search import SAME_VALUE
from stressfit.numerics.arrays import Array
from stressfit.numerics.newton import Objective, Optima


class Outcome(IntEnum):
    """Where the profile is best."""

    UNKNOWN = 0
    # At a local maximum with the gap open.
    INNER = 1
    # At a finite limit as the gap closes.
    MET = 2
    # Nowhere: it has no local maximum, and grows without bound as the gap closes.
    UNBOUNDED = 3
    # Nowhere: it still rises when the end is far from the data.
    RECEDING = 4


@frozen
class Grid:
    """The gaps to try: three a decade apart, then `stops` more in even ratios."""

    nearest: float  # as a share of the spacing of the values beside the end
    farthest: float  # as a multiple of their spread
    stops: int


# A thousand spreads away, a threshold family is its own limit for any practical purpose.
_FINE = Grid(1e-7, 1e3, 30)
# Numerical derivatives cost more, and are noise very near the end.
_COARSE = Grid(1e-5, 1e3, 12)
# An end that several parameters move can leave for infinity at an ordinary point, as a GEV's does.
_SHORT = Grid(1e-5, 1.0, 7)
_DECADES = np.array([1.0, 10.0, 100.0])

# Towards a finite limit each decade gains a tenth of the one before, and towards a singularity as
# much again. A gain below the second figure is too small to tell by.
_UNBOUNDED_RATIO, _LEAST_GAIN = 0.5, 1e-4
# A shallow peak can hide between stops, so the three cells around the steepest rise are divided
# into this many, this many times over.
_ZOOM_STOPS, _ZOOMS = 16, 2
# Newton iterations at each stop, with exact derivatives and with the far costlier numerical ones.
_ITERATIONS, _NUMERICAL_ITERATIONS = 60, 25


@frozen(eq=False)
class GapProfile:
    """Profiles from `points` for the data sets `rows`, with the `chosen` ends held at `gaps`."""

    ends: Gaps
    objective: Objective
    points: Array
    rows: Array
    chosen: Array
    gaps: Array

    def best(self, column: int) -> tuple[Array, Array, Array]:
        """Vary one of the gaps. Returns each row's outcome, with the point and the gap there."""
        every, alone = np.arange(len(self.rows)), self.ends.alone[self.chosen[column]]
        stops = self._stops(self.chosen[column])
        points, values = self._evaluate(every, self.points, column, stops)
        first, second = values[:, 0] - values[:, 1], values[:, 1] - values[:, 2]
        unbounded = (first > _LEAST_GAIN) & (first > _UNBOUNDED_RATIO * second)

        heights = _inner_peaks(values)
        if not alone:
            heights[:, : len(_DECADES)] = -np.inf
        meets = ~unbounded & (values[:, 0] > values[:, 1:4].max(axis=1) - SAME_VALUE)
        heights[:, 0] = np.where(meets, values[:, 0] + SAME_VALUE, -np.inf)
        peakless = heights.max(axis=1) == -np.inf
        recedes = (values[:, -1] > values[:, -2]) & (values[:, -2] > -np.inf)
        recedes &= ~(alone & peakless & unbounded & (values[:, 0] > values[:, -1]))
        heights[:, -1] = np.where(recedes, values[:, -1], -np.inf)

        at, found = heights.argmax(axis=1), heights.max(axis=1) > -np.inf
        # Beyond the short grid, Newton's method can go on by itself.
        farthest = Outcome.RECEDING if alone else Outcome.INNER
        outcome = np.select(
            [~found & unbounded, ~found, at == 0, at == stops.shape[1] - 1],
            [Outcome.UNBOUNDED, Outcome.UNKNOWN, Outcome.MET, farthest],
            Outcome.INNER,
        )
        # An end that covariates move rests on several values at once, which one gap cannot show.
        if self.ends.model.parameters[self.ends.pivots[self.chosen[column]]].within is not None:
            outcome[outcome == Outcome.MET] = Outcome.UNKNOWN
        point, gap = points[every, at], stops[every, at]
        index = np.flatnonzero(outcome == Outcome.UNBOUNDED)
        stops, points, values = stops[index], points[index], values[index]
        for _ in range(_ZOOMS * bool(alone)):
            kept, stops, starts = _around_steepest_rise(stops, points, values)
            if not len(index := index[kept]):
                break
            points, values = self._evaluate(index, starts, column, stops)
            heights = _inner_peaks(values)
            hit, at = heights.max(axis=1) > -np.inf, heights.argmax(axis=1)
            outcome[index[hit]] = Outcome.INNER
            point[index[hit]], gap[index[hit]] = points[hit, at[hit]], stops[hit, at[hit]]
            index, stops, points, values = (a[~hit] for a in (index, stops, points, values))
        return outcome, point, gap

    def _stops(self, end: int) -> Array:
        ends, at = self.ends, (self.rows, end)
        grid = _SHORT if not ends.alone[end] else _FINE if ends.traced else _COARSE
        nearest = np.maximum(grid.nearest * ends.spacing[at], 10 * ends.closed[at])
        logs = np.log(1000 * nearest), np.log(grid.farthest * ends.spread[at])
        return np.hstack([nearest[:, None] * _DECADES, np.exp(np.linspace(*logs, grid.stops).T)])

    def _evaluate(
        self, index: Array, starts: Array, column: int, stops: Array
    ) -> tuple[Array, Array]:
        """The profile's points (m, stops, p) and values (m, stops)."""
        count = stops.shape[1]
        starts, rows, gaps = (
            np.repeat(a, count, axis=0) for a in (starts, self.rows[index], self.gaps[index])
        )
        gaps[:, column] = stops.ravel()
        exact = self.ends.traced and self.ends.alone[self.chosen].all()
        iterations = _ITERATIONS if exact else _NUMERICAL_ITERATIONS
        found = self.ends.maximise(self.objective, starts, rows, self.chosen, gaps, iterations)
        if exact:
            self._continue_outwards(found, rows, gaps, count)
        return found.points.reshape(*stops.shape, -1), found.values.reshape(stops.shape)

    def _continue_outwards(self, found: Optima, rows: Array, gaps: Array, count: int) -> None:
        """Retry each stop that failed from the line through the two before it."""
        for stop in range(2, count):
            at = np.arange(stop, len(rows), count)
            at = at[~found.peak[at] & found.peak[at - 1] & (found.values[at] > -np.inf)]
            if len(at):
                starts = 2 * found.points[at - 1] - found.points[at - 2]
                again = self.ends.maximise(
                    self.objective, starts, rows[at], self.chosen, gaps[at], _ITERATIONS
                )
                better = again.values > found.values[at]
                found.put(at[better], again.take(better))


def _inner_peaks(values: Array) -> Array:
    """The values at stops that are higher than both neighbours, and minus infinity elsewhere."""
    heights, middle = np.full(values.shape, -np.inf), values[:, 1:-1]
    higher = (middle >= values[:, :-2]) & (middle > values[:, 2:])
    heights[:, 1:-1] = np.where(higher, middle, -np.inf)
    return heights


def _around_steepest_rise(stops: Array, points: Array, values: Array) -> tuple[Array, Array, Array]:
    """The rows whose slope has a local maximum that might reach 0, with finer stops and a start."""
    slopes = np.diff(values, axis=1) / np.diff(np.log(stops), axis=1)
    middle, lower = slopes[:, 1:-1], np.minimum(slopes[:, :-2], slopes[:, 2:])
    # A parabola rises above its highest sample by less than that exceeds the lower neighbour.
    heights = np.where(2 * middle - lower > 0, _inner_peaks(slopes)[:, 1:-1], -np.inf)
    kept = np.flatnonzero(heights.max(axis=1) > -np.inf)
    at = heights[kept].argmax(axis=1)
    logs = np.linspace(np.log(stops[kept, at]), np.log(stops[kept, at + 3]), _ZOOM_STOPS)
    return kept, np.exp(logs.T), points[kept, at + 1]
