"""Run a study's tasks here, in local processes, or on any executor."""

import contextlib
import itertools
from collections.abc import Callable, Generator, Iterator, Sequence
from concurrent import futures
from typing import Any

from stressfit.errors import ComputationError, InputError, StressfitError
from stressfit.study.packing import Parcel, check_arrival, pack, unpack
from stressfit.study.plan import Cell, Task
from stressfit.study.readings import Readings, readings
from stressfit.study.replicating import Outcome, run_task

# Tasks submitted at a time: enough for a large cluster, few enough to keep memory flat.
_IN_FLIGHT = 512
# Seconds between looks for cancelled tasks, of which an executor that shuts down tells nobody.
_PATIENCE = 0.5
_RESUME = "With checkpoint=, running the study again resumes it."

_cells_of_this_worker: list[Cell] = []


def _receive(parcel: Parcel) -> None:
    _cells_of_this_worker[:] = parcel.content


def _run_received(task: Task, expected: Readings) -> Outcome:
    check_arrival(_cells_of_this_worker[task.cell], expected)
    return run_task(_cells_of_this_worker[task.cell], task)


def _run_packed(packed: bytes, cell: int, start: int, stop: int) -> Outcome:
    arrived, expected = unpack(packed)
    check_arrival(arrived, expected)
    return run_task(arrived, Task(cell, start, stop))


def run_tasks(
    cells: Sequence[Cell], tasks: Iterator[Task], workers: int, executor: Any
) -> Generator[tuple[Task, Outcome], None, None]:
    """Each task with its outcome, in the order in which they finish."""
    first = list(itertools.islice(tasks, workers if workers > 1 else 0))
    tasks = itertools.chain(first, tasks)
    if executor is not None:
        # A Dask client is not itself a concurrent.futures executor, but it has one.
        pool = executor.get_executor() if hasattr(executor, "get_executor") else executor
        if not hasattr(pool, "submit"):
            raise InputError("executor must be a concurrent.futures executor or a Dask client.")
        packed = [pack((cell, readings(cell))) for cell in cells]
        yield from _gather(
            lambda t: pool.submit(_run_packed, packed[t.cell], t.cell, t.start, t.stop), tasks
        )
    elif len(first) > 1:
        expected, parcel = [readings(cell) for cell in cells], Parcel(cells)
        with futures.ProcessPoolExecutor(
            len(first), initializer=_receive, initargs=(parcel,)
        ) as local:
            yield from _gather(lambda t: local.submit(_run_received, t, expected[t.cell]), tasks)
    else:
        for task in tasks:
            yield task, run_task(cells[task.cell], task)


def _gather(
    submit: Callable[[Task], "futures.Future[Outcome]"], tasks: Iterator[Task]
) -> Iterator[tuple[Task, Outcome]]:
    running: dict[futures.Future[Outcome], Task] = {}
    try:
        while True:
            for task in itertools.islice(tasks, _IN_FLIGHT - len(running)):
                running[_submitted(submit, task)] = task
            if not running:
                return
            futures.wait(running, _PATIENCE, futures.FIRST_COMPLETED)
            finished = [future for future in running if future.done()]
            # Results come before any failure, so that a checkpoint gets all that was finished.
            for future in sorted(
                finished, key=lambda f: f.cancelled() or f.exception() is not None
            ):
                yield running.pop(future), future.result()
    except futures.CancelledError as error:
        raise ComputationError(
            "The executor cancelled the study's tasks: it, or its cluster, was shut down or "
            f"restarted. Give one that is running. {_RESUME}"
        ) from error
    except futures.BrokenExecutor as error:
        raise ComputationError(
            "A worker process died. In a script, call simulate under "
            f"`if __name__ == '__main__':`; in a notebook, `pip install cloudpickle`. {_RESUME}"
        ) from error
    finally:
        for future in running:
            # An executor that has gone may fail to cancel, which must not hide why it went.
            with contextlib.suppress(Exception):
                future.cancel()


def _submitted(
    submit: Callable[[Task], "futures.Future[Outcome]"], task: Task
) -> "futures.Future[Outcome]":
    try:
        return submit(task)
    except (futures.BrokenExecutor, StressfitError):
        raise
    # Each kind of executor has its own error for being closed.
    except Exception as error:
        raise ComputationError(
            f"The executor takes no tasks ({type(error).__name__}: {error}). "
            f"Give one that is running. {_RESUME}"
        ) from error
