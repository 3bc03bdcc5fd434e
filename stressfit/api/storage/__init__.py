"""Saved fits: JSON files that every later release can open. docs/saved-fits.md has the format."""

import hashlib
import json
import os
from typing import Any

import stressfit
from stressfit.api.fit_object import Fit
from stressfit.api.storage.migration import migrate
from stressfit.api.storage.restoring import restore
from stressfit.api.storage.writing import describe
from stressfit.errors import InputError, StressfitError, within_memory
from stressfit.estimation.result import Result
from stressfit.files import check_writable, read_file, write_atomically

__all__ = ["FORMAT", "load", "save_result"]

FORMAT = 2
# Enough for the most draws that a fit can keep.
MOST_BYTES = 4 * 10**9
# The least memory that loading takes, for each byte of the file.
_GROWTH = 4
_SMALLER = "Fit again with fewer draws, or with weights in place of repeated values."


def save_result(result: Result, path: str | os.PathLike[str]) -> None:
    """Write a fit with its data, one field to a line."""
    check_writable(path)
    with within_memory(0, "Saving the fit", _SMALLER):
        record = {"format": FORMAT, "stressfit": stressfit.__version__} | describe(result)
        record["checksum"] = checksum(record)
        lines = [f' "{key}": {json.dumps(part, allow_nan=False)}' for key, part in record.items()]
        content = ("{\n" + ",\n".join(lines) + "\n}\n").encode()
    if len(content) > MOST_BYTES:
        raise InputError(
            f"The fit was not saved: the limit for a file is {MOST_BYTES / 1e9:g} GB. {_SMALLER}"
        )
    write_atomically(path, content)


def load(path: str | os.PathLike[str]) -> Fit:
    """Open a fit that `Fit.save` wrote. Nothing in the file is run, and nothing is refitted."""
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"The path must be text or a Path, not {type(path).__name__}.")
    name = os.fspath(path)
    target = os.path.expanduser(name)
    size = os.path.getsize(target) if os.path.isfile(target) else 0
    # A file over the limit is refused for that, not for want of memory.
    with within_memory(_GROWTH * size * (size <= MOST_BYTES), f"Loading {name}", _SMALLER):
        return _load(name)


def _load(name: str) -> Fit:
    record = _read_record(name)
    try:
        return Fit(restore(migrate(record)))
    except StressfitError as error:
        raise type(error)(f"{name} cannot be loaded. {error}") from None
    except (LookupError, TypeError, ValueError, AttributeError, ArithmeticError) as error:
        raise _damaged(name, f"it does not follow format {record['format']} ({error!r})") from error


def checksum(record: dict[str, Any]) -> str:
    """A digest of what a record says, whatever its spacing, line ends and order of keys."""
    content = {key: value for key, value in record.items() if key != "checksum"}
    canonical = json.dumps(content, sort_keys=True, separators=(",", ":"))
    return "sha256:" + hashlib.sha256(canonical.encode()).hexdigest()


def _read_record(name: str) -> dict[str, Any]:
    try:
        content = read_file(os.path.expanduser(name), MOST_BYTES)
    except (OSError, ValueError) as error:
        cause = getattr(error, "strerror", None) or error
        raise InputError(f"The file {name!r} cannot be read: {cause}.") from None
    if content is None:
        raise InputError(
            f"{name} is larger than the limit of {MOST_BYTES / 1e9:g} GB for a saved fit. "
            "Check that it is the right file."
        )
    try:
        record = json.loads(content)
    except (ValueError, RecursionError) as error:
        if not content.strip() or b'"stressfit"' in content[:200]:
            raise _damaged(name, f"it is cut short or is not valid JSON ({error})") from None
        record = None
    if not isinstance(record, dict) or not {"stressfit", "checksum"} & set(record):
        raise InputError(
            f"{name} is not a saved fit, or is damaged. Only fit.save(path) and --save write one; "
            "for a file of data, use stressfit.read."
        )
    number = record.get("format")
    if type(number) is not int or number < 1:
        raise _damaged(name, "it has no format number")
    if number > FORMAT:
        raise InputError(
            f"{name} is in format {number}, which is newer than stressfit {stressfit.__version__} "
            f"can read. Upgrade to release {record.get('stressfit')} or later."
        )
    if record.get("checksum") != checksum(record):
        raise _damaged(
            name, f"its fit of {record.get('spec')!r} has changed since it was saved (checksum)"
        )
    return record


def _damaged(name: str, cause: str) -> InputError:
    return InputError(f"{name} is damaged: {cause}. Restore it from a copy, or fit and save again.")
