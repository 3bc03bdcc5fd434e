"""Where a statistic along the profile, r or r*, crosses its critical value.

That point is a confidence limit. The unknown is the penalty's target (see `penalised`), with which
the statistic rises. It is found by the secant method, safeguarded by bisection.
"""

from collections.abc import Callable
from typing import Self

import numpy as np
from attrs import define, fields, frozen

from stressfit.inference.penalised import ConstrainedMaxima, PenalisedProfile
from stressfit.numerics.arrays import Array
from stressfit.numerics.limits import LARGEST_LOG

# (tasks, their points on the profile) -> the statistic at each, or NaN where it is undefined.
Statistic = Callable[[Array, ConstrainedMaxima], Array]

# Enough to pass 1e18 times the first target. With no crossing by then, there is taken to be none.
_MOST_ITERATIONS = 40
# The most that a target grows in one step, so that the last maximum remains a good start.
_MOST_GROWTH = 3
# Every so many steps the bracket is bisected, since secant steps may shrink it from one side only.
_BISECTION_PERIOD = 4
# How near the statistic must come to the critical value; a last secant step refines the limit.
_TOLERANCE = 1e-3
# The same for the first trial, which has no second point nearby to refine it with.
_FIRST_TOLERANCE = 1e-6
# That last step is trusted only if it changes the distance by less than this share.
_MOST_REFINEMENT = 0.01
# A bracket of this relative width that still misses the tolerance holds a jump in the statistic.
_NARROWEST_BRACKET = 1e-5
# A doubtful overshoot is tried again from this share of its target, if the statistic is still this
# far short there.
_NEAR_SHARE, _WELL_SHORT = 0.9, 0.2
# A target that must shrink by this factor is on a branch that lies wholly outside the interval.
_MOST_SHRINKAGE = 1000
# The profile is level if the statistic changes by less than _LEVEL_RISE while the target grows by
# the factor _LEVEL_GROWTH, beyond _LEVEL_STDERRS standard errors from the estimate.
_LEVEL_RISE, _LEVEL_GROWTH, _LEVEL_STDERRS = 1e-4, 2, 8
# Beyond this many standard errors, a jump or a failed maximisation is taken for a pole.
_POLE_STDERRS = 100
# Each change of branch needs a new search, and likelihoods seldom have more local maxima.
_MOST_BRANCHES = 4
# A search that cannot start at the estimate starts where r is this share of the critical value.
_INSIDE_SHARE = 0.8


@frozen(eq=False)
class Crossings:
    """For each task, where the statistic equals the critical value."""

    # From the estimate to the limit: infinite if there is no limit, NaN if the search failed.
    distance: Array
    # The penalty's last target, from which another search can start.
    target: Array
    # Whether the last maximisation ended at a proper local maximum.
    converged: Array

    def put(self, index: Array, other: "Crossings", chosen: Array) -> None:
        """Overwrite the entries `index` by the `chosen` ones of `other`."""
        self.distance[index] = other.distance[chosen]
        self.target[index] = other.target[chosen]
        self.converged[index] = other.converged[chosen]


def profile_crossings(penalised: PenalisedProfile, critical: Array) -> Crossings:
    """Where the signed root of every task reaches `critical`, on the profile's highest branch.

    Each task's point in `penalised` is left at its crossing. A task whose estimate is at an end of
    the quantity's range is open on that side, and is measured from a point inside on the other.
    """
    at_end = penalised.estimate * penalised.directions == np.inf
    restarted = np.flatnonzero(~np.isfinite(penalised.estimate + penalised.stderr) & ~at_end)
    if len(restarted):
        penalised.start_inside(restarted, _INSIDE_SHARE * critical[restarted])
    start = penalised.first_target(critical)
    defined = np.isfinite(penalised.stderr + penalised.estimate)
    best = Crossings(np.where(defined, 0.0, np.nan), start, np.ones(len(start), dtype=bool))
    best.distance[at_end] = np.inf
    best_points = penalised.points.copy()
    # With a constant quantity or a critical value of 0, the limit is the estimate itself.
    tasks = np.flatnonzero(defined & (start > 0))
    for _ in range(_MOST_BRANCHES):
        found = find_crossings(penalised, tasks, best.target[tasks], critical[tasks], signed_root)
        # The limit is the furthest crossing of any branch, so one that falls short is dropped.
        is_first = best.distance[tasks] == 0
        further = is_first | (found.distance > best.distance[tasks])
        tasks = tasks[further]
        best.put(tasks, found, further)
        best_points[tasks] = penalised.points[tasks]
        tasks = tasks[np.isfinite(best.distance[tasks])]
        if len(tasks):
            tasks = tasks[penalised.move_to_higher_branch(tasks)]
        if len(tasks) == 0:
            break
    penalised.points[:] = best_points
    return best


def signed_root(tasks: Array, maxima: ConstrainedMaxima) -> Array:
    """The statistic of the plain profile interval."""
    return maxima.root


def find_crossings(
    penalised: PenalisedProfile, tasks: Array, start: Array, critical: Array, statistic: Statistic
) -> Crossings:
    """Where `statistic` reaches `critical` on each task's present branch, from targets `start`."""
    count = len(tasks)
    crossings = Crossings(np.full(count, np.nan), start.copy(), np.ones(count, dtype=bool))
    search = _Search.begin(start, penalised.stderr[tasks])
    for iteration in range(_MOST_ITERATIONS):
        active = search.index
        if len(active) == 0:
            break
        maxima = penalised.maximise_at(tasks[active], search.target)
        excess = statistic(tasks[active], maxima) - critical[active]
        # The first secant runs from the estimate, and takes the statistic to rise as r does.
        rise = excess - search.last_excess if iteration else maxima.root
        trial = _Trial(iteration, maxima, excess, rise)
        search.update_bracket(trial)
        done, distance = _outcome(search, trial, _overflows(penalised, maxima))
        crossings.distance[active[done]] = distance[done]
        crossings.target[active] = search.target
        # A jump from a converged trial to a doubtful one is no better known than that one.
        crossings.converged[active] = maxima.optima.peak & ~search.disputes(trial)
        search.advance(trial)
        if done.any():
            search = search.take(~done)
    return crossings


