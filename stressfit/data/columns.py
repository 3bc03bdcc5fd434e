"""Columns of a table: finding one by name, and reading it as numbers, groups or event flags."""

import functools
import math
import re
import unicodedata
from collections.abc import Collection, Iterable, Mapping
from decimal import Decimal
from numbers import Real
from typing import Any

import numpy as np

from stressfit.errors import InputError, suggest
from stressfit.numerics.arrays import Array

TRUE_WORDS = {"true", "t", "yes", "y", "ja", "oui"}
FALSE_WORDS = {"false", "no", "n", "nein", "non"}
# Words are compared without their spaces.
FAILED_WORDS = {
    *("failed", "fail", "failure", "event", "dead", "died"),
    *("broken", "broke", "fractured", "ruptured"),
}
RUNNING_WORDS = {
    *("s", "suspended", "suspension", "susp", "c", "censored", "censor", "cens"),
    *("survived", "running", "runout", "run-out", "alive"),
    *("survivor", "inservice", "stillrunning", "working", "operating", "intact", "unbroken"),
    *("unfailed", "notfailed", "nofailure", "didnotfail", "pass", "passed"),
}
FLAG_WORDS = TRUE_WORDS | FALSE_WORDS | FAILED_WORDS | RUNNING_WORDS | {"f"}


class TextCell(str):
    """Text from a file. It knows its place, and why it cannot be used as a number."""

    place: str
    problem: str

    def __float__(self) -> float:
        # Without this, NumPy would turn an ambiguous "1.234" into a number after all.
        raise InputError(f"{self.place}: {self.problem}")


def number_remedy(text: str) -> str:
    """What to do about a cell that is not a number. Blanking it might lose a survivor."""
    if re.fullmatch(r"\d[\d.,]*\s*([-–]|to)\s*\d[\d.,]*\D*", text):
        return "If it is a range, put its ends in two columns, and write interval(lower, upper)."
    if re.fullmatch(r"\d+(:\d\d){1,2}", text):
        return "Write durations as plain numbers, or as h:mm:ss with hours(column) in the formula."
    # An O or an l straight after a digit is a mistyped digit, and not a mark.
    marked = re.fullmatch(r"[*(\[]*(\d(?:[\d.,]*\d)?(?:[eE][-+]?\d+)?)(?![.,]?[OoIl])\D*", text)
    if marked:
        return f"If its unit had not failed by then, write {marked[1]}+; if it had, {marked[1]}."
    return "Correct the cell. For a unit that had not failed, write the value it reached and a +."


def fold(label: object) -> str:
    """A name or label without its letter case and spaces, however its accents are encoded."""
    return "".join(unicodedata.normalize("NFKC", str(label)).split()).casefold()


def find_name(name: str, names: Iterable[Any]) -> Any:
    """The column name that `name` means: itself, or its one match ignoring case and spaces."""
    known = list(names)
    matches = [n for n in known if n == name] or [n for n in known if fold(n) == fold(name)]
    if len(matches) == 1:
        return matches[0]
    if matches:
        raise InputError(
            f"The name {name!r} fits {len(matches)} columns: {', '.join(map(repr, matches))}. "
            "Spell it exactly, or rename one of them."
        )
    raise InputError(f"There is no column {name!r}. {suggest(str(name), map(str, known))}".strip())


def column_names(data: Any) -> list[Any]:
    """The names of a table's columns."""
    if isinstance(data, Mapping):
        return list(data)
    if isinstance(data, np.ndarray) and data.dtype.names:
        return list(data.dtype.names)
    # An Arrow table's `columns` are its data.
    if hasattr(type(data), "column_names"):
        return list(data.column_names)
    inner = getattr(data, "columns", None)
    if isinstance(inner, Mapping) or (inner is not None and hasattr(data, "__len__")):
        return list(inner)
    raise InputError(
        "data= must have named columns (a dict, a pandas, polars or Arrow table, a structured "
        f"array or a data set), but it is of type {type(data).__name__}. "
        "For a file, pass data=stressfit.read(path)."
    )


