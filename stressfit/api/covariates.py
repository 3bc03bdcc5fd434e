"""Give a sample the covariates that stand beside its values in a table."""

from collections.abc import Callable, Mapping

import numpy as np
from attrs import evolve

from stressfit.data.columns import is_missing
from stressfit.data.covariates import Covariates, describe_conditions
from stressfit.data.places import Places
from stressfit.data.sample import Sample
from stressfit.errors import InputError
from stressfit.numerics.arrays import Array

# (rows of the table, which of them to leave out as missing) -> their checked sample
MakeSample = Callable[[Array, Array], Sample]


def with_covariates(
    make: MakeSample,
    rows: Array,
    columns: Mapping[str, Array],
    independent: bool,
    drop: bool,
    places: Places,
) -> Sample:
    """The sample of these rows. A scheme that is not independent is one test for each condition."""
    gaps = {name: is_missing(cells)[rows] for name, cells in columns.items()}
    # A column may be blank throughout one sample, if only the other's parameters depend on it.
    columns = {name: cells for name, cells in columns.items() if not gaps[name].all()}
    missing = np.zeros(len(rows), dtype=bool)
    for name in columns:
        if gaps[name].any() and not drop:
            raise InputError(
                f"Column {name!r}, {places.of(rows[np.argmax(gaps[name])])}: the covariate is "
                f'missing ({gaps[name].sum()} in all). Fill it in, or pass na="drop" to leave such '
                "rows out."
            )
        missing |= gaps[name]
    if not columns or independent or missing.all():
        sample = make(rows, missing)
        return sample.under(_take(columns, sample.positions, places)) if columns else sample
    rows = rows[~missing]
    first, condition = _take(columns, rows, places).distinct
    table, tests = _take(columns, rows[first], places), []
    for index in range(len(first)):
        own = rows[condition == index]
        try:
            tests.append(make(own, np.zeros(len(own), dtype=bool)))
        except InputError as error:
            raise type(error)(
                f"In the test at {describe_conditions(table.row(index))} (a planned test is run "
                f"once for each condition): {error}"
            ) from None
    sample = Sample.of_tests(tests, table)
    return evolve(sample, dropped=sample.dropped + int(missing.sum()))


def _take(columns: Mapping[str, Array], rows: Array | None, places: Places) -> Covariates:
    assert rows is not None
    whole = all(len(cells) == len(rows) for cells in columns.values()) and (np.diff(rows) > 0).all()
    return Covariates(
        {name: c if whole else c[rows] for name, c in columns.items()}, places.take(rows)
    )
