"""A file of finished tasks, from which an interrupted study resumes.

It is JSON lines: a header with the format and the study's fingerprint, then one line per task.
A line that a crash cut short is dropped, and its task is run again.
"""

import hashlib
import json
import os
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from stressfit.errors import InputError
from stressfit.families.quantiles import at_log_odds
from stressfit.files import write_atomically
from stressfit.numerics.arrays import Array
from stressfit.study.plan import Cell, Task

FORMAT = 1


def _describe(given: Any) -> Any:
    """JSON that stays the same for the same argument in another process."""
    if isinstance(given, Mapping):
        return {str(key): _describe(given[key]) for key in sorted(given, key=str)}
    if isinstance(given, list | tuple) or getattr(given, "ndim", 0) > 0:
        return [_describe(item) for item in given]
    if isinstance(given, int | float | np.number):
        return f"{float(given):.9g}"
    if hasattr(given, "dist") and hasattr(given, "kwds"):
        return [given.dist.name, _describe(given.args), _describe(given.kwds)]
    if hasattr(given, "__code__"):
        cells = [cell.cell_contents for cell in given.__closure__ or ()]
        constants = [c for c in (*given.__code__.co_consts, *cells) if np.isscalar(c)]
        return [given.__qualname__, given.__code__.co_code.hex(), _describe(constants)]
    text = str(given)
    return type(given).__qualname__ if " at 0x" in text else text


def fingerprint(cells: Sequence[Cell], replicates: int) -> str:
    """A digest of everything that decides a study's numbers."""
    facts: list[Any] = [replicates]
    for cell in cells:
        scenario, request = cell.scenario, cell.request
        members = scenario.model.members(scenario.point)
        facts += [
            scenario.model.spec,
            scenario.point,
            # Quantiles notice a family whose formulas were edited under the same name.
            [at_log_odds(family, np.array([-2.0, 1.0]), params) for family, params in members],
            [(d.scheme.name, d.scheme.arguments, d.units) for d in scenario.designs],
            [cell.estimator.name, cell.estimator.options, cell.task_size, scenario.chunk],
            [cell.quantities, cell.truths, cell.losses, cell.intervals],
            [request.tails, str(request.seed), request.replicates, request.resample],
        ]
        if cell.at is not None or scenario.model.has_groups:
            facts += [cell.at, scenario.model.names]
    return hashlib.sha256(json.dumps([_describe(fact) for fact in facts]).encode()).hexdigest()


class Checkpoint:
    """The finished tasks of one study. Without a path it only keeps them in memory."""

    def __init__(self, path: Any, cells: Sequence[Cell], replicates: int) -> None:
        self.done: dict[Task, Array] = {}
        if not isinstance(path, str | os.PathLike | None):
            raise InputError(f"checkpoint must be the path of a file, not {path!r}.")
        self._path = None if path is None else os.path.expanduser(path)
        if self._path is not None:
            header = {"stressfit_checkpoint": FORMAT, "study": fingerprint(cells, replicates)}
            kept = self._read(self._path, header) if os.path.exists(self._path) else []
            write_atomically(self._path, b"".join([_line(header), *kept]))

    def _read(self, path: str, header: dict[str, Any]) -> list[bytes]:
        remedy = "It was left as it is; give another path, or delete it to start again."
        try:
            with open(path, "rb") as stream:
                lines = stream.readlines()
            found = json.loads(lines[0]) if lines else header
            version = found["stressfit_checkpoint"]
        except (OSError, ValueError, KeyError, TypeError) as error:
            raise InputError(f"{path} is not a stressfit checkpoint. {remedy}") from error
        if version != FORMAT:
            raise InputError(f"{path} is a checkpoint of a newer stressfit; upgrade. {remedy}")
        if found != header:
            raise InputError(f"{path} is the checkpoint of a different study. {remedy}")
        kept = []
        for line in lines[1:]:
            try:
                record = json.loads(line)
                if record["check"] == _digest([record["task"], record["sums"]]):
                    self.done[Task(*record["task"])] = np.array(record["sums"])
                    kept.append(_line(record))
            except (ValueError, KeyError, TypeError):
                continue
        return kept

    def add(self, task: Task, sums: Array) -> None:
        """Record a finished task."""
        self.done[task] = sums
        if self._path is not None:
            place, numbers = [task.cell, task.start, task.stop], sums.tolist()
            with open(self._path, "ab") as stream:
                stream.write(
                    _line({"task": place, "sums": numbers, "check": _digest([place, numbers])})
                )


def _line(record: Any) -> bytes:
    return json.dumps(record).encode() + b"\n"


def _digest(record: Any) -> str:
    return hashlib.sha256(_line(record)).hexdigest()[:16]
