"""Tables that print as text, show as HTML, and export for papers and spreadsheets."""

import copy
import csv
import html
import io
import math
import os
import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from numbers import Integral
from typing import Any, ClassVar

from attrs import evolve, frozen

from stressfit.errors import InputError
from stressfit.files import write_atomically
from stressfit.render import latex, widths
from stressfit.render.numbers import DOWN, NEAREST, UP, level_words, with_decimals
from stressfit.render.numbers import figure as figure

Path = str | os.PathLike[str]

# A float has no more decimals than this worth printing.
MOST_DIGITS = 15

_wording: ContextVar[Callable[[str], str]] = ContextVar("wording of paragraphs", default=str)


def one_line(text: str) -> str:
    """Text without line breaks or terminal control characters."""
    return "".join(c if c.isprintable() else " " for c in text)


@frozen
class Column:
    """A key of the rows, with its heading. `decimals` replaces four significant digits.

    A `minor` column is left out of print, though never of an export, if the table is too wide.
    """

    key: str
    heading: str | None = None
    decimals: int | None = None
    minor: bool = False
    rounding: ClassVar[str] = NEAREST

    @property
    def title(self) -> str:
        """The heading, which is the key unless another is given."""
        return self.key if self.heading is None else self.heading

    def cell(self, row: Mapping[str, Any]) -> str:
        """Its cell in a row, as text."""
        return self.show(row.get(self.key))

    def show(self, value: Any) -> str:
        """One value as text."""
        if not isinstance(value, float):
            return "-" if value is None else one_line(str(value))
        if self.decimals is None or not abs(value) < 1e12:
            return figure(value, rounding=self.rounding)
        return with_decimals(value, self.decimals, self.rounding)


class Lower(Column):
    """A column of lower limits, which are rounded down."""

    rounding = DOWN


class Upper(Column):
    """A column of upper limits, which are rounded up."""

    rounding = UP


def limit_columns(level: float) -> list[Column]:
    """The columns "lower" and "upper" of two-sided intervals, headed by their tails."""
    return [
        Lower("lower", level_words((1 - level) / 2)),
        Upper("upper", level_words((1 + level) / 2)),
    ]


class Exact(Column):
    """A column of data, which must not be rounded."""

    def show(self, value: Any) -> str:
        return str(value).removesuffix(".0") if isinstance(value, float) else super().show(value)


