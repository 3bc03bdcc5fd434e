"""The limits on what `read` takes. docs/limits.md lists them."""

from contextlib import AbstractContextManager

from stressfit.data.reading.grid import Options
from stressfit.errors import InputError, within_memory

# A file, and a workbook's XML once unpacked.
MOST_BYTES = 10**9
# Rows times columns, with the blanks between.
MOST_CELLS = 2 * 10**8
# The least memory that reading takes. A line costs so much only between spaces.
BYTES_PER_LINE, BYTES_PER_CHARACTER, BYTES_PER_XML_BYTE, BYTES_PER_CELL = 300, 2, 2, 16
_REMEDY = (
    "Keep only the rows and columns that you need, or read it with pandas and pass the values."
)


def too_large(options: Options, state: str = "") -> InputError:
    """The error for an input of more than MOST_BYTES."""
    return InputError(
        f"{options.name} is larger than the limit of {MOST_BYTES / 1e9:g} GB{state}. {_REMEDY}"
    )


def room_for(needed: int, options: Options) -> AbstractContextManager[None]:
    """A context for a step of reading that needs at least this many bytes."""
    return within_memory(needed, f"Reading {options.name}", _REMEDY)


def room_for_table(rows: int, columns: int, options: Options) -> AbstractContextManager[None]:
    """A context for work on a table of this size, if it is within the limit."""
    if rows * columns > MOST_CELLS:
        raise InputError(
            f"{options.name} spans {rows:,} rows and {columns:,} columns, and the limit is "
            f"{MOST_CELLS:,} cells. Delete whatever stands beside the table."
        )
    return room_for(BYTES_PER_CELL * rows * columns, options)
