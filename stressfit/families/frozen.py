"""A SciPy distribution whose parameters are set, as a family with none."""

from typing import Any

import numpy as np

from stressfit.errors import InputError
from stressfit.families.family import Family
from stressfit.families.integration import integrate_density
from stressfit.numerics.arrays import Array, Values
from stressfit.numerics.domain import Domain
from stressfit.numerics.special import log1mexp

# The log of a tail probability below which SciPy's may have lost digits, by going through 1 - p.
_FAR_TAIL = -9.0
# A log probability this close to the integral of the density is confirmed by it.
_AGREEMENT = 1e-7


class Frozen(Family):
    """Either kind of SciPy object: `stats.norm(400, 15)` or `stats.Normal(mu=400, sigma=15)`."""

    def __init__(self, source: Any) -> None:
        try:
            lower, upper = map(float, source.support())
        except (TypeError, ValueError):
            lower = upper = np.nan
        # An unfrozen distribution, such as stats.norm itself, is callable.
        continuous = hasattr(source, "logpdf") and not callable(source)
        # The newer discrete distributions have a density too, and give whole numbers a mass.
        if continuous and lower < upper and hasattr(source, "pmf") and not hasattr(source, "dist"):
            continuous = source.pmf(np.round(source.median())) == 0
        if not (continuous and lower < upper):
            raise InputError(
                "A SciPy distribution must be continuous, of one number, and frozen with valid "
                "arguments, as in scipy.stats.norm(400, 15)."
            )
        self.support, self._source = Domain(lower, upper), source
        self.name = str(source)
        if hasattr(source, "dist"):
            given = [*map(str, source.args), *(f"{k}={v}" for k, v in source.kwds.items())]
            self.name = f"scipy.stats.{source.dist.name}({', '.join(given)})"
        self._logsf = source.logsf if hasattr(source, "logsf") else source.logccdf
        self._ppf = source.ppf if hasattr(source, "ppf") else source.icdf

    def logpdf(self, x: Values, *args: Any, **params: Any) -> Values:
        return self._source.logpdf(x)

    def _tails(self, x: Values) -> tuple[Array, Array]:
        x = np.asarray(x, dtype=float)
        below, above = self._source.logcdf(x), self._logsf(x)
        lower, small = np.array(below < above), np.array(np.minimum(below, above))
        if (far := ~(small > _FAR_TAIL)).any():
            integrals = integrate_density(self, x[far], {})
            integral = np.minimum(*integrals)
            keep = np.isnan(integral) | (np.abs(integral - small[far]) < _AGREEMENT)
            lower[far] = np.where(keep, lower[far], integrals[0] < integrals[1])
            small[far] = np.where(keep, small[far], integral)
        large = log1mexp(small)
        return np.where(lower, small, large), np.where(lower, large, small)

    def logcdf(self, x: Values, *args: Any, **params: Any) -> Values:
        return self._tails(x)[0]

    def logsf(self, x: Values, *args: Any, **params: Any) -> Values:
        return self._tails(x)[1]

    def inverse_logsf(self, logsf: Values, *args: Any, **params: Any) -> Values:
        central = (logsf > _FAR_TAIL) & (log1mexp(logsf) > _FAR_TAIL)
        return np.where(central, self._ppf(np.where(central, -np.expm1(logsf), 0.5)), np.nan)
