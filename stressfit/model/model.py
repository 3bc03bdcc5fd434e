"""A model: one family per sample, with its parameters shared, separate or fixed."""

from collections.abc import Mapping
from functools import cached_property
from typing import Any

import numpy as np
from attrs import frozen

from stressfit.errors import InputError, SpecError, suggest
from stressfit.families.family import Family
from stressfit.numerics.arrays import Array, Values
from stressfit.numerics.domain import Domain

ROLES = ("x", "y")


@frozen
class Parameter:
    """A free parameter. `base` is the family's own name for it: "delta" for "delta_x"."""

    name: str
    base: str
    domain: Domain


@frozen(eq=False)
class Component:
    """One sample's family, and the model's name for each of the family's parameters."""

    family: Family
    names: Mapping[str, str]

    def pick(self, params: Mapping[str, Values]) -> dict[str, Values]:
        """The family's parameters, out of the model's."""
        return {base: params[name] for base, name in self.names.items()}


@frozen(eq=False, slots=False)
class Model:
    """Families with their parameters. A *point* holds the free parameters' search coordinates."""

    components: tuple[Component, ...]
    parameters: tuple[Parameter, ...]
    fixed: Mapping[str, float]

    @cached_property
    def names(self) -> tuple[str, ...]:
        """The free parameters' names, in the order of a point's coordinates."""
        return tuple(parameter.name for parameter in self.parameters)

    @cached_property
    def shared(self) -> tuple[str, ...]:
        """The free parameters that both samples use."""
        if len(self.components) == 1:
            return ()
        return tuple(n for n in self.names if all(n in c.names.values() for c in self.components))

    @cached_property
    def unitless(self) -> Array:
        """Which coordinates are on a log, logit or folded scale."""
        return np.array([parameter.domain.ends > 0 for parameter in self.parameters], dtype=bool)

    @cached_property
    def folded(self) -> Array:
        """Which coordinates can reach an end of their domain."""
        return np.array([parameter.domain.folded for parameter in self.parameters], dtype=bool)

    def coordinates(self, component: Component) -> list[int]:
        """The coordinates that one component depends on, in its family's order."""
        return [self.names.index(n) for n in component.names.values() if n not in self.fixed]

    def _each(self, method: str, array: Array) -> Array:
        result = np.empty(np.shape(array))
        for j, parameter in enumerate(self.parameters):
            result[..., j] = getattr(parameter.domain, method)(array[..., j])
        return result

    def decode(self, points: Array) -> Array:
        """The parameter values at points, in an array of the same shape."""
        return self._each("decode", points)

    def encode(self, values: Array) -> Array:
        """The points that have these parameter values."""
        return self._each("encode", values)

    def slopes(self, points: Array) -> Array:
        """How fast each parameter changes with its coordinate."""
        return self._each("decode_slope", points)

    def params(self, points: Array) -> dict[str, Array]:
        """Every parameter by name, fixed ones too, as arrays over the points' leading axes."""
        named = {p.name: p.domain.decode(points[..., j]) for j, p in enumerate(self.parameters)}
        return named | {name: np.full(points.shape[:-1], v) for name, v in self.fixed.items()}

    def members(self, points: Array) -> list[tuple[Family, dict[str, Array]]]:
        """Each sample's family with its parameters at `points`."""
        params = self.params(points)
        return [(component.family, component.pick(params)) for component in self.components]

    def read_values(self, given: Any, what: str) -> Array:
        """Parameter values from a dict, NaN for those left out. "delta" covers "delta_x"."""
        if not isinstance(given, Mapping):
            raise InputError(f"{what} must be a dict of values for {', '.join(self.names)}.")
        known = [*self.names, *(parameter.base for parameter in self.parameters)]
        for name in given:
            if name in self.fixed and given[name] != self.fixed[name]:
                raise InputError(f"{what} gives {name}, which the spec fixes; leave it out.")
            if name not in known and name not in self.fixed:
                raise SpecError(f"{what}: unknown parameter {name!r}. {suggest(str(name), known)}")
        values = np.full(len(self.names), np.nan)
        for j, parameter in enumerate(self.parameters):
            value = given.get(parameter.name, given.get(parameter.base))
            if value is not None:
                values[j] = check_value(value, parameter.domain, f"{what}: {parameter.name}")
        return values

    @cached_property
    def spec(self) -> str:
        """A spec that gives this model whatever the families' conventions are."""

        def term(family: Family, settings: list[str]) -> str:
            name = (
                family.name if family.name.replace(".", "_").isidentifier() else f"`{family.name}`"
            )
            return f"{name}({', '.join(settings)})" if settings else name

        def number(name: str) -> str:
            return repr(self.fixed[name]).removesuffix(".0")

        first = self.components[0]
        if all(component.family is first.family for component in self.components):
            settings = [f"{name}={number(name)}" for name in self.fixed]
            for base, name in first.names.items():
                pair = [component.names[base] for component in self.components]
                conventional = (name == base) == (base in first.family.shared)
                if len(pair) == 2 and not conventional and not set(pair) & set(self.fixed):
                    settings.append(f"{base}={'shared' if name == base else 'separate'}")
            return term(first.family, settings)
        return " > ".join(
            term(
                c.family,
                [f"{b}={number(n)}" for b, n in c.names.items() if n in self.fixed]
                + [f"{name}=shared" for name in self.shared],
            )
            for c in self.components
        )


def check_value(value: Any, domain: Domain, what: str) -> float:
    """A parameter's value as a float, if it is a number in its domain."""
    if isinstance(value, str | bool) or np.ndim(value) != 0 or not hasattr(value, "__float__"):
        raise InputError(f"{what} must be a number in {domain}, not {value!r}.")
    if not domain.contains(float(value)):
        raise InputError(f"{what} must lie in {domain}, but it is {float(value):g}.")
    return float(value)
