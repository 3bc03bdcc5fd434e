"""From the arguments of `fit` to a parsed spec and checked samples."""

import re
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from attrs import evolve, frozen

from stressfit.api.covariates import with_covariates
from stressfit.data.columns import (
    FLAG_WORDS,
    as_column,
    as_flags,
    as_numbers,
    column,
    find_level,
    fold,
    is_missing,
    label_column,
    split_groups,
)
from stressfit.data.dataset import Dataset
from stressfit.data.sample import Sample, prepare
from stressfit.errors import InputError
from stressfit.hosting import lookup
from stressfit.inference.intervals import choose
from stressfit.language.parser import Call, Spec, Value
from stressfit.model.arrangement import Side, known_side
from stressfit.model.population import ROLES
from stressfit.numerics.arrays import Array

_SURVIVORS = re.compile(
    r"(is|was|still|right|left)?(cens(or(ed|ing)?)?|susp(ended|ensions?)?|r[au]nouts?|surviv(ed|ors?)"
    r"|running|alive|intact|unbroken|working|passed)(flag|yn|yesno)?"
)


@frozen(eq=False)
class Inputs:
    """The data arguments of `fit`, as the user gave them."""

    x: Any = None
    y: Any = None
    data: Any = None
    censoring: Any = None
    weights: Any = None
    groups: Any = None
    na: str = "error"
    # The columns that parameters depend on.
    covariates: Sequence[str] = ()

    def samples(self, spec: Spec) -> tuple[Sample, ...]:
        """The checked samples: x and any y, or one for each group."""
        drop = choose(self.na, ("error", "raise", "drop"), "na") == "drop"
        x, y, data = self.x, self.y, self.data
        if set(spec.covariates) - set(self.covariates):
            return evolve(
                self, covariates=list(dict.fromkeys([*self.covariates, *spec.covariates]))
            ).samples(spec)
        if spec.group is not None and spec.response is None:
            spec.group.place.fail(
                "A group needs a column of values too: write `values ~ family | group`."
            )
        if x is None and takes_stresses(spec):
            x, y = y, None
        tabular = isinstance(x, Dataset) or (spec.response is not None and x is not None)
        if data is None and y is None and tabular:
            x, data = None, x
        if spec.response is not None:
            if data is None or x is not None or y is not None:
                spec.response.place.fail("A formula names columns: pass data=, and no x or y.")
            return self._from_formula(spec.response, spec, data, drop)
        if x is None and isinstance(data, Dataset):
            return self._from_dataset(data, drop)
        if self.groups is not None:
            raise InputError("groups= needs a formula with a group: `values ~ family | group`.")
        if x is None:
            raise InputError(
                "There is no sample x. Pass the values, as in fit(spec, x, y), or name columns "
                'in a formula, as in fit("strength ~ weibull | group", data=table).'
            )
        given = [x] if y is None else [x, y]
        if data is None:
            return self._from_values(given, ["", ""], self.censoring, None, drop)
        if not all(isinstance(name, str) for name in given):
            raise InputError("With data=, x and y must be column names; or use a formula.")
        columns = [data.sample(n) if isinstance(data, Dataset) else column(data, n) for n in given]
        return self._from_values(columns, given, self._censoring(data, given), data, drop)

    def _censoring(self, data: Any, names: list[str]) -> Any:
        """The censoring that was given, or else a data set's own for these columns."""
        if self.censoring is not None or not isinstance(data, Dataset) or data.censoring is None:
            return self.censoring
        values, group = data.layout()
        if group is not None:
            return data.censoring
        schemes = lookup.per_sample(data.censoring, len(values), "censoring")
        own = dict(zip(map(fold, values), schemes, strict=True))
        chosen = [own.get(fold(name)) for name in names]
        return chosen if len(chosen) == 2 else chosen[0]

    def _from_dataset(self, data: Dataset, drop: bool) -> tuple[Sample, ...]:
        values, group = data.layout()
        censoring = data.censoring if self.censoring is None else self.censoring
        if group is not None:
            return self._from_table(values[0], None, Call(group), data, censoring, drop)
        if self.groups is not None:
            raise InputError("groups= was given, but the data set has no group column.")
        return self._from_values(list(data.samples), list(data.labels), censoring, data, drop)

    def _from_values(
        self, given: list[Any], labels: list[str], censoring: Any, data: Any, drop: bool
    ) -> tuple[Sample, ...]:
        schemes = lookup.per_sample(censoring, len(given), "censoring")
        weights = lookup.per_sample(self.weights, len(given), "weights")
        if data is not None:
            weights = [
                column(data, w)[: len(values)] if isinstance(w, str) else w
                for w, values in zip(weights, given, strict=True)
            ]
        columns = {} if data is None else {name: column(data, name) for name in self.covariates}
        samples = []
        for role, values, scheme, weight, label in zip(
            ROLES, given, schemes, weights, labels, strict=False
        ):
            if columns:
                counts = None if weight is None else as_column(weight, "weights")
                rows = _Rows(role, label, as_column(values, label), counts, drop, scheme)
                samples.append(rows.sample(np.arange(len(values)), columns))
            else:
                samples.append(prepare(role, values, _scheme(role, scheme), weight, drop, label))
        return tuple(samples)

    def _from_formula(
        self, response: Call, spec: Spec, data: Any, drop: bool
    ) -> tuple[Sample, ...]:
        # Against a known side, one group is enough.
        group = spec.group
        fewest = 2 - (len(spec.families) == 2 and any(map(_seems_known, spec.families)))
        if response.bare:
            censoring = self._censoring(data, [response.name])
            return self._from_table(response.name, None, group, data, censoring, drop, fewest)
        if self.censoring is not None:
            raise InputError(f"The formula gives the censoring ({response.name}); drop censoring=.")
        lookup.find("scheme", response)
        first = response.args[0] if response.args else None
        if not isinstance(first, Call) or not first.bare:
            response.place.fail(
                f"The first argument of {response.name} must be the column of values."
            )
        return self._from_table(first.name, response, group, data, None, drop, fewest)

    def _from_table(
        self,
        name: str,
        call: Call | None,
        group: Call | None,
        data: Any,
        censoring: Any,
        drop: bool,
        fewest: int = 2,
    ) -> tuple[Sample, ...]:
        values = column(data, name)
        if isinstance(data, Dataset) and group is None and call is None:
            values = data.sample(name)
        weights = column(data, self.weights) if isinstance(self.weights, str) else self.weights
        if weights is not None:
            weights = _aligned(as_column(weights, "weights"), values, "weights")
        parts, unlabelled = self._split(data, values, group, name, drop, fewest)
        roles = ROLES if len(parts) <= len(ROLES) else [label for label, _ in parts]
        if isinstance(censoring, Mapping) and group is not None:
            labels = [label for label, _ in parts]
            by_level = {find_level(key, labels, "The fit"): v for key, v in censoring.items()}
            censoring = [by_level.get(label) for label in labels]
        columns = {c: _aligned(column(data, c), values, f"Column {c!r}") for c in self.covariates}
        samples = []
        for role, (label, rows), given in zip(
            roles, parts, lookup.per_sample(censoring, len(parts), "censoring"), strict=False
        ):
            sample = _Rows(role, label, values, weights, drop, given, call, data, name).sample(
                rows, columns
            )
            sample = evolve(sample, dropped=sample.dropped + unlabelled) if unlabelled else sample
            conditions = {} if group is None else {group.name: label}
            samples.append(evolve(sample, conditions=conditions, unlabelled=unlabelled))
            unlabelled = 0
        return tuple(samples)

    def _split(
        self, data: Any, values: Array, group: Call | None, name: str, drop: bool, fewest: int
    ) -> tuple[list[tuple[str, Array]], int]:
        """Each sample's label and rows, and how many rows were dropped for having no label."""
        rows = np.arange(len(values))
        if group is None:
            if self.groups is not None:
                raise InputError("groups= needs a group in the formula: `values ~ family | group`.")
            return [(name, rows)], 0
        labels = _aligned(label_column(data, group.name), values, f"Column {group.name!r}")
        rows = rows[~is_missing(labels)] if drop else rows
        groups = split_groups(labels[rows], self.groups, column_name=group.name, fewest=fewest)
        return [(label, rows[index]) for label, index in groups], len(values) - len(rows)


