"""From a path, standard input or an open file to its content, and from bytes to text."""

import codecs
import os
import re
import sys
from pathlib import Path
from typing import IO, Any, TypeAlias

from stressfit.data.reading.grid import Options, option
from stressfit.data.reading.sizes import MOST_BYTES, too_large
from stressfit.errors import InputError, suggest, warn
from stressfit.files import read_at_most, read_file

Source: TypeAlias = str | os.PathLike[str] | IO[str] | IO[bytes]

# UTF-32 comes first because its little-endian mark begins with that of UTF-16.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF8: "utf-8",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_OTHER_FORMATS = {
    b"\xd0\xcf\x11\xe0": "an old .xls workbook, or one with a password",
    b"%PDF": "a PDF",
    b"\x1f\x8b": "compressed",
    b"{\\rtf": "rich text",
}
# These have the same byte in the Latin Windows code pages, so that a guess cannot garble them.
_IN_EVERY_CODE_PAGE = set("äöüÄÖÜßéÉ°µ±§·×\xa0–—‘’“”•…€™©®")
_INVISIBLE = dict.fromkeys(map(ord, "\ufeff\u200b\u200e\u200f\u2060\u202a\u202c\x1a"))


def name_of(source: Source) -> str:
    """What messages call the input."""
    if isinstance(source, str | os.PathLike):
        return "standard input" if source == "-" else os.fspath(source)
    name = getattr(source, "name", None)
    return name if isinstance(name, str) else "the input"


def load(source: Source, options: Options) -> str | bytes:
    """The whole content. An open file is read from where it stands, and left open."""
    content = _load(source, options)
    if content is None:
        raise too_large(options)
    return content


def _load(source: Source, options: Options) -> str | bytes | None:
    if isinstance(source, str) and source == "-":
        source = getattr(sys.stdin, "buffer", sys.stdin)
    if isinstance(source, str | os.PathLike):
        return _load_path(os.fspath(source))
    if not hasattr(source, "read"):
        raise InputError(
            f"read takes a path, '-' or an open file, not a value of type {type(source).__name__}."
        )
    try:
        stream: IO[Any] = source
        content: str | bytes | None = read_at_most(stream, MOST_BYTES)
        return content
    except UnicodeError:
        raise InputError(
            f"{options.name} is not in the encoding that it was opened with. "
            "Pass its path, or open it in binary mode."
        ) from None
    except (OSError, ValueError) as error:
        raise InputError(f"{options.name} cannot be read: {error}.") from None


def decode(content: str | bytes, options: Options) -> str:
    """The content as text, with plain line ends and without invisible marks."""
    text = content if isinstance(content, str) else _decode_bytes(content, options)
    text = re.sub("\r+\n|[\r\x85\u2028\u2029]", "\n", clean(text).rstrip("\0"))
    if re.search("[\0-\x08\x0e-\x19]", text):
        raise InputError(
            f"{options.name} is not a text file or an xlsx workbook. Save it as CSV or xlsx, "
            f"or give its encoding, as in {option('encoding', 'utf-16')}."
        )
    return text


def clean(text: str) -> str:
    """Text without the invisible marks that copying and pasting leave in it."""
    return text.translate(_INVISIBLE)


def _load_path(text: str) -> bytes | None:
    if "\n" in text or re.fullmatch(r"[-+\d.,;\s]*\d[,;\s]+[-+\d.,;\s]+", text):
        raise InputError("read takes a path. To read text itself, pass io.StringIO(text).")
    path = Path(os.path.expanduser(text))
    try:
        return read_file(path, MOST_BYTES)
    except FileNotFoundError:
        neighbours = os.listdir(path.parent) if os.access(path.parent, os.R_OK) else []
        hint = suggest(path.name, neighbours, most=0)
        raise InputError(f"There is no file {text!r}. {hint}".strip()) from None
    except (OSError, ValueError) as error:
        cause = getattr(error, "strerror", None) or error
        raise InputError(f"The file {text!r} cannot be read: {cause}.") from None


def _decode_bytes(content: bytes, options: Options) -> str:
    for start, kind in _OTHER_FORMATS.items():
        if content.startswith(start):
            raise InputError(f"{options.name} is {kind}. Save the data as plain xlsx or CSV.")
    marked = next((name for mark, name in _MARKS.items() if content.startswith(mark)), None)
    known = marked or options.encoding or _unmarked_utf16(content)
    if known is None:
        try:
            return content.decode("utf-8")
        except UnicodeDecodeError:
            pass
    try:
        text = content.decode(known or "cp1252")
    except UnicodeDecodeError as error:
        before = content[: error.start].decode(known or "cp1252", errors="replace")
        raise options.error(
            before.count("\n") + 1,
            f"this is not {known or 'UTF-8 or cp1252'} text. Save the file as UTF-8, "
            f"or give its encoding, as in {option('encoding', 'cp1250')}.",
        ) from None
    if known is None and "\0" not in text:
        _warn_of_guess(text, options)
    return text


def _unmarked_utf16(content: bytes) -> str | None:
    """In UTF-16, every other byte of digits and separators is zero."""
    even, odd = content[0::2].count(0), content[1::2].count(0)
    if max(even, odd) * 4 < len(content) or min(even, odd) * 4 >= max(even, odd):
        return None
    return "utf-16-le" if odd > even else "utf-16-be"


def _warn_of_guess(text: str, options: Options) -> None:
    for number, line in enumerate(text.splitlines(), 1):
        if not line.isascii() and any(c > "\x7f" and c not in _IN_EVERY_CODE_PAGE for c in line):
            warn(
                f"{options.name} is not UTF-8 and was read as Western European (cp1252): row "
                f"{number} begins {line[:40]!r}. The numbers are not affected. If the letters are "
                f"wrong, give the encoding, as in {option('encoding', 'cp1250')}."
            )
            return
