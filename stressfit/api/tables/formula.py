"""The left side of a formula, read from the whole table before any group is split off."""

import inspect
from collections.abc import Callable
from typing import Any

import numpy as np
from attrs import evolve

from stressfit.api.tables.columns import columns_in, in_unit, is_values, measure_of
from stressfit.api.tables.response import (
    Response,
    aligned,
    as_label,
    describe_values,
    first_argument,
    names_scheme,
    values_call,
)
from stressfit.data.columns import (
    FLAG_WORDS,
    as_flags,
    as_numbers,
    fold,
    is_blank,
    label_of,
)
from stressfit.data.meaning import events
from stressfit.data.meaning.counts import counts_down, describe_countdown
from stressfit.data.meaning.measures import ABOVE, BELOW, Measure
from stressfit.data.meaning.names import one_marks_failure
from stressfit.data.meaning.roles import is_worded
from stressfit.data.scheme import DETECTION_FLAGS, FAILURE_FLAGS, UPPER_ENDS, Scheme, whole_numbers
from stressfit.data.table import UserTable
from stressfit.errors import InputError
from stressfit.hosting import lookup
from stressfit.language.parser import Call, Value
from stressfit.numerics.arrays import Array

# What stands for an open end, besides a blank.
_OPEN = ("*",)
_MOST_LABELS_SHOWN = 4


class UnreadFlags(InputError):
    """The wording of this `column` does not say which units failed."""

    column: str = ""


def read_response(table: UserTable, call: Call, offer: Callable[[Call, str], str]) -> Response:
    """What a formula's left side says.

    `offer` gives the sentence, after its first words, that proposes another in its place.
    """
    if names_scheme(call):
        with table.places.in_errors():
            return _SchemeReader(table, call, offer).read()
    measure = measure_of(table, call)
    reading = [f"values from {describe_values(call, measure)}"]
    return Response(measure, used=columns_in(call), reading=reading, doubts=[*measure.doubts])


