"""The errors and the warning that stressfit raises."""

import difflib
import os
import warnings
from collections.abc import Iterable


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
