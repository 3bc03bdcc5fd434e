"""A model: populations, with their parameters shared, separate or fixed."""

import sys
from collections.abc import Callable, Mapping, Sequence
from functools import cached_property, wraps
from typing import Any, TypeVar

import numpy as np
from attrs import Factory, field, frozen

from stressfit.copulas.formulas import CompletedCopula
from stressfit.data.observations import Observations
from stressfit.data.system import System
from stressfit.errors import InputError, SpecError, suggest
from stressfit.families.family import Family
from stressfit.families.modes import Modes, as_modes
from stressfit.model.population import Population
from stressfit.model.predictor import Predictor
from stressfit.model.writing import write_spec
from stressfit.numerics.arrays import Array
from stressfit.numerics.domain import Domain

T = TypeVar("T")


@frozen
class Parameter:
    """A free parameter. `base` is its name without the sample: "delta" for "delta_x".

    A coefficient may be any real number, and `within` is the domain of the parameter it is part of.
    `plain` is its name without the failure mode: "shape" for "shape[Seal]".
    """

    name: str
    base: str
    domain: Domain
    within: Domain | None = None
    plain: str = field(default=Factory(lambda self: self.base, takes_self=True))


@frozen(eq=False, slots=False)
class Model:
    """Populations and their parameters. A *point* holds the free ones' search coordinates.

    The `sampled` populations are in the order of their samples. The `known` ones have no sample
    and nothing free, so only quantities see them.
    """

    sampled: tuple[Population, ...] = field(alias="components")
    parameters: tuple[Parameter, ...]
    fixed: Mapping[str, float]
    known: tuple[Population, ...] = ()
    # What joins the two samples if they are pairs; see `dependence.py`.
    copula: CompletedCopula | None = None
    # The s-out-of-k system whose reliability R is; without one, R is that of a single strength.
    redundancy: System | None = field(default=None, kw_only=True)

    @property
    def components(self) -> tuple[Population, ...]:
        """The name of `sampled` in release 0.1."""
        return self.sampled

    @property
    def populations(self) -> tuple[Population, ...]:
        """Every population, the sampled ones first."""
        return self.sampled + self.known

    @property
    def has_groups(self) -> bool:
        """Whether the samples are levels of a group, rather than a strength and a stress."""
        return self.sampled[0].is_group

    @cached_property
    def system(self) -> Modes | None:
        """The family of the one sample, if that is a system of named failure modes."""
        return as_modes(self.sampled[0].family)

    @cached_property
    def modes(self) -> tuple[Population, ...]:
        """Its failure modes, if they have names."""
        return self.sampled[0].modes

    @cached_property
    def has_covariates(self) -> bool:
        """Whether any parameter is a linear predictor."""
        return bool(self._bases)

    @property
    def columns(self) -> list[str]:
        """The covariates that any population depends on."""
        return list(dict.fromkeys(c for population in self.sampled for c in population.columns))

    @cached_property
    def _bases(self) -> list[tuple[slice, Array]]:
        # Populations that share coefficients have predictors of one name.
        named = {p.name: p for population in self.sampled for p in population.predictors.values()}
        return [(self.span(predictor), predictor.basis) for predictor in named.values()]

    @cached_property
    def most_parameters(self) -> int:
        """The most parameters that any one family has free, however many coefficients each has."""
        most = max(
            sum(name not in self.fixed for name in p.names.values()) + len(p.predictors)
            for p in self.modes or self.sampled
        )
        # A copula may have the only one.
        return most or len(self.parameters)

    def span(self, predictor: Predictor) -> slice:
        """The coordinates of a predictor's coefficients."""
        first = self._index[predictor.names[0]]
        return slice(first, first + len(predictor.names))

    def on_side(self, side: str) -> list[Population]:
        """The populations that are a strength, or a stress."""
        return [population for population in self.populations if population.side == side]

    @cached_property
    def names(self) -> tuple[str, ...]:
        """The free parameters' names, in the order of a point's coordinates."""
        return tuple(parameter.name for parameter in self.parameters)

    @cached_property
    def _index(self) -> dict[str, int]:
        return {name: j for j, name in enumerate(self.names)}

    @cached_property
    def shared(self) -> tuple[str, ...]:
        """The free parameters that all of several samples use."""
        if len(self.sampled) == 1:
            return ()
        return tuple(n for n in self.names if all(n in p.names.values() for p in self.sampled))

    @cached_property
    def unitless(self) -> Array:
        """Which coordinates are on a log, logit or folded scale, so that 1 is a natural step."""
        return np.array([(p.within or p.domain).ends > 0 for p in self.parameters], dtype=bool)

    @cached_property
    def folded(self) -> Array:
        """Which coordinates turn back at a closed end, and so can reach it; see `Domain.decode`."""
        return np.array([parameter.domain.folded for parameter in self.parameters], dtype=bool)

    def coordinates(self, component: Population) -> list[int]:
        """The coordinates that one population depends on, in its family's order."""
        return [self._index[name] for name in component.parameter_names if name not in self.fixed]

    def part(self, samples: Sequence[int], held: Mapping[str, float] | None = None) -> "Model":
        """The model of some of the samples, with the parameters in `held` fixed as well."""
        sampled, fixed = tuple(self.sampled[i] for i in samples), {**self.fixed, **(held or {})}
        used = {name for population in sampled for name in population.parameter_names} - set(fixed)
        return Model(sampled, tuple(p for p in self.parameters if p.name in used), fixed)

    def _each(self, method: str, array: Array) -> Array:
        result = np.empty(np.shape(array))
        for j, parameter in enumerate(self.parameters):
            result[..., j] = getattr(parameter.domain, method)(array[..., j])
        return result

    def decode(self, points: Array) -> Array:
        """The parameter values at points, in an array of the same shape."""
        return self.to_coefficients(self._each("decode", points))

    def encode(self, values: Array) -> Array:
        """The points that have these parameter values."""
        points = self._each("encode", values)
        for span, basis in self._bases:
            points[..., span] = _back_substitute(basis, points[..., span])
        return points

    def to_coefficients(self, array: Array) -> Array:
        """Turn each predictor's orthonormal coordinates, on the last axis, into the user's."""
        array = np.array(array) if self._bases else array
        for span, basis in self._bases:
            array[..., span] = array[..., span] @ basis.T
        return array

    def slopes(self, points: Array) -> Array:
        """How fast each parameter changes with its coordinate, before `to_coefficients`."""
        return self._each("decode_slope", points)

    def ranges(self, point: Array, cov: Array, errors: float) -> Array:
        """Each parameter's values (2, p) so many standard errors either side of a point."""
        sd = np.sqrt(np.diagonal(self.to_coefficients(self.to_coefficients(cov).T)))
        return self._each("decode", self.to_coefficients(point) + np.outer([-errors, errors], sd))

    def _value(self, name: str, points: Array) -> Array:
        if name in self.fixed:
            return np.full(points.shape[:-1], self.fixed[name])
        j = self._index[name]
        value: Array = self.parameters[j].domain.decode(points[..., j])
        return value

    def params(self, points: Array) -> dict[str, Array]:
        """Every parameter by name, fixed ones too, as arrays over the points' leading axes."""
        points = self.to_coefficients(points)
        return {name: self._value(name, points) for name in (*self.names, *self.fixed)}

    def member(
        self, population: Population, points: Array, conditions: Array | None = None
    ) -> tuple[Family, dict[str, Array]]:
        """One population's family with its parameters at `points`.

        Given `conditions` (m or 1, records) for points (m, p), the parameters broadcast against
        the records.
        """
        columns = points if conditions is None else points[:, None]
        params = {}
        for base, domain in population.family.parameters.items():
            if (predictor := population.predictors.get(base)) is None:
                params[base] = self._value(population.names[base], columns)
            else:
                params[base] = domain.unlink(
                    predictor.linked(points[..., self.span(predictor)], conditions)
                )
        return population.family, params

    def members(self, points: Array) -> list[tuple[Family, dict[str, Array]]]:
        """Each sample's family with its parameters at `points`; with failure modes, each mode's.

        Known causes tell apart modes that the system's own distribution does not.
        """
        if self.has_covariates or self.modes:
            return [self.member(population, points) for population in self.modes or self.sampled]
        params = self.params(points)
        return [(population.family, population.pick(params)) for population in self.sampled]

    def record_members(
        self, points: Array, samples: Sequence[Observations]
    ) -> list[tuple[Family, dict[str, Array]]]:
        """Each sample's family at points (m, p), with parameters for each of its records."""
        pairs = zip(self.sampled, samples, strict=True)
        return [self.member(p, points, sample.condition_rows) for p, sample in pairs]

    def read_values(self, given: Any, what: str) -> Array:
        """Parameter values from a dict, NaN for those left out. "delta" covers "delta_x"."""
        if not isinstance(given, Mapping):
            raise InputError(f"{what} must be a dict of values for {', '.join(self.names)}.")
        known = [*self.names, *(parameter.plain for parameter in self.parameters)]
        for name in given:
            if name in self.fixed and not np.array_equal(given[name], self.fixed[name]):
                raise InputError(f"{what} gives {name}, which the spec fixes; leave it out.")
            if name not in known and name not in self.fixed:
                raise SpecError(f"{what}: unknown parameter {name!r}. {suggest(str(name), known)}")
        values = np.full(len(self.names), np.nan)
        for j, parameter in enumerate(self.parameters):
            value = given.get(parameter.name, given.get(parameter.plain))
            if value is not None:
                values[j] = check_value(value, parameter.domain, f"{what}: {parameter.name}")
        self.check_together(dict(zip(self.names, values.tolist(), strict=True)), what)
        return values

    def check_together(self, values: Mapping[str, float], what: str) -> None:
        """Refuse values that a family cannot have along with the fixed ones. NaN is no value."""
        known = {name: v for name, v in {**values, **self.fixed}.items() if not np.isnan(v)}
        for population in self.populations:
            own = {base: known[name] for base, name in population.names.items() if name in known}
            if conflict := population.family.conflict(own):
                raise InputError(f"{what}: {conflict}")

    @cached_property
    def spec(self) -> str:
        """A spec that gives this model whatever the families' conventions are."""
        return write_spec(self.sampled, self.known, self.fixed)


