"""Maxima that Newton's method cannot reach: at a cusp, or beside a discontinuity.

The likelihood drops to zero where an end of the support, moving with a parameter, passes an
observation. All of this is for a single fit.
"""

import numpy as np

from stressfit.estimation.search import Search
from stressfit.numerics.arrays import Array
from stressfit.numerics.newton import step_scales

# Moves along each coordinate, in `simplex_scales`, at which to look for undefined values. There are
# two sizes, since Newton's method may stop some way short of a discontinuity.
_PROBE_MOVES = (1e-3, -1e-3, 0.03, -0.03)
# These bisections find its last value on the way. Below this, it has only fallen out of range.
# There is one for each bit of a float, since the fall is steep where a scale has all but vanished.
_BISECTIONS, _OVERFLOWING = 52, -1e100
# The edges of the first simplex, in `simplex_scales`.
_SIMPLEX_EDGE = -0.3
# Tight, because at an edge the objective's error is linear in the point's, not quadratic.
_POINT_TOLERANCE = 1e-9
_VALUE_TOLERANCE = 1e-11
# A simplex collapses against a discontinuity, so it is rebuilt until that gains less than this.
_LEAST_GAIN = 1e-9
_MOST_RESTARTS = 10
# One that runs out of steps is crawling along a ridge. It is given up after this many such runs.
_MOST_UNFINISHED = 2


def simplex_scales(search: Search) -> Array:
    """A natural move along each coordinate, as a diagonal matrix.

    The information means little there, so the distance from the start is a lower limit.
    """
    moved = np.abs(search.best.points[0] - search.start_points[0])
    spread = np.maximum(moved, step_scales(search.objective, search.best.information)[0])
    return np.diag(np.where(search.model.unitless, 1.0, spread))


def is_beside_undefined(search: Search, scales: Array) -> bool:
    """Whether the objective is undefined a short move from the best point, and not by overflow."""
    points = search.best.points[0] + np.vstack([move * scales for move in _PROBE_MOVES])
    # Unchecked, since formulas that have lost their digits are no sign of a discontinuity.
    outside = points[search.unchecked.value(points, np.zeros(len(points), int)) == -np.inf]
    if len(outside) == 0:
        return False
    rows = np.zeros(len(outside), int)
    inside, last = search.best.points[rows], search.best.values[rows]
    for _ in range(_BISECTIONS):
        middle = (inside + outside) / 2
        values = search.unchecked.value(middle, rows)
        defined = values > -np.inf
        inside[defined], outside[~defined] = middle[defined], middle[~defined]
        last[defined] = values[defined]
    return bool((last > _OVERFLOWING).any())


def maximise_without_derivatives(search: Search, scales: Array) -> None:
    """Improve the best point by the simplex method of Nelder and Mead (1965), with restarts."""
    from scipy.optimize import minimize

    best, size = search.best, len(scales)
    unfinished = 0

    def loss(move: Array) -> float:
        return float(-search.objective.value(best.points + move @ scales, search.rows)[0])

    for _ in range(_MOST_RESTARTS):
        simplex = np.vstack([np.zeros(size), _SIMPLEX_EDGE * np.eye(size)])
        options = {"initial_simplex": simplex, "xatol": _POINT_TOLERANCE, "fatol": _VALUE_TOLERANCE}
        found = minimize(loss, simplex[0], method="Nelder-Mead", options=options)
        gain = -found.fun - best.values[0]
        best.points[0], best.values[0] = best.points[0] + found.x @ scales, -found.fun
        unfinished += not found.success
        if gain < _LEAST_GAIN or unfinished == _MOST_UNFINISHED:
            break
