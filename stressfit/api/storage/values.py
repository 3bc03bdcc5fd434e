"""Numbers, and the arguments of schemes and estimators, to and from strict JSON."""

import math
from collections.abc import Mapping
from typing import Any, NoReturn

import numpy as np
from attrs import frozen

from stressfit.data.columns import as_column, is_number
from stressfit.errors import InputError, warn
from stressfit.numerics.arrays import Array


@frozen
class Unsaved:
    """Stands for a function or other object that a file cannot hold."""

    name: str

    def __call__(self, *args: Any, **keywords: Any) -> NoReturn:
        raise InputError(
            f"This needs {self.name}, which was Python code and so was not saved with the fit. "
            "Fit again with it."
        )


def write_numbers(given: Any) -> Any:
    """A number or nested lists of them, with "inf", "-inf" and "nan" as text. None stays None."""
    if given is None:
        return None
    array = np.asarray(given, dtype=float)
    odd = ~np.isfinite(array)
    if not odd.any():
        return array.tolist()
    cells = array.astype(object)
    cells[odd] = [str(number) for number in array[odd].tolist()]
    return cells.tolist()


def read_numbers(stored: Any) -> Array:
    """The inverse of `write_numbers`."""
    return np.array(stored, dtype=object).astype(float)


def write_value(value: Any, what: str) -> Any:
    """JSON for an argument. Whatever JSON has no word for is an object that names its `type`."""
    if isinstance(value, np.generic):
        value = value.item()
    if value is None or isinstance(value, str | int):
        return value
    if is_number(value):
        number = float(value)
        return number if math.isfinite(number) else {"type": "number", "value": str(number)}
    if isinstance(value, list | tuple | range):
        items = [write_value(item, what) for item in value]
        return {"type": "tuple", "items": items} if isinstance(value, tuple) else items
    if isinstance(value, Mapping):
        # Pairs keep their order, and their keys need not be text.
        return {"type": "mapping", "items": [write_value(list(i), what) for i in value.items()]}
    if hasattr(value, "__array__"):
        array = np.asarray(value)
        if array.dtype.kind == "f":
            return {"type": "array", "values": write_numbers(array)}
        plain = array.dtype.kind in "biu" or array.ndim != 1
        return write_value((array if plain else as_column(value, what)).tolist(), what)
    if _is_frozen_scipy(value):
        return {
            "type": "scipy",
            "name": value.dist.name,
            "args": write_value(list(value.args), what),
            "keywords": write_arguments(value.kwds, what),
        }
    name = value.name if isinstance(value, Unsaved) else _name_of(value)
    warn(
        f"{name} in {what} is Python code, which a file cannot hold. The saved fit keeps its "
        "results, but whatever needs that code again will raise an error."
    )
    return {"type": "unsaved", "name": name}


def read_value(stored: Any) -> Any:
    """The inverse of `write_value`."""
    if isinstance(stored, list):
        return [read_value(item) for item in stored]
    if not isinstance(stored, dict):
        return stored
    match stored["type"]:
        case "number":
            return float(stored["value"])
        case "tuple":
            return tuple(read_value(stored["items"]))
        case "mapping":
            return dict(read_value(stored["items"]))
        case "array":
            return read_numbers(stored["values"])
        case "scipy" if (family := _scipy_family(stored["name"])) is not None:
            return family(*read_value(stored["args"]), **read_arguments(stored["keywords"]))
        case "scipy" | "unsaved":
            return Unsaved(stored["name"])
    raise ValueError(f"unknown type {stored['type']!r}")


def write_arguments(arguments: Mapping[str, Any], what: str) -> dict[str, Any]:
    """Arguments by name."""
    return {name: write_value(value, what) for name, value in arguments.items()}


def read_arguments(stored: Mapping[str, Any]) -> dict[str, Any]:
    """The inverse of `write_arguments`."""
    return {name: read_value(value) for name, value in stored.items()}


def _name_of(value: Any) -> str:
    name = getattr(value, "__name__", None)
    return f"the function {name}" if name else f"the {type(value).__name__} object"


def _scipy_family(name: str) -> Any:
    """The distribution of this name; a file can reach nothing else in SciPy."""
    from scipy import stats

    family = getattr(stats, name, None)
    return family if isinstance(family, stats.rv_continuous) else None


def _is_frozen_scipy(value: Any) -> bool:
    name = getattr(getattr(value, "dist", None), "name", None)
    # A user's subclass may have borrowed the name.
    return isinstance(name, str) and type(value.dist) is type(_scipy_family(name))
