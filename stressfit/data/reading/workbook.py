"""The cells of one sheet of an xlsx workbook, through openpyxl."""

import datetime
import io
import re
import warnings
import zipfile
from typing import Any

from stressfit.data.columns import fold
from stressfit.data.reading.grid import Cell, Grid, Options, Row, Unusable, option
from stressfit.data.reading.numerals import is_datum
from stressfit.data.reading.source import clean
from stressfit.errors import InputError, missing_extra, suggest, warn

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
    values, formulas, recalculates = _open(content, options)
    sheet = _choose(values, formulas, options)
    cells, written = _cells(sheet), _cells(formulas[sheet.title])
    computed = {place for place, cell in written.items() if cell.data_type == "f"}
    # Some libraries store 0 for every formula, and ask the spreadsheet to recalculate.
    stand_ins = recalculates and all(cells[place].value == 0 for place in computed)
    found: dict[tuple[int, int], Cell] = {}
    summaries = []
    for place, cell in cells.items():
        if place in computed and _sums_up_column(written[place]):
            summaries.append(cell)
        elif place in computed and (stand_ins or (cell.value is None and cell.data_type == "n")):
            found[place] = Unusable(
                "=formula",
                f"the formula in {cell.coordinate} has no stored result. "
                "Open the workbook in a spreadsheet program and save it again.",
            )
        elif (value := _convert(cell)) != "":
            found[place] = value
    _drop_summaries(found, summaries, options)
    for merged in sheet.merged_cells.ranges:
        # A label merged down a column belongs to each of its rows.
        label = found.get((merged.min_row, merged.min_col))
        if isinstance(label, str) and merged.min_col == merged.max_col:
            rows = {row for row, _ in found if merged.min_row <= row <= merged.max_row}
            found |= {(row, merged.min_col): label for row in rows}
    grid = _as_grid(found, options.skip)
    hidden = [row.number for row in grid.rows if sheet.row_dimensions[row.number].hidden]
    if hidden:
        warn(
            f"{options.name}: hidden rows were read with the rest ({len(hidden)}, from row "
            f"{hidden[0]}). Delete them if they are not data."
        )
    return grid, sheet.title


def _open(content: bytes, options: Options) -> tuple[Any, Any, bool]:
    """The workbook with its results, the same with its formulas, and its recalculation flag."""
    try:
        import openpyxl
    except ImportError:
        raise missing_extra("Reading an xlsx workbook", "openpyxl", "xlsx") from None
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about styles and extensions, which are not read
            values = openpyxl.load_workbook(io.BytesIO(content), data_only=True)
            formulas = openpyxl.load_workbook(io.BytesIO(content))
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            name = "xl/workbook.xml"
            settings = archive.read(name) if name in archive.namelist() else b""
    except Exception as error:  # openpyxl passes on whatever its zip and XML readers raise
        raise InputError(
            f"{options.name} is damaged, or is not an xlsx workbook. Save it again as xlsx or CSV."
        ) from error
    return values, formulas, bool(re.search(rb'fullCalcOnLoad="(1|true)"', settings))


def _cells(sheet: Any) -> dict[tuple[int, int], Any]:
    """The stored cells. `iter_rows` would create all those up to the farthest formatted one."""
    return dict(sheet._cells)


def _choose(values: Any, formulas: Any, options: Options) -> Any:
    sheets = {sheet.title: sheet for sheet in values.worksheets}
    if options.sheet is not None:
        wanted = str(options.sheet)
        named = [title for title in sheets if fold(title) == fold(wanted)]
        if named and isinstance(options.sheet, str):
            return sheets[wanted if wanted in sheets else named[0]]
        if wanted.isdecimal() and 1 <= int(wanted) <= len(sheets):
            return values.worksheets[int(wanted) - 1]
        raise InputError(
            f"{options.name} has no sheet {options.sheet!r} (sheets are counted from 1). "
            + suggest(wanted, sheets)
        )
    visible = [title for title, sheet in sheets.items() if sheet.sheet_state == "visible"]
    counts = {title: _count_data(formulas[title]) for title in visible}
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


def _count_data(sheet: Any) -> int:
    return sum(c.data_type == "f" or is_datum(_convert(c)) for c in _cells(sheet).values())


def _convert(cell: Any) -> Cell:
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
            f"{cell.coordinate} holds a date or a time ({text}), not a number. If the spreadsheet "
            "turned a number into it, format the cell as a number and type it again.",
        )
    return clean(str(value)).strip()


def _sums_up_column(cell: Any) -> bool:
    """Whether a formula is a total or a mean of the cells above it."""
    match = _AGGREGATE.fullmatch(str(cell.value).replace(" ", ""))
    return bool(
        match and match["column"].upper() == cell.column_letter and int(match["last"]) < cell.row
    )


def _drop_summaries(found: dict[tuple[int, int], Cell], cells: list[Any], options: Options) -> None:
    """Leave out the labels of summary formulas, which stand in rows with no other data."""
    if not cells:
        return
    rows = {cell.row for cell in cells} - {row for (row, _), c in found.items() if is_datum(c)}
    for place in [place for place in found if place[0] in rows]:
        del found[place]
    listing = ", ".join(cell.coordinate for cell in cells)
    warn(f"{options.name}: left out {listing}, as formulas that sum up the values above them.")


def _as_grid(found: dict[tuple[int, int], Cell], skip: int) -> Grid:
    width = max((column for _, column in found), default=0)
    numbers = sorted({row for row, _ in found if row > skip})
    return Grid([Row(n, [found.get((n, c), "") for c in range(1, width + 1)]) for n in numbers])
