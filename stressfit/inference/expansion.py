"""Bayes estimates from an estimator that approximates expectations and has no draws."""

import math
from collections.abc import Callable

import numpy as np
from attrs import field, frozen

from stressfit.errors import ComputationError, InputError
from stressfit.estimation.estimator import Estimator
from stressfit.estimation.result import Result
from stressfit.hosting.registry import registry
from stressfit.inference.losses import Loss, logarithm, needs_positive
from stressfit.model.quantities import Quantity
from stressfit.numerics.arrays import Array
from stressfit.numerics.domain import PROBABILITY

# A function of a probability that is within this of 1, on the log scale, is averaged as its
# distance from 1. That distance is skewed, which a Laplace approximation to the whole would miss.
_NEAR_ONE = 0.25
# Below this |c| × sd, rounding swamps the LINEX formula, and mean - c sd² / 2 is accurate instead.
_LEAST_LINEX_EXPONENT = 1e-3
# The difference step for the cumulant generating function, in units of 1 / sd: small enough for
# the third cumulant not to matter, and large enough to stand above the expansion's rounding.
_CUMULANT_STEP = 0.01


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
        raise no_draws(result.estimator, f"estimate under the {loss.name} loss")
    expansion = _Expansion(result, quantity, loss)
    value, domain = expansion.estimate(), quantity.domain
    if math.isnan(value):
        raise ComputationError(
            f"The approximation for {quantity.name} is undefined: the quantity is not finite and "
            f"smooth near the estimates. {_remedy()}"
        )
    if domain.lower <= value <= domain.upper:
        return value, tuple(expansion.notes)
    return value, (
        f"The approximation for {quantity.name}, {value:.10g}, lies outside its range {domain}: "
        f"the expansion fails here. {_remedy()}",
    )


@frozen(eq=False)
class _Expansion:
    """One quantity's Bayes estimate, from expectations of positive functions of the parameters."""

    result: Result
    quantity: Quantity
    loss: Loss
    notes: list[str] = field(factory=list)

    def estimate(self) -> float:
        """The estimate of ψ: E[ψ], E[ψ^-q]^(-1/q) for entropy, or -log E[exp(-c ψ)] / c."""
        result, quantity, constant = self.result, self.quantity, self.loss.constant
        plug_in = float(quantity(result.estimate.point[None])[0])
        if self.loss.name == "entropy":
            if plug_in < 0:
                raise needs_positive(quantity)
            log_moment = self._log_mean(
                lambda points: -constant * self._log_quantity(points),
                quantity.domain == PROBABILITY,
            )
            return float(np.exp(-log_moment / constant))
        if quantity.parameter in result.model.fixed:
            return plug_in
        sd = spread(result, quantity)
        if self.loss.name == "linex" and abs(constant) * sd > _LEAST_LINEX_EXPONENT:
            return self._linex(plug_in)
        worked = quantity.work(result.estimate.point[None])[0]
        if np.isinf(worked) and sd == 0:
            return plug_in
        mean = self._mean(plug_in, sd)
        return mean - constant * sd * sd / 2 if constant else mean

    def _linex(self, plug_in: float) -> float:
        """The estimate under the LINEX loss. A probability is measured from its nearer end."""
        quantity, constant, end = self.quantity, self.loss.constant, float(plug_in > 0.5)
        if quantity.domain != PROBABILITY or abs(constant * (plug_in - end)) > _NEAR_ONE:
            return plug_in - self._cumulant_function(-constant, plug_in) / constant
        side = 1 - 2 * end

        def exponent(points: Array) -> Array:
            return -constant * side * quantity.natural(side * quantity.work(points))

        return end - self._log_mean(exponent, one_sided=True) / constant

    def _mean(self, plug_in: float, sd: float) -> float:
        """The posterior mean."""
        quantity = self.quantity
        if quantity.domain == PROBABILITY and plug_in > math.exp(-_NEAR_ONE):
            log_size, sign = self._expect(
                lambda points: logarithm(quantity, -quantity.work(points))
            )
            return 1 - sign * float(np.exp(log_size))
        if quantity.domain.lower >= 0:
            log_size, sign = self._expect(self._log_quantity)
            return sign * float(np.exp(log_size))
        # A quantity of either sign has no logarithm. Its mean is the derivative at 0 of the
        # cumulant generating function (Tierney, Kass and Kadane, 1989).
        step = _CUMULANT_STEP / (sd or 1.0)
        up, down = self._cumulant_function(step, plug_in), self._cumulant_function(-step, plug_in)
        return plug_in + (up - down) / (2 * step)

    def _cumulant_function(self, argument: float, origin: float) -> float:
        """log E[exp(argument (ψ - origin))]."""
        return self._log_mean(lambda points: argument * (self.quantity(points) - origin))

    def _log_quantity(self, points: Array) -> Array:
        return logarithm(self.quantity, self.quantity.work(points))

    def _log_mean(self, log_function: Callable[[Array], Array], one_sided: bool = False) -> float:
        """log E[f] from log f; an error if the approximation makes E[f] negative.

        A `one_sided` f never crosses 1.
        """
        here = float(log_function(self.result.estimate.point[None])[0])
        if one_sided and 0 < abs(here) < _NEAR_ONE:
            log_size, sign = self._expect(lambda at: np.log(np.abs(np.expm1(log_function(at)))))
            excess = math.copysign(1, here) * sign * float(np.exp(log_size))
            if excess > -1:
                return math.log1p(excess)
        log_size, sign = self._expect(log_function)
        if sign <= 0:
            raise ComputationError(
                f"Under the {self.loss.name} loss, the approximate expectation for "
                f"{self.quantity.name} is negative, outside its range: the expansion fails here. "
                f"{_remedy()}"
            )
        return log_size

    def _expect(self, log_function: Callable[[Array], Array]) -> tuple[float, float]:
        """log |E[f]| and the sign of E[f] from log f, with a note if f varies too much."""
        result, estimator = self.result, self.result.estimator
        sd_of_log = estimator.posterior_sd(result.model, result.estimate, log_function)
        if sd_of_log > estimator.widest_log_sd:
            self.notes.append(
                f"{self.quantity.name} is too uncertain for this approximation under the "
                f"{self.loss.name} loss, so the value may be far off. {_remedy()}"
            )
        return estimator.log_expectation(
            result.model, result.observations, result.estimate, log_function
        )
