"""Which population, or which pair of them, a quantity is about: the meaning of `at=`."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from stressfit.data.columns import find_level, fold
from stressfit.errors import InputError, SpecError, suggest
from stressfit.model.model import Model
from stressfit.model.population import ROLES, SIDES, STRENGTH, STRESS, Population


class Ambiguous(SpecError):
    """The model has several populations that a quantity could be about."""


def is_pair(at: Any) -> bool:
    """Whether `at` gives strength's conditions and then stress's."""
    return isinstance(at, tuple | list) and len(at) == len(SIDES)


def read_conditions(model: Model, at: Any) -> dict[str, str]:
    """Conditions as the model spells them."""
    if at is None:
        return {}
    columns = model.sampled[0].conditions
    if not isinstance(at, Mapping):
        raise InputError(
            f"at= must be a dict of conditions{_example(model.sampled[0], ', as in ')}; for R it "
            "may be a pair of them, strength's and then stress's."
        )
    found = {}
    for name, value in at.items():
        column = next((column for column in columns if fold(column) == fold(name)), None)
        if column is None:
            hint = suggest(str(name), columns) or "It has no groups, so leave out at=."
            raise InputError(f"at= names {name!r}, which is not a condition of this model. {hint}")
        if not isinstance(value, str) and np.ndim(value) > 0:
            raise InputError(f"at= gives several values of {column}; for a table, use fit.predict.")
        levels = [population.conditions[column] for population in model.sampled]
        found[column] = find_level(value, levels, f"The model's {column}")
    return found


def by_role(model: Model, role: str) -> list[Population]:
    """The populations that "x" or "y" stands for."""
    side = SIDES[ROLES.index(role)]
    return [p for p in model.populations if p.side == side or (p.key == role and not p.is_group)]


def by_key(model: Model, key: Any) -> list[Population]:
    """The populations that a user means by "x", "y" or a group's level."""
    levels = {level: p for p in model.sampled for level in p.conditions.values()}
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


def matching(model: Model, among: Sequence[Population], at: Any) -> list[Population]:
    """Those of some populations that meet the conditions. One with none of its own meets any."""
    conditions = read_conditions(model, at)
    found = [p for p in among if all(p.conditions.get(c, v) == v for c, v in conditions.items())]
    if not found:
        raise InputError(
            f"at={conditions} is not sample {among[0].key}, which was asked for; keep one."
        )
    return found


def one_population(
    model: Model, what: str, at: Any = None, among: Sequence[Population] | None = None
) -> Population:
    """The population that `what` is about, by default out of the sampled ones."""
    if is_pair(at):
        raise InputError(f"{what} is of one group, and a pair of them suits only R and Pf.")
    found = matching(model, model.sampled if among is None else among, at)
    estimated = [population for population in found if model.coordinates(population)]
    if len(found) == 1 or (len(estimated) == 1 and not model.has_groups):
        return (estimated or found)[0]
    if model.has_groups:
        raise Ambiguous(f"Say which group {what} is for{_example(found[0], ', as in ')}.")
    raise Ambiguous(f"With two samples, say which: {what}_x or {what}_y.")


def one_pair(model: Model, what: str, at: Any = None) -> tuple[Population, Population]:
    """The strength and the stress that `what` is about."""
    if is_pair(at):
        strength, stress = (
            one_population(model, what, half, None if half else model.on_side(side) or None)
            for half, side in zip(at, SIDES, strict=True)
        )
        if strength is stress:
            raise InputError(f"at= names {strength.key} for both strength and stress; name two.")
        return strength, stress
    strengths, stresses = model.on_side(STRENGTH), model.on_side(STRESS)
    if strengths and (model.known or not read_conditions(model, at)):
        return one_population(model, what, at, strengths), one_population(model, what, at, stresses)
    if len(model.sampled) == 1:
        raise SpecError(
            f"{what} needs two samples, strength x and stress y, or a known side as in "
            f"`{model.spec} > 450`; this has one. For the chance of surviving a time, write R(t)."
        )
    pair = tuple(dict(population.conditions) for population in model.sampled[:2])
    raise SpecError(
        f"{what} is between two groups: say which is strength and which stress, as in at={pair}."
    )


def reliability_suffixes(model: Model) -> list[str]:
    """What to add to "R" or "Pf" for each reliability that the model has unasked."""
    if not model.on_side(STRENGTH):
        return []
    return [population.own_name("") for population in model.sampled] if model.has_groups else [""]


def _example(population: Population, lead: str) -> str:
    return f"{lead}at={dict(population.conditions)}" if population.conditions else ""
