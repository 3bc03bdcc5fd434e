"""Checks of a request and its samples against what the rest of the data say."""

from collections.abc import Collection, Mapping, Sequence
from contextlib import suppress
from typing import Any

import numpy as np
from attrs import evolve

from stressfit.api.tables.request import Request, Writer, as_weights, offer
from stressfit.api.tables.response import Response
from stressfit.data.columns import is_blank
from stressfit.data.meaning import names
from stressfit.data.meaning.counts import are_classes
from stressfit.data.meaning.events import (
    BLANK,
    Kind,
    as_kinds,
    flags_of_labels,
    kinds_of_ends,
    rows_by_label,
    surviving_labels,
)
from stressfit.data.meaning.names import Role
from stressfit.data.meaning.roles import Column, is_worded, roles_of
from stressfit.data.sample import Sample
from stressfit.data.scheme import UPPER_ENDS, Scheme, whole_numbers
from stressfit.data.table import UserTable
from stressfit.errors import InputError
from stressfit.hosting import lookup
from stressfit.language.parser import write_name
from stressfit.numerics.arrays import Array

_EVENTS = (Role.FLAG, Role.TYPE, Role.CAUSE)
_OTHER_UNITS = (Role.REMOVALS, Role.SUSPENSIONS, Role.INSPECTED)
_MAY_MARK = (Role.NOTE, Role.GROUP, Role.FLAG)


def overlooked(
    table: UserTable,
    samples: Sequence[Sample],
    used: Collection[str],
    weights: Any,
    response: Response | None,
    covariates: Collection[str] = (),
) -> list[Column]:
    """The columns that would change the fit if they were used for what they seem to be."""
    own = {table.spelling(name) for name in used}
    rows = None if response is None else response.rows
    weighted = weights is not None or (response is not None and response.counts is not None)
    weights = table.spelling(weights) if isinstance(weights, str) else None
    # Once the user has said which units failed, further flags are likely about something else.
    settled = response is not None and response.says_who_failed
    suspects = (Role.TYPE, Role.COUNT) if settled else (*_EVENTS, *_OTHER_UNITS, Role.COUNT)
    found = []
    for column in roles_of(table, True, {table.spelling(name) for name in covariates}):
        if column.role is Role.RUNNING_COUNT and not settled:
            # As the values it is the user's affair, but as weights it counts units many times.
            found += [column] * (column.name == weights or column.name not in own)
        if column.name in own:
            continue
        if not column.evident or column.role not in suspects:
            if column.marks_some and not settled and column.role in _MAY_MARK:
                column = evolve(column, role=Role.MARK)
            elif not weighted and column.may_count and any(map(_is_grouped, samples)):
                column = evolve(column, role=Role.COUNT)
            else:
                continue
        cells = table[column.name]
        for sample in samples:
            index = np.arange(len(sample.values)) if sample.positions is None else sample.positions
            index = index if rows is None else rows[index]
            if index.max() < len(cells) and _contradicts(column, cells, index, sample, weighted):
                found.append(column)
                break
    return found


def _is_grouped(sample: Sample) -> bool:
    """Whether the rows are intervals or classes, which seldom hold one unit each."""
    if not sample.scheme.independent:
        return False
    records = sample.observations
    kinds = kinds_of_ends(records.lower[0], records.upper[0])
    # Truncation draws a censored record's open end in to its entry or its cutoff.
    inside = (records.lower > records.entry_times) & (records.upper < records.cutoff_times)
    return bool((inside[0] & (kinds == Kind.INTERVAL)).any()) or are_classes(sample.values)


def _contradicts(
    column: Column, cells: Array, index: Array, sample: Sample, weighted: bool
) -> bool:
    records = sample.observations
    uncensored = bool(records.is_exact.all())
    if column.role is Role.COUNT:
        return not weighted and cells.dtype != object and bool((cells[index] > 1).any())
    if column.role is Role.MARK:
        return uncensored and 0 < is_blank(cells[index]).sum() < len(index)
    if column.role in _OTHER_UNITS:
        return uncensored and cells.dtype != object and bool((cells > 0).any())
    kinds = np.full(len(index), Kind.EXACT)
    if sample.scheme.independent and records.lower.shape[1] == len(index):
        kinds = kinds_of_ends(records.lower[0], records.upper[0])
    if column.role is Role.TYPE:
        with suppress(InputError):
            told = as_kinds(cells, "")[index]
            wrongly_exact = (kinds == Kind.EXACT) & np.isin(told, (Kind.LEFT, Kind.INTERVAL))
            return bool((wrongly_exact | ((told == Kind.RIGHT) & (kinds != Kind.RIGHT))).any())
    censored = _censored_rows(column, cells)
    if censored is None:
        return uncensored and len(rows_by_label(cells[index])) > 1
    marked = kinds[censored[index]]
    if sample.scheme.takes == UPPER_ENDS and not is_worded([*filter(None, rows_by_label(cells))]):
        # Beside two ends, a 0 may only say that the value is not exact, or be about something else.
        return len(marked) > 0 and bool((marked == Kind.EXACT).all())
    return bool(np.isin(marked, (Kind.EXACT, Kind.INTERVAL)).any())


