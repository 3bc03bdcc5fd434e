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
from stressfit.errors import InputError, StressfitError
from stressfit.estimation.result import Result
from stressfit.files import write_atomically

__all__ = ["FORMAT", "load", "save_result"]

FORMAT = 2


def save_result(result: Result, path: str | os.PathLike[str]) -> None:
    """Write a fit with its data, one field to a line."""
    record = {"format": FORMAT, "stressfit": stressfit.__version__} | describe(result)
    record["checksum"] = checksum(record)
    lines = [f' "{key}": {json.dumps(value, allow_nan=False)}' for key, value in record.items()]
    write_atomically(path, ("{\n" + ",\n".join(lines) + "\n}\n").encode())


def load(path: str | os.PathLike[str]) -> Fit:
    """Open a fit that `Fit.save` wrote. Nothing in the file is run, and nothing is refitted."""
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"The path must be text or a Path, not {type(path).__name__}.")
    name = os.fspath(path)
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
        with open(os.path.expanduser(name), "rb") as stream:
            content = stream.read()
    except (OSError, ValueError) as error:
        cause = getattr(error, "strerror", None) or error
        raise InputError(f"The file {name!r} cannot be read: {cause}.") from None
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
