"""What a column's name says about it."""

import enum
import re
from functools import lru_cache

from stressfit.data.meaning import units
from stressfit.data.meaning.units import unit_of_name, without_conditions


class Role(enum.Enum):
    """What a column is for. The value completes "it looks like ..."."""

    VALUE = "a measurement"
    LIFE = "a life"
    STRENGTH = "a strength"
    STRESS = "a stress"
    CONDITION = "a test condition"
    FLAG = "an event flag"
    TYPE = "a censoring type"
    CAUSE = "a cause of failure"
    COUNT = "a count of units"
    RUNNING_COUNT = "a running count of units"
    REMOVALS = "a count of removals"
    INSPECTED = "the number of units that were inspected"
    FAILURES = "the failures"
    SUSPENSIONS = "the suspensions"
    LOWER = "the lower end of an interval"
    UPPER = "the upper end of an interval"
    ENTRY = "an age at entry"
    DATE = "a date"
    GROUP = "a group"
    UNIT = "the unit of the values"
    INDEX = "a row index"
    NOTE = "a note"
    MARK = "a note that marks some of the units"
    UNREAD = "the values, in a notation that is not read as numbers"


MEASUREMENTS = (Role.VALUE, Role.LIFE, Role.STRENGTH, Role.STRESS, Role.CONDITION)

_SURVIVOR = (
    r"(right |left )?censored|susp|suspended|suspensions?|r[au]n ?outs?|surviv(ed|ors?|ing)|running"
    r"|alive|intact|unbroken|unfailed|not failed|working|passed|in service|operating|ok"
)
_NONDETECT = r"non ?detects?|not detected|nd|bdl|below (lod|loq|limit|detection)"
_EITHER_WAY = r"(right |left )?cens(or(ing)?)?"
_FAILURE = r"fail(ed|s|ures?)?|broken?|dead|died|deaths?|events?|observed|detected"
_STATUS = r"status|state|flag|outcome|delta"
# Words that leave the role to the rest of the name.
_FILLER = re.compile(
    r"\b(is|was|has|still|of|the|at|in(?! service)|to(?=.)|times?|age|bound|limit|interval|yn"
    r"|y n|yes no|indicator|code|units(?= \w)|(?<=\w )(units|flag|status|state)|state(?= \w))\b"
)
# Roles that take the whole name, less its unit and the fillers. The first match holds.
_WHOLE_NAMES = {
    Role.INDEX: r"#|id|no|nr|n°|index|row|obs|unit|item|serial|specimen|sn|s n|.* id"
    r"|(sample|specimen|test|unit|serial|part) ?(no|nr|number|id|#)",
    Role.COUNT: r"counts?|qty|quantity|freq(uency)?|n|num|number|(no|num|number|#) (units|items)"
    r"|units|pieces|pcs|anzahl|nombre|cantidad",
    Role.REMOVALS: r"removed|removals?|withdrawn",
    Role.FAILURES: rf"((no|n|num|number|qty|#) )?({_FAILURE})",
    Role.SUSPENSIONS: rf"((no|n|num|number|qty|#) )?({_SURVIVOR})",
    Role.FLAG: rf"{_STATUS}|{_EITHER_WAY}|{_NONDETECT}",
    Role.TYPE: r"cens(or(ing)?)? type",
    Role.CAUSE: r"((fail(ure)?|root) )?(modes?|causes?|mechanism|reason|defect|fault)( failure)?",
    Role.GROUP: r"group|batch|lot|arm",
    Role.ENTRY: r"entry",
    Role.LOWER: r"lower|left|start|from|last (inspect(ed|ion)|check(ed)?|seen)"
    rf"|(last|previous)( seen| known| found)? (good|inspection|{_SURVIVOR})",
    Role.UPPER: r"upper|right|end|stop|exit|to|(first )?(found|seen) (failed|broken|dead)"
    r"|(failed|broken|dead) (by|before)|failure found",
}
_STRENGTH = r"strength|\b(uts|rm|capacity|resistance|allowable|withstand)\b"
_STRENGTH += r"|\b((fatigue|endurance|elastic) limit|proof stress)\b"
# These are a strength in "breaking load", and a life in "time to rupture".
_BREAKING = r"\b(ultimate|yield|break(ing|down)?|burst|rupture|fracture|collapse)\b|^tensile$"
_STRESS = r"stress|\b(load(s|ing)?|demand|applied|pressure|force|torque)\b"
_LIFE = (
    r"\b(life(times?)?|lives|times?|ttf|duration|mileage|nf|revolutions|reversals"
    r"|(lauf)?zeit|(lebens)?dauer|stunden|temps|durée|tiempo"
    r"|zyklen|(last|schwing)spiel(e|zahl))\b"
)
_NUMBER_OF = r"(no|nr|num|number|#|count|qty|quantity) of "
_CONDITION = r"\b(humidity|rh|strain|amplitude|speed|rpm|current)\b"
_DIMENSIONS = {
    units.TEMPERATURE: r"\b(temp|temperature)\b",
    units.VOLTAGE: r"\b(volt|voltage)\b",
}
_INSPECTED = (
    r"((no|n|num|number|qty|#|total) )?(inspected|tested|examined|trials)|total|sample size"
)
# The words that tell the lower end of an interval from the upper, after a common name.
_END_WORDS = (("l", "u"), ("lo", "hi"), ("low", "high"), ("lb", "ub"))


