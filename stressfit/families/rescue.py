"""A family's formulas at one moment, completed, and made to keep their digits.

A traced formula runs in its rewritten form, with a bound on its rounding error. Any other is held
to the density by its slope. Where a tail fails, the integral of the density takes its place.
"""

from collections.abc import Mapping
from typing import Any

import numpy as np

from stressfit.families.differentiation import density_by_differences
from stressfit.families.family import Family, Params
from stressfit.families.integration import integrate_density, try_integrating
from stressfit.families.quantiles import solve_logsf
from stressfit.families.stabilised import OTHER_TAIL, stabilise
from stressfit.families.tail_integral import integrate_tail
from stressfit.families.trials import trial_parameters
from stressfit.families.written import StandIn, Trace, call_written, written_methods
from stressfit.numerics.arrays import Array, Values
from stressfit.numerics.limits import LARGEST_TRUSTED_LOG
from stressfit.numerics.special import log1mexp
from stressfit.numerics.tracing import Node, Untraceable

# The relative error of a log tail above which it is replaced, and above which it is not even kept
# when nothing can replace it.
_TOLERANCE, _LAST_RESORT = 1e-9, 1e-7
# The log of a probability below which a formula may have lost digits, by going through 1 - p.
_FAR_TAIL = -9.0
# The absolute error of such a formula, and the probability at which it has seven digits left.
_ROUNDING, _FLOOR = 2e-16, 1e-9
# The log of a probability below which `integrate_density` accepts a noisy density.
_NOISY_TAIL = -17.0
# A tail that keeps its digits down to this log is believed when it runs out.
_ALL_BUT_NOTHING = -200.0
# The shares of a probability at which its tail is examined.
_LEVELS = np.array([1, 1e-2, 1e-4, 1e-6])
# Between these logs a density that is not computed in logs is too near underflow to integrate.
_SUBNORMAL = (-746.0, -690.0)
# A formula that can give this log probability (1e-30) is taken not to go through 1 - p.
_DEEP_TAIL = -69.0
# The step of a difference, as a share of the distance over which the tail falls by a factor e,
# and the relative mismatch with the density that shows lost digits.
_STEP_SHARE, _MISMATCH = 1e-4, 1e-7
# More distributions than this in one call come from a search at wild parameters, and are not worth
# integrating over their whole support.
_MOST_MEMBERS = 8
# How many times slower a family is that integrates, or differences, for a missing formula.
_INTEGRATING_COST, _DIFFERENCING_COST = 100, 20

LOST_DIGITS = (
    "If a formula of your own has lost its digits there, give the density as well as a tail, and "
    "write both in logs; `stressfit check` shows where."
)


