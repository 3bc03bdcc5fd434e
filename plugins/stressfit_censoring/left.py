"""Left censoring, as by a detection limit."""

from typing import Any

import numpy as np

from stressfit.plugin import Array, InputError, Observations, Scheme, Source, as_flags
from stressfit_censoring.columns import each, refuse, times
from stressfit_censoring.right import draw_limits
from stressfit_censoring.truncation import PerUnit


def _censor(values: Array, seen: Array) -> Observations:
    return Observations.of(np.where(seen, values, -np.inf), values)


class Left(PerUnit):
    """`event` is 1 or True for an exact value, and 0 or False where the truth is at most the value.

    Without `event`, a value at its detection `limit` is the censored kind.
    """

    name = "left"
    per_value = ("event", "limit", "entry", "cutoff")
    takes = "detection flags"
    censoring = "left-censored"
    examples = (
        {"limit": 0.5},
        {"limit": [0.2, 0.4, 0.6, 0.8] * 5},
        {"limit": 0.6, "entry": [0.0, 0.3] * 10, "cutoff": 1.8},
    )

    def __init__(
        self, event: Any = None, limit: Any = None, entry: Any = None, cutoff: Any = None
    ) -> None:
        super().__init__(entry, cutoff)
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
        return self.checked(_censor(values, seen))

    def simulate(self, source: Source, values: Array | None) -> Observations:
        if self.limit is not None:
            limits = each(self.limit, source.units, "limits")
        elif values is not None:
            limits = -draw_limits(-values, np.asarray(self.event == 1), source)
        else:
            raise InputError("To simulate left censoring without data, write left(limit=...).")
        lives = self.lifetimes(source)
        return self.truncated(_censor(np.maximum(lives, limits), lives >= limits))

    def as_input(self, sample: Observations) -> tuple[Array, Scheme]:
        # A record ends at its cutoff if that comes before its limit.
        values = sample.upper[0] if self.limit is None else np.maximum(sample.upper[0], self.limit)
        return values, Left(sample.is_exact[0], self.limit, self.entry, self.cutoff)
