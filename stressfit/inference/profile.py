"""Intervals from the likelihood ratio: plain, with a small-sample cut-off, and corrected to r*."""

import numpy as np

from stressfit.errors import InputError, StressfitError
from stressfit.estimation.estimator import CONVERGED
from stressfit.inference.batch import FitBatch, Limits, Request
from stressfit.inference.penalised import Found, PenalisedProfile, Reached, find_root
from stressfit.inference.skovgaard import MOST_UNITS, Skovgaard
from stressfit.model.quantities import Quantity
from stressfit.numerics.arrays import Array

SMALL_SAMPLE = "profile-t"


def _tether(fitted: FitBatch, quantity: Quantity, request: Request) -> PenalisedProfile:
    if not fitted.estimator.maximises_likelihood:
        raise InputError(
            f"Profile and r* intervals need a maximum-likelihood fit, and this one is by "
            f"{fitted.estimator.name}. Fit again without method=, or use a bootstrap interval."
        )
    owners = np.repeat(np.arange(len(fitted)), len(request.tails))
    directions = np.tile(np.where(request.scores < 0, -1.0, 1.0), len(fitted))
    tether = PenalisedProfile(fitted, quantity, owners, directions)
    tether.budget = request.budget
    return tether


def _plain_root(tasks: Array, reached: Reached) -> Array:
    return reached.root


def _solve(tether: PenalisedProfile, tasks: Array, target: Array, pull: Array) -> Found:
    """The profile limits of some tasks, on the highest branch of the profile."""
    found = Found(np.zeros(len(tasks)), pull.copy(), np.ones(len(tasks), dtype=bool))
    found.distance[~np.isfinite(tether.spread[tasks] + tether.centre[tasks])] = np.nan
    todo = np.flatnonzero((pull > 0) & (found.distance == 0))
    reached = tether.points[tasks]
    for _ in range(4):
        part = find_root(tether, tasks[todo], found.pull[todo], target[todo], _plain_root)
        # The limit is the furthest that any branch reaches; one that falls short is abandoned.
        further = (part.distance > found.distance[todo]) | (found.distance[todo] == 0)
        todo = todo[further]
        found.distance[todo], found.pull[todo] = part.distance[further], part.pull[further]
        found.peak[todo], reached[todo] = part.peak[further], tether.points[tasks[todo]]
        todo = todo[np.isfinite(found.distance[todo])]
        todo = todo[tether.jump_to_higher_peaks(tasks[todo])] if len(todo) else todo
        if len(todo) == 0:
            break
    tether.points[tasks] = reached
    return found


def _limits(method: str, tether: PenalisedProfile, found: Found) -> Limits:
    quantity, shape = tether.quantity, (len(tether.fitted), -1)
    worked = tether.centre + tether.directions * found.distance
    limits = Limits.by(method, quantity.natural(worked).reshape(shape))
    endless = np.isinf(found.distance)
    for direction, word in ((-1, "lower"), (1, "upper")):
        limits.note(
            f"The data set no {word} limit on {quantity.name} at this level, so the edge of its "
            "range is given.",
            (endless & (tether.directions == direction)).reshape(shape),
        )
    limits.note(
        f"At a limit of {quantity.name} the other parameters have no sharp maximum, so that limit "
        "is approximate.",
        (~found.peak & ~endless).reshape(shape),
    )
    return limits


def _small_sample_cut(fitted: FitBatch, request: Request) -> Array:
    """The cut-off for the root that is exact in a normal linear model of the same size."""
    from scipy.special import stdtrit

    failures = np.sum([sample.failures for sample in fitted.samples], axis=0)[:, None]
    freedom = np.maximum(failures - len(fitted.model.names) + 1, 1)
    student = stdtrit(freedom, np.array(request.tails))
    return np.asarray(np.sqrt(failures * np.log1p(student**2 / freedom)).ravel())


