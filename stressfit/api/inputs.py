"""From the arguments of `fit` to checked samples."""

from collections.abc import Collection, Iterator, Mapping, Sequence
from functools import cached_property, partial
from typing import Any

import numpy as np
from attrs import evolve, field, frozen

from stressfit.api import systems
from stressfit.api.covariates import covariate
from stressfit.api.tables.advice import advise
from stressfit.api.tables.checks import (
    check_pair,
    describe_overlooked,
    flags_as_removals,
    lives_split_by,
    overlooked,
    paired_with_values,
)
from stressfit.api.tables.columns import as_call, columns_in, in_unit
from stressfit.api.tables.formula import UnreadFlags, read_response
from stressfit.api.tables.lives import modes_as_groups, repeated_repairs, unmarked_run_outs
from stressfit.api.tables.request import Request, Writer, no_writer, offer, seems_known
from stressfit.api.tables.response import (
    Response,
    aligned,
    describe_values,
    names_scheme,
    values_call,
)
from stressfit.api.tables.rows import Rows
from stressfit.data.columns import (
    as_column,
    find_level,
    fold,
    is_missing,
    split_groups,
)
from stressfit.data.dataset import Dataset
from stressfit.data.meaning.layout import UnclearLayout, infer_layout
from stressfit.data.meaning.measures import Measure, MixedUnits, read_measure
from stressfit.data.meaning.names import Role, role_of_name
from stressfit.data.meaning.roles import Column
from stressfit.data.pairs import as_pairs
from stressfit.data.places import IN_ORDER, Places
from stressfit.data.sample import MissingEntry, Sample, as_cells, describe_role
from stressfit.data.summary import Summarised
from stressfit.data.system import System
from stressfit.data.table import UserTable, check_indexes
from stressfit.errors import BEFORE_COMMAND, InputError
from stressfit.hosting import lookup
from stressfit.inference.intervals import choose
from stressfit.language.parser import Call, Spec, write_call
from stressfit.model.arrangement import Side, known_side
from stressfit.model.dependence import SYSTEM_WITH_COPULA
from stressfit.model.population import ROLES
from stressfit.numerics.arrays import Array


