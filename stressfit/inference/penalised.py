"""Points on the profile likelihood of any quantity, found without reparameterising.

A spring pulls the quantity ψ towards an anchor t, and ℓ - k (ψ - t)² / 2 is maximised freely.
Whatever value ψ then has, the point is the exact maximum of ℓ given that value.
"""

from collections.abc import Callable

import numpy as np
from attrs import define

from stressfit.errors import ComputationError
from stressfit.estimation.search import edge_starts, sweep
from stressfit.inference.batch import FitBatch
from stressfit.model.quantities import Quantity
from stressfit.numerics.arrays import Array
from stressfit.numerics.differences import Derivatives, differences, exact_steps
from stressfit.numerics.newton import Optima, maximise, step_scales

# The spring's stiffness, relative to the curvature of the profile at its peak.
_RELATIVE_WEIGHT = 4.0
# The difference step for the quantity's derivatives, in standard errors.
_STEP = 2e-3


class OverBudget(ComputationError):
    """An interval that nobody asked for needs more Newton steps than it was allowed."""


@define
class ConstrainedMaxima:
    """Points of the profile. `root` is the square root of twice the fall in log-likelihood."""

    optima: Optima
    distance: Array
    root: Array


class PenalisedProfile:
    """The pulled log-likelihood for each task: a data set and a direction in which to pull."""

    def __init__(
        self, fitted: FitBatch, quantity: Quantity, owners: Array, directions: Array
    ) -> None:
        self.fitted, self.quantity = fitted, quantity
        self.owners, self.directions = owners, directions
        self.count, self.unitless = fitted.likelihood.count, fitted.likelihood.unitless
        mle = fitted.estimates.points
        max_loglik, _, hessian = fitted.likelihood.derivatives(mle, np.arange(len(mle)))
        moves = _standard_moves(fitted, -hessian)
        estimate = quantity.work(mle)
        self.max_loglik, self.information = max_loglik[owners], -hessian[owners]
        self.estimate, self.stderr = (
            estimate[owners],
            _rough_stderr(quantity, mle, estimate, moves)[owners],
        )
        self._steps = exact_steps(mle, moves, _STEP)[owners]
        self._per_step = np.linalg.inv(self._steps)
        self._weight = _RELATIVE_WEIGHT / self.stderr**2
        self.points, self.budget = mle[owners], np.inf
        # How far each anchor is from the estimate, in the task's direction.
        self.target = np.zeros(len(owners))

    def first_target(self, root: Array) -> Array:
        """The pull that would give this root if the profile were quadratic."""
        return np.asarray(root * self.stderr * (1 + 1 / _RELATIVE_WEIGHT))

    def distance(self, points: Array, tasks: Array) -> Array:
        """How far the quantity is from its estimate, in the task's direction."""
        return np.asarray(
            (self.quantity.work(points) - self.estimate[tasks]) * self.directions[tasks]
        )

    def distance_derivatives(self, points: Array, tasks: Array) -> Derivatives:
        """`distance` with its gradient and Hessian."""
        value, gradient, second = differences(self.distance, points, tasks, self._steps[tasks])
        back = self._per_step[tasks]
        return value, (back @ gradient[:, :, None])[:, :, 0], back @ second @ back.mT

    def value(self, points: Array, rows: Array) -> Array:
        """The pulled log-likelihood."""
        residual = self.distance(points, rows) - self.target[rows]
        loglik = self.fitted.likelihood.value(points, self.owners[rows])
        penalised = loglik - self._weight[rows] * residual**2 / 2
        return np.where(np.isnan(penalised), -np.inf, penalised)

    def derivatives(self, points: Array, rows: Array) -> Derivatives:
        """The pulled log-likelihood with its gradient and Hessian."""
        self.budget -= 1
        if self.budget < 0:
            raise OverBudget(f"The profile of {self.quantity.name} takes too many steps.")
        value, gradient, hessian = self.fitted.likelihood.derivatives(points, self.owners[rows])
        distance, distance_gradient, second = self.distance_derivatives(points, rows)
        residual, weight = distance - self.target[rows], self._weight[rows]
        outer = distance_gradient[:, :, None] * distance_gradient[:, None, :]
        return (
            value - weight * residual**2 / 2,
            gradient - (weight * residual)[:, None] * distance_gradient,
            hessian - weight[:, None, None] * (outer + residual[:, None, None] * second),
        )

    def maximise_at(self, tasks: Array, target: Array) -> ConstrainedMaxima:
        """Move the anchors, and let the points follow from where they were."""
        self.target[tasks] = target
        optima = maximise(self, self.points[tasks], tasks, iterations=40, gain=1e-5)
        self.points[tasks] = optima.points
        distance = self.distance(optima.points, tasks)
        loglik = self.fitted.likelihood.value(optima.points, self.owners[tasks])
        return ConstrainedMaxima(
            optima, distance, np.sqrt(2 * np.maximum(self.max_loglik[tasks] - loglik, 0))
        )

    def move_to_higher_branch(self, tasks: Array) -> Array:
        """Look along bounded parameters for a better branch of the profile; say who found one."""
        moved = np.zeros(len(tasks), dtype=bool)
        for j, stops in edge_starts(self.fitted.model):
            max_loglik = self.value(self.points[tasks], tasks)
            index, found = sweep(self, self.points[tasks], tasks, j, stops, every=False)
            order = np.argsort(found.values)
            order = order[found.values[order] > max_loglik[index[order]] + 1e-3]
            self.points[tasks[index[order]]], moved[index[order]] = found.points[order], True
        return moved