class Table:
    """Rows of results. `columns` are the ones shown; `rows()` and CSV hold everything."""

    # What `formatted` sets.
    _caption: str | None = None
    _label: str | None = None
    _digits: int | None = None

    def __init__(
        self,
        rows: Sequence[Mapping[str, Any]],
        columns: Sequence[Column] | None = None,
        title: str = "",
        notes: Sequence[str] = (),
    ) -> None:
        self._rows = [dict(row) for row in rows]
        self._keys = list(dict.fromkeys(key for row in rows for key in row))
        self._columns = [Column(key) for key in self._keys] if columns is None else list(columns)
        self.title, self.notes = title, tuple(notes)

    def rows(self) -> list[dict[str, Any]]:
        """The rows as dicts, which a data frame takes as they are."""
        return [dict(row) for row in self._rows]

    def formatted(
        self, *, caption: str | None = None, digits: int | None = None, label: str | None = None
    ) -> "Table":
        """A copy for a paper, with a `caption` as its title and numbers to `digits` decimals.

        With a caption or a `label` its LaTeX is a whole `table`, with the notes in print. A number
        that would round to 0 or to 1 keeps the digits that show it is neither.
        """
        whole = isinstance(digits, Integral) and not isinstance(digits, bool)
        if digits is not None and not (whole and 0 <= digits <= MOST_DIGITS):
            raise InputError(f"digits must be a whole number, 0 to {MOST_DIGITS}, not {digits!r}.")
        if not isinstance(caption, str | None):
            raise InputError(f"caption must be text, not {caption!r}.")
        made = copy.copy(self)
        if label is not None:
            made._label = latex.check_label(label)
        if caption is not None:
            made.title = made._caption = caption
        if digits is not None:
            made._digits = int(digits)
        return made

    def _to_digits(self, column: Column, row: Mapping[str, Any]) -> Column:
        """The column as it shows this row."""
        if self._digits is None or not isinstance(value := row.get(column.key), float):
            return column
        hidden = 0 < min(abs(value), 1 - value if value < 1 else 1) <= 10.0**-self._digits / 2
        return evolve(column, decimals=None if hidden else self._digits)

    def __len__(self) -> int:
        return len(self._rows)

    def __iter__(self) -> Iterator[dict[str, Any]]:
        return iter(self.rows())

    def _cells(self) -> tuple[list[str], list[list[str]], list[str]]:
        """Headings, cells and alignments."""
        cells = [
            [self._to_digits(column, row).cell(row) for column in self._columns]
            for row in self._rows
        ]
        sides = [
            "left" if any(isinstance(row.get(column.key), str) for row in self._rows) else "right"
            for column in self._columns
        ]
        return [one_line(column.title) for column in self._columns], cells, sides

    def _tabulate(self, style: str, escape: Any = str) -> str:
        from tabulate import tabulate

        headings, cells, sides = self._cells()
        return tabulate(
            [[escape(cell) for cell in row] for row in cells],
            [escape(heading) for heading in headings],
            tablefmt=style,
            disable_numparse=True,
            colalign=sides if cells else None,
        )

    def __str__(self) -> str:
        body, notes = self._tabulate("plain"), list(self.notes)
        if max(map(widths.length, body.splitlines()), default=0) > widths.WIDTH:
            panels, left_out = widths.arrange([strip for _, strip in strips_of(self)])
            body = "\n\n".join(map(widths.write_panel, panels))
            notes += [f"Also in .rows() and exports: {', '.join(left_out)}."] * bool(left_out)
        lines = [wrap(self.title), body, *map(wrap, notes)]
        return "\n".join(filter(None, lines))

    __repr__ = __str__

    def _repr_html_(self) -> str:
        title = f"<p><strong>{html.escape(self.title)}</strong></p>" if self.title else ""
        notes = "".join(f"<p><small>{html.escape(note)}</small></p>" for note in self.notes)
        return f"{title}{self._tabulate('unsafehtml', html.escape)}{notes}"

    def to_csv(self, path: Path | None = None) -> str:
        """Every column at full precision. Text that a spreadsheet would run gets an apostrophe."""

        def cell(value: Any) -> Any:
            if isinstance(value, str) and value.lstrip().startswith(("=", "+", "-", "@")):
                return f"'{value}"
            return "" if isinstance(value, float) and math.isnan(value) else value

        buffer = io.StringIO()
        writer = csv.writer(buffer, lineterminator="\n")
        lines: list[list[Any]] = [[row.get(key) for key in self._keys] for row in self._rows]
        for row in [self._keys, *lines]:
            writer.writerow([cell(one_line(v) if isinstance(v, str) else v) for v in row])
        return _deliver(buffer.getvalue(), path)

    def to_markdown(self, path: Path | None = None) -> str:
        """A pipe table of the columns shown."""

        def escape(text: str) -> str:
            # An underscore inside a word is never emphasis, and names are full of them.
            return re.sub(r"[\\`*|\[\]<>&$~]|(?<![^\W_])_|_(?![^\W_])", r"\\\g<0>", text)

        parts = [self._tabulate("pipe", escape), *(escape(one_line(note)) for note in self.notes)]
        parts[:0] = [f"Table: {escape(one_line(self._caption))}"] if self._caption else []
        return _deliver("\n\n".join(parts) + "\n", path)

    def to_latex(self, path: Path | None = None) -> str:
        """A `tabular` of the columns shown, for the booktabs package; see also `formatted`."""
        headings, cells, sides = self._cells()
        rows, notes = [headings, *cells], list(map(one_line, self.notes))
        if self._caption is None and self._label is None:
            escape = latex.escape if self._digits is None else latex.cell
            lines = latex.tabular([list(map(escape, row)) for row in rows], sides)
            lines += [f"% {note}" for note in notes]
        else:
            lines = latex.floats(rows, sides, one_line(self.title), self._label, notes)
        return _deliver("\n".join(lines) + "\n", path)


def strips_of(table: Table) -> list[tuple[str, widths.Strip]]:
    """The columns that a table shows, as text, each with its key."""
    headings, cells, sides = table._cells()
    return [
        (own.key, widths.Strip(headings[j], [r[j] for r in cells], sides[j] == "left", own.minor))
        for j, own in enumerate(table._columns)
    ]


def wrap(text: str) -> str:
    """A paragraph broken into lines for a terminal."""
    return "\n".join(widths.in_lines(one_line(_wording.get()(text)), widths.WIDTH))


@contextmanager
def reworded(reword: Callable[[str], str]) -> Iterator[None]:
    """Within, each paragraph of text passes through `reword` before it is broken into lines."""
    token = _wording.set(reword)
    try:
        yield
    finally:
        _wording.reset(token)


def _deliver(text: str, path: Path | None) -> str:
    if path is not None:
        write_atomically(path, text.encode())
    return text
