"""A family's formulas at one moment, completed, and made to keep their digits.

A traced formula runs in its rewritten form, with a bound on its rounding error. Any other is held
to the density by its slope. Where a tail fails, the integral of the density takes its place.
"""

from collections.abc import Mapping
from functools import cached_property
from typing import Any

import numpy as np

from stressfit.families.differentiation import density_by_differences
from stressfit.families.family import Family, Params
from stressfit.families.integration import integrate_density
from stressfit.families.quantiles import solve_logsf
from stressfit.families.stabilised import OTHER_TAIL, stabilise
from stressfit.families.tail_integral import integrate_tail
from stressfit.families.trials import trial_parameters
from stressfit.families.written import StandIn, Trace, call_written, written_methods
from stressfit.numerics.arrays import Array, Values, quiet
from stressfit.numerics.special import log1mexp
from stressfit.numerics.tracing import Node, Untraceable

# The relative error of a log tail above which it is replaced, and above which it is not even kept
# when nothing can replace it.
_TOLERANCE, _LAST_RESORT = 1e-9, 1e-7
# The log of a probability below which a formula may have lost digits, by going through 1 - p.
_FAR_TAIL = -9.0
# Below this log (1e-9), such a formula has fewer than seven digits left.
_LOG_FLOOR = -20.7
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

NEEDS_DENSITY = (
    "A family that has only a tail, which cannot be traced and loses its digits, is reliable down "
    "to probabilities of 1e-9. Give it `pdf` or `logpdf` as well."
)


class Rescued(StandIn):
    """Stands for `given`, whose formulas have these `traces` at present."""

    def __init__(self, given: Family, traces: Mapping[str, Trace]) -> None:
        super().__init__(given)
        self.methods, self.traces = written_methods(given), traces
        self.tails = [tail for tail in OTHER_TAIL if tail in self.methods]
        self.programs = stabilise(given, self.methods, traces)
        self._knows_density = "logpdf" in self.methods or "logpdf" in self.programs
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

    def estimated(self, formula: str, x: Values, params: Params) -> tuple[Array, Array]:
        """A traced formula's rewritten value, and a bound on its error."""
        inputs = self._inputs(x, params)
        value, error = self.programs[formula].with_error(*inputs)
        return _spread(value, inputs), error

    def logpdf(self, x: Values, *args: Any, **params: Any) -> Values:
        if _holds_nodes(x, params):
            return self._record("logpdf", x, params)
        if "logpdf" not in self.programs:
            return self._density_directly(x, params)
        inputs = self._inputs(x, params)
        logpdf = _spread(self.programs["logpdf"].value(*inputs)[0], inputs)
        if (undefined := ~(logpdf < np.inf)).any():
            logpdf = np.array(logpdf)
            logpdf[undefined] = self._density_directly(*_pick(undefined, x, params))
        return logpdf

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

    def _density_directly(self, x: Values, params: Params) -> Array:
        if "logpdf" in self.methods:
            return self.as_written("logpdf", x, params)
        tail = self.tails[0]
        return density_by_differences(
            lambda at: self.as_written(tail, at, params), tail, x, self.bounds(**params)
        )

    def _tail(self, formula: str, x: Values, params: Params) -> Values:
        if _holds_nodes(x, params):
            return self._record(formula, x, params)
        if not self.tails:
            return integrate_density(self, x, params)[formula == "logsf"]
        if formula in self.programs:
            value, error = self.estimated(formula, x, params)
            lost = ~((error <= _TOLERANCE * np.abs(value)) & (value > -np.inf))
            passable = error <= _LAST_RESORT * np.abs(value)
        else:
            value = self.as_written(formula, x, params)
            small = np.minimum(value, log1mexp(value))
            lost, passable = np.array(~(small > _FAR_TAIL)), small > _LOG_FLOOR
            if self._knows_density and lost.any():
                lost[lost] = self._strays(formula, value[lost], *_pick(lost, x, params))
        if not self._knows_density or not lost.any():
            return value
        value, passable = np.array(value), np.broadcast_to(passable, value.shape)[lost]
        found = self._integrated(formula, value[lost], passable, *_pick(lost, x, params))
        value[lost] = np.where(np.isnan(found) & passable, value[lost], found)
        return value

    def _strays(self, formula: str, value: Array, x: Array, params: Params) -> Array:
        """Where the slope of the smaller tail is not the density."""
        small = np.minimum(value, log1mexp(value))
        length = np.exp(small - self.logpdf(x, **params))
        step = (x + _STEP_SHARE * length) - x
        around = self.as_written(formula, x + np.array([-step, step]), params)
        before, after = np.minimum(around, log1mexp(around))
        return np.asarray(~(np.abs(np.abs(after - before) / (2 * step) * length - 1) < _MISMATCH))

    def _integrated(
        self, formula: str, rough: Array, passable: Array, x: Array, params: Params
    ) -> Array:
        """The tail from the density, at points where the formula gave only a `rough` value."""
        lower, upper = self.bounds(**params)
        side, found = int(formula == "logsf"), np.full(len(x), np.nan)
        # Where even the log density has run out, the smaller tail has too.
        nearest = np.round(np.exp(rough))
        ended = ~(self.logpdf(x, **params) > -np.inf) | (x <= lower) | (x >= upper)
        settled = ended & (np.abs(np.exp(rough) - nearest) < np.exp(_LOG_FLOOR))
        found[settled] = np.log(nearest[settled])
        if (todo := ~ended).any():
            found[todo] = integrate_tail(self, *_pick(todo, x, params))[side]
            # The rule sees only the near part of a tail, and would miss a second peak.
            apart = np.abs(np.exp(found) - np.exp(rough)) > np.exp(_LOG_FLOOR)
            found[passable & apart] = np.nan
        if (todo := np.isnan(found) & ~(ended & passable)).any():
            x, params = _pick(todo, x, params)
            if len(set(zip(*params.values(), strict=True))) <= _MOST_MEMBERS:
                found[todo] = integrate_density(self, x, params)[side]
        return found

    def _log_floor(self, formula: str) -> float:
        return _LOG_FLOOR if formula in self._shallow_tails else -np.inf

    @cached_property
    @quiet
    def _shallow_tails(self) -> set[str]:
        """The tails that lose their digits, if there is no density to restore them from."""
        found = set()
        targets = {"logsf": _DEEP_TAIL, "logcdf": -np.exp(_DEEP_TAIL)}
        for params in [] if self._knows_density else trial_parameters(self):
            for tail, logsf in targets.items():
                x = solve_logsf(self, np.asarray(logsf), params)
                if np.isfinite(x) and not abs(self.as_written(tail, x, params) - _DEEP_TAIL) < 1:
                    found.add(tail)
        return found


def _holds_nodes(x: Values, params: Params) -> bool:
    return any(isinstance(value, Node) for value in (x, *params.values()))


def _spread(value: Values, inputs: list[Values]) -> Array:
    """One value for each x and set of parameters, even from a formula that leaves some out."""
    shape = np.broadcast(*inputs).shape
    return np.asarray(value) if np.shape(value) == shape else np.broadcast_to(value, shape).copy()


def _pick(chosen: Array, x: Values, params: Params) -> tuple[Array, Params]:
    x, *values = (
        np.broadcast_to(np.asarray(v, dtype=float), chosen.shape)[chosen]
        for v in (x, *params.values())
    )
    return x, dict(zip(params, values, strict=True))