@frozen(eq=False, slots=False)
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
    # Writes the commands that messages propose.
    write: Writer = no_writer
    # Those of the covariates that are only labels.
    factors: Collection[str] = ()
    # Whether x[i] and y[i] are a pair.
    paired: bool = False
    system: System | None = field(default=None, converter=systems.read_system, kw_only=True)

    @cached_property
    def table(self) -> UserTable:
        """The data, by column."""
        return UserTable(self.data)

    def _covariate(self, name: str) -> Array:
        # A file's labels 1.1 and 1.10 are two levels.
        if name in self.factors and isinstance(self.data, Dataset):
            return self.data.label_column(name)
        return covariate(self.table, name)

    @property
    def _drop(self) -> bool:
        return choose(self.na, ("error", "raise", "drop"), "na") == "drop"

    @property
    def _asked(self) -> Request:
        return Request(weights=self.weights if isinstance(self.weights, str) else None)

    def samples(self, spec: Spec) -> tuple[Sample, ...]:
        """The checked samples: x and any y, or one for each group."""
        if spec.group is not None and spec.response is None:
            spec.group.place.fail(
                "A group needs a column of values too: write `values ~ family | group`."
            )
        x, y, data = self.x, self.y, self.data
        if x is None and takes_stresses(spec):
            x, y = y, None
        tabular = isinstance(x, Dataset) or (spec.response is not None and x is not None)
        if data is None and y is None and tabular:
            x, data = None, x
        covariates = list(dict.fromkeys([*self.covariates, *spec.covariates]))
        # A proposed call cannot repeat weights that were given as numbers.
        write = self.write if self.weights is None or isinstance(self.weights, str) else no_writer
        write = no_writer if self.paired else write
        settled = evolve(
            self, x=x, y=y, data=data, covariates=covariates, factors=spec.factors, write=write
        )
        if self.paired and self.system:
            raise InputError(SYSTEM_WITH_COPULA)
        try:
            first, *rest = settled._samples(spec)
        except MissingEntry as error:
            whole = " With a copula, that drops the whole pair." * self.paired
            raise InputError(f"{error}{whole}") from None
        if self.paired and not first.paired:
            raise InputError(
                "A copula needs pairs: two samples x and y of one length, or two columns named as "
                "x and y (--x and --y). One sample, or the levels of a group, do not say which "
                "strength goes with which stress."
            )
        return evolve(first, system=self.system) if self.system else first, *rest

    def _samples(self, spec: Spec) -> tuple[Sample, ...]:
        if spec.response is not None:
            if self.data is None or self.x is not None or self.y is not None:
                spec.response.place.fail("A formula names columns: pass data=, and no x or y.")
            return self._from_formula(spec.response, spec)
        if self.x is None and self.groups is None and isinstance(self.data, systems.SystemRows):
            own = self.data.censoring if self.censoring is None else self.censoring
            rows = evolve(self, censoring=own, system=self.system or self.data.system)
            return rows._from_values(list(self.data.samples))
        if self.x is None and isinstance(self.data, Dataset):
            return self._from_dataset(self.data)
        if self.groups is not None:
            raise InputError("groups= needs a formula with a group: `values ~ family | group`.")
        if self.x is None:
            likely = "" if self.data is None else self._advice(self._asked)
            raise InputError(
                "There is no sample x. Pass the values, as in fit(spec, x, y), or name columns "
                f'in a formula, as in fit("strength ~ weibull | group", data=table).{likely}'
            )
        given = [self.x] if self.y is None else [self.x, self.y]
        if self.data is None:
            return self._from_values(given)
        if self.system and (columns := systems.component_columns(self.table, self.x)):
            return self._from_components(columns)
        if any(isinstance(own, Summarised) for own in given):
            raise InputError(
                "A summarised sample has no rows, so it cannot go with data=, covariates or causes "
                "of failure. Pass any other sample as values."
            )
        if not all(isinstance(name, str) for name in given):
            raise InputError("With data=, x and y must be column names; or use a formula.")
        return self._from_columns(given, self._censoring(given), insisted=True)

    def _advice(
        self,
        asked: Request,
        response: Call | None = None,
        flags: str | None = None,
        suspects: Sequence[Column] = (),
    ) -> str:
        return advise(self.table, self.write, asked, response, self.covariates, flags, suspects)

    def layout(self) -> tuple[tuple[str, ...], str | None]:
        """A data set's measured columns and its group; an error proposes the likely formula."""
        data, asked = self.data, self._asked
        if data.values:
            return data.values, data.group
        taken = [name for name in (asked.weights, *self.covariates) if name]
        try:
            return infer_layout(self.table, data.name, data.group, taken)
        except UnclearLayout as error:
            if self.system is not None:
                raise UnclearLayout(
                    f"{error} If each row is a system, list its components' columns as x, as in "
                    "--x a,b,c."
                ) from None
            if not (likely := self._advice(evolve(asked, group=data.group))):
                raise
            if BEFORE_COMMAND not in likely:
                raise UnclearLayout(f"{error}{likely}") from None
            raise InputError(
                f"{error.cause} To take columns as they stand, name them in a formula, or as x and "
                f"y (--x and --y).{likely}"
            ) from None

    def _censoring(self, names: list[str]) -> Any:
        """The censoring that was given, or else a data set's own for these columns."""
        data = self.data
        if self.censoring is not None or not isinstance(data, Dataset) or data.censoring is None:
            return self.censoring
        values, group = self.layout()
        if group is not None:
            return data.censoring
        schemes = lookup.per_sample(data.censoring, len(values), "censoring")
        own = dict(zip(map(fold, values), schemes, strict=True))
        chosen = [own.get(fold(name)) for name in names]
        return chosen if len(chosen) == 2 else chosen[0]

    def _from_dataset(self, data: Dataset) -> tuple[Sample, ...]:
        values, group = self.layout()
        censoring = data.censoring if self.censoring is None else self.censoring
        if group is not None:
            first, *rest = self._from_table(Call(values[0]), group, censoring)
            if not (data.values or data.group) and role_of_name(values[0]) is Role.LIFE:
                first = evolve(first, doubts=(*first.doubts, lives_split_by(values[0], group)))
            return first, *rest
        if self.groups is not None:
            raise InputError("groups= was given, but the data set has no group column.")
        names = [self.table.spelling(name) for name in values]
        return self._from_columns(names, censoring, insisted=bool(data.values))

    def _from_components(self, columns: list[str]) -> tuple[Sample, ...]:
        """Samples from a column for each of a system's components, and any column y."""
        if self.censoring is None and isinstance(self.data, Dataset) and self.data.censoring:
            raise InputError(
                "The data set's own censoring describes its columns, but here each row is a "
                "system. Give censoring= for one row, or 'complete'."
            )
        samples = self._from_values(systems.columns_as_values(self.table, columns, self.y))
        used = [*columns, *filter(None, [self.y])]
        doubts = self._overlooked(samples, None, used, None, self._asked)
        return evolve(samples[0], doubts=(*samples[0].doubts, *doubts)), *samples[1:]

    def _from_values(self, given: list[Any]) -> tuple[Sample, ...]:
        """Samples from plain sequences."""
        schemes = lookup.per_sample(self.censoring, len(given), "censoring")
        weights = lookup.per_sample(self.weights, len(given), "weights")
        samples, counts = [], []
        if self.paired:
            if any(isinstance(own, Summarised) for own in given):
                raise InputError("A copula needs the pairs themselves, not a summary of each side.")
            if any(map(systems.is_matrix, given)):
                raise InputError(
                    "With a copula, x and y are one column each, and x[i] and y[i] are a pair. If "
                    "each row is a pair, pass data[:, 0] and data[:, 1]. Systems take no copula."
                )
            check_indexes(given[0], {"those of y": given[-1]})
            given = [list(own) if isinstance(own, Iterator) else own for own in given]
            pairs = zip(ROLES, given, strict=False)
            counts = [len(as_cells(own, describe_role(role, ""))) for role, own in pairs]
        for role, values, scheme, weight in zip(ROLES, given, schemes, weights, strict=False):
            if isinstance(values, Summarised):
                samples.append(_from_summary(values, role, scheme, weight))
                continue
            make = partial(self._of_values, role, scheme, weight)
            if role == ROLES[0] and self.system and systems.is_matrix(values):
                if self.covariates:
                    raise InputError(
                        "A matrix of strengths takes no covariates. Give a row for each component, "
                        "and a formula such as `strength ~ family(...)`, with the same system=."
                    )
                own = lookup.as_scheme(scheme)
                samples.append(systems.matrix_sample(values, self.system, own, weight, make))
            else:
                samples.append(make(values))
        doubts = check_pair(samples, ("", ""), Request(), no_writer, True) if samples[1:] else []
        return self._annotated(self._as_pairs(samples, counts), [], doubts)

    def _as_pairs(self, samples: list[Sample], rows: list[int]) -> list[Sample]:
        return list(as_pairs(samples, rows)) if self.paired and samples[1:] else samples

    def _of_values(self, role: str, scheme: Any, weights: Any, values: Any) -> Sample:
        if not isinstance(values, np.ndarray):
            check_indexes(values, paired_with_values(scheme, weights))
        what = describe_role(role, "")
        cells = as_cells(values, what)
        measure = read_measure(cells, "", what) or Measure("", cells)
        rows = Rows(role, measure.label, Response(measure), weights, self._drop, scheme, IN_ORDER)
        sample = rows.sample(None, {})
        if measure.unit is None and measure.bounds is None:
            return sample
        return evolve(sample, reading=(f"{role} {describe_values(None, measure)}",))

    def _from_columns(self, names: list[str], censoring: Any, insisted: bool) -> tuple[Sample, ...]:
        """Samples from the columns x and y, which need not be of one length."""
        table, samples, reading, doubts, used = self.table, [], [], [], [*self.covariates]
        schemes = lookup.per_sample(censoring, len(names), "censoring")
        weights = lookup.per_sample(self.weights, len(names), "weights")
        calls, counts = [as_call(table, name, self.paired) for name in names], []
        for role, call, scheme, weight in zip(ROLES, calls, schemes, weights, strict=False):
            named = evolve(self._asked, x=names[0], y=names[1] if names[1:] else None)
            response = self._response(call, named, role)
            # Among pairs, the blanks that end a column are missing values.
            response = (
                _margin(response, call, scheme) if self.paired else self._own_length(response)
            )
            counts.append(count := len(response.measure.numbers))
            partner = used[len(self.covariates) :][:1] if self.paired else []
            self._check_indexes([*partner, *response.used], scheme, weight)
            if isinstance(weight, str):
                used.append(weight)
                weight = table[weight][:count]
            elif weight is not None and self.covariates:
                weight = as_column(weight, "weights")
            rows = Rows(
                role, response.measure.label, response, weight, self._drop, scheme, table.places
            )
            every = None if response.scheme is None else np.arange(count)
            samples.append(
                rows.sample(every, {name: self._covariate(name) for name in self.covariates})
            )
            if response.scheme is None:
                described = describe_values(call, response.measure)
                reading.append(f"{role if calls[1:] else 'values'} from {described}")
            else:
                reading.append(f"for {role}, {', '.join(response.reading)}")
            doubts += response.doubts
            used += response.used
        if calls[1:]:
            columns = [_column_name(call) for call in calls]
            doubts += check_pair(samples, columns, self._asked, self.write, insisted)
        doubts += self._overlooked(
            samples, None, used, None if calls[1:] else calls[0], self._asked
        )
        if not (doubts or calls[1:]) and calls[0].bare and censoring is None:
            doubts += unmarked_run_outs(samples, calls[0].name)
        return self._annotated(self._as_pairs(samples, counts), reading, doubts)

    def _response(self, call: Call, asked: Request, role: str = "") -> Response:
        """The left side of a formula, or with a `role` the column x or y."""

        def offer_instead(other: Call, lead: str) -> str:
            request = evolve(asked, **{role or "response": write_call(other)})
            return offer(self.write, request, lead=lead)

        try:
            return read_response(self.table, call, offer_instead)
        except MixedUnits as error:
            values = values_call(call)
            if error.common is None or columns_in(values) != [error.column]:
                raise
            values = in_unit(values, error.common)
            mended = evolve(call, args=[values, *call.args[1:]]) if names_scheme(call) else values
            raise InputError(f"{error}{offer_instead(mended, 'To convert them')}") from None
        except UnreadFlags as error:
            keywords = {
                k: v
                for k, v in call.keywords.items()
                if k == "cause" or getattr(v, "name", None) != error.column
            }
            unflagged = evolve(call, args=call.args[:1], keywords=keywords)
            likely = self._advice(asked, unflagged, error.column) if len(call.args) < 3 else ""
            likely = likely if BEFORE_COMMAND in likely else ""
            general = " Or say which labels mark a failure, by adding failed=LABEL in the brackets."
            raise InputError(f"{error}{likely or general}") from None

    def _own_length(self, response: Response) -> Response:
        """Less the blanks that end a data set's column where another is longer."""
        if isinstance(self.data, Dataset) and len(response.used) == 1:
            name, measure = response.used[0], response.measure
            if measure.numbers.dtype == object:
                measure = evolve(measure, numbers=self.data.numbers(name))
            response.measure = measure.take(slice(self.table.own_length(name)))
        return response

    def _from_formula(self, call: Call, spec: Spec) -> tuple[Sample, ...]:
        # Against a known side, one group is enough.
        fewest = 2 - (len(spec.families) == 2 and any(map(seems_known, spec.families)))
        group = None if spec.group is None else spec.group.name
        if not names_scheme(call):
            return self._from_table(call, group, self._censoring(columns_in(call)[:1]), fewest)
        if self.censoring is not None:
            raise InputError(f"The formula gives the censoring ({call.name}); drop censoring=.")
        if self.weights is not None and lookup.find("scheme", call).in_time_order:
            call.place.fail(
                f"{call.name} needs a row for each failure: repeat rows, without weights."
            )
        return self._from_table(call, group, None, fewest)

    def _from_table(
        self, call: Call, group: str | None, censoring: Any, fewest: int = 2
    ) -> tuple[Sample, ...]:
        """Samples from a formula's left side: one, or one for each level of the group."""
        table, asked = self.table, evolve(self._asked, group=group)
        response = self._response(call, asked)
        if group is None and response.scheme is None:
            response = self._own_length(response)
        whole = response.measure.numbers if response.rows is None else table[response.used[0]]
        used = [*response.used, *self.covariates, *filter(None, [asked.weights])]
        self._check_indexes([*used, *filter(None, [group])], censoring, self.weights)

        def beside(cells: Array, what: str) -> Array:
            cells = aligned(cells, whole, what)
            return cells if response.rows is None else cells[response.rows]

        places, weights = table.places.take(response.rows), response.counts
        if self.weights is not None:
            if weights is not None:
                raise InputError("The formula's columns already count the units; drop the weights.")
            given = table[self.weights] if isinstance(self.weights, str) else self.weights
            weights = beside(as_column(given, "weights"), "weights")
        labels = None if group is None else beside(table.labels(group), f"Column {group!r}")
        parts, unlabelled = self._split(response, labels, group, places, fewest)
        roles = ROLES if len(parts) <= len(ROLES) else [label for label, _ in parts]
        if isinstance(censoring, Mapping) and group is not None:
            levels = [label for label, _ in parts]
            by_level = {find_level(key, levels, "The fit"): v for key, v in censoring.items()}
            censoring = [by_level.get(level) for level in levels]
        columns = {
            name: beside(self._covariate(name), f"Column {name!r}") for name in self.covariates
        }
        samples = []
        for role, (label, rows), scheme in zip(
            roles, parts, lookup.per_sample(censoring, len(parts), "censoring"), strict=False
        ):
            sample = Rows(role, label, response, weights, self._drop, scheme, places).sample(
                rows, columns
            )
            sample = evolve(sample, dropped=sample.dropped + unlabelled) if unlabelled else sample
            conditions = {} if group is None else {group: label}
            samples.append(evolve(sample, conditions=conditions, unlabelled=unlabelled))
            unlabelled = 0
        reading = response.reading + [f"groups from {group!r}"] * (group is not None)
        doubts = self._overlooked(samples, response, used, call, asked)
        values = response.used[0]
        if not doubts and call.bare and censoring is None:
            doubts += unmarked_run_outs(samples, values)
        if group is not None and self.groups is None and not doubts:
            doubts += modes_as_groups(values, group)
        if response.rows is None and not samples[1:]:
            doubts += repeated_repairs(table, samples[0], used)
        return self._annotated(samples, reading, response.doubts + doubts)

    def _split(
        self,
        response: Response,
        labels: Array | None,
        group: str | None,
        places: Places,
        fewest: int,
    ) -> tuple[list[tuple[str, Array]], int]:
        """Each sample's label and rows, and how many rows were dropped for having no label."""
        rows = np.arange(len(response.measure.numbers))
        if labels is None or group is None:
            if self.groups is not None:
                raise InputError("groups= needs a group in the formula: `values ~ family | group`.")
            return [(response.measure.label, rows)], 0
        rows = rows[~is_missing(labels)] if self._drop else rows
        with places.take(rows).in_errors():
            groups = split_groups(labels[rows], self.groups, column_name=group, fewest=fewest)
        return [(label, rows[index]) for label, index in groups], len(labels) - len(rows)

    def _check_indexes(self, names: Sequence[str], censoring: Any, weights: Any) -> None:
        others = {f"the column {name!r}": self.table.original(name) for name in names[1:]}
        check_indexes(
            self.table.original(names[0]), others | paired_with_values(censoring, weights)
        )

    def _overlooked(
        self,
        samples: Sequence[Sample],
        response: Response | None,
        used: list[str],
        call: Call | None,
        asked: Request,
    ) -> list[str]:
        """The warning about flags, types and counts that the request does not use."""
        columns = overlooked(self.table, samples, used, self.weights, response, self.covariates)
        if not columns:
            return []
        # A group that is really the flags must not stay in the command.
        if asked.group and any(c.name == self.table.spelling(asked.group) for c in columns):
            asked = evolve(asked, group=None)
        own = self.censoring is not None or (
            isinstance(self.data, Dataset) and self.data.censoring is not None
        )
        likely = "" if call is None or own else self._advice(asked, call, None, columns)
        general = (
            " Give flags or types in a formula, as in right(value, flag), and counts as weights."
        )
        remedy = likely if BEFORE_COMMAND in likely else general + likely
        return [describe_overlooked(columns) + remedy]

    def _annotated(
        self, samples: list[Sample], reading: list[str], doubts: list[str]
    ) -> tuple[Sample, ...]:
        """The samples, with what there is to say about all of them on the first."""
        if reading and isinstance(self.weights, str):
            reading = [*reading, f"counts from {self.weights!r}"]
        if reading and self.covariates:
            reading = [*reading, f"conditions from {', '.join(map(repr, self.covariates))}"]
        first = samples[0]
        doubts = [*doubts, *flags_as_removals(self.censoring)]
        if reading or doubts:
            first = evolve(
                first, reading=(*first.reading, *reading), doubts=(*first.doubts, *doubts)
            )
        return first, *samples[1:]


