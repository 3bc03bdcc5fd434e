"""The exponentiated form of a family: for a whole power, the largest of that many values."""

from typing import Any

import numpy as np

from stressfit.plugin import POSITIVE, Family, Params, Values, log_exprel, logcdf_from_log_hazard
from stressfit_distributions.constructions.distortion import Distortion
from stressfit_distributions.hazard import HazardFamily, flip

# Below this log(1 - G), -log G equals 1 - G to the last digit.
_NEGLIGIBLE_LOG = -40.0
# Where log G is this many times 1 - log F, log g - log G has 11, 8 and 3 digits left.
_INEXACT, _DOUBTFUL, _LOST = 1e5, 1e8, 1e13
# The step of a difference, as a share of the distance over which log G changes by itself. Where
# that distance is lost too, it is the second share of x.
_STEP, _BLIND_STEP = 1e-5, 1e-7
# A difference has 7 digits if log G changes by this share, and its halves differ by at most that.
_LEAST_CHANGE, _MOST_BEND = 1e-8, 3e-4


def _log_reversed_hazard(
    part: Family, x: Values, own: Params, below: Values, size: Values
) -> Values:
    """log(g / G), given log G, with an error that is small beside `size`; NaN if there is none.

    With a tiny power the data lie where log g and log G are too large to subtract, and rounding
    would pass for a maximum. But g / G is also the slope of log G, which keeps its digits.
    """
    if isinstance(part, HazardFamily):
        return part.log_slope(x, **own) - log_exprel(np.exp(part.level(x, **own)))
    direct = part.logpdf(x, **own) - below
    inexact = (-below > _INEXACT * size) & (below > -np.inf)
    # A trace cannot know whether the rest is needed.
    if isinstance(inexact, np.ndarray | np.bool_) and not inexact.any():
        return direct
    step = np.where(-below < _LOST, -_STEP * below * np.exp(-direct), _BLIND_STEP * np.abs(x))
    step = np.where(inexact, (x + step) - x, 0.0)
    before = np.log(part.logcdf(x - step, **own) / below)
    after = np.log(part.logcdf(x + step, **own) / below)
    change = before - after
    sound = (change > _LEAST_CHANGE) & (np.abs(before + after) < _MOST_BEND * change)
    slope = np.log(-below) + np.log(change) - np.log(2 * step)
    doubtful = inexact & (-below > _DOUBTFUL * size)
    return np.where(sound, slope, np.where(doubtful, np.nan, direct))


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
        own, power = self.of_part(params), params["power"]
        below = self.part.logcdf(x, **own)
        ratio = _log_reversed_hazard(self.part, x, own, below, 1 - power * below)
        logpdf = np.log(power) + ratio + power * below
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
