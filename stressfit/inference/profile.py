"""Intervals from the likelihood ratio: plain, with a small-sample cut-off, and corrected to r*.

Each limit is where a statistic along the profile likelihood reaches a critical value:

    method      statistic                               critical value
    profile     the signed root r                       the normal quantile
    profile-t   the signed root r                       a larger one, from Student's t
    rstar       the modified root r* (see `skovgaard`)  the normal quantile

`penalised` computes points of the profile, and `crossings` searches along it. Arrays here have one
entry per task: the limits of the first data set, then those of the second, and so on.
"""

import numpy as np

from stressfit.errors import StressfitError
from stressfit.estimation.estimator import CONVERGED
from stressfit.inference.batch import FitBatch, Limits, Request
from stressfit.inference.crossings import Crossings, find_crossings, profile_crossings
from stressfit.inference.penalised import PenalisedProfile
from stressfit.inference.reaches import limits_beyond_support
from stressfit.inference.skovgaard import MOST_FAILURES, ModifiedRoot, TooManyReplicates
from stressfit.model.quantities import Quantity
from stressfit.numerics.arrays import Array

SMALL_SAMPLE = "profile-t"
# A plotted profile spans the limits at these tails, so that it shows any usual interval.
_CURVE_TAILS = (0.002, 0.998)
# On a side without such a limit, it spans this multiple of a quadratic profile's limit.
_CURVE_EXTENSION = 2


def profile(fitted: FitBatch, quantity: Quantity, request: Request) -> Limits:
    """The values that a likelihood-ratio test does not reject."""
    penalised = _penalised_profile(fitted, quantity, request)
    crossings = _crossings(penalised, _normal_critical(fitted, request))
    return _limits("profile", penalised, crossings)


def profile_t(fitted: FitBatch, quantity: Quantity, request: Request) -> Limits:
    """The profile interval, widened for small samples as Student's t widens the normal."""
    penalised = _penalised_profile(fitted, quantity, request)
    crossings = _crossings(penalised, _small_sample_critical(fitted, request))
    return _limits(SMALL_SAMPLE, penalised, crossings)


def rstar(fitted: FitBatch, quantity: Quantity, request: Request) -> Limits:
    """Limits from r* where it applies, and from profile-t elsewhere.

    The profile-t limits are found first. Each is the start of a search for the r* limit, and
    stays, with a note, if the fit has no inner maximum, if that limit is not finite, or if
    `_correct_to_rstar` cannot replace it.
    """
    penalised = _penalised_profile(fitted, quantity, request)
    crossings = _crossings(penalised, _small_sample_critical(fitted, request))
    inner_maximum = (fitted.estimates.status == CONVERGED)[penalised.owners]
    finite = np.isfinite(crossings.distance)
    eligible = np.flatnonzero(inner_maximum & finite & (crossings.distance > 0))
    replaced, obstacle = _correct_to_rstar(penalised, crossings, eligible, request)
    # A constant quantity needs no correction.
    corrected = penalised.stderr == 0
    corrected[replaced] = True

    limits = _limits(SMALL_SAMPLE, penalised, crossings)
    shape = limits.values.shape
    limits.methods[corrected.reshape(shape)] = "rstar"
    instead = f"so the profile likelihood with a small-sample cut-off ({SMALL_SAMPLE}) is used"
    limits.note(
        f"rstar does not apply without an inner maximum, {instead}.", ~inner_maximum.reshape(shape)
    )
    limits.note(
        f"rstar is not available for {quantity.name}: {obstacle}, {instead}.",
        (inner_maximum & finite & ~corrected).reshape(shape),
    )
    return limits


def _correct_to_rstar(
    penalised: PenalisedProfile, crossings: Crossings, tasks: Array, request: Request
) -> tuple[Array, str]:
    """Replace the `crossings` of these tasks by those of r*, where they can be found.

    Returns the tasks that were replaced, and the reason that any others were not.
    """
    fitted, none = penalised.fitted, tasks[:0]
    if fitted.fewest_failures > MOST_FAILURES:
        return (
            none,
            f"with over {MOST_FAILURES:,} units failed it would change nothing that matters",
        )
    obstacle = "its correction fails at a limit"
    if penalised.kinked.any():
        obstacle = "the likelihood has a kink at its maximum"
        tasks = tasks[~penalised.kinked[tasks]]
    if len(tasks) == 0:
        return none, obstacle
    try:
        modified_root = ModifiedRoot(penalised, request)
    except TooManyReplicates:
        raise
    except StressfitError as error:
        return none, f"the design cannot be simulated ({error})"
    critical = _normal_critical(fitted, request)[tasks]
    found = find_crossings(penalised, tasks, crossings.target[tasks], critical, modified_root)
    # The distance is NaN if r* was undefined at any point that the search tried.
    usable = np.isfinite(found.distance) & found.converged
    crossings.put(tasks[usable], found, usable)
    return tasks[usable], obstacle


