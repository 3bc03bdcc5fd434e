"""Array types, and a decorator that silences NumPy's floating-point warnings."""

import math
from collections.abc import Callable
from typing import Any, ParamSpec, TypeAlias, TypeVar

import numpy as np
from numpy.typing import NDArray

Array: TypeAlias = NDArray[Any]
# What a formula takes and gives: a float, an array, or a node of a traced expression.
Values: TypeAlias = Any

# Elements handled per NumPy call, so that temporaries stay in the processor's cache.
BLOCK = 15_000

P = ParamSpec("P")
T = TypeVar("T")


def quiet(function: Callable[P, T]) -> Callable[P, T]:
    """Run without floating-point warnings: callers check results for NaN and infinity."""
    return np.errstate(all="ignore")(function)


def every(flags: Array) -> bool:
    """`flags.all()`, in a quarter of the time on a short array."""
    return bool(np.count_nonzero(flags) == flags.size)


def read_only(array: Array, shape: tuple[int, ...]) -> Array:
    """`np.broadcast_to`, sooner for one number, or an array that needs no repeating."""
    if array.size == math.prod(shape):
        view = array.reshape(shape)
    elif array.size == 1:
        view = np.ndarray(shape, array.dtype, array.copy(), strides=(0,) * len(shape))
    else:
        return np.broadcast_to(array, shape)
    view.flags.writeable = False
    return view


def blocks(count: int, width: int, budget: int = BLOCK) -> list[slice]:
    """Split `count` rows of `width` elements into even slices of about `budget` elements."""
    if count * width <= budget:
        return [slice(0, count)] if count else []
    pieces = max(1, min(count, -(-count * width // budget)))
    size = max(1, -(-count // pieces))
    return [slice(start, min(start + size, count)) for start in range(0, count, size)]
