"""Say in plain words what a search found, and what to try."""

import numpy as np

from stressfit.estimation.diagnosis.gathering import Diagnosis
from stressfit.estimation.diagnosis.ridges import LARGEST_LOG_OF_SQUARABLE
from stressfit.estimation.estimator import BOUNDARY, NO_MAXIMUM, NOT_CONVERGED, NOT_IDENTIFIED
from stressfit.estimation.search import Search
from stressfit.model.model import Parameter

# A peak within this of the best would survive a likelihood-ratio test at the 5 % level.
CLOSE_LOGLIK = 1.92


def _listing(items: list[str]) -> str:
    return " and ".join(filter(None, [", ".join(items[:-1]), *items[-1:]]))


def _destination(parameter: Parameter, direction: float) -> str:
    end = parameter.domain.upper if direction > 0 else parameter.domain.lower
    word = f"{end:g}" if np.isfinite(end) else "infinity" if end > 0 else "minus infinity"
    return f"{parameter.name} {'grows' if direction > 0 else 'falls'} towards {word}"


def alerts(search: Search, diagnosis: Diagnosis, criterion: str) -> tuple[str, ...]:
    """The bad news about a single fit; `criterion` names what was maximised."""
    model, estimates = search.model, diagnosis.estimates
    status, values = estimates.status[0], model.decode(estimates.points[0])
    implicated = [
        (p, d) for p, d in zip(model.parameters, diagnosis.implicated[0], strict=True) if d
    ]
    names = _listing([parameter.name for parameter, _ in implicated])
    reach = np.abs(estimates.points[0, model.unitless]).max(initial=0)
    near_float_limit = reach > LARGEST_LOG_OF_SQUARABLE or search.best.values[0] == -np.inf
    rescale = " If the values are far from 1, give them in another unit." * bool(near_float_limit)
    if status == BOUNDARY:
        ends = [
            f"{p.name} = {float(p.domain.nearest_end(value)):g}"
            for p, value, edge in zip(model.parameters, values, estimates.edge[0], strict=True)
            if edge
        ]
        return (
            f"The maximum lies on the boundary, at {_listing(ends)}. A parameter there has no "
            "standard error, and the others are conditional on it. Use the default intervals, or "
            "try the simpler family that the model becomes there.",
        )
    if status == NO_MAXIMUM:
        return (
            f"There is no maximum{' within the range of floating-point numbers' * bool(near_float_limit)}: "
            f"the {criterion} keeps rising as "
            f"{_listing([_destination(*pair) for pair in implicated])}. The values shown are "
            "only where the search stopped. Try another family, or fix one of these parameters "
            f"in the spec.{rescale}",
        )
    if status == NOT_IDENTIFIED:
        return (
            f"The model is not identified: {names} can change without changing the {criterion}, "
            "so their values are arbitrary. Fix one of them in the spec.",
        )
    if status == NOT_CONVERGED:
        return (
            f"The search has not converged: it found no smooth peak of the {criterion}, so do not "
            "rely on these values. This happens when a parameter sets an end of the support, or "
            f"the density has a corner. Try start=, fix a parameter, or try another family."
            f"{rescale}",
        )
    return ()


def second_maximum(search: Search, criterion: str) -> tuple[str, ...]:
    """A mention of a second peak that is nearly as high as the first."""
    runner_up, best = search.runner_up, search.best
    if not (
        runner_up.peak[0] and best.peak[0] and runner_up.values[0] > best.values[0] - CLOSE_LOGLIK
    ):
        return ()
    values = search.model.decode(runner_up.points[0])
    values = np.where(search.model.folded, values.round(9), values)
    place = ", ".join(f"{n} = {v:.3g}" for n, v in zip(search.model.names, values, strict=True))
    return (
        f"A rival peak at {place} is nearly as high (log {criterion} {runner_up.values[0]:.4f} "
        f"against {best.values[0]:.4f}), so the data hardly choose between the two.",
    )
