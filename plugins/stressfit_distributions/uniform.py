"""The uniform family."""

import numpy as np

from stressfit.plugin import REAL, Family, Params, Sketch, Values


def _log_share(part: Values, rest: Values) -> Values:
    """log(part / (part + rest)), cut off at 0 and 1; NaN unless the whole is positive."""
    inside = -np.log1p(np.where(rest > 0, rest, 0.0) / np.where(part > 0, part, 1.0))
    return np.where(part + rest > 0, np.where(part > 0, inside, -np.inf), np.nan)


class Uniform(Family):
    """Every value from min to max is equally likely."""

    name = title = "uniform"
    parameters = {"min": REAL, "max": REAL}
    support = REAL
    stable = True
    yields_name = True

    def logpdf(self, x: Values, min: Values, max: Values) -> Values:
        return np.where(x < min, -np.inf, np.where(x > max, -np.inf, 0.0)) - np.log(max - min)

    def logsf(self, x: Values, min: Values, max: Values) -> Values:
        return _log_share(max - x, x - min)

    def logcdf(self, x: Values, min: Values, max: Values) -> Values:
        return _log_share(x - min, max - x)

    def bounds(self, min: Values, max: Values) -> tuple[Values, Values]:
        return min, max

    def inverse_logsf(self, logsf: Values, min: Values, max: Values) -> Values:
        width = np.where(max > min, max - min, np.nan)
        return np.where(logsf > -1, min - width * np.expm1(logsf), max - width * np.exp(logsf))

    def start(self, sketch: Sketch) -> Params:
        margin = 0.3 * sketch.sd
        return {
            "min": np.minimum(sketch.least, sketch.mean) - margin,
            "max": np.maximum(sketch.greatest, sketch.mean) + margin,
        }

    def log_reliability(self, strength: Params, stress: Params) -> Values:
        (a, b), (c, d) = ((side["min"], side["max"]) for side in (strength, stress))
        low, high = np.maximum(a, c), np.minimum(b, d)
        within = np.maximum(high - low, 0) * (((low - c) / 2 + (high - c) / 2) / (d - c))
        above = np.maximum(b - np.maximum(a, d), 0)
        return np.where((b > a) & (d > c), np.log((within + above) / (b - a)), np.nan)

    def moment(self, order: float, min: Values, max: Values) -> Values | None:
        return min / 2 + max / 2 if order == 1 else None

    def tail_index(self, min: Values, max: Values) -> Values:
        return np.inf

    def location_scale(self, shift: Values, stretch: Values, /, min: Values, max: Values) -> Params:
        return {"min": shift + stretch * min, "max": shift + stretch * max}
