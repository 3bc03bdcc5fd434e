"""Points on the profile likelihood of any quantity, by the quadratic penalty method.

The profile at ψ is the maximum of the log-likelihood ℓ(θ) subject to ψ(θ) = ψ. Instead of
reparameterising the model so that ψ is a coordinate, we choose a target t and maximise

    ℓ(θ) - w (ψ(θ) - t)² / 2

without constraint. The maximiser θ̃ falls short of the target, but it is the exact constrained
maximum for the value ψ(θ̃) that it does have, because the penalty is the same at every θ with that
value. So the penalty weight w stays fixed and moderate, and moving t traces the profile.

Here ψ is on its working scale (see `Quantity`). Many problems are solved at once: a *task* is one
data set and one direction from its estimate ψ̂, and a *distance* is ±(ψ - ψ̂), positive in that
direction. Targets are distances too.
"""

import numpy as np
from attrs import frozen

from stressfit.errors import ComputationError
from stressfit.estimation import smoothness
from stressfit.estimation.likelihood_region import extreme_points
from stressfit.estimation.quasi_newton import maximise_across_kinks
from stressfit.estimation.search import edge_starts, sweep
from stressfit.inference.batch import FitBatch
from stressfit.model.quantities import Quantity
from stressfit.numerics.arrays import Array
from stressfit.numerics.differences import Derivatives, differences, exact_steps
from stressfit.numerics.linalg import inverses, principal_curvatures
from stressfit.numerics.newton import Optima, maximise, step_scales

# The penalty weight over the profile's curvature at the estimate. A quadratic profile then gets
# 4/5 of the way to its target; a larger weight would make the Hessian ill-conditioned.
_RELATIVE_WEIGHT = 4.0
# Each maximisation starts from the previous one's end, so it needs few Newton steps.
_MOST_NEWTON_STEPS = 40
# The predicted gain in log-likelihood that ends a maximisation; far below what moves a limit.
_GAIN_TOLERANCE = 1e-5
# The same across kinks, where the prediction is too low.
_KINKED_GAIN_TOLERANCE = 1e-7
# Another local maximum must be this much higher, so that one found twice does not count.
_LEAST_BRANCH_GAIN = 1e-3
# The difference step for the quantity's gradient and Hessian, in standard errors.
_DERIVATIVE_STEP = 2e-3
# The difference step for the quantity's rough standard error, in standard errors.
_STDERR_STEP = 0.02
# A first-order change below this share of the second-order one means a stationary quantity.
_STATIONARY_SHARE = 1e-3
# The floor on the scaled information's eigenvalues, which keeps steps finite in flat directions.
_LEAST_CURVATURE = 0.01


class OverBudget(ComputationError):
    """A profile needs more Newton steps than `Request.budget` allows."""


@frozen(eq=False)
class ConstrainedMaxima:
    """One point θ̃ of the profile for each of some tasks."""

    # θ̃, with the information of the penalised log-likelihood there.
    optima: Optima
    # How far ψ(θ̃) is from the estimate.
    distance: Array
    # The signed root r = √(2 (ℓ(θ̂) - ℓ(θ̃))), signed like the distance and so not negative.
    root: Array


