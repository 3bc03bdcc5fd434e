"""One sample as the user gave it, checked and reduced to the common form."""

import reprlib
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from attrs import evolve, field, frozen

from stressfit.data.causes import Causes, causes_of_records
from stressfit.data.columns import TextCell, as_column, is_missing, is_number
from stressfit.data.covariates import Covariates
from stressfit.data.meaning.names import side_of
from stressfit.data.meaning.units import Unit
from stressfit.data.observations import Observations
from stressfit.data.places import IN_ORDER, Places
from stressfit.data.scheme import NO_FAILURES, Scheme, whole_numbers
from stressfit.data.system import System
from stressfit.errors import ComputationError, InputError
from stressfit.numerics.arrays import Array
from stressfit.numerics.domain import Domain

MOST_EXPANDED = 20_000_000
# Values that share more leading digits than this leave too few floats between them for a fit.
_MOST_COMMON_DIGITS = 12


class MissingEntry(InputError):
    """A gap that was not to be dropped. A caller may add what dropping it would mean."""


@frozen(eq=False)
class Sample:
    """Checked values with their scheme.

    `role` is "x", "y" or a group's level, and `label` is the user's name for the sample.
    """

    role: str
    label: str
    values: Array
    scheme: Scheme
    weights: Array | None
    observations: Observations
    dropped: int = 0
    # Where each value stood in what the user gave, if rows were dropped, split or reordered.
    positions: Array | None = None
    # The level of the group that it was split off by.
    conditions: Mapping[str, str] = field(factory=dict)
    # How many of the `dropped` rows had no level. The first sample accounts for them all.
    unlabelled: int = 0
    # What its records' `conditions` refer to.
    covariates: Covariates | None = None
    # A planned test is one test for each row of covariates, or for each system. The other fields
    # are then those of all the tests together, and `scheme` is the first one's.
    tests: tuple["Sample", ...] = ()
    # What its `positions` are called in messages.
    places: Places = IN_ORDER
    # The unit of the values, if the data state one.
    unit: Unit | None = None
    # Which column of a table played which role, for the summary.
    reading: tuple[str, ...] = ()
    # What in the table may have been meant otherwise. A new fit takes these over as its alerts.
    doubts: tuple[str, ...] = ()
    # The failure modes, if the data name them.
    causes: Causes | None = None
    # Whether each record belongs with the other sample's in the same place. Both count `dropped`.
    paired: bool = False
    # The system that the strengths are components of. The first sample says it for them all.
    system: System | None = None
    # How many systems the values came from, if they were given with a row for each.
    system_rows: int = 0
    # The name of the values' column. With groups, `label` is the level instead.
    column: str = ""

    @property
    def name(self) -> str:
        """The sample's role, with the user's name for it."""
        return f"{self.role} ({self.label})" if self.label not in ("", self.role) else self.role

    @property
    def units(self) -> int:
        """The number of units on test."""
        return round(float(self.observations.units[0]))

    @property
    def alerts(self) -> list[str]:
        """What the user must be told about how the sample was read."""
        cautions = [c for test in self.tests or [self] for c in test.scheme.cautions(test.values)]
        alerts = [f"Sample {self.name}: {caution}" for caution in dict.fromkeys(cautions)]
        if _differ_only_by_rounding(self.values):
            alerts.append(
                f"Sample {self.name}: the values agree in their first {_MOST_COMMON_DIGITS} "
                "digits, so their spread is lost in rounding, and so are any intervals. If the "
                "differences are real, subtract the part that the values have in common."
            )
        single = sum(len(test.values) == 1 for test in self.tests)
        if 2 * single > len(self.tests) and not (self.system_rows or self.observations.non_iid):
            alerts.append(
                f"Sample {self.name}: a planned test is run once for each distinct condition, "
                f"which makes {len(self.tests)} tests with {self.units} units, most with a single "
                "failure. If there were fewer, give each test's nominal conditions, or list the "
                "survivors with flags."
            )
        if self.dropped and self.paired:
            pairs = f"{self.dropped} pair{'s' * (self.dropped > 1)}"
            alerts.append(
                f"Dropped {pairs} with a missing value. {self.scheme.advice_on_gaps}".strip()
            )
        elif self.dropped:
            own, whence = self.dropped - self.unlabelled, f" from sample {self.name}"
            if self.unlabelled:
                whence = f": {f'{own}{whence} and ' * (own > 0)}{self.unlabelled} without a group"
            noun = "component" if self.system_rows else "row"
            rows = f"{self.dropped} {noun}{'s' * (self.dropped > 1)}"
            alerts.append(f"Dropped {rows} with missing values{whence}.")
            alerts[-1] += f" {self.scheme.advice_on_gaps}".rstrip()
            if not (self.scheme.independent or self.observations.non_iid):
                alerts[-1] += (
                    f" Its design now has {self.units} units, and every one that is not among the "
                    "values counts as a survivor. If a dropped row was a unit, correct the design."
                )
        return alerts

    @property
    def frequencies(self) -> Array:
        """How many units each value stands for."""
        return np.ones(len(self.values)) if self.weights is None else self.weights

    def design(self) -> tuple[Scheme, Array]:
        """The scheme and values with one entry per unit, from which new samples are simulated."""
        if self.weights is None:
            return self.scheme, self.values
        index = _expand(self.weights)
        return _select(self.scheme, index, len(self.values)), self.values[index]

    def subset(self, index: Array, frequencies: Array | None = None) -> "Sample":
        """Under an independent scheme, the chosen values with new frequencies."""
        scheme = _select(self.scheme, index, len(self.values))
        part = prepare(self.role, self.values[index], scheme, frequencies, label=self.label)
        if self.causes is not None:
            part = part.caused(evolve(self.causes, codes=self.causes.codes[index]))
        if (conditions := self.observations.conditions) is None:
            return part
        records = part.observations.at(conditions[0, index])
        return evolve(part, observations=records, covariates=self.covariates)

    def caused(self, causes: Causes) -> "Sample":
        """The sample with a cause for each value."""
        if self.tests:
            each = np.split(causes.codes, np.cumsum([len(test.values) for test in self.tests]))
            pairs = zip(self.tests, each, strict=False)
            codes = np.hstack([causes_of_records(t.observations, t.values, c) for t, c in pairs])
        elif self.scheme.independent:
            codes = causes.codes[None]
        else:
            codes = causes_of_records(self.observations, self.values, causes.codes)
        return evolve(self, observations=evolve(self.observations, causes=codes), causes=causes)

    def under(self, covariates: Covariates) -> "Sample":
        """The sample of an independent scheme, with a row of covariates for each value."""
        records = self.observations.at(np.arange(len(self.values)))
        return evolve(self, observations=records, covariates=covariates)

    @classmethod
    def of_tests(cls, tests: Sequence["Sample"], covariates: Covariates | None) -> "Sample":
        """One sample from planned tests, with a row of any covariates for each test."""
        records = [
            t.observations.at(None if covariates is None else i) for i, t in enumerate(tests)
        ]
        positions = [test.positions for test in tests if test.positions is not None]
        return evolve(
            tests[0],
            values=np.concatenate([test.values for test in tests]),
            observations=Observations.joined(records),
            dropped=sum(test.dropped for test in tests),
            positions=np.concatenate(positions) if len(positions) == len(tests) else None,
            covariates=covariates,
            tests=tuple(tests),
        )

    def check_support(self, support: Domain, family: str) -> None:
        """Refuse values that the family cannot give."""
        if support.ends == 0:
            return
        data = self.observations
        if data.lower.min(initial=np.inf) > support.lower and support.upper == np.inf:
            return
        bad = (data.upper <= support.lower) | (data.lower >= support.upper)
        bad |= (data.lower < support.lower) & (data.lower > -np.inf)
        if not bad.any():
            return
        record = int(np.argmax(bad[0]))
        value = data.lower[0, record] if data.lower[0, record] > -np.inf else data.upper[0, record]
        at = int(np.argmax(self.values == value)) if (self.values == value).any() else record
        place = self.places.take(self.positions).of(min(at, len(self.values) - 1))
        word = "zero" if value == 0 else f"{value:g}"
        raise InputError(
            f"Sample {self.name}, {place}: the value is {word}, outside the "
            f"support {support} of {family} ({bad.sum()} such in all). Correct or remove it, "
            "treat a value too small to measure as left-censored at the detection limit, or "
            "choose a family whose support holds it."
        )


