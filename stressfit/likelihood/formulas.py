"""Which formula gives each censored or truncated record its log-likelihood."""

import numpy as np
from attrs import frozen

from stressfit.data.observations import Observations
from stressfit.families.family import Family, Params
from stressfit.families.quantiles import log_difference
from stressfit.numerics.arrays import Array, Values
from stressfit.numerics.domain import Domain

# Across an interval this much narrower than the sample, subtracting two probabilities loses more
# digits than density times width does.
_NARROW = 1e-6
# On the whole line 0 is no special place, so a value counts as at least this share of the spread.
_NEAR_ZERO = 1e-4


def log_probability(
    family: Family, formula: str, ends: tuple[Values, ...], params: Params
) -> Values:
    """One record's contribution: "logpdf", "logsf", "logcdf", or "between" two ends."""
    if formula != "between":
        return getattr(family, formula)(ends[0], **params)
    return log_difference(
        [family.logsf(end, **params) for end in ends],
        [family.logcdf(end, **params) for end in ends],
    )


@frozen(eq=False)
class Contribution:
    """A formula that counts, with a `sign`, for the `chosen` records; None chooses them all."""

    formula: str
    ends: tuple[Array, ...]
    chosen: Array | None
    sign: int = 1
    # Where a density stands for a narrow interval, the log of its width; 0 for other records.
    log_widths: Array | None = None


def contributions(sample: Observations, support: Domain) -> list[Contribution]:
    """The probability of each record, divided by that of failing between entry and cutoff."""
    lower, upper = sample.lower, sample.upper
    if lower is upper:
        found = [Contribution("logpdf", (lower,), None)]
    elif sample.only_right_censored:
        found = [Contribution("logsf", (lower,), sample.is_right & (lower > support.lower))]
        found.append(Contribution("logpdf", (lower,), sample.is_exact))
    else:
        found = _of_intervals(sample, support, 1)
    if sample.cutoff is not None:
        found += _of_intervals(Observations.of(sample.entry_times, sample.cutoff), support, -1)
    elif sample.entry is not None:
        found.append(Contribution("logsf", (sample.entry,), sample.entry > support.lower, -1))
    return found


def _of_intervals(records: Observations, support: Domain, sign: int) -> list[Contribution]:
    lower, upper, exact = records.lower, records.upper, records.is_exact
    from_start, to_end = lower <= support.lower, upper >= support.upper
    between = ~(exact | from_start | to_end)
    typical = records.typical_values()
    spread = np.ptp(np.where(np.isfinite(typical), typical, 0.0), axis=1, keepdims=True)
    size = np.abs(typical) if support.ends else np.maximum(np.abs(typical), _NEAR_ZERO * spread)
    narrow = between & (upper - lower < _NARROW * np.minimum(size, spread))
    log_widths = np.log(np.where(narrow, upper - lower, 1.0)) if narrow.any() else None
    return [
        Contribution("logsf", (lower,), to_end & ~from_start, sign),
        Contribution("logcdf", (upper,), from_start & ~to_end & ~exact, sign),
        Contribution("between", (lower, upper), between & ~narrow, sign),
        Contribution("logpdf", (typical,), exact | narrow, sign, log_widths),
    ]