class PenalisedProfile:
    """The penalised log-likelihood of each task, as an objective for `maximise`.

    Task i belongs to data set `owners[i]`, and goes down or up as `directions[i]` is -1 or 1. It
    keeps its latest `target` and maximiser (`points`), from which its next maximisation starts.

    Where a task's likelihood is `kinked` it has no information, which is NaN, and so no r*.
    """

    def __init__(
        self,
        fitted: FitBatch,
        quantity: Quantity,
        owners: Array,
        directions: Array,
        budget: float = np.inf,
    ) -> None:
        self.fitted, self.quantity = fitted, quantity
        self.owners, self.directions = owners, directions
        self.count, self.unitless = fitted.likelihood.count, fitted.likelihood.unitless
        self._steps_left = budget

        mle = fitted.estimates.points
        max_loglik, _, hessian = fitted.likelihood.derivatives(mle, np.arange(len(mle)))
        axes = _principal_axes(fitted, -hessian)
        kinked, widths = _kinks(fitted)
        axes[kinked], hessian[kinked] = widths[kinked, :, None] * np.eye(mle.shape[1]), np.nan
        self.kinked, self._widths = kinked[owners], widths[owners]
        self.max_loglik, self.information = max_loglik[owners], -hessian[owners]
        estimate = quantity.work(mle)
        self.estimate = estimate[owners]
        self.stderr = _rough_stderr(quantity, mle, estimate, axes)[owners]
        self._weight = _RELATIVE_WEIGHT / self.stderr**2
        self._difference_steps = exact_steps(mle, axes, _DERIVATIVE_STEP)[owners]
        # A step rounds to 0 where a standard error is below the spacing of floats.
        self._inverse_steps = inverses(self._difference_steps)

        self.points, self.target = mle[owners], np.zeros(len(owners))

    def start_inside(self, tasks: Array, roots: Array) -> None:
        """Measure these tasks from a point whose signed root is at most `roots`, not from θ̂.

        This is for a ψ̂ that is infinite, as a log quantile is when a shape tends to 0, or has no
        finite standard error. The point is the one, of those on the parameters' own
        profiles, where ψ is furthest in the task's direction. If none is further than ψ̂, the task
        stays as it is.
        """
        likelihood, owners = self.fitted.likelihood, self.owners[tasks]
        candidates = extreme_points(likelihood, self.points[tasks], owners, roots**2 / 2)
        values = self.quantity.work(np.concatenate(candidates)).reshape(len(tasks), -1)
        onwards = np.where(np.isfinite(values), values * self.directions[tasks, None], -np.inf)
        further = onwards.max(axis=1) > self.estimate[tasks] * self.directions[tasks]
        if not further.any():
            return
        chosen = (np.flatnonzero(further), onwards.argmax(axis=1)[further])
        tasks, points, estimate = tasks[further], candidates[chosen], values[chosen]
        axes = _principal_axes(self.fitted, -likelihood.derivatives(points, owners[further])[2])
        self.points[tasks], self.estimate[tasks] = points, estimate
        self.stderr[tasks] = _rough_stderr(self.quantity, points, estimate, axes)
        self._weight = _RELATIVE_WEIGHT / self.stderr**2
        self._difference_steps[tasks] = exact_steps(points, axes, _DERIVATIVE_STEP)
        self._inverse_steps = inverses(self._difference_steps)

    def first_target(self, root: Array) -> Array:
        """The target that would give this signed root if the profile were quadratic."""
        return np.asarray(root * self.stderr * (1 + 1 / _RELATIVE_WEIGHT))

    def distance(self, points: Array, tasks: Array) -> Array:
        """How far the quantity is from its estimate, in the task's direction."""
        return np.asarray(
            (self.quantity.work(points) - self.estimate[tasks]) * self.directions[tasks]
        )

    def distance_derivatives(self, points: Array, tasks: Array) -> Derivatives:
        """`distance` with its gradient and Hessian, by central differences unless it is linear."""
        if self.quantity.weights is not None:
            slope = self.directions[tasks, None] * self.quantity.weights
            return self.distance(points, tasks), slope, np.zeros((*slope.shape, slope.shape[1]))
        steps, inverse = self._difference_steps[tasks], self._inverse_steps[tasks]
        value, gradient, hessian = differences(self.distance, points, tasks, steps)
        return value, (inverse @ gradient[:, :, None])[:, :, 0], inverse @ hessian @ inverse.mT

    def value(self, points: Array, rows: Array) -> Array:
        """The penalised log-likelihood of the tasks `rows`."""
        residual = self.distance(points, rows) - self.target[rows]
        loglik = self.fitted.likelihood.value(points, self.owners[rows])
        penalised = loglik - self._weight[rows] * residual**2 / 2
        return np.where(np.isnan(penalised), -np.inf, penalised)

    def derivatives(self, points: Array, rows: Array) -> Derivatives:
        """The penalised log-likelihood with its gradient and Hessian."""
        self._steps_left -= 1
        if self._steps_left < 0:
            raise OverBudget(f"The profile of {self.quantity.name} takes too many steps.")
        loglik, score, hessian = self.fitted.likelihood.derivatives(points, self.owners[rows])
        distance, distance_gradient, distance_hessian = self.distance_derivatives(points, rows)
        residual, weight = distance - self.target[rows], self._weight[rows]
        outer = distance_gradient[:, :, None] * distance_gradient[:, None, :]
        return (
            loglik - weight * residual**2 / 2,
            score - (weight * residual)[:, None] * distance_gradient,
            hessian - weight[:, None, None] * (outer + residual[:, None, None] * distance_hessian),
        )

    def maximise_at(self, tasks: Array, target: Array) -> ConstrainedMaxima:
        """Give the tasks new targets, and maximise from their latest points."""
        self.target[tasks] = target
        optima = self._maximise(tasks)
        self.points[tasks] = optima.points
        distance = self.distance(optima.points, tasks)
        loglik = self.fitted.likelihood.value(optima.points, self.owners[tasks])
        root = np.sqrt(2 * np.maximum(self.max_loglik[tasks] - loglik, 0))
        return ConstrainedMaxima(optima, distance, root)

    def multipliers(self, tasks: Array, maxima: ConstrainedMaxima) -> Array:
        """Lagrange's multipliers at these maxima: how fast the profile falls with the distance."""
        return np.asarray(self._weight[tasks] * (self.target[tasks] - maxima.distance))

    def _maximise(self, tasks: Array) -> Optima:
        """By Newton's method, or by a quasi-Newton method for the tasks with kinks."""
        starts, kinked = self.points[tasks], self.kinked[tasks]
        if not kinked.any():
            return maximise(self, starts, tasks, None, _MOST_NEWTON_STEPS, _GAIN_TOLERANCE)
        if kinked.all():
            widths = self._widths[tasks]
            return maximise_across_kinks(self, starts, tasks, widths, _KINKED_GAIN_TOLERANCE)
        optima = Optima(starts, self.target[tasks], self.information[tasks], kinked.copy())
        for part in (kinked, ~kinked):
            optima.put(part, self._maximise(tasks[part]))
        return optima

    def move_to_higher_branch(self, tasks: Array) -> Array:
        """Move each task to a higher local maximum, if restarts find one; say which moved.

        A *branch* is the path of one local maximum as the target moves, and the profile is the
        highest branch. The restarts are spread over the range of each bounded parameter.
        """
        moved = np.zeros(len(tasks), dtype=bool)
        for coordinate, grid in edge_starts(self.fitted.model):
            current = self.value(self.points[tasks], tasks)
            origin, rivals = sweep(self, self.points[tasks], tasks, coordinate, grid, every=False)
            # In rising order, so that a task's highest rival is the last to be assigned.
            order = np.argsort(rivals.values)
            higher = order[rivals.values[order] > current[origin[order]] + _LEAST_BRANCH_GAIN]
            self.points[tasks[origin[higher]]] = rivals.points[higher]
            moved[origin[higher]] = True
        return moved


