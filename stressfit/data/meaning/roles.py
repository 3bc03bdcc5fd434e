"""Each column's likely role, from its name, its unit and its contents."""

import re
from collections.abc import Collection, Sequence
from contextlib import suppress
from itertools import pairwise
from typing import Any

import numpy as np
from attrs import evolve, frozen

from stressfit.data.columns import (
    FALSE_WORDS,
    FLAG_WORDS,
    TRUE_WORDS,
    count_levels,
    fold,
    is_number,
    label_of,
    levels_of,
)
from stressfit.data.meaning.dates import is_date
from stressfit.data.meaning.events import Kind, flags_of_labels, kind_of_label, says_survived
from stressfit.data.meaning.measures import is_notation
from stressfit.data.meaning.names import (
    MEASUREMENTS,
    Role,
    dimension_of,
    role_of_name,
    say_ends,
    says_failure,
    says_inspected,
    says_running_count,
    words_of,
)
from stressfit.data.meaning.units import FORCE, PRESSURE, known_unit, unit_of_name
from stressfit.data.table import UserTable
from stressfit.errors import InputError
from stressfit.numerics.arrays import Array

# A long column of text is judged by this many cells, evenly spread.
_CELLS_JUDGED = 2000
# More distinct numbers than this are not the levels of an experiment.
_MOST_LEVELS = 5
# "N" is also a number of cycles, and "frequency" a rate. As counts, some of them would be small.
_SMALL_COUNT = 5
_CLEAR_COUNTS = r"counts?|qty|quantity|anzahl|.+\b(units|items|state)"
# Whole numbers under any name may be counts, unless all are larger than this.
_MODEST_COUNT = 20
_CLOCK = re.compile(r"\d+(:\d\d){1,2}([.,]\d+)?")
# A number that could not be read: it has a unit, a bound or unclear separators.
_NEARLY_A_NUMBER = re.compile(r"[<>≤≥~$€£]?\s*[-+]?[.,]?\d[\d.,' ]*([eE][-+]?\d+)?[^\d]*")
# As the name of numbers, these are neutral.
_OUTCOMES = ("result", "test result", "disposition", "fate")
_NAMED_FLAGS = (Role.FLAG, Role.TYPE, Role.FAILURES, Role.SUSPENSIONS)


@frozen(eq=False)
class Column:
    """A column with its likely role.

    `filled` are its cells that are not blank. It is `evident` if its name or its words tell its
    role, and not just the pattern of its numbers. `levels` counts its distinct values.
    Text `marks_some` rows if it is blank in others and repeats a phrase.
    """

    name: Any
    role: Role
    filled: Array
    numeric: bool
    levels: int
    evident: bool = True
    marks_some: bool = False

    @property
    def may_count(self) -> bool:
        """Whether it holds small whole numbers, and nothing says that they are not counts."""
        numbers = self.filled
        unexplained = self.role in (Role.VALUE, Role.COUNT) or (
            self.role is Role.GROUP and not self.evident
        )
        return (
            unexplained
            and numbers.dtype != object
            and unit_of_name(self.name) is None
            and 0 <= numbers.min() <= _MODEST_COUNT
            and 1 < numbers.max() < np.inf
            and bool((numbers == np.floor(numbers)).all())
        )

    @property
    def has_few_levels(self) -> bool:
        """Whether its values repeat as the settings of an experiment do."""
        return self.levels <= _MOST_LEVELS and 2 * self.levels <= len(self.filled)

    @property
    def likeness(self) -> str:
        """Its role, as a clause of a message."""
        role = self.role.value
        if self.role is Role.GROUP and not self.numeric:
            role = "two groups" if self.levels == 2 else f"{self.levels} groups"
        return f"{self.name!r} looks like {role}"


def roles_of(
    table: UserTable, at_a_glance: bool = False, without: Collection[Any] = ()
) -> list[Column]:
    """The columns that hold anything, in the table's order.

    `at_a_glance` reads only part of a long column of text, and so may miss a rare label.
    """
    columns = []
    for name in (name for name in table.names if name not in without):
        # A column that cannot be read is an error only when it is used.
        with suppress(InputError, TypeError):
            cells = table.glance(name, _CELLS_JUDGED) if at_a_glance else table[name]
            if cells.dtype != object and not np.isnan(cells).all():
                columns.append(_judge_numbers(name, cells[~np.isnan(cells)]))
            elif cells.dtype == object:
                column = _judge_text(name, cells[[cell is not None for cell in cells]])
                marks = not column.numeric and column.levels < len(column.filled) < len(cells)
                columns.append(evolve(column, marks_some=marks))
    return _in_context(columns)


def is_worded(labels: Sequence[str]) -> bool:
    """Whether flags say "failed" or "running" themselves, and not just yes or no."""
    return not set(map(fold, labels)) <= TRUE_WORDS | FALSE_WORDS | {"f", "1", "0"}


