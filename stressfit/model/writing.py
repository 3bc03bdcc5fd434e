"""From populations back to the text of a spec."""

from collections.abc import Mapping, Sequence

from stressfit.families.constant import Constant
from stressfit.families.construction import is_constructed, spelling
from stressfit.families.family import Family
from stressfit.families.modes import Modes, as_modes
from stressfit.language.parser import write_name
from stressfit.model.population import STRENGTH, Population


def write_spec(
    sampled: Sequence[Population], known: Sequence[Population], fixed: Mapping[str, float]
) -> str:
    """The spec that gives these populations from the same samples."""
    first = sampled[0]
    if any(population.family is not first.family for population in sampled):
        shared = [b for b, n in first.names.items() if sampled[1].names.get(b) == n]
        settings = [f"{base}=shared" for base in shared if base not in fixed]
        return " > ".join(write_side(population, fixed, settings) for population in sampled)
    measured = _one_family(sampled, fixed)
    if not known:
        return measured
    other, is_strength = write_side(known[0], fixed), known[0].side == STRENGTH
    # Without the word, a sample would go to this side.
    all_fixed = all(name in fixed for name in first.parameter_names)
    if not isinstance(known[0].family, Constant) and (
        len(sampled) == 2 or all_fixed and is_strength
    ):
        other = f"known({other})"
    return f"{other} > {measured}" if is_strength else f"{measured} > {other}"


def _one_family(sampled: Sequence[Population], fixed: Mapping[str, float]) -> str:
    family = sampled[0].family
    if as_modes(family):
        return write_side(sampled[0], fixed)
    used = {name for population in sampled for name in population.names.values()}
    settings = [_setting(name, value) for name, value in fixed.items() if name in used]
    for base in family.parameters:
        terms = {p: p.predictors[base].coding.terms for p in sampled if base in p.predictors}
        if len(terms) == len(sampled) and len(set(terms.values())) == 1:
            settings.append(f"{base} ~ {terms[sampled[0]]}")
        else:
            settings += [f"{_quoted(p.own_name(base))} ~ {own}" for p, own in terms.items()]
        if terms or len(sampled) == 1:
            continue
        names = {population.names[base] for population in sampled}
        is_shared = len(names) == 1
        if is_shared != (base in family.shared) and not names & fixed.keys():
            settings.append(f"{base}={'shared' if is_shared else 'separate'}")
    return _call(family, settings)


def write_side(population: Population, fixed: Mapping[str, float], more: Sequence[str] = ()) -> str:
    """One side of a spec: a number, or a family with its fixed parameters and `more` settings."""
    if isinstance(population.family, Constant):
        return population.family.name
    settings = [_setting(b, fixed[name]) for b, name in population.names.items() if name in fixed]
    if system := as_modes(population.family):
        return _of_modes(population, system, fixed, settings)
    settings += [
        f"{b} ~ {predictor.coding.terms}" for b, predictor in population.predictors.items()
    ]
    return _call(population.family, [*settings, *more])


def _of_modes(
    population: Population, system: Modes, fixed: Mapping[str, float], settings: list[str]
) -> str:
    for base in dict.fromkeys(system.bases.values()):
        names = [name for name, own in system.bases.items() if own == base]
        terms = {n: own.coding.terms for n, own in population.predictors.items() if n in names}
        if len(terms) == len(names) and len(set(terms.values())) == 1:
            settings.append(f"{base} ~ {terms[names[0]]}")
        else:
            settings += [f"{_quoted(name)} ~ {own}" for name, own in terms.items()]
        if base in system.common and population.names[base] not in fixed:
            settings.append(f"{base}=shared")
    if not system.keyword:
        return _call(system.parts[0], settings)
    pairs = zip(system.labels, system.parts, strict=True)
    families = [f"{write_name(label)}={spelling(part)}" for label, part in pairs]
    return f"{system.keyword}({', '.join([*families, *settings])})"


def _setting(name: str, value: float) -> str:
    return f"{_quoted(name)}={repr(value).removesuffix('.0')}"


def _call(family: Family, settings: Sequence[str]) -> str:
    name = spelling(family)
    if is_constructed(family):
        return f"{', '.join([name.removesuffix(')'), *settings])})"
    return f"{name}({', '.join(settings)})" if settings else name


def _quoted(name: str) -> str:
    return name if name.replace(".", "_").isidentifier() else f"`{name}`"