def _kinks(fitted: FitBatch) -> tuple[Array, Array]:
    """Which maxima are at kinks, and the likelihood's widths (data sets, p) at those."""
    estimates = fitted.estimates
    # They are the maxima that have no covariance, though their estimator gives one.
    kinked = estimates.usable & np.isnan(estimates.cov).any(axis=(1, 2))
    kinked &= getattr(fitted.estimator, "gives_covariance", False)
    widths, rows = np.full(estimates.points.shape, np.nan), np.flatnonzero(kinked)
    if len(rows):
        widths[rows] = smoothness.widths(fitted.likelihood, estimates.points[rows], rows)
    return kinked & np.isfinite(widths).all(axis=1), widths


def _principal_axes(fitted: FitBatch, information: Array) -> Array:
    """Uncorrelated steps of one standard error, as the rows of (data sets, p, p)."""
    scale = step_scales(fitted.likelihood, information)
    curvature, vectors = principal_curvatures(information, scale)
    curvature = np.maximum(curvature, _LEAST_CURVATURE)
    return np.asarray(vectors.mT * scale[:, None, :] / np.sqrt(curvature)[:, :, None])


def _rough_stderr(quantity: Quantity, mle: Array, estimate: Array, axes: Array) -> Array:
    """The quantity's standard error by the delta method, which sets the scale of the penalty.

    Where the gradient vanishes, as it does for a parameter on its boundary, the second-order term
    of the expansion is used instead.
    """
    count, size = mle.shape
    moved = mle[:, None] + _STDERR_STEP * np.concatenate([axes, -axes], axis=1)
    values = quantity.work(moved.reshape(count * 2 * size, size)).reshape(count, 2, size)
    up, down = (values - estimate[:, None, None]).transpose(1, 0, 2)
    first_order = np.hypot.reduce((up - down) / (2 * _STDERR_STEP), axis=1, initial=0.0)
    second_order = np.hypot.reduce((up + down) / (2 * _STDERR_STEP**2), axis=1, initial=0.0)
    has_gradient = first_order > _STATIONARY_SHARE * second_order
    return np.asarray(np.where(has_gradient, first_order, second_order))
