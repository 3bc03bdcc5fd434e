"""The cells of one sheet of an xlsx workbook, as rows."""

import datetime
import re

from stressfit.data.columns import fold
from stressfit.data.reading import sizes
from stressfit.data.reading.grid import Cell, Grid, Options, Row, Unusable, option
from stressfit.data.reading.numerals import is_datum
from stressfit.data.reading.sheets import Book, Place, Sheet, Stored, between, unpacked_size
from stressfit.data.reading.source import clean
from stressfit.errors import InputError, suggest, warn

_AGGREGATE = re.compile(
    r"=(?:_xlfn\.)?(?:SUM|SUBTOTAL|AVERAGE|MEDIAN|MIN|MAX|COUNTA?|STDEV[.A-Z]*|VAR[.A-Z]*)"
    r"\((?:\d+,)?\$?(?P<column>[A-Z]+)\$?\d+:\$?(?P=column)\$?(?P<last>\d+)\)",
    re.IGNORECASE,
)


def is_workbook(content: bytes) -> bool:
    """An xlsx file is a zip archive, whatever its name."""
    return content.startswith(b"PK\x03\x04")


def split_workbook(content: bytes, options: Options) -> tuple[Grid, str]:
    """The rows of the chosen sheet, and its name."""
    size = unpacked_size(content, options)
    if size > sizes.MOST_BYTES:
        raise sizes.too_large(options, " once unpacked")
    with sizes.room_for(sizes.BYTES_PER_XML_BYTE * size, options):
        book = Book(content, options)
        sheet = _choose(book, options)
        grid = _as_grid(_values(sheet, book.recalculates, options), options)
    hidden = [row.number for row in grid.rows if row.number in sheet.hidden_rows]
    if hidden:
        warn(
            f"{options.name}: hidden rows were read with the rest ({len(hidden)}, from row "
            f"{hidden[0]}). Delete them if they are not data."
        )
    return grid, sheet.title


def _values(sheet: Sheet, recalculates: bool, options: Options) -> dict[Place, Cell]:
    # Some libraries store 0 for every formula, and ask the spreadsheet to recalculate.
    stand_ins = recalculates and all(c.value == 0 for c in sheet.cells.values() if c.formula)
    found: dict[Place, Cell] = {}
    summaries = []
    for place, cell in sheet.cells.items():
        if cell.formula and _sums_up_column(cell.formula, place):
            summaries.append(place)
        elif cell.formula and (stand_ins or cell.lacks_result):
            found[place] = Unusable(
                "=formula",
                f"the formula in {_address(place)} has no stored result. "
                "Open the workbook in a spreadsheet program and save it again.",
            )
        elif (value := _convert(cell, place)) != "":
            found[place] = value
    _drop_summaries(found, summaries, options)
    rows = sorted({row for row, _ in found})
    for (top, left), (bottom, right) in sheet.merged:
        # A label merged down a column belongs to each of its rows.
        label = found.get((top, left))
        if isinstance(label, str) and left == right:
            found |= {(row, left): label for row in between(rows, top, bottom)}
    return found


def _choose(book: Book, options: Options) -> Sheet:
    if options.sheet is not None:
        wanted = str(options.sheet)
        named = [title for title in book.titles if fold(title) == fold(wanted)]
        if named and isinstance(options.sheet, str):
            return book.sheet(wanted if wanted in book.titles else named[0])
        if wanted.isdecimal() and 1 <= int(wanted) <= len(book.titles):
            return book.sheet(book.titles[int(wanted) - 1])
        raise InputError(
            f"{options.name} has no sheet {options.sheet!r} (sheets are counted from 1). "
            + suggest(wanted, book.titles)
        )
    sheets = {title: book.sheet(title) for title in book.visible}
    counts = {title: _count_data(sheet) for title, sheet in sheets.items()}
    # A cover sheet may hold a year or a version, but that is not a sample.
    filled = [title for title, count in counts.items() if count > 2]
    if len(filled) > 1:
        raise InputError(
            f"{options.name} has numbers on {len(filled)} sheets: {', '.join(filled)}. "
            f"Choose one, as in {option('sheet', filled[0])}."
        )
    if not counts:
        raise InputError(f"{options.name} has no visible sheet of cells.")
    return sheets[max(counts, key=counts.__getitem__)]


def _count_data(sheet: Sheet) -> int:
    cells = sheet.cells.items()
    return sum(bool(cell.formula) or is_datum(_convert(cell, place)) for place, cell in cells)


def _letters(column: int) -> str:
    from openpyxl.utils import get_column_letter

    return str(get_column_letter(column))


def _address(place: Place) -> str:
    return f"{_letters(place[1])}{place[0]}"


def _convert(cell: Stored, place: Place) -> Cell:
    value = cell.value
    if value is None:
        return ""
    if isinstance(value, bool):
        return str(value).upper()
    if isinstance(value, int | float):
        return float(value)
    if isinstance(value, datetime.date | datetime.time | datetime.timedelta):
        text = str(value).removesuffix(" 00:00:00")
        return Unusable(
            text,
            f"{_address(place)} holds a date or a time ({text}), not a number. If the spreadsheet "
            "turned a number into it, format the cell as a number and type it again.",
        )
    return clean(str(value)).strip()


def _sums_up_column(formula: str, place: Place) -> bool:
    """Whether a formula is a total or a mean of the cells above it."""
    row, column = place
    match = _AGGREGATE.fullmatch(formula.replace(" ", ""))
    return bool(match and match["column"].upper() == _letters(column) and int(match["last"]) < row)


def _drop_summaries(found: dict[Place, Cell], places: list[Place], options: Options) -> None:
    """Leave out the labels of summary formulas, which stand in rows with no other data."""
    if not places:
        return
    rows = {row for row, _ in places} - {row for (row, _), c in found.items() if is_datum(c)}
    for place in [place for place in found if place[0] in rows]:
        del found[place]
    listing = ", ".join(map(_address, places))
    warn(f"{options.name}: left out {listing}, as formulas that sum up the values above them.")


def _as_grid(found: dict[Place, Cell], options: Options) -> Grid:
    """A run of empty columns becomes one, so a note far to the right costs nothing."""
    used = {column for _, column in found}
    columns = sorted(used | {column - 1 for column in used if column > 1})
    numbers = sorted({row for row, _ in found if row > options.skip})
    with sizes.room_for_table(len(numbers), len(columns), options):
        return Grid([Row(n, [found.get((n, c), "") for c in columns]) for n in numbers])
