"""Reading one cell as a number, with either decimal mark."""

import functools
import math
import re
from enum import IntEnum

from stressfit.data.reading.grid import Cell


class Kind(IntEnum):
    """What a cell is, before its column's decimal mark is known. Numbers come last."""

    BLANK = 0
    TEXT = 1
    WHOLE = 2  # the same with either mark
    POINT = 3
    COMMA = 4
    POINT_OR_THOUSANDS = 5  # 1.234
    COMMA_OR_THOUSANDS = 6  # 1,234


CLEAR = {".": Kind.POINT, ",": Kind.COMMA}
UNCLEAR = {".": Kind.POINT_OR_THOUSANDS, ",": Kind.COMMA_OR_THOUSANDS}

# Missing in any column; the second set only among numbers, since "None" can name a group.
MISSING = {"", "na", "n/a", "#n/a", "nan", "<na>"}
MISSING_NUMBER = MISSING | {"null", "none", "n.a.", "-", "--", "–", "—", ".", "?"}

OTHER_MARK = {".": ",", ",": "."}
_SPELLINGS = str.maketrans("−–－．，’\xa0\u202f\u2009", "---.,'   ")
_DATE = re.compile(r"\d{1,4}([-/])\d{1,2}\1\d{1,4}|\d{1,2}\.\d{1,2}\.\d{4}|\d{1,2}:\d\d")
_DAMAGED = re.compile(
    r"[\[({<>≤≥~*$€£'\"]*\s*[-+−]?(\d*[.,]\d.*|\d[\d.,]*[\W\d]*(\w\W*)?)|#[A-Z/0]{3,}[!?]|###+"
)


def _pattern(mark: str) -> re.Pattern[str]:
    grouped = rf"[1-9]\d{{0,2}}(?P<group>[{OTHER_MARK[mark]} '])\d{{3}}(?:(?P=group)\d{{3}})*"
    return re.compile(rf"[-+]?(?:(?:{grouped}|\d+)(?:[{mark}]\d*)?|[{mark}]\d+)(?:[eE][-+]?\d+)?")


_PATTERNS = {mark: _pattern(mark) for mark in OTHER_MARK}
# A number as a program writes it. Most cells are, and need none of the patterns above.
_is_plain = re.compile(r"-?[0-9]{1,30}(?:\.[0-9]*)?(?:[eE][-+]?[0-9]{1,2})?").fullmatch
# What no number has. It spares labels and dates the patterns.
_has_text = re.compile(r"[a-dghj-mo-su-xzA-DGHJ-MO-SU-XZ:/<>]|[0-9][-+]").search
_BLANK, _TEXT = (math.nan, int(Kind.BLANK)), (math.nan, int(Kind.TEXT))


def readings(cell: Cell) -> dict[str, float]:
    """The value of a cell under each decimal mark with which it is a number."""
    if not isinstance(cell, str):
        return dict.fromkeys(_PATTERNS, cell) if isinstance(cell, float) else {}
    if cell[-4:-3] == "." or not _is_plain(cell):
        return _readings_by_pattern(cell)
    return {".": float(cell)} if "." in cell else dict.fromkeys(_PATTERNS, float(cell))


@functools.lru_cache(maxsize=4096)
def _readings_by_pattern(cell: str) -> dict[str, float]:
    text = cell.translate(_SPELLINGS).removeprefix("'")
    if text.startswith('="') and text.endswith('"'):  # how exports keep a spreadsheet's hands off
        text = text[2:-1]
    if text.lower().lstrip("+-") in ("inf", "infinity", "∞"):
        return dict.fromkeys(_PATTERNS, -math.inf if text[0] == "-" else math.inf)
    found = {}
    for mark, pattern in _PATTERNS.items():
        if match := pattern.fullmatch(text):
            if match["group"] and "e" in text.lower():
                continue
            value = float(text.replace(match["group"] or " ", "").replace(mark, "."))
            if math.isfinite(value):
                found[mark] = value
    return found


def is_numeral(cell: Cell) -> bool:
    """Whether a cell is a number with either decimal mark."""
    return bool((isinstance(cell, str) and _is_plain(cell)) or readings(cell))


def rough_value(cell: Cell) -> float:
    """One reading of a cell, or NaN: enough to judge a layout by, never a result."""
    return min(readings(cell).values(), default=math.nan)


def is_date(cell: Cell) -> bool:
    """Whether a cell is text that begins with a date or a time."""
    return isinstance(cell, str) and bool(_DATE.match(cell))


def is_datum(cell: Cell) -> bool:
    """Whether a cell is a number or a spoilt one ("2.O", "120+"), and so cannot be a heading."""
    if not isinstance(cell, str) or is_numeral(cell):
        return True
    return bool(_DAMAGED.fullmatch(cell)) and not is_date(cell)


def classify(cell: Cell) -> tuple[float, int]:
    """A cell's value, with any mark in doubt taken as the decimal one, and its Kind."""
    if isinstance(cell, str) and _has_text(cell):
        return _TEXT
    values = readings(cell)
    if not values:
        return _BLANK if cell == "" else _TEXT
    if len(values) == 2 and values["."] == values[","]:
        return values["."], Kind.WHOLE
    mark = min(values, key=lambda mark: abs(values[mark]))
    return values[mark], (CLEAR if len(values) == 1 else UNCLEAR)[mark]
