"""The log-likelihood of a model, for a batch of samples and a batch of points."""

import functools
from collections.abc import Sequence

import numpy as np

from stressfit.data.observations import Observations
from stressfit.likelihood.compiled import compile_term
from stressfit.likelihood.formulas import Term, log_probability, split
from stressfit.model.model import Component, Model
from stressfit.numerics import differences
from stressfit.numerics.arrays import Array, Values, blocks
from stressfit.numerics.differences import Derivatives

# Longer dot products would wake BLAS's threads, which costs more than it saves.
_WIDEST = 8192
_ONES = np.ones(_WIDEST)


@functools.cache
def _layout(size: int, coordinates: tuple[int, ...], order: int) -> tuple[Array, Array]:
    """Which of a term's outputs goes to which place in a flat (value, gradient, Hessian)."""
    count = len(coordinates)
    pairs = [(0, 0)] + [(1 + i, 1 + c) for i, c in enumerate(coordinates) if order > 0]
    if order > 1:
        for output, (i, j) in enumerate(zip(*np.triu_indices(count), strict=True), 1 + count):
            a, b = coordinates[i], coordinates[j]
            pairs += [(output, 1 + size + place) for place in {a * size + b, b * size + a}]
    outputs, places = np.array(pairs).T
    return outputs, places


class _Sum:
    """One term of one sample, as a function of its own family's coordinates."""

    def __init__(self, model: Model, component: Component, term: Term) -> None:
        self.family, self.term = component.family, term
        self.fixed = [model.fixed.get(name) for name in component.names.values()]
        self.free = tuple(value is None for value in self.fixed)
        self.coordinates = model.coordinates(component)
        self.unitless = model.unitless[self.coordinates]
        self.batched = len(term.ends[0]) > 1
        self.columns = blocks(term.ends[0].shape[1], 1, _WIDEST)

    def __call__(self, points: Array, rows: Array, order: int) -> Array:
        """The outputs of `compile_term`, shaped (outputs, points)."""
        term = self.term
        program = compile_term(self.family, term.formula, self.free, term.weights is None, order)
        if program is None and order > 0:
            return self._by_differences(points, rows, order)
        size = len(self.coordinates)
        result = np.zeros(
            (1 + size * (order > 0) + size * (size + 1) // 2 * (order > 1), len(rows))
        )
        for columns in self.columns:
            width = columns.stop - columns.start
            if len(rows) == 1 and program is not None:
                # Scalars and flat arrays spare most of NumPy's cost per call.
                inputs = self._inputs(points[0], rows[0] * self.batched, columns)
                result[:, 0] += program(*inputs)
                continue
            for part in blocks(len(rows), width):
                chosen = rows[part] if self.batched else slice(None)
                inputs = self._inputs(points[part].T[:, :, None], chosen, columns)
                outputs = self._directly(*inputs) if program is None else program(*inputs)
                for place, output in enumerate(outputs):
                    result[place, part, None] += output
        if order > 0 and not np.isfinite(result).all():
            # A derivative can overflow, or meet 0 * inf, where the formula itself is fine.
            broken = np.isfinite(result[0]) & ~np.isfinite(result).all(axis=0)
            if broken.any():
                result[:, broken] = self._by_differences(points[broken], rows[broken], order)
        return result

    def _inputs(self, coordinates: Array, rows: Values, columns: slice) -> list[Values]:
        free = iter(coordinates)
        inputs = [next(free) if value is None else np.float64(value) for value in self.fixed]
        inputs += [end[rows, columns] for end in self.term.ends]
        if self.term.weights is None:
            return [*inputs, _ONES[: columns.stop - columns.start]]
        return [*inputs, self.term.weights[rows, columns]]

    def _directly(self, *inputs: Values) -> list[Array]:
        domains = self.family.parameters
        params = {
            name: domain.decode(value) if free else value
            for (name, domain), value, free in zip(domains.items(), inputs, self.free, strict=False)
        }
        each = log_probability(self.family, self.term.formula, inputs[len(domains) : -1], params)
        return [np.vecdot(each, inputs[-1])[:, None]]

    def _by_differences(self, points: Array, rows: Array, order: int) -> Array:
        weights = self.term.weights
        count = (
            self.term.ends[0].shape[1] if weights is None else np.abs(weights).sum(axis=1).mean()
        )
        value, slope, bend = differences.derivatives(
            lambda moved, which: self(moved, which, 0)[0], points, rows, count, self.unitless
        )
        first, second = np.triu_indices(points.shape[1] * (order > 1))
        return np.vstack([value, slope.T, bend[:, first, second].T])


class Likelihood:
    """The log-likelihood, without combinatorial constants, as a function of search coordinates.

    `rows` says which sample of the batch each point belongs to; a batch of one serves every point.
    """

    def __init__(self, model: Model, samples: Sequence[Observations]) -> None:
        self.model, self.unitless = model, model.unitless
        self.count = max(1.0, float(sum(sample.failures.mean() for sample in samples)))
        # Beyond this a parameter on a log scale would come out as 0 or infinity.
        self._reach = np.where(model.unitless, 705.0, np.inf)
        self._sums: list[_Sum] = []
        self._constant = np.zeros(max(len(sample) for sample in samples))
        for component, sample in zip(model.components, samples, strict=True):
            terms, constant = split(sample, component.family.support)
            self._sums += [_Sum(model, component, term) for term in terms]
            self._constant += constant

    def _add_up(self, points: Array, rows: Array | None, order: int) -> Array:
        size = points.shape[1]
        if rows is None or len(self._constant) == 1:
            rows = np.zeros(len(points), dtype=int)
        flat = np.zeros((1 + size * (order > 0) + size * size * (order > 1), len(points)))
        flat[0] = self._constant[rows]
        for part in self._sums:
            needed = order if part.coordinates else 0
            outputs, places = _layout(size, tuple(part.coordinates), needed)
            flat[places] += part(points[:, part.coordinates], rows, needed)[outputs]
        representable = (np.abs(points) < self._reach).all(axis=1)
        flat[0] = np.where(representable & (flat[0] < np.inf), flat[0], -np.inf)
        return flat

    def value(self, points: Array, rows: Array | None = None) -> Array:
        """The values (m,) at `points` (m, p); minus infinity where they are undefined."""
        return np.asarray(self._add_up(points, rows, 0)[0])

    def scores(self, points: Array, rows: Array) -> tuple[Array, Array]:
        """The values and gradients."""
        flat = self._add_up(points, rows, 1)
        return flat[0], flat[1:].T

    def derivatives(self, points: Array, rows: Array) -> Derivatives:
        """The values, gradients and Hessians."""
        count, size = points.shape
        flat = self._add_up(points, rows, 2)
        return flat[0], flat[1 : 1 + size].T, flat[1 + size :].T.reshape(count, size, size)
