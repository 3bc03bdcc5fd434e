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
_STIFFNESS = 4.0
# The difference step for the quantity's derivatives, in standard errors.
_STEP = 2e-3


class OverBudget(ComputationError):
    """An interval that nobody asked for needs more Newton steps than it was allowed."""


@define
class Reached:
    """Points of the profile. `root` is the square root of twice the fall in log-likelihood."""

    climbs: Optima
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
        peaks = fitted.estimates.points
        height, _, hessian = fitted.likelihood.derivatives(peaks, np.arange(len(peaks)))
        moves = _standard_moves(fitted, -hessian)
        centre = quantity.work(peaks)
        self.height, self.information = height[owners], -hessian[owners]
        self.centre, self.spread = centre[owners], _spread(quantity, peaks, centre, moves)[owners]
        self._steps = exact_steps(peaks, moves, _STEP)[owners]
        self._per_step = np.linalg.inv(self._steps)
        self._stiffness = _STIFFNESS / self.spread**2
        self.points, self.budget = peaks[owners], np.inf
        # How far each anchor is from the estimate, in the task's direction.
        self.pull = np.zeros(len(owners))

    def first_pull(self, root: Array) -> Array:
        """The pull that would give this root if the profile were quadratic."""
        return np.asarray(root * self.spread * (1 + 1 / _STIFFNESS))

    def distance(self, points: Array, tasks: Array) -> Array:
        """How far the quantity is from its estimate, in the task's direction."""
        return np.asarray(
            (self.quantity.work(points) - self.centre[tasks]) * self.directions[tasks]
        )

    def distance_derivatives(self, points: Array, tasks: Array) -> Derivatives:
        """`distance` with its gradient and Hessian."""
        value, slope, bend = differences(self.distance, points, tasks, self._steps[tasks])
        back = self._per_step[tasks]
        return value, (back @ slope[:, :, None])[:, :, 0], back @ bend @ back.mT

    def value(self, points: Array, rows: Array) -> Array:
        """The pulled log-likelihood."""
        stretch = self.distance(points, rows) - self.pull[rows]
        loglik = self.fitted.likelihood.value(points, self.owners[rows])
        pulled = loglik - self._stiffness[rows] * stretch**2 / 2
        return np.where(np.isnan(pulled), -np.inf, pulled)

    def derivatives(self, points: Array, rows: Array) -> Derivatives:
        """The pulled log-likelihood with its gradient and Hessian."""
        self.budget -= 1
        if self.budget < 0:
            raise OverBudget(f"The profile of {self.quantity.name} takes too many steps.")
        value, slope, hessian = self.fitted.likelihood.derivatives(points, self.owners[rows])
        distance, heading, bend = self.distance_derivatives(points, rows)
        stretch, stiffness = distance - self.pull[rows], self._stiffness[rows]
        outer = heading[:, :, None] * heading[:, None, :]
        return (
            value - stiffness * stretch**2 / 2,
            slope - (stiffness * stretch)[:, None] * heading,
            hessian - stiffness[:, None, None] * (outer + stretch[:, None, None] * bend),
        )

    def settle(self, tasks: Array, pull: Array) -> Reached:
        """Move the anchors, and let the points follow from where they were."""
        self.pull[tasks] = pull
        climbs = maximise(self, self.points[tasks], tasks, iterations=40, gain=1e-5)
        self.points[tasks] = climbs.points
        distance = self.distance(climbs.points, tasks)
        loglik = self.fitted.likelihood.value(climbs.points, self.owners[tasks])
        return Reached(climbs, distance, np.sqrt(2 * np.maximum(self.height[tasks] - loglik, 0)))

    def jump_to_higher_peaks(self, tasks: Array) -> Array:
        """Look along bounded parameters for a better branch of the profile; say who found one."""
        jumped = np.zeros(len(tasks), dtype=bool)
        for j, stops in edge_starts(self.fitted.model):
            height = self.value(self.points[tasks], tasks)
            index, found = sweep(self, self.points[tasks], tasks, j, stops, every=False)
            order = np.argsort(found.values)
            order = order[found.values[order] > height[index[order]] + 1e-3]
            self.points[tasks[index[order]]], jumped[index[order]] = found.points[order], True
        return jumped