def column(data: Any, name: str) -> Array:
    """A copy of one column of a dict, data frame, Arrow table, structured array or Dataset.

    Numbers come as floats with NaN for missing cells, anything else as objects with None.
    A Dataset's column is padded with missing cells to the length of its longest.
    """
    inner = getattr(data, "columns", None)
    if isinstance(inner, Mapping):
        # A Dataset has checked its cells already.
        checked = hasattr(data, "row_numbers")
        cells = inner[find_name(name, inner)] if checked else column(inner, name)
        return _padded(cells, max(map(len, inner.values()), default=0))
    return as_column(data[find_name(name, column_names(data))], f"Column {name!r}")


def as_column(values: Any, what: str) -> Array:
    """A fresh one-dimensional array: floats if every cell is a number or missing, else objects."""
    if (numbers := _without_looping(values, "iuf")) is not None:
        return numbers
    if hasattr(type(values), "to_pylist"):
        values = values.to_pylist()
    if (
        isinstance(values, str | bytes | Mapping | set | frozenset)
        or not isinstance(values, Iterable)
        or len(getattr(values, "shape", (0,))) != 1
    ):
        raise InputError(f"{what} must be a one-dimensional sequence, with one value per row.")
    cells = [_plain(cell) for cell in values]
    if any(issubclass(kind, list | tuple | np.ndarray) for kind in set(map(type, cells))):
        raise InputError(f"{what} holds sequences. It must have one value per row.")
    if all(cell is None or is_number(cell) for cell in cells):
        return np.array([np.nan if cell is None else float(cell) for cell in cells], dtype=float)
    return np.fromiter(cells, dtype=object, count=len(cells))


def _without_looping(values: Any, kinds: str) -> Array | None:
    """A copy as floats, if NumPy can see that every cell is of one of these kinds."""
    if isinstance(values, list | tuple):
        types = {float, int, np.float64, np.int64} | ({bool, np.bool_} if "b" in kinds else set())
        if not set(map(type, values)) <= types:
            return None
    elif not hasattr(values, "__array__"):
        return None
    elif hasattr(type(values), "to_pylist") and values.null_count:
        # NumPy would show the nulls of an Arrow dictionary as one of its values.
        return None
    array = np.asanyarray(values)
    if array.ndim != 1 or array.dtype.kind not in kinds:
        return None
    floats = array.astype(float)
    return floats if type(floats) is np.ndarray else np.asarray(np.ma.filled(floats, np.nan))


def is_number(cell: object) -> bool:
    """Whether a cell is a real number; truth values and durations are not."""
    return isinstance(cell, Real | Decimal) and not isinstance(cell, bool | np.timedelta64)


def is_missing(array: Any) -> Array:
    """Which cells are empty: NaN, None, pd.NA, NaT, masked, or blank text."""
    return is_blank(as_column(array, "A column"))


def is_blank(cells: Array) -> Array:
    """The same for what `as_column` or `column` gave, which needs no second look at its cells."""
    if cells.dtype != object:
        return np.asarray(np.isnan(cells))
    return np.array([cell is None for cell in cells], dtype=bool)


def filled_length(cells: Array) -> int:
    """The length of such a column, less the blanks that end it."""
    filled = np.flatnonzero(~is_blank(cells))
    return int(filled[-1]) + 1 if filled.size else 0


def as_numbers(values: Any, what: str) -> Array:
    """A column as floats, NaN where missing. Any other cell is an error that gives its place."""
    cells = as_column(values, what)
    if cells.dtype != object:
        return cells
    numbers = np.full(len(cells), np.nan)
    for index, cell in enumerate(cells):
        if isinstance(cell, TextCell):
            raise InputError(f"{cell.place}: {cell.problem}")
        if (number := _number(cell)) is not None:
            numbers[index] = number
        elif cell is not None:
            raise InputError(f"{_place(cell, index, what)}: {cell!r} is not a number.")
    return numbers


