"""The log of a pair's likelihood over what it would be under independence, and its sums.

    both exact       the copula's density
    one censored     its range's probability given the other value, over that range's own
    both censored    the rectangle's probability, over the product of the two ranges' own

A value of which nothing is known leaves the ratio at 1.
"""

import functools
import itertools
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
from attrs import frozen

from stressfit.copulas.copula import DEPENDENCE
from stressfit.copulas.formulas import CompletedCopula, Span, cut_off, log_between
from stressfit.copulas.interference import margin_odds
from stressfit.data.observations import equal_rows
from stressfit.families.family import Family
from stressfit.families.rescue import Rescued
from stressfit.likelihood.compiled import with_digits
from stressfit.likelihood.formulas import Contribution, contributions
from stressfit.likelihood.packing import pack
from stressfit.likelihood.term import Samples
from stressfit.model.dependence import dependence_at
from stressfit.model.model import Model
from stressfit.model.population import Population
from stressfit.numerics import differences
from stressfit.numerics.arrays import Array, Values, blocks
from stressfit.numerics.calculus import Derivative, total
from stressfit.numerics.domain import Domain
from stressfit.numerics.program import Program
from stressfit.numerics.tracing import Graph, Node

_EXACT = "logpdf"
# The most records in one call, and the relative difference allowed between program and formula.
_WIDEST, _HELD_TOLERANCE = 8192, 1e-7
# A program grows with the square of the parameters, and with more takes too long to make.
_MOST_TRACED = 20

# Which of `contributions`' formulas each margin has.
Pattern = tuple[str, str]


@frozen(eq=False)
class Pairs:
    """The pairs of one pattern: each margin's ends and conditions, by data set and record."""

    pattern: Pattern
    ends: tuple[tuple[Array, ...], ...]
    conditions: tuple[Array, ...]
    weights: Array


def _log_ratio(
    copula: CompletedCopula, pattern: Pattern, odds: Sequence[Sequence[Values]], theta: Values
) -> Values:
    """The log ratio, from the log odds at each margin's ends."""
    if pattern == (_EXACT, _EXACT):
        return copula.log_density(odds[0][0], odds[1][0], theta)
    spans: list[Span] = [
        (None if formula == "logcdf" else ends[0], None if formula == "logsf" else ends[-1])
        for formula, ends in zip(pattern, odds, strict=True)
    ]
    if _EXACT in pattern:
        given = pattern.index(_EXACT)
        span = spans[1 - given]
        return copula.log_conditional(odds[given][0], span, theta, given) - log_between(span)
    return copula.log_rectangle(spans[0], spans[1], theta) - sum(map(log_between, spans))


def _both_margins(
    model: Model, samples: Samples
) -> Iterator[tuple[Contribution, Contribution, Array]]:
    """Each formula of x with each of y, and which pairs have both."""
    if model.copula is None or model.copula.is_product:
        return
    each = [contributions(s, p.family.support) for s, p in zip(samples, model.sampled, strict=True)]
    for first, second in itertools.product(*each):
        chosen = np.ones(samples[0].lower.shape, dtype=bool)
        for own in (first.chosen, second.chosen):
            chosen = chosen if own is None else chosen & own
        if chosen.any():
            yield first, second, chosen


def patterns(model: Model, samples: Samples) -> Iterator[Pairs]:
    """The pairs of a batch, by their pattern of censoring."""
    conditions = [sample.condition_rows for sample in samples] if model.has_covariates else []
    for first, second, chosen in _both_margins(model, samples):
        arrays = (*first.ends, *second.ends, *conditions)
        if (packed := pack(Contribution("", arrays, chosen), samples[0].weights)) is not None:
            cut, stop = len(first.ends), len(first.ends) + len(second.ends)
            weights = (
                np.broadcast_to(1.0, packed.ends[0].shape)
                if packed.weights is None
                else packed.weights
            )
            ends = packed.ends[:cut], packed.ends[cut:stop]
            yield Pairs((first.formula, second.formula), ends, packed.ends[stop:], weights)


