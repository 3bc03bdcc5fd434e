"""The rows of a file, in parts that were cut one by one or in blocks, and read alike."""

import itertools
from abc import ABC, abstractmethod
from bisect import bisect_right
from collections.abc import Iterable, Iterator
from functools import cached_property

import attrs
import numpy as np

from stressfit.data.reading.grid import Cell, Row
from stressfit.data.reading.numerals import Kind, classify
from stressfit.numerics.arrays import Array

# The rows of one part, and so of one step of the progress bar.
_ROWS_IN_PART = 20_000


@attrs.frozen(eq=False)
class Cells:
    """One column of one part: each cell's Kind, and its value if it is a number."""

    values: Array
    kinds: Array
    # The cells of the kind TEXT, in order. Equal ones may share an entry of `texts`.
    texts: list[Cell]
    codes: Array


class Part(ABC):
    """Rows that are not blank, with their numbers and their counts of cells."""

    numbers: Array
    lengths: Array

    def __len__(self) -> int:
        return len(self.numbers)

    @abstractmethod
    def row(self, index: int) -> Row:
        """One row."""

    @abstractmethod
    def select(self, rows: slice) -> "Part":
        """Some of the rows."""

    @abstractmethod
    def filled(self) -> Array:
        """The number of cells that are not blank, by row."""

    @abstractmethod
    def widths(self) -> Array:
        """The number of cells up to the last that is not blank, by row."""

    @abstractmethod
    def used(self) -> set[int]:
        """The columns that are not blank throughout."""

    @abstractmethod
    def spell(self, column: int, rows: Array) -> tuple[list[Cell], Array]:
        """The cells in these rows, in order, and for each row the index of its own."""

    def plain(self, column: int) -> tuple[Array, Array]:
        """The values and kinds of the cells that can be read in bulk. The rest are TEXT."""
        return np.full(len(self), np.nan), np.full(len(self), Kind.TEXT, dtype=np.uint8)

    @cached_property
    def _read(self) -> dict[int, Cells]:
        return {}

    def cells(self, column: int) -> Cells:
        """A column, which is read once."""
        if column not in self._read:
            values, kinds = self.plain(column)
            rest = np.flatnonzero(kinds == Kind.TEXT)
            spelt, codes = self.spell(column, rest)
            found = np.fromiter(map(classify, spelt), dtype="f8,u1", count=len(spelt))
            values[rest], kinds[rest] = found["f0"][codes], found["f1"][codes]
            is_text = found["f1"] == Kind.TEXT
            texts = list(itertools.compress(spelt, is_text.tolist()))
            codes = (np.cumsum(is_text) - 1)[codes[is_text[codes]]]
            small = np.min_scalar_type(len(texts))
            self._read[column] = Cells(values, kinds, texts, codes.astype(small))
        return self._read[column]

    def forget(self, column: int) -> None:
        """Free the memory of a column that has been read."""
        self._read.pop(column, None)


class Listed(Part):
    """Rows that were cut one by one."""

    def __init__(self, rows: list[Row]) -> None:
        self.rows = rows
        self.numbers = np.array([row.number for row in rows], dtype=np.int32)
        self.lengths = np.array([len(row.cells) for row in rows], dtype=np.int32)

    def row(self, index: int) -> Row:
        """One row."""
        return self.rows[index]

    def select(self, rows: slice) -> "Listed":
        """Some of the rows."""
        return Listed(self.rows[rows])

    def filled(self) -> Array:
        """The number of cells that are not blank, by row."""
        return self.lengths - np.array([row.cells.count("") for row in self.rows], dtype=np.int32)

    def widths(self) -> Array:
        """The number of cells up to the last that is not blank, by row."""
        return np.array([row.width for row in self.rows], dtype=np.int32)

    def used(self) -> set[int]:
        """The columns that are not blank throughout."""
        return {i for row in self.rows for i, cell in enumerate(row.cells) if cell != ""}

    def spell(self, column: int, rows: Array) -> tuple[list[Cell], Array]:
        """The cells in these rows, and for each row the index of its own."""
        return [self.rows[index].at(column) for index in rows.tolist()], np.arange(len(rows))


class Table:
    """The rows that are not blank. Ask for columns and counts: a Row of a block is slow to make."""

    def __init__(self, pieces: Iterable[Row | Part]) -> None:
        self.parts: list[Part] = []
        rows: list[Row] = []
        for piece in itertools.chain(pieces, [Listed([])]):
            if isinstance(piece, Row) and piece.width:
                rows.append(piece)
            if rows and (isinstance(piece, Part) or len(rows) == _ROWS_IN_PART):
                self.parts.append(Listed(rows))
                rows = []
            if isinstance(piece, Part) and len(piece):
                self.parts.append(piece)
        self.starts = [0, *itertools.accumulate(map(len, self.parts))]

    def __len__(self) -> int:
        return self.starts[-1]

    def __getitem__(self, index: int) -> Row:
        part = bisect_right(self.starts, index) - 1
        return self.parts[part].row(index - self.starts[part])

    def __iter__(self) -> Iterator[Row]:
        return (part.row(index) for part in self.parts for index in range(len(part)))

    def between(self, start: int, stop: int) -> "Table":
        """The rows from one index up to another."""
        return Table(
            part
            if start <= first and first + len(part) <= stop
            else part.select(slice(max(0, start - first), max(0, stop - first)))
            for first, part in zip(self.starts, self.parts, strict=False)
        )

    def numbers(self) -> Array:
        """The number that an editor or a spreadsheet shows for each row."""
        return np.concatenate([part.numbers for part in self.parts])

    def lengths(self) -> Array:
        """The number of cells, by row."""
        return np.concatenate([part.lengths for part in self.parts])

    def filled(self) -> Array:
        """The number of cells that are not blank, by row."""
        return np.concatenate([part.filled() for part in self.parts])

    def widths(self) -> Array:
        """The number of cells up to the last that is not blank, by row."""
        return np.concatenate([part.widths() for part in self.parts])

    def used(self) -> list[int]:
        """The columns that are not blank throughout."""
        return sorted(set().union(*(part.used() for part in self.parts)))


@attrs.frozen
class Grid:
    """The rows of a file, and how they were written."""

    rows: Table
    # None for a workbook.
    sep: str | None = None
    # Spaces stand between the cells, as a person would type them and a program would not.
    typed: bool = False
