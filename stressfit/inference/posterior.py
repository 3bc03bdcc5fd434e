"""Summaries of a posterior."""

import math
from contextlib import suppress
from typing import Any
from weakref import WeakKeyDictionary

import numpy as np
from attrs import evolve

from stressfit.errors import ComputationError, StressfitError
from stressfit.estimation.chains import Mixing, mixing
from stressfit.estimation.estimator import Estimate
from stressfit.estimation.result import Result
from stressfit.inference import expansion
from stressfit.inference.deviance import deviance_criteria
from stressfit.inference.draws import flat_draws, worked_draws
from stressfit.inference.losses import minimise, read_loss
from stressfit.likelihood.total import Likelihood
from stressfit.model.quantities import Quantity
from stressfit.model.quantities import quantity as read_quantity
from stressfit.model.selection import reliability_suffixes
from stressfit.numerics.arrays import Array, quiet
from stressfit.numerics.domain import PROBABILITY

# The share of the draws at which a quantity may be undefined; they are left out, with a note.
MOST_UNDEFINED = 0.01
# An average that rests on fewer draws has a Monte Carlo error of 15 % or more.
FEWEST_WEIGHTY = 40
FEWEST_IN_TAIL = 5
# The posterior means fit badly if their likelihood is below that of each of so many draws, or if
# they put a fitted probability this many posterior standard deviations from its mean.
_DRAWS_COMPARED, _LARGEST_GAP = 400, 0.5

_criteria: WeakKeyDictionary[Estimate, dict[str, float]] = WeakKeyDictionary()


def _defined(result: Result, quantity: Quantity) -> tuple[Array, tuple[str, ...]]:
    """The draws (m,) on the working scale, without those at which the quantity is undefined."""
    worked = worked_draws(result, quantity).ravel()
    lost = np.isnan(worked)
    if not lost.any():
        return worked, ()
    problem = f"{quantity.name} cannot be computed at {lost.sum():,} of {len(lost):,} draws"
    if lost.mean() > MOST_UNDEFINED:
        raise ComputationError(
            f"{problem}: it is undefined there, or the distributions lie beyond the range of "
            "floating-point numbers. Give a prior that rules such parameters out."
        )
    return worked[~lost], (f"{problem}, which are left out.",)


def _values(quantity: Quantity, worked: Array) -> Array:
    """The draws, or for a probability near 1 its complement, which has the digits."""
    flip = quantity.domain == PROBABILITY and np.mean(worked > 0) > 0.5
    return quantity.natural(-worked if flip else worked)


@quiet
def point_estimate(result: Result, quantity: Quantity, loss: Any) -> tuple[float, tuple[str, ...]]:
    """The Bayes estimate under a loss, with any cautions about it."""
    chosen = read_loss(loss)
    if result.estimate.draws is None:
        return expansion.approximate(result, quantity, chosen)
    worked, notes = _defined(result, quantity)
    value, weighty = minimise(chosen, quantity, worked)
    remedy = 'The median, loss="absolute", is steadier.'
    if not math.isfinite(value):
        share = np.isinf(quantity.natural(worked)).mean()
        problem = f"{quantity.name} is infinite at {100 * share:.3g} % of the draws."
        # From half of the draws on, the median is infinite too.
        notes += (f"{problem} {remedy}" if share < 0.5 else problem,)
    elif weighty < min(FEWEST_WEIGHTY, len(worked) / 20):
        notes += (
            f"The estimate of {quantity.name} under the {chosen.name} loss rests on a few "
            f"extreme draws, so it is unreliable and may not exist. {remedy}",
        )
    return value, notes


@quiet
def standard_deviation(result: Result, quantity: Quantity) -> float:
    """The posterior standard deviation."""
    if result.estimate.draws is None:
        return expansion.spread(result, quantity)
    values = _values(quantity, _defined(result, quantity)[0])
    size = float(np.abs(values).max())
    return size * float(np.std(values / size, ddof=1)) if 0 < size < math.inf else size


