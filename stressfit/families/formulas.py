"""A family's log density and log tails, rewritten if traced, and otherwise as written."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from stressfit.families.differentiation import density_by_differences
from stressfit.families.family import Family, Params
from stressfit.families.stabilised import OTHER_TAIL, stabilise
from stressfit.families.written import StandIn, Trace, call_written, written_methods
from stressfit.numerics.arrays import Array, Values
from stressfit.numerics.special import log1mexp
from stressfit.numerics.tracing import Node, Untraceable

# The relative error of a logarithm that is negligible.
TOLERANCE = 1e-9
# The error above which a value is not used even when nothing can replace it.
LAST_RESORT = 1e-7


class Formulas(StandIn):
    """Stands for `given`, whose formulas have these `traces` at present. Nothing is checked."""

    def __init__(self, given: Family, traces: Mapping[str, Trace]) -> None:
        super().__init__(given)
        self.methods, self.traces = written_methods(given), traces
        self.tails = [tail for tail in OTHER_TAIL if tail in self.methods]
        try:
            self.programs = stabilise(given, self.methods, traces)
        except RecursionError:
            # A long loop in a formula makes a graph too deep to walk.
            self.programs, self.traces = {}, {}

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
        if holds_nodes(x, params):
            return self._record("logpdf", x, params)
        if "logpdf" in self.programs:
            inputs = self._inputs(x, params)
            logpdf = _spread(self.programs["logpdf"].value(*inputs)[0], inputs)
            if "logpdf" in self.methods and (undefined := ~(logpdf < np.inf)).any():
                logpdf = np.array(logpdf)
                logpdf[undefined] = self.as_written("logpdf", *pick(undefined, x, params))
            return logpdf
        if "logpdf" in self.methods:
            return self.as_written("logpdf", x, params)
        tail = self.tails[0]
        return density_by_differences(
            lambda at: self.as_written(tail, at, params), tail, x, self.bounds(**params)
        )

    def logsf(self, x: Values, *args: Any, **params: Any) -> Values:
        if "logsf" in self.programs:
            return self.programs["logsf"].value(*self._inputs(x, params))[0]
        return self.as_written("logsf", x, params)

    def density_error(self, x: Values, params: Params) -> Array:
        """The error of the log density, where it is known and not negligible; else 0."""
        if "logpdf" not in self.programs:
            return np.zeros(np.broadcast(x, *params.values()).shape)
        logpdf, error = self.estimated("logpdf", x, params)
        return np.where(error > TOLERANCE * (1 + np.abs(logpdf)), error, 0.0)

    def _inputs(self, x: Values, params: Params) -> list[Values]:
        # Indexing by () turns an array of no dimensions into a number, which is much quicker.
        return [np.asarray(v, dtype=float)[()] for v in (x, *map(params.get, self.parameters))]

    def _record(self, formula: str, x: Values, params: Params) -> Node:
        if formula not in self.programs:
            raise Untraceable(f"{formula} of {self.name} cannot be traced")
        inputs = [x, *(params[name] for name in self.parameters)]
        graph = next(value.graph for value in inputs if isinstance(value, Node))
        return self.programs[formula].value.record(graph, *inputs)[0]


def holds_nodes(x: Values, params: Params) -> bool:
    """Whether a call is being traced."""
    return any(isinstance(value, Node) for value in (x, *params.values()))


def _spread(value: Values, inputs: list[Values]) -> Array:
    """One value for each x and set of parameters, even from a formula that leaves some out."""
    shape = np.broadcast(*inputs).shape
    return np.asarray(value) if np.shape(value) == shape else np.broadcast_to(value, shape).copy()


def pick(chosen: Array, x: Values, params: Params) -> tuple[Array, Params]:
    """x and the parameters at the `chosen` places, as flat arrays."""
    x, *values = (
        np.broadcast_to(np.asarray(v, dtype=float), chosen.shape)[chosen]
        for v in (x, *params.values())
    )
    return x, dict(zip(params, values, strict=True))
