"""What is quick enough to compute for a summary, a comparison or a report, unasked."""

from contextlib import nullcontext, suppress

import numpy as np

from stressfit.errors import StressfitError
from stressfit.estimation.search import FEW_PARAMETERS
from stressfit.families.construction import Construction
from stressfit.families.written import is_stable
from stressfit.inference import bootstrap, goodness
from stressfit.inference.analysis import Analysis
from stressfit.inference.intervals import Interval, method_name
from stressfit.inference.penalised import OverBudget
from stressfit.inference.profile import SMALL_SAMPLE
from stressfit.model.quantities import Quantity
from stressfit.numerics.effort import AllowanceSpent, optional

# Work is values x parameters x the model's slowness. Above these amounts the summary says how to
# ask for calibrated p-values, and for likelihood intervals and tests, instead of computing them.
MOST_CALIBRATION_WORK = 10_000
MOST_LIKELIHOOD_WORK = 100_000
# With fewer failures than this the quicker intervals do not cover, so r* gets this much more work.
_FEW_FAILURES, _MOST_WORK_FOR_FEW = 200, 100 * MOST_LIKELIHOOD_WORK
# A profile that needs more Newton steps than this gives way to the transformed interval.
MOST_STEPS = 400
# Beyond this many parameters, time goes into the information matrix rather than the data.
MOST_PARAMETERS = 30
# A family slower than this takes seconds over a mean or a quantile, which need many calls of it.
_SLOWEST_FOR_LIVES = 100
# A mean without a formula is integrated over quantiles, which a slower family finds slowly.
_SLOWEST_INTEGRATED = 5
# The summary's mean and quantiles are so many more profiles.
_LIVES = 4
# How much longer refits take with over two parameters a sample, with Turnbull's estimate, and
# again when truncation gives each unit intervals of its own.
_RESTARTS, _TURNBULL, _STAGGERED = 10, 20, 10
# What those rules let through can still be slow, since a badly determined fit needs many steps.
# So a summary counts its work (see `effort`). This is about five times an ordinary summary's.
_ALLOWANCE = 580_000
# It grows in proportion beyond this many values x parameters, and beyond this slowness.
_SMALL_WORK, _SLOWEST_PLAIN = 1000, 5
# Formulas that are rescued, or made from several others, are about this much longer.
_LONGER_FORMULAS = 3
# One interval may use this share of what is left, so that it cannot crowd out all the others.
_SHARE = 0.6


def _work(analysis: Analysis, values: int) -> float:
    return values * max(1, len(analysis.result.model.names)) * analysis.slowness


def _likelihood_work(analysis: Analysis) -> float:
    """A likelihood costs by its records, and r* by the failures that it simulates."""
    sizes = [max(s.lower.shape[1], int(s.failures[0])) for s in analysis.fitted.samples]
    return _work(analysis, sum(sizes))


def affords_tests(analysis: Analysis) -> bool:
    """Whether a few more fits of the same data are quick."""
    return _likelihood_work(analysis) <= MOST_LIKELIHOOD_WORK


def affords_profiles(analysis: Analysis) -> bool:
    """Whether a profile interval for every parameter is quick, or is needed and not too slow."""
    few = analysis.fitted.fewest_failures < _FEW_FAILURES
    # A slow family's profile takes long even on a few records.
    most = _MOST_WORK_FOR_FEW / analysis.slowness if few else 0
    quick = _likelihood_work(analysis) <= max(most, MOST_LIKELIHOOD_WORK)
    return quick and len(analysis.result.model.names) <= MOST_PARAMETERS


