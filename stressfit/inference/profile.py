"""Intervals from the likelihood ratio: plain, with a small-sample cut-off, and corrected to r*."""

import numpy as np

from stressfit.errors import StressfitError
from stressfit.estimation.estimator import CONVERGED
from stressfit.inference.batch import FitBatch, Limits, Request
from stressfit.inference.penalised import (
    ConstrainedMaxima,
    Crossings,
    PenalisedProfile,
    find_crossings,
)
from stressfit.inference.skovgaard import MOST_UNITS, ModifiedRoot
from stressfit.model.quantities import Quantity
from stressfit.numerics.arrays import Array

SMALL_SAMPLE = "profile-t"


def _penalised_profile(fitted: FitBatch, quantity: Quantity, request: Request) -> PenalisedProfile:
    owners = np.repeat(np.arange(len(fitted)), len(request.tails))
    directions = np.tile(np.where(request.scores < 0, -1.0, 1.0), len(fitted))
    penalised = PenalisedProfile(fitted, quantity, owners, directions)
    penalised.budget = request.budget
    return penalised


def _signed_root(tasks: Array, maxima: ConstrainedMaxima) -> Array:
    return maxima.root


def _profile_crossings(
    penalised: PenalisedProfile, tasks: Array, critical: Array, target: Array
) -> Crossings:
    """The profile limits of some tasks, on the highest branch of the profile."""
    crossings = Crossings(np.zeros(len(tasks)), target.copy(), np.ones(len(tasks), dtype=bool))
    crossings.distance[~np.isfinite(penalised.stderr[tasks] + penalised.estimate[tasks])] = np.nan
    todo = np.flatnonzero((target > 0) & (crossings.distance == 0))
    maxima = penalised.points[tasks]
    for _ in range(4):
        part = find_crossings(
            penalised, tasks[todo], crossings.target[todo], critical[todo], _signed_root
        )
        # The limit is the furthest that any branch reaches; one that falls short is abandoned.
        further = (part.distance > crossings.distance[todo]) | (crossings.distance[todo] == 0)
        todo = todo[further]
        crossings.distance[todo], crossings.target[todo] = (
            part.distance[further],
            part.target[further],
        )
        crossings.peak[todo], maxima[todo] = part.peak[further], penalised.points[tasks[todo]]
        todo = todo[np.isfinite(crossings.distance[todo])]
        todo = todo[penalised.move_to_higher_branch(tasks[todo])] if len(todo) else todo
        if len(todo) == 0:
            break
    penalised.points[tasks] = maxima
    return crossings


def _limits(method: str, penalised: PenalisedProfile, crossings: Crossings) -> Limits:
    quantity, shape = penalised.quantity, (len(penalised.fitted), -1)
    worked = penalised.estimate + penalised.directions * crossings.distance
    limits = Limits.by(method, quantity.natural(worked).reshape(shape))
    unbounded = np.isinf(crossings.distance)
    for direction, word in ((-1, "lower"), (1, "upper")):
        limits.note(
            f"The data set no {word} limit on {quantity.name} at this level, so the edge of its "
            "range is given.",
            (unbounded & (penalised.directions == direction)).reshape(shape),
        )
    limits.note(
        f"At a limit of {quantity.name} the other parameters have no sharp maximum, so that limit "
        "is approximate.",
        (~crossings.peak & ~unbounded).reshape(shape),
    )
    return limits


def _small_sample_critical(fitted: FitBatch, request: Request) -> Array:
    """The cut-off for the root that is exact in a normal linear model of the same size."""
    from scipy.special import stdtrit

    failures = np.sum([sample.failures for sample in fitted.samples], axis=0)[:, None]
    freedom = np.maximum(failures - len(fitted.model.names) + 1, 1)
    student = stdtrit(freedom, np.array(request.tails))
    return np.asarray(np.sqrt(failures * np.log1p(student**2 / freedom)).ravel())


def _profile_limits(method: str, penalised: PenalisedProfile, critical: Array) -> Limits:
    tasks = np.arange(len(critical))
    return _limits(
        method,
        penalised,
        _profile_crossings(penalised, tasks, critical, penalised.first_target(critical)),
    )


