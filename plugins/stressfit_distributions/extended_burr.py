"""The new extended Burr XII family (Agiwal, Tyagi and Chesneau)."""

import numpy as np

from stressfit.plugin import (
    POSITIVE,
    Domain,
    Family,
    Params,
    Sketch,
    Values,
    expit,
    logcdf_from_log_hazard,
    softplus,
)
from stressfit_distributions.derived import log_share
from stressfit_distributions.hazard import log_softplus


def _log_odds(log_z: Values, a: Values) -> Values:
    """log((1 + z)² / (1 + az) - 1), which does not cancel for small z."""
    return 2 * log_z + softplus(np.log(2 - a) - log_z) - softplus(np.log(a) + log_z)


class ExtendedBurr(Family):
    """S(x) = ((1 + az) / (1 + z)²)^k, with z = x^c and 0 <= a <= 2."""

    name = "NEB"
    title = "new extended Burr XII"
    aliases = ("extended_burr", "new_extended_burr")
    parameters = {"a": Domain(0, 2, closed=True), "c": POSITIVE, "k": POSITIVE}
    stable = True
    shared = reliability_needs = ("a", "c")
    candidate = True

    def logpdf(self, x: Values, a: Values, c: Values, k: Values) -> Values:
        log_z = c * np.log(x)
        log_az = np.log(a) + log_z
        # (2 - a + az) / (1 + az), which as a difference of logs would cancel for a huge c.
        ratio = np.log((2 - a) * expit(-log_az) + expit(log_az))
        hazard = np.where(a < 2, ratio, -softplus(-log_az)) - softplus(-log_z)
        return np.log(c) + np.log(k) - np.log(x) + hazard + self.logsf(x, a, c, k)

    def logsf(self, x: Values, a: Values, c: Values, k: Values) -> Values:
        return -k * softplus(_log_odds(c * np.log(x), a))

    def logcdf(self, x: Values, a: Values, c: Values, k: Values) -> Values:
        return logcdf_from_log_hazard(np.log(k) + log_softplus(_log_odds(c * np.log(x), a)))

    def inverse_logsf(self, logsf: Values, a: Values, c: Values, k: Values) -> Values:
        # With w = S^(-1/k), z solves z² + (2 - aw) z = w - 1; arcsinh gives a stable root.
        log_w = -logsf / k
        log_excess = log_w + np.log(-np.expm1(-log_w))
        if np.any(log_w < 1e-300):
            log_excess = np.where(log_w < 1e-300, np.log(-logsf) - np.log(k), log_excess)
        half, log_a = log_excess / 2, np.log(a)
        pull = (2 - a) * np.exp(-half) - np.exp(log_a + half)
        log_z = half + np.where(pull == -np.inf, log_a + half, -np.arcsinh(pull / 2))
        return np.exp(log_z / c)

    def start(self, sketch: Sketch) -> Params:
        return self.start_at(sketch, 1.2, sketch.shape)

    def start_at(self, sketch: Sketch, a: float, c: Values) -> Params:
        """These a and c, with the k that suits them."""
        return {"a": a, "c": c, "k": 1 / softplus(_log_odds(c * np.log(sketch.scale), a))}

    def log_reliability(self, strength: Params, stress: Params) -> Values:
        return log_share(stress["k"], strength["k"])

    def tail_index(self, a: Values, c: Values, k: Values) -> Values:
        return np.where(a == 0, 2, 1) * c * k
