"""Split a batch of samples into the sums that make up its log-likelihood."""

import numpy as np
from attrs import frozen

from stressfit.data.observations import Observations
from stressfit.families.family import Family, Params
from stressfit.numerics.arrays import Array, Values
from stressfit.numerics.domain import Domain
from stressfit.numerics.special import log1mexp

# Across an interval this much narrower than the sample, subtracting two probabilities loses more
# digits than density times width does.
_NARROW = 1e-6


@frozen(eq=False)
class Term:
    """A weighted sum of one formula over records. `weights` is None when all are 1."""

    formula: str
    ends: tuple[Array, ...]
    weights: Array | None


def log_probability(
    family: Family, formula: str, ends: tuple[Values, ...], params: Params
) -> Values:
    """One record's contribution: "logpdf", "logsf", "logcdf", or "between" two ends."""
    if formula != "between":
        return getattr(family, formula)(ends[0], **params)
    lower = family.logsf(ends[0], **params)
    return lower + log1mexp(family.logsf(ends[1], **params) - lower)


def split(sample: Observations, support: Domain) -> tuple[list[Term], Array]:
    """The terms of a batch, and each row's constant that does not depend on the parameters."""
    lower, upper, weights = sample.lower, sample.upper, sample.weights
    constant = np.zeros(len(sample))
    if lower is upper:
        terms = [_term("logpdf", (lower,), weights, None)]
    else:
        from_start, to_end = lower <= support.lower, upper >= support.upper
        exact, points = sample.is_exact, lower
        terms = [_term("logsf", (lower,), weights, to_end & ~from_start)]
        if not sample.only_right_censored:
            between = ~(exact | from_start | to_end)
            typical = sample.typical_values()
            scale = np.minimum(np.abs(typical), np.ptp(typical, axis=1, keepdims=True))
            narrow = between & (upper - lower < _NARROW * scale)
            constant = (weights * np.log(np.where(narrow, upper - lower, 1.0))).sum(axis=1)
            exact, points = exact | narrow, typical
            terms.append(_term("logcdf", (upper,), weights, from_start & ~to_end & ~exact))
            terms.append(_term("between", (lower, upper), weights, between & ~narrow))
        terms.append(_term("logpdf", (points,), weights, exact))
    if sample.entry is not None:
        terms.append(_term("logsf", (sample.entry,), -weights, sample.entry > support.lower))
    return [term for term in terms if term is not None], constant


def _term(
    formula: str, ends: tuple[Array, ...], weights: Array, chosen: Array | None
) -> Term | None:
    plain = bool(((weights[:1, :1] if not any(weights.strides) else weights) == 1).all())
    if not plain:
        chosen = weights != 0 if chosen is None else chosen & (weights != 0)
    if chosen is None or chosen.all():
        return Term(formula, ends, None if plain else weights)
    used = chosen.any(axis=0)
    if not used.any():
        return None
    chosen, ends = chosen.compress(used, axis=1), tuple(e.compress(used, axis=1) for e in ends)
    if chosen.all():
        kept = None if plain else weights.compress(used, axis=1)
        return Term(formula, ends, None if kept is None or (kept == 1).all() else kept)
    # A record that this row does not use repeats one that it does, so the formula stays finite.
    rows = np.where(chosen.any(axis=1), np.arange(len(chosen)), chosen.any(axis=1).argmax())
    stand_in = (rows, chosen.argmax(axis=1)[rows])
    ends = tuple(np.where(chosen, end, end[stand_in][:, None]) for end in ends)
    return Term(formula, ends, weights.compress(used, axis=1) * chosen)
