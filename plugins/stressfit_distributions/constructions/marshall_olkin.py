"""The proportional odds extension of a family (Marshall and Olkin, 1997)."""

from typing import Any

import numpy as np

from stressfit.plugin import POSITIVE, Params, Values, log1mexp, softplus
from stressfit_distributions.constructions.distortion import Distortion


class MarshallOlkin(Distortion):
    """S / F = tilt (1 - G) / G, where G is the part's distribution function."""

    name = "marshall_olkin"
    title = "Marshall-Olkin"
    adds = {"tilt": POSITIVE}
    neutral = 1.0
    stable = True
    yields_name = True

    def _log_odds(self, x: Values, params: Params) -> Values:
        below, above = self.part_tails(x, params)
        return below - above - np.log(params["tilt"])

    def logpdf(self, x: Values, *args: Any, **params: Any) -> Values:
        (below, above), log_tilt = self.part_tails(x, params), np.log(params["tilt"])
        factor = log_tilt - 2 * np.logaddexp(below, log_tilt + above)
        return self.part.logpdf(x, **self.of_part(params)) + factor

    def logsf(self, x: Values, *args: Any, **params: Any) -> Values:
        return -softplus(self._log_odds(x, params))

    def logcdf(self, x: Values, *args: Any, **params: Any) -> Values:
        return -softplus(-self._log_odds(x, params))

    def inverse_logsf(self, logsf: Values, *args: Any, **params: Any) -> Values | None:
        odds = log1mexp(logsf) - logsf + np.log(params["tilt"])
        return self.part_quantile(-softplus(odds), params)