def profile(fitted: FitBatch, quantity: Quantity, request: Request) -> Limits:
    """The values that a likelihood-ratio test does not reject."""
    critical = np.tile(np.abs(request.scores), len(fitted))
    return _profile_limits("profile", _penalised_profile(fitted, quantity, request), critical)


def profile_t(fitted: FitBatch, quantity: Quantity, request: Request) -> Limits:
    """The profile interval, widened for small samples as Student's t widens the normal."""
    penalised = _penalised_profile(fitted, quantity, request)
    return _profile_limits(SMALL_SAMPLE, penalised, _small_sample_critical(fitted, request))


def rstar(fitted: FitBatch, quantity: Quantity, request: Request) -> Limits:
    """Skovgaard's r* where it applies, and the widened profile interval elsewhere."""
    penalised = _penalised_profile(fitted, quantity, request)
    critical = _small_sample_critical(fitted, request)
    crossings = _profile_crossings(
        penalised, np.arange(len(critical)), critical, penalised.first_target(critical)
    )
    regular = (fitted.estimates.status == CONVERGED)[penalised.owners]
    corrected, obstacle = np.zeros(len(critical), dtype=bool), "its correction fails at a limit"
    tasks = np.flatnonzero(regular & np.isfinite(crossings.distance) & (crossings.distance > 0))
    if fitted.units > MOST_UNITS:
        obstacle = f"with over {MOST_UNITS:,} units it would take long and change little"
    elif len(tasks):
        try:
            statistic = ModifiedRoot(penalised, request)
        except StressfitError as error:
            obstacle = f"the design cannot be simulated ({error})"
        else:
            critical = np.tile(np.abs(request.scores), len(fitted))[tasks]
            modified = find_crossings(
                penalised, tasks, crossings.target[tasks], critical, statistic
            )
            works = np.isfinite(modified.distance) & modified.peak
            crossings.distance[tasks[works]], corrected[tasks[works]] = (
                modified.distance[works],
                True,
            )
            crossings.peak[tasks[works]] = True
    # A quantity that does not vary needs no correction.
    corrected |= penalised.stderr == 0
    limits = _limits(SMALL_SAMPLE, penalised, crossings)
    shape = limits.values.shape
    limits.methods[corrected.reshape(shape)] = "rstar"
    instead = f"so the profile likelihood with a small-sample cut-off ({SMALL_SAMPLE}) is used"
    limits.note(
        f"rstar does not apply without an inner maximum, {instead}.", ~regular.reshape(shape)
    )
    limits.note(
        f"rstar is not available for {quantity.name}: {obstacle}, {instead}.",
        (regular & ~corrected & np.isfinite(crossings.distance)).reshape(shape),
    )
    return limits


def profile_curve(fitted: FitBatch, quantity: Quantity, count: int = 41) -> tuple[Array, Array]:
    """Values of the quantity around one fit's estimate, and the profile log-likelihood at each."""
    request = Request((0.002, 0.998), seed=0)
    penalised = _penalised_profile(fitted, quantity, request)
    tasks, critical = np.arange(2), np.abs(request.scores)
    crossings = _profile_crossings(penalised, tasks, critical, penalised.first_target(critical))
    last_target = np.where(
        np.isfinite(crossings.distance), crossings.target, penalised.first_target(2 * critical)
    )
    penalised.points[:] = fitted.estimates.points
    worked, logliks = [penalised.estimate[:1]], [penalised.max_loglik[:1]]
    for share in np.linspace(0, 1, count // 2 + 1)[1:]:
        maxima = penalised.maximise_at(tasks, share * last_target)
        if penalised.move_to_higher_branch(tasks).any():
            maxima = penalised.maximise_at(tasks, share * last_target)
        worked.append(penalised.estimate + penalised.directions * maxima.distance)
        logliks.append(penalised.max_loglik - maxima.root**2 / 2)
    order = np.argsort(np.concatenate(worked))
    return quantity.natural(np.concatenate(worked)[order]), np.concatenate(logliks)[order]
