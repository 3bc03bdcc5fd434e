"""Numbers without a header: one sample printed over several lines, or the columns of a table."""

import itertools
import math
import re
from collections import Counter

import numpy as np

from stressfit.data.reading.grid import Cell, Options, Row, option, quoted, text_of
from stressfit.data.reading.numerals import is_datum, is_numeral, rough_value
from stressfit.data.reading.table import Grid, Table
from stressfit.numerics.arrays import Array

_BETWEEN = re.compile(r"(?:[\s;&]|,(?!\d)|\\\\|\band\b)+")
_OPENING, _CLOSING = "[({", "])}"
# A long table whose rows are all as full is judged by so many rows at each end.
_ROWS_AT_EACH_END = 500


def is_list(body: Table, grid: Grid, options: Options) -> bool:
    """Whether all the numbers in rows without a header are one sample."""
    if options.layout is not None:
        return options.layout == "list"
    rows = _telling_rows(body)
    cells = [cell for row in rows for cell in row.filled]
    if _has_labels(rows) or 2 * sum(map(is_datum, cells)) <= len(cells):
        return False
    if len(rows) == 1 or _is_prose(rows, grid):
        return True
    margin = min(row.cells.index(row.filled[0]) for row in rows)
    width = max(row.width for row in rows) - margin
    if width == 1:
        return False
    table = np.array([[rough_value(row.at(margin + i)) for i in range(width)] for row in rows])
    columns = [column[~np.isnan(column)] for column in table.T]
    if any(len(row.filled) < row.width - margin for row in rows):
        return False
    if width > 2 and _is_sorted(table.ravel()):
        return True
    if any(map(_is_bookkeeping, columns)):
        return False
    lengths = [len(row.filled) for row in rows]
    if any(earlier < later for earlier, later in itertools.pairwise(lengths)):
        if grid.typed or lengths.count(width) * 2 <= len(lengths):
            return width > 2 or grid.typed  # lines broken wherever the page ended
    elif width > 2 and _is_sorted(table.T.ravel()):
        return True
    if width == 2:
        odd_one_out = grid.sep == "," and lengths.count(1) == 1 == len(rows[-1].cells)
        if not grid.typed and not odd_one_out:
            return False
    elif not _columns_differ(columns) and (grid.typed or width > 4 or len(rows) <= width):
        return True
    raise options.error(
        rows[0].number,
        f"these numbers have no header, and could be {width} columns or one sample. "
        f"Pass {option('layout', 'columns')} or {option('layout', 'list')}, or add a header.",
    )


def _telling_rows(body: Table) -> list[Row]:
    if len(body) <= 2 * _ROWS_AT_EACH_END or np.ptp(body.filled()) or np.ptp(body.widths()):
        return list(body)
    top = body.between(0, _ROWS_AT_EACH_END)
    return [*top, *body.between(len(body) - _ROWS_AT_EACH_END, len(body))]


def as_list(rows: list[Row], grid: Grid, options: Options) -> list[tuple[int, int, Cell]]:
    """Every value in reading order, after its row and its position in the row."""
    crowded = options.thousands != " " and any(_is_crowded(c) for r in rows for c in r.cells)
    items: list[tuple[int, int, Cell]] = []
    for row in rows:
        values = [value for cell in row.filled for value in _values(cell, crowded)]
        items += [(row.number, position, value) for position, value in enumerate(values, 1)]
    bracketed = text_of(rows[0].filled[0])[0] in _OPENING
    found = []
    for index, (number, position, cell) in enumerate(items):
        if isinstance(cell, str):
            cell = cell.lstrip(_OPENING) if index == 0 else cell
            cell = cell.rstrip("." + _CLOSING * bracketed) if index == len(items) - 1 else cell
            _check_item(cell, number, bracketed, grid, options)
        if cell != "":
            found.append((number, position, cell))
    return found


def _values(cell: Cell, crowded: bool) -> list[Cell]:
    if not isinstance(cell, str) or (is_numeral(cell) and not (crowded and " " in cell)):
        return [cell]
    return [value for value in _BETWEEN.split(cell) if value]


def _check_item(text: str, row: int, bracketed: bool, grid: Grid, options: Options) -> None:
    if re.search(r"\d\.$", text) and not bracketed:
        raise options.error(
            row,
            f"{quoted(text)} ends in a full stop, but more numbers follow. Mend the number, or, "
            "if a second sample begins here, give each sample its own file or column.",
        )
    if " " in text and options.thousands != " " and grid.sep == ",":
        raise options.error(
            row,
            f"{quoted(text)} could be one number or several. Pass "
            f"{option('thousands', 'space')} if it is one, or put a comma between them.",
        )


def _has_labels(rows: list[Row]) -> bool:
    """Whether some column is mostly words."""
    words = Counter(i for r in rows for i, c in enumerate(r.cells) if c != "" and not is_datum(c))
    return len(rows) > 1 and 2 * max(words.values(), default=0) > len(rows)


def _is_crowded(cell: Cell) -> bool:
    """Whether a cell holds several numbers."""
    values = _values(cell, crowded=False)
    return len(values) > 1 and all(map(is_datum, values))


def _is_prose(rows: list[Row], grid: Grid) -> bool:
    """Whether the punctuation is that of running text, which no table has."""
    if grid.sep is None:
        return False
    first, last = text_of(rows[0].filled[0]), text_of(rows[-1].filled[-1])
    runs_on = all(row.cells[-1] == "" for row in rows[:-1]) and rows[-1].cells[-1] != ""
    return (
        first[0] in _OPENING
        or (last.endswith(".") and is_numeral(last[:-1]))
        or (runs_on and (grid.typed or rows[-1].width <= rows[0].width))
        or (grid.sep == "," and any(_is_crowded(cell) for row in rows for cell in row.cells))
    )


def _is_sorted(values: Array) -> bool:
    steps = np.diff(values[np.isfinite(values)])
    return bool(np.all(steps >= 0) or np.all(steps <= 0))


def _is_bookkeeping(column: Array) -> bool:
    """Whether a column counts the rows, or holds flags, removals or the codes of two groups."""
    if len(column) < 3 or not all(value.is_integer() for value in column.tolist()):
        return False
    few_levels = len(column) > 5 and len(set(column)) <= 2
    counts = np.all(np.diff(column) == 1)
    return bool(counts or few_levels or set(column) <= {0, 1} or 2 * sum(column == 0) > len(column))


def _columns_differ(columns: list[Array]) -> bool:
    """Whether two columns lie so far apart as one sample, dealt out at random, hardly would."""
    pairs = math.comb(len(columns), 2)
    return any(
        min(first) > max(second)
        and math.comb(min(len(first), 20) + min(len(second), 20), min(len(first), 20)) > 500 * pairs
        for first, second in itertools.permutations([c for c in columns if len(c) > 2][:50], 2)
    )