def _margin(response: Response, call: Call, censoring: Any) -> Response:
    """One column of pairs, if each row of the table is one value of it."""
    if response.rows is not None or response.counts is not None:
        call.place.fail("Each row must be one pair here. Give any counts of pairs as the weights.")
    if response.scheme is not None and censoring is not None:
        raise InputError(f"The column gives its censoring ({call.name}); drop censoring=.")
    return response


def _from_summary(summary: Summarised, role: str, scheme: Any, weights: Any) -> Sample:
    if weights is not None or (
        scheme is not None and repr(lookup.as_scheme(scheme)) != repr(lookup.as_scheme(None))
    ):
        raise InputError(
            f"Sample {role} is summarised, so it is complete and takes no censoring or weights. "
            "For the other sample alone, give a pair with None for this one."
        )
    return summary.sample(role)


def _column_name(call: Call) -> str:
    """The name of the column in x or y."""
    return columns_in(call)[0] if len(columns_in(call)) == 1 else ""


def takes_stresses(spec: Spec) -> bool:
    """Whether the strength may be known, so that y can be given without x."""
    return len(spec.families) == 2 and seems_known(spec.families[0])


def doubts(sides: Sequence[Side], samples: Sequence[Sample]) -> tuple[str, ...]:
    """What may have been meant otherwise than it was read."""
    found = tuple(doubt for sample in samples for doubt in sample.doubts)
    two_levels = len(samples) == len(sides) == 2 and bool(samples[0].conditions)
    if not two_levels or known_side(sides, 2) is not None or known_side(sides, 1) is None:
        return found
    return (
        *found,
        f"The two groups are taken as strength ({samples[0].label}) and stress "
        f"({samples[1].label}), although one side of the spec has nothing to estimate. To set each "
        "group against that side, write it as known(...).",
    )
