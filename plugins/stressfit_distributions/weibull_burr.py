"""The Weibull Burr XII family, in which a and k matter only through a k^l."""

import numpy as np

from stressfit.plugin import POSITIVE, Params, Sketch, Values, softplus
from stressfit_distributions.burr import Burr
from stressfit_distributions.hazard import HazardFamily


class WeibullBurr(HazardFamily):
    """S(x) = exp(-a (k log(1 + x^c))^l)."""

    name = "WBXII"
    title = "Weibull Burr XII"
    aliases = ("weibull_burr",)
    parameters = {"a": POSITIVE, "l": POSITIVE, "c": POSITIVE, "k": POSITIVE}
    stable = True
    reliability_needs = ("l", "c")
    base = Burr()

    def level(self, x: Values, a: Values, l: Values, c: Values, k: Values) -> Values:
        return np.log(a) + l * self.base.level(x, c, k)

    def log_slope(self, x: Values, a: Values, l: Values, c: Values, k: Values) -> Values:
        return np.log(l) + self.base.log_slope(x, c, k)

    def at_level(self, level: Values, a: Values, l: Values, c: Values, k: Values) -> Values:
        return self.base.at_level((level - np.log(a)) / l, c, k)

    def start(self, sketch: Sketch) -> Params:
        k = 1 / np.log1p(sketch.scale)
        return {"a": 1.0, "l": sketch.shape * (1 + 1 / sketch.scale) / k, "c": 1.0, "k": k}

    def log_reliability(self, strength: Params, stress: Params) -> Values:
        a, k = (np.log(strength[name]) - np.log(stress[name]) for name in ("a", "k"))
        return -softplus(a + stress["l"] * k)

    def tail_index(self, a: Values, l: Values, c: Values, k: Values) -> Values:
        return np.where(l == 1, a * c * k, np.where(l > 1, np.inf, 0.0))
