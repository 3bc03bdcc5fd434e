"""Check what an author declared, and make the one instance of a family that the core uses."""

import functools
import inspect
from collections.abc import Hashable, Iterable, Mapping
from typing import Any

import numpy as np

from stressfit.errors import PluginError
from stressfit.families.completion import Completed, completed
from stressfit.families.construction import Construction
from stressfit.families.family import Family, instance_of
from stressfit.families.written import FORMULAS, call_written, gives, written_methods
from stressfit.numerics.domain import Domain

# The names of the formulas' own arguments.
_RESERVED = ("self", "x", "logsf", "order")
# The short cuts that get the parameters by name.
_TAKE_PARAMETERS = ("bounds", "inverse_logsf", "moment", "tail_index")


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


def check_construction(cls: type[Construction]) -> None:
    """Raise a PluginError for whatever can be seen to be wrong before it has any parts."""
    what, takes = cls.name, cls.takes
    if not all(name.isidentifier() for name in (cls.name, *cls.aliases)):
        raise PluginError(f"{what}: a construction's names must be single words, as in my_name.")
    is_pair = isinstance(takes, tuple) and [type(count) for count in takes] == [int, int]
    if not is_pair or not 1 <= takes[0] <= takes[1]:
        raise PluginError(
            f"{what}: takes must be the fewest and the most parts, as in (2, 5), not {takes!r}."
        )
    if not isinstance(cls.adds, Mapping) or not all(
        isinstance(domain, Domain) for domain in cls.adds.values()
    ):
        raise PluginError(
            f'{what}: each added parameter needs a Domain, as in adds = {{"power": POSITIVE}}.'
        )
    _check_names(cls.adds, what)
    if isinstance(cls.parameters, Mapping) and cls.parameters:
        raise PluginError(
            f"{what} gets its `parameters` from its parts. Declare its own ones in `adds`."
        )
    written = [f for f in FORMULAS if getattr(cls, f, None) is not getattr(Family, f, None)]
    if not written:
        raise PluginError(f"{what} has no formula: give it logpdf and logsf, or one of them.")
    for method in (*written, *_TAKE_PARAMETERS):
        arguments = inspect.signature(getattr(cls, method)).parameters.values()
        if not any(argument.kind is argument.VAR_KEYWORD for argument in arguments):
            raise PluginError(
                f"{what}.{method} must take the parameters of any part. End its arguments with "
                "**params, and pass self.of_part(params) on to the part."
            )


def _check_names(names: Iterable[Any], what: str) -> None:
    for name in names:
        if not isinstance(name, str) or not name.isidentifier() or name in _RESERVED:
            raise PluginError(
                f"{what} cannot have a parameter called {name!r}. "
                f"Use a Python name other than {', '.join(_RESERVED)}."
            )


def _check_declarations(family: Family, what: str) -> None:
    if not isinstance(family.parameters, Mapping) or not all(
        isinstance(domain, Domain) for domain in (*family.parameters.values(), family.support)
    ):
        raise PluginError(
            f"{what}: each parameter and the support need a Domain, "
            'as in parameters = {"shape": POSITIVE}.'
        )
    _check_names(family.parameters, what)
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
