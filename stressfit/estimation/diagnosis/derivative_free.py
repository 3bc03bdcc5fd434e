"""Maxima that Newton's method cannot reach: on a corner, or at the brink of a cliff."""

import numpy as np

from stressfit.estimation.diagnosis.ridges import LARGEST_LOG_OF_SQUARABLE
from stressfit.estimation.estimator import BOUNDARY, CONVERGED, NOT_CONVERGED
from stressfit.estimation.search import Search
from stressfit.numerics.arrays import Array
from stressfit.numerics.newton import step_scales


def maximise_without_derivatives(search: Search, status: str) -> bool:
    """Finish a single fit by Nelder and Mead's method if it is stuck; say whether it was.

    A cliff is where a moving end of the support passes an observation.
    """
    best, objective = search.best, search.objective
    point = best.points[0]
    if status in (CONVERGED, BOUNDARY) or best.values[0] == -np.inf:
        return False
    if (np.abs(point[search.model.unitless]) > LARGEST_LOG_OF_SQUARABLE).any():
        return False
    spread = np.maximum(
        np.abs(point - search.start_points[0]), step_scales(objective, best.information)[0]
    )
    unit = np.diag(np.where(search.model.unitless, 1.0, spread))

    def value(points: Array) -> Array:
        return objective.value(points, np.zeros(len(points), dtype=int))

    probes = np.vstack([size * unit for size in (1e-3, -1e-3, 0.03, -0.03)])
    beside_undefined = (
        search.unchecked.value(point + probes, np.zeros(len(probes), int)) == -np.inf
    ).any()
    if status != NOT_CONVERGED and not beside_undefined:
        return False
    from scipy.optimize import minimize

    # A simplex collapses against a cliff, so it is rebuilt until that gains nothing.
    for _ in range(10):
        simplex = np.vstack([np.zeros(len(point)), -0.3 * np.eye(len(point))])
        found = minimize(
            lambda move: -value(best.points + move @ unit)[0],
            simplex[0],
            method="Nelder-Mead",
            options={"initial_simplex": simplex, "xatol": 1e-9, "fatol": 1e-11},
        )
        gain = -found.fun - best.values[0]
        best.points[0], best.values[0] = best.points[0] + found.x @ unit, -found.fun
        if gain < 1e-9:
            break
    return True
