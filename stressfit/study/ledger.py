"""What a study has found so far: each cell's sums, or why it was refused."""

from typing import Any

from stressfit.errors import StressfitError
from stressfit.numerics.arrays import Array
from stressfit.study.plan import Task


class Ledger:
    """Adds up each cell's tasks in their own order, whoever finishes first.

    So the last digit never depends on the workers, and only tasks that come early are kept.
    """

    def __init__(self, cells: int) -> None:
        self.sums: list[Any] = [0] * cells
        self.refusals: dict[int, StressfitError] = {}
        self._reached = [0] * cells
        self._early: dict[tuple[int, int], tuple[int, Array]] = {}

    def wants(self, task: Task) -> bool:
        """Whether the task has yet to be run."""
        return (
            task.cell not in self.refusals
            and task.start >= self._reached[task.cell]
            and (task.cell, task.start) not in self._early
        )

    def add(self, task: Task, sums: Array) -> None:
        """Count a finished task, once."""
        if not self.wants(task):
            return
        cell = task.cell
        self._early[cell, task.start] = task.stop, sums
        while (cell, self._reached[cell]) in self._early:
            self._reached[cell], sums = self._early.pop((cell, self._reached[cell]))
            self.sums[cell] = self.sums[cell] + sums

    def refuse(self, cell: int, error: StressfitError) -> None:
        """Give up a cell. If that leaves none, the study ends with the first cell's error."""
        self.refusals.setdefault(cell, error)
        if len(self.refusals) == len(self.sums):
            raise self.refusals[0]