@frozen(eq=False)
class _Rows:
    """How rows of a table become a sample. The scheme is `censoring`, or a formula's `call`."""

    role: str
    label: str
    values: Array
    weights: Array | None
    drop: bool
    censoring: Any
    call: Call | None = None
    data: Any = None
    name: str = ""

    def sample(self, rows: Array, covariates: Mapping[str, Array]) -> Sample:
        if not covariates:
            return self._make(rows, None)
        scheme = (
            _scheme(self.role, self.censoring)
            if self.call is None
            else lookup.find("scheme", self.call)
        )
        return with_covariates(self._make, rows, covariates, scheme.independent, self.drop)

    def _make(self, rows: Array, missing: Array | None) -> Sample:
        if self.call is None:
            scheme = _scheme(self.role, self.censoring)
        else:
            weighted = self.weights is not None
            scheme, rows = _formula_scheme(
                self.call, self.data, self.name, self.values, rows, weighted
            )
        values, weights = self.values[rows], None if self.weights is None else self.weights[rows]
        if missing is not None:
            values[missing] = np.nan
        return prepare(self.role, values, scheme, weights, self.drop, self.label, rows)


def _seems_known(side: Call) -> bool:
    return side.known or any(isinstance(value, float) for value in side.keywords.values())


def takes_stresses(spec: Spec) -> bool:
    """Whether the strength may be known, so that y can be given without x."""
    return len(spec.families) == 2 and _seems_known(spec.families[0])


