"""The limits on a study's size. docs/limits.md lists them."""

from collections.abc import Sequence
from contextlib import AbstractContextManager

from stressfit.data.sample import MOST_EXPANDED
from stressfit.errors import InputError, within_memory
from stressfit.study.plan import Cell, Scenario, task_count

MOST_CELLS = 100_000
# In one data set: two samples of the largest size.
MOST_UNITS = 2 * MOST_EXPANDED
# Either is more than a day's work for one core, with the quickest model.
MOST_TASKS = 10**7
MOST_VALUES = 10**13
# The least memory that drawing one unit takes.
_BYTES_PER_UNIT = 32


def check_grid(cells: int) -> None:
    """Refuse a grid with too many cells."""
    if cells > MOST_CELLS:
        raise InputError(
            f"The study has at least {cells:,} combinations of its lists, and the limit is "
            f"{MOST_CELLS:,}. Shorten a list, or split the study."
        )


def check_units(units: int) -> None:
    """Refuse a data set with too many units."""
    if units > MOST_UNITS:
        raise InputError(
            f"The samples have {units:,} units together, and the limit is {MOST_UNITS:,}. Lower n."
        )


def check_values(scenarios: Sequence[Scenario], methods: int, replicates: int) -> None:
    """Refuse a study that would draw too many values."""
    each = methods * sum(scenario.units for scenario in scenarios)
    if each * replicates > MOST_VALUES:
        raise InputError(
            f"The study would draw {each * replicates:.2g} values (replicates x n, over all "
            f"cells), and the limit is {MOST_VALUES:.0e}. Lower n or replicates, or split it."
        )


def check_tasks(cells: Sequence[Cell], replicates: int) -> None:
    """Refuse a study with too many blocks of work."""
    count = sum(task_count(cell, replicates) for cell in cells)
    if count > MOST_TASKS:
        raise InputError(
            f"The study has {count:,} blocks of work, and the limit is {MOST_TASKS:,}. Lower "
            f"replicates to about {replicates * MOST_TASKS // count:,}, or split the study."
        )


def room_for(units: int, remedy: str = "Lower n.") -> AbstractContextManager[None]:
    """A context for work on a data set of this many units."""
    return within_memory(_BYTES_PER_UNIT * units, f"Work on {units:,} units", remedy)
