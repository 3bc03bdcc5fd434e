"""Let a formula that calls `scipy.stats.norm` be traced.

SciPy's distributions turn their arguments into arrays, which a stand-in cannot become. So a copy of
the formula is traced, in which the names that lead to `norm` lead to plain formulas instead.
Neither SciPy nor the author's module is changed.
"""

import sys
from types import CellType, FunctionType, MethodType, ModuleType
from typing import Any

import numpy as np
from scipy import special

from stressfit.numerics.arrays import Values

# Functions of these packages are used as they are.
_LIBRARIES = ("numpy", "scipy", "stressfit")


class _Normal:
    """The methods of `scipy.stats.norm` that formulas use. Calling it freezes it, as in SciPy."""

    def __init__(self, loc: Values = 0.0, scale: Values = 1.0) -> None:
        self._loc, self._scale = loc, scale

    def __call__(self, loc: Values = 0.0, scale: Values = 1.0) -> "_Normal":
        return _Normal(loc, scale)

    def __getattr__(self, name: str) -> Any:
        def method(x: Values, loc: Values = self._loc, scale: Values = self._scale) -> Values:
            z = (x - loc) / scale
            if name in ("pdf", "logpdf"):
                logpdf = -0.5 * (z * z) - np.log(np.sqrt(2 * np.pi) * scale)
                return np.exp(logpdf) if name == "pdf" else logpdf
            tail = special.log_ndtr if name.startswith("log") else special.ndtr
            return tail(z if name.endswith("cdf") else -z)

        if name.removeprefix("log") not in ("pdf", "cdf", "sf"):
            raise AttributeError(name)
        return method


class _View:
    """An object or a module whose attributes are substituted as they are read."""

    def __init__(self, target: Any) -> None:
        self._target = target

    def __getattribute__(self, name: str) -> Any:
        return substituted(getattr(object.__getattribute__(self, "_target"), name))


class _Globals(dict[str, Any]):
    """A module's names, substituted as they are read."""

    def __init__(self, names: dict[str, Any]) -> None:
        super().__init__(__builtins__=names["__builtins__"], __name__=names.get("__name__"))
        self._names = names

    def __missing__(self, name: str) -> Any:
        return substituted(self._names[name])


def substituted(value: Any) -> Any:
    """`value`, or a copy from which `scipy.stats.norm` is reached in a form that can be traced."""
    stats = sys.modules.get("scipy.stats")
    if stats is None:
        return value
    if value is stats.norm:
        return _Normal()
    if isinstance(value, ModuleType) and value.__name__ in ("scipy", "scipy.stats"):
        return _View(value)
    if isinstance(value, MethodType):
        if value.__self__ is stats.norm:
            return getattr(_Normal(), value.__name__, value)
        return MethodType(substituted(value.__func__), _View(value.__self__))
    if isinstance(value, FunctionType) and str(value.__module__).split(".")[0] not in _LIBRARIES:
        cells = tuple(CellType(substituted(c.cell_contents)) for c in value.__closure__ or ())
        names = _Globals(value.__globals__)
        copy = FunctionType(value.__code__, names, value.__name__, value.__defaults__, cells)
        copy.__kwdefaults__ = value.__kwdefaults__
        return copy
    return value
