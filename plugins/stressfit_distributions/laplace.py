"""The Laplace, or double exponential, family."""

import numpy as np

from stressfit.plugin import (
    LOG_2,
    POSITIVE,
    REAL,
    Family,
    Params,
    Sketch,
    Values,
    log1mexp,
    log_exprel,
)


def _log_above(z: Values) -> Values:
    return np.where(z > 0, -z - LOG_2, log1mexp(z - LOG_2))


class Laplace(Family):
    """f(x) = exp(-|x - location| / scale) / (2 scale)."""

    name = "laplace"
    title = "Laplace"
    parameters = {"location": REAL, "scale": POSITIVE}
    stable = True
    yields_name = True
    support = REAL

    def logpdf(self, x: Values, location: Values, scale: Values) -> Values:
        return -np.abs(x - location) / scale - np.log(scale) - LOG_2

    def logsf(self, x: Values, location: Values, scale: Values) -> Values:
        return _log_above((x - location) / scale)

    def logcdf(self, x: Values, location: Values, scale: Values) -> Values:
        return _log_above((location - x) / scale)

    def inverse_logsf(self, logsf: Values, location: Values, scale: Values) -> Values:
        return location + scale * np.where(logsf < -LOG_2, -logsf - LOG_2, log1mexp(logsf) + LOG_2)

    def start(self, sketch: Sketch) -> Params:
        return {"location": sketch.mean, "scale": sketch.sd / np.sqrt(2)}

    def log_reliability(self, strength: Params, stress: Params) -> Values:
        wide = np.maximum(strength["scale"], stress["scale"])
        ratio = np.minimum(strength["scale"], stress["scale"]) / wide
        shift = (strength["location"] - stress["location"]) / wide
        gap = np.abs(shift)
        # (exp(-gap) - ratio² exp(-gap / ratio)) / (2 (1 - ratio²)), which holds at a ratio of 1.
        excess = gap * np.exp(log_exprel(gap * (1 - 1 / ratio))) * ratio / (1 + ratio)
        smaller = np.log1p(excess) - gap - LOG_2
        return np.where(shift < 0, smaller, log1mexp(smaller))

    def moment(self, order: float, location: Values, scale: Values) -> Values:
        return location if order == 1 else location**2 + 2 * scale**2 if order == 2 else None

    def location_scale(
        self, shift: Values, stretch: Values, /, location: Values, scale: Values
    ) -> Params:
        return {"location": shift + stretch * location, "scale": stretch * scale}
