"""A column of values as engineers write them: `1000+`, `<0.5`, `512 MPa`, durations and dates."""

import re
from collections.abc import Collection

import numpy as np
from attrs import evolve, frozen

from stressfit.data.columns import TextCell, is_number, label_of
from stressfit.data.meaning import dates
from stressfit.data.meaning.units import (
    DAYS,
    SECONDS,
    TIME,
    Unit,
    as_unit,
    unit_of_name,
    without_unit,
)
from stressfit.errors import InputError
from stressfit.numerics.arrays import Array

ABOVE, BELOW = 1, -1
_NOTATION = re.compile(
    r"(?P<sign>[<>]=?|[≤≥])?\s*"
    r"(?P<number>[-+−]?(?:\d(?:[\d.,' \xa0\u202f]*\d)?|[.,]\d+)(?:[eE][-+]?\d+)?)"
    r"(?:\s*(?P<plus>\+))?"
    r"(?:\s*(?P<unit>(?:[°%]|[^\W\d_])(?:[^\W\d_]|[/·^°]|\d(?![\d.,]))*))?"
    r"(?:\s*(?P<late>\+))?"
)
# Beside 987, 1.234 may well be a thousand and more; beside 2.5 it hardly is.
_LARGE = 100


class MixedUnits(InputError):
    """A column's cells have different units. All could be converted to `common`, if it is set."""

    column: str = ""
    common: Unit | None = None


class OpenEnded(InputError):
    """Some units have a start date and no end."""


@frozen(eq=False)
class Measure:
    """A column of values. `bounds` is ABOVE or BELOW where the truth lies beyond the number."""

    name: str
    numbers: Array
    bounds: Array | None = None
    unit: Unit | None = None
    doubts: tuple[str, ...] = ()

    @property
    def label(self) -> str:
        """The name, with the unit if the name does not show it."""
        if self.unit is None or self.unit == unit_of_name(self.name):
            return self.name
        name = without_unit(self.name)
        return f"{name} ({self.unit.name})" if name else self.unit.name

    def take(self, rows: Array | slice) -> "Measure":
        """The chosen rows."""
        bounds = None if self.bounds is None else self.bounds[rows]
        return evolve(self, numbers=self.numbers[rows], bounds=bounds)


def is_notation(cell: object) -> bool:
    """Whether a cell is a number, with or without a bound and a unit, or a duration."""
    if isinstance(cell, str) and _NOTATION.fullmatch(cell.strip()):
        return True
    return is_number(cell) or dates.duration_seconds(cell, clock_is_duration=False) is not None


def read_measure(
    cells: Array,
    name: str,
    what: str,
    *,
    unit: Unit | None = None,
    row_units: Array | None = None,
    decimal: str | None = None,
    blanks: Collection[str] = (),
) -> Measure | None:
    """Read a column, in `unit` if one is given; None if its text is in no known notation.

    `row_units` are from a column of units, `decimal` is a stated decimal mark, and `blanks` are
    marks that count as empty cells.
    """
    named = unit_of_name(name)
    if cells.dtype != object and row_units is None:
        return _converted(Measure(name, cells, None, named), unit, what)
    if blanks:
        cells = cells.astype(object)
        cells[[isinstance(cell, str) and cell.strip() in blanks for cell in cells]] = None
    filled = [i for i, cell in enumerate(cells) if cell is not None and cell == cell]
    clock = unit is not None or any(
        dates.duration_seconds(cells[i], False) is not None for i in filled
    )
    lengths = [dates.duration_seconds(cells[i], clock) for i in filled]
    numbers = np.full(len(cells), np.nan)
    if filled and None not in lengths:
        numbers[filled] = lengths
        unit = unit or (named if named and named.dimension == TIME else DAYS)
        return _converted(Measure(name, numbers, None, SECONDS), unit, what)
    texts = {i: _NOTATION.fullmatch(cells[i].strip()) for i in filled if isinstance(cells[i], str)}
    parts = {i: found for i, found in texts.items() if found}
    plain = [i for i in filled if is_number(cells[i])]
    decorated = any(found[0] != found["number"] for found in parts.values())
    if not decorated and (texts and not blanks or len(parts) + len(plain) < len(filled)):
        return None
    for index in set(filled).difference(parts, plain):
        raise _not_a_number(cells[index], index, what)
    numbers[plain] = [float(cells[i]) for i in plain]
    doubts = _fill_numbers(numbers, parts, cells, decimal, what)
    bounds = np.zeros(len(cells), dtype=int)
    for index, found in parts.items():
        above, below = bool(found["plus"] or found["late"]), (found["sign"] or " ")[0] in "<≤"
        if above and below:
            raise _not_a_number(cells[index], index, what)
        bounds[index] = BELOW if below else ABOVE if above or found["sign"] else 0
    written = {i: parts[i]["unit"] if i in parts else None for i in filled}
    if row_units is not None:
        written = {i: text or row_units[i] for i, text in written.items()}
    spelt = {text: as_unit(text) if text else named for text in set(written.values())}
    own = {index: spelt[text] for index, text in written.items()}
    unit = _common_unit(numbers, own, cells, unit, name, what)
    return Measure(name, numbers, bounds if bounds.any() else None, unit, doubts)


