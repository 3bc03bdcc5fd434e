"""The Weibull family."""

import numpy as np

from stressfit.plugin import (
    POSITIVE,
    Family,
    Params,
    Sketch,
    Values,
    logcdf_from_log_hazard,
    softplus,
)


def _log_hazard(x: Values, shape: Values, scale: Values) -> Values:
    return shape * (np.log(x) - np.log(scale))


class Weibull(Family):
    """S(x) = exp(-(x / scale)^shape)."""

    name = "weibull"
    title = "Weibull"
    parameters = {"shape": POSITIVE, "scale": POSITIVE}
    reliability_needs = ("shape",)
    candidate = True

    def logpdf(self, x: Values, shape: Values, scale: Values) -> Values:
        log_hazard = _log_hazard(x, shape, scale)
        return np.log(shape) - np.log(x) + log_hazard - np.exp(log_hazard)

    def logsf(self, x: Values, shape: Values, scale: Values) -> Values:
        return -np.exp(_log_hazard(x, shape, scale))

    def logcdf(self, x: Values, shape: Values, scale: Values) -> Values:
        return logcdf_from_log_hazard(_log_hazard(x, shape, scale))

    def inverse_logsf(self, logsf: Values, shape: Values, scale: Values) -> Values:
        return np.exp(np.log(scale) + np.log(-logsf) / shape)

    def start(self, sketch: Sketch) -> Params:
        return {"shape": sketch.shape, "scale": sketch.scale}

    def log_reliability(self, strength: Params, stress: Params) -> Values:
        return -softplus(_log_hazard(stress["scale"], stress["shape"], strength["scale"]))
