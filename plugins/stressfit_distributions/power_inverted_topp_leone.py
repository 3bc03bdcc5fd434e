"""The power inverted Topp-Leone family (Abushal, Hassan, El-Saeed and Nassr, 2021)."""

from stressfit.plugin import POSITIVE, Params, Sketch, Values
from stressfit_distributions.derived import Special
from stressfit_distributions.extended_burr import ExtendedBurr


class PowerInvertedToppLeone(Special):
    """S(x) = ((1 + 2z) / (1 + z)²)^k, with z = x^c."""

    name = "PITL"
    title = "power inverted Topp-Leone"
    aliases = ("power_inverted_topp_leone",)
    parameters = {"c": POSITIVE, "k": POSITIVE}
    stable = True
    reliability_needs = ("c",)
    base: ExtendedBurr = ExtendedBurr()

    def expand(self, c: Values, k: Values) -> Params:
        return {"a": 2.0, "c": c, "k": k}

    def start(self, sketch: Sketch) -> Params:
        c = 0.6 * sketch.shape
        return {"c": c, "k": self.base.start_at(sketch, 2.0, c)["k"]}
