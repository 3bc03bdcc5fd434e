"""Dates and durations, as seconds. Which number is the day is never guessed."""

import datetime as dt
import re
from collections.abc import Iterable
from typing import Any

import numpy as np

from stressfit.data.columns import label_of
from stressfit.data.meaning.units import SECONDS_PER_DAY
from stressfit.errors import InputError
from stressfit.numerics.arrays import Array

ORDERS = ("dmy", "mdy")
_MONTHS = (
    *("january", "february", "march", "april", "may", "june", "july"),
    *("august", "september", "october", "november", "december"),
)
_EPOCH = dt.datetime(1970, 1, 1)
# As in POSIX, the year 69 is 1969 and 68 is 2068.
_FIRST_SHORT_YEAR = 1969
_DATE = re.compile(
    r"(?P<first>\d{1,4}|[a-z]{3,9})[-/. ]+(?P<second>\d{1,2}|[a-z]{3,9})[-/., ]+(?P<third>\d{1,4})"
    r"(?:[T, ]+(?P<clock>\d{1,2}:\d\d(?::\d\d(?:\.\d+)?)?) ?(?P<half>[ap]m)?"
    r" ?(?P<zone>Z|[-+]\d\d:?\d\d)?)?",
    re.IGNORECASE,
)
# As Python, pandas and spreadsheets write a duration.
_DURATION = re.compile(r"(?:(\d+) days?,? )?(\d+):([0-5]\d):([0-5]\d(?:\.\d+)?)")


class UnclearOrder(InputError):
    """Dates such as 03/04/2024 have two readings."""


def is_date(cell: object) -> bool:
    """Whether a cell is a date, or text in the form of one."""
    if isinstance(cell, str):
        found = _DATE.fullmatch(cell.strip())
        if found is None or len(found["first"]) != 4 and len(found["third"]) not in (2, 4):
            return False
        return all(part.isdigit() or _month(part) for part in found.group("first", "second"))
    return isinstance(cell, dt.date | np.datetime64)


def duration_seconds(cell: object, clock_is_duration: bool) -> float | None:
    """The length of a duration. "12:30:00" may be a time of day, so it counts only if asked."""
    if isinstance(cell, np.timedelta64):
        if np.datetime_data(cell.dtype)[0] == "generic":
            return None
        # NumPy converts months and years, at their mean length, only when told to.
        calendar = np.datetime_data(cell.dtype)[0] in ("Y", "M")
        return float((cell.astype("m8[s]") if calendar else cell) / np.timedelta64(1, "s"))
    if isinstance(cell, dt.timedelta):
        return cell / dt.timedelta(seconds=1)
    found = _DURATION.fullmatch(cell) if isinstance(cell, str) else None
    if found is None or not (found[1] or clock_is_duration):
        return None
    days, hours, minutes, seconds = (float(part or 0) for part in found.groups())
    return days * SECONDS_PER_DAY + hours * 3600 + minutes * 60 + seconds


def proven_order(cells: Iterable[object]) -> str | None:
    """The order of day and month, if a number over 12 shows it."""
    orders = set()
    for cell in cells:
        found = _DATE.fullmatch(cell.strip()) if isinstance(cell, str) else None
        if (
            found
            and found["first"].isdigit()
            and found["second"].isdigit()
            and len(found["third"]) == 4
        ):
            parts = map(int, found.group("first", "second"))
            orders |= {order for order, part in zip(ORDERS, parts, strict=True) if part > 12}
    return orders.pop() if len(orders) == 1 else None


def as_instants(cells: Array, order: str | None, what: str) -> tuple[Array, set[bool]]:
    """Seconds since 1970 with NaN for blanks, and whether the dates have a time zone."""
    seconds, zoned = np.full(len(cells), np.nan), set()
    known: dict[Any, dt.datetime] = {}
    for index, cell in enumerate(cells):
        if cell is None or (isinstance(cell, float) and np.isnan(cell)):
            continue
        try:
            moment = known[cell] = known.get(cell) or _moment(cell, order)
        except ValueError as error:
            kind = UnclearOrder if isinstance(error, UnclearOrder) else InputError
            problem = error if isinstance(error, InputError) else f"is not a date: {error}."
            raise kind(f"{what}, position {index + 1}: {label_of(cell)!r} {problem}") from None
        zoned.add(moment.tzinfo is not None)
        epoch = _EPOCH if moment.tzinfo is None else _EPOCH.replace(tzinfo=dt.UTC)
        seconds[index] = (moment - epoch).total_seconds()
    return seconds, zoned


def _month(word: str) -> int | None:
    return next((n for n, name in enumerate(_MONTHS, 1) if name.startswith(word.lower())), None)


def _moment(cell: object, order: str | None) -> dt.datetime:
    if isinstance(cell, np.datetime64):
        cell = cell.astype("M8[us]").item()
    if isinstance(cell, dt.datetime):
        return cell
    if isinstance(cell, dt.date):
        return dt.datetime(cell.year, cell.month, cell.day)
    found = _DATE.fullmatch(cell.strip()) if isinstance(cell, str) and is_date(cell) else None
    if found is None:
        raise InputError("is not a date. Write it as year-month-day, as in 2024-06-30.")
    day = _day(found["first"], found["second"], found["third"], order)
    if found["clock"] is None:
        return day
    hour, rest = found["clock"].split(":", 1)
    hours = int(hour) % 12 + 12 * (found["half"].lower() == "pm") if found["half"] else int(hour)
    clock = dt.time.fromisoformat(f"{hours:02}:{rest}{(found['zone'] or '').upper()}")
    return dt.datetime.combine(day, clock)


def _day(first: str, second: str, third: str, order: str | None) -> dt.datetime:
    if first.isdigit() and len(first) == 4:
        year, month, day = first, second, third
    else:
        order = "mdy" if first.isalpha() else "dmy" if second.isalpha() else order
        if order is None:
            raise UnclearOrder("does not show which number is the day and which the month.")
        day, month, year = (first, second, third) if order == "dmy" else (second, first, third)
    full_year = int(year)
    if len(year) == 2:
        full_year = _FIRST_SHORT_YEAR + (full_year - _FIRST_SHORT_YEAR) % 100
    return dt.datetime(full_year, _month(month) or int(month), int(day))
