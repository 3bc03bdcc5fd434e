"""From what a user wrote to families, schemes and estimators."""

import inspect
from collections.abc import Collection, Mapping, Sequence
from typing import Any

from attrs import evolve

from stressfit.data.scheme import Scheme, parameters_of
from stressfit.errors import InputError, SpecError, suggest
from stressfit.estimation.estimator import Estimator
from stressfit.families.construction import constructed
from stressfit.families.family import Family
from stressfit.families.validation import complete_family
from stressfit.families.written import as_given
from stressfit.hosting.registry import DEFAULT, make_entry, registry
from stressfit.language.parser import Call, Value, parse_call
from stressfit.language.terms import Terms

# The alias of the scheme that a plain list stands for.
_LIST_SCHEME = "removals"


def is_plugin(given: Any, base: type) -> bool:
    """Whether `given` is a subclass or an instance of `base`."""
    return isinstance(given, base) or (isinstance(given, type) and issubclass(given, base))


def find(kind: str, call: Call) -> Any:
    """The plugin that a parsed name means; an error points at the name."""
    try:
        return registry().find(kind, call.name)
    except SpecError as error:
        message = str(error)
    # Raised out here, so that the user sees one error and not a chain of two.
    call.place.fail(message)


def for_settings(family: Family, names: Collection[str]) -> Family:
    """The family, or the wider one that it offers for settings of these names."""
    wider = as_given(family).with_settings([name.lower() for name in names])
    return family if wider is None else complete_family(wider)


def read_family(call: Call) -> tuple[Family, Call]:
    """The family that a call names or constructs, and a call with all of its settings.

    `mixture(weibull(shape=1), lognormal)` has the setting `shape_1=1`.
    """
    has_parts = any(isinstance(value, Call) for value in call.args)
    is_construction = registry().claimants("construction", call.name)
    if not is_construction or (not has_parts and registry().claimants("distribution", call.name)):
        return for_settings(find("distribution", call), call.keywords), call
    inner = [read_family(value) for value in call.args if isinstance(value, Call)]
    if len(inner) < len(call.args) or any(own.args for _, own in inner):
        call.place.fail(f"The arguments of {call.name} are families, or settings by name.")
    try:
        made = constructed(find("construction", call), *(part for part, _ in inner))
    except SpecError as error:
        call.place.fail(str(error))
    keywords, places = dict(call.keywords), dict(call.keyword_places)
    for (part, own), names in zip(inner, made.part_names, strict=True):
        spellings = {name.lower(): whole for name, whole in names.items()}
        for key, value in own.keywords.items():
            place = own.keyword_places[key]
            if (name := names.get(key, spellings.get(key.lower()))) is None:
                place.fail(f"{part.name} has no parameter {key!r}. {suggest(key, names)}")
            if name in keywords:
                place.fail(f"{name} is set twice; keep one setting.")
            keywords[name], places[name] = value, place
    return complete_family(made), evolve(call, args=[], keywords=keywords, keyword_places=places)


def find_family(given: Any) -> Family:
    """A family from its name, class or instance."""
    if is_plugin(given, Family):
        family: Family = make_entry(given, "the caller").plugin
    elif isinstance(given, str) and "(" in given:
        family, call = read_family(parse_call(given, "family"))
        if call.args or call.keywords:
            call.place.fail("Give just the family here, without settings.")
    elif isinstance(given, str):
        family = registry().find("distribution", given.strip())
    else:
        raise SpecError(f"A family must be a name or a Family, not {type(given).__name__}.")
    return family


def plain(value: Value) -> Any:
    """A parsed argument as a number, a word or a list."""
    if isinstance(value, list):
        return [plain(item) for item in value]
    if isinstance(value, Terms):
        raise SpecError("`parameter ~ terms` belongs in a family's brackets, not in a scheme's.")
    if not isinstance(value, Call):
        return value
    if not value.bare:
        value.place.fail("Expected a number or a word here, without brackets.")
    return float("inf") if value.name.lower() == "inf" else value.name


