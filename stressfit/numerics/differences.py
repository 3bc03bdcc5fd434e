"""Gradients and Hessians by central differences, for functions that cannot be traced."""

import functools
from collections.abc import Callable
from typing import Any

import numpy as np

from stressfit.numerics.arrays import Array
from stressfit.numerics.effort import spend

# (points (m, p), rows (m,)) -> values (m,). `rows` says which problem each point belongs to.
Batched = Callable[[Array, Array], Array]
Derivatives = tuple[Array, Array, Array]

# An exact step spans this many floats, so that rounding it changes it by only about 1e-4 ...
_LEAST_FLOATS_PER_STEP = 1e4
# ... but is at most this share of its move, so that the difference stays local.
_LARGEST_SHARE = 0.3

# The first step along a unitless coordinate: near the fourth root of the machine precision, which
# balances rounding against truncation in a second difference. Truncation sets the largest step.
_UNITLESS_STEP = 2e-4
_LARGEST_UNITLESS_STEP = 1e-3
# The first step along any other coordinate, whose scale is unknown, relative to its value.
_RELATIVE_STEP = 1e-5
# The second difference to aim for, per term and relative to the value: well above rounding, and
# small enough for the function to be quadratic over the step.
_TARGET_PER_TERM = 5e-8
_TARGET_PER_VALUE = 1e-9
# Where the function is linear, its squared first difference over this limits the step instead.
_GRADIENT_DISCOUNT = 1e4
# Accuracy depends little on the step, so one that is off by a factor in this range is kept.
_TOLERATED_FACTORS = (0.2, 6)
# A difference that is 0 or undefined does not show the right step, so each correction is limited.
_FACTOR_LIMITS = (1e-3, 1e3)
# Enough of those corrections to cover 33 orders of magnitude.
_ATTEMPTS = 12

# A function this many times wider along one axis than another is a ridge: the small curvature is
# lost when differences along the coordinates cancel.
_RIDGE_ASPECT = 15
# Steps along a ridge are at most this many times longer, since the ridge may curve.
_LARGEST_STRETCH = 100
# The NumPy calls of one set of differences, besides the function's; see `effort`.
_CALLS_PER_STENCIL = 150


@functools.cache
def _stencil(size: int) -> tuple[Array, Array, Array]:
    """The offsets 0, ±e_i and ±(e_i + e_j), and the indices i < j of the pairs."""
    first, second = np.triu_indices(size, 1)
    axes = np.eye(size)
    pairs = axes[first] + axes[second]
    return np.concatenate([np.zeros((1, size)), axes, -axes, pairs, -pairs]), first, second


def _evaluate_at_offsets(function: Batched, points: Array, rows: Array, offsets: Array) -> Array:
    count, nodes, size = offsets.shape
    spend(_CALLS_PER_STENCIL)
    moved = (points[:, None] + offsets).reshape(count * nodes, size)
    return function(moved, np.repeat(rows, nodes)).reshape(count, nodes)


def exact_steps(points: Array, moves: Array, share: float) -> Array:
    """A `share` of each move (m, p, p), rounded so that adding it to its point is exact.

    Where data lie far from 0 the floats are too coarse for that share, and it grows.
    """
    longest = np.abs(moves).max(axis=1, keepdims=True, initial=0)
    resolution = np.spacing(np.abs(points))[:, None, :] / longest
    coarsest = np.where(np.isfinite(resolution), resolution, 0).max(
        axis=2, keepdims=True, initial=0
    )
    shares = np.clip(_LEAST_FLOATS_PER_STEP * coarsest, share, _LARGEST_SHARE)
    return np.asarray((points[:, None] + shares * moves) - points[:, None])


def differences(function: Batched, points: Array, rows: Array, steps: Array) -> Derivatives:
    """Value, gradient and Hessian per step, along each row of `steps` (m, p, p)."""
    size = points.shape[1]
    stencil, first, second = _stencil(size)
    values = _evaluate_at_offsets(function, points, rows, stencil @ steps)
    change = values[:, 1:] - values[:, :1]
    up, down, both_up, both_down = np.split(change, [size, 2 * size, 2 * size + len(first)], axis=1)
    curvature = up + down
    hessian = curvature[:, :, None] * np.eye(size)
    mixed = (both_up + both_down - curvature[:, first] - curvature[:, second]) / 2
    hessian[:, first, second] = hessian[:, second, first] = mixed
    return values[:, 0], (up - down) / 2, hessian


def gradient(function: Batched, points: Array, rows: Array, steps: Array) -> tuple[Array, Array]:
    """Value and gradient per step, along each row of `steps` (m, p, p)."""
    size = points.shape[1]
    values = _evaluate_at_offsets(function, points, rows, _stencil(size)[0][: 2 * size + 1] @ steps)
    return values[:, 0], (values[:, 1 : size + 1] - values[:, size + 1 :]) / 2


