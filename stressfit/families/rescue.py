"""A family's formulas at one moment, completed, and made to keep their digits.

A traced formula runs in its rewritten form, with a bound on its rounding error. Any other is held
to the density by its slope. Where a tail fails, the integral of the density takes its place.
"""

from collections.abc import Mapping
from functools import cached_property
from typing import Any

import numpy as np

from stressfit.families.family import Family, Params
from stressfit.families.formulas import LAST_RESORT, TOLERANCE, Formulas, holds_nodes, pick
from stressfit.families.integration import integrate_density
from stressfit.families.quantiles import solve_logsf
from stressfit.families.restoring import restore, strays
from stressfit.families.stabilised import OTHER_TAIL
from stressfit.families.trials import trial_parameters
from stressfit.families.written import Trace
from stressfit.numerics.arrays import Array, Values
from stressfit.numerics.limits import LARGEST_TRUSTED_LOG
from stressfit.numerics.special import log1mexp

# The log of a probability below which a formula may have lost digits, by going through 1 - p.
_FAR_TAIL = -9.0
# The absolute error of such a formula.
_ROUNDING = 2e-16
# Nearer an end than this share of x, it is x that runs out of digits, not the formula.
_LEAST_ROOM = 1e-9
# A tail that keeps its digits down to this log is believed when it runs out.
_ALL_BUT_NOTHING = -200.0
# The shares of a probability at which its tail is examined.
_LEVELS = np.array([1, 1e-2, 1e-4, 1e-6])
# A formula that can give this log probability (1e-30) is taken not to go through 1 - p.
_DEEP_TAIL = -69.0
# How many times slower a family is that integrates, or differences, for a missing formula.
_INTEGRATING_COST, _DIFFERENCING_COST = 100, 20

LOST_DIGITS = (
    "If a formula of your own has lost its digits there, give the density as well as a tail, and "
    "write both in logs; `stressfit check` shows where."
)


class Rescued(Formulas):
    """`Formulas` whose tails are checked, and restored where they fail."""

    def __init__(self, given: Family, traces: Mapping[str, Trace]) -> None:
        super().__init__(given, traces)
        self._knows_density = "logpdf" in self.methods or "logpdf" in self.programs
        # Until a tail has been left rough, no result needs examining.
        self._has_erred = False
        self._shallow: dict[str, bool] = {}
        if not self.tails:
            self.cost *= _INTEGRATING_COST
        elif not self._knows_density:
            self.cost *= _DIFFERENCING_COST

    def logsf(self, x: Values, *args: Any, **params: Any) -> Values:
        return self._tail("logsf", x, params)

    def logcdf(self, x: Values, *args: Any, **params: Any) -> Values:
        return self._tail("logcdf", x, params)

    def inverse_logsf(self, logsf: Values, *args: Any, **params: Any) -> Values | None:
        x = self.given.inverse_logsf(logsf, **params)
        if x is None or not self.tails:
            return x
        return np.where(np.abs(self.logsf(x, **params) / logsf - 1) < TOLERANCE, x, np.nan)

    def log_reliability(self, strength: Params, stress: Params) -> Values | None:
        found = self.given.log_reliability(strength, stress)
        # A paper's closed form is often 1 minus something, so small values are left to quadrature.
        return found if found is not None and np.all(found > _FAR_TAIL) else None

    def _tail(self, formula: str, x: Values, params: Params) -> Values:
        if holds_nodes(x, params):
            return self._record(formula, x, params)
        return self._tail_and_error(formula, x, params)[0]

    def _tail_and_error(self, formula: str, x: Values, params: Params) -> tuple[Array, Array]:
        """A log tail, restored where it can be, and its error: 0 where that is negligible."""
        if not self.tails:
            value = integrate_density(self, x, params)[formula == "logsf"]
            error = self.density_error(x, params) * np.minimum(1, -value)
        else:
            value, error = self._from_formula(formula, x, params)
            if self._knows_density and (lost := error != 0).any():
                value = np.array(value)
                found = restore(self, formula, value[lost], error[lost], *pick(lost, x, params))
                value[lost], error[lost] = found
        self._has_erred = self._has_erred or bool(error.any())
        return value, error

    def _from_formula(self, formula: str, x: Values, params: Params) -> tuple[Array, Array]:
        """A log tail by its own formula, and its error: 0 if negligible, inf or NaN if unknown."""
        if formula in self.programs:
            value, error = self.estimated(formula, x, params)
            error = np.where(error <= TOLERANCE * np.abs(value), 0.0, error)
            return value, np.where(value > -np.inf, error, np.inf)
        value = self.as_written(formula, x, params)
        small = np.minimum(value, log1mexp(value))
        lost = np.array(~(small > _FAR_TAIL))
        if not self._knows_density:
            lost &= np.where(value == small, *map(self._is_shallow, (formula, OTHER_TAIL[formula])))
        elif lost.any():
            lost[lost] = strays(self, formula, value[lost], *pick(lost, x, params))
        return value, np.where(lost, _ROUNDING * np.exp(-value), 0.0)

    @cached_property
    def _unchecked(self) -> Formulas:
        return Formulas(self.given, self.traces)

    def _rough(self) -> Family | None:
        return self._unchecked if self.tails and self._knows_density else None

    def _strictly(self, formula: str, x: Values, params: Params) -> Values:
        if formula == "logpdf":
            value = self.logpdf(x, **params)
            error = self.density_error(x, params) / (1 + np.abs(value))
            return np.where(error > LAST_RESORT, np.nan, value)
        value, error = self._tail_and_error(formula, x, params)
        good = error <= LAST_RESORT
        if (empty := ~good & (value == -np.inf)).any():
            lower, upper = self.bounds(**params)
            outside = (x <= lower) | (x >= upper)
            good |= empty & (outside | self._resolves(formula, _ALL_BUT_NOTHING, params))
        return np.where(good, value, np.nan)

    def _resolves(self, tail: str, log_p: Values, params: Params) -> Values:
        if not self._has_erred:
            return np.True_
        # The tail's absolute error must be small beside p, at p and further out.
        log_p = np.where(log_p < -LARGEST_TRUSTED_LOG, _ALL_BUT_NOTHING, log_p)
        levels = log_p[..., None] + np.log(_LEVELS)
        params = {name: np.asarray(value)[..., None] for name, value in params.items()}
        x = solve_logsf(self, levels if tail == "logsf" else log1mexp(levels), params)
        error = np.fmin(self._tail_and_error(tail, x, params)[1], 1) * _LEVELS
        return ~(self.support.contains(x) & (error > LAST_RESORT)).any(axis=-1)

    def _is_shallow(self, tail: str) -> bool:
        """Whether a tail that cannot be traced, and has no density, gives out before 1e-30."""
        if tail not in self._shallow:
            shallow = False
            logsf = np.asarray(_DEEP_TAIL if tail == "logsf" else -np.exp(_DEEP_TAIL))
            for params in trial_parameters(self):
                x = solve_logsf(self._unchecked, logsf, params)
                room = min(abs(x - end) for end in self.bounds(**params))
                reached = abs(self.as_written(tail, x, params) - _DEEP_TAIL) < LAST_RESORT
                shallow |= bool(np.isfinite(x) and room > _LEAST_ROOM * abs(x) and not reached)
            self._shallow[tail] = shallow
        return self._shallow[tail]
