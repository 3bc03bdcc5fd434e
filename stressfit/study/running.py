"""Run a study's tasks here, in local processes, or on any executor."""

import itertools
import pickle
from collections.abc import Callable, Iterator, Sequence
from concurrent import futures
from typing import Any

from stressfit.errors import ComputationError, InputError
from stressfit.numerics.arrays import Array
from stressfit.study.plan import Cell, Task
from stressfit.study.replicating import run_task

# Tasks submitted at a time: enough for a large cluster, few enough to keep memory flat.
_IN_FLIGHT = 512

_cells_of_this_worker: list[Cell] = []


class _Parcel:
    """Travels by cloudpickle where that is installed, which takes a notebook's classes along."""

    def __init__(self, content: Any) -> None:
        self.content = content

    def __reduce__(self) -> tuple[Any, ...]:
        return _unpack, (_pack(self.content),)


def _pack(content: Any) -> bytes:
    try:
        from cloudpickle import dumps
    except ImportError:
        from pickle import dumps
    try:
        return bytes(dumps(content))
    except Exception as error:
        raise InputError(
            f"The study cannot be sent to workers ({error}). Define its families and functions at "
            "the top level of a module, or `pip install cloudpickle`."
        ) from error


def _unpack(packed: bytes) -> _Parcel:
    return _Parcel(pickle.loads(packed))


def _receive(parcel: _Parcel) -> None:
    _cells_of_this_worker[:] = parcel.content


def _run_received(task: Task) -> Array:
    return run_task(_cells_of_this_worker[task.cell], task)


def _run_packed(packed: bytes, cell: int, start: int, stop: int) -> Array:
    return run_task(pickle.loads(packed), Task(cell, start, stop))


def run_tasks(
    cells: Sequence[Cell], tasks: Sequence[Task], workers: int, executor: Any
) -> Iterator[tuple[Task, Array]]:
    """Each task with its sums, in the order in which they finish."""
    if executor is not None:
        # A Dask client is not itself a concurrent.futures executor, but it has one.
        pool = executor.get_executor() if hasattr(executor, "get_executor") else executor
        if not hasattr(pool, "submit"):
            raise InputError("executor must be a concurrent.futures executor or a Dask client.")
        packed = [_pack(cell) for cell in cells]
        yield from _gather(
            lambda t: pool.submit(_run_packed, packed[t.cell], t.cell, t.start, t.stop), tasks
        )
    elif workers > 1 and len(tasks) > 1:
        size, parcel = min(workers, len(tasks)), _Parcel(cells)
        with futures.ProcessPoolExecutor(size, initializer=_receive, initargs=(parcel,)) as local:
            yield from _gather(lambda task: local.submit(_run_received, task), tasks)
    else:
        for task in tasks:
            yield task, run_task(cells[task.cell], task)


def _gather(
    submit: Callable[[Task], "futures.Future[Array]"], tasks: Sequence[Task]
) -> Iterator[tuple[Task, Array]]:
    waiting = iter(tasks)
    running: dict[futures.Future[Array], Task] = {}
    try:
        while True:
            for task in itertools.islice(waiting, _IN_FLIGHT - len(running)):
                running[submit(task)] = task
            if not running:
                return
            finished = futures.wait(running, return_when=futures.FIRST_COMPLETED).done
            # Results come before any failure, so that a checkpoint gets all that was finished.
            for future in sorted(
                finished, key=lambda f: f.cancelled() or f.exception() is not None
            ):
                yield running.pop(future), future.result()
    except futures.BrokenExecutor as error:
        raise ComputationError(
            "A worker process died. In a script, call simulate under "
            "`if __name__ == '__main__':`; in a notebook, `pip install cloudpickle`. "
            "With checkpoint=, running the study again resumes it."
        ) from error
    finally:
        for future in running:
            future.cancel()