def derivatives(
    function: Batched,
    points: Array,
    rows: Array,
    count: float,
    unitless: Array,
    ridges: bool = True,
) -> Derivatives:
    """Value, gradient and Hessian of a sum of `count` terms, with steps found from its curvature.

    Coordinates that are not `unitless` may be on any scale. A narrow ridge, where differences along
    the coordinates cancel, is measured again along its own axes if `ridges` is true.
    """
    size = points.shape[1]
    lengths, (values, gradients, hessians) = _adaptive_differences(
        function, points, rows, count, unitless
    )
    # Turns derivatives per step into derivatives per unit of each coordinate.
    inverse = np.eye(size) / lengths[:, :, None]
    if size > 1 and ridges:
        _remeasure_ridges(function, points, rows, lengths, gradients, hessians, inverse)
    return values, (inverse @ gradients[:, :, None])[:, :, 0], inverse @ hessians @ inverse.mT


def _adaptive_differences(
    function: Batched, points: Array, rows: Array, count: float, unitless: Array
) -> tuple[Array, Derivatives]:
    """Step lengths (m, p) that suit the function, and its `differences` with those steps."""
    size = points.shape[1]
    largest = np.where(unitless, _LARGEST_UNITLESS_STEP, np.full(points.shape, np.inf))
    too_short, too_long = np.zeros(points.shape), np.full(points.shape, np.inf)
    lengths = np.where(unitless, _UNITLESS_STEP, _RELATIVE_STEP * (np.abs(points) + (points == 0)))
    values, gradients = np.empty(len(rows)), np.empty_like(points)
    hessians = np.empty((*points.shape, size))
    todo = np.arange(len(rows))
    low, high = _TOLERATED_FACTORS
    for attempt in range(1, _ATTEMPTS + 1):
        found = differences(
            function, points[todo], rows[todo], lengths[todo, :, None] * np.eye(size)
        )
        values[todo], gradients[todo], hessians[todo] = found
        tried = lengths[todo]
        factors = np.minimum(_step_factors(*found, count), largest[todo] / tried)
        # A step that leaves the function's domain says nothing of how steep it is.
        steep = (factors < low) & np.isfinite(found[1])
        again = ((factors < low) | (factors > high)).any(axis=1) & np.isfinite(values[todo])
        if attempt == _ATTEMPTS or not again.any():
            break
        todo, tried, factors, steep = todo[again], tried[again], factors[again], steep[again]
        short = too_short[todo] = np.where(factors > high, tried, too_short[todo])
        long = too_long[todo] = np.where(steep, tried, too_long[todo])
        # A function that is level here and steep further off, as a mixture is in the location of a
        # distant component, suits no step. Only the short one is local.
        wanted = tried * factors
        unsuited = (short > 0) & (long < np.inf) & ((wanted < high * short) | (wanted > low * long))
        unsuited &= (factors < low) | (factors > high)
        largest[todo] = np.where(unsuited, short, largest[todo])
        lengths[todo] = np.where(unsuited, short, wanted)
    return lengths, (values, gradients, hessians)


def _step_factors(values: Array, gradients: Array, hessians: Array, count: float) -> Array:
    """What to multiply each step by for its second difference to have the target size."""
    target = _TARGET_PER_TERM * count + _TARGET_PER_VALUE * np.abs(values[:, None])
    seen = np.abs(np.diagonal(hessians, axis1=1, axis2=2))
    seen = seen + gradients**2 / count / _GRADIENT_DISCOUNT
    return np.asarray(np.clip(np.sqrt(target / np.nan_to_num(seen, nan=np.inf)), *_FACTOR_LIMITS))


def _remeasure_ridges(
    function: Batched,
    points: Array,
    rows: Array,
    lengths: Array,
    gradients: Array,
    hessians: Array,
    inverse: Array,
) -> None:
    """On a ridge, measure again along the eigenvectors, overwriting the last three arguments."""
    usable: Any = np.isfinite(hessians).all(axis=(1, 2))
    curvature, axes = np.linalg.eigh(np.where(usable[:, None, None], hessians, 0.0))
    stretch = np.sqrt(np.abs(curvature).max(axis=1, keepdims=True) / np.abs(curvature))
    ridge = np.flatnonzero(stretch.max(axis=1) > _RIDGE_ASPECT)
    if len(ridge) == 0:
        return
    stretch = np.minimum(stretch[ridge], _LARGEST_STRETCH)
    steps = stretch[:, :, None] * axes[ridge].mT * lengths[ridge, None, :]
    # Richardson extrapolation removes the false curvature of a straight step on a curved ridge.
    near, far = (differences(function, points[ridge], rows[ridge], k * steps) for k in (1, 2))
    new_gradients, new_hessians = (8 * near[1] - far[1]) / 6, (16 * near[2] - far[2]) / 12
    # The short steps' slopes are right to within a second difference. Long steps that disagree
    # have left the neighbourhood, as when they carry a mixture's distant component onto the data.
    change = np.abs(new_gradients / stretch - np.vecdot(axes[ridge].mT, gradients[ridge, None]))
    local = change.max(axis=1) <= np.abs(curvature[ridge]).max(axis=1)
    good = local & np.isfinite(new_hessians).all(axis=(1, 2))
    new_inverse = inverse[ridge] @ axes[ridge] / stretch[:, None, :]
    ridge = ridge[good]
    gradients[ridge], hessians[ridge] = new_gradients[good], new_hessians[good]
    inverse[ridge] = new_inverse[good]
