"""The global search: one climb where that is clearly enough, and many where it is not."""

from collections.abc import Callable, Sequence

import numpy as np

from stressfit.data.observations import Observations
from stressfit.estimation.consistency import CheckedObjective
from stressfit.estimation.starts import own_starts, scattered_starts, sketch_samples
from stressfit.model.model import Model
from stressfit.numerics.arrays import Array, blocks
from stressfit.numerics.linalg import covariance, diagonal
from stressfit.numerics.newton import Objective, Optima, maximise, step_scales

# A long sample is searched on this many of its records, and the winners are refined on all.
THINNED = 1000
# Where along a bounded parameter's range restarts begin: dense near the ends, where peaks hide.
_DENSE_SHARES = (0, 1e-7, 1e-4, 0.003, 0.03, 0.12, 0.3, 0.5, 0.65, 0.8, 0.92, 0.98, 0.999, 1)
_SPARSE_SHARES = (0, 0.25, 0.6, 0.85, 1)
# Newton steps per climb, by whether the search is careful. Diagnosis follows up the unfinished.
_ITERATIONS = {True: 150, False: 40}
_SLOW = 100


def edge_starts(
    model: Model, dense: bool = True, one_ended: bool = False
) -> list[tuple[int, Array]]:
    """For each parameter with closed ends, the coordinates that restarts should try."""
    found = []
    for j, parameter in enumerate(model.parameters):
        domain = parameter.domain
        if domain.folded and domain.ends == 2:
            shares = np.array(_DENSE_SHARES if dense else _SPARSE_SHARES)
            found.append((j, domain.encode(domain.lower + shares * (domain.upper - domain.lower))))
        elif domain.folded and one_ended:
            found.append((j, np.array([0.0, 1.0, 2.5, 5.0])))
    return found


def sweep(
    objective: Objective, points: Array, rows: Array, j: int, stops: Array, every: bool
) -> tuple[Array, Optima]:
    """Hold coordinate j at each stop, then let go from the promising ones, or from `every` one.

    Returns, for each climb, the index of the point that it came from.
    """
    starts = np.repeat(points, len(stops), axis=0)
    starts[:, j] = np.tile(stops, len(points))
    owners = np.repeat(np.arange(len(points)), len(stops))
    held = np.broadcast_to(np.arange(points.shape[1]) == j, starts.shape)
    profile = maximise(objective, starts, rows[owners], held, 40 if every else 15, gain=1e-3)
    profile_values = profile.values.reshape(len(points), -1)
    padded = np.pad(profile_values, ((0, 0), (1, 1)), constant_values=-np.inf)
    chosen = (
        ((profile_values >= padded[:, :-2]) & (profile_values >= padded[:, 2:])) | every
    ).ravel()
    # The ends are always tried: a peak there can be too narrow for the stops to show.
    chosen[:: len(stops)] = chosen[len(stops) - 1 :: len(stops)] = True
    return owners[chosen], maximise(
        objective, profile.points[chosen], rows[owners[chosen]], None, _ITERATIONS[every]
    )


