"""The priors that a user can name, and wrappers for those that a user brings."""

import math
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from attrs import frozen

from stressfit.plugin import Array, InputError, StressfitError, parse_call, suggest


@frozen(eq=False)
class Prior:
    """One parameter's log density, up to a constant, from `lower` to `upper`.

    `subject` is what `text` is the distribution of, with {} for the parameter's name.
    """

    text: str
    log_density: Callable[[Array], Array]
    lower: float = -math.inf
    upper: float = math.inf
    subject: str = "{}"
    is_default: bool = False
    # Whether the user brought it, so that it may have any number of peaks.
    any_shape: bool = False


# Densities are module-level functions, bound by `partial`, so that estimators pickle.
def _power(power: float, rate: float, values: Array) -> Array:
    return np.asarray(power * np.log(values) - rate * values)


def _normal(mean: float, sd: float, values: Array) -> Array:
    return -0.5 * ((values - mean) / sd) ** 2


def _lognormal(meanlog: float, sdlog: float, values: Array) -> Array:
    return np.asarray(_normal(meanlog, sdlog, np.log(values)) - np.log(values))


def _root_inverse_gamma(a: float, b: float, values: Array) -> Array:
    return np.asarray(-(a + 1) * np.log(values) - b / values / values / 2)


FLAT = Prior("flat", np.zeros_like)
RECIPROCAL = Prior("reciprocal", partial(_power, -1.0, 0.0), lower=0.0)


def gamma(shape: float, rate: float) -> Prior:
    """Density proportional to v^(shape - 1) exp(-rate v)."""
    return Prior(f"gamma({shape:.6g}, {rate:.6g})", partial(_power, shape - 1, rate), lower=0.0)


def uniform(a: float, b: float) -> Prior:
    """Constant density from a to b."""
    return Prior(f"uniform({a:.10g}, {b:.10g})", np.zeros_like, a, b)


def normal(mean: float, sd: float) -> Prior:
    """The normal density, cut to the parameter's range."""
    return Prior(f"normal({mean:.10g}, {sd:.6g})", partial(_normal, mean, sd))


def lognormal(meanlog: float, sdlog: float) -> Prior:
    """The parameter's logarithm is normal."""
    text = f"lognormal({meanlog:.6g}, {sdlog:.6g})"
    return Prior(text, partial(_lognormal, meanlog, sdlog), lower=0.0)


def root_inverse_gamma(a: float, b: float) -> Prior:
    """Density proportional to v^-(a + 1) exp(-b / (2v²)), conjugate for a Rayleigh scale."""
    text = f"root-inverse-gamma({a:.6g}, {b:.6g})"
    return Prior(text, partial(_root_inverse_gamma, a, b), lower=0.0)


# name -> (maker, its arguments)
_NAMED: dict[str, tuple[Callable[..., Prior | None], tuple[str, ...]]] = {
    "gamma": (gamma, ("shape", "rate")),
    "uniform": (uniform, ("a", "b")),
    "normal": (normal, ("mean", "sd")),
    "lognormal": (lognormal, ("meanlog", "sdlog")),
    "root-inverse-gamma": (root_inverse_gamma, ("a", "b")),
    "reciprocal": (lambda: RECIPROCAL, ()),
    "flat": (lambda: FLAT, ()),
    "default": (lambda: None, ()),
}


def _gamma_from_moments(mean: float, variance: float) -> Prior:
    return gamma(mean / variance * mean, mean / variance)


def _from_text(text: str) -> Prior | None:
    call = parse_call(text, "prior")
    name = call.name.lower().replace("_", "-")
    if name not in _NAMED:
        call.place.fail(f"Unknown prior {call.name!r}. {suggest(name, _NAMED)}")
    make, arguments = _NAMED[name]
    if name == "gamma" and {"mean", "variance"} & set(call.keywords):
        make, arguments = _gamma_from_moments, ("mean", "variance")
    numbers = call.numbers(*arguments)
    if name == "uniform":
        if numbers[0] >= numbers[1]:
            call.place.fail("uniform(a, b) needs a below b.")
        return make(*numbers)
    signed = name in ("normal", "lognormal")
    for argument, number in list(zip(arguments, numbers, strict=True))[signed:]:
        if number <= 0:
            hint = "" if signed else " For the limit at 0, write reciprocal."
            call.place.fail(f"The {argument} of a {name} prior must be above 0.{hint}")
    return make(*numbers)