def kept_with_model(function: Callable[[Model], T]) -> Callable[[Model], T]:
    """Work a function out once for each model. A global cache would keep its covariates alive."""

    @wraps(function)
    def wrapper(model: Model) -> T:
        if (name := function.__name__) not in vars(model):
            vars(model)[name] = function(model)
        found: T = vars(model)[name]
        return found

    return wrapper


def _back_substitute(triangle: Array, values: Array) -> Array:
    """Solve an upper triangular system along the last axis, so that NaN spreads only upwards."""
    solved = np.empty_like(values)
    for j in reversed(range(len(triangle))):
        later = solved[..., j + 1 :] @ triangle[j, j + 1 :]
        solved[..., j] = (values[..., j] - later) / triangle[j, j]
    return solved


def check_value(value: Any, domain: Domain, what: str) -> float:
    """A parameter's value as a float, if it is a number in its domain."""
    if isinstance(value, str | bool) or np.ndim(value) != 0 or not hasattr(value, "__float__"):
        raise InputError(f"{what} must be a number in {domain}, not {value!r}.")
    if isinstance(value, int) and abs(value) > sys.float_info.max:
        raise InputError(f"{what} is too large; the limit is about 1e308.")
    if not domain.contains(float(value)):
        raise InputError(f"{what} must lie in {domain}, but it is {float(value):g}.")
    return float(value)
