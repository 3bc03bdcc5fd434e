"""A safeguarded Newton search that climbs many small problems at once."""

from typing import Protocol

import numpy as np
from attrs import define, fields

from stressfit.numerics.arrays import Array
from stressfit.numerics.differences import Derivatives
from stressfit.numerics.linalg import diagonal, hold, solve_definite

# A peak needs a tiny promised gain and a small step. On a slope that levels off towards infinity
# the gain vanishes too, but the step does not.
CONVERGED_GAIN = 1e-7
CONVERGED_STEP = 1e-2
STALLED_GAIN = 1e-11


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
    gain: float = CONVERGED_GAIN,
) -> Optima:
    """Maximise from each start, leaving `held` (m, p) coordinates where they are."""

    def evaluate(points: Array, active: Array) -> Derivatives:
        value, gradient, hessian = objective.derivatives(points, rows[active])
        if held is not None:
            gradient, hessian = np.where(held[active], 0.0, gradient), -hold(-hessian, held[active])
        usable = np.isfinite(value + gradient.sum(axis=1) + hessian.sum(axis=(1, 2)))
        return np.where(usable, value, -np.inf), gradient, -hessian

    active: Array = np.arange(len(starts))
    points = starts.astype(float)
    value, gradient, information = evaluate(points, active)
    optima = Optima(points.copy(), value.copy(), information.copy(), np.zeros(len(starts), bool))
    radius: Array = np.full(len(starts), 2.0)
    multiplier: Array = np.ones(len(starts))
    for remaining in range(iterations, -1, -1):
        step, length, predicted_gain, is_newton = _propose_step(
            objective, gradient, information, radius, value
        )
        peak = is_newton & (predicted_gain < gain) & (length < CONVERGED_STEP)
        continuing = ~peak & (predicted_gain > STALLED_GAIN) & (remaining > 0)
        if not continuing.all():
            points = np.where(peak[:, None], points + step, points)
            done = Optima(points, np.where(peak, value + predicted_gain, value), information, peak)
            optima.put(active[~continuing], done.take(~continuing))
            if not continuing.any():
                break
            state = (active, points, value, gradient, information, radius, multiplier)
            active, points, value, gradient, information, radius, multiplier = (
                a[continuing] for a in state
            )
            step, length, predicted_gain = (
                step[continuing],
                length[continuing],
                predicted_gain[continuing],
            )
        trial = points + multiplier[:, None] * step
        new_value, new_gradient, new_information = evaluate(trial, active)
        ratio = (new_value - value) / predicted_gain
        # Rounding can hide a gain that is nearly nothing.
        better = (ratio > 0) | (
            (length < CONVERGED_STEP) & (ratio > -1e-13 * np.abs(value) / predicted_gain)
        )
        grown = np.where(ratio > 0.5, np.maximum(radius, 2.5 * length), radius)
        radius = np.where((ratio > 0.1) | (multiplier > 1), np.minimum(grown, 200.0), length / 3)
        # Far up an exponential wall Newton's steps are all alike; doubling them leaves it quickly.
        multiplier = np.where(
            (ratio > 1.15) & (predicted_gain > 10 * objective.count), 2 * multiplier, 1.0
        )
        if better.all():
            points, value, gradient, information = trial, new_value, new_gradient, new_information
        else:
            points[better], value[better] = trial[better], new_value[better]
            gradient[better], information[better] = new_gradient[better], new_information[better]
    return optima


def step_scales(objective: Objective, information: Array) -> Array:
    """A natural step (m, p) along each coordinate: 1, or the spread of one observation."""
    spread = np.sqrt(objective.count / np.abs(diagonal(information)))
    return np.where(objective.unitless | ~np.isfinite(spread), 1.0, spread)


def _propose_step(
    objective: Objective, gradient: Array, information: Array, radius: Array, value: Array
) -> tuple[Array, Array, Array, Array]:
    """The next step, its length, the gain it promises, and whether it is Newton's own."""
    scales = (
        np.ones_like(gradient) if objective.unitless.all() else step_scales(objective, information)
    )
    solved, definite = solve_definite(information, gradient[:, :, None])
    step = solved[:, :, 0]
    length = np.abs(step / scales).max(axis=1, initial=0.0)
    predicted_gain = np.vecdot(step, gradient) / 2
    defined = value > -np.inf
    is_newton = (
        definite
        & (length <= np.maximum(radius, (predicted_gain < CONVERGED_GAIN) * CONVERGED_STEP))
        & defined
    )
    if not is_newton.all():
        predicted_gain[~defined] = 0.0
        rest = np.flatnonzero(~is_newton & defined)
        scales = scales[rest]
        scaled = information[rest] * scales[:, :, None] * scales[:, None, :]
        curvature, axes = np.linalg.eigh(np.nan_to_num(scaled))
        rotated_gradient = np.vecdot(axes.mT, (gradient[rest] * scales)[:, None, :])
        newton_lengths = np.abs(rotated_gradient) / np.maximum(np.abs(curvature), 1e-300)
        # At a saddle the slope says nothing, so leave it along the upward curve.
        escape = np.where(curvature < -1e-5, np.minimum(0.3, np.abs(curvature) ** -0.5), 0.0)
        moves = np.copysign(
            np.minimum(np.maximum(newton_lengths, escape), radius[rest, None]), rotated_gradient
        )
        step[rest] = np.vecdot(axes, moves[:, None, :]) * scales
        length[rest] = np.abs(moves).max(axis=1, initial=0.0)
        predicted_gain[rest] = (moves * (rotated_gradient - curvature * moves / 2)).sum(axis=1)
    return step, length, predicted_gain, is_newton