class _SchemeReader:
    """Reads `scheme(values, ...)`. It takes out the keywords that are about the table's layout."""

    def __init__(self, table: UserTable, call: Call, offer: Callable[[Call, str], str]) -> None:
        self.table, self.call, self.offer = table, call, offer
        self.scheme: type[Scheme] = lookup.find("scheme", call)
        self.args, self.keywords = list(call.args[1:]), dict(call.keywords)
        self.values = values_call(call)
        blanks = _OPEN if self.scheme.takes == UPPER_ENDS else ()
        measure = measure_of(table, self.values, blanks)
        self.response = Response(measure, self.scheme, used=columns_in(self.values))
        self.response.reading.append(f"values from {describe_values(self.values, measure)}")
        self.response.doubts += measure.doubts

    def read(self) -> Response:
        response, takes = self.response, self.scheme.takes
        first = None
        counted = self._counted_beside()
        if counted == "inspected":
            first = self._inspected_once()
        elif counted == "suspensions":
            first = self._two_columns()
        elif takes == UPPER_ENDS:
            first = self._ends()
        elif takes in (FAILURE_FLAGS, DETECTION_FLAGS):
            first = self._flags()
        uncensored = self.scheme is type(lookup.as_scheme(None))
        response.says_who_failed = uncensored or (first is not None and takes != UPPER_ENDS)
        self._causes()
        response.args += [] if first is None else [first]
        if self.scheme.in_time_order and self.args and all(type(a) is float for a in self.args):
            # As outside a formula, a plan may be written without its square brackets.
            self.args = [self.args]
        response.args += [self._argument("", value) for value in self.args]
        response.keywords = {key: self._argument(key, v) for key, v in self.keywords.items()}
        return response

    def _counted_beside(self) -> str | None:
        """The keyword that gives the other units, if the failures are not marked by flags."""
        own = inspect.signature(self.scheme.__init__).parameters
        given = self.keywords.keys() - own.keys()
        if self.scheme.takes == FAILURE_FLAGS and "suspensions" in self.keywords:
            return "suspensions"
        if self.scheme.takes == UPPER_ENDS and {"failures", "inspected"} <= given:
            return "inspected"
        if self.scheme.takes and given & {"failures", "inspected"}:
            self.call.place.fail(
                "Counts come in pairs. Write right(value, failures=F, suspensions=S) for units "
                "that failed or left the test at each value, or interval(value, failures=F, "
                "inspected=N) for units that were each inspected once."
            )
        return None

    def _causes(self) -> None:
        """Take out cause=, unless the scheme has an argument of its own by that name."""
        if "cause" in inspect.signature(self.scheme.__init__).parameters:
            return
        if (given := self._take_column("cause")) is None:
            return
        if not given.bare:
            given.place.fail("cause= must name a column.")
        cells, rows = self._cells(given.name), self.response.rows
        self.response.causes = given.name, cells if rows is None else cells[rows]
        self.response.reading.append(f"causes from {given.name!r}")

    def _take_first(self) -> Call | None:
        """The scheme's first argument, if it is a column."""
        key = first_argument(self.scheme)
        given = self.args[0] if self.args else self.keywords.get(key)
        if not isinstance(given, Call) or not is_values(given):
            return None
        self.args.pop(0) if self.args else self.keywords.pop(key)
        return given

    def _take_column(self, key: str) -> Call | None:
        given = self.keywords.pop(key, None)
        if given is not None and not (isinstance(given, Call) and is_values(given)):
            self.call.keyword_places[key].fail(f"{key}= must name a column.")
        return given

    def _cells(self, name: str) -> Array:
        self.response.used.append(name)
        return aligned(self.table[name], self.table[self.response.used[0]], f"Column {name!r}")

    def _measure(self, call: Call, blanks: tuple[str, ...] = ()) -> Measure:
        """A further column of values, which must be in the unit of the first."""
        for name in columns_in(call):
            self._cells(name)
        measure, unit = measure_of(self.table, call, blanks), self.response.measure.unit
        self.response.doubts += measure.doubts
        if (
            unit
            and measure.unit
            and unit != measure.unit
            and unit.dimension == measure.unit.dimension
        ):
            problem = (
                f"{measure.name!r} is in {measure.unit.name}, but the values are in {unit.name}."
            )
            mended = _replace(self.call, call, in_unit(call, unit))
            remedy = self.offer(mended, "To convert it") if measure.unit.factor_to(unit) else ""
            raise InputError(f"{problem} Give them one unit.{remedy}")
        return measure

    def _numbers(self, measure: Measure) -> Array:
        return as_numbers(measure.numbers, f"Column {measure.name!r}")

    def _argument(self, key: str, value: Value) -> Any:
        if not isinstance(value, Call) or not is_values(value):
            return lookup.plain(value)
        measure = self._measure(value)
        self.response.reading.append(
            f"{key or 'an argument'} from {describe_values(value, measure)}"
        )
        # Left as text, a bound is refused by the scheme.
        cells = measure.numbers if measure.bounds is None else self.table[measure.name]
        # What "F" means depends on the column's other words, which may all be in the other group.
        if cells.dtype == object and {fold(c) for c in cells if c is not None} <= FLAG_WORDS:
            cells = as_flags(cells, f"Column {value.name!r}")
        if (
            value.bare
            and one_marks_failure(value.name) is not True
            and _is_logical(self.table[value.name])
        ):
            self.response.doubts.append(
                self._polarity(value.name) + " If it marks censored units, flip the column."
            )
        return cells if self.response.rows is None else cells[self.response.rows]

    def _flags(self) -> Array | None:
        failed, censored = (_labels(self.keywords.pop(key, [])) for key in ("failed", "censored"))
        if (given := self._take_first()) is None:
            if failed or censored:
                self.call.place.fail(
                    "failed= and censored= give labels in a column of flags. Name that column "
                    f"second, as in {self.call.name}(hours, state, failed=Broken)."
                )
            return None
        cells, what = self._cells(given.name), f"Column {given.name!r}"
        if failed or censored:
            flags = events.marked_flags(cells, failed, censored, what)
        else:
            try:
                flags = as_flags(cells, what)
            except InputError as error:
                unread = UnreadFlags(str(error))
                unread.column = given.name
                raise unread from None
            if one_marks_failure(given.name) is not True and _is_logical(cells):
                self._question_polarity(given.name, cells, flags)
        words = ("failed" if self.scheme.takes == FAILURE_FLAGS else "measured", "censored")
        meanings = [
            f"{_listing(cells[flags == flag])} {word}"
            for flag, word in zip((1, 0), words, strict=True)
            if (flags == flag).any()
        ]
        self.response.reading.append(f"event flags from {given.name!r} ({'; '.join(meanings)})")
        return flags

    def _polarity(self, name: str) -> str:
        return (
            f"In {self.call.name}(...), 1, TRUE or yes in the column {name!r} is read as a failure "
            "that was observed."
        )

    def _question_polarity(self, name: str, cells: Array, flags: Array) -> None:
        """A column called "censored" probably has 1 for survivors, and not for failures."""
        if not (flags == 1).any():
            return
        one = label_of(cells[np.argmax(flags == 1)])
        flipped = evolve(self.call, keywords=self.call.keywords | {"censored": as_label(one)})
        self.response.doubts.append(
            f"{self._polarity(name)} If that is right, add failed={one} to silence this. If it "
            f"marks censored units, flip the column with censored={one}."
            + self.offer(flipped, "To flip it")
        )

    def _two_columns(self) -> Array:
        """Failures and suspensions side by side: their values, or how many at each value."""
        response = self.response
        survivors, counted = self._take_column("suspensions"), self._take_column("failures")
        assert survivors is not None
        if self._take_first() is not None:
            self.call.place.fail("Give either a column of flags or suspensions=, not both.")
        if counted is None:
            other = self._measure(survivors)
            if response.measure.bounds is not None or (
                other.bounds is not None and BELOW in other.bounds
            ):
                self.call.place.fail(
                    "With suspensions=, each column says what its values are; remove the bounds."
                )
            both = np.concatenate([self._numbers(response.measure), self._numbers(other)])
            kept = np.flatnonzero(~np.isnan(both))
            response.measure = evolve(response.measure, numbers=both[kept])
            response.rows = kept % (len(both) // 2)
            response.reading = [
                f"failures from {describe_values(self.values, response.measure)}",
                f"suspensions from {survivors.name!r}",
            ]
        else:
            names = (counted.name, survivors.name)
            both = np.concatenate([whole_numbers(self._cells(n), f"Column {n!r}") for n in names])
            if counts_down(both[: len(both) // 2], both[len(both) // 2 :], survivors.name):
                response.doubts.append(describe_countdown(*names))
            kept = np.flatnonzero(both > 0)
            response.rows, response.counts = kept % (len(both) // 2), both[kept]
            response.measure = response.measure.take(response.rows)
            response.reading.append(
                f"counts of failures from {names[0]!r}, and of suspensions from {names[1]!r}"
            )
        return np.asarray(kept < len(both) // 2, dtype=float)

    def _inspected_once(self) -> Array:
        """How many units were inspected at each value, and how many of them had failed by then."""
        response = self.response
        failures, inspected = self._take_column("failures"), self._take_column("inspected")
        assert failures is not None and inspected is not None
        if self._take_first() is not None or "type" in self.keywords:
            self.call.place.fail("With inspected=, give one column of values, and no type=.")
        if response.measure.bounds is not None:
            self.call.place.fail("With inspected=, the values are exact; remove the bounds.")
        names = (failures.name, inspected.name)
        failed, total = (whole_numbers(self._cells(n), f"Column {n!r}") for n in names)
        if (bad := ~(failed <= total)).any():
            raise InputError(
                f"Column {names[0]!r}, position {np.argmax(bad) + 1}: the failures must be a part "
                f"of the units in {names[1]!r}, and neither may be blank."
            )
        both = np.concatenate([failed, total - failed])
        kept = np.flatnonzero(both > 0)
        response.rows, response.counts = kept % len(failed), both[kept]
        values, had_failed = self._numbers(response.measure)[response.rows], kept < len(failed)
        kinds = np.where(had_failed, events.Kind.LEFT, events.Kind.RIGHT)
        lower, upper = events.interval_ends(values, values, kinds)
        response.measure = evolve(response.measure, numbers=lower)
        response.reading.append(
            f"counts of units inspected once from {names[1]!r}, and of those found failed from "
            f"{names[0]!r}"
        )
        return upper

    def _ends(self) -> Array | None:
        response, types, given = self.response, self._take_column("type"), self._take_first()
        if given is None and types is None:
            return None
        measures = [
            response.measure,
            response.measure if given is None else self._measure(given, _OPEN),
        ]
        lower, upper = map(self._numbers, measures)
        if given is not None:
            response.reading = [
                f"{end} ends from {describe_values(call, measure)}"
                for end, call, measure in zip(
                    ("lower", "upper"), (self.values, given), measures, strict=True
                )
            ]
        kinds = None
        if types is not None:
            cells = self._cells(types.name)
            kinds = events.as_kinds(cells, f"Column {types.name!r}")
            meanings = [
                f"{_listing(cells[kinds == kind])} {word}"
                for kind, word in events.KIND_WORDS.items()
                if (kinds == kind).any()
            ]
            response.reading.append(f"censoring types from {types.name!r} ({'; '.join(meanings)})")
        else:
            response.reading += _open_ends(lower, upper)
            lower, upper = _with_bounds(lower, upper, measures)
            response.measure = evolve(response.measure, bounds=None)
        lower, upper = events.interval_ends(lower, upper, kinds)
        response.measure = evolve(response.measure, numbers=lower)
        return upper


def _labels(value: Value) -> list[object]:
    if isinstance(value, list):
        return [label for item in value for label in _labels(item)]
    return [value.name if isinstance(value, Call) and value.bare else lookup.plain(value)]


def _is_logical(cells: Array) -> bool:
    """Whether flags say only yes or no, so that their meaning rests on the column's name."""
    if cells.dtype != object:
        return bool(np.isin(cells[~np.isnan(cells)], (0, 1)).all())
    return not is_worded(list(set(map(label_of, cells[~is_blank(cells)]))))


def _listing(cells: Array) -> str:
    distinct = dict.fromkeys(cells.tolist() if cells.dtype == object else np.unique(cells).tolist())
    labels = ["blank" if cell is None or cell != cell else label_of(cell) for cell in distinct]
    more = f" and {len(labels) - _MOST_LABELS_SHOWN} more" * (len(labels) > _MOST_LABELS_SHOWN)
    return ", ".join(labels[:_MOST_LABELS_SHOWN]) + more + " ="


def _open_ends(lower: Array, upper: Array) -> list[str]:
    blank = {
        ("lower", "failed before the upper"): np.isnan(lower) & ~np.isnan(upper),
        ("upper", "still running"): np.isnan(upper) & ~np.isnan(lower),
    }
    return [
        f"a blank or * {end} end is open, as {meaning} "
        f"({rows.sum()} row{'s' * int(rows.sum() > 1)})"
        for (end, meaning), rows in blank.items()
        if rows.any()
    ]


def _with_bounds(lower: Array, upper: Array, measures: list[Measure]) -> tuple[Array, Array]:
    """The ends, where a bound such as `>1000` in either column gives the whole record."""
    low, high = lower, upper
    for measure, other in zip(measures, (upper, lower), strict=True):
        if measure.bounds is None:
            continue
        value, above, below = measure.numbers, measure.bounds == ABOVE, measure.bounds == BELOW
        clash = (above | below) & np.isfinite(other) & (other != value) & ~(below & (other == 0))
        if clash.any():
            raise InputError(
                f"Column {measure.name!r}, position {np.argmax(clash) + 1}: the cell is a bound, "
                "and the other end is another number. Leave the other end blank."
            )
        low = np.where(above, value, np.where(below, -np.inf, low))
        high = np.where(below, value, np.where(above, np.inf, high))
    return low, high


def _replace(call: Call, old: Call, new: Call) -> Call:
    return evolve(
        call,
        args=[new if value is old else value for value in call.args],
        keywords={key: new if value is old else value for key, value in call.keywords.items()},
    )
