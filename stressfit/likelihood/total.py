"""The log-likelihood of a model, for a batch of samples and a batch of points."""

import functools
from collections.abc import Sequence

import numpy as np

from stressfit.data.observations import Observations
from stressfit.errors import PluginError
from stressfit.likelihood.pairs import PairedRecords
from stressfit.likelihood.records import IndependentRecords
from stressfit.likelihood.term import Summand, Term
from stressfit.model.model import Model
from stressfit.numerics.arrays import Array, every
from stressfit.numerics.differences import Derivatives
from stressfit.numerics.limits import LARGEST_LOG_COORDINATE


def terms(model: Model) -> list[Term]:
    """The terms whose sum is the model's log-likelihood, in the order of their samples."""
    if model.copula is not None:
        return [PairedRecords(model)]
    return [IndependentRecords(model, index) for index in range(len(model.sampled))]


def sample_size(model: Model, samples: Sequence[Observations]) -> int:
    """n: the number of observations in the first data set of a batch."""
    return round(sum(float(term.size(samples)[0]) for term in terms(model)))


@functools.cache
def _layout(size: int, coordinates: tuple[int, ...], order: int) -> tuple[Array, Array | slice]:
    """Which of a summand's outputs goes to which place in a flat (value, gradient, Hessian)."""
    count = len(coordinates)
    pairs = [(0, 0)] + [(1 + i, 1 + c) for i, c in enumerate(coordinates) if order > 0]
    if order > 1:
        for output, (i, j) in enumerate(zip(*np.triu_indices(count), strict=True), 1 + count):
            a, b = coordinates[i], coordinates[j]
            pairs += [(output, 1 + size + place) for place in {a * size + b, b * size + a}]
    outputs, places = np.array(sorted(pairs, key=lambda pair: pair[1])).T
    # A slice is quicker to add to.
    return outputs, slice(len(places)) if places[-1] == len(places) - 1 else places


class Likelihood:
    """The log-likelihood, without combinatorial constants, as a function of search coordinates.

    `rows` says which sample of the batch each point belongs to; a batch of one serves every point.
    """

    def __init__(self, model: Model, samples: Sequence[Observations]) -> None:
        self.model, self.unitless = model, model.unitless
        self.count = max(1.0, float(sum(sample.failures.sum() / len(sample) for sample in samples)))
        self._reach = np.where(model.unitless, LARGEST_LOG_COORDINATE, np.inf)
        # Summands of the same coordinates are added together before they are put in place.
        self._sums: dict[tuple[int, ...], list[Summand]] = {}
        self._constant = np.zeros(max(len(sample) for sample in samples))
        if len(samples) != len(model.sampled):
            raise PluginError(f"The model has {len(model.sampled)} sample(s), not {len(samples)}.")
        for term in terms(model):
            summands, constant = term.summands(samples)
            for part in summands:
                self._sums.setdefault(tuple(part.coordinates), []).append(part)
            self._constant += constant
        self._has_constant = bool(np.count_nonzero(self._constant))

    @property
    def smooth(self) -> bool:
        """Whether its formulas show that it has no kink."""
        return all(getattr(part, "smooth", False) for own in self._sums.values() for part in own)

    def _add_up(self, points: Array, rows: Array | None, order: int) -> Array:
        size = points.shape[1]
        if rows is None or len(self._constant) == 1:
            rows = np.zeros(len(points), dtype=int)
        flat = np.zeros((1 + size * (order > 0) + size * size * (order > 1), len(points)))
        if self._has_constant:
            flat[0] = self._constant[rows]
        for coordinates, (first, *others) in self._sums.items():
            needed, own = order if coordinates else 0, points.take(coordinates, axis=1)
            total = first(own, rows, needed)
            for part in others:
                total = total + part(own, rows, needed)
            outputs, places = _layout(size, coordinates, needed)
            flat[places] += total.take(outputs, axis=0)
        representable, defined = np.abs(points) < self._reach, flat[0] < np.inf
        if not (every(representable) and every(defined)):
            flat[0] = np.where(representable.all(axis=1) & defined, flat[0], -np.inf)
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
