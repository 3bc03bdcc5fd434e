"""Find parameters that no data could tell apart, because the distribution does not."""

import numpy as np

from stressfit.families.quantiles import at_log_odds
from stressfit.model.model import Model
from stressfit.numerics.arrays import Array

_ODDS = np.linspace(-5, 5, 15)
_STEP = 1e-5


def redundant(model: Model) -> Array:
    """Which coordinates can move together and leave every fitted distribution as it is.

    The test is the rank of the survival curves' derivatives at two unremarkable points.
    """
    size = len(model.names)
    involved = np.ones(size, dtype=bool)
    for phase in (1.0, 2.6):
        centre = 0.4 * np.sin(phase + 1.7 * np.arange(size)) + 2.4 * model.folded
        moved = centre + _STEP * np.stack([np.eye(size), -np.eye(size)])
        curves = []
        for (family, here), (_, there) in zip(
            model.members(centre), model.members(moved[:, :, None]), strict=True
        ):
            log_hazard = np.log(-family.logsf(at_log_odds(family, _ODDS, here), **there))
            curves.append(np.broadcast_to(log_hazard, (2, size, len(_ODDS))))
        up, down = np.concatenate(curves, axis=2)
        change = (up - down)[:, np.isfinite(up - down).all(axis=0)] / (2 * _STEP)
        if change.shape[1] <= size:
            return np.zeros(size, dtype=bool)
        change /= np.maximum(np.linalg.norm(change, axis=1, keepdims=True), 1e-3)
        directions, strengths, _ = np.linalg.svd(change)
        involved &= np.linalg.norm(directions[:, strengths < 1e-7], axis=1) > 1e-3
        if not involved.any():
            break
    return involved
