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
_IN_EVERY_CODE_PAGE = "äöüÄÖÜßéÉ°µ±§·×\xa0–—‘’“”•…€™©®"
_INVISIBLE = "\ufeff\u200b\u200e\u200f\u2060\u202a\u202c\x1a"
_SOFT_BREAKS = "\x85\u2028\u2029"
# Control characters are about a tenth of a binary file. Far fewer are damage to a text.
_SHARE_IN_BINARY = 0.02
_NOT_CONTROLS = bytes([*range(0x09, 0x0E), *range(0x1A, 256)])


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


def decode(content: str | bytes, options: Options) -> bytes:
    """The content as UTF-8, with plain line ends and without invisible marks."""
    text = content if isinstance(content, str) else _decode_bytes(content, options)
    plain = _with_plain_line_ends(clean(text).rstrip("\0")).encode("utf-8", "surrogatepass")
    controls = plain.translate(None, _NOT_CONTROLS)
    if 0 < len(controls) < _SHARE_IN_BINARY * len(plain):
        raise options.error(
            plain.count(b"\n", 0, plain.index(controls[0])) + 1,
            f"there is a control character (code {controls[0]}), which is not text. Delete it, or "
            "export the file again as CSV.",
        )
    if controls:
        raise InputError(
            f"{options.name} is not a text file or an xlsx workbook. Save it as CSV or xlsx, "
            f"or give its encoding, as in {option('encoding', 'utf-16')}."
        )
    return plain


def clean(text: str) -> str:
    """Text without the invisible marks that copying and pasting leave in it."""
    for mark in _INVISIBLE:
        text = text.replace(mark, "")
    return text


def _with_plain_line_ends(text: str) -> str:
    if "\r" in text:
        text = text.replace("\r\n", "\n")
    if "\r" in text:
        text = re.sub("\r+\n?", lambda ends: "\n" if "\n" in ends[0] else "\n" * len(ends[0]), text)
    for mark in _SOFT_BREAKS:
        if mark in text:
            # In a table whose rows end in the usual way, this is a break inside a cell.
            in_cell = "\n" in text.strip() and any(sep in text for sep in "\t;|,")
            return re.sub(f"[{_SOFT_BREAKS}]", " " if in_cell else "\n", text)
    return text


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
    # With its mark, the text would take two bytes of memory for every character.
    content = content.removeprefix(codecs.BOM_UTF8)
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
    if 0 not in content:
        return None
    even, odd = content[0::2].count(0), content[1::2].count(0)
    if max(even, odd) * 4 < len(content) or min(even, odd) * 4 >= max(even, odd):
        return None
    return "utf-16-le" if odd > even else "utf-16-be"


def _warn_of_guess(text: str, options: Options) -> None:
    if doubtful := re.search(f"[^\0-\x7f{_IN_EVERY_CODE_PAGE}]", text):
        *above, start = re.split("\r\n?|\n", text[: doubtful.start()])
        line = re.split("[\r\n]", start + text[doubtful.start() :][:40])[0]
        warn(
            f"{options.name} is not UTF-8 and was read as Western European (cp1252): row "
            f"{len(above) + 1} begins {line[:40]!r}. The numbers are not affected. If the letters "
            f"are wrong, give the encoding, as in {option('encoding', 'cp1250')}."
        )