def _standard_moves(fitted: FitBatch, information: Array) -> Array:
    """Independent moves of one standard error, kept finite along flat directions."""
    unit = step_scales(fitted.likelihood, information)
    scaled = np.nan_to_num(information * unit[:, :, None] * unit[:, None, :], posinf=0, neginf=0)
    curvature, axes = np.linalg.eigh(scaled)
    return np.asarray(axes.mT * unit[:, None, :] / np.sqrt(np.maximum(curvature, 0.01))[:, :, None])


def _rough_stderr(quantity: Quantity, mle: Array, estimate: Array, moves: Array) -> Array:
    """The quantity's rough standard error, which is not zero on a fold as its slope is."""
    count, size = mle.shape
    moved = mle[:, None] + 0.02 * np.concatenate([moves, -moves], axis=1)
    change = quantity.work(moved.reshape(count * 2 * size, size)).reshape(count, 2, size)
    up, down = (change - estimate[:, None, None]).transpose(1, 0, 2)
    gradient = np.hypot.reduce((up - down) / 0.04, axis=1, initial=0.0)
    second = np.hypot.reduce((up + down) / 0.0008, axis=1, initial=0.0)
    return np.asarray(np.where(gradient > 1e-3 * second, gradient, second))


@define
class Crossings:
    """Where the statistic meets its target: `distance` is inf if it never does, NaN if unknown."""

    distance: Array
    target: Array
    peak: Array


def find_crossings(
    penalised: PenalisedProfile,
    tasks: Array,
    target: Array,
    critical: Array,
    statistic: Callable[[Array, ConstrainedMaxima], Array],
) -> Crossings:
    """Adjust each pull until `statistic`, which grows with it, reaches `critical`."""
    count = len(tasks)
    found = Crossings(np.full(count, np.nan), target.copy(), np.ones(count, dtype=bool))
    active, least = np.arange(count), target / 1000
    low, high = np.zeros(count), np.full(count, np.inf)
    last = np.zeros((3, count))  # the pull, distance and root of the previous round
    last_excess = np.full(count, np.nan)
    for iteration in range(40):
        if len(active) == 0:
            break
        maxima = penalised.maximise_at(tasks[active], target)
        excess = statistic(tasks[active], maxima) - critical[active]
        now = np.array([target, maxima.distance, maxima.root])
        # At first the statistic is taken to move as the root does, from the peak.
        rise = excess - last_excess if iteration else maxima.root
        guess = now - excess * (now - last) / rise
        # A branch whose own peak is beyond the target has no root.
        excess[(target < least[active]) & (excess > 0)] = np.nan
        low, high = np.where(excess < 0, target, low), np.where(excess < 0, high, target)
        converged = (np.abs(excess) < 1e-3) & (iteration > 0) | (np.abs(excess) < 1e-6)
        narrow = high - low < 1e-5 * low
        # The profile has levelled off, or the quantity has run out of range.
        stalled = (
            (np.abs(rise) < 1e-4)
            & (target > 8 * penalised.stderr[tasks[active]])
            & (target > 2 * last[0])
        )
        unbounded = np.isinf(high) & ~converged & (stalled | (iteration == 39))
        # Where floating-point numbers end before the likelihood has fallen, no limit is known.
        unbounded |= np.abs(maxima.optima.points * penalised.unitless).max(axis=1, initial=0) > 700
        # Nor is one where the search sticks far out, as at the pole of a ratio.
        far = maxima.distance > 100 * penalised.stderr[tasks[active]]
        unbounded |= far & (narrow | (converged & ~maxima.optima.peak))
        done = converged | narrow | unbounded | np.isnan(excess)
        smooth = converged & (np.abs(guess[1] - now[1]) < 0.01 * np.abs(now[1]))
        distance = np.where(unbounded, np.inf, np.where(smooth, guess[1], now[1]))
        found.distance[active[done]] = np.where(np.isnan(excess), np.nan, distance)[done]
        found.target[active], found.peak[active] = target, maxima.optima.peak
        inside = (guess[0] > low) & (guess[0] < high) & (iteration % 4 != 3 or np.isinf(high))
        fallback = np.where(np.isinf(high), 3 * target, (low + high) / 2)
        target = np.where(inside, np.minimum(guess[0], 3 * target), fallback)[~done]
        active, low, high = active[~done], low[~done], high[~done]
        last, last_excess = now[:, ~done], excess[~done]
    return found
