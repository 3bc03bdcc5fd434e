"""The density of a family from a tail that cannot be traced."""

from collections.abc import Callable

import numpy as np

from stressfit.numerics.arrays import Array, Values

# A step changes the log cumulative hazard, and the distance to an end, by at most this much.
_CHANGE = 0.005


def density_by_differences(
    log_tail: Callable[[Array], Array], formula: str, x: Values, bounds: tuple[Values, Values]
) -> Array:
    """The log density from "logsf" or "logcdf", by differences of log(-log tail).

    That function is nearly straight, in the bulk and in both tails.
    """
    x = np.asarray(x, dtype=float)

    def rise(step: Array) -> Array:
        return np.asarray(np.log(log_tail(x + step) / log_tail(x - step)) / 2)

    room = _CHANGE * np.minimum(x - bounds[0], bounds[1] - x)
    step = np.fmin(room, np.where(x == 0, 1e-8, 1e-6 * np.abs(x)))
    for _ in range(4):
        factor = np.clip(np.nan_to_num(_CHANGE / np.abs(rise(step)), nan=0.0), 1e-4, 1e4)
        step = np.minimum(room, step * factor)
    # A power of two, so that x + step is not rounded.
    step = np.exp2(np.floor(np.log2(step)))
    slope = (8 * rise(step) - rise(2 * step)) / (6 * step)
    tail = log_tail(x)
    logpdf = tail + np.log(-tail) + np.log(slope if formula == "logsf" else -slope)
    return np.where((room <= 0) | (tail == 0) | (tail == -np.inf), -np.inf, logpdf)
