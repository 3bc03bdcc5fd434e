"""Left censoring, as by a detection limit."""

from typing import Any

import numpy as np

from stressfit.plugin import Array, InputError, Observations, Scheme, Source, as_flags
from stressfit_censoring.columns import each, refuse, times
from stressfit_censoring.right import draw_limits


def _censor(values: Array, seen: Array) -> Observations:
    return Observations.of(np.where(seen, values, -np.inf), values)


class Left(Scheme):
    """`event` is 1 or True for an exact value, and 0 or False where the truth is at most the value.

    Without `event`, a value at its detection `limit` is the censored kind.
    """

    name = "left"
    per_value = ("event", "limit")
    independent = True
    examples = ({"limit": 0.5}, {"limit": [0.2, 0.4, 0.6, 0.8] * 5})

    def __init__(self, event: Any = None, limit: Any = None) -> None:
        if event is None and limit is None:
            raise InputError("Left censoring needs event= (1 for an exact value) or limit=.")
        self.event = None if event is None else as_flags(event, "the event flags")
        self.limit = times(limit, "limit")

    def observe(self, values: Array) -> Observations:
        seen = np.ones(len(values), dtype=bool)
        if self.limit is not None:
            limits = each(self.limit, len(values), "limits")
            refuse(values < limits, "the value is below its limit; record it as the limit itself.")
            seen = values > limits
        if self.event is not None:
            seen = each(self.event, len(values), "event flags") == 1
        return _censor(values, seen)

    def simulate(self, source: Source, values: Array | None) -> Observations:
        if self.limit is not None:
            limits = each(self.limit, source.units, "limits")
        elif values is not None:
            limits = -draw_limits(-values, np.asarray(self.event == 1), source)
        else:
            raise InputError("To simulate left censoring without data, write left(limit=...).")
        lives = source.draw()
        return _censor(np.maximum(lives, limits), lives >= limits)

    def as_input(self, sample: Observations) -> tuple[Array, Scheme]:
        return sample.upper[0], Left(sample.is_exact[0], self.limit)

    def describe(self) -> str:
        return "left-censored"
