"""Chen's (2000) family, whose hazard is bathtub-shaped for β < 1."""

import numpy as np

from stressfit.plugin import POSITIVE, Family, Values


class Chen(Family):
    """S(x) = exp(-λ (exp(x^β) - 1))."""

    name = "chen"
    title = "Chen"
    parameters = {"beta": POSITIVE, "lam": POSITIVE}
    shared = ("beta",)

    def logpdf(self, x: Values, beta: Values, lam: Values) -> Values:
        log_hazard = np.log(lam * beta) + (beta - 1) * np.log(x) + x**beta
        return log_hazard + self.logsf(x, beta, lam)

    def logsf(self, x: Values, beta: Values, lam: Values) -> Values:
        return -lam * np.expm1(x**beta)
