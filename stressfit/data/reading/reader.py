"""`read`: a file in, a Dataset out."""

import math
from collections.abc import Iterable, Sequence

import attrs
import numpy as np

from stressfit.data.columns import TextCell
from stressfit.data.dataset import Dataset
from stressfit.data.reading import sizes
from stressfit.data.reading.delimited import split_text
from stressfit.data.reading.grid import Cell, Grid, Options, Row, option, quoted, text_of
from stressfit.data.reading.margins import find_header, without_footer
from stressfit.data.reading.numerals import read_columns, rough_value
from stressfit.data.reading.pasted import as_list, is_list
from stressfit.data.reading.source import Source, decode, load, name_of
from stressfit.data.reading.workbook import is_workbook, split_workbook
from stressfit.errors import InputError
from stressfit.numerics.arrays import Array


def read(
    source: Source,
    *,
    sep: str | None = None,
    decimal: str | None = None,
    thousands: str | None = None,
    encoding: str | None = None,
    header: bool | None = None,
    skip: int = 0,
    sheet: str | int | None = None,
    layout: str | None = None,
) -> Dataset:
    """Read a CSV, TSV or xlsx file, or numbers pasted from a paper.

    Every option is worked out from the file. Where the file allows two readings, an InputError
    names the row and the option that settles it. A cell that is not a number is an error only
    when its column is used as numbers.

    Args:
        source: A path, "-" for standard input, or an open text or binary file.
        sep: The character between cells, or "tab" or "space".
        decimal: The decimal mark, "." or ",".
        thousands: The mark between thousands: ",", ".", "'" or "space".
        encoding: The encoding of a text file that has no byte-order mark.
        header: Whether the table begins with the names of its columns.
        skip: How many rows to ignore at the top, blank ones included.
        sheet: The name of a sheet, or its number counted from 1.
        layout: "list" if all the numbers are one sample, "columns" if they are a table.
    """
    options = Options(
        name_of(source), sep, decimal, thousands, encoding, header, skip, sheet, layout
    )
    with sizes.room_for(0, options):
        grid, options = _split(load(source, options), options)
        grid = attrs.evolve(grid, rows=[row for row in grid.rows if row.width])
    if not grid.rows:
        raise InputError(f"{options.name} is empty" + (f" after row {skip}." if skip else "."))
    with sizes.room_for_table(len(grid.rows), max(row.width for row in grid.rows), options):
        columns, numbers = _columns(grid, options)
        return Dataset(
            columns, name=options.name, row_numbers=np.array(numbers), decimal=options.mark
        )


def _split(content: str | bytes, options: Options) -> tuple[Grid, Options]:
    """The rows, and the options with the sheet added to the name."""
    if isinstance(content, bytes) and is_workbook(content):
        grid, title = split_workbook(content, options)
        return grid, attrs.evolve(options, name=f"{options.name}, sheet {title!r}")
    lines = content.count(b"\n") if isinstance(content, bytes) else content.count("\n")
    needed = sizes.BYTES_PER_LINE * lines + sizes.BYTES_PER_CHARACTER * len(content)
    with sizes.room_for(needed, options):
        return split_text(decode(content, options), options), options


def _columns(grid: Grid, options: Options) -> tuple[dict[str, Array], list[int]]:
    names, body = find_header(grid, options)
    if not body:
        raise InputError(f"{options.name} has a header but no data.")
    body = without_footer(body, options)
    if options.layout == "list" or (
        (names is None or len(names.filled) == 1) and is_list(body, grid, options)
    ):
        return _list_column(names, body, grid, options)
    return _table_columns(names, body, grid, options), [row.number for row in body]


def _list_column(
    header: Row | None, body: list[Row], grid: Grid, options: Options
) -> tuple[dict[str, Array], list[int]]:
    items = as_list(body, grid, options)
    cells = [cell for _, _, cell in items]
    # A semicolon in running text, unlike one in a table, does not speak for a decimal comma.
    (values,) = read_columns([cells], " " if grid.typed else grid.sep, options)
    name = _name(header.filled[0]) if header and len(header.filled) == 1 else "column 1"
    places = [f"{options.name}, row {row}, value {position}" for row, position, _ in items]
    return {name: _column(cells, values, places)}, [row for row, _, _ in items]


def _table_columns(
    header: Row | None, body: list[Row], grid: Grid, options: Options
) -> dict[str, Array]:
    if header is not None and grid.sep is not None:
        _check_widths(header, body, grid.sep, options)
    names = _names(header, body)
    columns = [[row.at(index) for row in body] for index in names]
    results = read_columns(columns, grid.sep, options)
    return {
        name: _column(
            cells,
            values,
            (f"{options.name}, row {row.number}, column {name!r}" for row in body),
        )
        for name, cells, values in zip(names.values(), columns, results, strict=True)
    }


def _check_widths(header: Row, body: list[Row], sep: str, options: Options) -> None:
    """A row longer than the header has had a cell cut in two, and the rest pushed along."""
    # Where every line ends in a separator, the header's last, blank cell is not a column.
    padded = header.cells[-1] == "" and all(row.cells[-1] == "" for row in body)
    for row in body:
        longer = row.width > len(header.cells) - padded
        if not longer and not (len(row.cells) > len(header.cells) and row.width > header.width):
            continue
        remedy = (
            "Put quotation marks round any cell that holds a comma, such as a number with a "
            "decimal comma, or save the file with semicolons."
            if sep == ","
            else f"Name every column, or give the right separator, as in {option('sep', ',')}."
        )
        raise options.error(
            row.number,
            f"{quoted(row.filled[-1])} is in column {row.width}, but the header in row "
            f"{header.number} names {header.width}. {remedy}",
        )


def _names(header: Row | None, body: list[Row]) -> dict[int, str]:
    """A distinct name for each column that has a heading or a value, by position."""
    given = {i: _name(cell) for i, cell in enumerate(header.cells if header else []) if cell != ""}
    used = sorted({*given, *(i for row in body for i, c in enumerate(row.cells) if c != "")})
    names = {index: given.get(index, f"column {n}") for n, index in enumerate(used, 1)}
    if given and used[0] not in given:
        # pandas and R write their row numbers under a blank heading.
        numbers = [rough_value(row.at(used[0])) for row in body]
        if numbers[0] in (0, 1) and np.array_equal(numbers, numbers[0] + np.arange(len(body))):
            del names[used[0]]
        elif all(number.is_integer() for number in numbers):
            names[used[0]] = "index"
    spelt = list(names.values())
    return {
        index: name if spelt.count(name) == 1 else f"{name} ({spelt[: n + 1].count(name)})"
        for n, (index, name) in enumerate(names.items())
    }


def _name(cell: Cell) -> str:
    return " ".join(text_of(cell).removeprefix("# ").split())


def _column(cells: Sequence[Cell], values: Sequence[float | str], places: Iterable[str]) -> Array:
    """Floats if every cell is a number or missing; else the others stay as text that says why."""
    if not any(isinstance(value, str) for value in values):
        return np.array(values, dtype=float)
    column = np.empty(len(cells), dtype=object)
    for index, (cell, value, place) in enumerate(zip(cells, values, places, strict=True)):
        if isinstance(value, str):
            text = TextCell(text_of(cell))
            text.place, text.problem = place, value
            column[index] = text
        elif not math.isnan(value):
            column[index] = value
    return column
