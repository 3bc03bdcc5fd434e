"""A text, handed out a line at a time or, where it is regular, a block at a time."""

import io
from collections.abc import Callable, Iterator

from stressfit.data.reading.blocks import FENCE, Block, cut_block, regular_lines

# The bytes of a block: few after an irregular line, and at most what suits the processor's cache.
SMALLEST_BLOCK, LARGEST_BLOCK = 2**14, 2**20
# The lines to read one by one where a block ends early, before another is tried.
CAREFUL_LINES = 100


class Lines(Iterator[tuple[int, str]]):
    """The lines of UTF-8 text with their numbers. `advance` is told of the bytes that are read."""

    def __init__(self, content: bytes, advance: Callable[[int], object]) -> None:
        self.number = 0
        self._content, self._stream = content, io.BytesIO(content)
        self._advance = advance

    def __next__(self) -> tuple[int, str]:
        raw = next(self._stream)
        self.number += 1
        self._advance(len(raw))
        line = raw.decode("utf-8", "surrogatepass").removesuffix("\n")
        return self.number, "" if line.startswith(FENCE) else line  # copied from Markdown

    @property
    def left(self) -> int:
        """The bytes that are still to be read."""
        return len(self._content) - self._stream.tell()

    def count_left(self) -> int:
        """The lines that are still to be read."""
        return self._content.count(b"\n", self._stream.tell())

    def again_after(self, number: int) -> "Lines":
        """The same text once more, from the line after this one."""
        lines = Lines(self._content, lambda done: None)
        while lines.number < number:
            next(lines)
        return lines

    def blocks(self, sep: str | None) -> Iterator[Block]:
        """The regular lines that come next, if any. With no separator, each is one cell."""
        size = SMALLEST_BLOCK
        while sep is None or sep.isascii():
            start = self._stream.tell()
            regular = regular_lines(self._content[start : start + size], sep)
            block = cut_block(regular, self.number + 1, sep) if regular else None
            if block is None:
                return
            self._stream.seek(start + len(regular))
            self.number += regular.count(b"\n")
            self._advance(len(regular))
            yield block
            size = min(max(2 * len(regular), SMALLEST_BLOCK), LARGEST_BLOCK)
