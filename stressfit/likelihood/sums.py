"""The sum of one formula over a batch of records, with its derivatives."""

import math
from typing import Any

import numpy as np

from stressfit.families.quantiles import CALLS_PER_FORMULA
from stressfit.families.rescue import Rescued
from stressfit.likelihood.compiled import LINKED, Free, forget_term, parameter_value, traced_term
from stressfit.likelihood.formulas import log_probability
from stressfit.likelihood.packing import Packed
from stressfit.model.model import Model
from stressfit.model.population import Population
from stressfit.numerics import differences
from stressfit.numerics.arrays import Array, Values, blocks, every
from stressfit.numerics.effort import is_counted, spend
from stressfit.numerics.program import Program

# Longer dot products would wake BLAS's threads, which costs more than it saves.
_WIDEST = 8192
_ONES = np.ones(_WIDEST)
# A program is held to its formula on about this many records, to this relative difference.
_HELD_RECORDS, _HELD_TOLERANCE = 200, 1e-7
# It is held a little off the first point, where a round starting value might hide a term.
_OFF_START = 0.0137
# The NumPy calls around one program; see `effort`.
_CALLS_PER_SUM = 40


def _as_slice(rows: Array) -> Array | slice:
    """Consecutive rows as a slice, which spares a copy of their records."""
    first, last = int(rows[0]), int(rows[-1])
    consecutive = last - first == len(rows) - 1 and every(rows[1:] > rows[:-1])
    return slice(first, last + 1) if consecutive else rows


class FormulaSum:
    """One formula's weighted sum over records, as a function of its population's coordinates."""

    def __init__(self, model: Model, population: Population, records: Packed) -> None:
        self._arguments = model, population, records
        self.family, self.records = population.family._current(), records
        names = [population.names.get(base) for base in self.family.parameters]
        self.fixed = [np.float64(model.fixed.get(name or "", np.nan)) for name in names]
        self._free_places = [i for i, name in enumerate(names) if name not in model.fixed]
        self.free: Free = tuple(
            LINKED if name is None else name not in model.fixed for name in names
        )
        self.coordinates = model.coordinates(population)
        self.unitless = model.unitless[self.coordinates]
        self.batched = len(records.ends[0]) > 1
        self.columns = blocks(records.ends[0].shape[1], 1, _WIDEST)
        self._key = (self.family, records.formula, self.free, records.weights is None)
        self._term = traced_term(*self._key)
        # A rescued family was traced just now, and its traces are verified with it.
        self._rescued = isinstance(self.family, Rescued)
        self._held = self._rescued

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), self._arguments

    @property
    def smooth(self) -> bool:
        """Whether it is known to have no kink."""
        return self._term is not None and not self._rescued and self._term.smooth

    def __call__(self, points: Array, rows: Array, order: int) -> Array:
        """The outputs of `compile_term`, shaped (outputs, points)."""
        if not self._held and len(rows):
            self._hold(points[0] + _OFF_START * self.unitless, int(rows[0]) * self.batched)
        program = self._term.program(order) if self._term else None
        if program is None and order > 0:
            return self._by_differences(points, rows, order)
        if is_counted():
            self._count_work(program, len(rows))
        result = self._run(program, points, rows, order)
        if program is None or every(np.isfinite(result)):
            return result
        if self._rescued and (lost := np.isnan(result[0])).any():
            # The program has lost its digits, and the family itself can restore them.
            result[:, lost] = np.nan
            result[0, lost] = self._run(None, points[lost], rows[lost], 0)[0]
        # A derivative can overflow, or meet 0 * inf, where the formula itself is fine.
        broken = np.isfinite(result[0]) & ~np.isfinite(result).all(axis=0)
        if broken.any():
            result[:, broken] = self._by_differences(points[broken], rows[broken], order)
        return result

    def _count_work(self, program: Program | None, points: int) -> None:
        few, many = program.calls if program else (0, CALLS_PER_FORMULA * self.family.cost)
        spend(_CALLS_PER_SUM + few + many, (few + many * self.records.ends[0].shape[1]) * points)

    def _hold(self, point: Array, row: int) -> None:
        """Compare the program with the formula. If they differ trace again, or else do without."""
        width = self.records.ends[0].shape[1]
        inputs = self._inputs(point, row, slice(0, width, 1 + width // _HELD_RECORDS))
        (direct,) = self._directly(*inputs)
        if self._term is None or not math.isfinite(direct):
            self._held = self._term is None
            return
        self._held = True
        for _ in range(2):
            program = self._term and self._term.program(0)
            traced = self._total(program, inputs) if program else np.nan
            if abs(traced - direct) <= _HELD_TOLERANCE * (1 + abs(direct)):
                return
            forget_term(*self._key)
            self._term = traced_term(*self._key)
        self._term = None

    def _total(self, program: Program, inputs: list[Values]) -> Values:
        return program(*inputs)[0]

    def _run(self, program: Program | None, points: Array, rows: Array, order: int) -> Array:
        """The program's outputs, or without one the formula's own sum."""
        if len(rows) == 1 and program is not None and self.columns:
            # Scalars and flat arrays spare most of NumPy's cost per call.
            row = int(rows[0]) if self.batched else 0
            totals = [np.array(program(*self._inputs(points[0], row, c))) for c in self.columns]
            return sum(totals[1:], totals[0])[:, None]
        size = len(self.coordinates)
        result = np.zeros(
            (1 + size * (order > 0) + size * (size + 1) // 2 * (order > 1), len(rows))
        )
        for columns in self.columns:
            width = columns.stop - columns.start
            for part in blocks(len(rows), width):
                chosen = _as_slice(rows[part]) if self.batched else slice(None)
                inputs = self._inputs(points[part].T[:, :, None], chosen, columns)
                outputs = self._directly(*inputs) if program is None else program(*inputs)
                for place, output in enumerate(outputs):
                    result[place, part, None] += output
        return result

    def _inputs(self, coordinates: Values, rows: Values, columns: slice) -> list[Values]:
        inputs: list[Values] = self.fixed.copy()
        for index, place in enumerate(self._free_places):
            inputs[place] = coordinates[index]
        for end in self.records.ends:
            inputs.append(end[rows, columns])
        weights = self.records.weights
        inputs.append(_ONES[: inputs[-1].shape[-1]] if weights is None else weights[rows, columns])
        return inputs

    def _directly(self, *inputs: Values) -> list[Array]:
        domains = self.family.parameters
        params = {
            name: parameter_value(domain, value, free)
            for (name, domain), value, free in zip(domains.items(), inputs, self.free, strict=False)
        }
        each = log_probability(self.family, self.records.formula, inputs[len(domains) : -1], params)
        total = np.vecdot(each, inputs[-1])
        return [total[:, None] if total.ndim else total]

    def _by_differences(self, points: Array, rows: Array, order: int) -> Array:
        weights = self.records.weights
        count = (
            self.records.ends[0].shape[1] if weights is None else np.abs(weights).sum(axis=1).mean()
        )
        value, gradient, hessian = differences.derivatives(
            lambda moved, which: self(moved, which, 0)[0], points, rows, count, self.unitless
        )
        first, second = np.triu_indices(points.shape[1] * (order > 1))
        return np.vstack([value, gradient.T, hessian[:, first, second].T])
