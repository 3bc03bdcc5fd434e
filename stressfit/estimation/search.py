"""The global search: one local maximisation where that is clearly enough, and multistart if not."""

from collections.abc import Callable, Sequence

import numpy as np

from stressfit.data.observations import Observations
from stressfit.data.pairs import thinned_pairs
from stressfit.estimation import smoothness
from stressfit.estimation.cancellation import guarded
from stressfit.estimation.consistency import checked
from stressfit.estimation.regular import RegularPeaks
from stressfit.estimation.starts import own_starts, scattered_starts, sketch_samples
from stressfit.model.components import all_components
from stressfit.model.model import Model
from stressfit.numerics.arrays import Array, blocks
from stressfit.numerics.linalg import covariance, diagonal
from stressfit.numerics.newton import CONVERGED_GAIN, Objective, Optima, maximise, step_scales

# A long sample is searched on this many of its records, and the best points are refined on all.
THINNED = 1000
# Log-likelihoods closer than this are the same, as far as any inference could tell.
SAME_VALUE = 1e-6
# A later point must be better by this to replace an earlier one, so that rounding never decides.
_TIE = 1e-8
# Local maxima further apart than this, in `step_scales`, are not one maximum found twice.
_DISTINCT = 0.05

# Newton iterations per maximisation. A refit gets fewer: the diagnosis continues unfinished ones.
_THOROUGH_ITERATIONS = 150
_REFIT_ITERATIONS = 40
# A single fit spends its further iterations on this many points, while a round gains over this.
_PROMISING, _CREEPING_GAIN = 8, 1e-3
# `refine` converges more tightly than usual, so that the information is that of the maximum itself.
_REFINED_GAIN = 1e-9
# The share of the way back to the start that `refine` goes from a point that is undefined.
_RETREAT = 1e-3

# A first local maximum is taken as the only one if no population has more parameters than this, and
# every standard error on a log scale is below that: the log-likelihood is then nearly quadratic.
FEW_PARAMETERS = 2
SMALL_ERROR = 0.4

# A family that costs more than this gets few restarts, or one fit would take minutes.
_SLOW_COST = 100
# Scattered points to evaluate per parameter, when there are many restarts and when there are few.
_MANY_CANDIDATES = 60
_FEW_CANDIDATES = 16
# How many of them to maximise from: per squared number of parameters, for a slow family, and in a
# refit.
_RESTARTS_PER_SQUARE = 4
_SLOW_RESTARTS = 4
_REFIT_RESTARTS = 2
# Data sets to scatter points for at a time, which limits the memory used.
_SCATTER_BLOCK = 200
# A start was hopeless if its result is this far, per observation, below a mere scattered point.
_HOPELESS_DEFICIT = 10
# How many of the best recombined points to maximise from, per population.
_RECOMBINED_RESTARTS = 3

# Where along a bounded parameter's range to profile: dense near the ends, where maxima are narrow.
_DENSE_SHARES = (0, 1e-7, 1e-4, 0.003, 0.03, 0.12, 0.3, 0.5, 0.65, 0.8, 0.92, 0.98, 0.999, 1)
_SPARSE_SHARES = (0, 0.25, 0.6, 0.85, 1)
# The coordinates for a parameter with one closed end: at that end, and 0.3, 2.6 and 37 from it.
_ONE_ENDED_STOPS = (0.0, 1.0, 2.5, 5.0)
# That profile only chooses where to restart, so it is computed roughly.
_THOROUGH_PROFILE_ITERATIONS = 40
_REFIT_PROFILE_ITERATIONS = 15
_PROFILE_GAIN = 1e-3
# A better value of one bounded parameter can move another's best, so a thorough search repeats.
_SWEEP_ROUNDS = 3

# Thinned data must keep this share of the spread of the covariates, in every direction.
_LEAST_EIGENVALUE = 0.05


def edge_starts(
    model: Model, dense: bool = True, one_ended: bool = False
) -> list[tuple[int, Array]]:
    """For each parameter with closed ends, its index and the coordinates that `sweep` stops at."""
    found = []
    for j, parameter in enumerate(model.parameters):
        domain = parameter.domain
        if domain.folded and domain.ends == 2:
            shares = np.array(_DENSE_SHARES if dense else _SPARSE_SHARES)
            found.append((j, domain.encode(domain.lower + shares * (domain.upper - domain.lower))))
        elif domain.folded and one_ended:
            found.append((j, np.array(_ONE_ENDED_STOPS)))
    return found


