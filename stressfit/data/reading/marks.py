"""Which mark is the decimal one in each column, and what to say when nothing shows it."""

import math
from collections.abc import Sequence

import attrs
import numpy as np

from stressfit.data.columns import number_remedy
from stressfit.data.reading.grid import Cell, Options, Unusable, option, quoted
from stressfit.data.reading.numerals import CLEAR, OTHER_MARK, UNCLEAR, Kind, readings
from stressfit.data.reading.table import Table
from stressfit.errors import warn
from stressfit.numerics.arrays import Array

_MARK_NAMES = {".": "point", ",": "comma"}
# These separators are used wherever people live, so they say little about the decimal mark.
_NEUTRAL = ("\t", ";", "|")
# Beside 987, 1,234 may well be a thousand and more; beside 2.5 it hardly is.
_LARGE = 100


@attrs.frozen
class Marks:
    """The decimal mark of a column, and that of its cells like 1,234. None if nothing says."""

    clear: str | None
    unclear: str | None
    given: bool

    def unreadable(self) -> list[Kind]:
        """The kinds of number that these marks do not settle."""
        wrong = [CLEAR[OTHER_MARK[self.clear]]] if self.clear else []
        return wrong + ([] if self.unclear else list(UNCLEAR.values()))

    def problem(self, cell: Cell) -> str:
        """Why a cell cannot be used as a number, and the remedy."""
        if isinstance(cell, Unusable):
            return cell.problem
        values = readings(cell)
        if len(values) == 2:
            small, big = sorted(values.values(), key=abs)
            written = "." if values["."] == small else ","
            return (
                f"{quoted(cell)} could be {small:g} or {big:g}. Pass {option('decimal', written)} "
                f"for {small:g}, or {option('thousands', written)} for {big:g}."
            )
        if values and self.clear:
            cause = "the options ask for" if self.given else "the rest of the column has"
            return (
                f"{quoted(cell)} is not a number with a decimal {_MARK_NAMES[self.clear]}, which "
                f"{cause}. Correct the cell, or pass {option('decimal', OTHER_MARK[self.clear])} "
                "if all are like it."
            )
        if str(cell).startswith((*"<>≤≥",)) or str(cell).endswith("+"):
            return (
                f"{quoted(cell)} is a bound, not a number. Write the number alone, and mark the "
                "unit as censored in a column of event flags."
            )
        return f"{quoted(cell)} is not a number. {number_remedy(str(cell))}"


@attrs.frozen(eq=False)
class _Evidence:
    """What one column shows: its count of each Kind, and whether a clear number is large."""

    counts: Array
    large: bool

    @property
    def numbers(self) -> int:
        return int(self.counts[Kind.WHOLE :].sum())

    @property
    def proof(self) -> str | None:
        """The decimal mark of most cells that can be read in one way only."""
        mark = max(CLEAR, key=lambda mark: self.counts[CLEAR[mark]])
        return mark if self.counts[CLEAR[mark]] else None

    def mark_for_unclear(self, shared: str | None, sep: str | None) -> str | None:
        """The decimal mark by which to read cells such as 1,234 and 1.234; None if in doubt."""
        written = {mark for mark, kind in UNCLEAR.items() if self.counts[kind]}
        if proof := self.proof or shared:
            if written == {proof}:
                return proof if self.proof or not self.large else None
            return proof if self.large else None
        customary = "," if sep == ";" else "."
        return customary if written == {customary} and not self.large else None


def find_marks(
    table: Table, columns: Sequence[int], sep: str | None, options: Options
) -> list[Marks]:
    """The marks of these columns, by the rules in docs/files.md."""
    if options.mark:
        return [Marks(options.mark, options.mark, given=True)] * len(columns)
    found = [_evidence(table, column) for column in columns]
    # Only columns of numbers speak for the file: a note may hold "1,5" for any reason.
    in_file = {e.proof for e in found if e.proof and e.numbers >= e.counts[Kind.TEXT]}
    shared = in_file.pop() if len(in_file) == 1 else None
    marks = [Marks(e.proof, e.mark_for_unclear(shared, sep), given=False) for e in found]
    if shared is None and sep in _NEUTRAL:
        for column, evidence, own in zip(columns, found, marks, strict=True):
            if own.unclear and evidence.counts[UNCLEAR[own.unclear]] == evidence.numbers > 0:
                _warn_of_custom(table, column, own.unclear, options)
                break
    return marks


def _evidence(table: Table, column: int) -> _Evidence:
    counts, large = np.zeros(len(Kind), dtype=int), False
    for part in table.parts:
        cells = part.cells(column)
        counts += np.bincount(cells.kinds, minlength=len(Kind))
        if not large:
            sizes = np.abs(cells.values[cells.kinds < min(UNCLEAR.values())])
            large = bool(np.any((sizes >= _LARGE) & (sizes < math.inf)))
    return _Evidence(counts, large)


def _warn_of_custom(table: Table, column: int, mark: str, options: Options) -> None:
    """Nothing but custom makes decimals of a whole column such as 1.122, 3.739."""
    cell = next(row.at(column) for row in table if readings(row.at(column)))
    values = readings(cell)
    warn(
        f"{options.name}: {quoted(cell)} was read as {values[mark]:g}, but it could be "
        f"{values[OTHER_MARK[mark]]:g}, and its whole column is like it. Pass "
        f"{option('decimal', mark)} to confirm decimals, or {option('thousands', mark)} for "
        "thousands."
    )
