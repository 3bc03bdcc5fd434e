"""Counts of units: when a table's rows are classes, and when a count is a running one."""

import re

import numpy as np

from stressfit.data.meaning.names import words_of
from stressfit.numerics.arrays import Array

_STILL_ON_TEST = r"\b(surviv\w+|running|alive|working|operating|in service|at risk|remaining|ok)\b"
_FEWEST_CLASSES = 3
FOUND_AT_INSPECTIONS = (
    "For failures that were found at repeated inspections, give each period a row, with an open "
    "end for the survivors, and write interval(start, end) with the counts as weights."
)


def are_classes(values: Array) -> bool:
    """Whether values are evenly spaced, as those of grouped data are and measurements are not."""
    if values.dtype == object:
        return False
    steps = np.diff(np.unique(values[np.isfinite(values)]))
    return len(steps) + 1 >= _FEWEST_CLASSES and bool(np.allclose(steps, steps[0], atol=0))


def counts_down(failed: Array, survivors: Array, name: object) -> bool:
    """Whether survivors are those still on test at each row, and not those that left it there."""
    if object in (failed.dtype, survivors.dtype) or len(failed) != len(survivors):
        return False
    named = bool(re.search(_STILL_ON_TEST, words_of(name)))
    for order in (slice(None), slice(None, None, -1)):
        drops, lost = -np.diff(survivors[order]), np.nan_to_num(failed[order])
        # The count is taken after a row's failures, or before them.
        for losses in (lost[1:], lost[:-1]):
            exact = drops == losses
            # Most steps are enough, since the count starts again with each lot.
            if 2 * exact.sum() > len(drops) and (exact & (losses > 0)).sum() >= 2 - named:
                return True
    # With withdrawals, the count falls by more than the failures.
    drops, losses = -np.diff(survivors), np.nan_to_num(failed[1:])
    return named and len(drops) > 1 and bool(losses.any() and (drops >= losses).all())


def describe_countdown(failed: object, survivors: object) -> str:
    """What is wrong with such a column as suspensions, and the remedy."""
    return (
        f"{survivors!r} falls with each row's {failed!r}, so it looks like a running count of the "
        "units still on test, and as suspensions it counts a unit again in every row. Keep in it "
        "only the units that left the test unfailed at that row: the last count, and 0 above it "
        f"if none were withdrawn. {FOUND_AT_INSPECTIONS}"
    )
