"""The recorded causes of a sample's failures."""

import numpy as np
from attrs import evolve, frozen

from stressfit.data.observations import UNKNOWN, Observations
from stressfit.errors import InputError
from stressfit.numerics.arrays import Array


@frozen(eq=False)
class Causes:
    """The modes that a `column` names. Each value's code is its place in `labels`, or UNKNOWN."""

    column: str
    labels: tuple[str, ...]
    codes: Array


def causes_of_records(records: Observations, values: Array, codes: Array) -> Array:
    """The codes of a planned test's values, for its records, which may be sorted or added to."""
    exact = np.flatnonzero(records.is_exact[0] & (records.weights[0] > 0))
    exact, order = exact[np.argsort(records.lower[0, exact], kind="stable")], np.argsort(values)
    if not np.array_equal(records.lower[0, exact], values[order]):
        raise InputError(
            "This scheme does not make one failure of each value, so cause= cannot be matched to "
            "its units. Give a row for each unit, with a flag for those that failed."
        )
    found = np.full(records.lower.shape, UNKNOWN)
    found[0, exact] = codes[order]
    return found


def failures_by_cause(records: Observations, count: int) -> Array:
    """How many failures are known to be of each of so many causes, shaped (causes, samples)."""
    codes = records.cause_codes
    return np.array([records.shares.sum(axis=1, where=codes == k) for k in range(count)])


def unknown_share(records: Observations) -> float:
    """The share of the exact failures whose cause is unknown."""
    if records.causes is None:
        return 0.0
    exact = records.weights * records.is_exact
    return float(exact.sum(where=records.causes == UNKNOWN) / (exact.sum() or 1))


def of_one_cause(records: Observations, code: int) -> Observations:
    """The records of one mode: a unit that failed otherwise had survived this mode until then."""
    upper = np.where(records.cause_codes == code, records.upper, np.inf)
    return evolve(records, upper=upper, causes=None)