def profile_curve(fitted: FitBatch, quantity: Quantity, count: int = 41) -> tuple[Array, Array]:
    """Values of the quantity around one fit's estimate, and the profile log-likelihood at each."""
    request = Request(_CURVE_TAILS, seed=0)
    penalised = _penalised_profile(fitted, quantity, request)
    critical = _normal_critical(fitted, request)
    crossings = profile_crossings(penalised, critical)
    last_target = np.where(
        np.isfinite(crossings.distance),
        crossings.target,
        penalised.first_target(_CURVE_EXTENSION * critical),
    )
    # Trace both sides outwards from the estimate.
    sides = np.arange(len(critical))
    penalised.points[:] = fitted.estimates.points
    values, logliks = [penalised.estimate[:1]], [penalised.max_loglik[:1]]
    for share in np.linspace(0, 1, count // 2 + 1)[1:]:
        maxima = penalised.maximise_at(sides, share * last_target)
        if penalised.move_to_higher_branch(sides).any():
            maxima = penalised.maximise_at(sides, share * last_target)
        values.append(penalised.estimate + penalised.directions * maxima.distance)
        logliks.append(penalised.max_loglik - maxima.root**2 / 2)
    order = np.argsort(np.concatenate(values))
    return quantity.natural(np.concatenate(values)[order]), np.concatenate(logliks)[order]


def _crossings(penalised: PenalisedProfile, critical: Array) -> Crossings:
    found = profile_crossings(penalised, critical)
    limits_beyond_support(penalised, found, critical)
    return found


def _penalised_profile(fitted: FitBatch, quantity: Quantity, request: Request) -> PenalisedProfile:
    """A profile with one task for each requested limit of each data set."""
    owners = np.repeat(np.arange(len(fitted)), len(request.tails))
    directions = np.tile(np.where(request.scores < 0, -1.0, 1.0), len(fitted))
    return PenalisedProfile(fitted, quantity, owners, directions, request.budget)


def _normal_critical(fitted: FitBatch, request: Request) -> Array:
    """The critical values of a statistic that is standard normal."""
    return np.tile(np.abs(request.scores), len(fitted))


def _small_sample_critical(fitted: FitBatch, request: Request) -> Array:
    """The critical values of r that are exact for a coefficient of a normal linear model.

    There r² = m log(1 + t² / d), with m observations and Student's t on d degrees of freedom. We
    take the failures for m, and every parameter but one (the variance) for a coefficient.
    """
    from scipy.special import stdtrit

    model, each = fitted.model, np.array([sample.failures for sample in fitted.samples])
    parameters: Array | int
    failures, parameters = each.sum(axis=0)[:, None], len(model.names)
    if model.has_groups and not model.shared:
        # Groups that share nothing lend each other no degrees of freedom.
        failures, parameters = each.min(axis=0)[:, None], len(model.sampled[0].names)
    elif model.copula is not None:
        # As in the paired t test, a pair is one observation.
        failures, parameters = each.min(axis=0)[:, None], max(model.most_parameters, 1)
    elif model.system and model.system.common.isdisjoint(model.names):
        # Nor do failure modes, so the one with the fewest to spare decides.
        sizes = np.array([len(model.coordinates(mode)) for mode in model.modes])
        counts, sizes = fitted.failures_apart[sizes > 0], sizes[sizes > 0]
        least = (counts - sizes[:, None]).argmin(axis=0)
        failures, parameters = counts[least, np.arange(len(least)), None], sizes[least, None]
    # With as many parameters as failures Student's t is undefined; one degree is its widest.
    freedom = np.maximum(failures - parameters + 1, 1)
    student = stdtrit(freedom, np.array(request.tails))
    return np.asarray(np.sqrt(failures * np.log1p(student**2 / freedom)).ravel())


def _limits(method: str, penalised: PenalisedProfile, crossings: Crossings) -> Limits:
    """The crossings on the quantity's own scale, with notes on missing and inexact limits."""
    quantity, shape = penalised.quantity, (len(penalised.fitted), -1)
    values = penalised.estimate + penalised.directions * crossings.distance
    limits = Limits.by(method, quantity.natural(values).reshape(shape))
    unbounded = np.isinf(crossings.distance)
    for direction, word in ((-1, "lower"), (1, "upper")):
        # Without a maximum to start from, the search can miss a limit that the data do set.
        subject = "The data set" if penalised.fitted.estimates.usable.all() else "The search found"
        limits.note(
            f"{subject} no {word} limit on {quantity.name} at this level, so the edge of its "
            "range is given.",
            (unbounded & (penalised.directions == direction)).reshape(shape),
        )
    limits.note(
        f"At a limit of {quantity.name} the other parameters have no sharp maximum, so that limit "
        "is approximate, and may lie further out.",
        (~crossings.converged & ~unbounded).reshape(shape),
    )
    return limits
