"""Checks for the arguments that give one entry per unit."""

from typing import Any

import numpy as np

from stressfit.plugin import Array, InputError, as_numbers


def times(given: Any, what: str) -> Array | None:
    """An optional time for all units, or a column of them."""
    if given is None:
        return None
    if np.ndim(given) == 0:
        return as_numbers([given[()] if isinstance(given, np.ndarray) else given], what).reshape(())
    return as_numbers(given, what)


def each(cells: Array, count: int, what: str) -> Array:
    """One entry per unit, from a column of the right length or from a single number."""
    if cells.ndim and len(cells) != count:
        raise InputError(
            f"there are {count} values but {len(cells)} {what}; give one for each. "
            "To name a column, use a formula such as right(time, failed) ~ family."
        )
    if np.isnan(cells).any():
        raise InputError(f"some {what} are missing (NaN); fill them in.")
    return cells if cells.ndim else np.broadcast_to(cells, count)


def refuse(bad: Array, problem: str) -> None:
    """Raise an error that gives the first position where `bad` holds, if there is one."""
    if bad.any():
        raise InputError(f"at position {int(np.argmax(bad)) + 1}, {problem}")
