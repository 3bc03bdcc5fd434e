"""Which population, or which pair of them, a quantity is about: the meaning of `at=`."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from stressfit.data.columns import find_level, fold
from stressfit.errors import InputError, SpecError, suggest
from stressfit.model.model import Model
from stressfit.model.placement import Ambiguous as Ambiguous
from stressfit.model.placement import Placed, place
from stressfit.model.population import ROLES, SIDES, STRENGTH, STRESS, Population


def is_pair(at: Any) -> bool:
    """Whether `at` gives strength's conditions and then stress's."""
    return isinstance(at, tuple | list) and len(at) == len(SIDES)


def read_conditions(model: Model, at: Any) -> dict[str, Any]:
    """Conditions as the model spells them."""
    if at is None:
        return {}
    groups = model.sampled[0].conditions
    system = model.system
    columns = [*groups, *model.columns, *([system.column] if system else [])]
    if not isinstance(at, Mapping):
        raise InputError(
            f"at= must be a dict of conditions{_example(model.sampled[0], ', as in ')}; for R it "
            "may be a pair of them, strength's and then stress's."
        )
    found = {}
    for name, value in at.items():
        column = next((column for column in columns if fold(column) == fold(name)), None)
        if column is None:
            hint = (
                suggest(str(name), columns) or "It has no groups or covariates, so leave out at=."
            )
            raise InputError(f"at= names {name!r}, which is not a condition of this model. {hint}")
        if not isinstance(value, str) and np.ndim(value) > 0:
            raise InputError(f"at= gives several values of {column}; for a table, use fit.predict.")
        found[column] = value
        if column in groups:
            levels = [population.conditions[column] for population in model.sampled]
            found[column] = find_level(value, levels, f"The model's {column}")
        elif system and column == system.column:
            found[column] = find_level(value, system.labels, "The model", "mode")
    return found


def by_role(model: Model, role: str) -> list[Population]:
    """The populations that "x" or "y" stands for."""
    side = SIDES[ROLES.index(role)]
    return [p for p in model.populations if p.side == side or (p.key == role and not p.is_group)]


def by_key(model: Model, key: Any) -> list[Population]:
    """The populations that a user means by "x", "y" or a group's level."""
    levels = {level: p for p in model.sampled for level in p.conditions.values()}
    levels |= dict(zip(model.system.labels, model.modes, strict=True)) if model.system else {}
    role = fold(key)
    if model.has_groups and isinstance(key, str) and key in levels:
        return [levels[key]]
    if role in ROLES and by_role(model, role):
        return by_role(model, role)
    try:
        return [levels[find_level(key, levels, "The model")]]
    except InputError:
        keys = dict.fromkeys([*(population.key for population in model.populations), *levels])
        raise InputError(f"Unknown sample {key!r}. {suggest(str(key), keys)}") from None


def in_mode(model: Model, among: Sequence[Population], at: Any) -> list[Population]:
    """Some populations, with the system replaced by the failure mode that `at` names, if any."""
    if (system := model.system) is None or is_pair(at):
        return list(among)
    if (label := read_conditions(model, at).get(system.column)) is None:
        return list(among)
    return [model.modes[system.labels.index(label)] if p in model.sampled else p for p in among]


def matching(model: Model, among: Sequence[Population], at: Any) -> list[Population]:
    """Those of some populations that meet the conditions. One with none of its own meets any."""
    conditions = read_conditions(model, at)
    among = in_mode(model, among, at)
    found = [p for p in among if all(conditions.get(c, v) == v for c, v in p.conditions.items())]
    if not found:
        raise InputError(
            f"at={conditions} is not {_called(model, among[0])}, which was asked for; keep one."
        )
    return found


def _called(model: Model, population: Population) -> str:
    if model.system and population in model.modes:
        return f"the mode {population.conditions[model.system.column]}"
    return f"sample {population.key}"


def one_population(
    model: Model, what: str, at: Any = None, among: Sequence[Population] | None = None
) -> Population:
    """The population that `what` is about, by default out of the sampled ones."""
    if is_pair(at):
        raise InputError(
            f"{what} takes one set of conditions here. A pair suits only AF, and R and Pf "
            "without a time."
        )
    found = matching(model, model.sampled if among is None else among, at)
    estimated = [population for population in found if model.coordinates(population)]
    if len(found) == 1 or (len(estimated) == 1 and not model.has_groups):
        return (estimated or found)[0]
    if model.has_groups:
        raise Ambiguous(f"Say which group {what} is for{_example(found[0], ', as in ')}.")
    raise Ambiguous(f"With two samples, say which: {what}_x or {what}_y.")


def one_distribution(
    model: Model, what: str, at: Any = None, among: Sequence[Population] | None = None
) -> Placed:
    """The population that `what` is about, at the covariates' values that `at` gives."""
    return place(one_population(model, what, at, among), what, read_conditions(model, at))


def _names_level(model: Model, at: Any) -> bool:
    return bool(read_conditions(model, at).keys() & model.sampled[0].conditions.keys())


def one_pair(model: Model, what: str, at: Any = None) -> tuple[Placed, Placed]:
    """The strength and the stress that `what` is about."""
    if is_pair(at):
        strength, stress = (
            one_distribution(
                model,
                what,
                half,
                None if _names_level(model, half) else model.on_side(side) or None,
            )
            for half, side in zip(at, SIDES, strict=True)
        )
        if strength.key == stress.key:
            raise InputError(f"at= names {strength.label} for both strength and stress; name two.")
        return strength, stress
    strengths, stresses = model.on_side(STRENGTH), model.on_side(STRESS)
    if strengths and (model.known or not _names_level(model, at)):
        return one_distribution(model, what, at, strengths), one_distribution(
            model, what, at, stresses
        )
    if len(model.sampled) == 1:
        between = " For R between two conditions, give at= a pair." * bool(model.columns)
        raise SpecError(
            f"{what} needs two samples, strength x and stress y, or a known side as in "
            f"`{model.spec} > 450`; this has one. For the chance of surviving a time, write R(t)."
            f"{between}"
        )
    pair = tuple(map(example_of_at, model.sampled[:2]))
    raise SpecError(
        f"{what} is between two groups: say which is strength and which stress, as in at={pair}."
    )


def has_reliability(model: Model, at: Any = None) -> bool:
    """Whether `at` is enough, or only lacks a group, to set a strength against a stress."""
    if is_pair(at):
        return True
    if not model.on_side(STRENGTH) or (model.columns and not at):
        return False
    return bool(model.known) or not _names_level(model, at)


def reliability_suffixes(model: Model) -> list[str]:
    """What to add to "R" or "Pf" for each reliability that the model has unasked."""
    if not has_reliability(model):
        return []
    return [population.own_name("") for population in model.sampled] if model.has_groups else [""]


def example_of_at(population: Population) -> dict[str, Any]:
    """Conditions that would single out one distribution of this population."""
    values = (
        population.covariates.select(population.columns).row(0) if population.covariates else {}
    )
    return dict(population.conditions) | values


def _example(population: Population, lead: str) -> str:
    return f"{lead}at={example}" if (example := example_of_at(population)) else ""
