"""The errors and the warning that stressfit raises, and what turns others' into them."""

import difflib
import mmap
import os
import re
import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress

# What stands between a message and the command that ends it.
BEFORE_COMMAND = " run: "


class StressfitError(Exception):
    """The base of every error that stressfit raises on purpose."""


class InputError(StressfitError, ValueError):
    """Data, a file or an argument cannot be used as given."""


class SpecError(InputError):
    """A spec, scheme, prior, loss or quantity is misspelt or names something unknown."""


class Unavailable(InputError, AttributeError):
    """This kind of fit has no such figure. As an AttributeError it also works with `hasattr`."""


class PluginError(StressfitError):
    """A plugin is broken, or two plugins claim one name."""


class ComputationError(StressfitError):
    """The input is valid, but the number asked for cannot be computed reliably."""


class FitWarning(UserWarning):
    """A result needs care: the message says why and what to try."""


def warn(message: str) -> None:
    """Issue a FitWarning that points at the first caller outside stressfit."""
    import inspect

    package = os.path.dirname(__file__) + os.sep
    frame, level = inspect.currentframe(), 1
    while frame is not None and frame.f_code.co_filename.startswith(package):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, FitWarning, stacklevel=level)


@contextmanager
def ignoring(
    message: str = "", module: str = "", category: type[Warning] = Warning
) -> Iterator[None]:
    """Ignore the warnings of a category whose text and module begin with these patterns.

    `warnings.catch_warnings` puts a whole list of filters back, which on threads can be another
    thread's, for good. This adds one filter and takes that one away.
    """
    filters: list[object] = warnings.filters  # type: ignore[assignment]
    own = ("ignore", re.compile(message), category, re.compile(module), 0)
    filters.insert(0, own)
    try:
        yield
    finally:
        with suppress(ValueError):
            filters.remove(own)


@contextmanager
def within_memory(needed: int, what: str, remedy: str) -> Iterator[None]:
    """Refuse work that needs more bytes than the process may have, or that runs out of them."""
    try:
        # Memory that is reserved and never touched costs no time.
        mmap.mmap(-1, max(1, needed)).close()
    except (OSError, OverflowError):
        raise ComputationError(
            f"{what} needs about {needed / 1e9:.2g} GB of memory, more than this process may "
            f"have. {remedy}"
        ) from None
    try:
        yield
    except MemoryError:
        raise ComputationError(f"{what} ran out of memory. {remedy}") from None


def suggest(name: str, known: Iterable[str], most: int = 12) -> str:
    """A sentence that offers the nearest known name, and lists the choices if they are few."""
    spellings = {choice.lower(): choice for choice in known}
    nearest = difflib.get_close_matches(name.lower()[:100], spellings, n=1, cutoff=0.5)
    sentences = [f"Did you mean {spellings[nearest[0]]!r}?"] if nearest else []
    if 0 < len(spellings) <= most:
        sentences.append(f"The choices are {', '.join(spellings.values())}.")
    return " ".join(sentences)


def missing_extra(purpose: str, package: str, extra: str) -> StressfitError:
    """The error for an optional dependency that is not installed."""
    return StressfitError(
        f"{purpose} needs {package}, which is not installed. "
        f"Run `pip install {package}`, or install stressfit with its [{extra}] extra."
    )
