"""From what a user gave as the spec to its sides, each with its family."""

from collections.abc import Mapping
from typing import Any

from stressfit.api.modes import read_named_modes
from stressfit.data.columns import is_number
from stressfit.errors import SpecError
from stressfit.families.constant import Constant
from stressfit.families.distribution import Distribution
from stressfit.families.family import Family
from stressfit.hosting import lookup
from stressfit.language.parser import ANY_FAMILY, Call, Spec, parse_spec
from stressfit.language.place import Place
from stressfit.model.arrangement import Side
from stressfit.model.model import check_value
from stressfit.numerics.domain import REAL


def read_spec(given: Any) -> tuple[Spec, list[Side]]:
    """A spec and its sides, from text, a family, or a pair (strength, stress)."""
    if isinstance(given, str):
        spec = parse_spec(given)
        sides = [_read_side(call) for call in spec.families]
        calls = tuple(call for _, call in sides)
        return Spec(calls, spec.response, spec.group, spec.texts), sides
    items = given if isinstance(given, tuple) and len(given) == 2 else (given,)
    sides = [_side(item, in_pair=len(items) == 2) for item in items]
    return Spec(tuple(call for _, call in sides)), sides


def _read_side(call: Call) -> Side:
    if call.known and not call.name:
        return Constant(*call.numbers("value")), call
    if call.name == ANY_FAMILY:
        call.place.fail("`*` stands for the default candidates, in a comparison. Name a family.")
    return read_named_modes(call) or lookup.read_family(call)


def as_known_side(family: Family, params: Mapping[str, float]) -> Side:
    """The side that stands for one distribution, or for a constant."""
    places = dict.fromkeys(params, Place())
    return family, Call(family.name, [], dict(params), keyword_places=places, known=True)


def _side(given: Any, in_pair: bool) -> Side:
    if in_pair and isinstance(given, str) and len(calls := parse_spec(given).families) == 1:
        return _read_side(calls[0])
    if lookup.is_plugin(given, Family) or isinstance(given, str):
        family = lookup.find_family(given)
        return family, Call(family.name)
    if in_pair and is_number(given):
        return as_known_side(Constant(check_value(given, REAL, "A constant side")), {})
    if in_pair and isinstance(given, Distribution):
        return as_known_side(given.family, given.params)
    raise SpecError(
        f'The first argument is the spec, such as "weibull", a Family, or a pair of which one may '
        f"be a number or a stressfit.distribution; it cannot be of type {type(given).__name__}."
    )