class Rescued(StandIn):
    """Stands for `given`, whose formulas have these `traces` at present."""

    def __init__(self, given: Family, traces: Mapping[str, Trace]) -> None:
        super().__init__(given)
        self.methods, self.traces = written_methods(given), traces
        self.tails = [tail for tail in OTHER_TAIL if tail in self.methods]
        self.programs = stabilise(given, self.methods, traces)
        self._knows_density = "logpdf" in self.methods or "logpdf" in self.programs
        # Until a tail has been left rough, no result needs examining.
        self._has_erred = False
        self._shallow: dict[str, bool] = {}
        if not self.tails:
            self.cost *= _INTEGRATING_COST
        elif not self._knows_density:
            self.cost *= _DIFFERENCING_COST

    def as_written(self, formula: str, x: Values, params: Params) -> Array:
        """A log density or log tail, from the author's own arithmetic."""
        if formula not in self.methods:
            return np.asarray(log1mexp(self.as_written(OTHER_TAIL[formula], x, params)))
        values = call_written(self, self.methods[formula], x, params)
        return np.asarray(values if self.methods[formula] == formula else np.log(values))

    def written_chance(self, tail: str, x: Values, params: Params) -> Array:
        """A written tail as a plain probability, from the author's own arithmetic."""
        values = call_written(self, self.methods[tail], x, params)
        return np.asarray(np.exp(values) if self.methods[tail] == tail else values)

    def estimated(self, formula: str, x: Values, params: Params) -> tuple[Array, Array]:
        """A traced formula's rewritten value, and a bound on its error."""
        inputs = self._inputs(x, params)
        value, error = self.programs[formula].with_error(*inputs)
        return _spread(value, inputs), error

    def logpdf(self, x: Values, *args: Any, **params: Any) -> Values:
        if _holds_nodes(x, params):
            return self._record("logpdf", x, params)
        if "logpdf" in self.programs:
            inputs = self._inputs(x, params)
            logpdf = _spread(self.programs["logpdf"].value(*inputs)[0], inputs)
            if "logpdf" in self.methods and (undefined := ~(logpdf < np.inf)).any():
                logpdf = np.array(logpdf)
                logpdf[undefined] = self.as_written("logpdf", *_pick(undefined, x, params))
            return logpdf
        if "logpdf" in self.methods:
            return self.as_written("logpdf", x, params)
        tail = self.tails[0]
        return density_by_differences(
            lambda at: self.as_written(tail, at, params), tail, x, self.bounds(**params)
        )

    def logsf(self, x: Values, *args: Any, **params: Any) -> Values:
        return self._tail("logsf", x, params)

    def logcdf(self, x: Values, *args: Any, **params: Any) -> Values:
        return self._tail("logcdf", x, params)

    def inverse_logsf(self, logsf: Values, *args: Any, **params: Any) -> Values | None:
        x = self.given.inverse_logsf(logsf, **params)
        if x is None or not self.tails:
            return x
        return np.where(np.abs(self.logsf(x, **params) / logsf - 1) < _TOLERANCE, x, np.nan)

    def log_reliability(self, strength: Params, stress: Params) -> Values | None:
        found = self.given.log_reliability(strength, stress)
        # A paper's closed form is often 1 minus something, so small values are left to quadrature.
        return found if found is not None and np.all(found > _FAR_TAIL) else None

    def _inputs(self, x: Values, params: Params) -> list[Values]:
        # Indexing by () turns an array of no dimensions into a number, which is much quicker.
        return [np.asarray(v, dtype=float)[()] for v in (x, *map(params.get, self.parameters))]

    def _record(self, formula: str, x: Values, params: Params) -> Node:
        if formula not in self.programs:
            raise Untraceable(f"{formula} of {self.name} cannot be traced")
        inputs = [x, *(params[name] for name in self.parameters)]
        graph = next(value.graph for value in inputs if isinstance(value, Node))
        return self.programs[formula].value.record(graph, *inputs)[0]

    def _tail(self, formula: str, x: Values, params: Params) -> Values:
        if _holds_nodes(x, params):
            return self._record(formula, x, params)
        return self._tail_and_error(formula, x, params)[0]

    def _tail_and_error(self, formula: str, x: Values, params: Params) -> tuple[Array, Array]:
        """A log tail, restored where it can be, and its error: 0 where that is negligible."""
        if not self.tails:
            value = integrate_density(self, x, params)[formula == "logsf"]
            error = self._density_error(x, params) * np.minimum(1, -value)
        else:
            value, error = self._from_formula(formula, x, params)
            if self._knows_density and (lost := error != 0).any():
                value = np.array(value)
                found = self._restore(formula, value[lost], error[lost], *_pick(lost, x, params))
                value[lost], error[lost] = found
        self._has_erred = self._has_erred or bool(error.any())
        return value, error

    def _from_formula(self, formula: str, x: Values, params: Params) -> tuple[Array, Array]:
        """A log tail by its own formula, and its error: 0 if negligible, inf or NaN if unknown."""
        if formula in self.programs:
            value, error = self.estimated(formula, x, params)
            error = np.where(error <= _TOLERANCE * np.abs(value), 0.0, error)
            return value, np.where(value > -np.inf, error, np.inf)
        value = self.as_written(formula, x, params)
        small = np.minimum(value, log1mexp(value))
        lost = np.array(~(small > _FAR_TAIL))
        if not self._knows_density:
            lost &= np.where(value == small, *map(self._is_shallow, (formula, OTHER_TAIL[formula])))
        elif lost.any():
            lost[lost] = self._strays(formula, value[lost], *_pick(lost, x, params))
        return value, np.where(lost, _ROUNDING * np.exp(-value), 0.0)

    def _restore(
        self, formula: str, rough: Array, error: Array, x: Array, params: Params
    ) -> tuple[Array, Array]:
        """The tail and its error, at points where its formula gave only a `rough` value."""
        # A search for many quantiles of one distribution tries the same points for all of them.
        records = _as_records(x, *params.values())
        _, first, again = np.unique(records, return_index=True, return_inverse=True)
        rough, error, x = rough[first], error[first], x[first]
        params = {name: values[first] for name, values in params.items()}
        chance = np.exp(rough)
        if np.isnan(rough).any():
            chance = np.where(np.isnan(rough), self._chance(formula, x, params), chance)
            rough = np.where(np.isnan(rough), np.log(chance.clip(0, 1)), rough)
        passable = error <= _LAST_RESORT * np.minimum(np.abs(rough), 1)
        found = self._from_density(formula, chance, passable, x, params)
        failed = np.isnan(found)
        # A density that is not rewritten may have run out too early, by underflow or cancellation.
        unsure = failed | ((found == -np.inf) & ("logpdf" not in self.programs))
        return np.where(failed, rough, found)[again], np.where(unsure, error, 0.0)[again]

    def _from_density(
        self, formula: str, chance: Array, passable: Array, x: Array, params: Params
    ) -> Array:
        """A log tail by integration, or NaN. Its formula gave `chance`, which may be `passable`."""
        side, found = int(formula == "logsf"), np.full(len(x), np.nan)
        logpdf, (lower, upper) = self.logpdf(x, **params), self.bounds(**params)
        ended = ~np.isfinite(logpdf) | (x <= lower) | (x >= upper)
        if "logpdf" not in self.programs:
            ended |= (logpdf < _SUBNORMAL[1]) & (logpdf > _SUBNORMAL[0])
        sound = ~(self._density_error(x, params) > _LAST_RESORT * (1 + np.abs(logpdf)))
        # Where the density has run out, so has the smaller tail.
        empty = ended & sound & (np.minimum(np.abs(chance), np.abs(1 - chance)) < _FLOOR)
        found[empty] = np.log(np.abs(np.round(chance[empty])))
        if (todo := sound & ~ended).any():
            found[todo] = integrate_tail(self, *_pick(todo, x, params))[side]
            # The rule sees only the near part of a tail, and would miss a second peak.
            found[passable & (np.abs(np.exp(found) - chance) > _LAST_RESORT)] = np.nan
        if (todo := np.isnan(found) & sound & ~passable).any():
            x, params = _pick(todo, x, params)
            if len(set(zip(*params.values(), strict=True))) <= _MOST_MEMBERS:
                tails = try_integrating(self, x, params, tries=1)
                # In a far tail it tolerates a noisy density, which is what the rule refused.
                found[todo] = np.where(np.minimum(*tails) > _NOISY_TAIL, tails[side], np.nan)
        return found

    def _strays(self, formula: str, value: Array, x: Array, params: Params) -> Array:
        """Where the slope of the smaller tail is not the density."""
        small = np.minimum(value, log1mexp(value))
        length = np.exp(small - self.logpdf(x, **params))
        step = (x + _STEP_SHARE * length) - x
        around = self.as_written(formula, x + np.array([-step, step]), params)
        before, after = np.minimum(around, log1mexp(around))
        return np.asarray(~(np.abs(np.abs(after - before) / (2 * step) * length - 1) < _MISMATCH))

    def _chance(self, formula: str, x: Array, params: Params) -> Array:
        """A tail as a plain probability, which rounding may have taken just outside 0 to 1."""
        tail = formula if formula in self.methods else OTHER_TAIL[formula]
        chance = self.written_chance(tail, x, params)
        return chance if tail == formula else 1 - chance

    def _density_error(self, x: Values, params: Params) -> Array:
        """The error of the log density, where it is known and not negligible; else 0."""
        if "logpdf" not in self.programs:
            return np.zeros(np.broadcast(x, *params.values()).shape)
        logpdf, error = self.estimated("logpdf", x, params)
        return np.where(error > _TOLERANCE * (1 + np.abs(logpdf)), error, 0.0)

    def _rough(self) -> Family | None:
        return _Unchecked(self) if self.tails and self._knows_density else None

    def _strictly(self, formula: str, x: Values, params: Params) -> Values:
        if formula == "logpdf":
            value = self.logpdf(x, **params)
            error = self._density_error(x, params) / (1 + np.abs(value))
            return np.where(error > _LAST_RESORT, np.nan, value)
        value, error = self._tail_and_error(formula, x, params)
        good = error <= _LAST_RESORT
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
        return ~(self.support.contains(x) & (error > _LAST_RESORT)).any(axis=-1)

    def _is_shallow(self, tail: str) -> bool:
        """Whether a tail that cannot be traced, and has no density, gives out before 1e-30."""
        if tail not in self._shallow:
            shallow = False
            logsf = np.asarray(_DEEP_TAIL if tail == "logsf" else -np.exp(_DEEP_TAIL))
            for params in trial_parameters(self):
                x = solve_logsf(_Unchecked(self), logsf, params)
                # Next to an end other than 0 it is x that runs out of digits, not the formula.
                room = min(abs(x - end) for end in self.bounds(**params))
                reached = abs(self.as_written(tail, x, params) - _DEEP_TAIL) < _LAST_RESORT
                shallow |= bool(np.isfinite(x) and room > _FLOOR * abs(x) and not reached)
            self._shallow[tail] = shallow
        return self._shallow[tail]