def construct(cls: type, args: Sequence[Any], keywords: Mapping[str, Any]) -> Any:
    """Call a plugin class, turning a wrong argument into an error that shows the right ones."""
    name = cls.name  # type: ignore[attr-defined]
    accepted = parameters_of(cls.__init__)  # type: ignore[misc]
    names = list(accepted.parameters)
    try:
        accepted.bind(*args, **keywords)
    except TypeError as error:
        unknown = [key for key in keywords if key not in names]
        problem = f"unknown argument {unknown[0]!r}" if unknown else error
        hint = suggest(unknown[0], names, most=0) if unknown else ""
        usage = f"It takes {', '.join(names) or 'no arguments'}."
        raise SpecError(" ".join(f"{name}: {problem}. {hint} {usage}".split())) from None
    return cls(*args, **keywords)


def scheme(name: str, *args: Any, **keywords: Any) -> Scheme:
    """A censoring scheme, as in `scheme("right", event=flags)` or `scheme("type2(n=69)")`."""
    call = parse_call(name, "scheme")
    cls = find("scheme", call)
    written = plain(call.args)
    # A scheme whose first argument is a list may be written without the square brackets.
    if written and cls.per_value and not any(isinstance(item, list) for item in written):
        written = [written]
    keywords = {key: plain(value) for key, value in call.keywords.items()} | keywords
    made: Scheme = construct(cls, [*written, *args], keywords)
    return made


def is_scheme(name: str) -> bool:
    """Whether a scheme has this name or alias."""
    try:
        registry().find("scheme", name)
    except SpecError:
        return False
    return True


def scheme_that_takes(columns: str) -> type[Scheme]:
    """The scheme that declares this as its `takes`, and did not just inherit it."""
    for entry in registry().of_kind("scheme"):
        if vars(entry.plugin).get("takes") == columns:
            found: type[Scheme] = entry.plugin
            return found
    raise InputError(f"No installed censoring scheme takes {columns}; see `stressfit plugins`.")


def removals_scheme() -> type[Scheme]:
    """The scheme that a plain list stands for."""
    found: type[Scheme] = registry().find("scheme", _LIST_SCHEME)
    return found


def as_scheme(given: Any) -> Scheme:
    """A scheme from None, a string, a list of removals or a Scheme."""
    if isinstance(given, Scheme):
        return given
    if given is None or isinstance(given, str):
        return scheme(DEFAULT if given is None else given)
    if hasattr(given, "__len__") and not isinstance(given, Mapping):
        return scheme(_LIST_SCHEME, given)
    raise InputError(
        f"censoring must be None, a string, a list of removals or a stressfit.scheme(...), "
        f"not {type(given).__name__}."
    )


def is_per_sample(given: Any) -> bool:
    """Whether `given` holds one item for each sample, rather than the numbers of one sample."""
    return (
        isinstance(given, list | tuple)
        and len(given) > 0
        and all(i is None or isinstance(i, Scheme) or hasattr(i, "__len__") for i in given)
    )


def per_sample(given: Any, count: int, what: str) -> list[Any]:
    """Spread an argument that is either one item for every sample, or one for each."""
    if not is_per_sample(given):
        return [given] * count
    if len(given) != count:
        raise InputError(
            f"{what} has {len(given)} part(s) for {count} sample(s). "
            "Give one for every sample, or one for each, such as a pair (for x, for y)."
        )
    return list(given)


def as_estimator(given: Any, options: Mapping[str, Any]) -> Estimator:
    """An estimator from None, a name, a class or an instance, with its options."""
    if isinstance(given, Estimator):
        if options:
            raise InputError(f"Give {', '.join(options)} to the estimator when you make it.")
        return given
    if is_plugin(given, Estimator):
        cls, written = given, {}
    else:
        call = parse_call(DEFAULT if given is None else given, "method")
        if call.args:
            call.place.fail("Name the options of a method, as in name(option=value).")
        cls, written = find("estimator", call), {k: plain(v) for k, v in call.keywords.items()}
    try:
        made: Estimator = construct(cls, (), written | dict(options))
    except SpecError as error:
        takers = [
            entry.plugin.name
            for entry in registry().of_kind("estimator")
            if options
            and options.keys() <= inspect.signature(entry.plugin.__init__).parameters.keys()
        ]
        if cls.name in takers or not takers:
            raise
        raise SpecError(f"{error} For that, add method={takers[0]!r}.") from None
    return made
