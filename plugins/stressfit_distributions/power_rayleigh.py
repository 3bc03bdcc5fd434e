"""The power Rayleigh family (Bhat and Ahmad, 2020)."""

import numpy as np

from stressfit.plugin import (
    LOG_2,
    POSITIVE,
    Family,
    Params,
    Sketch,
    Values,
    logcdf_from_log_hazard,
    softplus,
)


def _log_hazard(x: Values, tau: Values, nu: Values) -> Values:
    return 2 * tau * np.log(x) - (2 * np.log(nu) + LOG_2)


class PowerRayleigh(Family):
    """S(x) = exp(-x^(2τ) / (2ν²))."""

    name = "PRD"
    title = "power Rayleigh"
    aliases = ("power_rayleigh",)
    parameters = {"tau": POSITIVE, "nu": POSITIVE}
    reliability_needs = ("tau",)

    def logpdf(self, x: Values, tau: Values, nu: Values) -> Values:
        log_hazard = _log_hazard(x, tau, nu)
        return LOG_2 + np.log(tau) - np.log(x) + log_hazard - np.exp(log_hazard)

    def logsf(self, x: Values, tau: Values, nu: Values) -> Values:
        return -np.exp(_log_hazard(x, tau, nu))

    def logcdf(self, x: Values, tau: Values, nu: Values) -> Values:
        return logcdf_from_log_hazard(_log_hazard(x, tau, nu))

    def inverse_logsf(self, logsf: Values, tau: Values, nu: Values) -> Values:
        return np.exp((np.log(-2 * logsf) / 2 + np.log(nu)) / tau)

    def start(self, sketch: Sketch) -> Params:
        return {"tau": sketch.shape / 2, "nu": sketch.scale ** (sketch.shape / 2) / np.sqrt(2)}

    def log_reliability(self, strength: Params, stress: Params) -> Values:
        return -softplus(2 * (np.log(stress["nu"]) - np.log(strength["nu"])))
