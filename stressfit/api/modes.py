"""A side of a spec that names a family for each failure mode."""

from attrs import evolve

from stressfit.families.modes import system_of
from stressfit.families.series import Series
from stressfit.hosting import lookup
from stressfit.hosting.registry import registry
from stressfit.language.parser import Call
from stressfit.model.arrangement import Side
from stressfit.model.modes import MOST_MODES, SHARING

# What `at=` calls the modes if no table names their column.
MODE = "mode"


def read_named_modes(call: Call) -> Side | None:
    """The side for a series construction with named parts, `series(Seal=F, Bearing=G)`, or None."""
    named = {
        label: value
        for label, value in call.keywords.items()
        if isinstance(value, Call) and value.name.lower() not in SHARING
    }
    if call.args or not named or not registry().claimants("construction", call.name):
        return None
    if not issubclass(construction := lookup.find("construction", call), Series):
        return None
    if not 2 <= len(named) <= MOST_MODES:
        call.place.fail(f"Name a family for each of 2 to {MOST_MODES} modes.")
    keywords = {key: value for key, value in call.keywords.items() if key not in named}
    places, parts = dict(call.keyword_places), []
    for label, written in named.items():
        part, own = lookup.read_family(written)
        if own.args:
            own.place.fail("Name each parameter that you set, as in family(parameter=2).")
        parts.append(part)
        for key, value in own.keywords.items():
            if (name := f"{key}[{label}]") in keywords:
                own.keyword_places[key].fail(f"{name} is set twice; keep one setting.")
            keywords[name], places[name] = value, own.keyword_places[key]
    system = system_of(MODE, tuple(named), tuple(parts), keyword=construction.name)
    return system, evolve(call, keywords=keywords, keyword_places=places)
