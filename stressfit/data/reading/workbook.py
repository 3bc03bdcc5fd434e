"""The cells of one sheet of an xlsx workbook, as rows."""

import datetime

from stressfit.data.columns import fold
from stressfit.data.reading import sizes
from stressfit.data.reading.formulas import summaries
from stressfit.data.reading.grid import Cell, Covered, Options, Row, Unusable, option
from stressfit.data.reading.numerals import is_datum
from stressfit.data.reading.sheets import Book, Place, Sheet, Stored, between, unpacked_size
from stressfit.data.reading.source import clean
from stressfit.data.reading.table import Grid, Table
from stressfit.errors import InputError, suggest, warn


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
    found: dict[Place, Cell] = {}
    summing = dict.fromkeys(summaries(sheet))
    for place, cell in sheet.cells.items():
        if place in summing:
            continue
        # Some libraries store 0 for want of a result, and ask the spreadsheet to recalculate.
        if cell.formula and (cell.lacks_result or (recalculates and cell.value == 0)):
            found[place] = Unusable(
                "=formula",
                f"the formula in {_address(place)} has no stored result. "
                "Open the workbook in a spreadsheet program and save it again.",
            )
        elif (value := _convert(cell, place)) != "":
            found[place] = value
    _drop_summaries(found, list(summing), options)
    rows = sorted({row for row, _ in found})
    for (top, left), (bottom, right) in sheet.merged:
        label = found.get((top, left))
        if label is None or left != right:
            continue
        # A label belongs to each of its rows. So does a number, but only when used as a label.
        if is_datum(label):
            label = Covered()
            label.top = top
        found |= {(row, left): label for row in between(rows, top + 1, bottom)}
    return found


def _choose(book: Book, options: Options) -> Sheet:
    if options.sheet is not None:
        wanted = str(options.sheet)
        named = [title for title in book.tabs if fold(title) == fold(wanted)]
        title = None
        if named and isinstance(options.sheet, str):
            title = wanted if wanted in book.tabs else named[0]
        elif wanted.isdecimal() and 1 <= int(wanted) <= len(book.tabs):
            title = book.tabs[int(wanted) - 1]
        if title is not None and title in book.titles:
            return book.sheet(title)
        if title is not None:
            raise InputError(
                f"{options.name}: sheet {title!r} is a chart, and has no cells. "
                f"Choose one of {', '.join(book.titles)}."
            )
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
        return Grid(Table(Row(n, [found.get((n, c), "") for c in columns]) for n in numbers))