def _directly(model: Model, pairs: Pairs, points: Array, rows: Array, columns: slice) -> Array:
    """The log ratios (points, records), each point in its own row of the batch."""
    assert model.copula is not None
    odds = []
    for index, population in enumerate(model.sampled):
        # Most steps of a difference move only the other margin, so this one's values repeat.
        first, each = equal_rows(rows, *points.T[model.coordinates(population)])
        at = (rows[first] if len(pairs.weights) > 1 else slice(None), columns)
        conditions = pairs.conditions[index][at] if pairs.conditions else np.zeros((1, 1), int)
        family, params = model.member(population, points[first], conditions)
        family = family._current()
        own = [margin_odds(family, end[at], params) for end in pairs.ends[index]]
        own = [np.broadcast_to(end, (len(first), end.shape[1]))[each] for end in own]
        odds.append(own if pairs.pattern[index] == _EXACT else list(map(cut_off, own)))
    theta = dependence_at(model, points)[:, None]
    return np.asarray(_log_ratio(model.copula, pairs.pattern, odds, theta))


def log_ratios(model: Model, samples: Samples, points: Array) -> Array:
    """The log ratio (points, records) of every pair of one data set."""
    found = np.zeros((len(points), samples[0].lower.shape[1]))
    for first, second, (used,) in _both_margins(model, samples):
        ends = tuple(tuple(end[:, used] for end in part.ends) for part in (first, second))
        conditions = tuple(sample.condition_rows[:, used] for sample in samples)
        pairs = Pairs((first.formula, second.formula), ends, conditions, samples[0].weights)
        found[:, used] = _directly(model, pairs, points, np.zeros(len(points), int), slice(None))
    return found


@frozen
class _Margin:
    """A family, with the model's name for each parameter, or the coefficients of its predictor."""

    family: Family
    names: tuple[tuple[str, str], ...]
    predictors: tuple[tuple[str, tuple[str, ...]], ...]

    @classmethod
    def of(cls, population: Population) -> "_Margin":
        predictors = tuple((base, tuple(own.names)) for base, own in population.predictors.items())
        return cls(population.family._current(), tuple(population.names.items()), predictors)

    def traced(
        self, graph: Graph, values: dict[str, Values], inputs: list[Node]
    ) -> dict[str, Values]:
        """Its parameters. Each predictor's offset and columns are appended to the `inputs`."""
        params = {base: values[name] for base, name in self.names}
        for base, names in self.predictors:
            places = range(len(inputs), len(inputs) + 1 + len(names))
            offset, *columns = own = [graph.input(f"column {i}", per_unit=True) for i in places]
            inputs += own
            linked = sum((values[n] * c for n, c in zip(names, columns, strict=True)), offset)
            params[base] = self.family.parameters[base].unlink(linked)
        return params


@frozen
class _Formula:
    """What a traced sum depends on."""

    copula: CompletedCopula
    pattern: Pattern
    margins: tuple[_Margin, ...]
    free: tuple[tuple[str, Domain], ...]
    fixed: tuple[str, ...]


@functools.lru_cache(maxsize=256)
def _program(formula: _Formula, order: int) -> Program | None:
    """The sum and its derivatives, from coordinates, fixed values, ends, columns and weights."""
    graph = Graph()
    coordinates = [graph.input(f"coordinate {name}") for name, _ in formula.free]
    fixed = [graph.input(f"fixed {name}") for name in formula.fixed]
    values = dict(zip(formula.fixed, fixed, strict=True))
    values |= {n: d.decode(c) for (n, d), c in zip(formula.free, coordinates, strict=True)}
    ends = [
        [graph.input(f"end {side} {i}", per_unit=True) for i in range(1 + (own == "between"))]
        for side, own in enumerate(formula.pattern)
    ]
    weights = graph.input("weights", per_unit=True)
    columns: list[Node] = []
    try:
        with np.errstate(all="ignore"):
            odds = []
            for margin, own in zip(formula.margins, ends, strict=True):
                params = margin.traced(graph, values, columns)
                odds.append([_traced_odds(margin.family, end, params) for end in own])
            node = graph.lift(_log_ratio(formula.copula, formula.pattern, odds, values[DEPENDENCE]))
            by = [Derivative(leaf) for leaf in coordinates] if order else []
            nodes = [node, *(slopes := [derive(node) for derive in by])]
            if order > 1:
                nodes += [by[j](slopes[i]) for i in range(len(by)) for j in range(i, len(by))]
            sums = [graph.lift(total(each, weights, False)) for each in nodes]
            return Program([*coordinates, *fixed, *ends[0], *ends[1], *columns, weights], sums)
    except Exception:
        # A formula may do anything with a stand-in; a real fault shows when it gets numbers.
        return None


