"""The Lindley family (Lindley, 1958)."""

from stressfit.plugin import POSITIVE, Params, Sketch, Values
from stressfit_distributions.derived import Special
from stressfit_distributions.power_lindley import PowerLindley, lindley_rate


class Lindley(Special):
    """S(x) = (1 + θx / (1 + θ)) exp(-θx)."""

    name = "lindley"
    title = "Lindley"
    parameters = {"theta": POSITIVE}
    stable = True
    base = PowerLindley()

    def expand(self, theta: Values) -> Params:
        return {"gamma": 1.0, "delta": theta}

    def start(self, sketch: Sketch) -> Params:
        return {"theta": lindley_rate(sketch.scale)}
