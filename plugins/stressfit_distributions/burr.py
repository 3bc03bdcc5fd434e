"""The Burr XII family (Burr, 1942)."""

import numpy as np

from stressfit.plugin import POSITIVE, Params, Sketch, Values, log_exprel, softplus
from stressfit_distributions.derived import log_share
from stressfit_distributions.hazard import HazardFamily, log_softplus


def _log_z(x: Values, c: Values, scale: Values) -> Values:
    return c * (np.log(x) - np.log(scale))


class Burr(HazardFamily):
    """S(x) = (1 + x^c)^(-k). The families built on it may also pass its formulas a scale."""

    name = "BXII"
    title = "Burr XII"
    aliases = ("burr", "burr12")
    parameters = {"c": POSITIVE, "k": POSITIVE}
    stable = True
    reliability_needs = ("c",)

    def level(self, x: Values, c: Values, k: Values, scale: Values = 1.0) -> Values:
        return np.log(k) + log_softplus(_log_z(x, c, scale))

    def log_slope(self, x: Values, c: Values, k: Values, scale: Values = 1.0) -> Values:
        return np.log(c) - np.log(x) + log_exprel(-softplus(_log_z(x, c, scale)))

    def at_level(self, level: Values, c: Values, k: Values, scale: Values = 1.0) -> Values:
        log_sum = level - np.log(k)  # log(log(1 + z))
        return np.exp(np.log(scale) + (log_sum + log_exprel(np.exp(log_sum))) / c)

    def start(self, sketch: Sketch) -> Params:
        return {"c": sketch.shape, "k": 1 / softplus(_log_z(sketch.scale, sketch.shape, 1.0))}

    def log_reliability(self, strength: Params, stress: Params) -> Values:
        return log_share(stress["k"], strength["k"])

    def tail_index(self, c: Values, k: Values, scale: Values = 1.0) -> Values:
        return c * k
