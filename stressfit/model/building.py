"""Build a model from the sides of a spec and the settings that they give."""

from collections.abc import Hashable, Mapping, Sequence
from functools import lru_cache
from itertools import zip_longest

from attrs import evolve, field, frozen

from stressfit.data.causes import Causes
from stressfit.data.covariates import Covariates
from stressfit.errors import InputError, SpecError, suggest
from stressfit.families.family import Family
from stressfit.families.modes import as_modes
from stressfit.language.parser import Call
from stressfit.language.place import Place
from stressfit.language.terms import Terms
from stressfit.model.arrangement import Conditions, Side, arrange
from stressfit.model.dependence import dependence_of, joined, margins
from stressfit.model.matrix import Coding
from stressfit.model.model import Model, Parameter
from stressfit.model.modes import sides_by_mode
from stressfit.model.population import Population
from stressfit.model.predictor import Predictor
from stressfit.numerics.domain import REAL

Setting = float | str | Terms
# What one population's parameters were set to: a number, "shared", "separate" or terms.
Settings = dict[str, Setting]


def build_model(
    sides: Sequence[Side],
    samples: int | Sequence[Conditions],
    tables: Sequence[Covariates | None] = (),
    causes: Causes | None = None,
) -> Model:
    """The model for so many samples, or for samples of these levels, with their covariates."""
    levels = [{}] * samples if isinstance(samples, int) else samples
    from_data = causes is not None or any(levels) or any(table is not None for table in tables)
    if not from_data and not any(call.args or call.keywords or call.known for _, call in sides):
        written = tuple((family, call.name, *family.shared) for family, call in sides)
        return _remembered_model(_PlainSides(written, sides), len(levels))
    return _build(sides, levels, tables, causes)


@frozen
class _PlainSides:
    """Sides without settings, which are equal if they have the same families and conventions."""

    written: tuple[tuple[Hashable, ...], ...]
    sides: Sequence[Side] = field(eq=False)


@lru_cache
def _remembered_model(plain: _PlainSides, count: int) -> Model:
    """A model that owes nothing to the data but their number, with all that it has worked out."""
    return _build(plain.sides, [{}] * count, (), None)


def _build(
    sides: Sequence[Side],
    levels: Sequence[Conditions],
    tables: Sequence[Covariates | None],
    causes: Causes | None,
) -> Model:
    sides = sides_by_mode(sides, len(levels), causes)
    by_side, known = arrange(sides, levels)
    settings: dict[Population, Settings] = {p: {} for group in by_side for p in group}
    # The parameters that keep their plain name: shared, or fixed for all samples at once.
    common: set[str] = set()
    for (family, call), group in zip(sides, by_side, strict=True):
        if call.name:
            common |= _read_settings(
                family, call, {p: settings[p] for p in group}, len(settings) > 1
            )
    unsampled = [] if known is None else by_side.pop(known)
    sampled = [population for group in by_side for population in group]
    if len(by_side) == 1:
        conventions = sampled[0].family.shared
        common |= {base for base in conventions if not any(base in settings[p] for p in sampled)}
    for base in {b for p in sampled for b, setting in settings[p].items() if setting == "shared"}:
        # Without groups, the only thing to share with would be the known side.
        others = [p for p in unsampled if base in settings[p] and not sampled[0].conditions]
        _check_shareable(base, {p: settings[p] for p in (*sampled, *others)})
        common.add(base)
    if len(sampled) == 1:
        common |= sampled[0].family.parameters.keys()
    named = [_with_names(p, common if p in sampled else set()) for p in (*sampled, *unsampled)]
    fixed = {
        population.names[base]: setting
        for population, draft in zip(named, (*sampled, *unsampled), strict=True)
        for base, setting in settings[draft].items()
        if isinstance(setting, float)
    }
    for index, (draft, table) in enumerate(zip_longest(sampled, tables)):
        terms = {b: s for b, s in settings[draft].items() if isinstance(s, Terms)}
        named[index] = with_terms(named[index], terms, table)
    model = assemble(named[: len(sampled)], named[len(sampled) :], fixed)
    model.check_together({}, "The spec")
    return model


def with_terms(
    population: Population, terms: Mapping[str, Terms], table: Covariates | None
) -> Population:
    """The population with these of its parameters depending on a table's columns."""
    if not terms:
        return population
    table = table or Covariates({})
    for column in (column for own in terms.values() for column in own.columns):
        if column not in table.columns:
            raise InputError(
                f"Sample {population.key} has no values of the covariate {column!r}. Give a table "
                "with that column as data=, and name its values too, as in `values ~ family(...)`."
            )
    predictors = dict(population.predictors)
    for base, own in terms.items():
        name = predictors[base].name if base in predictors else population.names[base]
        predictors[base] = Predictor.of(name, Coding.of(own, table), table)
    predictors = {b: predictors[b] for b in population.family.parameters if b in predictors}
    names = {base: name for base, name in population.names.items() if base not in terms}
    return evolve(population, names=names, predictors=predictors, covariates=table)


