"""Right censoring by an event flag, with optional left truncation."""

from typing import Any

import numpy as np

from stressfit.plugin import (
    Array,
    InputError,
    Observations,
    Scheme,
    Source,
    as_flags,
    survival_steps,
)
from stressfit_censoring.columns import each, refuse, times


def draw_limits(values: Array, seen: Array, source: Source) -> Array:
    """When observation of each unit would have ended (Hjort, 1985).

    That is known for a censored unit. For one that failed it is drawn from the Kaplan-Meier curve
    of the censoring times, given that it came after the failure.
    """
    if seen.all():
        return np.full((1, len(values)), np.inf)
    # A unit that failed at a censoring time could have been censored then, but was not at risk.
    ends = np.where(seen, np.nextafter(values, -np.inf), values)
    steps = survival_steps(Observations.right_censored(ends, ~seen))
    when, survival = np.append(steps.end[0], np.inf), steps.survival[0]
    reached = survival[np.searchsorted(steps.end[0], ends, side="right") - 1]
    level = reached * source.rng.random((source.rows, len(values)))
    return np.where(seen, when[np.searchsorted(-survival, -level, side="right")], values)


class Right(Scheme):
    """`event` is 1 or True for a failure, and 0 or False for a unit still running at its value.

    `entry` is the age at which each unit came under observation. `limit`, the age at which
    observation of each unit ends, is needed only to simulate without data.
    """

    name = "right"
    aliases = ("Surv",)
    per_value = ("event", "entry", "limit")
    independent = True
    examples = ({"limit": 1.2}, {"limit": [0.8, 1.2, 1.6, 2.0] * 5, "entry": [0.0, 0.5] * 10})

    def __init__(self, event: Any = None, entry: Any = None, limit: Any = None) -> None:
        self.event = None if event is None else as_flags(event, "the event flags")
        self.entry, self.limit = times(entry, "entry"), times(limit, "limit")

    def _failed(self, values: Array) -> Array:
        if self.event is not None:
            return np.asarray(each(self.event, len(values), "event flags") == 1)
        if self.limit is not None:
            return np.asarray(values < each(self.limit, len(values), "limits"))
        if self.entry is None:
            raise InputError("right censoring needs event=, with 1 for each unit that failed.")
        return np.ones(len(values), dtype=bool)

    def observe(self, values: Array) -> Observations:
        entry = None if self.entry is None else each(self.entry, len(values), "entry times")
        if entry is not None:
            refuse(
                (entry > values) | ((entry == values) & self._failed(values)),
                "the entry time is not before the value. A unit is observed only after it enters; "
                "check that the two columns are not swapped.",
            )
        if self.limit is not None:
            refuse(values > each(self.limit, len(values), "limits"), "the value exceeds its limit.")
        return Observations.right_censored(values, self._failed(values), entry=entry)

    def simulate(self, source: Source, values: Array | None) -> Observations:
        if self.limit is not None:
            limits = each(self.limit, source.units, "limits")
        elif values is not None:
            limits = draw_limits(values, self._failed(values), source)
        elif self.event is None and self.entry is not None:
            limits = np.full(source.units, np.inf)
        else:
            raise InputError(
                "To simulate right censoring without data, say when observation ends: "
                "right(limit=5), or a list with a limit for each unit."
            )
        entry = None if self.entry is None else each(self.entry, source.units, "entry times")
        lives = source.draw(entry)
        return Observations.right_censored(np.minimum(lives, limits), lives <= limits, entry=entry)

    def as_input(self, sample: Observations) -> tuple[Array, Scheme]:
        return sample.lower[0], Right(~sample.is_right[0], self.entry, self.limit)

    def describe(self) -> str:
        return "right-censored" + (", left-truncated" if self.entry is not None else "")
