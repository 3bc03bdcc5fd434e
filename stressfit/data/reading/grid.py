"""What the stages of reading hand to each other: the options, and rows of cells."""

import codecs
from typing import TypeAlias

import attrs

from stressfit.errors import InputError

# The lines at the top of a text from which its layout is worked out.
HEAD_LINES = 2000
_SEPARATOR_NAMES = {"tab": "\t", "\\t": "\t", "space": " ", "comma": ",", "semicolon": ";"}


@attrs.frozen
class Unusable:
    """A workbook cell that must not be taken for a number, such as a date."""

    text: str
    problem: str


class Covered(str):
    """A blank workbook cell under a merged number, which stands in the row `top`."""

    top: int


# Text is stripped, and "" is a blank cell. Only a workbook gives the other two kinds.
Cell: TypeAlias = str | float | Unusable


@attrs.frozen
class Row:
    """The cells of one row, with the number that an editor or a spreadsheet shows for it."""

    number: int
    cells: list[Cell]

    @property
    def filled(self) -> list[Cell]:
        """The cells that are not blank."""
        return [cell for cell in self.cells if cell != ""]

    @property
    def width(self) -> int:
        """The number of cells up to the last that is not blank."""
        width = len(self.cells)
        while width and self.cells[width - 1] == "":
            width -= 1
        return width

    def at(self, index: int) -> Cell:
        """A cell, blank if the row ends before it."""
        return self.cells[index] if index < len(self.cells) else ""


def _separator(value: str | None) -> str | None:
    return _SEPARATOR_NAMES.get(value.lower(), value) if isinstance(value, str) else value


@attrs.frozen
class Options:
    """The name of the input, for messages, and the options of `read`."""

    name: str
    sep: str | None = attrs.field(default=None, converter=_separator)
    decimal: str | None = attrs.field(default=None, converter=_separator)
    thousands: str | None = attrs.field(default=None, converter=_separator)
    encoding: str | None = None
    header: bool | None = None
    skip: int = 0
    sheet: str | int | None = None
    layout: str | None = None

    def __attrs_post_init__(self) -> None:
        choices = {
            "decimal": (".", ","),
            "thousands": (",", ".", " ", "'"),
            "header": (True, False),
            "layout": ("columns", "list"),
        }
        for option, allowed in choices.items():
            if (value := getattr(self, option)) is not None and value not in allowed:
                listing = " or ".join(map(repr, allowed))
                raise InputError(f"{option} must be {listing}, not {value!r}.")
        if self.sep is not None and not (
            isinstance(self.sep, str) and len(self.sep) == 1 and self.sep not in '"\r\n'
        ):
            raise InputError(f"sep must be one character, 'tab' or 'space', not {self.sep!r}.")
        if self.decimal is not None and self.decimal == self.thousands:
            raise InputError(f"decimal and thousands are both {self.decimal!r}. Give one of them.")
        if not isinstance(self.skip, int) or self.skip < 0:
            raise InputError(f"skip must be a whole number of rows, 0 or more, not {self.skip!r}.")
        try:
            codecs.lookup(self.encoding or "utf-8")
            "".encode(self.encoding or "utf-8")
        except (LookupError, TypeError):
            raise InputError(
                f"There is no text encoding {self.encoding!r}. "
                "Common ones are utf-8, utf-16, cp1252, cp1250, cp1251, shift_jis and gbk."
            ) from None

    @property
    def mark(self) -> str | None:
        """The decimal mark, if `decimal` or `thousands` settles it."""
        return self.decimal or {",": ".", ".": ","}.get(self.thousands or "")

    def error(self, row: int, message: str) -> InputError:
        """An error about one row."""
        return InputError(f"{self.name}, row {row}: {message}")


def option(name: str, value: object) -> str:
    """An option as it is written in Python and on the command line."""
    if isinstance(value, bool):
        return f"{name}={value} (--{'' if value else 'no-'}{name})"
    if isinstance(value, str):
        flag = value if value.isalnum() else f'"{value}"'
        return f'{name}="{value}" (--{name} {flag})'
    return f"{name}={value} (--{name} {value})"


def text_of(cell: Cell) -> str:
    """A cell as text."""
    if isinstance(cell, float):
        return repr(cell).removesuffix(".0")
    return cell.text if isinstance(cell, Unusable) else cell


def quoted(cell: Cell) -> str:
    """A cell for a message: quoted, on one line and short."""
    text = text_of(cell)
    return repr(text if len(text) <= 40 else text[:37] + "...")
