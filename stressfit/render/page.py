"""A sequence of paragraphs and tables, as text and as HTML from one description."""

import html
from collections.abc import Sequence
from typing import Self

from attrs import frozen

from stressfit.errors import BEFORE_COMMAND
from stressfit.render.table import Table, one_line, wrap


@frozen
class Lines:
    """Lines that belong together. `style` is "plain", "title" or "alert"."""

    lines: Sequence[str]
    style: str = "plain"

    def __str__(self) -> str:
        prefix = "Warning: " if self.style == "alert" else ""
        return "\n".join(_wrap_but_command(prefix + line) for line in self.lines)

    def _repr_html_(self) -> str:
        lines = [html.escape(line) for line in self.lines]
        if self.style == "alert":
            box = "border-left: 4px solid #c0392b; padding: 0.3em 0.8em"
            return "".join(f'<p style="{box}"><strong>Warning:</strong> {t}</p>' for t in lines)
        if self.style == "title":
            lines[0] = f"<strong>{lines[0]}</strong>"
        return f"<p>{'<br>'.join(lines)}</p>"


def _wrap_but_command(line: str) -> str:
    """A command that ends a message stays on one line, so that it can be pasted."""
    words, lead, command = line.partition(BEFORE_COMMAND)
    return f"{wrap(words + lead.rstrip())}\n  {one_line(command)}" if command else wrap(line)


Block = Lines | Table


class Page(str):
    """Text that a notebook shows as HTML."""

    _blocks: Sequence[Block] = ()

    @classmethod
    def of(cls, blocks: Sequence[Block]) -> Self:
        """The page with these blocks, leaving out the empty ones."""
        blocks = [block for block in blocks if not isinstance(block, Lines) or block.lines]
        page = cls("\n\n".join(map(str, blocks)))
        page._blocks = blocks
        return page

    def __repr__(self) -> str:
        return str(self)

    def _repr_html_(self) -> str:
        return f'<div class="stressfit">{"".join(b._repr_html_() for b in self._blocks)}</div>'
