"""A named table of columns, which knows which of them are the samples."""

from collections.abc import Iterator, KeysView, Mapping
from typing import Any

import attrs
import numpy as np

from stressfit.data.columns import (
    as_column,
    as_numbers,
    column,
    filled_length,
    find_name,
    fold,
    is_missing,
    split_groups,
)
from stressfit.data.meaning.layout import infer_layout
from stressfit.data.table import UserTable
from stressfit.errors import InputError, warn
from stressfit.numerics.arrays import Array


@attrs.frozen(eq=False)
class Labels:
    """A file's column when it is used as labels: its cells, if they differ, and any doubt."""

    cells: Array | None = None
    doubt: str = ""


class ReadColumns(dict[str, Array]):
    """Columns that `read` has just made, which need no checking cell by cell and no copying."""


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
        length = filled_length(numbers)
        if length < len(numbers) and length < max(map(filled_length, self.columns.values())):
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
