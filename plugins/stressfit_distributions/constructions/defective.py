"""The limited failure population (Meeker, 1987), or mixture cure model (Boag, 1949)."""

from typing import Any

import numpy as np

from stressfit.plugin import LOG_2, Blend, Domain, Family, Params, Sketch, Values, log1mexp

_START = 0.8


class Defective(Blend):
    """F = fraction G. Only that fraction of the units can fail, with the part's distribution G."""

    name = title = "defective"
    adds = {"fraction": Domain(0, 1, closed=True)}
    stable = True
    improper = True
    yields_name = True

    def __init__(self, *parts: Family) -> None:
        super().__init__(*parts)
        # The other units outlive any end that the part has.
        self.support = Domain(self.support.lower)

    def shares(self, params: Params) -> list[Values]:
        return [params["fraction"]]

    def rest(self, params: Params) -> Values:
        return 1 - params["fraction"]

    def conflict(self, params: Any) -> str | None:
        if params.get("fraction") == 0:
            return "fraction must be above 0, or no unit could fail."
        return super().conflict(params)

    def inverse_logsf(self, logsf: Values, *args: Any, **params: Any) -> Values | None:
        log_fraction, never = np.log(params["fraction"]), self.log_never(params)
        # G = F / fraction keeps its digits in the lower tail, and 1 - G in the upper one.
        early = log1mexp(np.minimum(log1mexp(logsf) - log_fraction, 0))
        late = logsf + log1mexp(np.minimum(never - logsf, 0)) - log_fraction
        own = np.where(logsf > -LOG_2, early, np.minimum(late, 0))
        if self.parts[0].improper:
            return None
        return np.where(logsf > never, self.part_quantile(0, own, params), np.inf)

    def start(self, sketch: Sketch) -> Params | None:
        own = self.parts[0].start(sketch) or {}
        named = {self.part_names[0][name]: value for name, value in own.items()}
        return named | {"fraction": _START}
