"""Units of measurement: which are the same, and how to convert between them."""

import re
import unicodedata
from functools import lru_cache

from attrs import field, frozen

TIME, CYCLES, LENGTH, PRESSURE, FORCE = "time", "cycles", "length", "pressure", "force"
TEMPERATURE, VOLTAGE = "temperature", "voltage"

SECONDS_PER_DAY = 86_400
_SECONDS_PER_YEAR = 365.25 * SECONDS_PER_DAY
_NEWTONS_PER_POUND = 4.4482216152605
_PASCALS_PER_PSI = _NEWTONS_PER_POUND / 0.0254**2

# For each dimension, the spellings of a unit and its size. Temperatures have no common zero, so
# they have no size, and are never converted.
_SIZES: dict[str, dict[str, float | None]] = {
    TIME: {
        "ms milliseconds": 1e-3,
        "seconds second secs sec s": 1,
        "minutes minute mins min": 60,
        "hours hour hrs hr h": 3600,
        "days day d": SECONDS_PER_DAY,
        "weeks week wk": 7 * SECONDS_PER_DAY,
        "months month": _SECONDS_PER_YEAR / 12,
        "years year yrs yr": _SECONDS_PER_YEAR,
    },
    CYCLES: {"cycles cycle": 1, "kilocycles kcycles": 1e3, "megacycles Mcycles": 1e6},
    LENGTH: {
        "μm um": 1e-6,
        "mm": 1e-3,
        "cm": 1e-2,
        "m metres meters": 1,
        "km kilometres kilometers": 1e3,
        "inches inch": 0.0254,
        "miles mile mi": 1609.344,
    },
    PRESSURE: {
        "Pa": 1,
        "kPa": 1e3,
        "bar": 1e5,
        "MPa N/mm2 N/mm^2": 1e6,
        "GPa": 1e9,
        "psi": _PASCALS_PER_PSI,
        "ksi": 1e3 * _PASCALS_PER_PSI,
    },
    FORCE: {
        "N newtons": 1,
        "kN": 1e3,
        "MN": 1e6,
        "kgf": 9.80665,
        "lbf lb lbs": _NEWTONS_PER_POUND,
        "kip kips": 1e3 * _NEWTONS_PER_POUND,
    },
    VOLTAGE: {"mV": 1e-3, "V volts": 1, "kV": 1e3},
    TEMPERATURE: {"°C degC celsius": None, "°F degF fahrenheit": None, "K kelvin": None},
}


@frozen
class Unit:
    """A unit under its first spelling. One that is not in the list has no `dimension`."""

    name: str
    dimension: str = field(default="", eq=False)
    size: float | None = field(default=None, eq=False)

    def factor_to(self, other: "Unit") -> float | None:
        """What to multiply by to get the other unit; None if there is no such number."""
        if self == other:
            return 1.0
        if self.size is None or other.size is None or self.dimension != other.dimension:
            return None
        return self.size / other.size


_UNITS = {
    spelling: Unit(spellings.split()[0], dimension, size)
    for dimension, sizes in _SIZES.items()
    for spellings, size in sizes.items()
    for spelling in spellings.split()
}
# In a single letter, and in the prefixes milli and mega, the letter case is the meaning.
_ANY_CASE = {s.lower(): u for s, u in _UNITS.items() if len(s) > 1 and s not in ("MN", "mV", "ms")}
DAYS = _UNITS["days"]
SECONDS = _UNITS["s"]
_BRACKETED = re.compile(r"[(\[]([^()\[\]]*)[)\]]")
# "28 day strength" and "load per hour" name a condition, and not the column's unit.
_A_CONDITION = re.compile(r"\d[\d.,]*[ _-]?[^\W\d_]+|per[ _][^\W_]+", re.IGNORECASE)


def known_unit(text: str) -> Unit | None:
    """The listed unit that this is a spelling of."""
    text = "".join(unicodedata.normalize("NFKC", text.replace("º", "°")).split())
    return _UNITS.get(text) or _ANY_CASE.get(text.lower())


def as_unit(text: str) -> Unit:
    """A listed unit, or else one that is known only by how it is written."""
    return known_unit(text) or Unit(text)


def without_conditions(name: str) -> str:
    """A column's name without phrases such as "20mm", "28 day" and "per hour"."""
    return _A_CONDITION.sub(" ", name)


def without_unit(name: str) -> str:
    """A column's name less any unit in brackets."""
    return _BRACKETED.sub(lambda found: "" if known_unit(found[1]) else found[0], name).strip()


@lru_cache(1024, typed=True)
def unit_of_name(name: object) -> Unit | None:
    """The unit in a column's name: in brackets, or as its last word. Only listed units count."""
    text = str(name)
    for inside in _BRACKETED.findall(text):
        if unit := known_unit(inside.removeprefix("in ")):
            return unit
    last = re.split(r"[\s_,]+", without_conditions(text).strip())[-1]
    # A last letter more often tells columns apart, as in "line N", and "min" is often a minimum.
    return known_unit(last) if len(last) > 1 and last.lower() != "min" else None