def maximise_promising(
    objective: Objective, starts: Array, rows: Array, iterations: int, gain: float = CONVERGED_GAIN
) -> Optima:
    """Maximise from each start, but go on for long only from the highest few that still gain.

    The others are creeping along a ridge, which the diagnosis follows in far longer steps.
    """
    optima = maximise(objective, starts, rows, None, min(iterations, _REFIT_ITERATIONS), gain)
    (active,) = (~optima.peak).nonzero()
    for done in range(_REFIT_ITERATIONS, iterations, _REFIT_ITERATIONS):
        if not len(active):
            break
        active = active[np.argsort(-optima.values[active], kind="stable")[:_PROMISING]]
        left = min(iterations - done, _REFIT_ITERATIONS)
        further = maximise(objective, optima.points[active], rows[active], None, left, gain)
        gaining = ~further.peak & (further.values > optima.values[active] + _CREEPING_GAIN)
        optima.put(active, further)
        active = active[gaining]
    return optima


def sweep(
    objective: Objective, points: Array, rows: Array, j: int, stops: Array, every: bool
) -> tuple[Array, Optima]:
    """Profile coordinate j at `stops`, then maximise from the profile's maxima, or `every` stop.

    Returns the optima, after the index of the point that each came from.
    """
    starts = np.repeat(points, len(stops), axis=0)
    starts[:, j] = np.tile(stops, len(points))
    owners = np.repeat(np.arange(len(points)), len(stops))
    held = np.broadcast_to(np.arange(points.shape[1]) == j, starts.shape)
    iterations = _THOROUGH_PROFILE_ITERATIONS if every else _REFIT_PROFILE_ITERATIONS
    profile = maximise(objective, starts, rows[owners], held, iterations, gain=_PROFILE_GAIN)
    values = profile.values.reshape(len(points), -1)
    padded = np.pad(values, ((0, 0), (1, 1)), constant_values=-np.inf)
    chosen = (((values >= padded[:, :-2]) & (values >= padded[:, 2:])) | every).ravel()
    # The ends are always tried: a maximum there can be too narrow for the stops to show.
    chosen[:: len(stops)] = chosen[len(stops) - 1 :: len(stops)] = True
    iterations = _THOROUGH_ITERATIONS if every else _REFIT_ITERATIONS
    return owners[chosen], maximise_promising(
        objective, profile.points[chosen], rows[owners[chosen]], iterations
    )


def thinned_samples(model: Model, samples: Sequence[Observations]) -> list[Observations]:
    """Each long sample thinned, unless a coefficient would lose the failures that determine it."""
    if model.copula is not None:
        return thinned_pairs(samples, THINNED)
    found = []
    for population, sample in zip(model.sampled, samples, strict=True):
        part = sample.thinned(THINNED)
        if part is not sample:
            failed = part.condition_rows[~part.is_right]
            matrices = [predictor.matrix[failed] for predictor in population.predictors.values()]
            # On all the rows every eigenvalue is 1.
            least = [np.linalg.eigvalsh(m.T @ m / max(1, len(m)))[0] for m in matrices]
            part = part if min(least, default=1) > _LEAST_EIGENVALUE else sample
        found.append(part)
    return found