@quiet
def credible_interval(
    result: Result, quantity: Quantity, method: str, level: float, side: str
) -> tuple[tuple[float, float], str, tuple[str, ...]]:
    """The ends, the method used and any notes."""
    worked, notes = _defined(result, quantity)
    values = quantity.natural(np.sort(worked))
    last, tail = len(values) - 1, (1 - level) / (2 if side == "two" else 1)
    if not result.usable:
        status = result.estimate.status
        notes = (f"The fit's status is {status!r}: treat this interval with care.", *notes)
    if tail * len(values) < FEWEST_IN_TAIL:
        notes += (f"{len(values):,} draws are too few for this level; raise draws=.",)
    if side == "two" and method == "hpd":
        # The shortest interval that holds enough draws (Chen and Shao, 1999).
        span = min(last, math.floor(level * len(values)))
        widths = values[span:] - values[: len(values) - span]
        first = int(np.argmin(np.nan_to_num(widths, nan=np.inf, posinf=np.inf)))
        if values[-1] == np.inf and not np.isfinite(widths[first]):
            # All are infinitely wide, and the last lies inside every other that ends at infinity.
            first = last - span
        return (float(values[first]), float(values[first + span])), method, notes
    lower, upper = _quantile(values, tail), _quantile(values, 1 - tail)
    ends = (
        quantity.domain.lower if side == "upper" else lower,
        quantity.domain.upper if side == "lower" else upper,
    )
    return ends, method, notes


def _quantile(ordered: Array, level: float) -> float:
    place, share = divmod(level * (len(ordered) - 1), 1)
    low, high = ordered[int(place)], ordered[min(int(place) + 1, len(ordered) - 1)]
    return float(low + share * (high - low) if np.isfinite(high - low) else low)


@quiet
def diagnostics(result: Result, quantity: Quantity) -> Mixing:
    """How well the chains mix for one quantity."""
    return mixing(_values(quantity, worked_draws(result, quantity)))


@quiet
def criteria(result: Result) -> dict[str, float]:
    """DIC and WAIC, where there are draws."""
    if result.estimate not in _criteria:
        _criteria[result.estimate] = deviance_criteria(result)
    return dict(_criteria[result.estimate])


@quiet
def named_draws(result: Result) -> dict[str, Any]:
    """Draws (chain, draw) of each parameter, and of R where the model has one."""
    draws, model = result.estimate.draws, result.model
    assert draws is not None
    named = {name: draws[:, :, j].copy() for j, name in enumerate(model.names)}
    for suffix in reliability_suffixes(model):
        reliability = read_quantity(model, f"R{suffix}")
        named[f"R{suffix}"] = reliability.natural(worked_draws(result, reliability))
    return named


@quiet
def plug_in_cautions(result: Result) -> tuple[str, ...]:
    """A caution if the distribution at the posterior means is not typical of the posterior."""
    if not result.estimator.bayesian or not _means_fit_badly(result):
        return ()
    return (
        "The posterior is so skewed or curved that its means, taken together, fit the data badly. "
        "So do not rely on fit.distribution(), AIC or BIC; use fit.estimate(), fit.predictive() "
        "and WAIC, which average over the posterior.",
    )


def _means_fit_badly(result: Result) -> bool:
    if result.estimate.draws is not None:
        draws = flat_draws(result)
        draws = draws[:: max(1, len(draws) // _DRAWS_COMPARED)]
        logliks = Likelihood(result.model, result.observations).value(result.model.encode(draws))
        if result.loglik < logliks.min():
            return True
        result = evolve(result, estimate=evolve(result.estimate, draws=draws[None]))
    # The fitted probability in the middle of each sample is set against its posterior mean.
    for population, sample in zip(result.model.sampled, result.observations, strict=True):
        values = sample.typical_values()[0]
        record = np.argsort(values)[len(values) // 2]
        middle, at = float(values[record]), dict[str, Any](population.conditions)
        if population.covariates is not None:
            at |= population.covariates.select(population.columns).row(
                sample.condition_rows[0, record]
            )
        name = "cdf" if population.is_group else population.own_name("cdf")
        wanted = read_quantity(result.model, f"{name}({middle!r})", at or None)
        with suppress(StressfitError):
            gap = (
                wanted(result.estimate.point[None])[0]
                - point_estimate(result, wanted, "squared")[0]
            )
            if abs(gap) > _LARGEST_GAP * standard_deviation(result, wanted):
                return True
    return False
