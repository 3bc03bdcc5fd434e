"""Kumaraswamy's (1980) family, for values between 0 and 1."""

import numpy as np
from scipy.special import betaln

from stressfit.plugin import (
    LOG_2,
    POSITIVE,
    Domain,
    Params,
    Sketch,
    Values,
    log1mexp,
    logcdf_from_log_hazard,
)
from stressfit_distributions.derived import log_share
from stressfit_distributions.hazard import HazardFamily

# Below this log u, -log(1 - u) equals u to the last digit.
_NEGLIGIBLE_LOG = -40.0
# A start is kept well short of overflow.
_LARGEST_LOG = 600.0


def _log_excess(log_u: Values) -> Values:
    """log(-log(1 - u) / u)."""
    return np.where(log_u < _NEGLIGIBLE_LOG, 0.0, np.log(-log1mexp(log_u)) - log_u)


class Kumaraswamy(HazardFamily):
    """S(x) = (1 - x^a)^b."""

    name = "kumaraswamy"
    title = "Kumaraswamy"
    parameters = {"a": POSITIVE, "b": POSITIVE}
    stable = True
    yields_name = True
    support = Domain(0, 1)
    reliability_needs = ("a",)

    def level(self, x: Values, a: Values, b: Values) -> Values:
        log_u = a * np.log(x)
        return np.log(b) + log_u + _log_excess(log_u)

    def log_slope(self, x: Values, a: Values, b: Values) -> Values:
        log_u = a * np.log(x)
        return np.log(a) - np.log(x) - log1mexp(log_u) - _log_excess(log_u)

    def at_level(self, level: Values, a: Values, b: Values) -> Values:
        return np.exp(logcdf_from_log_hazard(level - np.log(b)) / a)

    def start(self, sketch: Sketch) -> Params:
        # This b makes the sample's mean the median.
        log_b = np.log(LOG_2) - self.level(sketch.mean, sketch.shape, 1.0)
        return {"a": sketch.shape, "b": np.exp(np.minimum(log_b, _LARGEST_LOG))}

    def log_reliability(self, strength: Params, stress: Params) -> Values:
        return log_share(stress["b"], strength["b"])

    def moment(self, order: float, a: Values, b: Values) -> Values:
        return np.exp(np.log(b) + betaln(1 + order / a, b))