class _Unchecked(Family):
    """A rescued family without the checks of its survival function."""

    def __init__(self, family: Rescued) -> None:
        self._family = family

    def logpdf(self, x: Values, *args: Any, **params: Any) -> Values:
        return self._evaluate("logpdf", x, params)

    def logsf(self, x: Values, *args: Any, **params: Any) -> Values:
        return self._evaluate("logsf", x, params)

    def _evaluate(self, formula: str, x: Values, params: Params) -> Values:
        family = self._family
        if formula in family.programs:
            return family.programs[formula].value(*family._inputs(x, params))[0]
        if formula == "logpdf":
            return family.logpdf(x, **params)
        return family.as_written(formula, x, params)


def _holds_nodes(x: Values, params: Params) -> bool:
    return any(isinstance(value, Node) for value in (x, *params.values()))


def _spread(value: Values, inputs: list[Values]) -> Array:
    """One value for each x and set of parameters, even from a formula that leaves some out."""
    shape = np.broadcast(*inputs).shape
    return np.asarray(value) if np.shape(value) == shape else np.broadcast_to(value, shape).copy()


def _as_records(*columns: Array) -> Array:
    """Each row of the columns as one value, for a quick search for equal rows."""
    return np.stack(columns, axis=1).view(np.dtype((np.void, 8 * len(columns)))).ravel()


def _pick(chosen: Array, x: Values, params: Params) -> tuple[Array, Params]:
    x, *values = (
        np.broadcast_to(np.asarray(v, dtype=float), chosen.shape)[chosen]
        for v in (x, *params.values())
    )
    return x, dict(zip(params, values, strict=True))
