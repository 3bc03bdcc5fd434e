"""A file of finished tasks, from which an interrupted study resumes.

It is JSON lines: a header that says which study it is, then one line per task. Lines are only ever
added. One that a crash cut short is passed over, and its task is run again.
"""

import hashlib
import json
import os
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from stressfit.errors import InputError, warn
from stressfit.files import cannot_write, check_writable, write_atomically
from stressfit.numerics.arrays import Array
from stressfit.study import format_1, settings
from stressfit.study.plan import Cell, Task
from stressfit.study.readings import difference, readings

FORMAT = 2
_MARK = "stressfit_checkpoint"
# In bytes: far above any task's line. It keeps a wrong file from being read whole.
_LONGEST_LINE = 1 << 26
_REMEDY = "It was left as it is; give another path, or delete it to start again."


class Checkpoint:
    """The finished tasks of one study. Without a path it keeps nothing."""

    def __init__(self, path: Any, cells: Sequence[Cell], replicates: int) -> None:
        if not isinstance(path, str | os.PathLike | None):
            raise InputError(f"checkpoint must be the path of a file, not {path!r}.")
        self._path: str | None = None if path is None else os.path.expanduser(path)
        if self._path is None:
            return
        if os.path.isfile(self._path) and os.path.getsize(self._path) > 0:
            _check_header(self._path, cells, replicates)
            check_writable(self._path)
        else:
            write_atomically(self._path, _line(_header(cells, replicates)))

    def finished(self) -> Iterator[tuple[Task, Array]]:
        """The tasks in the file, with their sums. Read them all before adding any."""
        if self._path is None or not os.path.isfile(self._path):
            return
        with open(self._path, "rb") as stream:
            last = stream.readline()
            while line := stream.readline(_LONGEST_LINE):
                last = line
                try:
                    record = json.loads(line)
                    if record["check"] == _digest([record["task"], record["sums"]]):
                        yield Task(*record["task"]), np.array(record["sums"])
                except (ValueError, KeyError, TypeError):
                    continue
        if not last.endswith(b"\n"):
            self._append(b"\n")

    def add(self, task: Task, sums: Array) -> None:
        """Record a finished task."""
        if self._path is not None:
            place, numbers = [task.cell, task.start, task.stop], sums.tolist()
            self._append(
                _line({"task": place, "sums": numbers, "check": _digest([place, numbers])})
            )

    def _append(self, content: bytes) -> None:
        assert self._path is not None
        try:
            with open(self._path, "ab") as stream:
                stream.write(content)
        except OSError as error:
            raise cannot_write(self._path, error) from error


def _header(cells: Sequence[Cell], replicates: int) -> dict[str, Any]:
    study = settings.digest(cells, replicates)
    return {_MARK: FORMAT, "study": study, "readings": [readings(cell) for cell in cells]}


def _check_header(path: str, cells: Sequence[Cell], replicates: int) -> None:
    """Refuse a file that is not this study's checkpoint."""
    try:
        with open(path, "rb") as stream:
            # Only a file that begins as a checkpoint is worth reading to the end of a line.
            ours = _MARK.encode() in stream.read(100)
            stream.seek(0)
            found = json.loads(stream.readline() if ours else b"")
        version, study = found[_MARK], found.get("study")
        saved = list(found["readings"]) if version == FORMAT else []
    except (OSError, ValueError, KeyError, TypeError) as error:
        raise InputError(f"{path} is not a stressfit checkpoint. {_REMEDY}") from error
    if version not in (1, FORMAT):
        raise InputError(f"{path} is a checkpoint of a newer stressfit; upgrade. {_REMEDY}")
    other = f"{path} is the checkpoint of a different study"
    if study != (format_1.fingerprint if version == 1 else settings.digest)(cells, replicates):
        raise InputError(f"{other}. {_REMEDY}")
    for cell, then in zip(cells, saved, strict=False):
        if what := difference(then, readings(cell)):
            raise InputError(f"{other}: a {what} now gives other values. {_REMEDY}")
    if version == 1 and format_1.overlooks_something(cells):
        warn(
            f"{path} is resumed, but it is in format 1, which cannot show that the functions and "
            "objects among the priors and quantities are unchanged. If one has changed, delete it."
        )


def _line(record: Any) -> bytes:
    return json.dumps(record).encode() + b"\n"


def _digest(record: Any) -> str:
    return hashlib.sha256(_line(record)).hexdigest()[:16]
