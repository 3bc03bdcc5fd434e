"""The inverted Topp-Leone family (Hassan, Elgarhy and Ragab, 2020)."""

from stressfit.plugin import POSITIVE, Params, Sketch, Values
from stressfit_distributions.derived import Special
from stressfit_distributions.extended_burr import ExtendedBurr


class InvertedToppLeone(Special):
    """S(x) = ((1 + 2x) / (1 + x)²)^k."""

    name = "ITL"
    title = "inverted Topp-Leone"
    aliases = ("inverted_topp_leone",)
    parameters = {"k": POSITIVE}
    stable = True
    base: ExtendedBurr = ExtendedBurr()

    def expand(self, k: Values) -> Params:
        return {"a": 2.0, "c": 1.0, "k": k}

    def start(self, sketch: Sketch) -> Params:
        return {"k": self.base.start_at(sketch, 2.0, 1.0)["k"]}