def _parameters(population: Population, base: str) -> list[Parameter]:
    domain = population.family.parameters[base]
    plain = system.bases[base] if (system := as_modes(population.family)) else base
    if (predictor := population.predictors.get(base)) is None:
        return [Parameter(population.names[base], base, domain, None, plain)]
    pairs = zip(predictor.names, predictor.columns, strict=True)
    return [Parameter(n, f"{base}.{c}", REAL, domain, f"{plain}.{c}") for n, c in pairs]


def _with_names(population: Population, common: set[str]) -> Population:
    names = {b: b if b in common else population.own_name(b) for b in population.family.parameters}
    return evolve(population, names=names)


def assemble(
    sampled: Sequence[Population], known: Sequence[Population], fixed: Mapping[str, float]
) -> Model:
    """The model of these populations, in which every parameter that is not `fixed` is free.

    It has no copula or system. To change the populations of a model, use `reassemble`.
    """
    slots = [(place, base, p) for p in sampled for place, base in enumerate(p.family.parameters)]
    if all(population.family is sampled[0].family for population in sampled):
        slots.sort(key=lambda slot: slot[0])
    every = {each.name: each for _, base, p in slots for each in _parameters(p, base)}
    names = [*every, *(name for population in known for name in population.names.values())]
    return Model(
        tuple(sampled),
        tuple(parameter for name, parameter in every.items() if name not in fixed),
        {name: fixed[name] for name in names if name in fixed},
        tuple(known),
    )


def reassemble(model: Model, sampled: Sequence[Population]) -> Model:
    """The model with other sampled populations. All else is kept, as its copula and system are."""
    new = assemble(sampled, model.known, model.fixed)
    kept = evolve(
        margins(model), components=new.sampled, parameters=new.parameters, fixed=new.fixed
    )
    return joined(kept, dependence_of(model))


def _read_settings(
    family: Family, call: Call, targets: dict[Population, Settings], several: bool
) -> set[str]:
    """Fill in the targets' settings, and return the parameters that are fixed for all at once."""
    if call.args:
        example = next(iter(family.parameters), "parameter")
        call.place.fail(f"Name each parameter that you set, as in {family.name}({example}=2).")
    meanings: dict[str, tuple[str, list[Settings]]] = {}
    for base in family.parameters:
        meanings[base] = (base, list(targets.values()))
        if several:
            meanings |= {p.own_name(base): (base, [chosen]) for p, chosen in targets.items()}
    folded = {name.lower(): name for name in meanings}
    fixed_for_all = set()
    for key, value in call.keywords.items():
        place = call.keyword_places[key]
        if key not in meanings and key.lower() not in folded:
            place.fail(f"{family.name} has no parameter {key!r}. {suggest(key, meanings)}")
        base, chosen = meanings[key if key in meanings else folded[key.lower()]]
        setting = _read_setting(value, family, base, place)
        if isinstance(setting, str) and key.lower() != base.lower():
            place.fail(f"Write {base}={setting}: sharing concerns all the samples.")
        for target in chosen:
            earlier = target.get(base, "separate")
            if "separate" not in (earlier, setting):
                place.fail(f"{base} is set twice; keep one setting.")
            target[base] = earlier if setting == "separate" else setting
        if len(chosen) > 1 and isinstance(setting, float):
            fixed_for_all.add(base)
    return fixed_for_all


def _read_setting(value: object, family: Family, base: str, place: Place) -> Setting:
    domain = family.parameters[base]
    if isinstance(value, Terms):
        return value
    if isinstance(value, float):
        if not domain.contains(value):
            place.fail(f"{base} of {family.name} must lie in {domain}, but it is set to {value:g}.")
        return value
    words = ("shared", "separate")
    if isinstance(value, Call) and value.bare and value.name.lower() in words:
        return value.name.lower()
    hint = suggest(value.name, words, most=0) if isinstance(value, Call) else ""
    hint = hint or f"For covariates, write {base} ~ terms."
    place.fail(f"Set {base} to a number, to shared or to separate. {hint}")


def _check_shareable(base: str, settings: dict[Population, Settings]) -> None:
    families = [population.family for population in settings]
    if len({family.parameters.get(base) for family in families}) > 1:
        raise SpecError(
            f"{base} cannot be shared: {families[0].name} and {families[1].name} must both have "
            "a parameter of that name, with the same range."
        )
    if any(chosen.get(base, "shared") != "shared" for chosen in settings.values()):
        raise SpecError(f"{base} is shared on one side and set on the other; keep one setting.")


def with_separate_modes(model: Model) -> Model:
    """The same failure modes, with no free parameter in common."""
    (population,), system = model.sampled, model.system
    assert system is not None
    family = system.sharing(system.common.intersection(model.fixed))
    names = {name: name for name in family.parameters if name not in population.predictors}
    return reassemble(model, [evolve(population, family=family, names=names)])


def with_sharing(model: Model, shared: set[str]) -> Model:
    """The same populations, sharing just these of their families' free parameters."""

    def renamed(population: Population) -> Population:
        kept = {b: n for b, n in population.names.items() if n in model.fixed}
        names = _with_names(population, shared).names
        return evolve(population, names={b: kept.get(b, names[b]) for b in population.names})

    sampled = [renamed(population) for population in model.sampled]
    return reassemble(model, sampled)