def split_groups(
    labels: Any, groups: Any = None, *, column_name: str, fewest: int = 2
) -> list[tuple[str, Array]]:
    """Each group's name and row indices: in order of appearance, or those that `groups` picks."""
    what = f"Column {column_name!r}"
    cells = as_column(labels, what)
    missing = np.flatnonzero(is_missing(cells))
    if missing.size:
        raise InputError(
            f"{what} has no group label at position {missing[0] + 1} ({missing.size} missing in "
            "all). Give every row its label, or remove those rows."
        )
    exact, merged = _levels(cells, loosely=False), _levels(cells, loosely=True)
    levels = exact if len(exact) == 2 and len(merged) == 1 else merged
    listing = ", ".join(map(repr, list(levels)[:8])) + (", ..." if len(levels) > 8 else "")
    if groups is None:
        if len(levels) < fewest:
            found = f"only one group, {listing}" if levels else "no rows"
            raise InputError(
                f"{what} has {found}, but strength and stress need two. "
                "Leave the group out to fit one sample."
            )
        return list(levels.items())
    groups = [groups] if isinstance(groups, str) or is_number(groups) else groups
    if isinstance(groups, set | Mapping) or not hasattr(groups, "__len__") or len(groups) == 0:
        raise InputError(
            f"groups must be one label or a list of labels, strength first, out of {listing}."
        )
    chosen = [find_level(group, levels, what) for group in groups]
    if len(set(chosen)) == len(chosen):
        return [(name, levels[name]) for name in chosen]
    spelt = [label_of(group) for group in groups]
    if len(set(spelt)) == len(spelt) and all(name in exact for name in spelt):
        return [(name, exact[name]) for name in spelt]
    raise InputError(f"groups names {max(chosen, key=chosen.count)!r} twice. Pick from {listing}.")


def levels_of(cells: Array) -> dict[str, Array]:
    """A factor's rows by level, in order of appearance."""
    keys = cells if cells.dtype != object else np.array([str(cell) for cell in cells])
    _, first, codes = np.unique(keys, return_index=True, return_inverse=True)
    spellings = np.argsort(first)
    merged = _levels(cells[first[spellings]], loosely=True)
    level = np.empty(len(first), dtype=int)
    for index, own in enumerate(merged.values()):
        level[spellings[own]] = index
    order = np.argsort(level[codes], kind="stable")
    return dict(
        zip(merged, np.split(order, np.cumsum(np.bincount(level[codes]))[:-1]), strict=True)
    )


def count_levels(labels: Any) -> int:
    """How many different labels a column holds, counted as `split_groups` counts them."""
    cells = as_column(labels, "A column")
    cells = cells[~is_missing(cells)]
    merged = len(_levels(cells, loosely=True))
    return 2 if merged == 1 and len(_levels(cells, loosely=False)) == 2 else merged


def as_flags(values: Any, what: str) -> Array:
    """Event flags as 1 (failed), 0 (still running) or NaN (missing).

    "F" is FALSE beside T or TRUE, and failed beside S, C or suspended.
    """
    flags = _without_looping(values, "biuf")
    logical_already = isinstance(values, np.ndarray) and values.dtype == bool
    if flags is not None and (
        logical_already or ((flags == 0) | (flags == 1) | np.isnan(flags)).all()
    ):
        return flags
    cells = as_column(values, what)
    # A long column has few wordings, and each is worked out once.
    wording = functools.cache(_key)
    keys = [
        None if gap else wording(cell) if isinstance(cell, str) else _key(cell)
        for cell, gap in zip(cells, is_blank(cells), strict=True)
    ]
    seen = set(keys) - {None}
    meanings: dict[object, float] = {None: np.nan, 1.0: 1.0, 0.0: 0.0}
    meanings |= dict.fromkeys(TRUE_WORDS | FAILED_WORDS, 1.0)
    meanings |= dict.fromkeys(FALSE_WORDS | RUNNING_WORDS, 0.0)
    logical, verbal = seen & {"t", "true", "false"}, seen & (FAILED_WORDS | RUNNING_WORDS)
    if bool(logical) != bool(verbal):
        meanings["f"] = 0.0 if logical else 1.0
    # An unknown label comes first, since it may be what leaves "F" unexplained.
    unknown = seen - meanings.keys()
    unknown = unknown - {"f"} or unknown
    for index, key in enumerate(keys):
        if key not in unknown:
            continue
        if key == "f":
            problem = "could mean failed or FALSE. Write 1 for failed and 0 for still running."
        elif seen <= {1.0, 2.0}:
            problem = (
                "is not an event flag. If this is R's coding (1 censored, 2 failed), subtract 1, "
                "so that 1 is failed and 0 is still running."
            )
        else:
            problem = (
                "is not an event flag. Write 1, TRUE, yes, F or failed for a failure, and "
                "0, FALSE, no, S, suspended or censored for a unit still running."
            )
        raise InputError(
            f"{_place(cells[index], index, what)}: {label_of(cells[index])!r} {problem}"
        )
    return np.array([meanings[key] for key in keys], dtype=float)


