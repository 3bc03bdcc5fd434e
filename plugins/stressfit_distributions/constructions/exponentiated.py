"""The exponentiated form of a family: for a whole power, the largest of that many values."""

from typing import Any

import numpy as np

from stressfit.plugin import POSITIVE, Params, Values, log_exprel, logcdf_from_log_hazard
from stressfit_distributions.constructions.distortion import Distortion
from stressfit_distributions.hazard import HazardFamily, flip

# Below this log(1 - G), -log G equals 1 - G to the last digit.
_NEGLIGIBLE_LOG = -40.0
# A log density that is this many times smaller than its terms has under 7 digits left.
_MOST_CANCELLATION = 1e8


class Exponentiated(Distortion):
    """F = G^power, where G is the part's distribution function."""

    name = title = "exponentiated"
    adds = {"power": POSITIVE}
    neutral = 1.0
    stable = True
    yields_name = True

    def _reversed_level(self, x: Values, params: Params) -> Values:
        """log(-log F), which holds the digits of both tails."""
        below, above = self.part_tails(x, params)
        return np.log(params["power"]) + np.where(above < _NEGLIGIBLE_LOG, above, np.log(-below))

    def logpdf(self, x: Values, *args: Any, **params: Any) -> Values:
        part, own, power = self.part, self.of_part(params), params["power"]
        below = part.logcdf(x, **own)
        # With a tiny power, log g and log G are too large to subtract. A part that is written
        # through its hazard gives their difference directly; for any other it may be lost.
        if isinstance(part, HazardFamily):
            ratio = part.log_slope(x, **own) - log_exprel(np.exp(part.level(x, **own)))
            logpdf = np.log(power) + ratio + power * below
        else:
            logpdf = np.log(power) + (part.logpdf(x, **own) - below) + power * below
            logpdf = np.where(-below > _MOST_CANCELLATION * (1 + np.abs(logpdf)), np.nan, logpdf)
        return np.where(below == -np.inf, -np.inf, logpdf)

    def logsf(self, x: Values, *args: Any, **params: Any) -> Values:
        return logcdf_from_log_hazard(self._reversed_level(x, params))

    def logcdf(self, x: Values, *args: Any, **params: Any) -> Values:
        return -np.exp(self._reversed_level(x, params))

    def inverse_logsf(self, logsf: Values, *args: Any, **params: Any) -> Values | None:
        reversed_level = flip(np.log(-logsf)) - np.log(params["power"])
        if isinstance(self.part, HazardFamily):
            return self.part.at_level(flip(reversed_level), **self.of_part(params))
        return self.part_quantile(logcdf_from_log_hazard(reversed_level), params)
