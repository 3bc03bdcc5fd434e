"""The modified Lindley family (Chesneau, Tomy and Gillariose, 2021)."""

from stressfit.plugin import POSITIVE, Params, Sketch, Values
from stressfit_distributions.derived import Special
from stressfit_distributions.power_modified_lindley import PowerModifiedLindley


class ModifiedLindley(Special):
    """S(x) = exp(-θx) (1 + θx exp(-θx) / (1 + θ))."""

    name = "ML"
    title = "modified Lindley"
    aliases = ("modified_lindley",)
    parameters = {"theta": POSITIVE}
    stable = True
    base = PowerModifiedLindley()

    def expand(self, theta: Values) -> Params:
        return {"alpha": 1.0, "theta": theta}

    def start(self, sketch: Sketch) -> Params:
        return {"theta": 1.2 / sketch.scale}