def _not_a_number(cell: object, index: int, what: str) -> InputError:
    if isinstance(cell, TextCell):
        return InputError(f"{cell.place}: {cell.problem}")
    return InputError(f"{what}, position {index + 1}: {label_of(cell)!r} is not a number.")


def _readings(text: str) -> dict[str, float]:
    """A number's value under each decimal mark with which it is one."""
    text, found = re.sub(r"[' \xa0\u202f]", " ", text.strip()).replace("−", "-"), {}
    for mark, other in (".,", ",."):
        whole = rf"(?:[1-9]\d{{0,2}}(?:[{other} ]\d{{3}})+|\d*)"
        if re.fullmatch(rf"[-+]?{whole}(?:[{mark}]\d+)?(?:[eE][-+]?\d+)?", text):
            found[mark] = float(re.sub(f"[{other} ]", "", text).replace(mark, "."))
    return found


def _fill_numbers(
    numbers: Array, parts: dict[int, re.Match[str]], cells: Array, decimal: str | None, what: str
) -> tuple[str, ...]:
    """Put in the numbers that stand in text, by one decimal mark. Returns any doubt about it."""
    readings = {index: _readings(found["number"]) for index, found in parts.items()}
    unclear = [index for index, values in readings.items() if len(set(values.values())) > 1]
    proven = {mark for values in readings.values() if len(values) == 1 for mark in values}
    mark = decimal or ("," if proven == {","} else ".")
    for index, values in readings.items():
        if mark not in values:
            raise _not_a_number(cells[index], index, what)
        numbers[index] = values[mark]
    if not unclear or decimal or proven:
        return ()
    cell, values = cells[unclear[0]], readings[unclear[0]]
    small, big = sorted(values.values(), key=abs)
    written = "." if values["."] == small else ","
    remedy = f"Write it as {big:.10g} if it is that."
    if isinstance(cell, TextCell):
        remedy = (
            f'Pass decimal="{written}" (--decimal {written}) for {small:g}, or '
            f'thousands="{written}" (--thousands {written}) for {big:g}.'
        )
    if written == "," or (np.abs(np.delete(numbers, unclear)) >= _LARGE).any():
        raise InputError(
            f"{what}, position {unclear[0] + 1}: {str(cell)!r} could be {small:g} or {big:g}. "
            + remedy
        )
    doubt = f"{what}: {str(cell)!r} was read as {small:g}, but it could be {big:g}. {remedy}"
    return (doubt,) * isinstance(cell, TextCell)


