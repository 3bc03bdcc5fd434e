"""The exponentiated form of a family."""

from typing import Any

import numpy as np

from stressfit.plugin import POSITIVE, Construction, Values, log1mexp


class Exponentiated(Construction):
    """F = G^power, where G is the part's distribution function."""

    name = "exponentiated"
    title = "Exponentiated"
    adds = {"power": POSITIVE}
    yields_name = True

    def logpdf(self, x: Values, *args: Any, **params: Any) -> Values:
        (part,), own, power = self.parts, self.of_part(params), params["power"]
        return np.log(power) + part.logpdf(x, **own) + (power - 1) * part.logcdf(x, **own)

    def logcdf(self, x: Values, *args: Any, **params: Any) -> Values:
        return params["power"] * self.parts[0].logcdf(x, **self.of_part(params))

    def logsf(self, x: Values, *args: Any, **params: Any) -> Values:
        return log1mexp(self.logcdf(x, **params))
