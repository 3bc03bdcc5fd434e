"""Newton's method with a trust region, for many small problems at once.

Each iteration maximises a quadratic model of the objective within a radius, and adjusts the radius
by how well the model predicted the gain (Nocedal and Wright, 2006, Numerical Optimization, ch. 4).
"""

from typing import Protocol

import numpy as np
from attrs import define, frozen

from stressfit.numerics.arrays import Array, every
from stressfit.numerics.differences import Derivatives
from stressfit.numerics.effort import spend
from stressfit.numerics.linalg import MOST_IN_FLOATS, diagonal, hold, solve_definite, solve_small

# A local maximum needs both a tiny predicted gain and a short step: towards a supremum at infinity
# the gain vanishes too, but the step does not. Steps are measured in `step_scales`.
CONVERGED_GAIN = 1e-7
CONVERGED_STEP = 1e-2
# A predicted gain this small is lost in rounding, so the iteration stops, converged or not.
STALLED_GAIN = 1e-11

# The relative rounding error of an objective's value.
_ROUNDING = 1e-13
# An eigenvalue of the scaled information below minus this is negative curvature, and not noise.
_NEGATIVE_CURVATURE = 1e-5
# The step that leaves a saddle point, where the gradient gives no length. It is shorter where the
# curvature is strong.
_SADDLE_STEP = 0.3
# Stands in for an eigenvalue of 0, to avoid 0 / 0.
_LEAST_CURVATURE = 1e-300
# The work of one step, besides the objective's, and of one eigenvalue; see `effort`.
_CALLS_PER_STEP, _CALLS_PER_EIGENVALUE = 300, 1.5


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
    """Where each maximisation ended.

    `peak` says whether it converged to a local maximum. If so, the last short Newton step is taken
    without evaluating the objective again: the value is the predicted one, and `information`, which
    is minus the Hessian, is from before that step.
    """

    points: Array
    values: Array
    information: Array
    peak: Array

    def take(self, index: Array) -> "Optima":
        """A copy of the chosen optima."""
        return Optima(
            self.points[index], self.values[index], self.information[index], self.peak[index]
        )

    def put(self, index: Array, other: "Optima") -> None:
        """Overwrite the chosen optima."""
        self.points[index], self.values[index] = other.points, other.values
        self.information[index], self.peak[index] = other.information, other.peak


@frozen
class TrustRegion:
    """How far a step may go, given `ratio`: the last step's actual gain over its predicted gain.

    The scheme is Nocedal and Wright's Algorithm 4.1, with constants of our own.
    """

    # On a log scale, a first step may change a parameter by a factor of about 7.
    initial_radius: float = 2.0
    # A few such steps cross the whole range of floating-point numbers.
    largest_radius: float = 200.0
    # Up to this ratio the model was poor: the radius becomes the step's length over `shrinkage`.
    poor_ratio: float = 0.1
    shrinkage: float = 3.0
    # Above this ratio the model was good: the radius grows to `growth` times the step's length.
    good_ratio: float = 0.5
    growth: float = 2.5
    # Where a term like -exp(x) dominates, every Newton step has length 1 and the ratio is
    # 2 (1 - 1/e) = 1.26. So steps are doubled while the ratio is above `exponential_ratio` and the
    # predicted gain per observation, above `distant_gain`, shows that the maximum is far away.
    exponential_ratio: float = 1.15
    distant_gain: float = 10.0

    def next_radius(self, radius: Array, length: Array, ratio: Array, multiplier: Array) -> Array:
        """The radius after a step. A doubled step that fails says nothing against the model."""
        grown = np.where(ratio > self.good_ratio, np.maximum(radius, self.growth * length), radius)
        adequate = (ratio > self.poor_ratio) | (multiplier > 1)
        return np.where(adequate, np.minimum(grown, self.largest_radius), length / self.shrinkage)

    def next_multiplier(
        self, multiplier: Array, ratio: Array, predicted_gain: Array, count: float
    ) -> Array:
        """What to multiply the next step by: 1, or twice as much as the last one."""
        distant = predicted_gain > self.distant_gain * count
        return np.where((ratio > self.exponential_ratio) & distant, 2 * multiplier, 1.0)


TRUST_REGION = TrustRegion()


