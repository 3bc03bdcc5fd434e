"""A user's own function of the parameters, evaluated at many points."""

from collections.abc import Callable
from typing import Any

import numpy as np

from stressfit.errors import InputError, suggest
from stressfit.numerics.arrays import Array


def call_at_points(function: Callable[..., Any], params: dict[str, Array], count: int) -> Array:
    """Call a user's function on arrays if it treats them elementwise, and else point by point."""

    def at(row: int) -> float:
        try:
            value = function({name: float(values[row]) for name, values in params.items()})
            # Python's power of a negative number is complex, where NumPy's is NaN.
            return np.nan if isinstance(value, complex) else float(value)
        except KeyError as error:
            hint = suggest(str(error.args[0]), params)
            raise InputError(f"The quantity uses {error}, which is no parameter. {hint}") from error
        except (ArithmeticError, ValueError):
            return np.nan
        except TypeError as error:
            raise InputError(
                f"A quantity must take the dict of parameters and return one number: {error}"
            ) from error

    if count > 2:
        try:
            values = np.asarray(function({k: v.copy() for k, v in params.items()}), dtype=float)
        except Exception:
            values = np.empty(0)
        ends = [at(0), at(count - 1)]
        if values.shape == (count,) and np.allclose(
            values[[0, -1]], ends, 1e-12, 0, equal_nan=True
        ):
            return values
    return np.array([at(row) for row in range(count)])
