"""The Topp-Leone Burr XII family (Reyad and Othman, 2017)."""

from stressfit.plugin import POSITIVE, Params, Sketch, Values
from stressfit_distributions.burr import Burr
from stressfit_distributions.derived import Exponentiated


class ToppLeoneBurr(Exponentiated):
    """F(x) = (1 - (1 + x^c)^(-2k))^l."""

    name = "TLBXII"
    title = "Topp-Leone Burr XII"
    aliases = ("topp_leone_burr",)
    parameters = {"l": POSITIVE, "c": POSITIVE, "k": POSITIVE}
    stable = True
    reliability_needs = ("c", "k")
    base: Burr = Burr()

    def split(self, l: Values, c: Values, k: Values) -> tuple[Values, Params]:
        return l, {"c": c, "k": 2 * k}

    def start(self, sketch: Sketch) -> Params:
        burr = self.base.start(sketch)
        return {"l": 1.0, "c": burr["c"], "k": burr["k"] / 2}
