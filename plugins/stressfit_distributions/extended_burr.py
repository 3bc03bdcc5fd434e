"""The new extended Burr XII family (Agiwal, Tyagi and Chesneau)."""

import numpy as np

from stressfit.plugin import POSITIVE, Domain, Family, Params, Sketch, Values, softplus


def _log_odds(log_z: Values, a: Values) -> Values:
    """log((1 + z)² / (1 + az) - 1), which does not cancel for small z."""
    return log_z + np.logaddexp(np.log(2 - a), log_z) - softplus(np.log(a) + log_z)


class ExtendedBurr(Family):
    """S(x) = ((1 + az) / (1 + z)²)^k, with z = x^c and 0 <= a <= 2."""

    name = "NEB"
    title = "new extended Burr XII"
    aliases = ("extended_burr", "new_extended_burr")
    parameters = {"a": Domain(0, 2, closed=True), "c": POSITIVE, "k": POSITIVE}
    shared = reliability_needs = ("a", "c")
    candidate = True

    def logpdf(self, x: Values, a: Values, c: Values, k: Values) -> Values:
        log_z = c * np.log(x)
        log_az = np.log(a) + log_z
        hazard = np.logaddexp(np.log(2 - a), log_az) - softplus(-log_z) - softplus(log_az)
        return np.log(c) + np.log(k) - np.log(x) + hazard + self.logsf(x, a, c, k)

    def logsf(self, x: Values, a: Values, c: Values, k: Values) -> Values:
        return -k * softplus(_log_odds(c * np.log(x), a))

    def inverse_logsf(self, logsf: Values, a: Values, c: Values, k: Values) -> Values:
        # With w = S^(-1/k), z solves z² + (2 - aw) z = w - 1; arcsinh gives the root without cancelling.
        log_w = -logsf / k
        log_excess = log_w + np.log(-np.expm1(-log_w))
        pull = (2 - a) * np.exp(-log_excess / 2) - np.exp(np.log(a) + log_excess / 2)
        far = np.where(a > 0, np.log(a) + log_excess / 2, 0.0)
        log_z = log_excess / 2 + np.where(np.isinf(pull), far, -np.arcsinh(pull / 2))
        return np.exp(log_z / c)

    def start(self, sketch: Sketch) -> Params:
        k = 1 / softplus(_log_odds(sketch.shape * np.log(sketch.scale), 1.2))
        return {"a": 1.2, "c": sketch.shape, "k": k}

    def log_reliability(self, strength: Params, stress: Params) -> Values:
        return -softplus(np.log(strength["k"]) - np.log(stress["k"]))
