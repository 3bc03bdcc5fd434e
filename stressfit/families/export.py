"""A distribution in the form that SciPy's functions expect. Importing this loads scipy.stats."""

from typing import Any

import numpy as np
from scipy.stats import rv_continuous

from stressfit.numerics.arrays import Values


class Exported(rv_continuous):  # type: ignore[misc]
    """Hands each of SciPy's methods to a stressfit distribution."""

    def __init__(self, source: Any, **options: Any) -> None:
        self.source = source
        super().__init__(**options)

    def _updated_ctor_param(self) -> dict[str, Any]:
        # Freezing builds a new instance from these arguments.
        return {**super()._updated_ctor_param(), "source": self.source}

    def _pdf(self, x: Values) -> Values:
        return self.source.pdf(x)

    def _logpdf(self, x: Values) -> Values:
        return self.source.logpdf(x)

    def _cdf(self, x: Values) -> Values:
        return self.source.cdf(x)

    def _logcdf(self, x: Values) -> Values:
        return self.source.logcdf(x)

    def _sf(self, x: Values) -> Values:
        return self.source.sf(x)

    def _logsf(self, x: Values) -> Values:
        return self.source.logsf(x)

    def _ppf(self, p: Values) -> Values:
        return self.source.ppf(p)

    def _isf(self, p: Values) -> Values:
        return self.source.isf(p)

    def _munp(self, order: Values) -> Values:
        return np.vectorize(self.source.moment, otypes=[float])(order)

    def _stats(self, moments: str = "mv") -> tuple[float | None, ...]:
        return (
            self.source.mean(),
            self.source.var() if set(moments) & set("vsk") else None,
            self.source.skewness() if "s" in moments else None,
            self.source.kurtosis(excess=True) if "k" in moments else None,
        )