@define
class _Iterates:
    """The current state of the unfinished problems. `index` is each one's place among all."""

    index: Array
    points: Array
    values: Array
    gradient: Array
    information: Array
    radius: Array
    multiplier: Array

    def take(self, chosen: Array) -> "_Iterates":
        return _Iterates(
            self.index[chosen],
            self.points[chosen],
            self.values[chosen],
            self.gradient[chosen],
            self.information[chosen],
            self.radius[chosen],
            self.multiplier[chosen],
        )

    def move(self, accepted: Array, points: Array, evaluated: Derivatives) -> None:
        values, gradient, information = evaluated
        if accepted.all():
            self.points, self.values = points, values
            self.gradient, self.information = gradient, information
        else:
            self.points[accepted], self.values[accepted] = points[accepted], values[accepted]
            self.gradient[accepted] = gradient[accepted]
            self.information[accepted] = information[accepted]


@define
class _Steps:
    """A proposed step for each problem. `is_newton` marks full Newton steps."""

    move: Array
    length: Array
    predicted_gain: Array
    is_newton: Array

    def take(self, chosen: Array) -> "_Steps":
        return _Steps(
            self.move[chosen],
            self.length[chosen],
            self.predicted_gain[chosen],
            self.is_newton[chosen],
        )


def maximise(
    objective: Objective,
    starts: Array,
    rows: Array,
    held: Array | None = None,
    iterations: int = 150,
    gain: float = CONVERGED_GAIN,
) -> Optima:
    """Maximise from each start, leaving `held` (m, p) coordinates where they are.

    A problem has converged when a full, short Newton step is predicted to gain less than `gain`.
    """
    count, points = len(starts), starts.astype(float)
    values, gradient, information = _evaluate(objective, points, rows, held)
    ones = np.ones(count)
    radius = TRUST_REGION.initial_radius * ones
    now = _Iterates(np.arange(count), points, values, gradient, information, radius, ones)
    if count == 1 and 0 < points.size <= MOST_IN_FLOATS:
        found, iterations = _take_plain_steps(objective, now, rows, held, iterations, gain)
        if found:
            return found
    optima = Optima(points.copy(), values.copy(), information.copy(), np.zeros(count, bool))
    for remaining in range(iterations, -1, -1):
        spend(_CALLS_PER_STEP, _CALLS_PER_STEP * now.information.size)
        steps = _propose_steps(objective, now)
        converged = (
            steps.is_newton & (steps.predicted_gain < gain) & (steps.length < CONVERGED_STEP)
        )
        continuing = ~converged & (steps.predicted_gain > STALLED_GAIN) & (remaining > 0)
        if not continuing.all():
            finished = ~continuing
            if len(finished) == count and finished.all():
                return _finish(now, steps, converged)
            optima.put(now.index[finished], _finish(now, steps, converged).take(finished))
            if not continuing.any():
                break
            now, steps, rows = now.take(continuing), steps.take(continuing), rows[continuing]
            held = None if held is None else held[continuing]
        trial = now.points + now.multiplier[:, None] * steps.move
        _judge_steps(objective, now, steps, trial, _evaluate(objective, trial, rows, held))
    return optima


def _take_plain_steps(
    objective: Objective,
    now: _Iterates,
    rows: Array,
    held: Array | None,
    iterations: int,
    gain: float,
) -> tuple[Optima | None, int]:
    """The iterations of one problem for as long as they are full Newton steps that go well.

    They are the same as a batch's, but NumPy's cost per call would outweigh the objective's.
    Returns the maximum if they reach it, and the iterations that remain.
    """
    region, unitless = TRUST_REGION, every(objective.unitless)
    while iterations and (value := now.values.item()) > -np.inf:
        solved = solve_small(now.information[0].tolist(), now.gradient.T.tolist())
        if solved is None:
            break
        move, radius = np.array(solved).T, now.radius.item()
        scaled = move if unitless else move / step_scales(objective, now.information)
        length = max(map(abs, scaled[0].tolist()))
        predicted, trial = float(move[0].dot(now.gradient[0])) / 2, now.points + move
        if predicted < gain and length < min(CONVERGED_STEP, radius):
            return Optima(trial, now.values + predicted, now.information, np.array([True])), 0
        if not (
            length <= radius and STALLED_GAIN < predicted <= region.distant_gain * objective.count
        ):
            break
        evaluated, iterations = _evaluate(objective, trial, rows, held), iterations - 1
        if not (evaluated[0].item() - value) / predicted > region.good_ratio:
            steps = _Steps(move, np.array([length]), np.array([predicted]), np.array([True]))
            _judge_steps(objective, now, steps, trial, evaluated)
            continue
        now.radius[0] = min(max(radius, region.growth * length), region.largest_radius)
        now.points, (now.values, now.gradient, now.information) = trial, evaluated
    return None, iterations


