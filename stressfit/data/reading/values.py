"""From the cells of a column to what a Dataset holds: numbers, text, and labels as spelt."""

import re
from functools import cached_property
from typing import Any

import attrs
import numpy as np

from stressfit.data.columns import FLAG_WORDS, TextCell, label_of
from stressfit.data.dataset import Labels
from stressfit.data.reading.grid import Cell, Covered, Unusable, text_of
from stressfit.data.reading.marks import Marks
from stressfit.data.reading.numerals import MISSING, MISSING_NUMBER, OTHER_MARK, UNCLEAR, Kind
from stressfit.data.reading.table import Listed, Part, Table
from stressfit.numerics.arrays import Array

# A column with more different cells than this is not one of group labels.
_MOST_LABELS = 1000
# Labels among which NA is one more: EU, APAC, US.
_CODE = re.compile("[A-Z]{2,5}")
_DIGITS = re.compile(r"[-+]?\d+(\.\d+)?([eE]\d+)?")


@attrs.frozen(eq=False)
class Origin:
    """Where a column stands in its file, and how its numbers are written."""

    file: str
    name: str
    marks: Marks
    row_numbers: Array
    # For a list, the position of each value in its row.
    positions: list[int] | None = None

    def place(self, index: int) -> str:
        """Words that lead to a cell."""
        within = f"value {self.positions[index]}" if self.positions else f"column {self.name!r}"
        return f"{self.file}, row {self.row_numbers[index]}, {within}"


class _FileText(TextCell):
    """A TextCell whose messages are worded only if they are needed."""

    __slots__ = ("origin", "row")
    origin: Origin
    row: int

    @cached_property
    def place(self) -> str:  # type: ignore[override]
        return self.origin.place(self.row)

    @cached_property
    def problem(self) -> str:  # type: ignore[override]
        return self.origin.marks.problem(str(self))

    def __reduce__(self) -> tuple[Any, ...]:
        return TextCell, (str(self),), {"place": self.place, "problem": self.problem}


def read_column(table: Table, column: int, origin: Origin) -> tuple[Array, Labels]:
    """A column, and what it is when used as labels.

    It is floats if every cell is a number or missing; else the others stay as text that says why.
    """
    has_numbers = any((part.cells(column).kinds >= Kind.WHOLE).any() for part in table.parts)
    missing, doubt = (MISSING_NUMBER, "") if has_numbers else _gaps_in_text(table, column, origin)
    cells: Array = np.empty(len(table))
    numbers = []
    for start, part in zip(table.starts, table.parts, strict=False):
        values, texts = _read_part(part, column, start, origin, missing)
        if texts and cells.dtype != object:
            cells, earlier = np.empty(len(table), dtype=object), cells[:start]
            cells[:start][~np.isnan(earlier)] = earlier[~np.isnan(earlier)]
        own = cells[start : start + len(part)]
        np.copyto(own, values, where=cells.dtype != object or ~np.isnan(values))
        for rows, found in texts:
            own[rows] = found
        numbers.append(~np.isnan(values))
        part.forget(column)
    labels = _spelt_labels(table, column, cells, numbers) if has_numbers else None
    return cells, Labels(_with_merged_labels(table, column, cells, labels), doubt)


def _read_part(
    part: Part, column: int, start: int, origin: Origin, missing: set[str]
) -> tuple[Array, list[tuple[Array, Array]]]:
    """The numbers, and the rows and cells of whatever is neither a number nor missing."""
    cells, marks = part.cells(column), origin.marks
    values = cells.values.copy()
    if marks.unclear:
        thousands = cells.kinds == UNCLEAR[OTHER_MARK[marks.unclear]]
        values[thousands] = np.rint(1000 * values[thousands])
    unreadable = np.flatnonzero(np.isin(np.arange(len(Kind)), marks.unreadable())[cells.kinds])
    values[unreadable] = np.nan
    texts = []
    for rows, (spelt, codes) in (
        (np.flatnonzero(cells.kinds == Kind.TEXT), (cells.texts, cells.codes)),
        (unreadable, part.spell(column, unreadable)),
    ):
        first = np.full(len(spelt), len(part))
        np.minimum.at(first, codes, rows)
        made = [
            None if isinstance(cell, str) and cell.lower() in missing else _text(cell, origin, row)
            for cell, row in zip(spelt, (start + first).tolist(), strict=True)
        ]
        if any(made):
            texts.append((rows, np.fromiter(made, dtype=object, count=len(made))[codes]))
    return values, texts