def _differ_only_by_rounding(values: Array) -> bool:
    if len(values) == 0:
        return False
    least, greatest = float(values.min()), float(values.max())
    return 0 < greatest - least < 10.0**-_MOST_COMMON_DIGITS * abs(greatest)


def sample_alerts(samples: Sequence[Sample]) -> tuple[str, ...]:
    """What the user must be told about how the samples were read."""
    alerts = list(dict.fromkeys(alert for sample in samples for alert in sample.alerts))
    first, last = (sample.label.lower() for sample in (samples[0], samples[-1]))
    sides = (side_of(samples[0].label), side_of(samples[-1].label))
    grouped = bool(samples[0].conditions)
    swapped = sides == (-1, 1) or (grouped and (sides == (-1, 0) or (first, last) == ("y", "x")))
    if swapped and [sample.role for sample in samples] == ["x", "y"]:
        alerts.append(
            f"{samples[0].label!r} is taken as the strength x and {samples[1].label!r} as the "
            "stress y, so R may be the wrong way round. Put strength first"
            + (", or give the order in groups (--groups on the command line)." if grouped else ".")
        )
    return tuple(alerts)


def prepare(
    role: str,
    given: Any,
    scheme: Scheme,
    weights: Any = None,
    drop: bool = False,
    label: str = "",
    positions: Array | None = None,
    dropped: int = 0,
    places: Places = IN_ORDER,
) -> Sample:
    """Check one sample against its scheme. The caller's data is copied, never changed."""
    what, where = describe_role(role, label), places.take(positions)
    values = as_values(as_cells(given, what), what, where)
    count = len(values)
    columns = {"value": values} | _per_value(scheme, count)
    if weights is not None:
        with where.in_errors():
            columns["weight"] = weights = whole_numbers(weights, f"{what}: the weight")
        if len(weights) != count:
            raise InputError(
                f"{what} has {count} values but {len(weights)} weights; give one each."
            )
    missing = _missing_rows(columns, what, drop, where, scheme.advice_on_gaps)
    infinite = np.isinf(values)
    if infinite.any():
        infinite &= ~missing & ((values > 0) | (not scheme.open_below))
    if infinite.any():
        raise InputError(
            f"{what}, {_first(infinite, where)}: the value is infinite. For a unit "
            "that did not fail, give the time when it was last seen, and censor it."
        )
    unused = missing if weights is None else missing | (weights == 0)
    left_out = np.count_nonzero(unused)
    if left_out == count and not (count == 0 and NO_FAILURES in scheme.supports):
        once = " once missing rows are dropped" if missing.any() else ""
        raise InputError(f"{what} is empty{once}; give its values, censored ones included.")
    index = np.flatnonzero(~unused) if left_out else None
    if weights is not None and not scheme.independent:
        index, weights = _expand(np.where(unused, 0, weights)), None
    if index is not None:
        try:
            scheme = _for_rows(scheme, index, count)
        except InputError as error:
            raise InputError(f"{what}: {error}") from None
        values, weights = values[index], None if weights is None else weights[index]
        positions = index if positions is None else positions[index]
    try:
        with places.take(positions).in_errors():
            observations = scheme.observe(values)
    except InputError as error:
        raise InputError(f"{what}: {error}") from None
    if weights is not None:
        observations = observations.reweighted(observations.weights * weights)
    dropped += int(np.count_nonzero(missing))
    return Sample(
        role, label, values, scheme, weights, observations, dropped, positions, places=places
    )


