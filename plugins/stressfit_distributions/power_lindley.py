"""The power Lindley family (Ghitany, Al-Mutairi, Balakrishnan and Al-Enezi, 2013)."""

import numpy as np

from stressfit.plugin import POSITIVE, Family, Params, Sketch, Values, log1pmx, softplus


class PowerLindley(Family):
    """S(x) = (1 + δz / (1 + δ)) exp(-δz), with z = x^γ."""

    name = "PL"
    title = "power Lindley"
    aliases = ("power_lindley",)
    parameters = {"gamma": POSITIVE, "delta": POSITIVE}
    shared = reliability_needs = ("gamma",)
    candidate = True

    def logpdf(self, x: Values, gamma: Values, delta: Values) -> Values:
        log_z = gamma * np.log(x)
        constant = np.log(gamma) + 2 * np.log(delta) - np.log1p(delta)
        return constant + softplus(log_z) + log_z - np.log(x) - delta * np.exp(log_z)

    def logsf(self, x: Values, gamma: Values, delta: Values) -> Values:
        w = delta / (1 + delta) * np.exp(gamma * np.log(x))
        return log1pmx(w) - delta * w

    def start(self, sketch: Sketch) -> Params:
        gamma = 0.75 * sketch.shape
        mean_z = sketch.scale**gamma
        return {"gamma": gamma, "delta": (1 + 2 * mean_z) / (1 + mean_z) / mean_z}

    def log_reliability(self, strength: Params, stress: Params) -> Values:
        p, q = strength["delta"], stress["delta"]
        a, b = p / (p + q), q / (p + q)
        return np.log(b) + np.log(q + b * (2 * p + 1 + 2 * a) / (p + 1)) - np.log1p(q)
