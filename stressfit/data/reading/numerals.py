"""Reading cells as numbers: which mark is the decimal one, and when nothing says."""

import functools
import math
import re
from collections.abc import Sequence

from stressfit.data.reading.grid import Cell, Options, Unusable, option, quoted
from stressfit.errors import warn

# Missing in any column; the second set only among numbers, since "None" can name a group.
MISSING = {"", "na", "n/a", "#n/a", "nan", "<na>"}
MISSING_NUMBER = MISSING | {"null", "none", "n.a.", "-", "--", "–", "—", ".", "?"}

_OTHER_MARK = {".": ",", ",": "."}
_MARK_NAMES = {".": "point", ",": "comma"}
_SPELLINGS = str.maketrans("−–－．，’\xa0\u202f\u2009", "---.,'   ")
_DATE = re.compile(r"\d{1,4}([-/])\d{1,2}\1\d{1,4}|\d{1,2}\.\d{1,2}\.\d{4}|\d{1,2}:\d\d")
_DAMAGED = re.compile(
    r"[\[({<>≤≥~*$€£'\"]*\s*[-+−]?(\d*[.,]\d.*|\d[\d.,]*[\W\d]*(\w\W*)?)|#[A-Z/0]{3,}[!?]|###+"
)


def _pattern(mark: str) -> re.Pattern[str]:
    grouped = rf"[1-9]\d{{0,2}}(?P<group>[{_OTHER_MARK[mark]} '])\d{{3}}(?:(?P=group)\d{{3}})*"
    return re.compile(rf"[-+]?(?:(?:{grouped}|\d+)(?:[{mark}]\d*)?|[{mark}]\d+)(?:[eE][-+]?\d+)?")


_PATTERNS = {mark: _pattern(mark) for mark in _OTHER_MARK}
# A number as a program writes it. Most cells are, and need none of the patterns above.
_is_plain = re.compile(r"-?[0-9]{1,30}(?:\.[0-9]*)?(?:[eE][-+]?[0-9]{1,2})?").fullmatch
# These separators are used wherever people live, so they say little about the decimal mark.
_NEUTRAL = ("\t", ";", "|")


def readings(cell: Cell) -> dict[str, float]:
    """The value of a cell under each decimal mark with which it is a number."""
    if not isinstance(cell, str):
        return dict.fromkeys(_PATTERNS, cell) if isinstance(cell, float) else {}
    if cell[-4:-3] == "." or not _is_plain(cell):
        return _readings_by_pattern(cell)
    return {".": float(cell)} if "." in cell else dict.fromkeys(_PATTERNS, float(cell))


@functools.lru_cache(maxsize=4096)
def _readings_by_pattern(cell: str) -> dict[str, float]:
    text = cell.translate(_SPELLINGS).removeprefix("'")
    if text.startswith('="') and text.endswith('"'):  # how exports keep a spreadsheet's hands off
        text = text[2:-1]
    if text.lower().lstrip("+-") in ("inf", "infinity", "∞"):
        return dict.fromkeys(_PATTERNS, -math.inf if text[0] == "-" else math.inf)
    found = {}
    for mark, pattern in _PATTERNS.items():
        if match := pattern.fullmatch(text):
            if match["group"] and "e" in text.lower():
                continue
            value = float(text.replace(match["group"] or " ", "").replace(mark, "."))
            if math.isfinite(value):
                found[mark] = value
    return found


def is_numeral(cell: Cell) -> bool:
    """Whether a cell is a number with either decimal mark."""
    return bool((isinstance(cell, str) and _is_plain(cell)) or readings(cell))


def rough_value(cell: Cell) -> float:
    """One reading of a cell, or NaN: enough to judge a layout by, never a result."""
    return min(readings(cell).values(), default=math.nan)


def is_datum(cell: Cell) -> bool:
    """Whether a cell is a number or a spoilt one ("2.O", "120+"), and so cannot be a heading."""
    if not isinstance(cell, str) or is_numeral(cell):
        return True
    return bool(_DAMAGED.fullmatch(cell)) and not _DATE.match(cell)


