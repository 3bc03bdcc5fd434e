"""What is quick enough to compute for a summary, a comparison or a report, unasked."""

from stressfit.errors import StressfitError
from stressfit.estimation.search import FEW_PARAMETERS
from stressfit.inference.analysis import Analysis
from stressfit.inference.intervals import Interval, method_name
from stressfit.inference.penalised import OverBudget
from stressfit.model.quantities import Quantity

# Work is units x parameters x the model's slowness. Above these amounts the summary says how to
# ask for calibrated p-values, and for likelihood intervals and tests, instead of computing them.
MOST_CALIBRATION_WORK = 10_000
MOST_LIKELIHOOD_WORK = 100_000
# A profile that needs more Newton steps than this gives way to the transformed interval.
MOST_STEPS = 400
# Beyond this many parameters, time goes into the information matrix rather than the data.
MOST_PARAMETERS = 30
# How much longer refits take with over two parameters a sample, with Turnbull's estimate, and
# again when truncation gives each unit intervals of its own.
_RESTARTS, _TURNBULL, _STAGGERED = 10, 20, 10


def _work(analysis: Analysis) -> float:
    size = max(1, len(analysis.result.model.names))
    return analysis.result.units * size * analysis.slowness


def affords_tests(analysis: Analysis) -> bool:
    """Whether a few more fits of the same data are quick."""
    return _work(analysis) <= MOST_LIKELIHOOD_WORK


def affords_profiles(analysis: Analysis) -> bool:
    """Whether a profile interval for every parameter is quick."""
    return affords_tests(analysis) and len(analysis.result.model.names) <= MOST_PARAMETERS


def affords_calibration(analysis: Analysis) -> bool:
    """Whether simulating and refitting the samples a thousand times is quick."""
    model, work = analysis.result.model, _work(analysis)
    if max(len(model.coordinates(population)) for population in model.sampled) > FEW_PARAMETERS:
        work *= _RESTARTS
    inspected = [s for s in analysis.result.observations if not s.only_right_censored]
    if inspected:
        work *= _TURNBULL
    if any(sample.entry is not None or sample.cutoff is not None for sample in inspected):
        work *= _STAGGERED
    return work <= MOST_CALIBRATION_WORK and len(model.names) <= MOST_PARAMETERS


def leading_method(analysis: Analysis) -> str | None:
    """The best interval method that is quick enough to run unasked; None if there is none."""
    method = method_name(None, analysis.result.estimator)
    if method == "rstar":
        return method if affords_profiles(analysis) else "transformed"
    return None if method == "percentile" else method


def try_interval(
    analysis: Analysis, name: str | Quantity, method: str | None, side: str = "two"
) -> Interval | None:
    """An interval, or None where the fit does not support one."""
    if method is None or not analysis.result.usable:
        return None
    try:
        return analysis.interval(name, method, side=side, budget=MOST_STEPS)
    except OverBudget:
        return try_interval(analysis, name, "transformed", side)
    except StressfitError:
        return None
