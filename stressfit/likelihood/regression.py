"""The sum of one formula over records whose parameters depend on covariates."""

import itertools
from functools import cache, cached_property

import numpy as np

from stressfit.likelihood.packing import Packed
from stressfit.likelihood.sums import FormulaSum
from stressfit.model.model import Model
from stressfit.model.population import Population
from stressfit.numerics.arrays import Array, Values, blocks
from stressfit.numerics.program import Program

# Up to this many products of two columns' elements, they are worked out once and kept.
_FEW_PRODUCTS = 20_000


@cache
def _layout(sizes: tuple[int, ...]) -> tuple[list[slice], tuple[Array, ...], Array]:
    """For parameters with so many coefficients each: their coordinates, the Hessian's upper
    triangle, and which of the program's outputs each of the results is a sum of."""
    spans = [slice(*ends) for ends in itertools.pairwise(np.cumsum([0, *sizes]).tolist())]
    owners, upper = np.repeat(np.arange(len(sizes)), sizes), np.triu_indices(sum(sizes))
    second = np.zeros((len(sizes), len(sizes)), dtype=int)
    second[np.triu_indices(len(sizes))] = np.arange(len(sizes) * (len(sizes) + 1) // 2)
    pairs = 1 + len(sizes) + second[owners[upper[0]], owners[upper[1]]]
    return spans, upper, np.concatenate([[0], 1 + owners, pairs])


class RegressionSum(FormulaSum):
    """The program gives each record's derivatives by its own linear predictors.

    The chain rule takes them to the coefficients: Xᵀg for the gradient, and Xᵀ diag(h) X for the
    Hessian. A free parameter without covariates is the case of one column of ones.
    """

    def __init__(self, model: Model, population: Population, records: Packed) -> None:
        super().__init__(model, population, records)
        assert records.conditions is not None
        bases = [base for base, free in zip(self.family.parameters, self.free, strict=True) if free]
        self._predictors = [population.predictors.get(base) for base in bases]
        sizes = [1 if predictor is None else len(predictor.names) for predictor in self._predictors]
        self._spans, self._upper, self._sources = _layout(tuple(sizes))
        self._is_small = (
            not self.batched and len(self._sources) * records.conditions.size <= _FEW_PRODUCTS
        )
        self._conditions = records.conditions
        # Unless the data sets of a batch differ in their conditions, they share one matrix.
        self._matrices: list[Array | None] | None = None
        if (self._conditions == self._conditions[:1]).all():
            self._conditions = self._conditions[0]
            self._matrices = [
                None if p is None else _rows(p.matrix, self._conditions) for p in self._predictors
            ]

    def _design(self, rows: Values, columns: slice) -> list[tuple[Array | None, Values]]:
        """Each free parameter's matrix, (records, k) or (m, records, k), and its offset."""
        shared = self._matrices is not None
        conditions = self._conditions[columns] if shared else self._conditions[rows, columns]
        found: list[tuple[Array | None, Values]] = []
        for place, predictor in enumerate(self._predictors):
            matrix = self._matrices[place] if self._matrices else None
            if predictor is None:
                found.append((None, 0.0))
                continue
            matrix = predictor.matrix[conditions] if matrix is None else matrix[columns]
            found.append(
                (matrix, None if predictor.offset is None else predictor.offset[conditions])
            )
        return found

    def _linked(self, points: Array, design: list[tuple[Array | None, Values]]) -> list[Values]:
        """Each free parameter's input, for one point (p,) or several (m, p)."""
        found = []
        for span, (matrix, offset) in zip(self._spans, design, strict=True):
            own = points[..., span]
            if matrix is None:
                found.append(own[0] if points.ndim == 1 else own)
                continue
            linked = own @ matrix.T if matrix.ndim == 2 else (matrix @ own[:, :, None])[:, :, 0]
            found.append(linked if offset is None else linked + offset)
        return found

    def _inputs(self, coordinates: Values, rows: Values, columns: slice) -> list[Values]:
        return super()._inputs(
            self._linked(coordinates, self._design(rows, columns)), rows, columns
        )

    def _total(self, program: Program, inputs: list[Values]) -> Values:
        return np.sum(program(*inputs)[0] * inputs[-1])

    @cached_property
    def _factors(self) -> tuple[list[tuple[Array | None, Values]], Array]:
        """The design, and what multiplies each record's output in each of the results."""
        design, width = self._design(0, self.columns[0]), len(self._conditions)
        columns = np.vstack([np.ones(width) if m is None else m.T for m, _ in design])
        factors = np.vstack(
            [np.ones(width), columns, columns[self._upper[0]] * columns[self._upper[1]]]
        )
        return design, factors if self.records.weights is None else factors * self.records.weights

    def _run_small(self, program: Program, point: Array) -> Array:
        """The same at one point in a few calls, since on few records NumPy's cost is per call."""
        design, factors = self._factors
        outputs = program(*super()._inputs(self._linked(point, design), 0, self.columns[0]))
        each = np.empty((len(outputs), factors.shape[1]))
        for row, output in enumerate(outputs):
            each[row] = output
        return np.asarray(np.vecdot(each[self._sources], factors)[:, None])

    def _run(self, program: Program | None, points: Array, rows: Array, order: int) -> Array:
        count, size = points.shape
        if count == 1 and order == 2 and self._is_small and program is not None:
            return self._run_small(program, points[0])
        value, gradient = np.zeros(count), np.zeros((count, size))
        hessian = np.zeros((count * (order > 1), size, size))
        for columns in self.columns:
            for part in blocks(count, columns.stop - columns.start):
                # Scalars and flat arrays spare most of NumPy's cost per call.
                at: Values = 0 if count == 1 else part
                chosen = rows[at] if self.batched else 0
                design = self._design(chosen, columns)
                inputs = super()._inputs(self._linked(points[at], design), chosen, columns)
                if program is None:
                    value[at] += np.reshape(self._directly(*inputs)[0], value[at].shape)
                    continue
                weights = np.broadcast_to(
                    inputs[-1], (*value[at].shape, columns.stop - columns.start)
                )
                outputs = (output * weights for output in program(*inputs))
                value[at] += next(outputs).sum(axis=-1)
                matrices = [matrix for matrix, _ in design]
                for span, matrix in zip(self._spans, matrices, strict=True) if order else ():
                    gradient[at, span] += _times(next(outputs)[..., None, :], matrix)[..., 0, :]
                pairs = itertools.combinations_with_replacement(range(len(matrices)), 2)
                for i, j in pairs if order > 1 else ():
                    each, left = next(outputs)[..., None, :], matrices[i]
                    block = _times(each if left is None else left.mT * each, matrices[j])
                    hessian[at, self._spans[i], self._spans[j]] += block
        parts = [value[None], gradient.T, hessian[:, self._upper[0], self._upper[1]].T]
        return np.vstack(parts[: order + 1])


def _times(left: Array, matrix: Array | None) -> Array:
    """The product with a design matrix; None is a column of ones."""
    return np.asarray(left.sum(axis=-1, keepdims=True) if matrix is None else left @ matrix)


def _rows(matrix: Array, conditions: Array) -> Array:
    """These rows of a matrix, each of whose columns stays in one piece of memory."""
    if len(conditions) == len(matrix) and (conditions == np.arange(len(matrix))).all():
        return matrix
    return np.asarray(matrix.T.take(conditions, axis=1).T)
