"""What is stored in the sheets of an xlsx workbook, through openpyxl's parser.

openpyxl's own worksheets make an object for every cell of a merged or linked range, and a range
may have millions. Its parser gives just the cells that are in the file.
"""

import io
import zipfile
from bisect import bisect_left, bisect_right
from collections import defaultdict
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from typing import Any, TypeAlias

import attrs

from stressfit.data.reading.grid import Options
from stressfit.errors import InputError, ignoring, missing_extra

Place: TypeAlias = tuple[int, int]  # row and column, from 1


@attrs.frozen
class Stored:
    """A cell's value, which for a formula is its last result."""

    value: Any
    formula: str | None
    # A formula that was never calculated, unlike one whose result is blank text.
    lacks_result: bool


@attrs.frozen
class Sheet:
    """The cells that are not blank. A merged range has only its first."""

    title: str
    cells: dict[Place, Stored]
    merged: list[tuple[Place, Place]]
    hidden_rows: set[int]


def between(ordered: list[int], first: int, last: int) -> list[int]:
    """Those of the sorted numbers that lie from `first` to `last`."""
    return ordered[bisect_left(ordered, first) : bisect_right(ordered, last)]


def unpacked_size(content: bytes, options: Options) -> int:
    """The bytes of a workbook's XML, which leaves out its pictures."""
    with _reading(options), zipfile.ZipFile(io.BytesIO(content)) as archive:
        return sum(part.file_size for part in archive.infolist() if "/media/" not in part.filename)


class Book:
    """A workbook whose sheets are read when they are asked for."""

    def __init__(self, content: bytes, options: Options) -> None:
        try:
            import openpyxl
        except ImportError:
            raise missing_extra("Reading an xlsx workbook", "openpyxl", "xlsx") from None
        self._options = options
        with _reading(options):
            self._book = openpyxl.load_workbook(
                io.BytesIO(content), read_only=True, keep_links=False
            )
            with zipfile.ZipFile(io.BytesIO(content)) as archive:
                name = "xl/workbook.xml"
                settings = archive.read(name) if name in archive.namelist() else b""
        self.recalculates = any(b'fullCalcOnLoad="%b"' % on in settings for on in (b"1", b"true"))
        # Sheets are counted as their tabs are, charts included.
        self.tabs = list(self._book.sheetnames)
        self.titles = [sheet.title for sheet in self._book.worksheets]
        self.visible = [s.title for s in self._book.worksheets if s.sheet_state == "visible"]

    def sheet(self, title: str) -> Sheet:
        """Read one sheet."""
        with _reading(self._options):
            written, parser = self._parse(title, results=False)
            has_formulas = any(kind == "f" for _, kind in written.values())
            results = self._parse(title, results=True)[0] if has_formulas else written
        cells = {}
        for place, (text, kind) in written.items():
            result = results.get(place, (None, "n"))
            formula = str(getattr(text, "text", text)) if kind == "f" else None
            cells[place] = Stored(result[0], formula, result == (None, "n"))
        ranges = parser.merged_cells.mergeCell if parser.merged_cells else []
        merged = [((r.min_row, r.min_col), (r.max_row, r.max_col)) for r in ranges]
        for place in _covered(cells, merged):
            del cells[place]
        rows = parser.row_dimensions.items()
        hidden = {int(row) for row, about in rows if about.get("hidden") in ("1", "true")}
        return Sheet(title, cells, merged, hidden)

    def _parse(self, title: str, results: bool) -> tuple[dict[Place, tuple[Any, str]], Any]:
        """Each cell's value and type, and the parser, which then knows the rest of the sheet."""
        from openpyxl.worksheet._reader import WorkSheetParser

        book, sheet = self._book, self._book[title]
        with sheet._get_source() as source:
            parser = WorkSheetParser(
                source,
                sheet._shared_strings,
                data_only=results,
                epoch=book.epoch,
                date_formats=book._date_formats,
                timedelta_formats=book._timedelta_formats,
            )
            cells = {
                (cell["row"], cell["column"]): (cell["value"], cell["data_type"])
                for _, row in parser.parse()
                for cell in row
                if cell["value"] is not None or (results and cell["data_type"] != "n")
            }
        return cells, parser


def _covered(places: Iterable[Place], merged: list[tuple[Place, Place]]) -> set[Place]:
    """The cells that a merged range hides. Some programs keep their old values."""
    rows = defaultdict(list)
    for row, column in sorted(places) if merged else []:
        rows[column].append(row)
    columns = sorted(rows)
    return {
        (row, column)
        for (top, left), (bottom, right) in merged
        for column in between(columns, left, right)
        for row in between(rows[column], top, bottom)
        if (row, column) != (top, left)
    }


@contextmanager
def _reading(options: Options) -> Iterator[None]:
    try:
        # Its warnings are about styles and extensions, which are not read.
        with ignoring(module="openpyxl"):
            yield
    except MemoryError:
        raise
    except Exception as error:  # openpyxl passes on whatever its zip and XML readers raise
        raise InputError(
            f"{options.name} is damaged, or is not an xlsx workbook. Save it again as xlsx or CSV."
        ) from error
