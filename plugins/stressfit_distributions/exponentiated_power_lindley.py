"""The exponentiated power Lindley family (Ashour and Eltehiwy, 2015)."""

from stressfit.plugin import POSITIVE, Params, Sketch, Values
from stressfit_distributions.derived import Exponentiated
from stressfit_distributions.power_lindley import PowerLindley


class ExponentiatedPowerLindley(Exponentiated):
    """F(x) = (1 - (1 + δz / (1 + δ)) exp(-δz))^α, with z = x^γ."""

    name = "EPL"
    title = "exponentiated power Lindley"
    aliases = ("exponentiated_power_lindley",)
    parameters = {"alpha": POSITIVE, "gamma": POSITIVE, "delta": POSITIVE}
    stable = True
    reliability_needs = ("gamma", "delta")
    base = PowerLindley()

    def split(self, alpha: Values, gamma: Values, delta: Values) -> tuple[Values, Params]:
        return alpha, {"gamma": gamma, "delta": delta}

    def start(self, sketch: Sketch) -> Params:
        return {"alpha": 1.0, **(self.base.start(sketch) or {})}
