"""A named table of columns, which knows which of them are the samples."""

import re
from collections.abc import Iterator, KeysView, Mapping
from typing import Any

import attrs
import numpy as np

from stressfit.data.columns import (
    FLAG_WORDS,
    as_column,
    as_numbers,
    column,
    count_levels,
    find_name,
    fold,
    is_missing,
    is_number,
    split_groups,
)
from stressfit.data.meaning.layout import infer_layout
from stressfit.data.table import UserTable
from stressfit.errors import InputError, warn
from stressfit.numerics.arrays import Array

# Column names that give a column away, whatever its numbers look like.
_ROLES_BY_NAME = {
    "a row index": r"#|id|no|nr|n°|num|number|index|row|obs|unit|item|serial|specimen|.*[ _]id"
    r"|(sample|specimen|test|unit|serial|part)[ _]?(no|nr|number|id|#)",
    "an event flag": r"status|event|censor(ed|ing)?|cens|flag",
    "a count": r"removed|removals?|withdrawn|counts?|freq(uency)?|qty|quantity",
    "a group": r"group|batch|lot|arm",
    "one end of an interval": r"lower|upper|left|right|start|stop|entry|exit|from|to",
}
# A number that could not be read: it has a unit, a bound or unclear separators.
_NEARLY_A_NUMBER = re.compile(r"[<>≤≥~$€£]?\s*[-+]?[.,]?\d[\d.,' ]*([eE][-+]?\d+)?[^\d]*")
_A_DATE = re.compile(r"\d{1,2}\.\d{1,2}\.(\d{2}|\d{4})")


class ReadColumns(dict[str, Array]):
    """Columns that `read` has just made, which need no checking cell by cell and no copying."""


@attrs.frozen(eq=False)
class Labels:
    """A file's column when it is used as labels: its cells, if they differ, and any doubt."""

    cells: Array | None = None
    doubt: str = ""


def _as_columns(columns: Mapping[str, Any]) -> dict[str, Array]:
    if isinstance(columns, ReadColumns):
        return dict(columns)
    return {name: as_column(cells, f"Column {name!r}") for name, cells in columns.items()}


def _as_names(names: str | tuple[str, ...] | list[str]) -> tuple[str, ...]:
    return (names,) if isinstance(names, str) else tuple(names)


@attrs.frozen(eq=False, repr=False)
class Dataset:
    """Named columns, from `stressfit.dataset` or `stressfit.read`.

    `values` names the measurements: one column, which a `group` may split, or two
    columns, x and y. Left empty, they are inferred where the table allows only one reading.
    `censoring` is whatever `fit(censoring=...)` takes.

    From `read`, `name` is the file's (and the sheet's), and `row_numbers` holds, for each row of
    data, the number that an editor or a spreadsheet shows for it. It is None for other tables.
    """

    columns: Mapping[str, Array] = attrs.field(converter=_as_columns)
    name: str = ""
    description: str = ""
    credit: str = ""
    values: tuple[str, ...] = attrs.field(default=(), converter=_as_names)
    group: str | None = None
    censoring: Any = None
    row_numbers: Array | None = attrs.field(default=None, kw_only=True)
    # The decimal mark that `read` was told, which also holds in cells such as "1,000+".
    decimal: str | None = attrs.field(default=None, kw_only=True)
    _as_labels: Mapping[str, Labels] = attrs.field(factory=dict, kw_only=True)

    def __attrs_post_init__(self) -> None:
        if len(self.values) > (2 if self.group is None else 1):
            raise InputError("values must name one column, or two columns without a group.")

    @property
    def samples(self) -> tuple[Array, ...]:
        """A fresh array of floats for each sample, x first."""
        values, group = self.layout()
        if group is None:
            return tuple(self.sample(name) for name in values)
        numbers = self.numbers(values[0])
        groups = split_groups(self.label_column(group), column_name=group)
        return tuple(numbers[rows] for _, rows in groups)

    @property
    def labels(self) -> tuple[str, ...]:
        """The names of the samples: the levels of the group, or the columns' names."""
        values, group = self.layout()
        if group is None:
            return tuple(find_name(name, self.columns) for name in values)
        return tuple(
            label for label, _ in split_groups(self.label_column(group), column_name=group)
        )

    def numbers(self, name: str) -> Array:
        """A column as floats, one for each row of the table, with NaN where it is blank."""
        return as_numbers(column(self, name), f"Column {name!r}")

    def label_column(self, name: str) -> Array:
        """A column as labels, for which a file's 1.10 is not 1.1, nor its 007 the same as 7."""
        labels = self._as_labels.get(find_name(name, self.columns), Labels())
        if labels.doubt:
            warn(labels.doubt)
        return column(self, name) if labels.cells is None else labels.cells.copy()

    def sample(self, name: str) -> Array:
        """A column as floats, less the blanks that end it where another column is longer."""
        numbers = self.numbers(name)
        length = _filled_length(numbers)
        if length < len(numbers) and length < max(map(_filled_length, self.columns.values())):
            return numbers[:length]
        return numbers[: len(self.columns[find_name(name, self.columns)])]

    def keys(self) -> KeysView[str]:
        """The names of the columns."""
        return self.columns.keys()

    def __getitem__(self, name: str) -> Array:
        """A copy of a column: `sample(name)` if it is all numbers, else its cells as objects."""
        cells = column(self.columns, name)
        return cells if cells.dtype == object else self.sample(name)

    def __iter__(self) -> Iterator[str]:
        return iter(self.columns)

    def __contains__(self, name: object) -> bool:
        return name in self.columns or sum(fold(n) == fold(name) for n in self.columns) == 1

    def __repr__(self) -> str:
        title = f"Dataset {self.name}".strip()
        lines = [f"{title}: {self.description}" if self.description else title]
        counts = [f"{name} ({np.sum(~is_missing(cells))})" for name, cells in self.columns.items()]
        lines.append(f"Columns: {', '.join(counts)}")
        try:
            samples = zip(self.labels, self.samples, strict=True)
            described = [f"{label} ({len(sample)})" for label, sample in samples]
            if len(described) <= 2:
                described = [
                    f"{role} = {text}" for role, text in zip("xy", described, strict=False)
                ]
            lines.append(f"Samples: {', '.join(described)}")
        except InputError:
            lines.append("Samples: not chosen")
        if self.censoring is not None:
            lines.append(f"Censoring: {self.censoring}")
        if self.credit:
            lines.append(f"Credit: {self.credit}")
        return "\n".join(lines)

    def layout(self) -> tuple[tuple[str, ...], str | None]:
        """The measured columns and the group, as given or as inferred."""
        if self.values:
            return self.values, self.group
        return infer_layout(UserTable(self), self.name, self.group)

    def _unclear(self, numeric: tuple[str, ...], roles: Mapping[str, str]) -> InputError:
        if roles:
            cause = "; ".join(f"{name!r} looks like {role}" for name, role in roles.items())
        else:
            cause = f"{len(numeric) or 'none'} of its columns hold numbers"
        example = next((name for name in numeric if name not in roles), "NAME")
        return InputError(
            f"It is not clear which columns of {self.name or 'the data'} are the samples: {cause}. "
            f"Name them in a formula ('value ~ family', 'value ~ family | group' or "
            f"'right(value, flag) ~ family'), or take each with .sample({example!r}) "
            f"(--x and --y on the command line). The columns are {', '.join(self.columns)}."
        )