def doubts(spec: Spec, sides: Sequence[Side], samples: Sequence[Sample]) -> tuple[str, ...]:
    """What may have been meant otherwise than it was read."""
    two_levels = len(samples) == len(sides) == 2 and bool(samples[0].conditions)
    if not two_levels or known_side(sides, 2) is not None or known_side(sides, 1) is None:
        return flag_doubts(spec)
    return (
        *flag_doubts(spec),
        f"The two groups are taken as strength ({samples[0].label}) and stress "
        f"({samples[1].label}), although one side of the spec has nothing to estimate. To set each "
        "group against that side, write it as known(...).",
    )


def flag_doubts(spec: Spec) -> tuple[str, ...]:
    """A column called "censored" probably marks survivors with 1, where a flag marks failures."""
    call = spec.response or Call("")
    return tuple(
        f"In {call.name}(...), 1, TRUE or yes in the column {value.name!r} is read as a failure "
        "that was observed. If it marks censored units, flip the column; if not, rename it to "
        "silence this."
        for value in [*call.args[1:], *call.keywords.values()]
        if isinstance(value, Call)
        and _SURVIVORS.fullmatch(re.sub(r"[\W_]", "", value.name.lower()))
    )


def _scheme(role: str, given: Any) -> Any:
    try:
        return lookup.as_scheme(given)
    except InputError as error:
        raise type(error)(f"Censoring of sample {role}: {error}") from None


def _formula_scheme(
    call: Call, data: Any, name: str, values: Array, rows: Array, weighted: bool
) -> tuple[Any, Array]:
    """The scheme that a formula gives one group, and the group's rows in the scheme's order."""
    cls = lookup.find("scheme", call)
    if cls.in_time_order:
        if weighted:
            call.place.fail(
                f"{call.name} needs a row for each failure: repeat rows, without weights."
            )
        # In a table each entry belongs to the value beside it, so rows move whole.
        rows = rows[np.argsort(as_numbers(values[rows], name), kind="stable")]
    args = [_argument(value, data, values, rows) for value in call.args[1:]]
    named = {k: _argument(v, data, values, rows) for k, v in call.keywords.items()}
    return lookup.construct(cls, args, named), rows


def _aligned(cells: Array, values: Array, what: str) -> Array:
    if len(cells) != len(values):
        raise InputError(f"{what} has {len(cells)} rows, but the values have {len(values)}.")
    return cells


def _argument(value: Value, data: Any, values: Array, rows: Array) -> Any:
    if isinstance(value, Call) and value.bare:
        what = f"Column {value.name!r}"
        cells = _aligned(column(data, value.name), values, what)
        # What "F" means depends on the column's other words, which may all be in the other group.
        if cells.dtype == object and {fold(c) for c in cells if c is not None} <= FLAG_WORDS:
            cells = as_flags(cells, what)
        return cells[rows]
    return lookup.plain(value)
