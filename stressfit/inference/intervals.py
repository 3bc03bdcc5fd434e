"""The interval methods by name, and the checks on what is asked of them."""

from collections.abc import Callable
from numbers import Integral, Real
from typing import Any, Self

import numpy as np

from stressfit.errors import ComputationError, InputError, StressfitError, suggest
from stressfit.estimation.estimator import NOT_CONVERGED, Estimator
from stressfit.estimation.gaps import support_moves
from stressfit.estimation.spread import no_spread
from stressfit.inference import bootstrap, expansion, mixtures, profile, wald
from stressfit.inference.batch import FitBatch, Limits, Request
from stressfit.inference.beside_failures import Unfailed
from stressfit.inference.exact import EXACT, exact
from stressfit.inference.held_edges import holding_edges
from stressfit.inference.irregular import allowing_for_support
from stressfit.inference.no_failures import POISSON, ZERO_FAILURE, poisson
from stressfit.inference.resampling import RESAMPLES
from stressfit.model.model import Model
from stressfit.model.quantities import Quantity
from stressfit.numerics.domain import PROBABILITY

_FROM_THE_PROFILE = {
    "profile": profile.profile,
    profile.SMALL_SAMPLE: profile.profile_t,
    "rstar": profile.rstar,
}
_REGULAR: dict[str, Callable[[FitBatch, Quantity, Request], Limits]] = {
    "wald": wald.wald,
    "transformed": wald.transformed,
    **_FROM_THE_PROFILE,
    **bootstrap.METHODS,
}
METHODS = {
    name: allowing_for_support(name, method, name in _FROM_THE_PROFILE)
    for name, method in _REGULAR.items()
} | {EXACT: exact, POISSON: poisson}
METHODS |= {name: holding_edges(METHODS[name]) for name in _FROM_THE_PROFILE}
_FROM_STANDARD_ERRORS = ("wald", "transformed", "bootstrap-t")
CREDIBLE = ("hpd", "equal-tailed")
MOST_REPLICATES = 10_000_000
# Beyond these levels the tail probabilities round to 1/2 or to 1.
_LOWEST_LEVEL, _HIGHEST_LEVEL = 1e-9, 1 - 1e-15


class Interval(tuple[float, float]):
    """A pair (lower, upper) that also knows the `method` behind it and any `notes` on it."""

    method: str
    notes: tuple[str, ...]

    def __new__(
        cls, ends: tuple[float, float], method: str = "", notes: tuple[str, ...] = ()
    ) -> Self:
        interval = super().__new__(cls, ends)
        interval.method, interval.notes = method, notes
        return interval

    @property
    def lower(self) -> float:
        """The lower limit."""
        return self[0]

    @property
    def upper(self) -> float:
        """The upper limit."""
        return self[1]


def choose(given: Any, choices: Any, what: str) -> str:
    """One of a few words, in any letter case."""
    word = str(given).strip().lower().replace("_", "-")
    if word not in choices:
        raise InputError(f"Unknown {what} {given!r}. {suggest(word, choices, most=20)}")
    return word


def check_count(given: Any, what: str, least: int, most: int = MOST_REPLICATES) -> int:
    """A whole number within limits."""
    whole = isinstance(given, Integral) or (isinstance(given, float) and given.is_integer())
    if isinstance(given, bool) or not whole or not least <= given <= most:
        raise InputError(f"{what} must be a whole number from {least} to {most:,}, not {given!r}.")
    return int(given)


def check_seed(seed: Any, default: int) -> int:
    """A seed from None, a whole number or a NumPy generator."""
    if isinstance(seed, np.random.Generator):
        return int(seed.integers(2**63))
    return default if seed is None else check_count(seed, "seed", 0, 2**128)


def check_level(level: Any) -> float:
    """A confidence level."""
    if not isinstance(level, Real) or not _LOWEST_LEVEL < float(level) < _HIGHEST_LEVEL:
        raise InputError(f"level must lie between 0 and 1, as in 0.95, not {level!r}.")
    return float(level)


def make_request(
    level: Any, side: Any, seed: int, replicates: Any = None, resample: Any = "parametric"
) -> Request:
    """Check the options of an interval."""
    level = check_level(level)
    tails = {"two": ((1 - level) / 2, (1 + level) / 2), "lower": (1 - level,), "upper": (level,)}
    return Request(
        tails[choose(side, tails, "side")],
        seed,
        None if replicates is None else check_count(replicates, "replicates", 20),
        choose(resample, RESAMPLES, "resample"),
        side=choose(side, tails, "side"),
    )


