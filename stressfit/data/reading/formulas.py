"""Which formulas of a sheet sum up the values above them, and so are not data."""

import re
from collections import defaultdict

from stressfit.data.columns import fold
from stressfit.data.reading.sheets import Place, Sheet

_CELL = r"\$?([A-Z]{1,3})\$?(\d+)"
# A cell or a range of this sheet: not the end of a name, nor a function such as LOG10.
_REFERENCE = re.compile(rf"(?<![\w!:$.]){_CELL}(?::{_CELL})?(?![\w(!\[])", re.IGNORECASE)
_TABLE_COLUMN = re.compile(r"\[((?:'.|[^\[\]'])+)\]")
# A formula that names fewer single cells is likelier a step from the last value than a total.
_FEWEST_CELLS = 3


def summaries(sheet: Sheet) -> list[Place]:
    """The formulas that draw on a stretch of their own column above them, whatever the function.

    So does a running count, but that is filled down the column.
    """
    headings = defaultdict(set)
    for (_, column), cell in sheet.cells.items():
        if isinstance(cell.value, str) and not cell.formula:
            headings[column].add(fold(cell.value))
    found: dict[Place, None] = {}
    for place, cell in sheet.cells.items():
        if not cell.formula:
            continue
        row, column = place
        formula = re.sub(r'"[^"]*"', "", cell.formula)
        references = _references(formula)
        above = [(a, b) for a, b in references if a[1] <= column <= b[1] and b[0] < row]
        named = {fold(re.sub("'(.)", r"\1", name)) for name in _TABLE_COLUMN.findall(formula)}
        stretch = len(set(above)) >= _FEWEST_CELLS or any(a[0] < b[0] for a, b in above)
        of_summaries = bool(above) and all(first in found for first, _ in references)
        if (stretch or of_summaries or named & headings[column]) and not _filled_down(sheet, place):
            found[place] = None
    return list(found)


def _references(formula: str) -> list[tuple[Place, Place]]:
    """The first and the last cell of each range."""
    return [
        ((int(top), _column(left)), (int(bottom or top), _column(right or left)))
        for left, top, right, bottom in _REFERENCE.findall(formula)
    ]


def _column(letters: str) -> int:
    return sum((ord(c) - ord("A") + 1) * 26**i for i, c in enumerate(reversed(letters.upper())))


def _filled_down(sheet: Sheet, place: Place) -> bool:
    """Whether the cell above or below has the same formula, but for the rows that it names."""
    row, column = place
    shapes = [
        _REFERENCE.sub(r"\1:\3", cell.formula) if cell and cell.formula else None
        for cell in (sheet.cells.get((near, column)) for near in (row, row - 1, row + 1))
    ]
    return shapes[0] in shapes[1:]
