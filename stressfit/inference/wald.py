"""Standard errors by the delta method, and the intervals that rest on them."""

import numpy as np

from stressfit.estimation.estimator import Estimates
from stressfit.inference.batch import FitBatch, Limits, Request
from stressfit.inference.mixtures import note_infinite_nearby
from stressfit.model.quantities import Quantity
from stressfit.numerics.arrays import Array
from stressfit.numerics.differences import exact_steps, gradient
from stressfit.numerics.linalg import diagonal, square_root

# The difference step, in standard errors: near the cube root of the machine precision, which
# balances rounding against truncation in a central difference.
STEP = 2e-5


def delta_method(quantity: Quantity, estimates: Estimates) -> tuple[Array, Array]:
    """The quantity and its standard error on the working scale; the error is NaN without `cov`."""
    points = estimates.points
    value, error = np.full((2, len(points)), np.nan)
    has_cov = np.isfinite(estimates.cov).all(axis=(1, 2))
    value_only = ~has_cov & np.isfinite(points).all(axis=1)
    if value_only.any():
        value[value_only] = quantity.work(points[value_only])
    if has_cov.any():
        value[has_cov], error[has_cov] = _propagate(
            quantity, points[has_cov], estimates.cov[has_cov]
        )
        # A quantity that moves only with parameters on a boundary has no standard error.
        error[(error == 0) & estimates.edge.any(axis=1)] = np.nan
    return value, error


def _propagate(quantity: Quantity, points: Array, cov: Array) -> tuple[Array, Array]:
    """The quantity and √(gᵀ cov g), with its gradient g from steps along a Cholesky factor."""
    if quantity.weights is not None:
        used = np.flatnonzero(quantity.weights)
        weights, among = quantity.weights[used], cov[:, used][:, :, used]
        return quantity.work(points), np.hypot.reduce(
            square_root(among) @ weights, axis=1, initial=0.0
        )
    cholesky = square_root(cov)
    steps = exact_steps(points, cholesky, STEP)
    value, per_step = gradient(
        lambda moved, _: quantity.work(moved), points, np.arange(len(points)), steps
    )
    # A parameter taken as known has a row of zeros; a 1 on its diagonal makes the steps invertible.
    steps += np.eye(points.shape[1]) * (diagonal(steps) == 0)[:, None]
    per_coordinate = np.linalg.solve(steps, per_step[:, :, None])
    return value, np.hypot.reduce((cholesky @ per_coordinate)[:, :, 0], axis=1, initial=0.0)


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
    limits = clip_to_range("wald", quantity, quantity.natural(value)[:, None] + margins)
    return note_infinite_nearby(_note_boundary(fitted, limits), fitted, quantity, request)


def transformed(fitted: FitBatch, quantity: Quantity, request: Request) -> Limits:
    """Wald's interval on the log or logit scale."""
    value, error = delta_method(quantity, fitted.estimates)
    domain = quantity.domain
    if domain.folded:
        # With a closed end the working scale is the quantity's own, so the link is applied here.
        value = domain.link(value)
        error = error / domain.unlink_slope(value)
    ends = domain.unlink(value[:, None] + error[:, None] * request.scores)
    limits = _note_boundary(fitted, Limits.by("transformed", ends))
    return note_infinite_nearby(limits, fitted, quantity, request)


def _note_boundary(fitted: FitBatch, limits: Limits) -> Limits:
    """The limits, with a note for each fit that has a parameter on its boundary."""
    limits.note(
        "Wald and transformed intervals take the parameter on the boundary as known.",
        fitted.estimates.edge.any(axis=1, keepdims=True),
    )
    return limits