def _traced_odds(family: Family, x: Node, params: dict[str, Node]) -> Values:
    tails = []
    for tail in ("logcdf", "logsf"):
        node = x.graph.lift(getattr(family, tail)(x, **params))
        rescued = isinstance(family, Rescued)
        tails.append(with_digits(node, tail, list(params.values())) if rescued else node)
    return tails[0] - tails[1]


class RatioSum:
    """The weighted sum of the log ratios of some pairs. See `Summand`.

    Derivatives are exact where everything can be traced and keeps its digits, and otherwise
    central differences.
    """

    def __init__(self, model: Model, pairs: Pairs) -> None:
        assert model.copula is not None
        self.model, self.pairs = model, pairs
        self.coordinates = list(range(len(model.names)))
        self._batched, self._held = len(pairs.weights) > 1, False
        self._columns = blocks(pairs.weights.shape[1], 1, _WIDEST)
        self._fixed = [np.float64(value) for value in model.fixed.values()]
        self._formula: _Formula | None = None
        if len(model.names) <= _MOST_TRACED:
            margins = tuple(map(_Margin.of, model.sampled))
            free = tuple((p.name, p.domain) for p in model.parameters)
            self._formula = _Formula(model.copula, pairs.pattern, margins, free, tuple(model.fixed))

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self.model, self.pairs)

    def __call__(self, points: Array, rows: Array, order: int) -> Array:
        if order == 0:
            return self._values(points, rows)[None]
        program = None if self._formula is None else _program(self._formula, order)
        if program is None:
            return self._by_differences(points, rows, order)
        size = points.shape[1]
        result = np.zeros((1 + size + size * (size + 1) // 2 * (order > 1), len(rows)))
        for part, at in self._blocks(rows):
            outputs = program(*points[part].T[:, :, None], *self._fixed, *self._by_record(at))
            for place, output in enumerate(outputs):
                result[place, part, None] += output
        broken = np.asarray(~np.isfinite(result).all(axis=0))
        if not self._held and not broken.all() and not self._hold(points, rows, result[0], broken):
            return self._by_differences(points, rows, order)
        if broken.any():
            # The formulas themselves can integrate what the program cannot.
            result[0, broken] = self._values(points[broken], rows[broken])
            if (broken := broken & np.isfinite(result[0])).any():
                result[:, broken] = self._by_differences(points[broken], rows[broken], order)
        return result

    def _by_record(self, at: Any) -> Iterator[Array]:
        """A program's inputs that differ from record to record."""
        yield from (end[at] for own in self.pairs.ends for end in own)
        for population, conditions in zip(self.model.sampled, self.pairs.conditions, strict=False):
            for predictor in population.predictors.values():
                rows, offset = conditions[at], predictor.offset
                yield np.zeros(rows.shape) if offset is None else offset[rows]
                yield from (column[rows] for column in predictor.matrix.T)
        yield self.pairs.weights[at]

    def _hold(self, points: Array, rows: Array, traced: Array, broken: Array) -> bool:
        """Compare the program with the formulas at one point, and do without it if they differ."""
        first = np.flatnonzero(~broken)[:1]
        direct = self._values(points[first], rows[first])
        self._held = bool(np.isclose(traced[first], direct, _HELD_TOLERANCE, _HELD_TOLERANCE)[0])
        self._formula = self._formula if self._held else None
        return self._held

    def _blocks(self, rows: Array) -> Iterator[tuple[slice, Any]]:
        """Some of the points at a time, with the index of some of their records."""
        for columns in self._columns:
            for part in blocks(len(rows), columns.stop - columns.start):
                yield part, (rows[part] if self._batched else slice(None), columns)

    def _values(self, points: Array, rows: Array) -> Array:
        pairs, found = self.pairs, np.zeros(len(rows))
        for part, at in self._blocks(rows):
            each = _directly(self.model, pairs, points[part], rows[part], at[1])
            found[part] += np.where(pairs.weights[at] != 0, each * pairs.weights[at], 0).sum(axis=1)
        return found

    def _by_differences(self, points: Array, rows: Array, order: int) -> Array:
        count = max(1.0, float(self.pairs.weights.sum(axis=1).mean()))
        value, gradient, hessian = differences.derivatives(
            self._values, points, rows, count, self.model.unitless, ridges=False
        )
        first, second = np.triu_indices(points.shape[1] * (order > 1))
        return np.vstack([value, gradient.T, hessian[:, first, second].T])
