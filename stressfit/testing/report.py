"""Named checks, and what came of running them."""

import sys
import textwrap
import traceback
from collections.abc import Callable
from typing import Literal
from unittest import SkipTest

import numpy as np
from attrs import field, frozen

from stressfit.errors import FitWarning, ignoring

# An error that surfaces in one of these is the fault of the plugin that called it.
_LIBRARIES = {"stressfit", "numpy", "scipy", *sys.stdlib_module_names}


def require(condition: object, message: str) -> None:
    """Fail the running check unless every element of `condition` holds."""
    if not np.all(np.asarray(condition)):
        raise AssertionError(message)


def _place(error: Exception) -> str:
    """The plugin's last line on the way to an error, or else the line that raised it."""
    steps = list(traceback.walk_tb(error.__traceback__))
    own = [s for s in steps if s[0].f_globals.get("__name__", "").split(".")[0] not in _LIBRARIES]
    frame, line = (own or steps)[-1]
    return f"in {frame.f_code.co_name}, {frame.f_code.co_filename}:{line}"


@frozen
class Outcome:
    """What one check found. The message says why it failed or was skipped."""

    name: str
    status: Literal["pass", "fail", "skip"]
    message: str = ""


@frozen
class Check:
    """One named check of one plugin.

    Calling it raises AssertionError if it fails, and unittest.SkipTest if it does not apply.
    """

    plugin: str
    name: str
    _function: Callable[[], object] = field(repr=False)

    def __call__(self) -> None:
        with np.errstate(all="ignore"), ignoring(category=FitWarning):
            self._function()

    def __str__(self) -> str:
        return f"{self.plugin}-{self.name}"

    def run(self) -> Outcome:
        """The outcome, whatever the plugin raises."""
        try:
            self()
        except SkipTest as reason:
            return Outcome(self.name, "skip", str(reason))
        except AssertionError as failure:
            return Outcome(self.name, "fail", str(failure))
        except Exception as error:
            return Outcome(self.name, "fail", f"{type(error).__name__}: {error} ({_place(error)})")
        return Outcome(self.name, "pass")


@frozen(repr=False)
class Report:
    """The outcomes of all checks of one plugin. Index it by a check's name, or print it."""

    plugin: str
    kind: str
    outcomes: tuple[Outcome, ...]

    @property
    def failures(self) -> tuple[Outcome, ...]:
        """The checks that failed."""
        return tuple(outcome for outcome in self.outcomes if outcome.status == "fail")

    @property
    def ok(self) -> bool:
        """Whether no check failed."""
        return not self.failures

    def __bool__(self) -> bool:
        return self.ok

    def __getitem__(self, name: str) -> Outcome:
        return {outcome.name: outcome for outcome in self.outcomes}[name]

    def __repr__(self) -> str:
        statuses = [outcome.status for outcome in self.outcomes]
        passed, failed, skipped = (statuses.count(word) for word in ("pass", "fail", "skip"))
        lines = [
            f"{self.plugin} ({self.kind}): {passed} passed, {failed} failed, {skipped} skipped"
        ]
        for outcome in self.outcomes:
            word = "FAIL" if outcome.status == "fail" else outcome.status
            lines.append(f"  {word}  {outcome.name}")
            lines += [" " * 10 + line for line in textwrap.wrap(outcome.message, 88)]
        return "\n".join(lines)
