"""Which populations a spec and its samples make, and which side of the spec describes each."""

from collections.abc import Mapping, Sequence

from stressfit.errors import InputError
from stressfit.families.family import Family
from stressfit.language.parser import Call
from stressfit.model.population import ROLES, SIDES, Population

# One side of a spec: its family, and the call that sets its parameters.
Side = tuple[Family, Call]
Conditions = Mapping[str, str]

# The information matrix is dense, so time grows with the cube of this.
MOST_GROUPS = 100


def has_nothing_free(side: Side) -> bool:
    """Whether a side gives a number for every parameter."""
    family, call = side
    values = [*call.args, *call.keywords.values()]
    return sum(isinstance(value, float) for value in values) >= len(family.parameters)


def known_side(sides: Sequence[Side], samples: int) -> int | None:
    """The index of the side that takes no sample, if there is one.

    That is a number or known(...), and otherwise a side with nothing free, unless there are
    exactly two samples: those are x and y, as they were in release 0.1.
    """
    stated = [index for index, (_, call) in enumerate(sides) if call.known]
    if len(stated) == len(sides):
        sides[-1][1].place.fail(
            "The spec has no family to fit: write one, as in `family > 450`. For a known strength "
            "under a known stress, use stressfit.reliability."
        )
    if stated:
        return stated[0]
    if len(sides) == 1 or samples == len(sides):
        return None
    return next((index for index in (1, 0) if has_nothing_free(sides[index])), None)


def arrange(
    sides: Sequence[Side], conditions: Sequence[Conditions]
) -> tuple[list[list[Population]], int | None]:
    """Each side's populations, as yet without parameters, and the index of the known side."""
    known = known_side(sides, len(conditions))
    if known is not None:
        if not has_nothing_free(sides[known]):
            sides[known][1].place.fail("A known side needs a number for each of its parameters.")
        return [
            _alike(family, [{}] if index == known else conditions, ROLES[index], SIDES[index])
            for index, (family, _) in enumerate(sides)
        ], known
    if len(conditions) == len(SIDES):
        families = (sides[0][0], sides[-1][0])
        pair = list(map(Population, families, ({}, {}), ROLES, SIDES, conditions))
        return [pair] if len(sides) == 1 else [pair[:1], pair[1:]], None
    if len(sides) == 1:
        return [_alike(sides[0][0], conditions, ROLES[0], None)], None
    if len(conditions) == 1:
        raise InputError(
            "A spec with `>` needs two samples, strength x and stress y, unless one side is "
            "known: a number, or a family with a value for every parameter."
        )
    raise InputError(
        f"There are {len(conditions)} groups, and the spec has one family for strength and one for "
        "stress. Pick two with groups=, strength first; or give one family for all the groups."
    )


def _alike(
    family: Family, conditions: Sequence[Conditions], role: str, side: str | None
) -> list[Population]:
    """One population, or one for each level of a group."""
    if len(conditions) == 1:
        return [Population(family, {}, role, side, conditions[0])]
    if not all(conditions):
        raise InputError(
            "One side of the spec is known, so it takes one sample, and there are two. "
            "Leave one out, or give both sides a family."
        )
    if len(conditions) > MOST_GROUPS:
        raise InputError(
            f"{', '.join(conditions[0])} has {len(conditions):,} groups, and the limit is "
            f"{MOST_GROUPS}. Check that it is the right column, or pick some with groups=."
        )
    return [Population(family, {}, ", ".join(at.values()), side, at, True) for at in conditions]
