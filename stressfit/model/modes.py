"""What a spec means for a sample whose failures have known causes."""

from collections.abc import Mapping, Sequence

from attrs import evolve

from stressfit.data.causes import Causes
from stressfit.data.columns import find_level
from stressfit.errors import InputError, SpecError, suggest
from stressfit.families.construction import spelling
from stressfit.families.family import Family
from stressfit.families.modes import as_modes, system_of
from stressfit.families.series import Series
from stressfit.families.written import as_given
from stressfit.language.parser import Call, Value, write_name
from stressfit.language.place import Place
from stressfit.model.arrangement import Side, known_side

# The search works on all the modes' parameters at once, with a dense information matrix.
MOST_MODES = 20
SHARING = ("shared", "separate")


def sides_by_mode(sides: Sequence[Side], samples: int, causes: Causes | None) -> list[Side]:
    """The sides, with the sampled one as the system of its modes if it has any.

    The modes are those of the data's `causes`, or in a study those that the spec names.
    """
    if causes is None and not any(as_modes(family) for family, _ in sides):
        return list(sides)
    known, found = known_side(sides, samples), list(sides)
    for index, (family, call) in enumerate(sides):
        if index == known or (causes is None and not as_modes(family)):
            continue
        if samples > 1:
            raise InputError(
                "Failure modes take one sample, and there are several. Pick one with groups=; or "
                "leave out `| group` and make it a covariate, as in family(scale ~ group), which "
                "gives each mode its own effects."
            )
        found[index] = _system(family, call, causes)
    return found


def _system(family: Family, call: Call, causes: Causes | None) -> Side:
    named = as_modes(family)
    source = causes or named
    assert source is not None
    parts = _parts(family, source.labels)
    common: set[str] = set()
    settings: dict[str, tuple[Value, Place]] = {}
    for key, value in call.keywords.items():
        place = call.keyword_places[key]
        base, labels = _meaning(key, parts, place)
        word = value.name.lower() if isinstance(value, Call) and value.bare else ""
        if word in SHARING and key.endswith("]"):
            place.fail(f"Write {base}={word}: sharing concerns all the modes.")
        alike = len({parts[label].parameters[base] for label in labels}) == 1
        if word == "shared" and (len(labels) == 1 or not alike):
            place.fail(f"{base} cannot be shared: several modes must have it, with the same range.")
        if word == "shared" or (isinstance(value, float) and len(labels) > 1 and alike):
            common.add(base)
        for name in (f"{base}[{label}]" for label in labels if word != "separate"):
            if name in settings:
                place.fail(f"{name} is set twice; keep one setting.")
            settings[name] = value, place
    system = system_of(
        source.column,
        source.labels,
        tuple(parts.values()),
        frozenset(common),
        named.keyword if named else "",
    )
    keywords, places = {}, {}
    for name, (value, place) in settings.items():
        name = name if name in system.parameters else name.partition("[")[0]
        if name not in common or isinstance(value, float):
            keywords[name], places[name] = value, place
    if call.args:
        call.place.fail("Name each parameter that you set, as in family(parameter=2).")
    return system, evolve(call, keywords=keywords, keyword_places=places)


def _parts(family: Family, labels: Sequence[str]) -> dict[str, Family]:
    """Each mode's family."""
    if (named := as_modes(family)) is not None:
        found = {
            find_level(label, labels, "The column of causes", "mode"): part
            for label, part in zip(named.labels, named.parts, strict=True)
        }
        if lacking := [label for label in labels if label not in found]:
            raise SpecError(f"The spec has no family for the mode {lacking[0]!r}; add one.")
        if len(found) < len(named.labels):
            raise SpecError("The spec names a mode twice; give each one family.")
        return {label: found[label] for label in labels}
    if isinstance(given := as_given(family), Series):
        each = (f"{write_name(label)}={spelling(given.parts[0])}" for label in labels)
        raise SpecError(
            "With cause=, the modes already compete. Give one family for them all, or say which "
            f"has which, as in {type(given).name}({', '.join(each)})."
        )
    return dict.fromkeys(labels, family)


def _meaning(key: str, parts: Mapping[str, Family], place: Place) -> tuple[str, list[str]]:
    """The parameter that `shape` or `shape[Seal]` sets, and in which modes."""
    name, bracket, rest = key.partition("[")
    labels = list(parts)
    if bracket:
        try:
            labels = [find_level(rest.removesuffix("]"), parts, "The model", "mode")]
        except InputError as error:
            place.fail(str(error))
    bases = dict.fromkeys(base for label in labels for base in parts[label].parameters)
    base = name if name in bases else {own.lower(): own for own in bases}.get(name.lower())
    if base is None:
        whose = " or ".join(dict.fromkeys(parts[label].name for label in labels))
        place.fail(f"{whose} has no parameter {name!r}. {suggest(name, bases)}")
    return base, [label for label in labels if base in parts[label].parameters]
