"""Adaptive progressive Type-II censoring (Ng, Kundu and Chan, 2009)."""

from typing import Any

import numpy as np

from stressfit.plugin import Array, Observations, Source, one_number
from stressfit_censoring.progressive import Progressive


class Adaptive(Progressive):
    """Planned `removals` are made until `time`; later ones wait for the last failure."""

    name = "adaptive"
    aliases = ("adaptive_progressive",)
    examples = ({"removals": [2, 0, 3, 0, 3, 0, 2, 2], "time": 0.4},)

    def __init__(self, removals: Any, time: Any) -> None:
        super().__init__(removals)
        self.time = one_number(time, "The time of adaptive censoring")

    def withdraw(self, failures: Array) -> Observations:
        made = np.where(failures < self.time, self.removals, 0.0)
        made[:, -1] = self.removals.sum() - made[:, :-1].sum(axis=1)
        return Observations.exact(failures).with_survivors(failures, made)

    def simulate(self, source: Source, values: Array | None) -> Observations:
        deadline = np.ravel(source.cumulative_hazard(np.array([[self.time]])))
        hazards = source.rng.standard_exponential((source.rows, len(self.removals)))
        running, reached = np.full(source.rows, self.at_risk()[0]), np.zeros(source.rows)
        for i, planned in enumerate(self.removals):
            hazards[:, i] = reached = reached + hazards[:, i] / running
            running = running - 1 - planned * (reached < deadline)
        return self.withdraw(source.at_cumulative_hazard(hazards))

    def describe(self) -> str:
        return f"adaptive progressive Type-II, removals until {self.time:g}"
