"""The Marshall-Olkin extended Burr XII family (Al-Saiari, Baharith and Mousa, 2014)."""

from stressfit.plugin import POSITIVE, Params, Sketch, Values
from stressfit_distributions.burr import Burr
from stressfit_distributions.derived import MarshallOlkin


class MarshallOlkinBurr(MarshallOlkin):
    """S(x) = aB / (1 - (1 - a)B), with B = (1 + x^c)^(-k)."""

    name = "MOEBXII"
    title = "Marshall-Olkin extended Burr XII"
    aliases = ("marshall_olkin_burr",)
    parameters = {"a": POSITIVE, "c": POSITIVE, "k": POSITIVE}
    stable = True
    reliability_needs = ("c", "k")
    base = Burr()

    def split(self, a: Values, c: Values, k: Values) -> tuple[Values, Params]:
        return a, {"c": c, "k": k}

    def start(self, sketch: Sketch) -> Params:
        # At k = 1 it is the log-logistic with scale a^(1/c).
        c = 1.5 * sketch.shape
        return {"a": sketch.scale**c / 2, "c": c, "k": 1.0}
