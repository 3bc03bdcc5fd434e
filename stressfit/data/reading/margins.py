"""What stands round the data: titles, notes, the header, a row of units, and a footer."""

import re
from collections import Counter, defaultdict
from statistics import median_high, median_low

import numpy as np

from stressfit.data.columns import fold
from stressfit.data.reading.grid import Cell, Options, Row, Unusable, option, quoted, text_of
from stressfit.data.reading.numerals import (
    MISSING_NUMBER,
    Kind,
    is_date,
    is_datum,
    is_numeral,
    rough_value,
)
from stressfit.data.reading.table import Grid, Table
from stressfit.errors import InputError, warn
from stressfit.numerics.arrays import Array
from stressfit.progress import progress

_UNIT = re.compile(
    r"[(\[].*[)\]]|[kMG]?(Pa|N|V|Hz)|[nµμumck]?m|[kp]si|[mk]?g|lbf?|m?s|sec|min|h|hrs?|°[CF]|K|%|-"
    r"|N/mm[2²]|(?i:seconds|minutes|hours|days|weeks|months|years|cycles|units?)"
)
_QUANTITY = re.compile(rf"[<>≤≥]?=?\s*[-+]?\d[\d.,]*\+?\s*({_UNIT.pattern})\+?")
_OPEN_END = "*"
# A column's width and type, in the row below the header of an RDB file (as from the USGS).
_RDB_FORMAT = re.compile(r"\d+[sdn]", re.IGNORECASE)
# Labels that mark a summary wherever they stand, perhaps with a word or a unit after them.
_STATISTIC = (
    r"((grand|sub)?total|mean|average|mittelwert|moyenne|median|st(an)?d(ard)?\.?dev(iation)?)"
    r"(value|of.*|strength|stress|life|time|load)?|sum|summe|avg|sd|s\.d|stdev|variance|co?v"
    r"|mt[bt]f|mttr"
)
_UNIT_AFTER = r"\.?([(\[].*[)\]]|%)?"
_PLAIN_SUMMARY = re.compile(f"({_STATISTIC}){_UNIT_AFTER}")
# The others could as well name a group, so they count only below the data.
_SUMMARY = re.compile(f"({_STATISTIC}|std|min(imum)?|max(imum)?|count|n|range|sem?){_UNIT_AFTER}")
# A summary's label has digits only after a bracket or "of". This spares serial numbers the rest.
_MAY_SUM_UP = re.compile(r"[^0-9]*?(?:[(\[]|[oO]\s*[fF]|[^\0-\x7f]|\Z)")
_CONDITION = re.compile(r"-?\d+([.,]\d)? ?(%|°?[^\W\d]+)")
# Rows compared when asking whether a row is like the data below it.
_LOOK_AHEAD = 200
_TOTAL = re.compile(r"(grand)?total|sum|summe")
# So many rows below a total may still be figures that were worked out from it.
_MOST_BELOW_TOTAL = 6
# Rows named in one warning.
_MOST_LISTED = 6


def find_header(grid: Grid, options: Options) -> tuple[Row | None, Table]:
    """The row of column names, if there is one, and the rows of data."""
    rows = grid.rows
    if options.header is False:
        return None, rows
    # No rule looks further than past the notes to the first number, and a little beyond.
    numeric = (i for i, row in enumerate(rows) if i > _LOOK_AHEAD and any(map(is_datum, row.cells)))
    top = next(numeric, len(rows)) + 2 * _LOOK_AHEAD
    header, body = _find_header(list(rows.between(0, top)), grid, options)
    return header, Table([*body, *rows.between(top, len(rows)).parts])


def _find_header(rows: list[Row], grid: Grid, options: Options) -> tuple[Row | None, list[Row]]:
    rows = _without_notes(_without_formats(rows), options)
    start = _first_data_row(rows, options)
    # A first row whose number is missing or unreadable is still data.
    while start and _is_like(rows[start - 1], rows[start : start + _LOOK_AHEAD]):
        start -= 1
    above, body = rows[:start], rows[start:]
    if len(above) > 1 and _are_units(above[-1], above[-2]):
        above.pop()
    width = median_low(len(row.filled) for row in body[:_LOOK_AHEAD])
    fullness = [min(len(row.filled), width) for row in above]
    at = max(range(len(above)), key=lambda i: (fullness[i], i), default=None)
    if at is not None:
        header, body = above[at], above[at + 1 :] + body
        if not _is_title(header, body, grid):
            if options.header is None:
                _check_header(above[: at + 1], body, options)
            return header, body
    if options.header or _names_conditions(body):
        return body[0], body[1:]
    _check_first_row(body, options)
    return None, body


