"""The quadratic rank transmutation of a family (Shaw and Buckley, 2007)."""

from typing import Any

import numpy as np

from stressfit.plugin import Domain, Values, log1mexp
from stressfit_distributions.constructions.distortion import Distortion
from stressfit_distributions.derived import transmuted_factor, transmuted_tails, untransmuted_tails


class Transmuted(Distortion):
    """F = (1 + skew) G - skew G², where G is the part's distribution function."""

    name = title = "transmuted"
    adds = {"skew": Domain(-1, 1, closed=True)}
    neutral = 0.0
    stable = True
    yields_name = True

    def logpdf(self, x: Values, *args: Any, **params: Any) -> Values:
        factor = transmuted_factor(*self.part_tails(x, params), params["skew"])
        return self.part.logpdf(x, **self.of_part(params)) + factor

    def logsf(self, x: Values, *args: Any, **params: Any) -> Values:
        lower, upper = transmuted_tails(*self.part_tails(x, params), params["skew"])
        return np.where(lower < upper, log1mexp(lower), upper)

    def logcdf(self, x: Values, *args: Any, **params: Any) -> Values:
        lower, upper = transmuted_tails(*self.part_tails(x, params), params["skew"])
        return np.where(lower < upper, lower, log1mexp(upper))

    def inverse_logsf(self, logsf: Values, *args: Any, **params: Any) -> Values | None:
        below, above = untransmuted_tails(logsf, params["skew"])
        return self.part_quantile(np.where(below < above, log1mexp(below), above), params)

    def tail_index(self, *args: Any, **params: Any) -> Values | None:
        # At skew = 1 the survival function is the square of the part's.
        index = super().tail_index(**params)
        return None if index is None else np.where(params["skew"] == 1, 2 * index, index)