def _censored_rows(column: Column, cells: Array) -> Array | None:
    """Which rows a column marks as censored; None if it cannot be told which kind is which."""
    rows = rows_by_label(cells)
    labels = [label for label in rows if label != BLANK]
    flags, one_fails = flags_of_labels(labels), names.one_marks_failure(column.name)
    if flags is not None and (is_worded(labels) or one_fails is not None):
        marks = 0 if is_worded(labels) or one_fails else 1
        survivors = [label for label, flag in zip(labels, flags, strict=True) if flag == marks]
    else:
        survivors = surviving_labels(labels, column.name)
    if not survivors and (
        BLANK in rows or (flags is None or one_fails is None) and column.role is not Role.CAUSE
    ):
        return None
    censored = np.zeros(len(cells), dtype=bool)
    for label in survivors:
        censored[rows[label]] = True
    return censored


def describe_overlooked(columns: Sequence[Column]) -> str:
    """The warning about such columns, without its remedy."""
    effects = dict.fromkeys(_EVENTS, "censored units count as failures")
    effects |= dict.fromkeys(_OTHER_UNITS, "the survivors are left out")
    effects[Role.COUNT] = "each row counts as one unit"
    effects[Role.MARK] = "all count as failures, as complete(...) would confirm"
    effects[Role.RUNNING_COUNT] = "the units are miscounted"
    return (
        f"The column {' and '.join(column.likeness for column in columns)}, but "
        f"{'they are' if columns[1:] else 'it is'} not used as such, so "
        f"{' and '.join(dict.fromkeys(effects[column.role] for column in columns))}."
    )


def lives_split_by(values: str, group: str) -> str:
    """The warning that two labels beside lives, which may be flags, were taken for x and y."""
    life, label = write_name(values), write_name(group)
    return (
        f"The two labels in {group!r} are taken as two populations, and R is the chance that one "
        f"outlives the other. To silence this, write {life} ~ family | {label}. If the labels say "
        f"which units failed, write right({life}, {label}, failed=LABEL) ~ family."
    )


def check_pair(
    pair: Sequence[Sample], columns: Sequence[str], asked: Request, write: Writer, insisted: bool
) -> list[str]:
    """Refuse a strength and a stress in different units, and say what else is doubtful in them.

    `columns` are their names, if they have any. They are `insisted` on if the user named them.
    """
    (strength, stress), doubts = pair, []
    asked = evolve(asked, x=columns[0], y=columns[1])
    write = write if all(columns) else lambda _: ""
    if strength.unit and stress.unit and strength.unit != stress.unit:
        problem = (
            f"The strength {strength.name} is in {strength.unit.name} and the stress {stress.name} "
            f"in {stress.unit.name}, so R would have no meaning."
        )
        if strength.unit.factor_to(stress.unit):
            converted = evolve(asked, x=f"{stress.unit.name}({write_name(columns[0])})")
            raise InputError(
                f"{problem} Give both in one unit.{offer(write, converted, lead='To convert x')}"
            )
        if not insisted or strength.unit.dimension == stress.unit.dimension != "":
            raise InputError(f"{problem} Give both in one unit.")
        doubts.append(problem)
    lead = names.side_of(columns[1]) - names.side_of(columns[0])
    labelled = names.side_of(stress.label) - names.side_of(strength.label) == 2
    if lead > insisted and not labelled:
        doubts.append(
            f"{columns[0]!r} is taken as the strength x and {columns[1]!r} as the stress y, so R "
            "may be the wrong way round. Name them in the right order to silence this."
        )
    counts = Column(columns[1], names.role_of_name(columns[1]), stress.values, True, 0)
    if not (insisted or strength.observations.complete) and counts.may_count:
        doubts.append(
            f"{columns[1]!r} is taken as the stress y, but its small whole numbers may be counts. "
            f"Name x and y to silence this.{as_weights(columns[1])}"
        )
    if (
        all(columns)
        and len(stress.values) > 3
        and np.ptp(stress.values) == 0
        and stress.observations.complete
    ):
        known = evolve(asked, y=None, stress=f"{stress.values[0]:.12g}")
        doubts.append(
            f"The stress {stress.name} is one number throughout, so there is no distribution to "
            f"fit to it.{offer(write, known, ['it is a known stress'])}"
        )
    return doubts


def paired_with_values(censoring: Any, weights: Any) -> dict[str, Any]:
    """What goes with the values by position. Removals go by order of time instead."""
    paired = {"the weights": weights}
    if isinstance(censoring, Scheme) and not censoring.in_time_order:
        paired |= {f"{key}=": value for key, value in censoring.arguments.items()}
    return paired


def flags_as_removals(censoring: Any) -> list[str]:
    """A plain list is removals, though one of 0 and 1 was more likely meant as event flags."""
    if isinstance(censoring, Mapping):
        censoring = list(censoring.values())
    for given in censoring if lookup.is_per_sample(censoring) else [censoring]:
        if given is None or isinstance(given, str | Scheme):
            continue
        if np.nanmax(whole_numbers(given, "the removals"), initial=0) == 1:
            removals = lookup.removals_scheme().name
            return [
                "The plain list of 0 and 1 in censoring= is read as removals: every value is a "
                "failure, and each 1 adds a survivor. For event flags, use "
                'stressfit.scheme("right", event=flags). To silence this, use '
                f'stressfit.scheme("{removals}", removals).'
            ]
    return []