def affords_calibration(analysis: Analysis) -> bool:
    """Whether simulating and refitting the samples a thousand times is quick."""
    model, most = analysis.result.model, float(MOST_CALIBRATION_WORK)
    if model.most_parameters > FEW_PARAMETERS:
        most /= _RESTARTS
    inspected = [s for s in analysis.result.observations if not s.only_right_censored]
    if inspected:
        most /= _TURNBULL
    if any(sample.entry is not None or sample.cutoff is not None for sample in inspected):
        most /= _STAGGERED
    if _likelihood_work(analysis) > most or len(model.names) > MOST_PARAMETERS:
        return False
    try:
        return _work(analysis, analysis.tested.simulated_size) <= most
    except StressfitError:
        # The calibration then fails at once too, and says why.
        return True


def leading_method(analysis: Analysis) -> str | None:
    """The best interval method that is quick enough to run unasked; None if there is none."""
    method = method_name(None, analysis.result.estimator, analysis.result.model)
    if method in ("rstar", SMALL_SAMPLE):
        # A maximum at a kink has no covariance, and so only the profile's intervals.
        kinked = analysis.result.usable and np.isnan(analysis.result.batch.cov).any()
        return method if kinked or affords_profiles(analysis) else "transformed"
    return None if method in bootstrap.METHODS else method


def affords_lives(analysis: Analysis) -> bool:
    """Whether a mean and a few quantiles are quick."""
    return analysis.slowness <= _SLOWEST_FOR_LIVES


def affords_mean_interval(analysis: Analysis) -> bool:
    """Whether the mean is quick at the hundreds of points that a profile needs."""
    family, params = analysis.result.model.members(analysis.result.estimate.point)[0]
    return analysis.slowness <= _SLOWEST_INTEGRATED or family.moment(1, **params) is not None


def lives_method(analysis: Analysis) -> str | None:
    """The leading method, unless it is slow for several quantities and the failures are many."""
    method, cov = leading_method(analysis), analysis.result.batch.cov
    slow = _LIVES * _likelihood_work(analysis) > MOST_LIKELIHOOD_WORK
    many = analysis.fitted.fewest_failures >= _FEW_FAILURES and not np.isnan(cov).any()
    return "transformed" if method in ("rstar", SMALL_SAMPLE) and slow and many else method


def try_interval(
    analysis: Analysis,
    name: str | Quantity,
    method: str | None,
    side: str = "two",
    level: float = 0.95,
    share: float = _SHARE,
) -> Interval | None:
    """An interval, or None where the fit does not support one.

    It gives way to the transformed interval if it needs over this `share` of any allowance left.
    """
    if method is None or not analysis.result.usable:
        return None
    try:
        with optional(share) if method != "transformed" else nullcontext():
            return analysis.interval(name, method, level, side, budget=MOST_STEPS)
    except (OverBudget, AllowanceSpent):
        analysis.too_slow.add(analysis.quantity(name).name)
        return try_interval(analysis, name, "transformed", side, level)
    except StressfitError:
        return None


def gave_way(analysis: Analysis, name: str | Quantity, interval: Interval | None) -> bool:
    """Whether `try_interval` gave the transformed interval, or none for want of time."""
    if interval is None:
        return analysis.quantity(name).name in analysis.too_slow
    return interval.method == "transformed"


def try_calibration(analysis: Analysis) -> goodness.Calibration | None:
    """The calibration from as many replicates as are affordable; None if that is too few."""
    found = None
    if affords_calibration(analysis):
        with suppress(AllowanceSpent), optional():
            for stage in analysis.calibrations(goodness.REPLICATES, analysis.result.seed):
                found = stage
    return found


def summary_allowance(analysis: Analysis) -> float:
    """The work after which a summary leaves out what it can, or uses quicker methods."""
    model, slowness = analysis.result.model, analysis.slowness
    families = [population.family for population in model.sampled]
    several = any(isinstance(f, Construction) and len(f.parts) > 1 for f in families)
    simple = all(map(is_stable, families)) and not several
    size = max(1, _likelihood_work(analysis) / slowness / _SMALL_WORK)
    factor = 1 if simple and model.copula is None else _LONGER_FORMULAS
    return _ALLOWANCE * size * max(factor, slowness / _SLOWEST_PLAIN)