class Search:
    """The `best` point found for each data set of a batch, and the `runner_up` local maximum.

    A `thorough` search is for a single data set, and restarts unless the first local maximum is
    clearly the only one. The other kind is for the many refits of a bootstrap or a study. It
    restarts where the first maximisation does not converge, and along bounded parameters: at fewer
    places if it has the original fit to start from.

    Constructing a search runs it. There is a runner-up only where `runner_up.peak` is true.
    """

    def __init__(
        self,
        model: Model,
        criterion: Callable[[Sequence[Observations]], Objective],
        samples: Sequence[Observations],
        start: Array | None,
        thorough: bool,
        bounded: bool = False,
    ) -> None:
        self.model, self.thorough, self.bounded = model, thorough, bounded
        self.rows = np.arange(len(samples[0]))
        self._iterations = _THOROUGH_ITERATIONS if thorough else _REFIT_ITERATIONS
        self._most_parameters = model.most_parameters
        self.samples = self._thinned(samples)

        # The check measures distance from the starting points, so they are chosen without it.
        self.unchecked = criterion(self.samples)
        self.objective: Objective = self.unchecked
        self.start_points = self._choose_start_points(start)
        self.objective = self._checked()

        self.regular = RegularPeaks(self, self.samples) if all_components(model) else None
        self.best = self._sifted(self.rows, self._maximise(self.start_points, self.rows))
        self.runner_up = self.best.take(self.rows)
        self.runner_up.peak[:] = False
        self.first_maximum_suffices = self._clearly_unique() if thorough else self.best.peak.copy()
        if thorough and self._stalled_at_kink():
            # So would every restart, for as long as it was let. The diagnosis crosses the kinks.
            self._iterations = _REFIT_ITERATIONS

        self._restart_where_needed(dense=thorough or start is None)
        if any(whole is not part for whole, part in zip(samples, self.samples, strict=True)):
            self.regular = self.regular and RegularPeaks(self, samples)
            self._refine_on_all_data(criterion(samples))
        if self.regular:
            self.regular.settle(bounded)

    def _maximise(self, starts: Array, rows: Array) -> Optima:
        if self.regular:
            return self.regular.maximise(starts, rows)
        return maximise_promising(self.objective, starts, rows, self._iterations)

    def _stalled_at_kink(self) -> bool:
        """Whether a single fit's first maximisation stopped, unconverged, at a kink."""
        if self.best.peak[0] or self.regular or getattr(self.unchecked, "smooth", False):
            return False
        at = (self.unchecked, self.best.points, self.rows)
        return bool(smoothness.has_kink(*at, smoothness.widths(*at))[0])

    def _sifted(self, rows: Array, optima: Optima) -> Optima:
        return self.regular.sift(rows, optima) if self.regular else optima

    def maximise_from(self, rows: Array, starts: Array) -> Optima:
        """Maximise from more points, keeping what is better."""
        optima = self._maximise(starts, rows)
        self.keep_best(rows, optima)
        return optima

    def keep_best(self, rows: Array, optima: Optima) -> None:
        """Update the best point and the runner-up. A row may have several of the `optima`."""
        optima, order = self._sifted(rows, optima), np.argsort(rows, kind="stable")
        occurrence = np.arange(len(rows)) - np.searchsorted(rows[order], rows[order])
        for index in range(occurrence.max(initial=-1) + 1):
            chosen = order[occurrence == index]
            self._keep_best_once(rows[chosen], optima.take(chosen))

    def refine(self, rows: Array, iterations: int) -> None:
        """Maximise again from the best points, which evaluates the information right there."""
        points = self.best.points[rows]
        again = maximise_promising(self.objective, points, rows, iterations, _REFINED_GAIN)
        # The last step to a best point was not evaluated, and may have ended where it is undefined.
        undefined = (again.values == -np.inf).nonzero()[0]
        if len(undefined):
            points, which = points[undefined], rows[undefined]
            back = points + _RETREAT * (self.start_points[which] - points)
            again.put(undefined, maximise(self.objective, back, which, None, 0, gain=0))
        self.best.put(rows, again)

    def _thinned(self, samples: Sequence[Observations]) -> list[Observations]:
        return thinned_samples(self.model, samples) if self.thorough else list(samples)

    def _checked(self) -> Objective:
        """The objective, undefined far out wherever it has lost its digits."""
        context = (self.model, self.samples, self.start_points)
        return guarded(checked(self.unchecked, *context), *context)

    def _choose_start_points(self, start: Array | None) -> Array:
        """The caller's start, or else the families' own, or else the best scattered point."""
        if start is not None and np.isfinite(start).all():
            return np.array(np.broadcast_to(start, (len(self.rows), len(self.model.names))))
        points = own_starts(self.model, sketch_samples(self.model, self.samples))
        lacking = self.rows[~np.isfinite(points).all(axis=1)]
        for part in blocks(len(lacking), 1, _SCATTER_BLOCK):
            points[lacking[part]] = self._scatter(lacking[part], 1)[:, 0]
        return points if start is None else np.where(np.isfinite(start), start, points)

    def _clearly_unique(self) -> Array:
        """Whether each is a sharp local maximum of few parameters, none with a closed end."""
        if self._most_parameters > FEW_PARAMETERS or self.model.folded.any() or self.regular:
            return np.zeros(len(self.rows), dtype=bool)
        return np.asarray(self.best.peak & self.errors_below(SMALL_ERROR))

    def errors_below(self, limit: float, cov: Array | None = None) -> Array:
        """Whether each best point's standard errors on a log scale are all below a limit."""
        variances = diagonal(covariance(self.best.information) if cov is None else cov)
        return np.asarray((variances < limit**2).all(axis=1, where=self.model.unitless))

    def _restart_where_needed(self, dense: bool) -> None:
        """Restart from scattered points, along bounded parameters, and from recombined points."""
        rows = self.rows[~self.first_maximum_suffices]
        if self.regular and self.regular.restart(self.rows if dense else rows, FEW_PARAMETERS):
            rows = rows[:0]
        restarts = [self._restart(rows[part]) for part in blocks(len(rows), 1, _SCATTER_BLOCK)]
        self._sweep_bounded_parameters(dense)
        if self.thorough and restarts and len(self.model.sampled) > 1:
            self._recombine(restarts[-1].points)

    @property
    def _many_restarts(self) -> bool:
        return self.thorough and all(c.family.cost <= _SLOW_COST for c in self.model.sampled)

    def _scatter(self, rows: Array, keep: int) -> Array:
        """`keep` of many scattered points for each row, shaped (rows, keep, p), the best first."""
        per_parameter = _MANY_CANDIDATES if self._many_restarts else _FEW_CANDIDATES
        count = per_parameter * self._most_parameters
        sketches = sketch_samples(self.model, [sample.take(rows) for sample in self.samples])
        points = scattered_starts(self.model, sketches, np.arange(len(rows)), count)
        own = own_starts(self.model, sketches)
        points[:, 0] = np.where(np.isfinite(own), own, points[:, 0])
        flat = points.reshape(len(rows) * count, -1)
        values = self.objective.value(flat, np.repeat(rows, count)).reshape(len(rows), count)
        # The very best tend to be alike, so the ranks spread out, cubically, as far as the median.
        ranks = np.arange(keep) + (np.linspace(0, 1, keep) ** 3 * (count // 2 - keep)).astype(int)
        chosen = np.argsort(-values, axis=1, kind="stable")[:, ranks]
        return np.take_along_axis(points, chosen[:, :, None], axis=1)

    def _restart(self, rows: Array) -> Optima:
        """Maximise from scattered points."""
        if self._many_restarts:
            keep = _RESTARTS_PER_SQUARE * self._most_parameters**2
        else:
            keep = _SLOW_RESTARTS if self.thorough else _REFIT_RESTARTS
        starts = self._scatter(rows, keep)
        # The check and the diagnosis measure distance from the start, so it must be reasonable.
        margin = _HOPELESS_DEFICIT * self.objective.count
        hopeless = self.best.values[rows] < self.objective.value(starts[:, 0], rows) - margin
        self.start_points[rows[hopeless]] = starts[hopeless, 0]
        return self.maximise_from(np.repeat(rows, keep), starts.reshape(len(rows) * keep, -1))

    def _sweep_bounded_parameters(self, dense: bool) -> None:
        bounded = edge_starts(self.model, dense, one_ended=self.thorough)
        for _ in range(_SWEEP_ROUNDS if self.thorough else 1) if bounded else ():
            before = self.best.values.copy()
            for j, stops in bounded:
                # A point that has diverged is too far out to adapt to another value of j.
                points = np.where(self.best.peak[:, None], self.best.points, self.start_points)
                self.keep_best(*sweep(self.objective, points, self.rows, j, stops, self.thorough))
            if (self.best.values < before + SAME_VALUE).all():
                break

    def _recombine(self, restarts: Array) -> None:
        """Try the best point with one population's own parameters taken from each of `restarts`.

        A restart may find one population's maximum and miss another's.
        """
        point, starts = self.best.points, list[Array]()
        for population in self.model.sampled:
            own = np.isin(np.arange(restarts.shape[1]), self.model.coordinates(population))
            own &= ~np.isin(self.model.names, self.model.shared)
            mixed = np.vstack([point, np.where(own, restarts, point)])
            values = self.objective.value(mixed, np.zeros(len(mixed), dtype=int))
            starts.extend(mixed[1:][np.argsort(-values[1:])[:_RECOMBINED_RESTARTS]])
            point = mixed[np.argmax(values)]
        self.maximise_from(np.zeros(len(starts), dtype=int), np.array(starts))

    def _refine_on_all_data(self, unchecked: Objective) -> None:
        """Go on from the thinned data to all of it."""
        self.unchecked = unchecked
        self.objective = self._checked()
        others = np.vstack(
            [self.runner_up.points[self.runner_up.peak], self.start_points[~self.best.peak]]
        )
        self.best = self._sifted(self.rows, maximise(self.objective, self.best.points, self.rows))
        self.runner_up.peak[:] = False
        if len(others):
            self.maximise_from(np.zeros(len(others), dtype=int), others)
        for j, stops in edge_starts(self.model, dense=False):
            self.keep_best(
                *sweep(self.objective, self.best.points, self.rows, j, stops, every=False)
            )

    def _keep_best_once(self, rows: Array, new: Optima) -> None:
        old = self.best.take(rows)
        # Between equal values a local maximum wins, and otherwise the earlier point.
        wins = new.values + SAME_VALUE * new.peak > old.values + SAME_VALUE * old.peak + _TIE
        self.best.put(rows[wins], new.take(wins))
        new.put(wins, old.take(wins))
        self._keep_runner_up(rows, losers=new)

    def _keep_runner_up(self, rows: Array, losers: Optima) -> None:
        runner_up, best = self.runner_up.take(rows), self.best.take(rows)
        runner_up.peak &= self._distinct(runner_up, best)
        better = losers.peak & self._distinct(losers, best)
        better &= ~runner_up.peak | (losers.values > runner_up.values)
        runner_up.put(better, losers.take(better))
        self.runner_up.put(rows, runner_up)

    def _distinct(self, one: Optima, other: Optima) -> Array:
        # Many folded coordinates give one parameter value; a round trip maps them all to one.
        first, second = (self.model.encode(self.model.decode(c.points)) for c in (one, other))
        distance = np.abs(first - second) / step_scales(self.objective, other.information)
        return np.asarray((distance > _DISTINCT).any(axis=1))