def describe_role(role: str, label: str) -> str:
    """How messages begin about a sample."""
    return f"Sample {role} ({label})" if label not in ("", role) else f"Sample {role}"


def as_cells(given: Any, what: str) -> Array:
    """What was given as a sample, as one column."""
    if not isinstance(given, list | tuple) and hasattr(given, "__array__"):
        array = np.asanyarray(given)
        if array.ndim > 1:
            raise InputError(
                f"{what} is {array.ndim}-dimensional, of shape {array.shape}. Pass one column "
                "of numbers, such as data[:, 0] or frame['strength']. In a fit, strengths may "
                "have a row for each system, with system=(s, k)."
            )
    if isinstance(given, str):
        raise InputError(f"{what} is text, not numbers. For a file, use stressfit.read(path).")
    return as_column(given, what)


def as_values(cells: Array, what: str, where: Places) -> Array:
    """The cells, if they are all numbers or missing."""
    if cells.dtype == object:
        bad = np.array([cell is not None and not is_number(cell) for cell in cells])
        cell = cells[np.argmax(bad)]
        if isinstance(cell, TextCell):
            raise InputError(f"{cell.place}: {cell.problem}")
        kind = "text" if isinstance(cell, str) else f"of type {type(cell).__name__}"
        raise InputError(
            f"{what}, {_first(bad, where)}: {reprlib.repr(cell)} is {kind}, not a "
            "number. Convert the values to numbers first, or read the file with stressfit.read."
        )
    return cells


