"""The fast way through a long text: regular lines, cut and read by NumPy a block at a time.

It decides nothing. A block ends before any line that is not plainly regular, and the careful code
takes that line, so the cells are the same either way.
"""

import csv

import attrs
import numpy as np

from stressfit.data.reading.digits import plain_numbers
from stressfit.data.reading.grid import Cell, Row
from stressfit.data.reading.numerals import Kind
from stressfit.data.reading.table import Part
from stressfit.numerics.arrays import Array

FENCE = "```"
_NEWLINE, _QUOTE, _SPACE, _COMMA = b'\n" ,'
# Longer cells, in bytes, are read one by one.
_WIDEST = 64
_MASKS = (np.tri(_WIDEST + 1, _WIDEST, -1, dtype=np.uint8) * np.uint8(255)).view(np.uint64)
_HASH_WEIGHTS = np.cumprod(np.full(_WIDEST // 8, 0x9E3779B97F4A7C15, dtype=np.uint64))
# Rows are padded to the longest, unless that multiplies the cells by more than this.
_MOST_PADDING = 16


def _among(characters: bytes) -> Array:
    return np.isin(np.arange(256), list(characters))


_IS_PADDING = _among(b" \t")
# The first bytes, in UTF-8, of every other kind of white space.
_MAY_BE_SPACE = _among(b"\x0b\x0c\x1c\x1d\x1e\x1f\xc2\xe1\xe2\xe3")
# What cannot make two words of a line that has no separator.
_IN_ONE_WORD = _among(b"\n" + bytes(range(ord("!"), 128)).translate(None, b";&\\"))


@attrs.frozen(eq=False, slots=False)
class Block(Part):
    """Rows as UTF-8, with the start and the size of each cell by column and row."""

    content: bytes
    starts: Array
    sizes: Array
    numbers: Array
    lengths: Array

    def row(self, index: int) -> Row:
        """One row, as the careful code would have cut it."""
        cells = slice(int(self.lengths[index])), index
        return Row(int(self.numbers[index]), self._texts(self.starts[cells], self.sizes[cells]))

    def select(self, rows: slice) -> "Block":
        """Some of the rows."""
        cells = self.starts[:, rows], self.sizes[:, rows]
        return Block(self.content, *cells, self.numbers[rows], self.lengths[rows])

    def filled(self) -> Array:
        """The number of cells that are not blank, by row."""
        return np.asarray((self.sizes > 0).sum(axis=0, dtype=self.lengths.dtype))

    def widths(self) -> Array:
        """The number of cells up to the last that is not blank, by row."""
        places = np.arange(1, len(self.sizes) + 1, dtype=self.lengths.dtype)
        return np.asarray(((self.sizes > 0) * places[:, None]).max(axis=0))

    def used(self) -> set[int]:
        """The columns that are not blank throughout."""
        return set(np.flatnonzero(self.sizes.any(axis=1)).tolist())

    def plain(self, column: int) -> tuple[Array, Array]:
        """The values and kinds of the blanks and the plain numbers. The rest are TEXT."""
        if column >= len(self.sizes):
            return np.full(len(self), np.nan), np.full(len(self), Kind.BLANK, dtype=np.uint8)
        sizes = self.sizes[column]
        chars = self._words(self.starts[column], sizes).view(np.uint8)
        values, kinds = plain_numbers(chars[:, : max(1, int(sizes.max()))])
        kinds[sizes > _WIDEST] = Kind.TEXT
        kinds[sizes == 0] = Kind.BLANK
        return values, kinds

    def spell(self, column: int, rows: Array) -> tuple[list[Cell], Array]:
        """The different cells in these rows, in order, and for each row the index of its own."""
        if not len(rows):
            return [], rows
        starts, sizes = self.starts[column, rows], self.sizes[column, rows]
        words, own = self._words(starts, sizes), np.arange(len(rows))
        keys = words @ _HASH_WEIGHTS[: words.shape[1]]
        ordered = np.sort(keys)
        codes = np.searchsorted(ordered[np.append(True, ordered[1:] != ordered[:-1])], keys)
        first = np.full(len(rows), len(rows))
        np.minimum.at(first, codes, own)
        twin = first[codes]
        if words.shape[1] > 1:  # equal keys are then no proof of equal cells
            same = (words == words[twin]).all(axis=1) & (sizes == sizes[twin]) & (sizes <= _WIDEST)
            twin = np.where(same, twin, own)
        new = twin == own
        return self._texts(starts[new], sizes[new]), (np.cumsum(new) - 1)[twin]

    def _words(self, starts: Array, sizes: Array) -> Array:
        """A row of 8-byte words for each cell, padded with zeros."""
        count = max(1, -(-min(int(sizes.max()), _WIDEST) // 8))
        windows: Array = np.ndarray(
            (len(self.content) - _WIDEST,), f"V{8 * count}", self.content, strides=(1,)
        )
        words = windows[starts].view(np.uint64).reshape(-1, count)
        return np.asarray(words & _MASKS[:, :count].take(sizes, axis=0, mode="clip"))

    def _texts(self, starts: Array, sizes: Array) -> list[Cell]:
        content = self.content
        return [
            content[start : start + size]
            .decode("utf-8", "surrogatepass")
            .replace('""', '"')
            .strip()
            for start, size in zip(starts.tolist(), sizes.tolist(), strict=True)
        ]


def regular_lines(content: bytes, sep: str | None) -> bytes:
    """The whole lines with which `content` begins, as far as they are regular.

    A regular line has quotation marks only round whole cells. With no separator, it is one word.
    """
    content = content[: content.rfind(b"\n") + 1]
    chars = np.frombuffer(content, dtype=np.uint8)
    odd = [np.array([len(content)])]
    if FENCE[0].encode() in content:
        odd.append(np.flatnonzero((chars == ord(FENCE[0])) & (np.roll(chars, 1) == _NEWLINE)))
    if sep is None:
        commas = np.flatnonzero(chars == _COMMA)
        loose = _among(b"\n,")
        odd.append(commas[loose[chars[commas - 1]] | loose[chars[commas + 1]]])
        odd.append(np.flatnonzero(~_IN_ONE_WORD.take(chars)))
    if _QUOTE in content:
        quotes = np.flatnonzero(chars == _QUOTE)
        opening, closing = quotes[::2], quotes[1::2]
        beside = _among(b"\n" if sep is None else f'\n"{sep}'.encode())
        spaced = (chars[opening - 1] == _SPACE) & (chars[opening - 2] == ord(sep or "\0"))
        line_ends = np.flatnonzero(chars == _NEWLINE)
        odd.append(opening[~(beside[chars[opening - 1]] | spaced)])
        odd.append(closing[~beside[chars[closing + 1]]])
        odd.append(line_ends[_in_quotes(chars)[line_ends]])
    first = min(int(places[0]) for places in odd if places.size)
    return content[: content.rfind(b"\n", 0, first) + 1]


def cut_block(content: bytes, number: int, sep: str | None) -> Block | None:
    """The rows of regular lines, the first of which has this number; None if too uneven."""
    content += bytes(_WIDEST)
    chars = np.frombuffer(content, dtype=np.uint8)
    breaks = (chars == _NEWLINE) | (chars == ord(sep or "\n"))
    ends = np.flatnonzero(breaks & ~_in_quotes(chars) if _QUOTE in content else breaks)
    starts = np.append(0, ends[:-1] + 1)
    lengths = np.diff(np.flatnonzero(chars[ends] == _NEWLINE), prepend=-1)
    rows, width = len(lengths), int(lengths.max())
    if rows * width > _MOST_PADDING * len(ends) or (ends - starts).max() >= csv.field_size_limit():
        return None
    _strip(content, starts, ends)
    by_column = []
    for flat in (starts, ends - starts):
        cells = flat.astype(np.min_scalar_type(flat.max()))
        if rows * width > len(cells):
            padded = np.zeros((rows, width), dtype=cells.dtype)
            padded[np.arange(width) < lengths[:, None]] = cells
            cells = padded
        by_column.append(np.ascontiguousarray(cells.reshape(rows, width).T))
    kept = by_column[1].any(axis=0)
    return Block(
        content,
        by_column[0].compress(kept, axis=1),
        by_column[1].compress(kept, axis=1),
        (number + np.flatnonzero(kept)).astype(np.int32),
        lengths[kept].astype(np.min_scalar_type(width)),
    )


def _in_quotes(chars: Array) -> Array:
    return np.logical_xor.accumulate(chars == _QUOTE)


def _strip(content: bytes, starts: Array, ends: Array) -> None:
    """Move the bounds of each cell inside its spaces and quotation marks."""
    chars = np.frombuffer(content, dtype=np.uint8)
    padded = b" " in content or b"\t" in content
    if padded:
        _trim(chars, starts, ends)
    if _QUOTE in content:
        quoted = (chars[starts] == _QUOTE) & (starts < ends)
        starts += quoted
        ends -= quoted
        if padded:
            _trim(chars, starts, ends)
    for cell in np.flatnonzero(_MAY_BE_SPACE.take(chars[starts])).tolist():
        if content[starts[cell] : ends[cell]].decode("utf-8", "surrogatepass").isspace():
            ends[cell] = starts[cell]


def _trim(chars: Array, starts: Array, ends: Array) -> None:
    for bounds, inside, step in ((starts, 0, 1), (ends, -1, -1)):
        cells = np.flatnonzero(_IS_PADDING.take(chars[bounds + inside]) & (starts < ends))
        while cells.size:
            bounds[cells] += step
            cells = cells[
                _IS_PADDING[chars[bounds[cells] + inside]] & (starts[cells] < ends[cells])
            ]