def _standard_moves(fitted: FitBatch, information: Array) -> Array:
    """Independent moves of one standard error, kept finite along flat directions."""
    unit = step_scales(fitted.likelihood, information)
    scaled = np.nan_to_num(information * unit[:, :, None] * unit[:, None, :], posinf=0, neginf=0)
    curvature, axes = np.linalg.eigh(scaled)
    return np.asarray(axes.mT * unit[:, None, :] / np.sqrt(np.maximum(curvature, 0.01))[:, :, None])


def _spread(quantity: Quantity, peaks: Array, centre: Array, moves: Array) -> Array:
    """The quantity's rough standard error, which is not zero on a fold as its slope is."""
    count, size = peaks.shape
    moved = peaks[:, None] + 0.02 * np.concatenate([moves, -moves], axis=1)
    change = quantity.work(moved.reshape(count * 2 * size, size)).reshape(count, 2, size)
    up, down = (change - centre[:, None, None]).transpose(1, 0, 2)
    slope = np.hypot.reduce((up - down) / 0.04, axis=1, initial=0.0)
    bend = np.hypot.reduce((up + down) / 0.0008, axis=1, initial=0.0)
    return np.asarray(np.where(slope > 1e-3 * bend, slope, bend))


@define
class Found:
    """Where the statistic meets its target: `distance` is inf if it never does, NaN if unknown."""

    distance: Array
    pull: Array
    peak: Array


def find_root(
    tether: PenalisedProfile,
    tasks: Array,
    pull: Array,
    target: Array,
    statistic: Callable[[Array, Reached], Array],
) -> Found:
    """Adjust each pull until `statistic`, which grows with it, reaches `target`."""
    count = len(tasks)
    found = Found(np.full(count, np.nan), pull.copy(), np.ones(count, dtype=bool))
    active, least = np.arange(count), pull / 1000
    low, high = np.zeros(count), np.full(count, np.inf)
    last = np.zeros((3, count))  # the pull, distance and root of the previous round
    last_miss = np.full(count, np.nan)
    for turn in range(40):
        if len(active) == 0:
            break
        reached = tether.settle(tasks[active], pull)
        miss = statistic(tasks[active], reached) - target[active]
        now = np.array([pull, reached.distance, reached.root])
        # At first the statistic is taken to move as the root does, from the peak.
        rise = miss - last_miss if turn else reached.root
        guess = now - miss * (now - last) / rise
        # A branch whose own peak is beyond the target has no root.
        miss[(pull < least[active]) & (miss > 0)] = np.nan
        low, high = np.where(miss < 0, pull, low), np.where(miss < 0, high, pull)
        met = (np.abs(miss) < 1e-3) & (turn > 0) | (np.abs(miss) < 1e-6)
        narrow = high - low < 1e-5 * low
        # The profile has levelled off, or the quantity has run out of range.
        stalled = (
            (np.abs(rise) < 1e-4) & (pull > 8 * tether.spread[tasks[active]]) & (pull > 2 * last[0])
        )
        endless = np.isinf(high) & ~met & (stalled | (turn == 39))
        # Where floating-point numbers end before the likelihood has fallen, no limit is known.
        endless |= np.abs(reached.climbs.points * tether.unitless).max(axis=1, initial=0) > 700
        # Nor is one where the search sticks far out, as at the pole of a ratio.
        far = reached.distance > 100 * tether.spread[tasks[active]]
        endless |= far & (narrow | (met & ~reached.climbs.peak))
        done = met | narrow | endless | np.isnan(miss)
        smooth = met & (np.abs(guess[1] - now[1]) < 0.01 * np.abs(now[1]))
        distance = np.where(endless, np.inf, np.where(smooth, guess[1], now[1]))
        found.distance[active[done]] = np.where(np.isnan(miss), np.nan, distance)[done]
        found.pull[active], found.peak[active] = pull, reached.climbs.peak
        inside = (guess[0] > low) & (guess[0] < high) & (turn % 4 != 3 or np.isinf(high))
        fallback = np.where(np.isinf(high), 3 * pull, (low + high) / 2)
        pull = np.where(inside, np.minimum(guess[0], 3 * pull), fallback)[~done]
        active, low, high = active[~done], low[~done], high[~done]
        last, last_miss = now[:, ~done], miss[~done]
    return found