def _first_data_row(rows: list[Row], options: Options) -> int:
    """The first row with a number, or of a run with quantities or dates that leads up to it."""
    numeric = next((i for i, row in enumerate(rows) if any(map(is_datum, row.cells))), len(rows))
    if numeric == len(rows) == 1:
        raise InputError(f"{options.name} has no numbers, only {quoted(rows[0].filled[0])}.")
    start = numeric
    while start and any(_is_value(cell) or is_date(cell) for cell in rows[start - 1].cells):
        start -= 1
    # One such row may be a header, as in "20 mm, 50 mm", and a date above that a title.
    if start and numeric - start > 1 and len(rows[start - 1].filled) >= len(rows[start].filled):
        return start
    return numeric if numeric < len(rows) else 1


def _is_value(cell: Cell) -> bool:
    """Whether a cell is a number, with or without a unit, or the open end of an interval."""
    return is_datum(cell) or cell == _OPEN_END or bool(_QUANTITY.fullmatch(text_of(cell)))


def _names_conditions(body: list[Row]) -> bool:
    """Whether the first row is "20°C, 80°C" above plain numbers."""
    names = [text_of(cell) for cell in body[0].filled]
    plain = len(body) > 1 and all(map(is_numeral, body[1].filled))
    return plain and len(set(names)) > 1 and all(map(_CONDITION.fullmatch, names))


def _is_title(row: Row, body: list[Row], grid: Grid) -> bool:
    """Whether a row above the data speaks of the whole, and names no column."""
    if row.cells[0] == "" or not body:
        return False
    sample = body[:_LOOK_AHEAD]
    numbers = max(sum(map(is_datum, other.cells)) for other in sample)
    if len(row.filled) == 1:
        wide = all(sum(map(is_datum, other.cells)) > 1 for other in sample[:2])
        return wide or all(other.width > len(row.cells) for other in sample)
    # A sentence with a comma in it, above a list.
    sentence = any(" " in text_of(cell) for cell in row.cells)
    narrow = median_high(other.width for other in sample) > row.width
    return grid.typed and sentence and narrow and numbers > 2


def without_footer(body: Table, options: Options) -> Table:
    """The data less the totals and notes below them. Leaving out a row is never silent."""
    last = next((i for i in reversed(range(len(body))) if any(map(_is_value, body[i].cells))), None)
    if last is None:
        return body
    labels = _summary_labels(body)
    words: Counter[tuple[int, str]] = Counter()
    for label, columns in labels.items():
        words.update({(column, _word(label)): len(rows) for column, rows in columns.items()})
    end = _final_total(body, labels)
    while end > 1:
        row = body[end - 1]
        if not (_is_summary(row, words) or (end - 1 > last and _is_note(row, body[last]))):
            break
        end -= 1
    if end == len(body) - 1 and "n" in map(_word, body[end].cells):
        end += 1  # by itself, N is likelier "no" than a count
    _question_summaries(body, end, labels, options)
    if end < len(body):
        footer = body.between(end, len(body))
        left_out = ", ".join(f"row {row.number} ({quoted(row.filled[0])})" for row in footer)
        warn(f"{options.name}: left out {left_out}, as a summary or a note below the data.")
    return body.between(0, end)


