"""A study's table of conditions, and how many units it tests at each."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from attrs import evolve, frozen

from stressfit.api.covariates import covariate
from stressfit.data.columns import is_missing, label_of, split_groups
from stressfit.data.covariates import Covariates, describe_conditions
from stressfit.data.places import IN_ORDER
from stressfit.data.sample import MOST_EXPANDED
from stressfit.data.scheme import Scheme, whole_numbers
from stressfit.data.table import UserTable
from stressfit.errors import InputError
from stressfit.hosting import lookup
from stressfit.inference.intervals import check_count
from stressfit.language.parser import Call, Value, parse_call
from stressfit.likelihood.design import Design
from stressfit.numerics.arrays import Array

# A table with more conditions is labelled by their number.
_MOST_LISTED = 6


@frozen(eq=False)
class Layout:
    """The `rows` of the user's table that belong to one sample."""

    data: Any
    rows: Array | None = None

    def split(self, name: str) -> dict[str, "Layout"]:
        """The rows of each level of a group."""
        groups = split_groups(self.cells(name), column_name=name, fewest=1)
        return {label: Layout(self.data, rows) for label, rows in groups}

    def has(self, name: str) -> bool:
        """Whether the table has this column."""
        return name in UserTable(self.data)

    def cells(self, name: str) -> Array:
        """One column, without gaps."""
        cells = covariate(UserTable(self.data), name)
        cells = cells if self.rows is None else cells[self.rows]
        if len(cells) == 0 or is_missing(cells).any():
            raise InputError(f"Column {name!r} of the conditions has empty cells; fill them in.")
        return cells

    def design(self, names: Sequence[str], n: Any, censoring: Any) -> tuple[Design, Covariates]:
        """The design, and its distinct conditions in order of appearance.

        Each row stands for `n` units, or for as many as the column `n` says. Without `n` a row is
        one unit, unless the scheme states their number.
        """
        call = parse_call(censoring, "censoring") if isinstance(censoring, str) else None
        settings = [] if call is None else [*call.args, *call.keywords.values()]
        varying = [s.name for s in settings if isinstance(s, Call) and s.bare and self.has(s.name)]
        given = {name: self.cells(name) for name in [*names, *varying]}
        if len({len(cells) for cells in given.values()}) > 1:
            raise InputError("The columns of the conditions differ in length; fill them in.")
        first, condition = Covariates(given).distinct
        counts = np.bincount(condition, self._counts(n, len(condition)))
        order = np.array([index for index in np.argsort(first) if counts[index]], dtype=int)
        counts, first = counts[order], first[order]
        if not 0 < counts.sum() <= MOST_EXPANDED:
            raise InputError(
                f"The conditions have {counts.sum():,.0f} units; give 1 to {MOST_EXPANDED:,}."
            )
        rows = first if self.rows is None else self.rows[first]
        table = Covariates(
            {name: cells[first] for name, cells in given.items()}, IN_ORDER.take(rows)
        )
        if call is not None and varying:
            schemes = [_scheme_at(call, varying, table.row(i)) for i in range(len(table))]
        else:
            schemes = [lookup.as_scheme(censoring)] * len(table)
        return _design(schemes, counts.astype(int), n is None, table), table

    def _counts(self, n: Any, rows: int) -> Array:
        if isinstance(n, str):
            return whole_numbers(self.cells(n), f"Column {n!r}: the number of units")
        return np.full(rows, 1 if n is None else check_count(n, "n", 1, MOST_EXPANDED))


def _scheme_at(call: Call, columns: list[str], row: dict[str, Any]) -> Scheme:
    """The scheme with each argument that names a column taken from this row."""

    def filled(value: Value) -> Any:
        if isinstance(value, Call) and value.name in columns:
            return row[value.name]
        return lookup.plain(value)

    keywords = {name: filled(value) for name, value in call.keywords.items()}
    made: Scheme = lookup.construct(
        lookup.find("scheme", call), list(map(filled, call.args)), keywords
    )
    return made


def _design(schemes: list[Scheme], counts: Array, by_rows: bool, table: Covariates) -> Design:
    scheme = schemes[0]
    if "covariates" in scheme.supports and scheme is schemes[-1]:
        return Design(scheme, int(counts.sum()), conditions=np.repeat(range(len(table)), counts))
    parts = []
    for index, (own, count) in enumerate(zip(schemes, counts.tolist(), strict=True)):
        if own.units not in (None, count) and not (by_rows and count == 1):
            raise InputError(
                f"There are {count} units at {describe_conditions(table.row(index))}, but the "
                f"{own.name} scheme puts {own.units} on test at each condition. Make them agree."
            )
        parts.append(Design(own, own.units or count, conditions=np.array([index])))
    return evolve(parts[0], units=sum(p.units for p in parts), conditions=None, parts=tuple(parts))


def describe_table(table: Covariates) -> str:
    """A table of conditions in a few words."""
    if len(table) > _MOST_LISTED:
        return f"{len(table):,} conditions"
    listed = {name: "/".join(map(label_of, cells)) for name, cells in table.columns.items()}
    return describe_conditions(listed)
