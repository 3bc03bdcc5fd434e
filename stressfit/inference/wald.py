"""Standard errors by the delta method, and the intervals that rest on them."""

import numpy as np

from stressfit.estimation.estimator import Estimates
from stressfit.inference.batch import FitBatch, Limits, Request
from stressfit.model.quantities import Quantity
from stressfit.numerics.arrays import Array
from stressfit.numerics.differences import exact_steps, gradient
from stressfit.numerics.linalg import diagonal, square_root

# The difference step, in standard errors.
STEP = 2e-5


def delta_method(quantity: Quantity, estimates: Estimates) -> tuple[Array, Array]:
    """The quantity and its standard error on the working scale; the error is NaN without `cov`."""
    points = estimates.points
    value, error = np.full((2, len(points)), np.nan)
    known = np.isfinite(estimates.cov).all(axis=(1, 2))
    rest = ~known & np.isfinite(points).all(axis=1)
    if rest.any():
        value[rest] = quantity.work(points[rest])
    if known.any():
        root = square_root(estimates.cov[known])
        steps = exact_steps(points[known], root, STEP)
        value[known], per_step = gradient(
            lambda moved, _: quantity.work(moved), points[known], np.flatnonzero(known), steps
        )
        # The steps are triangular, with a row of zeros for each parameter that is known.
        steps += np.eye(points.shape[1]) * (diagonal(steps) == 0)[:, None]
        per_coordinate = np.linalg.solve(steps, per_step[:, :, None])
        error[known] = np.hypot.reduce((root @ per_coordinate)[:, :, 0], axis=1, initial=0.0)
        # A quantity that moves only with parameters on a boundary has no standard error.
        error[(error == 0) & estimates.edge.any(axis=1)] = np.nan
    return value, error


def natural_error(quantity: Quantity, value: Array, error: Array) -> Array:
    """A standard error on the working scale, carried over to the quantity's own."""
    return np.asarray(error * quantity.scale.unlink_slope(value))


def clip_to_range(method: str, quantity: Quantity, values: Array) -> Limits:
    """Limits that are cut off, with a note, where they leave the quantity's range."""
    domain = quantity.domain
    limits = Limits.by(method, np.clip(values, domain.lower, domain.upper))
    limits.note(
        f"The {method} interval for {quantity.name} leaves the range {domain} and was cut off at "
        "its edge; prefer the default interval.",
        (values < domain.lower) | (values > domain.upper),
    )
    return limits


def wald(fitted: FitBatch, quantity: Quantity, request: Request) -> Limits:
    """The estimate plus or minus standard errors."""
    value, error = delta_method(quantity, fitted.estimates)
    margins = natural_error(quantity, value, error)[:, None] * request.scores
    return _note_boundary(
        fitted, clip_to_range("wald", quantity, quantity.natural(value)[:, None] + margins)
    )


def transformed(fitted: FitBatch, quantity: Quantity, request: Request) -> Limits:
    """Wald's interval on the log or logit scale."""
    value, error = delta_method(quantity, fitted.estimates)
    domain = quantity.domain
    if domain.folded:
        value = domain.link(value)
        error = error / domain.unlink_slope(value)
    ends = domain.unlink(value[:, None] + error[:, None] * request.scores)
    return _note_boundary(fitted, Limits.by("transformed", ends))


def _note_boundary(fitted: FitBatch, limits: Limits) -> Limits:
    limits.note(
        "Wald and transformed intervals take the parameter on the boundary as known.",
        fitted.estimates.edge.any(axis=1, keepdims=True),
    )
    return limits