def obstacle(method: str, estimator: Estimator, has_draws: bool = False) -> StressfitError | None:
    """Why an interval method does not apply to this estimator's fits; None if it does."""
    if estimator.bayesian:
        if method not in CREDIBLE:
            return InputError(
                f"{method} is a confidence interval, and this fit is Bayesian. Use hpd or "
                "equal-tailed, or fit again without method=."
            )
        if not (has_draws or estimator.gives_draws):
            return expansion.no_draws(estimator, "credible interval")
    elif method in CREDIBLE:
        return InputError(
            f"{method} is a credible interval: it needs a Bayesian method= in the fit."
        )
    elif method in _FROM_THE_PROFILE and not estimator.maximises_likelihood:
        return InputError(
            f"Profile and r* intervals need a maximum-likelihood fit, and this one is by "
            f"{estimator.name}. Fit again without method=, or use a bootstrap interval."
        )
    elif method in _FROM_STANDARD_ERRORS and not getattr(estimator, "gives_covariance", True):
        return ComputationError(
            f"There is no {method} interval: a fit by {estimator.name} has no standard error. "
            "Try method='percentile'."
        )
    return None


def method_name(given: Any, estimator: Estimator, model: Model | None = None) -> str:
    """The method that was asked for, or the best one that applies to this estimator and model."""
    if given is not None and given != "default":
        return choose(given, [*METHODS, *CREDIBLE], "interval method")
    # r* compares likelihoods on simulated data, which takes one support for all parameters.
    moves = model is not None and support_moves(model)
    best_first = (
        profile.SMALL_SAMPLE if moves else "rstar",
        "transformed",
        estimator.default_bootstrap,
    )
    return next((name for name in best_first if obstacle(name, estimator) is None), "hpd")


def confidence_interval(
    fitted: FitBatch, quantity: Quantity, method: str, request: Request, side: str
) -> Interval:
    """The interval for a single fit. A one-sided one reaches to the edge of the range."""
    status = fitted.estimates.status[0]
    if status == NOT_CONVERGED:
        raise ComputationError(f"The fit has not converged, so {quantity.name} has no interval.")
    cause = None if fitted.estimates.usable[0] else no_spread(fitted.model, fitted.samples)
    if cause and method not in (*_FROM_STANDARD_ERRORS, EXACT, POISSON):
        # Any method would close on the one value, as if it were known without error.
        note = f"{cause} So this fit gives no limits on {quantity.name}, and its range is given."
        return Interval((quantity.domain.lower, quantity.domain.upper), method, (note,))
    limits = METHODS[method](fitted, quantity, request)
    notes = tuple(limits.notes) + mixtures.component_cautions(fitted)
    if method != EXACT:
        # The exact interval is the same whatever the estimator.
        notes += tuple(fitted.estimator.interval_notes)
    if not fitted.estimates.usable[0]:
        notes = (f"The fit's status is {status!r}: treat this interval with care.", *notes)
    if np.isnan(limits.values).any():
        raise ComputationError(_why_not(fitted, quantity, method, notes))
    return _interval(limits, quantity, side, notes)


def bound_without_failures(
    unfailed: Unfailed, quantity: Quantity, method: Any, request: Request
) -> Interval:
    """The one interval of a quantity that depends on a sample without failures."""
    usual = ("default", ZERO_FAILURE, POISSON, *[EXACT] * (not unfailed.free))
    if (
        word := choose(method or usual[0], [*usual, *METHODS, *CREDIBLE], "interval method")
    ) not in usual:
        raise InputError(
            f"No unit failed in a sample that {quantity.name} depends on, so there is no {word} "
            "interval; the default is the one bound."
        )
    limits = unfailed.limits(quantity, request)
    if np.isnan(limits.values).any():
        raise ComputationError(f"{quantity.name} cannot be computed at its bound.")
    return _interval(limits, quantity, request.side, tuple(limits.notes))


def _interval(limits: Limits, quantity: Quantity, side: str, notes: tuple[str, ...]) -> Interval:
    ends = [float(value) for value in limits.values[0]]
    if side == "lower":
        ends.append(quantity.domain.upper)
    elif side == "upper":
        ends.insert(0, quantity.domain.lower)
    return Interval(
        (ends[0], ends[1]), ", ".join(dict.fromkeys(limits.methods[0])), quantity.notes + notes
    )


def _why_not(fitted: FitBatch, quantity: Quantity, method: str, notes: tuple[str, ...]) -> str:
    start = f"There is no {method} interval for {quantity.name}"
    value, error = wald.delta_method(quantity, fitted.estimates)
    never = mixtures.never_failing(fitted.model, fitted.estimates.points[0])
    if never and quantity.natural(value)[0] == np.inf:
        return f"{start}: its estimate is infinite. {never[0]}"
    if not np.isfinite(value[0]):
        remedy = "Ask for a less extreme quantity."
        if np.isinf(value[0]) and quantity.domain == PROBABILITY and support_moves(fitted.model):
            other = profile.SMALL_SAMPLE if fitted.estimator.maximises_likelihood else "percentile"
            remedy = f"The fitted support does not reach that far: try method={other!r}."
        return (
            f"{start}: its estimate is {float(quantity.natural(value)[0]):g}, which is undefined, "
            f"infinite or at the very end of its range. {remedy}"
        )
    if np.isnan(error[0]) and method in _FROM_STANDARD_ERRORS:
        remedy = "profile" if fitted.estimator.maximises_likelihood else "percentile"
        status = fitted.estimates.status[0]
        return f"{start}: it has no standard error in this fit ({status}). Try method={remedy!r}."
    return " ".join([f"{start}: the computation failed.", *notes, "Try another method."])