def _first(flagged: Array, where: Places) -> str:
    return where.of(int(np.argmax(flagged)))


def _missing_rows(
    columns: dict[str, Array], what: str, drop: bool, where: Places, advice: str
) -> Array:
    missing = np.zeros(len(columns["value"]), dtype=bool)
    for name, cells in columns.items():
        gaps = is_missing(cells) if cells.dtype == object else np.isnan(cells)
        if gaps.any() and not drop:
            raise MissingEntry(
                f"{what}, {_first(gaps, where)}: the {name} is missing (NaN; "
                f'{gaps.sum()} in all). Fill it in, or pass na="drop" to leave such rows out.'
                + f" {advice}".rstrip()
            )
        missing |= gaps
    return missing


def _per_value(scheme: Scheme, count: int) -> dict[str, Array]:
    """The scheme's arguments that pair with the values; `observe` refuses any of another length."""
    columns = {name: getattr(scheme, name) for name in scheme.per_value}
    return {name: cells for name, cells in columns.items() if np.shape(cells) == (count,)}


def _select(scheme: Scheme, index: Array, count: int) -> Scheme:
    chosen = {name: cells[index] for name, cells in _per_value(scheme, count).items()}
    return type(scheme)(**(scheme.arguments | chosen)) if chosen else scheme


def _for_rows(scheme: Scheme, index: Array, count: int) -> Scheme:
    if (own := scheme.for_rows(index, count)) is not None:
        return own
    # Removals are listed per failure, so they are not repeated with the weights.
    repeats = len(index) > count or (np.diff(index) <= 0).any()
    return scheme if repeats else _select(scheme, index, count)


def _expand(weights: Array) -> Array:
    if weights.sum() > MOST_EXPANDED:
        raise ComputationError(
            f"The weights add up to {weights.sum():,.0f} units, and at most {MOST_EXPANDED:,} can "
            "be listed one by one. Use event flags with a profile or transformed interval."
        )
    return np.repeat(np.arange(len(weights)), weights.astype(int))