@frozen(eq=False)
class _Trial:
    """What one iteration found at the present targets."""

    iteration: int
    maxima: ConstrainedMaxima
    # The statistic minus the critical value, and its change since the last iteration.
    excess: Array
    rise: Array

    def secant(self, present: Array, last: Array) -> Array:
        """The value of a variable at which the excess is 0, on the line through two trials."""
        return np.asarray(present - self.excess * (present - last) / self.rise)


@define(eq=False)
class _Search:
    """The state of the searches that are still running; `index` says which those are."""

    index: Array
    stderr: Array
    target: Array
    least_target: Array
    # The targets that bracket the crossing. `high` is infinite until a trial overshoots.
    low: Array
    high: Array
    # Whether `high` rests on one maximisation that did not converge, and so overstated the fall.
    doubtful: Array
    last_target: Array
    last_distance: Array
    last_excess: Array

    @classmethod
    def begin(cls, target: Array, stderr: Array) -> Self:
        """Searches whose only known point is the estimate."""
        count = len(target)
        return cls(
            index=np.arange(count),
            stderr=stderr,
            target=target,
            least_target=target / _MOST_SHRINKAGE,
            low=np.zeros(count),
            high=np.full(count, np.inf),
            doubtful=np.zeros(count, dtype=bool),
            last_target=np.zeros(count),
            last_distance=np.zeros(count),
            last_excess=np.full(count, np.nan),
        )

    def take(self, chosen: Array) -> "_Search":
        """The chosen searches."""
        return _Search(*(getattr(self, field.name)[chosen] for field in fields(_Search)))

    def update_bracket(self, trial: _Trial) -> None:
        """Make the present target one end of the bracket. At `high` itself, it is a second try."""
        short, again = trial.excess < 0, self.target == self.high
        self.doubtful = np.where(short, self.doubtful, ~trial.maxima.optima.peak) & ~again
        self.low = np.where(short, self.target, self.low)
        self.high = np.where(short, np.where(again, np.inf, self.high), self.target)

    def advance(self, trial: _Trial) -> None:
        """Take the secant step if it stays in the bracket; else bisect, or grow without one."""
        secant = trial.secant(self.target, self.last_target)
        largest = _MOST_GROWTH * self.target
        unbracketed = np.isinf(self.high)
        use_secant = (secant > self.low) & (secant < self.high)
        if (trial.iteration + 1) % _BISECTION_PERIOD == 0:
            use_secant &= unbracketed
        safeguard = np.where(unbracketed, largest, (self.low + self.high) / 2)
        self.last_target, self.last_distance = self.target, trial.maxima.distance
        self.last_excess = trial.excess
        retry = self.disputes(trial) & (self.low > _NEAR_SHARE * self.high)
        self.target = np.select(
            [retry, use_secant], [self.high, np.minimum(secant, largest)], safeguard
        )

    def disputes(self, trial: _Trial) -> Array:
        """Whether a converged trial falls well short, and only a doubtful one has overshot."""
        return np.asarray(self.doubtful & trial.maxima.optima.peak & (trial.excess < -_WELL_SHORT))


def _outcome(search: _Search, trial: _Trial, overflows: Array) -> tuple[Array, Array]:
    """Which searches end with this trial, and the distance to the limit for those that do."""
    distance = trial.maxima.distance
    outside = (search.target < search.least_target) & (trial.excess > 0)
    failed = np.isnan(trial.excess) | outside
    crossed = np.abs(trial.excess) < (_TOLERANCE if trial.iteration else _FIRST_TOLERANCE)
    jumps = search.high - search.low < _NARROWEST_BRACKET * search.low

    # Three signs that the data set no limit. A ratio has a pole where its denominator is 0.
    out_of_steps = trial.iteration == _MOST_ITERATIONS - 1
    stays_below = np.isinf(search.high) & _is_level(search, trial)
    stays_below |= out_of_steps & (np.isinf(search.high) | search.doubtful)
    far = distance > _POLE_STDERRS * search.stderr
    at_pole = far & (jumps | (crossed & ~trial.maxima.optima.peak) | search.disputes(trial))
    unbounded = (stays_below & ~crossed) | at_pole | overflows

    refined = trial.secant(distance, search.last_distance)
    trusted = crossed & (np.abs(refined - distance) < _MOST_REFINEMENT * np.abs(distance))
    limit = np.where(unbounded, np.inf, np.where(trusted, refined, distance))
    return failed | unbounded | crossed | jumps, np.where(failed, np.nan, limit)


def _is_level(search: _Search, trial: _Trial) -> Array:
    """Whether the profile has levelled off, or the quantity has reached the end of its range."""
    return np.asarray(
        (np.abs(trial.rise) < _LEVEL_RISE)
        & (search.target > _LEVEL_STDERRS * search.stderr)
        & (search.target > _LEVEL_GROWTH * search.last_target)
    )


def _overflows(penalised: PenalisedProfile, maxima: ConstrainedMaxima) -> Array:
    """Whether a parameter on a log scale has reached the limit of floating-point numbers."""
    logs = np.abs(maxima.optima.points * penalised.unitless)
    return np.asarray(logs.max(axis=1, initial=0) > LARGEST_LOG)