class Search:
    """The highest point found for each data set of a batch, and the best other peak.

    A `careful` search restarts unless the first peak is plainly the only one. The other kind, for
    the many refits of a bootstrap or a study, restarts when the first climb finds no peak, and
    along bounded parameters: at fewer places if it has the original fit to start from.
    """

    def __init__(
        self,
        model: Model,
        criterion: Callable[[Sequence[Observations]], Objective],
        samples: Sequence[Observations],
        start: Array | None,
        thorough: bool,
    ) -> None:
        self.model, self.thorough = model, thorough
        self.rows = np.arange(len(samples[0]))
        self._size = max(len(model.coordinates(component)) for component in model.components)
        # Slow formulas get the few restarts of a refit, or one fit would take minutes.
        self._many_restarts = thorough and all(c.family.cost <= _SLOW for c in model.components)
        self._samples = [s.thinned(THINNED) if thorough else s for s in samples]
        self.unchecked = criterion(self._samples)
        self.objective: Objective = self.unchecked
        self.start_points = self._first_points(start)
        self.objective = CheckedObjective(self.unchecked, model, self._samples, self.start_points)
        self.best = maximise(
            self.objective, self.start_points, self.rows, None, _ITERATIONS[thorough]
        )
        self.runner_up = self.best.take(self.rows)
        self.runner_up.peak[:] = False
        self.first_maximum_suffices = self._clearly_unique() if thorough else self.best.peak.copy()
        self._restarts, doubtful = self.best, self.rows[~self.first_maximum_suffices]
        for part in blocks(len(doubtful), 1, 200):
            self._restart(doubtful[part])
        self._sweep_edges(dense=thorough or start is None)
        if thorough and not self.first_maximum_suffices.all():
            self._recombine()
        if any(a is not b for a, b in zip(samples, self._samples, strict=True)):
            self._refine_on_all_data(criterion(samples))

    def _first_points(self, start: Array | None) -> Array:
        if start is not None and np.isfinite(start).all():
            return np.array(np.broadcast_to(start, (len(self.rows), len(self.model.names))))
        points = own_starts(self.model, sketch_samples(self.model, self._samples))
        lacking = self.rows[~np.isfinite(points).all(axis=1)]
        for part in blocks(len(lacking), 1, 200):
            points[lacking[part]] = self._scatter(lacking[part], 1)[:, 0]
        return points if start is None else np.where(np.isfinite(start), start, points)

    def _clearly_unique(self) -> Array:
        """A sharp peak of a family with at most two free parameters, none with a closed end."""
        if self._size > 2 or self.model.folded.any():
            return np.zeros(len(self.rows), dtype=bool)
        variance = diagonal(
            covariance(self.best.information, np.zeros(self.start_points.shape, bool))
        )
        return np.asarray(self.best.peak & (variance[:, self.model.unitless] < 0.4**2).all(axis=1))

    def _scatter(self, rows: Array, keep: int) -> Array:
        """The `keep` most promising of many scattered points: the best, then ever lower ranks."""
        count = (60 if self._many_restarts else 16) * self._size
        samples = [sample.take(rows) for sample in self._samples]
        sketches = sketch_samples(self.model, samples)
        points = scattered_starts(self.model, sketches, np.arange(len(rows)), count)
        own = own_starts(self.model, sketches)
        points[:, 0] = np.where(np.isfinite(own), own, points[:, 0])
        flat = points.reshape(len(rows) * count, -1)
        values = self.objective.value(flat, np.repeat(rows, count)).reshape(len(rows), count)
        ranks = np.arange(keep) + (np.linspace(0, 1, keep) ** 3 * (count // 2 - keep)).astype(int)
        chosen = np.argsort(-values, axis=1, kind="stable")[:, ranks]
        return np.take_along_axis(points, chosen[:, :, None], axis=1)

    def _restart(self, rows: Array) -> None:
        keep = 4 * self._size**2 if self._many_restarts else 2 + 2 * self.thorough
        starts = self._scatter(rows, keep)
        lost = (
            self.best.values[rows]
            < self.objective.value(starts[:, 0], rows) - 10 * self.objective.count
        )
        self.start_points[rows[lost]] = starts[lost, 0]
        self._restarts = self.maximise_from(
            np.repeat(rows, keep), starts.reshape(len(rows) * keep, -1)
        )

    def _sweep_edges(self, dense: bool) -> None:
        for _ in range(3 if self.thorough else 1):
            before = self.best.values.copy()
            for j, stops in edge_starts(self.model, dense, one_ended=self.thorough):
                # A runaway end point is too far out to adapt to another value of the parameter.
                points = np.where(self.best.peak[:, None], self.best.points, self.start_points)
                self.keep_best(*sweep(self.objective, points, self.rows, j, stops, self.thorough))
            if (self.best.values < before + 1e-6).all():
                break

    def _recombine(self) -> None:
        """Pair one sample's part of the best point with the other's part of every restart."""
        if len(self.model.components) == 1:
            return
        others = self._restarts.points
        for component in self.model.components:
            own = np.isin(np.arange(others.shape[1]), self.model.coordinates(component))
            own &= ~np.isin(self.model.names, self.model.shared)
            mixed = np.where(own, others, self.best.points)
            rows = np.zeros(len(mixed), dtype=int)
            top = np.argsort(-self.objective.value(mixed, rows))[:3]
            self.maximise_from(rows[top], mixed[top])

    def _refine_on_all_data(self, unchecked: Objective) -> None:
        """Go on from the thinned data to all of it."""
        self.unchecked = unchecked
        self.objective = objective = CheckedObjective(
            unchecked, self.model, self._samples, self.start_points
        )
        others = [self.runner_up.points[self.runner_up.peak], self.start_points[~self.best.peak]]
        self.best = maximise(objective, self.best.points, self.rows)
        self.runner_up.peak[:] = False
        starts = np.vstack(others)
        if len(starts):
            self.maximise_from(np.zeros(len(starts), dtype=int), starts)
        for j, stops in edge_starts(self.model, dense=False):
            self.keep_best(*sweep(objective, self.best.points, self.rows, j, stops, every=False))

    def refine(self, rows: Array, iterations: int) -> None:
        """Climb again from the best points, which measures the curvature right there."""
        points = self.best.points[rows]
        again = maximise(self.objective, points, rows, None, iterations, gain=1e-9)
        # A climb's last step is taken unseen, and may have crossed to where formulas give out.
        lost = np.flatnonzero(again.values == -np.inf)
        if len(lost):
            back = points[lost] + 1e-3 * (self.start_points[rows[lost]] - points[lost])
            again.put(lost, maximise(self.objective, back, rows[lost], None, 0, gain=0))
        self.best.put(rows, again)

    def maximise_from(self, rows: Array, starts: Array) -> Optima:
        """Climb from more points, keeping what is better."""
        optima = maximise(self.objective, starts, rows, None, _ITERATIONS[self.thorough])
        self.keep_best(rows, optima)
        return optima

    def keep_best(self, rows: Array, optima: Optima) -> None:
        """Update the best point and its rival; a row may be offered several climbs."""
        order = np.argsort(rows, kind="stable")
        turn = np.arange(len(rows)) - np.searchsorted(rows[order], rows[order])
        for index in range(turn.max(initial=-1) + 1):
            chosen = order[turn == index]
            self._keep_best_once(rows[chosen], optima.take(chosen))

    def _keep_best_once(self, rows: Array, new: Optima) -> None:
        old = self.best.take(rows)
        # Between equals a peak wins, and else the earlier one.
        wins = new.values + 1e-6 * new.peak > old.values + 1e-6 * old.peak + 1e-8
        self.best.put(rows[wins], new.take(wins))
        new.put(wins, old.take(wins))
        runner_up, best = self.runner_up.take(rows), self.best.take(rows)
        runner_up.peak &= self._distinct(runner_up, best)
        better = (
            new.peak
            & self._distinct(new, best)
            & (~runner_up.peak | (new.values > runner_up.values))
        )
        runner_up.put(better, new.take(better))
        self.runner_up.put(rows, runner_up)

    def _distinct(self, one: Optima, other: Optima) -> Array:
        first, second = (self.model.encode(self.model.decode(c.points)) for c in (one, other))
        distance = np.abs(first - second) / step_scales(self.objective, other.information)
        return np.asarray((distance > 0.05).any(axis=1))
