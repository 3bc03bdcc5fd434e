"""The request that a table's columns suggest."""

from collections.abc import Collection, Sequence

import numpy as np
from attrs import evolve

from stressfit.api.tables.columns import columns_in
from stressfit.api.tables.request import Request, Writer, as_weights, offer, takes_terms
from stressfit.api.tables.response import as_label
from stressfit.data.columns import label_of
from stressfit.data.meaning import names
from stressfit.data.meaning.counts import (
    FOUND_AT_INSPECTIONS,
    are_classes,
    counts_down,
    describe_countdown,
)
from stressfit.data.meaning.dates import UnclearOrder
from stressfit.data.meaning.events import BLANK, flags_of_labels, rows_by_label, surviving_labels
from stressfit.data.meaning.layout import are_strength_and_stress, is_constant, strength_first
from stressfit.data.meaning.measures import OpenEnded, elapsed
from stressfit.data.meaning.names import MEASUREMENTS, Role
from stressfit.data.meaning.roles import Column, is_worded, roles_of
from stressfit.data.meaning.units import DAYS, TEMPERATURE, unit_of_name
from stressfit.data.scheme import DETECTION_FLAGS, FAILURE_FLAGS, UPPER_ENDS
from stressfit.data.table import UserTable
from stressfit.errors import InputError
from stressfit.hosting import lookup
from stressfit.language.parser import Call, Value, write_call, write_name
from stressfit.model.modes import MOST_MODES

_AS_CELSIUS = {"°F": "({} - 32) / 1.8", "K": "{} - 273.15"}
_UNREMARKABLE = (Role.INDEX, Role.NOTE, Role.UNIT, Role.DATE)
_MOST_LABELS = 8
# A fit of each mode is proposed if each has this many rows: one for each of two parameters.
_ROWS_OF_A_MODE = 2


class _NoLikelyReading(Exception):
    """The columns allow readings that give different fits, so none is proposed.

    Its message, if it has one, says what the user can do.
    """


def advise(
    table: UserTable,
    write: Writer,
    asked: Request,
    response: Call | None = None,
    covariates: Collection[str] = (),
    flags: str | None = None,
    suspects: Sequence[Column] = (),
) -> str:
    """Sentences that end in the command for the likely reading, if there is one.

    `asked` has the user's group and weights, and `response` any values or scheme that they named.
    `flags` is a column that they gave as event flags, and `suspects` have the roles of which
    they are being warned.
    """
    taken = [name for name in (asked.group, asked.weights, *covariates) if name and name in table]
    proposal = _Proposal(table, [table.spelling(name) for name in taken], flags)
    proposal.suspect(suspects)
    try:
        proposal.check_rows(asked)
        request = (
            proposal.whole(asked, not covariates and takes_terms(write))
            if response is None
            else proposal.around(asked, response)
        )
    except _NoLikelyReading as stop:
        return f" {stop}" if stop.args else proposal.about_counts(asked)
    except InputError:
        return ""
    command = offer(write, request, proposal.conditions, " and ".join(proposal.replacing))
    remarks = "".join(f" {remark}" for remark in proposal.remarks) + proposal.about_counts(request)
    return remarks + command if command else ""