def _judge_text(name: Any, filled: Array) -> Column:
    judged = filled[:: 1 + len(filled) // _CELLS_JUDGED]
    distinct = np.fromiter(dict.fromkeys(filled), dtype=object)
    levels = count_levels(distinct) if len(distinct) <= _CELLS_JUDGED else len(distinct)
    if 2 * sum(map(is_date, judged)) > len(judged):
        return Column(name, Role.DATE, filled, False, levels)
    if _meant_as_numbers(judged, levels, name):
        role = role_of_name(name)
        return Column(name, role, filled, True, levels, role is not Role.VALUE)
    role, evident = _role_of_text(name, judged, list(levels_of(distinct[:_CELLS_JUDGED])), levels)
    if role is Role.NOTE and 2 < levels <= len(filled) / 2:
        role = Role.GROUP
    return Column(name, role, filled, False, levels, evident)


def _meant_as_numbers(cells: Array, levels: int, name: Any) -> bool:
    if 2 * sum(map(is_number, cells)) >= len(cells):
        return True
    texts = [label_of(cell) for cell in cells]
    bounded = any(re.fullmatch(r"[<>≤≥].*|.*\d.*\+", text) for text in texts)
    measured = bounded or role_of_name(name) in (Role.LIFE, Role.STRENGTH, Role.LOWER, Role.UPPER)
    if not measured and len(cells) > 2 and levels <= max(2, len(cells) / 2):
        return False  # labels such as 20mm and 50mm
    nearly = [
        is_notation(c) or _NEARLY_A_NUMBER.fullmatch(t) for c, t in zip(cells, texts, strict=True)
    ]
    return 2 * sum(map(bool, nearly)) >= len(cells)


def _role_of_text(name: Any, cells: Array, labels: list[str], levels: int) -> tuple[Role, bool]:
    named = role_of_name(name)
    words = {fold(label) for label in labels}
    kinds = {kind_of_label(label) for label in labels}
    # Left and right alone are as often the sides of a machine.
    sides_only = kinds == {Kind.LEFT, Kind.RIGHT} and words <= {"left", "right", "l", "r"}
    if None not in kinds and (kinds & {Kind.LEFT, Kind.INTERVAL} or words & {"right", "exact"}):
        if named in _NAMED_FLAGS or words_of(name) == "type":
            return Role.TYPE, True
        if not sides_only and len(kinds) > 1 and max(map(len, words)) > 1:
            return Role.TYPE, True
    if all(known_unit(label) and len(label) > 1 for label in labels) or (
        words_of(name) in ("unit", "units") and all(map(known_unit, labels))
    ):
        return Role.UNIT, True
    if flags_of_labels(labels) is not None or words == {"f"}:
        # A single letter says little, unless both kinds are there.
        worded = is_worded(labels) and (max(map(len, words)) > 1 or "f" in words)
        return Role.FLAG, worded or named in _NAMED_FLAGS
    if any(map(says_survived, labels)) or (named is Role.CAUSE and levels > 1):
        return Role.CAUSE, True
    if named is Role.FAILURES and levels > 2:
        return Role.CAUSE, True
    # A "State" may be Ohio, and a "Status" new.
    vague = words_of(name) in ("state", "status", "result") and not words & FLAG_WORDS
    if (named in _NAMED_FLAGS or words_of(name) in _OUTCOMES) and (levels <= 2 or not vague):
        return Role.FLAG, not vague
    if 2 * sum(fold(cell) in FLAG_WORDS for cell in cells) > len(cells):
        return Role.FLAG, False
    return Role.GROUP if levels == 2 else Role.NOTE, False


def _judge_numbers(name: Any, numbers: Array) -> Column:
    distinct = np.unique(numbers)
    column = Column(name, role_of_name(name), numbers, True, len(distinct))
    whole = bool(((distinct == np.floor(distinct)) & (distinct >= 0) & np.isfinite(distinct)).all())
    values = set(distinct.tolist()) if len(distinct) <= len(Kind) else {np.inf}
    binary = values <= {0, 1} or values <= {1, 2}
    consecutive = whole and len(numbers) > 2 and bool((np.diff(numbers) == 1).all())
    named = column.role
    if whole and says_running_count(name) and _is_monotonic(numbers):
        return evolve(column, role=Role.RUNNING_COUNT)
    if named in _NAMED_FLAGS and binary:
        return evolve(column, role=Role.FLAG)
    if named in (Role.FLAG, Role.TYPE) or words_of(name) == "event":
        if values <= set(range(len(Kind))):
            return evolve(column, role=Role.TYPE)
        if words_of(name) != "delta":
            return evolve(column, role=Role.FLAG, evident=False)
        named = Role.VALUE
    if named is Role.COUNT:
        clear = re.fullmatch(_CLEAR_COUNTS, words_of(name))
        if consecutive and not clear:
            return evolve(column, role=Role.INDEX)
        if whole and not unit_of_name(name) and (clear or distinct[0] <= _SMALL_COUNT):
            return column
        named = Role.CONDITION if words_of(name).startswith("freq") else Role.VALUE
    if named is Role.REMOVALS and not whole:
        named = Role.SUSPENSIONS
    if named not in MEASUREMENTS:
        return evolve(column, role=named)
    few = len(numbers) > 3 and len(distinct) <= min(_MOST_LEVELS, max(2, len(numbers) // 10))
    if named is not Role.VALUE:
        settings = named is Role.STRESS and few and len(distinct) > 1
        return evolve(column, role=Role.CONDITION if settings else named)
    patterns = {
        Role.FLAG: binary,
        Role.INDEX: consecutive,
        Role.COUNT: whole
        and (distinct[0] == 0 or (distinct[0] == 1 and 2 * len(distinct) <= len(numbers))),
        Role.GROUP: few,
    }
    return evolve(
        column, role=next((r for r in patterns if patterns[r]), Role.VALUE), evident=False
    )


def _is_monotonic(numbers: Array) -> bool:
    steps = np.diff(numbers)
    return bool((steps >= 0).all() or (steps <= 0).all())


def _holds_unread_values(column: Column, columns: Sequence[Column]) -> bool:
    """Whether text such as "0-100" or "12:30" has a better claim to be the values than numbers."""
    if column.numeric or column.role not in (Role.NOTE, Role.DATE, Role.GROUP) or column.levels < 3:
        return False
    texts = [label_of(cell) for cell in column.filled[:_CELLS_JUDGED]]
    if column.role is Role.DATE and not any(map(_CLOCK.fullmatch, texts)):
        return False
    rivals = {c.role for c in columns if c.numeric and (c.evident or c.role is Role.VALUE)}
    if role_of_name(column.name) in (Role.LIFE, Role.STRENGTH):
        has_claim, shape = not rivals & {Role.LIFE, Role.STRENGTH, Role.LOWER}, r".*\d"
    else:
        has_claim = bool(rivals) and rivals <= {Role.COUNT, Role.FAILURES, Role.RUNNING_COUNT}
        shape = r"[<>≤≥]|\d[\d.,]*\s*([-–]|to)\s*\d"
    return has_claim and 2 * sum(bool(re.match(shape, text)) for text in texts) > len(texts)


def _at_most(first: Column, second: Column) -> bool:
    """Whether two columns are numbers, and in no row is the first the larger."""
    plain = object not in (first.filled.dtype, second.filled.dtype)
    alike = plain and len(first.filled) == len(second.filled)
    return alike and bool((first.filled <= second.filled).all())


def _ends(columns: Sequence[Column]) -> dict[Any, Role]:
    """The roles of neighbours that are the two ends of an interval."""
    for lower, upper in pairwise(columns):
        if say_ends(lower.name, upper.name) and lower.role is upper.role and _at_most(lower, upper):
            return {lower.name: Role.LOWER, upper.name: Role.UPPER}
    return {}


def _inspections(columns: Sequence[Column]) -> dict[Any, Role]:
    """The role of a count that each row's failures are a part of."""
    failures = [c for c in columns if c.role is Role.FAILURES]
    if len(failures) != 1 or any(c.role in (Role.SUSPENSIONS, Role.LOWER) for c in columns):
        return {}
    for total in columns:
        named = says_inspected(total.name) or (
            role_of_name(total.name) is Role.COUNT and total.role is not Role.INDEX
        )
        if named and _at_most(failures[0], total) and (failures[0].filled % 1 == 0).all():
            # In a life table, each row starts with no more units than the one above left.
            left = (total.filled - failures[0].filled)[:-1]
            running = len(left) > 1 and (total.filled[1:] <= left).all()
            return {total.name: Role.RUNNING_COUNT if running else Role.INSPECTED}
    return {}


def _in_context(columns: list[Column]) -> list[Column]:
    """Settle the roles that only make sense beside another."""
    paired = _ends(columns) | _inspections(columns)
    if {"S", "N"} <= {c.name for c in columns if c.numeric}:
        paired["S"] = Role.STRESS
    columns = [
        evolve(c, role=paired[c.name], evident=True) if c.name in paired else c for c in columns
    ]
    loads = [
        c for c in columns if dimension_of(c.name) in (PRESSURE, FORCE) or c.role is Role.STRESS
    ]
    # Beside a stress, N is the cycles of an S-N curve.
    columns = [
        evolve(c, role=Role.LIFE) if loads and c.role is Role.VALUE and c.name == "N" else c
        for c in columns
    ]
    roles = {column.role for column in columns}
    settled = []
    for column in columns:
        role = column.role
        lone_end = role is Role.UPPER and words_of(column.name).split()[0] in ("end", "state")
        if _holds_unread_values(column, columns):
            role = Role.UNREAD
        elif Role.SUSPENSIONS in roles and role is Role.LIFE and says_failure(column.name):
            role = Role.FAILURES
        elif role is Role.FAILURES and not roles & {Role.SUSPENSIONS, Role.INSPECTED}:
            # Alone, "Failures" are the values, or how many failed at each of the values.
            counts = column.filled.dtype != object and (
                {Role.LOWER, Role.UPPER} <= roles
                or (Role.LIFE in roles and column.filled.min() <= _SMALL_COUNT)
            )
            role = Role.COUNT if counts else Role.VALUE
        elif role is Role.VALUE and Role.LIFE in roles and column in loads:
            role = Role.STRESS
        elif lone_end and not roles & {Role.LOWER, Role.ENTRY}:
            role = Role.VALUE
        settled.append(evolve(column, role=role))
    return settled
