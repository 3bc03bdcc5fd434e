"""Which columns are the samples, where the table allows only one reading."""

from collections.abc import Sequence

from stressfit.data.columns import fold, label_of, number_remedy
from stressfit.data.meaning.names import (
    MEASUREMENTS,
    Role,
    dimension_of,
    is_requirement,
    side_of,
    words_of,
)
from stressfit.data.meaning.roles import Column, roles_of
from stressfit.data.table import UserTable
from stressfit.errors import InputError

# Columns that change nothing about the values beside them.
_BYSTANDERS = (Role.NOTE, Role.DATE, Role.UNIT)


class UnclearLayout(InputError):
    """The table is not plainly one sample or two. `cause` is the message without its remedy."""

    cause: str = ""


def infer_layout(
    table: UserTable, title: str, group: str | None = None, taken: Sequence[str] = ()
) -> tuple[tuple[str, ...], str | None]:
    """The measured columns, x first, and the group that splits a single one.

    `taken` are columns that the request uses otherwise.
    """
    group = None if group is None else table.spelling(group)
    known = {group, *map(table.spelling, taken)}
    columns = [column for column in roles_of(table) if column.name not in known]
    if len(columns) == 1:
        return (columns[0].name,), group
    numeric = [column for column in columns if column.numeric]
    others = [c for c in columns if not c.numeric and c.role not in _BYSTANDERS]
    # A column of just two dates tells two batches apart.
    others += [c for c in columns if c.role is Role.DATE and c.levels == 2 and len(c.filled) > 2]
    if len(numeric) == 1 and not (
        numeric[0].evident and numeric[0].role in (Role.INDEX, Role.FLAG)
    ):
        if not others:
            return (numeric[0].name,), group
        if group is None and len(others) == 1 and _is_two_groups(others[0]):
            return (numeric[0].name,), others[0].name
        odd = others
    elif group is None and len(numeric) == 2 and not others and are_strength_and_stress(*numeric):
        return tuple(column.name for column in strength_first(*numeric)), None
    else:
        odd = [c for c in columns if c.role not in (Role.VALUE, Role.NOTE, Role.UNIT)]
    raise _unclear(table, title, odd, numeric)


def _is_two_groups(column: Column) -> bool:
    return column.levels == 2 and column.role in (Role.GROUP, Role.DATE)


def are_strength_and_stress(first: Column, second: Column) -> bool:
    """Whether nothing speaks against setting one column against the other."""
    roles = {first.role, second.role}
    if not roles <= set(MEASUREMENTS) or is_constant(first) or is_constant(second):
        return False
    if roles == {Role.LIFE} and bool(dimension_of(first.name)) != bool(dimension_of(second.name)):
        # "Mileage" and "Hours" are two clocks on one unit, unlike "Life A (h)" and "Life B".
        return bool(set(words_of(first.name).split()) & set(words_of(second.name).split()))
    if len(roles) == 1 or _measure_the_same(first, second):
        return True
    if Role.LIFE in roles:
        other = second if first.role is Role.LIFE else first
        return is_requirement(other.name)
    return Role.CONDITION not in roles


def is_constant(column: Column) -> bool:
    """Whether a column repeats one number."""
    return column.levels == 1 and (len(column.filled) > 3 or column.role is Role.STRESS)


def _measure_the_same(first: Column, second: Column) -> bool:
    settings = any(c.role is Role.CONDITION and c.has_few_levels for c in (first, second))
    return not settings and dimension_of(first.name) == dimension_of(second.name) != ""


def strength_first(first: Column, second: Column) -> tuple[Column, Column]:
    """Two columns in the table's order, unless their names say that x is the second."""
    lead = side_of(second.name) - side_of(first.name)
    told = lead == 2 or (
        lead == 1 and (first.role is Role.STRESS or _measure_the_same(first, second))
    )
    swapped = told or (fold(first.name), fold(second.name)) == ("y", "x")
    return (second, first) if swapped else (first, second)


def _unclear(
    table: UserTable, title: str, odd: Sequence[Column], numeric: Sequence[Column]
) -> UnclearLayout:
    reasons = [
        f"{c.name!r} is one number throughout"
        if c.role in MEASUREMENTS and is_constant(c)
        else c.likeness
        for c in odd
    ]
    reasons += [
        f"{c.name!r} looks like the levels of a test condition"
        for c in numeric
        if len(numeric) == 2 and c.role is Role.VALUE and c.has_few_levels
    ]
    reason = "; ".join(reasons) or f"{len(numeric) or 'none'} of its columns hold numbers"
    cause = f"It is not clear which columns of {title or 'the data'} are the samples: {reason}."
    for column in odd:
        if column.role is Role.UNREAD:
            cell = label_of(column.filled[len(column.filled) // 2])
            cause += f" {column.name!r} has {cell!r}. {number_remedy(cell)}"
    error = UnclearLayout(
        f"{cause} Name them in a formula ('value ~ family', 'value ~ family | group', "
        "'right(value, flag) ~ family' or 'interval(lower, upper) ~ family'), or take each with "
        ".sample(name) if every unit failed "
        f"(--x and --y on the command line). The columns are {', '.join(map(str, table.names))}."
    )
    error.cause = cause
    return error