class _Proposal:
    """Builds a request from the columns that are left, and notes what it assumes."""

    def __init__(self, table: UserTable, taken: Sequence[str], flags: str | None) -> None:
        self.table = table
        self.left = [column for column in roles_of(table) if column.name not in taken]
        if flags is not None:
            own = self._named(flags)
            role = own.role if own.role in (Role.TYPE, Role.CAUSE) else Role.FLAG
            self.left = [c for c in self.left if c.role not in (Role.FLAG, Role.TYPE, Role.CAUSE)]
            self.left = [c for c in self.left if c is not own] + [
                evolve(own, role=role, evident=True)
            ]
        self.flags = flags
        self.conditions: list[str] = []
        self.replacing: list[str] = []
        self.remarks: list[str] = []
        # Columns that may be counts, and have no other use so far.
        self.uncounted = [column for column in self.left if column.may_count]
        if len(self.uncounted) > 1 or sum(column.numeric for column in self.left) < 2:
            self.uncounted = []

    def suspect(self, suspects: Sequence[Column]) -> None:
        """Give columns the roles that a warning says they have."""
        roles = {c.name: c.role for c in suspects if c.role in (Role.COUNT, Role.MARK)}
        self.left = [
            evolve(c, role=roles[c.name], evident=True) if c.name in roles else c for c in self.left
        ]

    def check_rows(self, asked: Request) -> None:
        """Stop if the table must be rewritten before any command can fit it."""
        running = [column.name for column in self._all(Role.RUNNING_COUNT)]
        if (
            asked.weights
            and asked.weights in self.table
            and names.says_running_count(asked.weights)
        ):
            running.append(asked.weights)
        if running and not self._all(Role.FLAG, Role.TYPE, Role.SUSPENSIONS):
            raise _NoLikelyReading(
                f"In place of the running count {running[0]!r}, give how many units failed and how "
                "many left unfailed at each row, and write right(value, failures=F, suspensions=S)."
            )
        if self._all(Role.UNREAD):
            raise _NoLikelyReading

    def about_counts(self, request: Request) -> str:
        """How columns that the request leaves out would be used, if they are counts."""
        return "" if request.weights else "".join(as_weights(c.name) for c in self.uncounted)

    def _named(self, name: str) -> Column:
        return next(c for c in roles_of(self.table) if c.name == self.table.spelling(name))

    def _all(self, *roles: Role) -> list[Column]:
        return [column for column in self.left if column.role in roles]

    def _use(self, *columns: Column) -> list[Call]:
        self.left = [column for column in self.left if column not in columns]
        return [Call(str(column.name)) for column in columns]

    def _only(self, columns: list[Column]) -> Column | None:
        if len(columns) > 1:
            raise _NoLikelyReading
        return columns[0] if columns else None

    def whole(self, asked: Request, with_terms: bool) -> Request:
        """The request for a table of which the user named no values."""
        measured = self._all(*MEASUREMENTS)
        uncensored = not self._all(Role.FLAG, Role.TYPE, Role.CAUSE, Role.SUSPENSIONS, Role.LOWER)
        if len(measured) == 2 and uncensored and (request := self._pair(asked, *measured)):
            return self._finished(request)
        response, is_life = self._values()
        request = self.around(asked, response)
        if self.uncounted and response.bare and are_classes(self.table[response.name]):
            raise _NoLikelyReading
        if with_terms:
            request = evolve(request, terms=self._terms(is_life))
        groups = [column for column in self._all(Role.GROUP) if column.levels > 1]
        groups = [column for column in groups if not column.numeric] or groups
        # Two levels would be taken for strength and stress, which lives seldom are.
        plain = request == evolve(asked, response=write_call(response), weights=asked.weights)
        if plain and response.bare and asked.group is None and len(groups) == 1:
            if groups[0].levels > 2 or not is_life:
                request = evolve(request, group=self._use(groups[0])[0].name)
        return self._finished(request)

    def _finished(self, request: Request) -> Request:
        # Numbers that may be counts, or may be anything, change the fit in unknown ways.
        if any(not column.evident for column in self._all(Role.COUNT, Role.FLAG) if column.numeric):
            raise _NoLikelyReading
        if unused := [c.name for c in self.left if c.role not in _UNREMARKABLE and c.levels > 1]:
            self.remarks.append(f"The proposed command leaves out {', '.join(map(repr, unused))}.")
        return request

    def _pair(self, asked: Request, first: Column, second: Column) -> Request | None:
        constant = [column for column in (first, second) if is_constant(column)]
        if len(constant) == 1 and constant[0].role in (Role.STRESS, Role.STRENGTH, Role.VALUE):
            known, other = constant[0], second if constant[0] is first else first
            if other.role is Role.LIFE and not names.is_requirement(known.name):
                return None
            units = [unit_of_name(column.name) for column in (known, other)]
            factor = units[0].factor_to(units[1]) if units[0] and units[1] else 1.0
            if factor is None or known.filled.dtype == object:
                raise _NoLikelyReading
            is_stress = known.role is not Role.STRENGTH and other.role is not Role.STRESS
            side, number = "stress" if is_stress else "strength", f"{known.filled[0] * factor:.12g}"
            self.conditions.append(f"{known.name!r} is a known {side}")
            request = self.around(asked, self._use(other, known)[0])
            return evolve(request, stress=number) if is_stress else evolve(request, strength=number)
        if not are_strength_and_stress(first, second) or asked.group is not None:
            return None
        strength, stress = strength_first(first, second)
        if (names.side_of(strength.name), names.side_of(stress.name)) != (1, -1):
            return None
        self._use(strength, stress)
        self.uncounted = [column for column in self.left if column.may_count]
        self.conditions.append(f"{strength.name!r} is the strength and {stress.name!r} the stress")
        return evolve(asked, x=str(strength.name), y=str(stress.name), weights=self._weights(asked))

    def _values(self) -> tuple[Call, bool]:
        """The values, with any scheme that their layout needs, and whether they are lives."""
        lives = self._all(Role.LIFE)
        if self._all(Role.INSPECTED):
            values = self._only(lives or self._all(*MEASUREMENTS))
            if values is None:
                raise _NoLikelyReading
            return self._use(values)[0], bool(lives)
        failed, running = (
            [
                c
                for c in self.left
                if c.numeric and names.role_of_name(c.name) is role or c.role is role
            ]
            for role in (Role.FAILURES, Role.SUSPENSIONS)
        )
        if len(failed) == len(running) == 1 and failed[0].numeric and running[0].numeric:
            return self._two_columns(failed[0], running[0]), True
        lower, upper = (self._only(self._all(role)) for role in (Role.LOWER, Role.UPPER))
        if lower and upper:
            return self._ends(lower, upper), True
        if upper and self._all(Role.ENTRY):
            return self._use(upper)[0], True
        if lower or upper or self._all(Role.SUSPENSIONS):
            raise _NoLikelyReading
        if not lives and len(dates := self._all(Role.DATE)) == 2:
            return self._dates(*dates), True
        if lives and self._all(Role.STRENGTH):
            raise _NoLikelyReading
        for role in (Role.LIFE, Role.STRENGTH, Role.VALUE, Role.STRESS):
            if column := self._only(
                [c for c in self._all(role) if c.levels > 1 or len(c.filled) == 1]
            ):
                return self._use(column)[0], role is Role.LIFE
        raise _NoLikelyReading

    def _two_columns(self, failed: Column, running: Column) -> Call:
        first, second = self._use(failed, running)
        times = self._only(self._all(Role.LIFE) or self._all(Role.VALUE))
        if times is None:
            self.conditions.append("each number is the life of one unit")
            return _scheme(FAILURE_FLAGS, [first], suspensions=second)
        if counts_down(self.table[failed.name], self.table[running.name], running.name):
            raise _NoLikelyReading(describe_countdown(failed.name, running.name))
        self.conditions.append(f"{first.name!r} and {second.name!r} count the units at each value")
        return _scheme(FAILURE_FLAGS, self._use(times), failures=first, suspensions=second)

    def _ends(self, lower: Column, upper: Column) -> Call:
        # Beside values, two ends are limits of truncation; with flags, they may be entry and exit.
        watched = self._all(Role.FLAG) and names.words_of(lower.name).startswith(("start", "from"))
        if watched or self._all(Role.LIFE, Role.VALUE, Role.STRENGTH):
            raise _NoLikelyReading
        if not self._all(Role.TYPE, Role.FLAG):
            self.conditions.append(f"each unit failed between {lower.name!r} and {upper.name!r}")
        return _scheme(UPPER_ENDS, self._use(lower, upper))

    def _dates(self, start: Column, end: Column) -> Call:
        call = Call(DAYS.name, [*self._use(start, end)], bare=False)
        columns = {column.name: self.table[column.name] for column in (start, end)}
        try:
            elapsed(columns, DAYS)
        except UnclearOrder:
            call.keywords["order"] = Call("ORDER")
            self.replacing.append("ORDER as dmy if the day comes first or else mdy")
        except OpenEnded:
            pass
        except InputError:
            elapsed(dict(reversed(columns.items())), DAYS)
            call.args.reverse()
        if len(end.filled) < len(start.filled):
            call.keywords["until"] = Call("YYYY-MM-DD")
            self.replacing.append("YYYY-MM-DD as the date when the running units were last seen")
        self.conditions.append("a life runs from {!r} to {!r}".format(*columns_in(call)))
        return call

    def around(self, asked: Request, response: Call) -> Request:
        """The request for these values, with the columns that say what became of the units."""
        mentioned = [
            v
            for v in [*response.args, *response.keywords.values(), response]
            if isinstance(v, Call)
        ]
        used = [name for call in mentioned for name in columns_in(call) if name in self.table]
        causes = [c for c in self.left if c.name == self.flags and _is_cause(response, c)]
        self.left = [c for c in self.left if c.name not in map(self.table.spelling, used)]
        self.left += [evolve(column, role=Role.CAUSE) for column in causes]
        if total := self._only(self._all(Role.INSPECTED)):
            response, asked = self._inspected_once(response, total), evolve(asked, weights=None)
        response = self._with_events(response)
        if asked.group is None:
            response = self._with_modes(response)
        counted = "failures" in response.keywords
        if response.bare and any(c.numeric for c in self._all(Role.SUSPENSIONS)):
            raise _NoLikelyReading
        weights = asked.weights if counted else self._weights(asked)
        if response.bare and weights and names.says_failure(weights):
            self.conditions.append(f"every unit failed, and exactly at its {response.name!r}")
            self.remarks.append(FOUND_AT_INSPECTIONS)
        self.uncounted = [c for c in self.left if c.may_count and not (counted or weights)]
        return evolve(asked, response=write_call(response), x=None, y=None, weights=weights)

    def _inspected_once(self, values: Call, total: Column) -> Call:
        if not values.bare:
            raise _NoLikelyReading
        (failed,) = (c.name for c in roles_of(self.table) if c.role is Role.FAILURES)
        self.left = [column for column in self.left if column.name != failed]
        self.conditions.append(
            f"each row has units of its own, which were inspected once, at its {values.name!r}"
        )
        self.remarks.append(FOUND_AT_INSPECTIONS)
        return _scheme(
            UPPER_ENDS, [values], failures=Call(str(failed)), inspected=self._use(total)[0]
        )

    def _with_modes(self, response: Call) -> Call:
        """The response with a cause, if a column names several; or a remark, if that may not do."""
        causes = [column for column in roles_of(self.table) if column.role is Role.CAUSE]
        if len(causes) != 1 or response.keywords.keys() & {"cause", "failed"}:
            return response
        name = str(causes[0].name)
        rows = rows_by_label(self.table[name])
        labels = [label for label in rows if label != BLANK]
        modes = set(labels) - set(surviving_labels(labels, name))
        each = response
        if response.bare or not lookup.is_scheme(response.name):
            each = Call(lookup.as_scheme(None).name, [response], bare=False)
        # A cause needs an exact time of failure.
        inexact = lookup.find("scheme", each).takes in (UPPER_ENDS, DETECTION_FLAGS)
        if inexact or not 2 <= len(modes) <= MOST_MODES:
            return response
        each = Call(each.name, each.args, {**each.keywords, "cause": Call(name)}, bare=False)
        # Free notes are no modes, and a rare mode cannot be fitted by itself.
        enough = all(len(rows[mode]) >= _ROWS_OF_A_MODE for mode in modes)
        if not (enough and names.role_of_name(name) is Role.CAUSE):
            self.remarks.append(f"To fit each mode apart, the formula begins {write_call(each)}.")
            return response
        self.left = [column for column in self.left if column.name != name]
        self.remarks.append(f"To pool the modes, leave out cause={write_name(name)}.")
        return each

    def _weights(self, asked: Request) -> str | None:
        count = self._only([column for column in self._all(Role.COUNT) if column.evident])
        if count is None or asked.weights is not None:
            return asked.weights
        rising = count.filled.dtype != object and (np.diff(count.filled) > 0).all()
        caution = " (not a running total)" if rising else ""
        self.conditions.append(f"{count.name!r} is the number of units in each row{caution}")
        return self._use(count)[0].name

    def _with_events(self, response: Call) -> Call:
        scheme = (
            lookup.find("scheme", response)
            if not response.bare and lookup.is_scheme(response.name)
            else None
        )
        values: list[Value] = response.args[:1] if scheme else [response]
        keywords = dict(response.keywords) if scheme else {}
        flags = self._all(Role.FLAG)
        told = (
            self._all(Role.TYPE)
            or [c for c in flags if c.evident]
            or self._all(Role.CAUSE)
            or flags
            or self._all(Role.MARK)
        )
        events = self._only(told)
        if entry := self._only(self._all(Role.ENTRY)):
            self.conditions.append(f"each unit was watched only from its {entry.name!r}")
            keywords.setdefault("entry", self._use(entry)[0])
        if scheme and scheme.takes == UPPER_ENDS:
            return (
                response
                if events is None
                else _scheme(UPPER_ENDS, response.args, **keywords, type=self._types(events))
            )
        if scheme and (
            len(response.args) > 1 or "suspensions" in keywords or not scheme.independent
        ):
            if events is not None and "suspensions" not in keywords:
                raise _NoLikelyReading
            return response
        if events is not None and events.role is Role.TYPE:
            if events.numeric and "cause" not in keywords:
                name = Call(str(events.name))
                coded = _scheme(FAILURE_FLAGS, [*values, name], censored=0.0, cause=name)
                self.remarks.append(
                    "If 0 marks a survivor and the other numbers are causes of failure, the "
                    f"formula begins {write_call(coded)}."
                )
            return _scheme(UPPER_ENDS, values, **keywords, type=self._types(events))
        if events is not None and (labels := self._labels(events, values[0])) is not None:
            detects = names.is_about_detection(events.name) or (
                scheme and scheme.takes == DETECTION_FLAGS
            )
            takes = DETECTION_FLAGS if detects else FAILURE_FLAGS
            return _scheme(takes, [*values, *self._use(events)], **keywords, **labels)
        if not keywords and (removals := self._only(self._all(Role.REMOVALS))):
            self.conditions.append(f"{removals.name!r} units were withdrawn at each failure")
            return Call(lookup.removals_scheme().name, [*values, *self._use(removals)], bare=False)
        return (
            Call(lookup.as_scheme(None).name, values, keywords, bare=False)
            if keywords
            else response
        )

    def _types(self, column: Column) -> Call:
        labels = [label for label in rows_by_label(self.table[column.name]) if label != BLANK]
        if column.numeric:
            if "0" not in labels or names.one_marks_failure(column.name) is not True:
                raise _NoLikelyReading
            self.conditions.append(
                f"{column.name!r} is 0 for right, 1 for exact, 2 for left and 3 for interval"
            )
        elif column.role is not Role.TYPE and not (
            is_worded(labels) and flags_of_labels(labels) is not None
        ):
            raise _NoLikelyReading
        return self._use(column)[0]

    def _labels(self, column: Column, values: Value) -> dict[str, Value] | None:
        """The keywords that a column of flags needs; None if it marks no unit as censored."""
        rows = rows_by_label(self.table[column.name])
        labels = [label for label in rows if label != BLANK]
        flags, one_fails = flags_of_labels(labels), names.one_marks_failure(column.name)
        survivors = surviving_labels(labels, column.name)
        if column.role is Role.CAUSE and column.numeric and "0" in labels:
            survivors = ["0"]
        if column.role is Role.MARK:
            self.conditions.append(f"a note in {column.name!r} marks units that had not failed")
            self.replacing.append(f"LABEL as that note ({_listing(labels)})")
            return {"censored": Call("LABEL"), "failed": Call(BLANK)}
        if flags is not None and is_worded(labels):
            if BLANK not in rows or len(set(flags)) > 1:
                return {}
            self.conditions.append(f"a blank {column.name!r} means the opposite of {labels[0]!r}")
            return {"censored" if flags[0] else "failed": Call(BLANK)}
        if flags is not None and column.evident and one_fails is not None and 1 in flags:
            one, key = labels[int(np.argmax(flags))], "failed" if one_fails else "censored"
            self.conditions.append(f"{one} in {column.name!r} marks a {key} unit")
            if BLANK in rows and len(labels) == 1:
                return {key: as_label(one), "censored" if one_fails else "failed": Call(BLANK)}
            return {} if one_fails else {key: as_label(one)}
        if (
            BLANK in rows
            and len(labels) == 1
            and column.evident
            and column.role is Role.FLAG
            and one_fails is not None
        ):
            self.conditions.append(
                f"a blank {column.name!r} is a {'censored' if one_fails else 'failed'} unit"
            )
            return {"censored" if one_fails else "failed": Call(BLANK)}
        if survivors:
            failed = [label for label in rows if label not in survivors]
            self.conditions.append(_all_failures(column, failed))
            given: Value = Call(survivors[0]) if len(survivors) == 1 else [*map(Call, survivors)]
            return {"censored": given} | ({"failed": Call(BLANK)} if BLANK in rows else {})
        if column.role is Role.CAUSE and BLANK in rows:
            self.conditions.append(f"a blank {column.name!r} is a unit still running")
            self.conditions.append(_all_failures(column, labels))
            return {"censored": Call(BLANK)}
        if self.flags is None and (
            column.role is Role.CAUSE or (len(rows) == 1 and labels[0].lower() == "f")
        ):
            (name,) = self._use(column)
            self.conditions.append(_all_failures(column, labels))
            if column.role is Role.CAUSE:
                one_cause = _scheme(FAILURE_FLAGS, [values, name], failed=as_label(labels[0]))
                but_one = _scheme(FAILURE_FLAGS, [values, name], censored=Call("LABEL"))
                self.remarks.append(
                    "If a label marks units that had not failed, the formula begins "
                    f"{write_call(but_one)}. For one cause, with the others as suspensions, it is "
                    f"{write_call(one_cause)}."
                )
            return None
        self.conditions.append(f"{column.name!r} says which units failed")
        self.replacing.append(f"LABEL as the one that marks a failure ({_listing(labels)})")
        keywords: dict[str, Value] = {"failed": Call("LABEL")}
        if BLANK in rows and len(labels) == 1:
            keywords["censored"] = Call(BLANK)
        return keywords

    def _terms(self, is_life: bool) -> str:
        """The usual laws: Arrhenius for a temperature, and a power law for any other stress."""
        terms = []
        for column in self._all(Role.CONDITION, Role.STRESS, Role.VALUE):
            if column.levels < 2 or (column.role is Role.VALUE and not column.has_few_levels):
                continue
            if column.filled.dtype == object:
                raise _NoLikelyReading
            name, unit = write_name(self._use(column)[0].name), unit_of_name(column.name)
            if column.role is Role.VALUE:
                terms.append(f"factor({name})")
            elif is_life and names.dimension_of(column.name) == TEMPERATURE:
                terms.append(
                    f"arrhenius({_AS_CELSIUS.get(unit.name if unit else '', '{}').format(name)})"
                )
                self.conditions += [f"{column.name!r} is in degrees Celsius"] * (unit is None)
            else:
                terms.append(f"log({name})" if is_life and column.filled.min() > 0 else name)
        if terms:
            self.conditions.insert(
                0, f"the {'life depends' if is_life else 'values depend'} on the test conditions"
            )
        return " + ".join(terms)


def _is_cause(response: Call, column: Column) -> bool:
    """Whether the user gave this column as `cause=`."""
    return bool(getattr(response.keywords.get("cause"), "name", None) == column.name)


def _listing(labels: Sequence[str]) -> str:
    more = f" and {len(labels) - _MOST_LABELS} more" * (len(labels) > _MOST_LABELS)
    return ", ".join(label_of(label) or "blank" for label in labels[:_MOST_LABELS]) + more


def _all_failures(column: Column, labels: Sequence[str]) -> str:
    """The condition that names every label which a proposal counts as a failure."""
    return f"the failures are the rows with {column.name!r} = {_listing(labels) or 'anything else'}"


def _scheme(takes: str, args: Sequence[Value], **keywords: Value) -> Call:
    return Call(lookup.scheme_that_takes(takes).name, list(args), keywords, bare=False)
