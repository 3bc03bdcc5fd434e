"""Check what an author declared, and make the one instance of a family that the core uses."""

import functools
import inspect
from collections.abc import Hashable, Mapping
from typing import Any

import numpy as np

from stressfit.errors import PluginError
from stressfit.families.completion import Completed, completed
from stressfit.families.family import Family, instance_of
from stressfit.families.written import FORMULAS, call_written, gives, written_methods
from stressfit.numerics.domain import Domain

# The names of the formulas' own arguments.
_RESERVED = ("self", "x", "logsf", "order")


def complete_family(given: Any) -> Family:
    """The checked instance of a Family subclass or instance: the same one every time."""
    if isinstance(given, type):
        try:
            given = instance_of(given)
        except TypeError as error:
            raise PluginError(
                f"{given.__name__} cannot be made without arguments ({error}); pass an instance."
            ) from None
    if not isinstance(given, Hashable):
        raise PluginError(f"{type(given).__name__} must be hashable: do not define __eq__ alone.")
    return _checked(given)


@functools.cache
def _checked(family: Any) -> Family:
    if not isinstance(family, Completed):
        what = family.name or type(family).__name__
        _check_declarations(family, what)
        _check_formulas(family, what)
    return completed(family)


def _check_declarations(family: Family, what: str) -> None:
    if not isinstance(family.parameters, Mapping) or not all(
        isinstance(domain, Domain) for domain in (*family.parameters.values(), family.support)
    ):
        raise PluginError(
            f"{what}: each parameter and the support need a Domain, "
            'as in parameters = {"shape": POSITIVE}.'
        )
    for name in family.parameters:
        if not isinstance(name, str) or not name.isidentifier() or name in _RESERVED:
            raise PluginError(
                f"{what} cannot have a parameter called {name!r}. "
                f"Use a Python name other than {', '.join(_RESERVED)}."
            )
    for attribute in ("shared", "reliability_needs"):
        names = getattr(family, attribute)
        if isinstance(names, str):
            raise PluginError(f"{what}: {attribute} must be a tuple, as in ({names!r},).")
        for name in names:
            if name not in family.parameters:
                raise PluginError(f"{what} refers to {name!r}, which is not one of its parameters.")


def _check_formulas(family: Family, what: str) -> None:
    written = [formula for formula in FORMULAS if gives(family, formula)]
    if not written:
        raise PluginError(f"{what} has no formula: give it logpdf and logsf, or one of them.")
    for formula in written:
        try:
            inspect.signature(getattr(family, formula)).bind(1, **family.parameters)
        except TypeError as error:
            raise PluginError(
                f"{what}.{formula} does not take the declared parameters ({error}). "
                f"Write def {formula}({', '.join(['self', 'x', *family.parameters])})."
            ) from None


def blame_formulas(family: Family) -> None:
    """Raise a PluginError if the family's formulas fail on ordinary arrays."""
    x = np.broadcast_to(family.support.unlink(np.array([-0.2, 0.1, 0.4])), (1, 3))
    params = {name: np.full((2, 1), d.unlink(0.3)) for name, d in family.parameters.items()}
    for formula in written_methods(family).values():
        try:
            result = call_written(family, formula, x, params)
            if np.shape(result)[-1:] != (3,):
                raise TypeError(f"it returned {type(result).__name__}, not one value for each x")
        except PluginError:
            raise
        except Exception as error:
            raise PluginError(
                f"{formula} of {family.name} fails on arrays ({type(error).__name__}: {error}). "
                "Return a NumPy formula that works elementwise: np.where for `if`, ** for powers, "
                "no `math`, no sums, and no changes to x in place."
            ) from error