def _plain(cell: Any) -> Any:
    """A cell as a Python object, with None for every kind of missing value."""
    if isinstance(cell, str) and not isinstance(cell, np.generic):
        return cell if cell.strip() else None
    if isinstance(cell, np.datetime64 | np.timedelta64):
        return None if np.isnat(cell) else cell
    if isinstance(cell, np.generic):
        cell = cell.item()
    elif hasattr(cell, "as_py"):
        cell = cell.as_py()
    if isinstance(cell, bytes):
        cell = cell.decode(errors="backslashreplace")
    if isinstance(cell, str):
        return cell if cell.strip() else None
    if cell is np.ma.masked or type(cell).__name__ in ("NAType", "NaTType"):
        return None
    return None if is_number(cell) and math.isnan(cell) else cell


def _padded(cells: Array, length: int) -> Array:
    filler = None if cells.dtype == object else np.nan
    return np.concatenate([cells, np.full(length - len(cells), filler, dtype=cells.dtype)])


def _place(cell: object, index: int, what: str) -> str:
    if isinstance(cell, TextCell):
        return cell.place
    return f"{what[:1].upper()}{what[1:]}, position {index + 1}"


def _number(cell: Any) -> float | None:
    """The value of a number, or of text that is plainly one."""
    if is_number(cell):
        return float(cell)
    if not isinstance(cell, str) or "_" in cell:
        return None
    try:
        number = float(str(cell))
    except ValueError:
        return None
    return None if math.isnan(number) else number


def _key(cell: object) -> float | str:
    """What two labels share if they mean the same: 20, 20.0 and "20", or "A" and " a"."""
    number = _number(cell)
    return fold(cell) if number is None else number


def _level_key(cell: object) -> str:
    """The same for a group's labels, where text such as "1.1" and "1.10" must stay apart."""
    return re.sub(r"(?<=\d)\.0+$", "", fold(label_of(cell)))


def label_of(cell: Any) -> str:
    """A cell as text, with 20.0 as "20"."""
    return repr(float(cell)).removesuffix(".0") if is_number(cell) else str(cell)


def _levels(cells: Array, *, loosely: bool) -> dict[str, Array]:
    """Row indices by label, in order of appearance, each under its first spelling."""
    rows: dict[object, list[int]] = {}
    for index, cell in enumerate(cells):
        rows.setdefault(_level_key(cell) if loosely else label_of(cell), []).append(index)
    names = [label_of(cells[indices[0]]) for indices in rows.values()]
    return {
        name.strip() if loosely else name: np.array(indices)
        for name, indices in zip(names, rows.values(), strict=True)
    }


def find_level(group: object, levels: Collection[str], what: str, word: str = "group") -> str:
    """The level that a user means: as it is spelt, or else ignoring case, spaces and notation."""
    if label_of(group) in levels:
        return label_of(group)
    for key in (_level_key, _key):
        if len(found := [name for name in levels if key(name) == key(group)]) == 1:
            return found[0]
    raise InputError(f"{what} has no {word} {group!r}. {suggest(label_of(group), levels)}".strip())
