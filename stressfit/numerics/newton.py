"""A safeguarded Newton search that climbs many small problems at once."""

from typing import Protocol

import numpy as np
from attrs import define, fields

from stressfit.numerics.arrays import Array
from stressfit.numerics.differences import Derivatives
from stressfit.numerics.linalg import diagonal, hold, solve_definite

# A peak needs a tiny promised gain and a small step. On a slope that levels off towards infinity
# the gain vanishes too, but the step does not.
PEAK_GAIN = 1e-7
PEAK_STEP = 1e-2
FLAT_GAIN = 1e-11


class Objective(Protocol):
    """A batch of functions to maximise. `rows` says which function each point belongs to."""

    count: float  # how many terms it sums, which sets the scale of its curvature
    unitless: Array  # per coordinate: whether a step of 1 is a natural size, as on a log scale

    def value(self, points: Array, rows: Array) -> Array:
        """The values (m,) at `points` (m, p); minus infinity where undefined."""

    def derivatives(self, points: Array, rows: Array) -> Derivatives:
        """The values, gradients (m, p) and Hessians (m, p, p)."""


@define
class Optima:
    """Where each climb ended. `information` is minus the Hessian, one short step earlier."""

    points: Array
    values: Array
    information: Array
    peak: Array

    def take(self, index: Array) -> "Optima":
        """The chosen climbs."""
        return Optima(*(getattr(self, field.name)[index] for field in fields(Optima)))

    def put(self, index: Array, other: "Optima") -> None:
        """Overwrite the chosen climbs."""
        for field in fields(Optima):
            getattr(self, field.name)[index] = getattr(other, field.name)


def maximise(
    objective: Objective,
    starts: Array,
    rows: Array,
    held: Array | None = None,
    iterations: int = 150,
    gain: float = PEAK_GAIN,
) -> Optima:
    """Maximise from each start, leaving `held` (m, p) coordinates where they are."""

    def measure(points: Array, active: Array) -> Derivatives:
        value, slope, hessian = objective.derivatives(points, rows[active])
        if held is not None:
            slope, hessian = np.where(held[active], 0.0, slope), -hold(-hessian, held[active])
        usable = np.isfinite(value + slope.sum(axis=1) + hessian.sum(axis=(1, 2)))
        return np.where(usable, value, -np.inf), slope, -hessian

    active: Array = np.arange(len(starts))
    points = starts.astype(float)
    value, slope, information = measure(points, active)
    ends = Optima(points.copy(), value.copy(), information.copy(), np.zeros(len(starts), bool))
    radius: Array = np.full(len(starts), 2.0)
    boost: Array = np.ones(len(starts))
    for remaining in range(iterations, -1, -1):
        step, length, promise, pure = _propose(objective, slope, information, radius, value)
        peak = pure & (promise < gain) & (length < PEAK_STEP)
        going = ~peak & (promise > FLAT_GAIN) & (remaining > 0)
        if not going.all():
            points = np.where(peak[:, None], points + step, points)
            done = Optima(points, np.where(peak, value + promise, value), information, peak)
            ends.put(active[~going], done.take(~going))
            if not going.any():
                break
            state = (active, points, value, slope, information, radius, boost)
            active, points, value, slope, information, radius, boost = (a[going] for a in state)
            step, length, promise = step[going], length[going], promise[going]
        trial = points + boost[:, None] * step
        new_value, new_slope, new_information = measure(trial, active)
        ratio = (new_value - value) / promise
        # Rounding can hide a gain that is nearly nothing.
        better = (ratio > 0) | ((length < PEAK_STEP) & (ratio > -1e-13 * np.abs(value) / promise))
        grown = np.where(ratio > 0.5, np.maximum(radius, 2.5 * length), radius)
        radius = np.where((ratio > 0.1) | (boost > 1), np.minimum(grown, 200.0), length / 3)
        # Far up an exponential wall Newton's steps are all alike; doubling them leaves it quickly.
        boost = np.where((ratio > 1.15) & (promise > 10 * objective.count), 2 * boost, 1.0)
        if better.all():
            points, value, slope, information = trial, new_value, new_slope, new_information
        else:
            points[better], value[better] = trial[better], new_value[better]
            slope[better], information[better] = new_slope[better], new_information[better]
    return ends


def step_scales(objective: Objective, information: Array) -> Array:
    """A natural step (m, p) along each coordinate: 1, or the spread of one observation."""
    spread = np.sqrt(objective.count / np.abs(diagonal(information)))
    return np.where(objective.unitless | ~np.isfinite(spread), 1.0, spread)


def _propose(
    objective: Objective, slope: Array, information: Array, radius: Array, value: Array
) -> tuple[Array, Array, Array, Array]:
    """The next step, its length, the gain it promises, and whether it is Newton's own."""
    unit = np.ones_like(slope) if objective.unitless.all() else step_scales(objective, information)
    solved, definite = solve_definite(information, slope[:, :, None])
    step = solved[:, :, 0]
    length = np.abs(step / unit).max(axis=1, initial=0.0)
    promise = np.vecdot(step, slope) / 2
    alive = value > -np.inf
    pure = definite & (length <= np.maximum(radius, (promise < PEAK_GAIN) * PEAK_STEP)) & alive
    if not pure.all():
        promise[~alive] = 0.0
        rest = np.flatnonzero(~pure & alive)
        unit = unit[rest]
        scaled = information[rest] * unit[:, :, None] * unit[:, None, :]
        curvature, axes = np.linalg.eigh(np.nan_to_num(scaled))
        pull = np.vecdot(axes.mT, (slope[rest] * unit)[:, None, :])
        reach = np.abs(pull) / np.maximum(np.abs(curvature), 1e-300)
        # At a saddle the slope says nothing, so leave it along the upward curve.
        escape = np.where(curvature < -1e-5, np.minimum(0.3, np.abs(curvature) ** -0.5), 0.0)
        moves = np.copysign(np.minimum(np.maximum(reach, escape), radius[rest, None]), pull)
        step[rest] = np.vecdot(axes, moves[:, None, :]) * unit
        length[rest] = np.abs(moves).max(axis=1, initial=0.0)
        promise[rest] = (moves * (pull - curvature * moves / 2)).sum(axis=1)
    return step, length, promise, pure
