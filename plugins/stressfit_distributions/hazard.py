"""Families that are written through their cumulative hazard H, which keeps both tails accurate."""

from typing import Any

import numpy as np

from stressfit.plugin import Family, Values, logcdf_from_log_hazard, softplus


def log_softplus(x: Values) -> Values:
    """log(log(1 + exp(x)))."""
    return np.where(x < -40, x, np.log(softplus(x)))


def flip(level: Values) -> Values:
    """Turn log(-log S) into log(-log F), and back."""
    return np.where(level > 4, -np.exp(level), np.log(-logcdf_from_log_hazard(level)))


class HazardFamily(Family):
    """Give it the `level` log H(x), the log of its derivative in x, and its inverse."""

    def level(self, x: Values, *args: Any, **params: Any) -> Values:
        """log H(x)."""
        raise NotImplementedError

    def log_slope(self, x: Values, *args: Any, **params: Any) -> Values:
        """log(H'(x) / H(x)), without the cancellation of subtracting the two logs."""
        raise NotImplementedError

    def at_level(self, level: Values, *args: Any, **params: Any) -> Values:
        """The x at which log H equals `level`."""
        raise NotImplementedError

    def logpdf(self, x: Values, *args: Any, **params: Any) -> Values:
        level = self.level(x, *args, **params)
        return self.log_slope(x, *args, **params) + level - np.exp(level)

    def logsf(self, x: Values, *args: Any, **params: Any) -> Values:
        return -np.exp(self.level(x, *args, **params))

    def logcdf(self, x: Values, *args: Any, **params: Any) -> Values:
        return logcdf_from_log_hazard(self.level(x, *args, **params))

    def inverse_logsf(self, logsf: Values, *args: Any, **params: Any) -> Values:
        return self.at_level(np.log(-logsf), *args, **params)
