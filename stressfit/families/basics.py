"""A distribution's probabilities, quantiles and random values."""

import math
from collections.abc import Mapping
from numbers import Integral
from typing import Any

import numpy as np

from stressfit.errors import ComputationError, InputError
from stressfit.families import shape
from stressfit.families.family import Family
from stressfit.families.quantiles import at_logsf, evaluate
from stressfit.families.rescue import LOST_DIGITS
from stressfit.families.written import StandIn
from stressfit.numerics.arrays import Array, Values, quiet
from stressfit.numerics.special import log1mexp

# The most random values in one call. They take 400 MB, and as much again to make.
MOST_VALUES = 50_000_000
# How many of them are turned into quantiles at a time.
_BLOCK = 1_000_000


def check_size(size: Any) -> None:
    """Refuse to make more random values than fit in memory."""
    sizes = size if isinstance(size, tuple | list | np.ndarray) and np.ndim(size) else [size]
    if all(isinstance(n, Integral) for n in sizes) and math.prod(map(int, sizes)) > MOST_VALUES:
        raise InputError(
            f"size asks for {math.prod(map(int, sizes)):,} random values, and the limit is "
            f"{MOST_VALUES:,}. Draw them in several calls, with one NumPy generator as the seed."
        )


def remedy(usual: str, *families: Family) -> str:
    """What to try when a figure of these families cannot be computed."""
    if any(isinstance(family, StandIn) for family in families):
        return f"{usual} {LOST_DIGITS}"
    return usual


def numbers(given: Any, what: str) -> Array:
    """A number or an array of them, as floats."""
    try:
        array = np.asarray(given)
        if given is None or array.dtype.kind not in "biufO":
            raise TypeError
        return array.astype(float)
    except (TypeError, ValueError, OverflowError):
        raise InputError(f"{what} must be a number or an array of numbers.") from None


def probabilities(given: Any) -> Array:
    """Numbers from 0 to 1."""
    p = numbers(given, "A probability")
    if (outside := (p < 0) | (p > 1)).any():
        raise InputError(f"A probability must lie from 0 to 1, not {p[outside][0]:g}.")
    return p


class Probabilities:
    """The part of `Distribution` that needs no integration."""

    def __init__(self, family: Family, params: Mapping[str, Values]) -> None:
        self.family = family
        self.params = {name: float(params[name]) for name in family.parameters}

    @property
    def _values(self) -> dict[str, Values]:
        # Unlike Python's floats, NumPy's overflow and divide by zero without raising.
        return {name: np.float64(value) for name, value in self.params.items()}

    def __repr__(self) -> str:
        settings = ", ".join(f"{name}={value:.6g}" for name, value in self.params.items())
        return f"{self.family.name}({settings})" if settings else self.family.name

    def _checked(self, result: Values, what: str, given: Values = 0.0) -> Any:
        """A float or an array, in which NaN comes only from NaN."""
        if (np.isnan(result) & ~np.isnan(given)).any():
            raise ComputationError(
                f"The {what} of {self!r} cannot be computed reliably: it is undefined there, or "
                "beyond what floating-point numbers resolve. "
                + remedy("Try less extreme values.", self.family)
            )
        result = np.where(np.isnan(given), np.nan, result + 0.0)
        return float(result) if result.ndim == 0 else result

    @quiet
    def _formula(self, formula: str, x: Values, exponentiate: bool = False) -> Any:
        x = numbers(x, "x")
        if formula == "logpdf":
            result = shape.log_density(self.family, self._values, x)
        else:
            result = evaluate(self.family, formula, x, self._values)
        return self._checked(np.exp(result) if exponentiate else result, formula, x)

    def logpdf(self, x: Values) -> Any:
        """The log density."""
        return self._formula("logpdf", x)

    def pdf(self, x: Values) -> Any:
        """The density."""
        return self._formula("logpdf", x, exponentiate=True)

    def logcdf(self, x: Values) -> Any:
        """log P(X <= x)."""
        return self._formula("logcdf", x)

    def cdf(self, x: Values) -> Any:
        """P(X <= x)."""
        return self._formula("logcdf", x, exponentiate=True)

    def logsf(self, x: Values) -> Any:
        """log P(X > x)."""
        return self._formula("logsf", x)

    def sf(self, x: Values) -> Any:
        """P(X > x)."""
        return self._formula("logsf", x, exponentiate=True)

    @quiet
    def hazard(self, x: Values) -> Any:
        """The density divided by the survival function."""
        x = numbers(x, "x")
        return self._checked(np.exp(shape.log_hazard(self.family, self._values, x)), "hazard", x)

    def cumulative_hazard(self, x: Values) -> Any:
        """-log P(X > x)."""
        return 0.0 - self.logsf(x)

    @quiet
    def ppf(self, p: Values) -> Any:
        """The quantile: the x with P(X <= x) = p."""
        p = probabilities(p)
        return self._quantile(np.log1p(-p))

    @quiet
    def isf(self, p: Values) -> Any:
        """The x with P(X > x) = p."""
        p = probabilities(p)
        return self._quantile(np.log(p))

    def _quantile(self, logsf: Array) -> Any:
        x = at_logsf(self.family, logsf, self._values)
        for tail, wanted in (("logsf", logsf), ("logcdf", log1mexp(logsf))):
            x = np.where(
                self.family._resolves(tail, wanted, self._values) | (wanted == -np.inf), x, np.nan
            )
        return self._checked(x, "quantile", logsf)

    def median(self) -> float:
        """The quantile at one half."""
        return float(self.ppf(0.5))

    @quiet
    def mode(self) -> float:
        """Where the density is highest, which may be an end of the support."""
        return float(self._checked(shape.mode(self.family, self._values), "mode"))

    @quiet
    def support(self) -> tuple[float, float]:
        """The lowest and the highest possible value."""
        lower, upper = self.family.bounds(**self._values)
        return float(lower), float(upper)

    @quiet
    def rvs(self, size: int | tuple[int, ...] | None = None, seed: Any = None) -> Any:
        """Random values, 50 million at most. `seed` is a whole number or a NumPy generator."""
        check_size(size)
        try:
            hazard = np.random.default_rng(seed).standard_exponential(size)
        except (TypeError, ValueError) as error:
            raise InputError(f"size and seed must be whole numbers, 0 or more: {error}") from None
        if np.size(hazard) <= _BLOCK:
            return self._checked(at_logsf(self.family, -hazard, self._values), "quantile")
        for part in np.array_split(np.ravel(hazard), np.size(hazard) // _BLOCK):
            part[:] = self._checked(at_logsf(self.family, -part, self._values), "quantile")
        return hazard

    @quiet
    def dominates(self, other: "Probabilities") -> bool:
        """Whether this is stochastically at least as large: P(X > x) >= P(other > x) for all x.

        It is checked at 2,400 quantiles, out to probabilities of 1e-300 in both tails.
        """
        if not isinstance(other, Probabilities):
            raise InputError("dominates needs another stressfit.distribution(...).")
        return shape.dominates((self.family, self._values), (other.family, other._values))

    def to_scipy(self) -> Any:
        """The same distribution as a frozen `scipy.stats` one."""
        from stressfit.families.export import Exported

        lower, upper = self.support()
        return Exported(self, a=lower, b=upper, name=self.family.name)()
