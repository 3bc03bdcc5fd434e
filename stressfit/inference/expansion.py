"""Bayes estimates from an estimator that approximates expectations and has no draws."""

import math
from collections.abc import Callable

import numpy as np

from stressfit.errors import ComputationError, InputError
from stressfit.estimation.estimator import Estimator
from stressfit.estimation.result import Result
from stressfit.hosting.registry import registry
from stressfit.inference.losses import Loss, logarithm, needs_positive
from stressfit.model.quantities import Quantity
from stressfit.numerics.arrays import Array
from stressfit.numerics.domain import PROBABILITY

# Log odds above which rounding could put a probability over 1, so its complement is averaged.
NEARLY_CERTAIN = 9.0


def _remedy() -> str:
    samplers = [
        f"method={entry.plugin.name!r}"
        for entry in registry().of_kind("estimator")
        if entry.plugin.bayesian and entry.plugin.log_expectation is Estimator.log_expectation
    ]
    return f"Fit with a sampler: {' or '.join(samplers) or 'none is installed'}."


def no_draws(estimator: Estimator, what: str) -> InputError:
    """The error for something that only a sampler gives."""
    return InputError(
        f"{estimator.name} approximates posterior means only, so it gives no {what}. " + _remedy()
    )


def spread(result: Result, wanted: Quantity) -> float:
    """The approximate posterior standard deviation."""
    estimator, model, estimate = result.estimator, result.model, result.estimate
    if wanted.domain == PROBABILITY and wanted.work(estimate.point[None])[0] > 0:
        # The complement has the same spread, and keeps its digits.
        return estimator.posterior_sd(model, estimate, lambda p: wanted.natural(-wanted.work(p)))
    return estimator.posterior_sd(model, estimate, wanted)


def approximate(result: Result, wanted: Quantity, loss: Loss) -> tuple[float, tuple[str, ...]]:
    """The estimate under a smooth loss, with a caution if it is impossible."""
    if not loss.is_smooth:
        raise no_draws(result.estimator, f"estimate under the {loss.name} loss")
    notes: list[str] = []
    value, domain = _estimate(result, wanted, loss, notes), wanted.domain
    if math.isnan(value):
        raise ComputationError(
            f"The approximation for {wanted.name} is undefined: the quantity is not finite and "
            f"smooth near the estimates. {_remedy()}"
        )
    if domain.lower <= value <= domain.upper:
        return value, tuple(notes)
    return value, (
        f"The approximation for {wanted.name}, {value:.10g}, lies outside its range {domain}: the "
        f"expansion fails here. {_remedy()}",
    )


def _estimate(result: Result, wanted: Quantity, loss: Loss, notes: list[str]) -> float:
    def expect(log_function: Callable[[Array], Array]) -> tuple[float, float]:
        spread_of_log = result.estimator.posterior_sd(result.model, result.estimate, log_function)
        if spread_of_log > result.estimator.widest_log_sd:
            notes.append(
                f"{wanted.name} is too uncertain for this approximation under the {loss.name} "
                f"loss, so the value may be far off. {_remedy()}"
            )
        return result.estimator.log_expectation(
            result.model, result.observations, result.estimate, log_function
        )

    def log_mean(log_function: Callable[[Array], Array]) -> float:
        size, sign = expect(log_function)
        if sign <= 0:
            raise ComputationError(
                f"Under the {loss.name} loss, the approximate expectation for {wanted.name} is "
                f"negative, outside its range: the expansion fails here. {_remedy()}"
            )
        return size

    def logs(points: Array) -> Array:
        return logarithm(wanted, wanted.work(points))

    centre, constant = float(wanted(result.estimate.point[None])[0]), loss.constant
    if loss.name == "entropy":
        if centre < 0:
            raise needs_positive(wanted)
        return float(np.exp(-log_mean(lambda points: -constant * logs(points)) / constant))
    if wanted.parameter in result.model.fixed:
        return centre
    sd = spread(result, wanted)
    if loss.name == "linex" and abs(constant) * sd > 1e-3:
        return centre - log_mean(lambda points: constant * (centre - wanted(points))) / constant
    worked = wanted.work(result.estimate.point[None])[0]
    if np.isinf(worked) and sd == 0:
        return centre
    if wanted.domain == PROBABILITY and worked > NEARLY_CERTAIN:
        size, sign = expect(lambda points: logarithm(wanted, -wanted.work(points)))
        mean = 1 - sign * float(np.exp(size))
    elif wanted.domain.lower >= 0:
        size, sign = expect(logs)
        mean = sign * float(np.exp(size))
    else:
        # The slope at 0 of the cumulant generating function (Tierney, Kass and Kadane, 1989).
        rate = 0.01 / (sd or 1.0)
        up = log_mean(lambda points: rate * (wanted(points) - centre))
        down = log_mean(lambda points: rate * (centre - wanted(points)))
        mean = centre + (up - down) / (2 * rate)
    # A LINEX loss this gentle would drown in rounding, and its first term is enough.
    return mean - constant * sd * sd / 2 if constant else mean
