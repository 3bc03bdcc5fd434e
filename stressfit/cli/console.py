"""What a command hands back, and how it reaches a terminal, a pipe or a file."""

import contextlib
import enum
import errno
import json
import math
import os
import re
import sys
import traceback
from collections.abc import Mapping
from typing import Any, TextIO

import numpy as np
from attrs import frozen

from stressfit.cli.wording import in_flags
from stressfit.errors import BEFORE_COMMAND, InputError, StressfitError
from stressfit.files import check_writable, write_atomically
from stressfit.render.table import Table, one_line

FORMATS = {"text": ".txt", "json": ".json", "csv": ".csv", "markdown": ".md", "latex": ".tex"}
_CARET = re.compile(r"\n  (?P<excerpt>.*)\n  (?P<indent> *)\^")


class Exit(enum.IntEnum):
    """The exit codes."""

    DONE = 0
    FAILED = 1
    BAD_INPUT = 2
    UNTRUSTWORTHY = 3
    INTERRUPTED = 130


@frozen
class Reply:
    """The text for standard output, and the exit code."""

    text: str
    code: Exit = Exit.DONE

    def carries(self, message: str) -> bool:
        """Whether the text already says this, however wrapped, quoted or escaped."""
        said, forms = _bare(self.text), (message, in_flags(message), json.dumps(message))
        return any(_bare(form) in said for form in forms)


def _bare(text: str) -> str:
    return re.sub(r"[\s\\\"]+", "", text)


def write(stream: TextIO | None, text: str) -> None:
    """Write a text and a line end, whatever the code page, even if the reader has left."""
    if stream is None or not text:
        return
    encoding = getattr(stream, "encoding", None) or "utf-8"
    try:
        stream.write(text.rstrip("\n").encode(encoding, "backslashreplace").decode(encoding) + "\n")
        stream.flush()
    except OSError as error:
        # Python flushes again on leaving, and would complain then.
        with contextlib.suppress(OSError), open(os.devnull, "wb") as nowhere:
            os.dup2(nowhere.fileno(), stream.fileno())
        # Windows reports a closed pipe as an invalid argument.
        if error.errno not in (errno.EPIPE, errno.EINVAL):
            raise StressfitError(f"Cannot write the output: {error.strerror}.") from error


def tell(kind: str, message: str) -> None:
    """One line on standard error."""
    with contextlib.suppress(StressfitError):
        write(sys.stderr, f"stressfit: {kind}: {one_line(message)}")


def explain(error: BaseException) -> str:
    """An error as one line."""
    if not isinstance(error, StressfitError):
        frame = traceback.extract_tb(error.__traceback__)[-1]
        return (
            f"{type(error).__name__}: {error} ({frame.filename}, line {frame.lineno}). This is a "
            "fault in a plugin or in stressfit; --traceback shows more."
        )
    message, lead, command = str(error).partition(BEFORE_COMMAND)
    return in_flags(_CARET.sub(_position, message)) + lead + command


def _position(picture: re.Match[str]) -> str:
    excerpt, at = picture["excerpt"], len(picture["indent"])
    if not excerpt[at:].strip():
        return f" (At the end of {excerpt!r}.)"
    # Further in, the excerpt no longer begins where the user's text does.
    if at >= 40:
        return f" (At {excerpt[at:]!r}.)"
    return f" (At character {at + 1} of {excerpt!r}.)"


def as_json(value: Any) -> str:
    """Strict JSON in ASCII, with null for a number that is missing or infinite."""
    return json.dumps(_finite(value), indent=2, allow_nan=False)


def _finite(value: Any) -> Any:
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, Mapping):
        return {key: _finite(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_finite(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value


def show_table(table: Table, style: str | None, output: str | None) -> str:
    """The text to print: the table, or nothing once it is written to `output`."""
    suffix = os.path.splitext(output or "")[1].lower()
    if style is None and suffix in (".xlsx", ".xls", ".html", ".htm", ".pdf", ".docx", ".png"):
        raise InputError(
            f"A table cannot be written as {suffix}; use .csv, .md, .tex, .json or .txt."
        )
    style = style or next((name for name in FORMATS if FORMATS[name] == suffix), "text")
    if style == "json":
        text = as_json(table.rows())
    else:
        text = str(table) if style == "text" else getattr(table, f"to_{style}")()
    if output in (None, "-"):
        return text
    write_atomically(str(output), (text.rstrip("\n") + "\n").encode())
    return ""


def check_destination(path: str | None, sources: list[str]) -> None:
    """Refuse, before any long work, a file that cannot be written or that holds the data."""
    if path in (None, "-"):
        return
    check_writable(str(path))
    target = os.path.expanduser(str(path))
    for source in map(os.path.expanduser, sources):
        if os.path.exists(source) and os.path.isfile(target) and os.path.samefile(source, target):
            raise InputError(f"{path} is also the input, and would be lost. Choose another name.")