def _to_cut(method: str, tether: PenalisedProfile, cut: Array) -> Limits:
    tasks = np.arange(len(cut))
    return _limits(method, tether, _solve(tether, tasks, cut, tether.first_pull(cut)))


def profile(fitted: FitBatch, quantity: Quantity, request: Request) -> Limits:
    """The values that a likelihood-ratio test does not reject."""
    cut = np.tile(np.abs(request.scores), len(fitted))
    return _to_cut("profile", _tether(fitted, quantity, request), cut)


def profile_t(fitted: FitBatch, quantity: Quantity, request: Request) -> Limits:
    """The profile interval, widened for small samples as Student's t widens the normal."""
    tether = _tether(fitted, quantity, request)
    return _to_cut(SMALL_SAMPLE, tether, _small_sample_cut(fitted, request))


def rstar(fitted: FitBatch, quantity: Quantity, request: Request) -> Limits:
    """Skovgaard's r* where it applies, and the widened profile interval elsewhere."""
    tether = _tether(fitted, quantity, request)
    cut = _small_sample_cut(fitted, request)
    found = _solve(tether, np.arange(len(cut)), cut, tether.first_pull(cut))
    regular = (fitted.estimates.status == CONVERGED)[tether.owners]
    corrected, obstacle = np.zeros(len(cut), dtype=bool), "its correction fails at a limit"
    tasks = np.flatnonzero(regular & np.isfinite(found.distance) & (found.distance > 0))
    if fitted.units > MOST_UNITS:
        obstacle = f"with over {MOST_UNITS:,} units it would take long and change little"
    elif len(tasks):
        try:
            statistic = Skovgaard(tether, request)
        except StressfitError as error:
            obstacle = f"the design cannot be simulated ({error})"
        else:
            target = np.tile(np.abs(request.scores), len(fitted))[tasks]
            better = find_root(tether, tasks, found.pull[tasks], target, statistic)
            works = np.isfinite(better.distance) & better.peak
            found.distance[tasks[works]], corrected[tasks[works]] = better.distance[works], True
            found.peak[tasks[works]] = True
    # A quantity that does not vary needs no correction.
    corrected |= tether.spread == 0
    limits = _limits(SMALL_SAMPLE, tether, found)
    shape = limits.values.shape
    limits.methods[corrected.reshape(shape)] = "rstar"
    instead = f"so the profile likelihood with a small-sample cut-off ({SMALL_SAMPLE}) is used"
    limits.note(
        f"rstar does not apply without an inner maximum, {instead}.", ~regular.reshape(shape)
    )
    limits.note(
        f"rstar is not available for {quantity.name}: {obstacle}, {instead}.",
        (regular & ~corrected & np.isfinite(found.distance)).reshape(shape),
    )
    return limits


def profile_curve(fitted: FitBatch, quantity: Quantity, count: int = 41) -> tuple[Array, Array]:
    """Values of the quantity around one fit's estimate, and the profile log-likelihood at each."""
    request = Request((0.002, 0.998), seed=0)
    tether = _tether(fitted, quantity, request)
    tasks, cut = np.arange(2), np.abs(request.scores)
    found = _solve(tether, tasks, cut, tether.first_pull(cut))
    reach = np.where(np.isfinite(found.distance), found.pull, tether.first_pull(2 * cut))
    tether.points[:] = fitted.estimates.points
    worked, heights = [tether.centre[:1]], [tether.height[:1]]
    for share in np.linspace(0, 1, count // 2 + 1)[1:]:
        reached = tether.settle(tasks, share * reach)
        if tether.jump_to_higher_peaks(tasks).any():
            reached = tether.settle(tasks, share * reach)
        worked.append(tether.centre + tether.directions * reached.distance)
        heights.append(tether.height - reached.root**2 / 2)
    order = np.argsort(np.concatenate(worked))
    return quantity.natural(np.concatenate(worked)[order]), np.concatenate(heights)[order]
