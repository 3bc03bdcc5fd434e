"""The series system: the first to end of several independent lifetimes."""

import functools
from collections.abc import Sequence
from typing import Any

import numpy as np

from stressfit.data.observations import Observations
from stressfit.errors import SpecError
from stressfit.families.construction import Construction
from stressfit.families.family import Family, Params
from stressfit.families.quantiles import at_logsf
from stressfit.numerics.arrays import Values
from stressfit.numerics.domain import Domain
from stressfit.numerics.special import LOG_2, log1mexp

_BELOW_SUPPORT = {"logpdf": -np.inf, "logsf": 0.0, "logcdf": -np.inf}
# Newton's method converges quadratically, so the step after a miss this small is exact.
_CLOSE, _NEWTON_STEPS = 1e-9, 8
# Beyond this cumulative hazard, log f - log S has too few digits for that last step.
_LARGEST_HAZARD = 1e6


class Series(Construction):
    """S is the product of the parts' survival functions, so their hazards add up."""

    def __init__(self, *parts: Family) -> None:
        super().__init__(*parts)
        self.support = Domain(self.support.lower, min(part.support.upper for part in parts))
        self.improper = all(part.improper for part in parts)
        for part in parts:
            if part.support.lower >= self.support.upper:
                raise SpecError(
                    f"In {self.name}, {part.name} can never be the first to fail: its support "
                    f"{part.support} begins where another's has ended. Leave it out."
                )

    def of_each(self, formula: str, x: Values, params: Params) -> list[Values]:
        """Each part's "logpdf", "logsf" or "logcdf", at any x in the system's support."""
        found = []
        for index, part in enumerate(self.parts):
            own, method = self.of_part(params, index), getattr(part, formula)
            if part.support.lower == self.support.lower:
                found.append(method(x, **own))
                continue
            begun = x > part.support.lower
            inside = np.where(begun, x, float(part.support.unlink(0.0)))
            found.append(np.where(begun, method(inside, **own), _BELOW_SUPPORT[formula]))
        return found

    def log_subdensities(self, x: Values, params: Params) -> list[Values]:
        """For each part, the log density of failing at x with that part as the cause."""
        logsf = self.of_each("logsf", x, params)
        return [
            sum(logsf[:index] + logsf[index + 1 :], logpdf)
            for index, logpdf in enumerate(self.of_each("logpdf", x, params))
        ]

    def part_samples(
        self, sample: Observations, memberships: Sequence[Values]
    ) -> list[Observations]:
        """A unit that failed by another part survived this one until then."""
        survived = Observations.of(sample.typical_values(), np.inf)
        return [
            sample.reweighted(sample.weights * own).join(
                survived.reweighted(sample.weights * np.maximum(1 - own, 0))
            )
            for own in memberships
        ]

    def logpdf(self, x: Values, *args: Any, **params: Any) -> Values:
        return log_sum(self.log_subdensities(x, params))

    def logsf(self, x: Values, *args: Any, **params: Any) -> Values:
        first, *others = self.of_each("logsf", x, params)
        return sum(others, first)

    def logcdf(self, x: Values, *args: Any, **params: Any) -> Values:
        # F = F1 + S1 F2 + S1 S2 F3 + ... has no subtraction, so it holds below 1e-308 too.
        logsf, logcdf = (self.of_each(tail, x, params) for tail in ("logsf", "logcdf"))
        small = log_sum([sum(logsf[:index], own) for index, own in enumerate(logcdf)])
        return np.where(small < -LOG_2, small, log1mexp(sum(logsf[1:], logsf[0])))

    def bounds(self, *args: Any, **params: Any) -> tuple[Values, Values]:
        ends = [part.bounds(**self.of_part(params, i)) for i, part in enumerate(self.parts)]
        lower, upper = (functools.reduce(np.minimum, each) for each in zip(*ends, strict=True))
        return lower, upper

    def tail_index(self, *args: Any, **params: Any) -> Values | None:
        each = [part.tail_index(**self.of_part(params, i)) for i, part in enumerate(self.parts)]
        if any(part.improper for part in self.parts):
            return None
        known: list[Values] = [index for index in each if index is not None]
        return sum(known) if len(known) == len(each) else None

    def inverse_logsf(self, logsf: Values, *args: Any, **params: Any) -> Values | None:
        """Newton's method on log H against log x, from the earliest of the parts' own quantiles.

        At that start H is at most the number of parts times too large, so a few steps suffice.
        """
        if self.support.lower != 0 or any(part.improper for part in self.parts):
            return None
        own = [at_logsf(part, logsf, self.of_part(params, i)) for i, part in enumerate(self.parts)]
        x, goal = functools.reduce(np.minimum, own), np.log(-logsf)
        for _ in range(_NEWTON_STEPS):
            tails, densities = (self.of_each(f, x, params) for f in ("logsf", "logpdf"))
            cumulative = -sum(tails)
            hazard = sum(np.exp(f - s) for f, s in zip(densities, tails, strict=True))
            miss = np.log(cumulative) - goal
            x = x * np.exp(-miss * cumulative / (x * hazard))
            if not (np.abs(miss) > _CLOSE).any():
                break
        return np.where((np.abs(miss) <= _CLOSE) & (cumulative < _LARGEST_HAZARD), x, np.nan)


def log_sum(logs: list[Values]) -> Values:
    """The log of a sum, from the logs of its terms."""
    return functools.reduce(np.logaddexp, logs)
