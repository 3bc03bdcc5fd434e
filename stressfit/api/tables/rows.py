"""How rows of a table become a sample."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from attrs import evolve, frozen

from stressfit.api.covariates import with_covariates
from stressfit.api.tables.causes import with_causes
from stressfit.api.tables.response import Response, first_argument
from stressfit.data.columns import as_numbers
from stressfit.data.meaning.measures import ABOVE, BELOW
from stressfit.data.places import Places
from stressfit.data.sample import Sample, describe_role, prepare
from stressfit.data.scheme import DETECTION_FLAGS, FAILURE_FLAGS, UPPER_ENDS, Scheme
from stressfit.errors import InputError
from stressfit.hosting import lookup
from stressfit.numerics.arrays import Array


@frozen(eq=False)
class Rows:
    """A response with the rest of a request. `censoring` counts if the response has no scheme."""

    role: str
    label: str
    response: Response
    weights: Any
    drop: bool
    censoring: Any
    places: Places

    def sample(self, rows: Array | None, covariates: Mapping[str, Array]) -> Sample:
        """The sample of these rows; None is all of them."""
        if covariates:
            rows = np.arange(len(self.response.measure.numbers)) if rows is None else rows
            independent = (self.response.scheme or self._given_scheme()).independent
            sample = with_covariates(
                self._make, rows, covariates, independent, self.drop, self.places
            )
        else:
            sample = self._make(rows, None)
        if self.response.causes is not None:
            sample = with_causes(sample, *self.response.causes, self.response.rows is not None)
        measure = self.response.measure
        named = measure.unit is not None or measure.label
        return evolve(sample, unit=measure.unit, column=measure.label) if named else sample

    def _given_scheme(self) -> Scheme:
        try:
            return lookup.as_scheme(self.censoring)
        except InputError as error:
            raise type(error)(f"Censoring of sample {self.role}: {error}") from None

    def _make(self, rows: Array | None, missing: Array | None) -> Sample:
        response, measure, weights = self.response, self.response.measure, self.weights
        if response.scheme is None or rows is None:
            scheme = self._given_scheme()
        else:
            if response.scheme.in_time_order:
                # In a table each entry belongs to the value beside it, so rows move whole.
                with self.places.take(rows).in_errors():
                    times = as_numbers(measure.numbers[rows], measure.name)
                rows = rows[np.argsort(times, kind="stable")]
            with self.places.take(rows).in_errors():
                scheme = response.make_scheme(rows)
        if rows is not None:
            measure, weights = measure.take(rows), None if weights is None else weights[rows]
        values, bounds = measure.numbers, measure.bounds
        if missing is not None:
            values[missing] = np.nan
        if bounds is not None and bounds.any():
            values, scheme = self._censored(values, bounds, scheme, self.places.take(rows))
        sample = prepare(
            self.role, values, scheme, weights, self.drop, self.label, rows, 0, self.places
        )
        if response.measure.bounds is not None and scheme.independent:
            _check_bounds(sample, response.measure.bounds)
        return sample

    def _censored(
        self, values: Array, bounds: Array, scheme: Scheme, where: Places
    ) -> tuple[Array, Scheme]:
        """The values and scheme that bounds such as `1000+` stand for, if no column says so."""
        if scheme.takes and scheme.arguments.get(first_argument(type(scheme))) is not None:
            return values, scheme
        if not scheme.takes and type(scheme) is not type(lookup.as_scheme(None)):
            raise InputError(
                f"{describe_role(self.role, self.label)}, {where.of(int(np.argmax(bounds != 0)))}: "
                f"the value is a bound, but the scheme {scheme.name} takes only exact values. "
                "If the values are a random sample with every unit listed, leave the scheme out, "
                "since the bounds already say which units are censored."
            )
        takes, first = FAILURE_FLAGS if ABOVE in bounds else DETECTION_FLAGS, bounds == 0
        if ABOVE in bounds and BELOW in bounds:
            takes, first = UPPER_ENDS, np.where(bounds == ABOVE, np.inf, values)
            values = np.where((bounds == BELOW) & ~np.isnan(values), -np.inf, values)
        others = {key: value for key, value in scheme.arguments.items() if value is not None}
        return values, lookup.construct(lookup.scheme_that_takes(takes), [first], others)


def _check_bounds(sample: Sample, bounds: Array) -> None:
    """Refuse a bound that the row's flag or type contradicts."""
    records = sample.observations
    own = bounds if sample.positions is None else bounds[sample.positions]
    value = np.where(sample.values == -np.inf, records.upper[0], sample.values)
    clash = (own == ABOVE) & (records.upper[0] <= value)
    clash |= (own == BELOW) & (records.lower[0] >= value)
    if clash.any():
        place = sample.places.take(sample.positions).of(int(np.argmax(clash)))
        raise InputError(
            f"Sample {sample.name}, {place}: the value is written as a bound, but its flag or type "
            "says otherwise. Correct one of them."
        )
