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
from stressfit.numerics.domain import PROBABILITY, REAL

# Log odds above which rounding could put a probability over 1, so its complement is averaged.
NEARLY_CERTAIN = 9.0


def _remedy() -> str:
    samplers = [
        f"method={entry.plugin.name!r}"
        for entry in registry().of_kind("estimator")
        if entry.plugin.bayesian and entry.plugin.log_expectation is Estimator.log_expectation
    ]
    return f"Fit with a sampler: {' or '.join(samplers) or 'none is installed'}."


def no_draws(result: Result, what: str) -> InputError:
    """The error for something that only a sampler gives."""
    return InputError(
        f"{result.estimator.name} approximates posterior means only, so it gives no {what}. "
        + _remedy()
    )


def spread(result: Result, quantity: Quantity) -> float:
    """The approximate posterior standard deviation."""
    estimator, model, estimate = result.estimator, result.model, result.estimate
    if quantity.domain == PROBABILITY and quantity.work(estimate.point[None])[0] > 0:
        # The complement has the same spread, and keeps its digits.
        return estimator.posterior_sd(
            model, estimate, lambda p: quantity.natural(-quantity.work(p))
        )
    return estimator.posterior_sd(model, estimate, quantity)


def approximate(result: Result, quantity: Quantity, loss: Loss) -> tuple[float, tuple[str, ...]]:
    """The estimate under a smooth loss, with a caution if it is impossible."""
    if not loss.is_smooth:
        raise no_draws(result, f"estimate under the {loss.name} loss")
    notes: list[str] = []
    value, domain = _estimate(result, quantity, loss, notes), quantity.domain
    if math.isnan(value):
        raise ComputationError(
            f"The approximation for {quantity.name} is undefined: the quantity is not finite and "
            f"smooth near the estimates. {_remedy()}"
        )
    if domain.lower <= value <= domain.upper:
        return value, tuple(notes)
    return value, (
        f"The approximation for {quantity.name}, {value:.10g}, lies outside its range {domain}: "
        f"the expansion fails here. {_remedy()}",
    )


def _estimate(result: Result, quantity: Quantity, loss: Loss, notes: list[str]) -> float:
    def expect(log_function: Callable[[Array], Array]) -> tuple[float, float]:
        spread_of_log = result.estimator.posterior_sd(result.model, result.estimate, log_function)
        if spread_of_log > result.estimator.widest_log_sd:
            notes.append(
                f"{quantity.name} is too uncertain for this approximation under the {loss.name} "
                f"loss, so the value may be far off. {_remedy()}"
            )
        return result.estimator.log_expectation(
            result.model, result.observations, result.estimate, log_function
        )

    def log_mean(log_function: Callable[[Array], Array]) -> float:
        log_size, sign = expect(log_function)
        if sign <= 0:
            raise ComputationError(
                f"Under the {loss.name} loss, the approximate expectation for {quantity.name} is "
                f"negative, outside its range: the expansion fails here. {_remedy()}"
            )
        return log_size

    def logs(points: Array) -> Array:
        return logarithm(quantity, quantity.work(points))

    plug_in, constant = float(quantity(result.estimate.point[None])[0]), loss.constant
    if loss.name == "entropy":
        if plug_in < 0:
            raise needs_positive(quantity)
        return float(np.exp(-log_mean(lambda points: -constant * logs(points)) / constant))
    if quantity.name in result.model.fixed and quantity.domain is REAL:
        return plug_in
    sd = spread(result, quantity)
    if loss.name == "linex" and abs(constant) * sd > 1e-3:
        return plug_in - log_mean(lambda points: constant * (plug_in - quantity(points))) / constant
    worked = quantity.work(result.estimate.point[None])[0]
    if np.isinf(worked) and sd == 0:
        return plug_in
    if quantity.domain == PROBABILITY and worked > NEARLY_CERTAIN:
        log_size, sign = expect(lambda points: logarithm(quantity, -quantity.work(points)))
        mean = 1 - sign * float(np.exp(log_size))
    elif quantity.domain.lower >= 0:
        log_size, sign = expect(logs)
        mean = sign * float(np.exp(log_size))
    else:
        # The slope at 0 of the cumulant generating function (Tierney, Kass and Kadane, 1989).
        rate = 0.01 / (sd or 1.0)
        up = log_mean(lambda points: rate * (quantity(points) - plug_in))
        down = log_mean(lambda points: rate * (plug_in - quantity(points)))
        mean = plug_in + (up - down) / (2 * rate)
    # A LINEX loss this gentle would drown in rounding, and its first term is enough.
    return mean - constant * sd * sd / 2 if constant else mean
