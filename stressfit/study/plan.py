"""What a study consists of: cells of a grid, each cut into tasks that can run anywhere."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
from attrs import frozen

from stressfit.data.covariates import Covariates
from stressfit.estimation.estimator import Estimator
from stressfit.inference import bootstrap, skovgaard
from stressfit.inference.batch import Request
from stressfit.likelihood.design import Design
from stressfit.model.model import Model
from stressfit.model.quantities import Quantity, quantity
from stressfit.numerics.arrays import Array

# Values simulated at once.
_BUDGET = 200_000
# Entries of information matrices in one task, which matters with many groups.
_MATRIX_BUDGET = 4_000_000


@frozen(eq=False)
class Scenario:
    """A true model and how it is sampled. `labels` are its columns in the table."""

    number: int
    model: Model
    values: dict[str, float]
    designs: tuple[Design, ...]
    labels: dict[str, Any]
    # Each sample's conditions, if the model has covariates.
    tables: tuple[Covariates, ...] = ()

    @property
    def point(self) -> Array:
        """The true values in search coordinates."""
        return self.model.encode(np.array(list(self.values.values())))

    @property
    def units(self) -> int:
        """The number of units in one data set."""
        return sum(design.units for design in self.designs)

    @property
    def chunk(self) -> int:
        """How many data sets come from one random stream. It depends on nothing but the design."""
        return max(1, min(2000, _BUDGET // self.units))


@frozen(eq=False)
class Cell:
    """One estimator in one scenario. Every cell of a scenario sees the same data sets."""

    scenario: Scenario
    estimator: Estimator
    prior: str | None
    quantities: Sequence[Any]
    truths: Sequence[float]
    losses: Sequence[str | None]
    intervals: Sequence[str | None]
    request: Request
    at: Any = None

    @property
    def wanted(self) -> list[Quantity]:
        """The quantities. They are made anew in each process, since they do not pickle."""
        return [quantity(self.scenario.model, given, self.at) for given in self.quantities]

    @property
    def task_size(self) -> int:
        """Replicates per task: few where each is slow or needs much memory."""
        size = min(self.scenario.chunk, _MATRIX_BUDGET // max(1, len(self.scenario.values)) ** 2)
        if type(self.estimator).refit is Estimator.refit or self.estimator.bayesian:
            size = min(size, 25)
        if "rstar" in self.intervals:
            each = self.request.replicates or skovgaard.REPLICATES
            size = min(size, 10 * _BUDGET // (each * self.scenario.units), 250)
        if any(method in bootstrap.METHODS for method in self.intervals):
            size = min(size, 50)
        return max(1, size)


@frozen
class Task:
    """The replicates from `start` to `stop` of one cell; they lie within one chunk."""

    cell: int
    start: int
    stop: int


def tasks(cells: Sequence[Cell], replicates: int) -> Iterator[Task]:
    """All the work of a study, cut up in the same way whatever runs it."""
    for index, cell in enumerate(cells):
        chunk, size = cell.scenario.chunk, cell.task_size
        for first in range(0, replicates, chunk):
            last = min(first + chunk, replicates)
            yield from (Task(index, at, min(at + size, last)) for at in range(first, last, size))


def task_count(cell: Cell, replicates: int) -> int:
    """How many tasks one cell has."""
    chunk, size = cell.scenario.chunk, cell.task_size
    whole, rest = divmod(replicates, chunk)
    return whole * len(range(0, chunk, size)) + len(range(0, rest, size))