def _common_unit(
    numbers: Array,
    own: dict[int, Unit | None],
    cells: Array,
    wanted: Unit | None,
    name: str,
    what: str,
) -> Unit | None:
    """The one unit of the cells, which are converted in place if another is `wanted`."""
    named = unit_of_name(name)
    rows: dict[Unit | None, list[int]] = {}
    for index, unit in own.items():
        rows.setdefault(unit, []).append(index)
    found = sorted(rows, key=lambda unit: -len(rows[unit]))
    if wanted is not None:
        for unit, indices in rows.items():
            numbers[indices] = _converted(
                Measure(name, numbers[indices], None, unit), wanted, what
            ).numbers
        return wanted
    if len(found) < 2 and (not found or named is None or found[0] == named):
        return found[0] if found else named
    usual, odd = (named, found[0]) if len(found) == 1 else found[:2]
    index = rows[odd][0]
    # A stray letter after one number is more likely a slip of the hand than a unit.
    if odd is not None and not odd.dimension and (usual is None or usual == named):
        raise _not_a_number(cells[index], index, what)
    its, theirs = (f"in {unit.name}" if unit else "without a unit" for unit in (odd, usual))
    others = "the column's name says it is" if len(found) == 1 else "other cells are"
    error = MixedUnits(
        f"{what}, position {index + 1}: {label_of(cells[index])!r} is {its}, but {others} "
        f"{theirs}. Give them all one unit."
    )
    error.column = name
    if usual and all(unit and unit.factor_to(usual) for unit in found):
        error.common = usual
    raise error


def _converted(measure: Measure, unit: Unit | None, what: str) -> Measure:
    if unit is None:
        return measure
    if measure.unit is None:
        raise InputError(
            f"{what} has numbers without a unit, so it cannot be converted to {unit.name}. If they "
            f"are in {unit.name} already, name the column alone."
        )
    if (factor := measure.unit.factor_to(unit)) is None:
        raise InputError(
            f"{what} is in {measure.unit.name}, which cannot be turned into {unit.name}."
        )
    # Dividing by the length of a day keeps whole days whole.
    numbers = (
        measure.numbers / unit.size
        if measure.unit.size == 1 and unit.size
        else measure.numbers * factor
    )
    return evolve(measure, numbers=numbers, unit=unit)


def elapsed(
    columns: dict[str, Array], unit: Unit, order: str | None = None, until: str | None = None
) -> Measure:
    """The time from the first column of dates to the second.

    A unit without an end is still running at the date `until`, if that is given.
    """
    (start, starts), (end, ends) = columns.items()
    order = order or dates.proven_order({*starts, *ends})
    first, zoned = dates.as_instants(starts, order, f"Column {start!r}")
    last, also_zoned = dates.as_instants(ends, order, f"Column {end!r}")
    if len(zoned | also_zoned) > 1:
        raise InputError(
            f"Some dates in {start!r} and {end!r} have a time zone and some have none. Give all of "
            "them one, or none."
        )
    running = np.isnan(last) & ~np.isnan(first)
    if until is not None:
        if not re.match(r"\d{4}-", until) or not dates.is_date(until):
            raise InputError(f'until={until!r} must be a date in the form "2024-06-30".')
        last[running] = dates.as_instants(np.array([until], dtype=object), None, "until")[0]
    elif running.any():
        raise OpenEnded(
            f"Column {end!r}, position {np.argmax(running) + 1}: there is no date ({running.sum()} "
            "such in all). If these units are still running, leaving them out would bias the fit: "
            "give the date when they were last seen, in the column or as until=."
        )
    if (backwards := last < first).any():
        index = int(np.argmax(backwards))
        raise InputError(
            f"Column {end!r}, position {index + 1}: {label_of(ends[index] or until)} is before "
            f"{label_of(starts[index])} in {start!r}. Correct the dates, and name the start first."
        )
    bounds = np.where(running, ABOVE, 0) if running.any() else None
    return _converted(
        Measure(f"{start} to {end}", last - first, bounds, SECONDS), unit, "A duration"
    )