def _final_total(body: Table, labels: dict[str, dict[int, Array]]) -> int:
    """The index of a total of all above it, with only rows such as "B10" below; else the end."""
    totals = [
        (int(index), column)
        for label, columns in labels.items()
        if _TOTAL.fullmatch(_word(label))
        for column, rows in columns.items()
        for index in rows[-2:]
    ]
    if len(totals) != 1:
        return len(body)
    index, column = totals[0]
    if not 0 < len(body) - index - 1 <= min(_MOST_BELOW_TOTAL, index // 2):
        return len(body)
    known = {_shape(row.at(column)) for row in body.between(max(0, index - _LOOK_AHEAD), index)}
    below = [row.at(column) for row in body.between(index + 1, len(body))]
    shapes = [_shape(cell) for cell in below if len(text_of(cell)) > 1 and not is_datum(cell)]
    if len(set(shapes) - known) < len(below):
        return len(body)
    for at, cell in enumerate(body[index].cells):
        if is_numeral(cell):
            above = np.concatenate([part.cells(at).values for part in body.parts])[:index]
            if np.isclose(np.nansum(above), rough_value(cell), rtol=1e-3, atol=0):
                return index
    return len(body)


def _summary_labels(body: Table) -> dict[str, dict[int, Array]]:
    """For each label such as "Mean", the indices of its rows, by column."""
    found: dict[tuple[str, int], list[Array]] = defaultdict(list)
    with progress(len(body), "Reading numbers") as advance:
        for start, part in zip(body.starts, body.parts, strict=False):
            for column in part.used():
                cells = part.cells(column)
                for text in {c for c in cells.texts if isinstance(c, str) and _MAY_SUM_UP.match(c)}:
                    if _SUMMARY.fullmatch(_word(text)):
                        own = np.array([cell == text for cell in cells.texts])[cells.codes]
                        rows = np.flatnonzero(cells.kinds == Kind.TEXT)[own]
                        found[text, column].append((start + rows).astype(np.int32))
            advance(len(part))
    labels: dict[str, dict[int, Array]] = defaultdict(dict)
    for (text, column), pieces in found.items():
        labels[text][column] = np.concatenate(pieces)
    return labels


def _question_summaries(
    body: Table, end: int, labels: dict[str, dict[int, Array]], options: Options
) -> None:
    """Warn of rows among the data that are labelled as summaries, unless the label is a group's."""
    doubtful = sorted(
        (index, column, label)
        for label, columns in labels.items()
        if label[:1].isalpha()
        and _PLAIN_SUMMARY.fullmatch(_word(label))
        and 4 * sum(np.count_nonzero(rows < end) for rows in columns.values()) <= end
        for column, rows in columns.items()
        for index in rows[rows < end][:_MOST_LISTED].tolist()
    )
    found = [f"row {body[i].number} ({quoted(label)})" for i, _, label in doubtful[:_MOST_LISTED]]
    if found:
        warn(
            f"{options.name}: {', '.join(found)} may hold summaries, but stands among the "
            "data and is read as data. Delete any such rows."
        )


def _label(row: Row) -> str:
    return _word(row.filled[0])


def _word(cell: Cell) -> str:
    return fold(text_of(cell)).strip(":=.")


def _is_summary(row: Row, words: Counter[tuple[int, str]]) -> bool:
    """Whether a row has a label such as "Mean" that no other row has in that column."""
    return len(row.filled) > 1 and any(words[key] == 1 for key in enumerate(map(_word, row.cells)))


def _is_note(row: Row, last_data: Row) -> bool:
    text = text_of(row.filled[0])
    if len(row.filled) > 1 and row.number == last_data.number + 1:
        return False
    if text.lower() in MISSING_NUMBER or _is_like(row, [last_data]):
        return False
    return row.number > last_data.number + 1 or len(text.split()) > 2 or text.startswith("# ")


def _shape(cell: Cell) -> str:
    """A label without its digits, so that A1 is like A27 and one date like another."""
    return re.sub(r"\d+", "0", fold(text_of(cell)))


def _is_like(row: Row, below: list[Row]) -> bool:
    """Whether a row without numbers belongs with the rows below it."""
    if all(text_of(cell).lower() in MISSING_NUMBER - {"-"} | {_OPEN_END} for cell in row.cells):
        return True
    for index, cell in enumerate(row.cells):
        if below and all(_QUANTITY.fullmatch(text_of(c)) for c in (cell, below[0].at(index))):
            return True
        others = [other.at(index) for other in below if any(map(is_datum, other.cells))]
        texts = [other for other in others if other != "" and not is_numeral(other)]
        if cell == "" or 2 * len(texts) <= len(others):
            continue
        if len(row.filled) > 1 and _shape(cell) in set(map(_shape, texts)):
            return True
    return False


def _are_units(row: Row, names: Row) -> bool:
    units = [text_of(cell) for cell in row.filled]
    if len(names.filled) == 1 and units[0].isalpha() and len(units[0]) > 3:
        return False  # "hours" under a title is the name of the column
    return len(names.filled) >= len(units) and all(map(_UNIT.fullmatch, units))


def _without_formats(rows: list[Row]) -> list[Row]:
    """The rows of an RDB file from its header on, less its row of formats; others as they are."""
    top = next((i for i, r in enumerate(rows) if not text_of(r.filled[0]).startswith("#")), 0)
    if len(rows) < top + 3:
        return rows
    names, formats, first = (
        [bool(_RDB_FORMAT.fullmatch(text_of(cell))) for cell in row.filled]
        for row in rows[top : top + 3]
    )
    is_rdb = 1 < len(names) == len(formats) and all(formats) and not any(names + first)
    return [rows[top], *rows[top + 2 :]] if is_rdb else rows


def _without_notes(rows: list[Row], options: Options) -> list[Row]:
    """The rows less the notes such as "Temperature, 23" that stand above a header."""
    labels: list[str] = []
    for index, row in enumerate(rows[:-1][:_LOOK_AHEAD]):
        if any(map(is_datum, row.cells)):
            first = row.filled[0]
            if (is_datum(first) and not isinstance(first, Unusable)) or _label(row) in labels:
                break
            labels.append(_label(row))
            continue
        below = rows[index + 1 : index + 1 + _LOOK_AHEAD]
        if not labels or not any(map(is_datum, below[0].cells)) or _is_like(row, below):
            continue
        notes = [note for note in rows[:index] if any(map(is_datum, note.cells))]
        if any(_is_like(note, below) for note in notes) or len(row.filled) < len(below[0].filled):
            break
        wider = all(note.width < row.width for note in notes)
        if wider or is_datum(below[0].filled[0]):
            return rows[rows.index(notes[-1]) + 1 :]
        if row.number > notes[-1].number + 1:
            warn(
                f"{options.name}: the rows above row {row.number} were left out as notes, "
                f"though some hold numbers. Pass {option('skip', row.number - 1)} to confirm it."
            )
            return rows[index:]
    return rows


def _check_header(above: list[Row], body: list[Row], options: Options) -> None:
    """Object if the last of `above`, taken for the header, may be a spoilt first value."""
    header = above[-1]
    first = text_of(header.filled[0])
    values = [rough_value(row.filled[0]) for row in body[:_LOOK_AHEAD]]
    if (
        len(header.filled) == 1
        and re.fullmatch(r"\d+ ?[^\W\d]+", first)
        and all(value.is_integer() for value in values)
    ):
        raise _header_in_doubt(header, options)
    if len(above) > 1 and above[-2].number == header.number - 1:
        # Two words above are likelier a title than a name, unless a number follows them.
        name = r"\S+( \S+)?" if re.search(r"\d", first) else r"\w+|.{1,25}[(\[]\S+[)\]]"
        before = [text_of(cell) for cell in above[-2].filled]
        if len(before) == len(header.filled) and all(re.fullmatch(name, t) for t in before):
            warn(
                f"{options.name}: row {header.number} ({quoted(first)}) was taken for the header, "
                f"and the row above for a title. Pass {option('skip', header.number - 1)} to "
                "confirm it, or correct the row if it is data."
            )


def _check_first_row(body: list[Row], options: Options) -> None:
    """Object if the first row of data may be a header whose names are numbers: "10, 20"."""
    first, below = body[0], body[1 : _LOOK_AHEAD + 1]
    if options.layout == "list":
        return
    _check_numbered_names(first, below, options)
    if len(below) < 3:
        return
    whole_over_fractions = []
    for index, cell in enumerate(first.cells):
        numbers = [rough_value(row.at(index)) for row in below if is_numeral(row.at(index))]
        if cell == "" or len(numbers) < max(3, len(below) / 2):
            continue
        if not is_datum(cell) and text_of(cell).lower() not in MISSING_NUMBER:
            raise _header_in_doubt(first, options)
        fractions = sum(not number.is_integer() for number in numbers) > 0.8 * len(numbers)
        whole_over_fractions.append(text_of(cell).isdigit() and fractions)
    if len(whole_over_fractions) > 1 and all(whole_over_fractions):
        raise _header_in_doubt(first, options)


def _check_numbered_names(first: Row, below: list[Row], options: Options) -> None:
    """pandas calls columns without names 0, 1, ... A zero that never recurs may be such a name."""
    if not below or [*map(text_of, first.filled)] != [*map(str, range(len(first.filled)))]:
        return
    values = [rough_value(row.at(first.cells.index(first.filled[0]))) for row in below]
    if 0 in values:
        return
    if values != sorted(values):
        raise _header_in_doubt(first, options)
    # A sorted sample may well begin at zero.
    warn(
        f"{options.name}: the 0 in row {first.number} was read as a value, but could be a column's "
        f"name. Pass {option('header', False)} to confirm it, or {option('header', True)}."
    )


def _header_in_doubt(row: Row, options: Options) -> InputError:
    return options.error(
        row.number,
        f"{', '.join(map(quoted, row.filled[:4]))} could be column names or data. "
        f"Pass {option('header', True)} or {option('header', False)}.",
    )
