"""Gradients and Hessians by central differences, for functions that cannot be traced."""

import functools
from collections.abc import Callable
from typing import Any

import numpy as np

from stressfit.numerics.arrays import Array

# (points (m, p), rows (m,)) -> values (m,). `rows` says which problem each point belongs to.
Batched = Callable[[Array, Array], Array]
Derivatives = tuple[Array, Array, Array]


@functools.cache
def _stencil(size: int) -> tuple[Array, Array, Array]:
    first, second = np.triu_indices(size, 1)
    axes = np.eye(size)
    pairs = axes[first] + axes[second]
    return np.concatenate([np.zeros((1, size)), axes, -axes, pairs, -pairs]), first, second


def _evaluate_at_offsets(function: Batched, points: Array, rows: Array, offsets: Array) -> Array:
    count, nodes, size = offsets.shape
    moved = (points[:, None] + offsets).reshape(count * nodes, size)
    return function(moved, np.repeat(rows, nodes)).reshape(count, nodes)


def exact_steps(points: Array, moves: Array, share: float) -> Array:
    """A `share` of each move (m, p, p), rounded so that adding it to its point is exact.

    Where data lie far from 0 the floats are too coarse for that share, and it grows.
    """
    resolution = np.spacing(np.abs(points))[:, None, :] / np.abs(moves).max(
        axis=1, keepdims=True, initial=0
    )
    coarsest = np.where(np.isfinite(resolution), resolution, 0).max(
        axis=2, keepdims=True, initial=0
    )
    return np.asarray(
        (points[:, None] + np.clip(1e4 * coarsest, share, 0.3) * moves) - points[:, None]
    )


def differences(function: Batched, points: Array, rows: Array, steps: Array) -> Derivatives:
    """Value, gradient and Hessian per step, along each row of `steps` (m, p, p)."""
    size = points.shape[1]
    stencil, first, second = _stencil(size)
    values = _evaluate_at_offsets(function, points, rows, stencil @ steps)
    change = values[:, 1:] - values[:, :1]
    up, down, both_up, both_down = np.split(change, [size, 2 * size, 2 * size + len(first)], axis=1)
    hessians = up + down
    hessian = hessians[:, :, None] * np.eye(size)
    mixed = (both_up + both_down - hessians[:, first] - hessians[:, second]) / 2
    hessian[:, first, second] = hessian[:, second, first] = mixed
    return values[:, 0], (up - down) / 2, hessian


def gradient(function: Batched, points: Array, rows: Array, steps: Array) -> tuple[Array, Array]:
    """Value and gradient per step, along each row of `steps` (m, p, p)."""
    size = points.shape[1]
    values = _evaluate_at_offsets(function, points, rows, _stencil(size)[0][: 2 * size + 1] @ steps)
    return values[:, 0], (values[:, 1 : size + 1] - values[:, size + 1 :]) / 2


def derivatives(
    function: Batched, points: Array, rows: Array, count: float, unitless: Array
) -> Derivatives:
    """Value, gradient and Hessian of a sum of `count` terms, with steps found from its curvature.

    Coordinates that are not `unitless` may be on any scale. A narrow ridge, where differences along
    the coordinates cancel, is measured again along its own axes.
    """
    size = points.shape[1]
    largest = np.where(unitless, 1e-3, np.inf)
    lengths = np.where(unitless, 2e-4, 1e-5 * np.abs(points) + (points == 0) * 1e-5)
    value, gradients, hessians = (
        np.empty(len(rows)),
        np.empty_like(points),
        np.empty((*points.shape, size)),
    )
    todo = np.arange(len(rows))
    for attempt in range(12):
        steps = lengths[todo, :, None] * np.eye(size)
        value[todo], gradients[todo], hessians[todo] = differences(
            function, points[todo], rows[todo], steps
        )
        # Large enough to stand above rounding, small enough for the quadratic to hold.
        wanted = 5e-8 * count + 1e-9 * np.abs(value[todo, None])
        seen = (
            np.abs(np.diagonal(hessians[todo], axis1=1, axis2=2))
            + gradients[todo] ** 2 / count / 1e4
        )
        factor = np.clip(np.sqrt(wanted / np.nan_to_num(seen, nan=np.inf)), 1e-3, 1e3)
        factor = np.minimum(factor, largest / lengths[todo])
        again = ((factor < 0.2) | (factor > 6)).any(axis=1) & np.isfinite(value[todo])
        if attempt == 11 or not again.any():
            break
        todo = todo[again]
        lengths[todo] *= factor[again]
    inverse = np.eye(size) / lengths[:, :, None]
    if size > 1:
        _remeasure_ridges(function, points, rows, lengths, gradients, hessians, inverse)
    return value, (inverse @ gradients[:, :, None])[:, :, 0], inverse @ hessians @ inverse.mT


def _remeasure_ridges(
    function: Batched,
    points: Array,
    rows: Array,
    lengths: Array,
    gradients: Array,
    hessians: Array,
    inverse: Array,
) -> None:
    usable: Any = np.isfinite(hessians).all(axis=(1, 2))
    sizes, axes = np.linalg.eigh(np.where(usable[:, None, None], hessians, 0.0))
    stretch = np.sqrt(np.abs(sizes).max(axis=1, keepdims=True) / np.abs(sizes))
    ridge = np.flatnonzero(stretch.max(axis=1) > 15)
    if len(ridge) == 0:
        return
    stretch = np.minimum(stretch[ridge], 100)
    steps = stretch[:, :, None] * axes[ridge].mT * lengths[ridge, None, :]
    # Richardson's extrapolation removes the false curvature that a bending ridge would show.
    near, far = (differences(function, points[ridge], rows[ridge], k * steps) for k in (1, 2))
    new_gradients, new_hessians = (8 * near[1] - far[1]) / 6, (16 * near[2] - far[2]) / 12
    good = np.isfinite(new_hessians).all(axis=(1, 2))
    back = inverse[ridge] @ axes[ridge] / stretch[:, None, :]
    ridge = ridge[good]
    gradients[ridge], hessians[ridge], inverse[ridge] = (
        new_gradients[good],
        new_hessians[good],
        back[good],
    )
