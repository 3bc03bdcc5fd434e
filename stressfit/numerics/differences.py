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


def _sample(function: Batched, points: Array, rows: Array, offsets: Array) -> Array:
    count, stops, size = offsets.shape
    moved = (points[:, None] + offsets).reshape(count * stops, size)
    return function(moved, np.repeat(rows, stops)).reshape(count, stops)


def exact_steps(points: Array, moves: Array, share: float) -> Array:
    """A `share` of each move (m, p, p), rounded so that adding it to its point is exact.

    Where data lie far from 0 the floats are too coarse for that share, and it grows.
    """
    grain = np.spacing(np.abs(points))[:, None, :] / np.abs(moves).max(
        axis=1, keepdims=True, initial=0
    )
    coarsest = np.where(np.isfinite(grain), grain, 0).max(axis=2, keepdims=True, initial=0)
    return np.asarray(
        (points[:, None] + np.clip(1e4 * coarsest, share, 0.3) * moves) - points[:, None]
    )


def differences(function: Batched, points: Array, rows: Array, steps: Array) -> Derivatives:
    """Value, gradient and Hessian per step, along each row of `steps` (m, p, p)."""
    size = points.shape[1]
    stencil, first, second = _stencil(size)
    values = _sample(function, points, rows, stencil @ steps)
    rise = values[:, 1:] - values[:, :1]
    up, down, both_up, both_down = np.split(rise, [size, 2 * size, 2 * size + len(first)], axis=1)
    bend = up + down
    hessian = bend[:, :, None] * np.eye(size)
    mixed = (both_up + both_down - bend[:, first] - bend[:, second]) / 2
    hessian[:, first, second] = hessian[:, second, first] = mixed
    return values[:, 0], (up - down) / 2, hessian


def gradient(function: Batched, points: Array, rows: Array, steps: Array) -> tuple[Array, Array]:
    """Value and gradient per step, along each row of `steps` (m, p, p)."""
    size = points.shape[1]
    values = _sample(function, points, rows, _stencil(size)[0][: 2 * size + 1] @ steps)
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
    value, slope, bend = np.empty(len(rows)), np.empty_like(points), np.empty((*points.shape, size))
    todo = np.arange(len(rows))
    for attempt in range(12):
        steps = lengths[todo, :, None] * np.eye(size)
        value[todo], slope[todo], bend[todo] = differences(
            function, points[todo], rows[todo], steps
        )
        # Large enough to stand above rounding, small enough for the quadratic to hold.
        wanted = 5e-8 * count + 1e-9 * np.abs(value[todo, None])
        seen = np.abs(np.diagonal(bend[todo], axis1=1, axis2=2)) + slope[todo] ** 2 / count / 1e4
        factor = np.clip(np.sqrt(wanted / np.nan_to_num(seen, nan=np.inf)), 1e-3, 1e3)
        factor = np.minimum(factor, largest / lengths[todo])
        again = ((factor < 0.2) | (factor > 6)).any(axis=1) & np.isfinite(value[todo])
        if attempt == 11 or not again.any():
            break
        todo = todo[again]
        lengths[todo] *= factor[again]
    inverse = np.eye(size) / lengths[:, :, None]
    if size > 1:
        _remeasure_ridges(function, points, rows, lengths, slope, bend, inverse)
    return value, (inverse @ slope[:, :, None])[:, :, 0], inverse @ bend @ inverse.mT


def _remeasure_ridges(
    function: Batched,
    points: Array,
    rows: Array,
    lengths: Array,
    slope: Array,
    bend: Array,
    inverse: Array,
) -> None:
    usable: Any = np.isfinite(bend).all(axis=(1, 2))
    sizes, axes = np.linalg.eigh(np.where(usable[:, None, None], bend, 0.0))
    stretch = np.sqrt(np.abs(sizes).max(axis=1, keepdims=True) / np.abs(sizes))
    ridge = np.flatnonzero(stretch.max(axis=1) > 15)
    if len(ridge) == 0:
        return
    stretch = np.minimum(stretch[ridge], 100)
    steps = stretch[:, :, None] * axes[ridge].mT * lengths[ridge, None, :]
    # Richardson's extrapolation removes the false curvature that a bending ridge would show.
    near, far = (differences(function, points[ridge], rows[ridge], k * steps) for k in (1, 2))
    new_slope, new_bend = (8 * near[1] - far[1]) / 6, (16 * near[2] - far[2]) / 12
    good = np.isfinite(new_bend).all(axis=(1, 2))
    back = inverse[ridge] @ axes[ridge] / stretch[:, None, :]
    ridge = ridge[good]
    slope[ridge], bend[ridge], inverse[ridge] = new_slope[good], new_bend[good], back[good]
