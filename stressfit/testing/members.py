"""The distributions on which a family is checked."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from attrs import frozen

from stressfit.api.known import read_distribution
from stressfit.families.completion import Completed
from stressfit.families.distribution import Distribution
from stressfit.families.family import Family, Params
from stressfit.families.improper import log_never
from stressfit.families.quantiles import evaluate, logsf_of_failures, solve_logsf
from stressfit.families.trials import trial_parameters
from stressfit.numerics.arrays import Array, Values
from stressfit.testing.report import require

# Beyond these log odds, the few that are yet to fail are lost among those that never will.
_LAST_ODDS = 10.0


@frozen
class Member:
    """The family under test at one set of parameters."""

    family: Family
    params: Params

    def __str__(self) -> str:
        return repr(Distribution(self.family, self.params))

    def at(self, formula: str, x: Values) -> Array:
        return evaluate(self.family, formula, x, self.params)

    def points(self, odds: Array) -> Array:
        """Quantiles by the survival function alone, without the family's own short cut."""
        return solve_logsf(self.family, self.logsf_at(odds), self.params)

    def logsf_at(self, odds: Array) -> Array:
        """The log survival where the units that can fail have these log odds of having failed."""
        if self.family.improper:
            odds = np.minimum(odds, _LAST_ODDS)
        return logsf_of_failures(self.family, odds, self.params)

    @property
    def never(self) -> float:
        """The share of units that never fail."""
        return float(np.exp(log_never(self.family, self.params)))

    def resolved(self, x: Array) -> Array:
        """Which x are far enough from the ends of the support and of the floats to be tested."""
        lower, upper = self.family.bounds(**self.params)
        room = np.minimum(x - lower, upper - x)
        return np.asarray((room > 1e-6 * np.abs(x)) & (np.abs(x) > 1e-150) & (np.abs(x) < 1e150))

    def agree(self, x: Array, found: Array, expected: Array, claim: str, size: Values = 1) -> None:
        """Require agreement to 1e-6 of `size`; `claim` has places for the two values."""
        x, found, expected = (a.ravel() for a in np.broadcast_arrays(x, found, expected))
        close = (np.abs(found - expected) <= 1e-6 * np.ravel(np.abs(size))) | (found == expected)
        if not close.all():
            at = int(np.argmin(close))
            values = claim.format(f"{found[at]:.9g}", f"{expected[at]:.9g}")
            raise AssertionError(f"For {self} at x = {x[at]:.6g}, {values}")


def subject(family: Family, examples: Sequence[Mapping[str, Any]] | None) -> list[Member]:
    """The given parameter values, or three moderate sets from inside the domains."""
    # The checks say more about a wrong formula than the error on its first use would.
    tested = family.unverified() if isinstance(family, Completed) else family
    if examples is not None:
        given = [read_distribution(family, example).params for example in examples]
        return [Member(tested, {n: np.float64(v) for n, v in p.items()}) for p in given]
    members = [Member(tested, params) for params in trial_parameters(family)]
    require(members, "No trial parameters gave lower < upper in `bounds`; pass examples=[{...}].")
    return members
