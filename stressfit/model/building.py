"""Build a model from families and the settings that a spec gives them."""

from collections.abc import Sequence

from stressfit.errors import InputError, SpecError, suggest
from stressfit.families.family import Family
from stressfit.language.parser import Call, Place
from stressfit.model.model import ROLES, Component, Model, Parameter

Setting = float | str
# What one sample's parameters were set to: a number, "shared" or "separate".
Settings = dict[str, Setting]


def build_model(terms: Sequence[tuple[Family, Call]], samples: int) -> Model:
    """The model for one or two samples, from one family or from `strength > stress`."""
    if len(terms) > samples:
        raise InputError("A spec with `>` needs two samples: give strength x and stress y.")
    families = [terms[min(i, len(terms) - 1)][0] for i in range(samples)]
    settings: list[Settings] = [{} for _ in families]
    # A value fixed for both samples at once keeps the plain name.
    common: set[str] = set()
    for index, (family, call) in enumerate(terms):
        reach = range(samples) if len(terms) == 1 else [index]
        common |= _read_settings(family, call, {ROLES[i]: settings[i] for i in reach}, samples)
    if len(terms) == 1:
        for base in families[0].shared:
            if not any(base in chosen for chosen in settings):
                common.add(base)
    for base in {b for chosen in settings for b, s in chosen.items() if s == "shared"}:
        _check_shareable(base, families, settings)
        common.add(base)
    components = tuple(
        Component(
            family,
            {b: b if samples == 1 or b in common else f"{b}_{role}" for b in family.parameters},
        )
        for family, role in zip(families, ROLES, strict=False)
    )
    return _assemble(components, settings)


def _assemble(components: tuple[Component, ...], settings: list[Settings]) -> Model:
    slots = [
        (place, index, base, component)
        for index, component in enumerate(components)
        for place, base in enumerate(component.names)
    ]
    if components[0].family is components[-1].family:
        slots.sort(key=lambda slot: slot[:2])
    parameters: dict[str, Parameter] = {}
    fixed: dict[str, float] = {}
    for _, index, base, component in slots:
        name, setting = component.names[base], settings[index].get(base)
        if isinstance(setting, float):
            fixed[name] = setting
        else:
            parameters[name] = Parameter(name, base, component.family.parameters[base])
    return Model(components, tuple(parameters.values()), fixed)


def _read_settings(
    family: Family, call: Call, targets: dict[str, Settings], samples: int
) -> set[str]:
    if call.args:
        example = next(iter(family.parameters), "parameter")
        call.place.fail(f"Name each parameter that you set, as in {family.name}({example}=2).")
    meanings: dict[str, tuple[str, list[Settings]]] = {}
    for base in family.parameters:
        meanings[base] = (base, list(targets.values()))
        if samples == 2:
            meanings |= {f"{base}_{role}": (base, [chosen]) for role, chosen in targets.items()}
    folded = {name.lower(): name for name in meanings}
    fixed_for_both = set()
    for key, value in call.keywords.items():
        place = call.keyword_places[key]
        if key not in meanings and key.lower() not in folded:
            place.fail(f"{family.name} has no parameter {key!r}. {suggest(key, meanings)}")
        base, chosen = meanings[key if key in meanings else folded[key.lower()]]
        setting = _read_setting(value, family, base, place)
        if isinstance(setting, str) and samples == 2 and key.lower() != base.lower():
            place.fail(f"Write {base}={setting}: sharing concerns both samples.")
        for target in chosen:
            earlier = target.get(base, "separate")
            if "separate" not in (earlier, setting):
                place.fail(f"{base} is set twice; keep one setting.")
            target[base] = earlier if setting == "separate" else setting
        if len(chosen) == 2 and isinstance(setting, float):
            fixed_for_both.add(base)
    return fixed_for_both


def _read_setting(value: object, family: Family, base: str, place: Place) -> Setting:
    domain = family.parameters[base]
    if isinstance(value, float):
        if not domain.contains(value):
            place.fail(f"{base} of {family.name} must lie in {domain}, but it is set to {value:g}.")
        return value
    words = ("shared", "separate")
    if isinstance(value, Call) and value.bare and value.name.lower() in words:
        return value.name.lower()
    hint = suggest(value.name, words, most=0) if isinstance(value, Call) else ""
    place.fail(f"Set {base} to a number, to shared or to separate. {hint}")


def _check_shareable(base: str, families: list[Family], settings: list[Settings]) -> None:
    domains = {family.parameters.get(base) for family in families}
    if len(domains) > 1:
        raise SpecError(
            f"{base} cannot be shared: {families[0].name} and {families[1].name} must both have "
            "a parameter of that name, with the same range."
        )
    if any(chosen.get(base, "shared") != "shared" for chosen in settings):
        raise SpecError(f"{base} is shared on one side and set on the other; keep one setting.")