def _text(cell: Cell, origin: Origin, row: int) -> TextCell:
    if isinstance(cell, Unusable):
        text = _text(cell.text, origin, row)
        text.problem = cell.problem
        return text
    made = _FileText(cell)
    made.origin, made.row = origin, row
    return made


def _gaps_in_text(table: Table, column: int, origin: Origin) -> tuple[set[str], str]:
    """What marks a gap in a column without numbers, and a doubt: NA may be North America."""
    spelt: set[Cell] = set()
    for part in table.parts:
        spelt.update(part.cells(column).texts)
        if len(spelt) > _MOST_LABELS:
            return MISSING, ""
    doubtful = sorted(cell for cell in spelt if isinstance(cell, str) and cell.lower() == "na")
    labels = {text_of(cell) for cell in spelt if text_of(cell).lower() not in MISSING}
    if not doubtful or not labels:
        return MISSING, ""
    flags = any(label.lower() in FLAG_WORDS for label in labels)
    if doubtful == ["NA"] and all(map(_CODE.fullmatch, labels)) and not flags:
        return MISSING - {"na"}, ""
    return MISSING, (
        f"{origin.file}: {doubtful[0]!r} in column {origin.name!r} was read as missing. "
        "If it is a label, write it out in full; if it is not, leave those cells blank."
    )


def _spelt_labels(table: Table, column: int, cells: Array, numbers: list[Array]) -> Array | None:
    """The column with its numbers as they are spelt, if that keeps 1.1 from 1.10 or 007 from 7."""
    values: dict[Cell, float] = {}
    found = []
    for start, part, is_number in zip(table.starts, table.parts, numbers, strict=False):
        rows = np.flatnonzero(is_number)
        spelt, codes = part.spell(column, rows)
        example = np.empty(len(spelt), dtype=int)
        example[codes] = rows
        values.update(zip(spelt, cells[start + example].tolist(), strict=True))
        if len(values) > _MOST_LABELS:
            return None
        found.append((spelt, codes.astype(np.min_scalar_type(len(spelt)))))
    names = {cell: _label(cell, value) for cell, value in values.items()}
    if len(set(names.values())) == len(set(values.values())):
        return None
    labels = np.full(len(cells), None) if cells.dtype != object else cells.copy()
    labels[np.concatenate(numbers)] = np.concatenate(
        [np.array([names[cell] for cell in spelt], dtype=object)[codes] for spelt, codes in found]
    )
    return labels


def _label(cell: Cell, value: float) -> str:
    """A number as a label. It keeps its zeros, except that 20.0 is 20."""
    text = text_of(cell).removeprefix("'").removeprefix('="').removesuffix('"').replace(",", ".")
    if _DIGITS.fullmatch(text) and float(text) == value:
        return re.sub(r"\.0+$", "", text.removeprefix("+"))
    return label_of(value)


def _with_merged_labels(
    table: Table, column: int, cells: Array, labels: Array | None
) -> Array | None:
    """The labels, with a number that is merged down a workbook's column in each of its rows."""
    covered = [
        (start + index, cell.top)
        for start, part in zip(table.starts, table.parts, strict=False)
        if isinstance(part, Listed)
        for index, row in enumerate(part.rows)
        if isinstance(cell := row.at(column), Covered)
    ]
    if not covered:
        return labels
    labels, numbers = cells.copy() if labels is None else labels, table.numbers()
    for index, top in covered:
        if index and numbers[index - 1] >= top:
            labels[index] = labels[index - 1]
    return labels