@lru_cache(1024, typed=True)
def words_of(name: object) -> str:
    """A name in lower case, with single spaces between its words."""
    spaced = re.sub(r"(?<=[a-z]{2})(?=[A-Z][a-z])", " ", without_conditions(str(name)))
    return " ".join(re.findall(r"[^\W\d_]+°?|#", spaced.casefold()))


@lru_cache(1024, typed=True)
def _core(name: object) -> str:
    """The words that say what a column is: no unit, and no fillers."""
    words = [word for word in words_of(name).split() if len(word) < 2 or not units.known_unit(word)]
    if unit_of_name(name) and len(words) > 1 and len(words[-1]) == 1:
        words.pop()
    return " ".join(_FILLER.sub(" ", " ".join(words)).split())


def dimension_of(name: object) -> str:
    """What kind of thing a column measures, as far as its name says."""
    if unit := unit_of_name(name):
        return unit.dimension
    words = words_of(name)
    return next((kind for kind, pattern in _DIMENSIONS.items() if re.search(pattern, words)), "")


@lru_cache(1024, typed=True)
def role_of_name(name: object) -> Role:
    """The role that a name suggests; VALUE if it is neutral."""
    core, measurement = _core(name), _measurement(name)
    role = next((r for r, pattern in _WHOLE_NAMES.items() if re.fullmatch(pattern, core)), None)
    if role in (None, Role.INDEX, Role.COUNT) and re.match(_NUMBER_OF, words_of(name)):
        return Role.COUNT if measurement is Role.VALUE else measurement
    # In "Cycles N" it is not units that are counted.
    if role is Role.COUNT and _has_unit_of_life(name):
        return measurement
    # "Failure time" and "Time to failure" are all the lives as often as only the failures.
    if role is None or (role is Role.FAILURES and measurement is not Role.VALUE):
        return measurement
    return role


def _has_unit_of_life(name: object) -> bool:
    return any(word in ("hours", "cycles", "days", "miles") for word in words_of(name).split())


def _measurement(name: object) -> Role:
    words, dimension = words_of(name), dimension_of(name)
    unit = unit_of_name(name)
    is_life = (
        dimension in (units.TIME, units.CYCLES)
        or (unit is not None and unit.name in ("km", "miles"))
        or (not dimension and re.search(_LIFE, words))
        or _has_unit_of_life(name)
    )
    if re.search(_STRENGTH, words):
        return Role.STRENGTH
    if re.search(r"\b(demand|mission|required)\b", words):
        return Role.STRESS
    if is_life:
        return Role.LIFE
    if re.search(_BREAKING, words):
        return Role.STRENGTH
    if re.search(_STRESS, words):
        return Role.STRENGTH if re.search(r"\bfail(ure|ing)\b", words) else Role.STRESS
    if dimension in _DIMENSIONS or re.search(_CONDITION, words):
        return Role.CONDITION
    return Role.VALUE


def is_requirement(name: object) -> bool:
    """Whether a name is that of a stress which a life must exceed, such as a mission."""
    return bool(re.search(r"\b(demand|mission|required)\b", words_of(name)))


def says_running_count(name: object) -> bool:
    """Whether a name is like "Cumulative failures" or "At risk"."""
    running = r"\b(cum(ul(ative|ated)?)?|accumulated|so far|to date|at risk|remaining)\b"
    return bool(re.search(running, words_of(name))) and _measurement(name) is Role.VALUE


def says_inspected(name: object) -> bool:
    """Whether a name is like "Inspected", "No. tested" or "Total"."""
    return bool(re.fullmatch(_INSPECTED, _core(name)))


def say_ends(first: object, second: object) -> bool:
    """Whether two names are like "HoursL" and "HoursU", or "t_lo" and "t_hi"."""
    lower, upper = (
        re.sub(r"[\W_]", "", units.without_unit(str(n))).casefold() for n in (first, second)
    )
    return any(
        lower.endswith(low) and upper == lower.removesuffix(low) + high for low, high in _END_WORDS
    )


def says_failure(name: object) -> bool:
    """Whether a name is like "Failures" or "Failure time"."""
    return bool(re.fullmatch(_WHOLE_NAMES[Role.FAILURES], _core(name)))


def one_marks_failure(name: object) -> bool | None:
    """Whether 1 or yes in a flag of this name is a failure; None where customs differ."""
    core = _core(name)
    if re.fullmatch(_EITHER_WAY, core):
        return None
    return not re.fullmatch(f"{_SURVIVOR}|{_NONDETECT}", core)


def is_about_detection(name: object) -> bool:
    """Whether a flag of this name marks values too small to measure, and not survivors."""
    return bool(re.fullmatch(rf"{_NONDETECT}|detected|left cens\w*", _core(name)))


def side_of(name: object) -> int:
    """1 for the name of a strength, -1 for that of a stress, and else 0."""
    return {Role.STRENGTH: 1, Role.STRESS: -1}.get(role_of_name(name), 0)
