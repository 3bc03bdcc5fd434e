"""A constrained estimate of a mixture, for a criterion that is bounded but has no peak.

A product of spacings is level over all components that lie within one gap. So such a component is
centred on its value, at the least spread that is regular on any data (after Hathaway, 1985).
"""

import numpy as np

from stressfit.estimation.collapse import LEAST_COUNT, collapsed_in, failures_by_component, outlines
from stressfit.estimation.diagnosis.profiles import profile
from stressfit.estimation.search import Search
from stressfit.model.components import Components, components_of, in_order
from stressfit.numerics.arrays import Array
from stressfit.numerics.newton import Optima

# That spread, as the log of its ratio to the widest component's.
_LEAST_SPREAD = -2 * float(np.log(LEAST_COUNT))
# How often the component is placed and the others maximised, since the widest one's spread moves.
_ROUNDS = 4
# Newton steps that place it, and the difference step for them.
_PLACING_STEPS, _STEP = 8, 1e-6
# The estimate may fall short of the highest regular point by this, which no 5 % test would notice.
_MOST_LOSS = 1.92


def hold_narrow_component(search: Search, rows: Array) -> Array:
    """Hold the component that has too few values, and maximise over the rest.

    Where that gives a peak it becomes the best point. Returns the held coordinates (rows, p).
    """
    regular = search.regular
    assert regular is not None
    edge = np.zeros((len(rows), len(search.model.names)), dtype=bool)
    for place, row in enumerate(rows[:, None]):
        best = search.best.take(row)
        least = -np.inf if regular.collapsed(best.points, row)[0] else best.values[0] - _MOST_LOSS
        for point in (best.points, regular.singular.points[row]):
            found, held = _constrained(search, row, point)
            if held.any() and found.peak[0] and found.values[0] > least:
                search.best.put(row, found)
                edge[place], least = held[0], found.values[0]
    return edge


def _constrained(search: Search, row: Array, point: Array) -> tuple[Optima, Array]:
    """The maximum from a point (1, p) with each sample's weakest component held, if it is weak."""
    assert search.regular is not None
    model, found, targets = search.model, search.best.take(row), []
    for one in components_of(model):
        sample = search.regular.samples[one.index].take(row)
        counts = failures_by_component(one, sample, point).sum(axis=2)[:, 0]
        medians, spreads = outlines(one, sample, point)[:, 0].T
        fallen = collapsed_in(one, sample, point, np.zeros(1, dtype=int))[0]
        if (fallen or counts.min() < LEAST_COUNT) and not one.population.predictors:
            part = int(np.argmin(spreads if fallen else counts))
            failed = ~sample.is_right & (sample.weights > 0)
            values = one.family.support.link(sample.typical_values()[failed])
            centre = np.clip(medians[part], values.min(), values.max())
            targets.append((one, part, values[np.argmin(np.abs(values - centre))]))
    held = np.zeros(point.shape, dtype=bool)
    for _ in range(_ROUNDS if targets else 0):
        for one, part, centre in targets:
            point = _placed(search, row, one, part, centre, point)
        point, held[:] = in_order(model, point), False
        for index, (one, _, centre) in enumerate(targets):
            medians = outlines(one, search.regular.samples[one.index].take(row), point)[:, 0, 0]
            part = int(np.argmin(np.abs(medians - centre)))
            held[0, _own(one, part)], targets[index] = True, (one, part, centre)
        found = profile(search, row, point, held)
        point = found.points
    return found, held


def _own(one: Components, part: int) -> list[int]:
    return [j for base in one.bases(part) for j in one.coordinates(base)]


def _placed(
    search: Search, row: Array, one: Components, part: int, centre: float, point: Array
) -> Array:
    """The point with one component moved to this median and to the least spread."""
    assert search.regular is not None
    sample, own = search.regular.samples[one.index].take(row), _own(one, part)
    spread = np.delete(outlines(one, sample, point)[:, 0, 1], part).max() + _LEAST_SPREAD
    # The component may be too far out for its derivatives to be usable, so it starts afresh.
    point = point.copy()
    point[0, own] = search.start_points[row[0], own]
    for _ in range(_PLACING_STEPS):
        steps = _STEP * np.where(search.model.unitless, 1, np.abs(point[0]) + np.exp(spread))
        moved = np.vstack([point, point + np.diag(steps)[own]])
        found = (outlines(one, sample, moved)[part] - [centre, spread]) / [np.exp(spread), 1]
        if not np.isfinite(found).all():
            break
        point[0, own] -= steps[own] * np.linalg.lstsq((found[1:] - found[0]).T, found[0])[0]
    return point


def held_narrow(search: Search, edge: Array, criterion: str) -> str:
    """The warning for a fit from `hold_narrow_component`."""
    names = " and ".join(np.array(search.model.names)[edge])
    return (
        f"The {criterion} has no peak, since a component rests on too few values to show its "
        f"spread. So {names} were set to centre it on them, a quarter as wide as the widest. They "
        "have no standard errors, and the others are conditional on them. Fix the spread in the "
        "spec if you know it, or try fewer components."
    )
