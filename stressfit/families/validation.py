"""Check what an author declared, and make the one instance of a family that the core uses."""

import functools
from typing import Any

from stressfit.errors import PluginError
from stressfit.families.family import Family
from stressfit.numerics.domain import Domain


@functools.cache
def _instance(cls: type[Family]) -> Family:
    return cls()


def complete_family(given: Any) -> Family:
    """The checked instance of a Family subclass or instance."""
    family: Family = _instance(given) if isinstance(given, type) else given
    what = family.name or type(family).__name__
    if not all(isinstance(d, Domain) for d in (*family.parameters.values(), family.support)):
        raise PluginError(
            f"{what}: each parameter and the support need a Domain, such as POSITIVE."
        )
    for name in (*family.shared, *family.reliability_needs):
        if name not in family.parameters:
            raise PluginError(f"{what} refers to {name!r}, which is not one of its parameters.")
    return family
