"""The generalised Lindley family (Nadarajah, Bakouch and Tahmasbi, 2011)."""

from stressfit.plugin import POSITIVE, Params, Sketch, Values
from stressfit_distributions.derived import Exponentiated, rough_power
from stressfit_distributions.power_lindley import PowerLindley, lindley_rate


class GeneralisedLindley(Exponentiated):
    """F(x) = (1 - (1 + θx / (1 + θ)) exp(-θx))^α."""

    name = "GL"
    title = "generalised Lindley"
    aliases = ("generalised_lindley", "generalized_lindley")
    parameters = {"alpha": POSITIVE, "theta": POSITIVE}
    stable = True
    reliability_needs = ("theta",)
    base = PowerLindley()

    def split(self, alpha: Values, theta: Values) -> tuple[Values, Params]:
        return alpha, {"gamma": 1.0, "delta": theta}

    def start(self, sketch: Sketch) -> Params:
        alpha, hazard = rough_power(0.85 * sketch.shape)
        return {"alpha": alpha, "theta": hazard * lindley_rate(sketch.scale)}