def _strength_first(first: str, second: str) -> tuple[str, str]:
    """Two columns in the table's order, unless their names say that x is the second."""
    pair = f"{fold(first)}|{fold(second)}"
    swapped = re.fullmatch(r"y\|x|(?!.*strength.*\|).*(stress|load).*\|.*strength.*", pair)
    return (second, first) if swapped else (first, second)


def _filled_length(cells: Array) -> int:
    filled = np.flatnonzero(~is_missing(cells))
    return int(filled[-1]) + 1 if filled.size else 0


def _is_numeric(cells: Array) -> bool:
    """Whether a column was meant as numbers, even if some cannot be read."""
    if cells.dtype != object or 2 * sum(map(is_number, cells)) >= len(cells):
        return True
    if len(cells) > 2 and count_levels(cells) <= max(2, len(cells) / 2):
        return False  # labels such as 20mm and 50mm
    texts = map(str, cells)
    nearly = sum(bool(_NEARLY_A_NUMBER.fullmatch(t)) and not _A_DATE.fullmatch(t) for t in texts)
    return 2 * nearly >= len(cells)


def _role_by_name(name: str) -> str:
    word = str(name).strip(" .").casefold()
    return next((role for role, names in _ROLES_BY_NAME.items() if re.fullmatch(names, word)), "")


def _numeric_role(name: str, cells: Array) -> str:
    """What a column of numbers seems to be, if not measurements."""
    if _role_by_name(name) or cells.dtype == object:
        return _role_by_name(name)
    levels = set(cells.tolist())
    whole = all(value.is_integer() and value >= 0 for value in levels)
    if levels <= {0, 1} or levels <= {1, 2}:
        return "an event flag"
    if whole and len(cells) > 2 and np.all(np.diff(cells) == 1):
        return "a row index"
    if whole and (0 in levels or (1 in levels and 2 * len(levels) <= len(cells))):
        return "a count"
    if len(cells) > 3 and len(levels) <= max(2, len(cells) // 10) and len(levels) <= 5:
        return "a group"
    return ""


def _text_role(cells: Array) -> str:
    """What a text column seems to say about the measurements; nothing if it is names or notes."""
    if 2 * sum(fold(cell) in FLAG_WORDS for cell in cells) > len(cells):
        return "an event flag"
    levels = count_levels(cells)
    if levels == 2:
        return "two groups"
    return f"{levels} groups" if 2 < levels <= len(cells) / 2 else ""