# Values of every size and both signs, at which a density is compared after pickling.
_CHECKED_AT = np.outer([-1.37, 1.37], np.geomspace(1e-6, 1e9, 16)).ravel()


class _LogDensity:
    """A distribution's `logpdf`, which a pickled fit must get back unchanged."""

    def __init__(self, distribution: Any) -> None:
        self.distribution, self.kind = distribution, type(distribution)
        self.expected: Array | None = None

    def __getstate__(self) -> dict[str, Any]:
        with np.errstate(all="ignore"):
            return vars(self) | {"expected": self(_CHECKED_AT)}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        # SciPy unpickles any Normal as a StandardNormal.
        if type(self.distribution) is not self.kind:
            self.distribution.__class__ = self.kind
            self.distribution.reset_cache()

    def __call__(self, values: Array) -> Array:
        if self.expected is not None:
            found = self.distribution.logpdf(_CHECKED_AT)
            if not np.allclose(found, self.expected, equal_nan=True):
                raise InputError(
                    f"Pickling has changed the density of the prior {self.distribution}. "
                    "Fit again in this process, or give the prior as text."
                )
            self.expected = None
        return np.asarray(self.distribution.logpdf(values))


def _from_distribution(distribution: Any) -> Prior:
    try:
        lower, upper = map(float, distribution.support())
    except (TypeError, AttributeError):
        lower = upper = math.nan
    if not lower < upper:
        raise InputError(
            "A SciPy prior must be a continuous distribution of one number, frozen with valid "
            "arguments, as in scipy.stats.gamma(2, scale=0.5)."
        )
    if hasattr(distribution, "dist"):
        arguments = [f"{value:.6g}" for value in distribution.args]
        arguments += [f"{key}={value:.6g}" for key, value in distribution.kwds.items()]
        text = f"scipy.stats.{distribution.dist.name}({', '.join(arguments)})"
    else:
        text = str(distribution)
    return Prior(text, _LogDensity(distribution), lower, upper, any_shape=True)


def _call(function: Callable[..., Any], values: Array) -> Array:
    """Call a user's function on the array if it works elementwise, and else value by value."""

    def at(value: float) -> float:
        try:
            return float(function(value))
        except StressfitError:
            raise
        except (ArithmeticError, ValueError):
            return -math.inf
        except (TypeError, LookupError) as error:
            raise InputError(
                f"A prior function must take one parameter's value and return its log density: "
                f"{error}"
            ) from error

    if len(values) > 2:
        try:
            whole = np.asarray(function(values.copy()), dtype=float)
        except Exception:
            whole = np.empty(0)
        if whole.shape == values.shape:
            ends = [at(float(values[0])), at(float(values[-1]))]
            if np.allclose(whole[[0, -1]], ends, 1e-12, 0, equal_nan=True):
                return whole
    return np.array([at(value) for value in values.tolist()])


def read_prior(given: Any) -> Prior | None:
    """A prior from text, a frozen SciPy distribution or a log-density function."""
    if given is None:
        return None
    if isinstance(given, str):
        return _from_text(given)
    if hasattr(given, "logpdf"):
        return _from_distribution(given)
    if callable(given):
        text = f"log density {getattr(given, '__name__', 'function')}"
        return Prior(text, partial(_call, given), any_shape=True)
    raise InputError(
        'A prior must be text such as "gamma(2, 1)", a frozen continuous SciPy distribution, a '
        f"log-density function, or a dict of those by parameter, not {type(given).__name__}."
    )