def step_scales(objective: Objective, information: Array) -> Array:
    """A natural step (m, p) along each coordinate: 1, or the spread of one observation."""
    if every(objective.unitless):
        return np.ones(information.shape[:2])
    spread = np.sqrt(objective.count / np.abs(diagonal(information)))
    return np.where(objective.unitless | ~np.isfinite(spread), 1.0, spread)


def _evaluate(objective: Objective, points: Array, rows: Array, held: Array | None) -> Derivatives:
    """The values, gradients and information. A point without finite derivatives is undefined."""
    values, gradient, hessian = objective.derivatives(points, rows)
    information = -hessian
    if held is not None:
        gradient, information = np.where(held, 0.0, gradient), hold(information, held)
    if not all(every(np.isfinite(part)) for part in (values, gradient, information)):
        finite = np.isfinite(values + gradient.sum(axis=1) - information.sum(axis=(1, 2)))
        values = np.where(finite, values, -np.inf)
    return values, gradient, information


def _propose_steps(objective: Objective, now: _Iterates) -> _Steps:
    """Newton's step where the information is positive definite and the step within the radius."""
    scales = step_scales(objective, now.information)
    solved, definite = solve_definite(now.information, now.gradient[:, :, None])
    move = solved[:, :, 0]
    length = np.abs(move / scales).max(axis=1, initial=0.0)
    predicted_gain = np.vecdot(move, now.gradient) / 2
    defined = now.values > -np.inf
    # A step that meets the convergence test is allowed even if rounding has shrunk the radius.
    allowed = np.maximum(now.radius, (predicted_gain < CONVERGED_GAIN) * CONVERGED_STEP)
    is_newton = definite & (length <= allowed) & defined
    if not is_newton.all():
        predicted_gain[~defined] = 0.0
        rest = np.flatnonzero(~is_newton & defined)
        move[rest], length[rest], predicted_gain[rest] = _restricted_steps(
            now.gradient[rest], now.information[rest], scales[rest], now.radius[rest]
        )
    return _Steps(move, length, predicted_gain, is_newton)


def _restricted_steps(
    gradient: Array, information: Array, scales: Array, radius: Array
) -> tuple[Array, Array, Array]:
    """Steps within the radius, with their lengths and predicted gains.

    The quadratic model separates along the information's eigenvectors. Along each, the step is
    Newton's with the eigenvalue's absolute value, so that it ascends (eigenvalue modification:
    Nocedal and Wright, section 3.4), and is cut off at the radius.
    """
    spend(_CALLS_PER_EIGENVALUE * gradient.size)
    scaled = information * scales[:, :, None] * scales[:, None, :]
    curvature, axes = np.linalg.eigh(scaled if np.isfinite(scaled).all() else np.nan_to_num(scaled))
    rotated_gradient = np.vecdot(axes.mT, (gradient * scales)[:, None, :])
    newton_lengths = np.abs(rotated_gradient) / np.maximum(np.abs(curvature), _LEAST_CURVATURE)
    saddle_lengths = np.where(
        curvature < -_NEGATIVE_CURVATURE, np.minimum(_SADDLE_STEP, np.abs(curvature) ** -0.5), 0.0
    )
    lengths = np.minimum(np.maximum(newton_lengths, saddle_lengths), radius[:, None])
    moves = np.copysign(lengths, rotated_gradient)
    return (
        np.vecdot(axes, moves[:, None, :]) * scales,
        lengths.max(axis=1, initial=0.0),
        (moves * (rotated_gradient - curvature * moves / 2)).sum(axis=1),
    )


def _judge_steps(
    objective: Objective, now: _Iterates, steps: _Steps, trial: Array, evaluated: Derivatives
) -> None:
    """Take the steps that gain, and update the trust region."""
    ratio = (evaluated[0] - now.values) / steps.predicted_gain
    # Rounding can hide the gain of a short step, so one that loses no more than that is taken too.
    within_rounding = ratio > -_ROUNDING * np.abs(now.values) / steps.predicted_gain
    accepted = (ratio > 0) | ((steps.length < CONVERGED_STEP) & within_rounding)
    now.radius = TRUST_REGION.next_radius(now.radius, steps.length, ratio, now.multiplier)
    now.multiplier = TRUST_REGION.next_multiplier(
        now.multiplier, ratio, steps.predicted_gain, objective.count
    )
    now.move(accepted, trial, evaluated)


def _finish(now: _Iterates, steps: _Steps, converged: Array) -> Optima:
    """The iterates as results, after a last Newton step for those that have converged."""
    return Optima(
        np.where(converged[:, None], now.points + steps.move, now.points),
        np.where(converged, now.values + steps.predicted_gain, now.values),
        now.information,
        converged,
    )