def read_columns(
    columns: Sequence[Sequence[Cell]], sep: str | None, options: Options
) -> list[list[float | str]]:
    """For each cell its value, NaN if it is missing, or the reason why it is not a number."""
    found = [[readings(cell) for cell in cells] for cells in columns]
    proofs = [_proven_mark(column) for column in found]
    # Only columns of numbers speak for the file: a note may hold "1,5" for any reason.
    in_file = {
        mark
        for mark, column, cells in zip(proofs, found, columns, strict=True)
        if mark and 2 * sum(map(bool, column)) >= sum(cell != "" for cell in cells)
    }
    shared = in_file.pop() if len(in_file) == 1 else None
    if options.mark is None and shared is None and sep in _NEUTRAL:
        _warn_of_custom(columns, found, sep, options)
    results: list[list[float | str]] = []
    for cells, column, proof in zip(columns, found, proofs, strict=True):
        mark = options.mark or proof
        if all((mark or ".") in values and not _is_unclear(values) for values in column):
            results.append([values[mark or "."] for values in column])
            continue
        unclear_mark = options.mark or _mark_for_unclear(column, proof or shared, sep)
        missing = MISSING_NUMBER if any(column) else MISSING
        results.append(
            [
                math.nan
                if isinstance(cell, str) and cell.lower() in missing
                else _value(cell, values, unclear_mark if _is_unclear(values) else mark, options)
                for cell, values in zip(cells, column, strict=True)
            ]
        )
    return results


def _warn_of_custom(
    columns: Sequence[Sequence[Cell]],
    found: Sequence[Sequence[dict[str, float]]],
    sep: str | None,
    options: Options,
) -> None:
    """Say so if nothing but custom makes decimals of a whole column such as 1.122, 3.739."""
    for cells, column in zip(columns, found, strict=True):
        numbers = [values for values in column if values]
        if numbers and all(map(_is_unclear, numbers)):
            mark = _mark_for_unclear(column, None, sep)
            if mark is not None:
                warn(
                    f"{options.name}: {quoted(cells[column.index(numbers[0])])} was read as "
                    f"{numbers[0][mark]:g}, but it could be {numbers[0][_OTHER_MARK[mark]]:g}, and "
                    f"its whole column is like it. Pass {option('decimal', mark)} to confirm "
                    f"decimals, or {option('thousands', mark)} for thousands."
                )
                return


def _is_unclear(values: dict[str, float]) -> bool:
    return len(values) == 2 and values["."] != values[","]


def _proven_mark(column: Sequence[dict[str, float]]) -> str | None:
    """The decimal mark of most cells that can be read in one way only."""
    marks = [mark for values in column if len(values) == 1 for mark in values]
    return max(_PATTERNS, key=marks.count) if marks else None


def _mark_for_unclear(
    column: Sequence[dict[str, float]], proof: str | None, sep: str | None
) -> str | None:
    """The decimal mark by which to read cells such as 1,234 and 1.234; None if in doubt."""
    unclear = [values for values in column if _is_unclear(values)]
    if not unclear:
        return None
    written = {"." if abs(values["."]) < abs(values[","]) else "," for values in unclear}
    clear = [abs(v) for values in column if not _is_unclear(values) for v in values.values()]
    # Beside 987, 1,234 may well be a thousand and more; beside 2.5 it hardly is.
    large = any(100 <= value < math.inf for value in clear)
    if proof is not None:
        own = _proven_mark(column) is not None
        if written == {proof}:
            return proof if own or not large else None
        return proof if large else None
    customary = "," if sep == ";" else "."
    return customary if written == {customary} and not large else None


def _value(cell: Cell, values: dict[str, float], mark: str | None, options: Options) -> float | str:
    if isinstance(cell, Unusable):
        return cell.problem
    if not values:
        if str(cell).lstrip().startswith((*"<>≤≥",)) or str(cell).rstrip().endswith("+"):
            return (
                f"{quoted(cell)} is a bound, not a number. Write the number alone, and mark the "
                "unit as censored in a column of event flags."
            )
        return f"{quoted(cell)} is not a number. Correct the cell, or leave it blank."
    if mark in values:
        return values[mark]
    if mark is not None:
        cause = "the options ask for" if options.mark else "the rest of the column has"
        return (
            f"{quoted(cell)} is not a number with a decimal {_MARK_NAMES[mark]}, which {cause}. "
            f"Correct the cell, or pass {option('decimal', _OTHER_MARK[mark])} if all are like it."
        )
    if not _is_unclear(values):
        return values["."]
    small, big = sorted(values.values(), key=abs)
    written = "." if values["."] == small else ","
    return (
        f"{quoted(cell)} could be {small:g} or {big:g}. Pass {option('decimal', written)} for "
        f"{small:g}, or {option('thousands', written)} for {big:g}."
    )
