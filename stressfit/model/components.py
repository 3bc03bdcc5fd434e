"""The components of a mixture, or of any construction whose parts the data do not label.

Exchanging two components that have one family and the same settings changes no distribution. So
such components are kept in order of their medians, which makes their parameters identifiable.
"""

from collections.abc import Hashable, Iterator, Mapping, Sequence

import numpy as np
from attrs import evolve, frozen

from stressfit.families.construction import Construction
from stressfit.families.family import Params
from stressfit.families.modes import Modes
from stressfit.families.moving import moving_ends
from stressfit.families.quantiles import quantile_of_failures
from stressfit.families.written import as_given
from stressfit.model.model import Model, kept_with_model
from stressfit.model.population import Population
from stressfit.numerics.arrays import Array, quiet

# With covariates, medians are averaged over this many evenly spread rows of their table.
_CONDITIONS = 16
# An arbitrary value on the scale of a link, at which to see what relabelling does to it.
_PROBE = 0.7


@frozen(eq=False)
class Components:
    """The `unlabelled` construction in the family of the sample at `index`.

    `names` maps the construction's parameters to those of the family, which may wrap it. `path`
    has the number of the part that it lies in, for each construction of several parts around it.
    """

    model: Model
    index: int
    family: Construction
    names: Mapping[str, str]
    path: tuple[int, ...] = ()
    # The innermost of those constructions.
    outer: "Components | None" = None
    # Whether its values are the sample's, so that it is known which failures each part has.
    sees_data: bool = True

    @property
    def population(self) -> Population:
        """The population that has them."""
        return self.model.sampled[self.index]

    def bases(self, part: int) -> list[str]:
        """One component's parameters, by the population's names."""
        return [self.names[name] for name in self.family.part_names[part].values()]

    def params(self, points: Array, conditions: Array) -> Params:
        """The construction's parameters at points (m, p), as columns or for each condition."""
        params = self.model.member(self.population, points, conditions)[1]
        return {name: params[outer] for name, outer in self.names.items()}

    def quantiles(self, params: Params, odds: float) -> Array:
        """Each component's quantile (components, m, 1 or conditions), on the support's link."""
        family = self.family
        each = [
            quantile_of_failures(p, odds, family.of_part(params, i))
            for i, p in enumerate(family.parts)
        ]
        shape = np.broadcast_shapes(*map(np.shape, params.values()))
        return np.asarray(family.support.link(np.array([np.broadcast_to(x, shape) for x in each])))

    def coordinates(self, base: str) -> list[int]:
        """The coordinates of one of the population's parameters: none if it is fixed."""
        model, population = self.model, self.population
        if base in population.predictors:
            return list(range(len(model.names))[model.span(population.predictors[base])])
        name = population.names[base]
        return [] if name in model.fixed else [model.names.index(name)]

    def setting(self, base: str) -> Hashable:
        """What the spec says of a parameter, apart from its name."""
        model, population = self.model, self.population
        own = set(self.coordinates(base))
        users = sum(not own.isdisjoint(model.coordinates(other)) for other in model.sampled)
        if base in population.predictors:
            terms = population.predictors[base].coding.terms
            return tuple(terms.terms), tuple(terms.offsets), users
        return model.fixed.get(population.names[base]), users


@kept_with_model
def all_components(model: Model) -> tuple[Components, ...]:
    """Every unlabelled construction in the samples' families, each after those inside it."""
    found: list[Components] = []
    for index, population in enumerate(model.sampled):
        if isinstance(family := as_given(population.family), Construction):
            names = {name: name for name in family.parameters}
            found += _unlabelled_in(Components(model, index, family, names))
    return tuple(found)


def _unlabelled_in(whole: Components) -> Iterator[Components]:
    family = whole.family
    for number, part in enumerate(map(as_given, family.parts)):
        if not isinstance(part, Construction):
            continue
        names = {own: whole.names[outer] for own, outer in family.part_names[number].items()}
        inner = evolve(whole, family=part, names=names)
        if len(family.parts) > 1:
            sees_data = whole.sees_data and (family.unlabelled or isinstance(family, Modes))
            inner = evolve(inner, path=(*whole.path, number), outer=whole, sees_data=sees_data)
        elif family.support.lower != part.support.lower or _shifts(family):
            inner = evolve(inner, sees_data=False)
        yield from _unlabelled_in(inner)
    if family.unlabelled:
        yield whole


