"""Interval censoring, as by periodic inspection."""

from typing import Any

import numpy as np

from stressfit.plugin import Array, InputError, Observations, Scheme, Source, as_numbers
from stressfit_censoring.columns import each, refuse
from stressfit_censoring.truncation import PerUnit


class Interval(PerUnit):
    """Each unit failed after its value and by `upper`.

    An `upper` of inf means still running, and one equal to the value an exact failure. A value of
    0 or -inf means failed before the first look. `inspections` are the times at which all units
    are looked at, if there are such; they are needed to simulate without data.
    """

    name = "interval"
    per_value = ("upper", "entry", "cutoff")
    open_below = True
    takes = "upper ends"
    censoring = "interval-censored"
    advice_on_gaps = (
        "If a blank end is an open one, write inf (still running) or -inf (failed before the "
        "first look): dropping such units biases the fit."
    )
    examples = (
        {"inspections": [0.3, 0.6, 1.0, 1.5]},
        {"inspections": [0.3, 0.6, 1.0, 1.5], "entry": [0.0, 0.3] * 10, "cutoff": 1.5},
    )

    def __init__(
        self, upper: Any = None, inspections: Any = None, entry: Any = None, cutoff: Any = None
    ) -> None:
        super().__init__(entry, cutoff)
        self.upper = None if upper is None else as_numbers(upper, "the upper ends")
        self.inspections = None
        if inspections is not None:
            self.inspections = np.unique(as_numbers(np.atleast_1d(inspections), "inspections"))
            if len(self.inspections) == 0 or not np.isfinite(self.inspections).all():
                raise InputError("inspections must be one or more finite times.")

    def observe(self, values: Array) -> Observations:
        if self.upper is None:
            raise InputError("interval censoring needs upper=, the upper end for each value.")
        upper = each(self.upper, len(values), "upper ends")
        refuse(
            upper < values,
            "the upper end is below the lower one. The sample holds the lower ends and upper= the "
            "upper ones; use inf for a unit still running.",
        )
        refuse(np.isinf(values) & np.isinf(upper), "neither end is finite; remove that unit.")
        if self.inspections is not None:
            planned = np.append(self.inspections, [-np.inf, 0, np.inf])
            entry, cutoff = self.window(len(values))
            starts = np.isin(values, planned) | (values == entry)
            stray = (values < upper) & ~(starts & (np.isin(upper, planned) | (upper == cutoff)))
            refuse(stray, "an end is not one of the inspections; correct it or them.")
        return self.checked(Observations.of(values, upper))

    def simulate(self, source: Source, values: Array | None) -> Observations:
        lives = self.lifetimes(source)
        if self.inspections is not None:
            grid = np.concatenate([[-np.inf], self.inspections, [np.inf]])
            cell = np.searchsorted(grid, lives)
            return self.truncated(Observations.of(grid[cell - 1], grid[cell]))
        if values is None or self.upper is None:
            raise InputError(
                "To simulate interval censoring without data, give the inspection times, "
                "as in interval(inspections=[1, 2, 5])."
            )
        impossible = (source.cumulative_hazard(values[None]) == 0).all(axis=0) & (
            values < self.upper
        )
        return self.truncated(_inspect(lives, np.where(impossible, -np.inf, values), self.upper))

    def follow_up(self, values: Array) -> Array:
        if self.inspections is not None:
            return np.full(len(values), self.inspections[-1])
        return np.where(self.upper == np.inf, values, np.nan)

    def as_input(self, sample: Observations) -> tuple[Array, Scheme]:
        return sample.lower[0], Interval(sample.upper[0], self.inspections, self.entry, self.cutoff)


def _inspect(lives: Array, lower: Array, upper: Array) -> Observations:
    """Inspect each unit at its own two ends and, at the same pace, at the times the others show.

    The data give only the two inspections around each failure. Where all units share a schedule
    this recovers it; where each was inspected once it keeps that one time.
    """
    exact, first, last = lower == upper, lower == -np.inf, upper == np.inf
    closed = ~(exact | first | last)
    grid = np.unique(np.concatenate([lower[~exact], upper[~exact], [-np.inf, np.inf]]))
    start, stop = np.searchsorted(grid, lower), np.searchsorted(grid, upper)
    usual = int(np.median((stop - start)[closed])) if closed.any() else len(grid)
    pace, anchor = np.where(closed, stop - start, usual), np.where(first, stop, start)
    before = anchor + (np.searchsorted(grid, lives) - 1 - anchor) // pace * pace
    after = before + pace
    # A unit had no inspection before its first one, nor after its last.
    early, late = first & (after <= anchor), last & (before >= anchor)
    before, after = np.where(late, anchor, before), np.where(early, anchor, after)
    low = np.where(early, -np.inf, grid[np.clip(before, 0, len(grid) - 1)])
    high = np.where(late, np.inf, grid[np.clip(after, 0, len(grid) - 1)])
    # A unit that was watched closely is watched again, for as long as the study lasted.
    end = np.where(last, lower, upper).max() if last.any() else np.inf
    begin = np.where(first, upper, lower).min() if first.any() else -np.inf
    watched_low = np.where(lives < begin, -np.inf, np.minimum(lives, end))
    watched_high = np.where(lives > end, np.inf, np.maximum(lives, begin))
    return Observations.of(np.where(exact, watched_low, low), np.where(exact, watched_high, high))
