"""From a record in an earlier format to one in the present format."""

from typing import Any

from attrs import evolve

from stressfit.api.storage.plugins import find_saved
from stressfit.api.storage.restoring import changed_parameters
from stressfit.api.storage.writing import describe_model
from stressfit.families.family import Family
from stressfit.language.parser import Call, parse_spec
from stressfit.model.building import build_model


def migrate(record: dict[str, Any]) -> dict[str, Any]:
    """The same fit in the present format."""
    return _from_format_1(record) if record["format"] == 1 else record


def _from_format_1(record: dict[str, Any]) -> dict[str, Any]:
    """Format 1 had one or two samples, and only a spec and names for the model's structure."""
    spec, count = record["spec"], len(record["samples"])
    if count not in (1, 2):
        raise ValueError("the samples are impossible")
    names = [parameter["name"] for parameter in record["parameters"]]
    sides = [(find_saved("distribution", call.name), call) for call in parse_spec(spec).families]
    if count == 2 and len(sides) == 1:
        sides = [(family, _with_sharing(family, call, names)) for family, call in sides]
    model = build_model(sides, count)
    if sorted(model.names) != sorted(names):
        raise changed_parameters(names, spec, model.names)
    samples = [sample | {"unlabelled": 0} for sample in record["samples"]]
    return record | describe_model(model) | {"samples": samples}


def _with_sharing(family: Family, call: Call, names: list[str]) -> Call:
    """Spell out what was shared, in case the family's convention has changed since."""
    sharing = {base: "shared" for base in family.parameters if base in names}
    sharing |= {b: "separate" for b in family.parameters if {f"{b}_x", f"{b}_y"} <= set(names)}
    return evolve(
        call,
        keywords=call.keywords | {base: Call(word) for base, word in sharing.items()},
        keyword_places=dict.fromkeys(sharing, call.place) | call.keyword_places,
    )