def _shifts(wrapper: Construction) -> bool:
    """Whether a construction's own parameter moves the support, and with it the values."""
    return any(name in wrapper.added_parameters() for end in moving_ends(wrapper) for name in end)


def components_with_data(model: Model) -> list[Components]:
    """Those of which it is known which failures each part has."""
    return [one for one in all_components(model) if one.sees_data]


def components_of(model: Model) -> list[Components]:
    """The outermost of those in each sample: they have all of its failures between them."""
    return [one for one in components_with_data(model) if not one.path]


@kept_with_model
def _exchangeable(model: Model) -> list[tuple[Sequence[Components], list[list[int]]]]:
    """Samples that must be relabelled together, with their classes of exchangeable components."""
    owned = [j for population in model.sampled for j in model.coordinates(population)]
    apart = len(owned) == len(set(owned))
    # An exchange in one failure mode would alter another that shares a parameter with it.
    common = model.system.common if model.system else frozenset()
    together: dict[Hashable, list[Components]] = {}
    for one in sorted(all_components(model), key=lambda one: -len(one.path)):
        if common.isdisjoint(one.names.values()):
            together.setdefault((one.index if apart else None, one.path), []).append(one)
    found = []
    for linked in together.values():
        if len({len(one.family.parts) for one in linked}) > 1:
            continue
        classes: dict[Hashable, list[int]] = {}
        for part in range(len(linked[0].family.parts)):
            key = tuple((c.family.parts[part], *map(c.setting, c.bases(part))) for c in linked)
            classes.setdefault(key, []).append(part)
        if alike := [parts for parts in classes.values() if len(parts) > 1]:
            found.append((linked, alike))
    return list(found)


@quiet
def in_order(model: Model, points: Array) -> Array:
    """Points (m, p) with the same distributions, and exchangeable components in order of median.

    Samples that share a parameter are relabelled together, by the first one's medians.
    """
    for linked, classes in _exchangeable(model):
        first, table = linked[0], linked[0].population.covariates
        rows = len(table) if table is not None and first.population.predictors else 1
        conditions = np.unique(np.linspace(0, rows - 1, _CONDITIONS).astype(int))[None]
        medians = first.quantiles(first.params(points, conditions), 0.0).mean(axis=2).T
        orders = np.tile(np.arange(medians.shape[1]), (len(points), 1))
        for parts in classes:
            orders[:, parts] = np.array(parts)[np.argsort(medians[:, parts], axis=1, kind="stable")]
        wrong = (np.diff(orders) < 0).any(axis=1)
        if wrong.any():
            points = points.copy()
            for order in np.unique(orders[wrong], axis=0):
                chosen = (orders == order).all(axis=1)
                points[chosen] = _relabelled(linked, points[chosen], order.tolist())
    return points


def _relabelled(linked: Sequence[Components], points: Array, order: list[int]) -> Array:
    """Component `order[i]` becomes component i, unless a setting of the weights forbids that."""
    moved = points.copy()
    for one in linked:
        for place, part in enumerate(order):
            for target, source in zip(one.bases(place), one.bases(part), strict=True):
                moved[:, one.coordinates(target)] = points[:, one.coordinates(source)]
        if not _move_added(one, points, moved, order):
            return points
    return moved


def _move_added(one: Components, points: Array, moved: Array, order: list[int]) -> bool:
    """Give the construction's own parameters their new values in `moved`, if the model can."""
    population, added = one.population, one.family.added_parameters()
    before = dict(one.params(points, np.zeros((1, 1), dtype=int)))
    regressed = [name for name in added if one.names[name] in population.predictors]
    # Among several free parameters that are set differently, an exchange is another model.
    if len({one.setting(one.names[n]) for n in added if one.coordinates(one.names[n])}) > 1:
        return False
    before |= {name: added[name].unlink(_PROBE) for name in regressed}
    for name, value in one.family.relabelled(before, order).items():
        own, domain = one.coordinates(one.names[name]), added[name]
        if name in regressed:
            # A linear predictor stays one only if its sign is all that changes.
            offset = population.predictors[one.names[name]].offset
            if len(added) > 1 or offset is not None or not np.allclose(domain.link(value), -_PROBE):
                return False
            moved[:, own] = -points[:, own]
        elif own:
            moved[:, own] = domain.encode(value)
        elif not np.allclose(value, before[name], rtol=1e-12, atol=0):
            return False
    return True
