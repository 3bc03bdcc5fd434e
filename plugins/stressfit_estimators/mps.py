"""Maximum product of spacings (Cheng and Amin, 1983; Ranneby, 1984)."""

from collections.abc import Sequence

import numpy as np

from stressfit.plugin import (
    Array,
    Family,
    InputError,
    Likelihood,
    Maximiser,
    Model,
    Observations,
    moving_ends,
)


def _common(end: Array | None) -> Array | None:
    """The entry or the cutoff of every unit, as a column."""
    if end is not None and (end != end[:, :1]).any():
        raise InputError(
            "mps needs all units to enter at one time, and to have one cutoff: otherwise they do "
            "not share a distribution, and their spacings give biased estimates. Use maximum "
            "likelihood."
        )
    return None if end is None else end[:, :1]


def spacings(sample: Observations) -> Observations:
    """The gaps between exact values as interval records, whose likelihood is the product wanted.

    Each repeat of a tied value contributes its density instead of a gap of zero. Censored units
    keep their terms of the likelihood, as in Ng, Luo, Hu and Duan (2012).
    """
    exact = sample.is_exact & (sample.weights > 0)
    if not exact.any():
        return sample
    order = np.argsort(np.where(exact, sample.lower, np.inf), axis=1, kind="stable")
    values, weights, exact = (
        np.take_along_axis(array, order, axis=1) for array in (sample.lower, sample.weights, exact)
    )
    previous = np.hstack([np.full((len(values), 1), -np.inf), values[:, :-1]])
    entry, cutoff = (_common(end) for end in (sample.entry, sample.cutoff))
    if entry is not None:
        # Under truncation nothing is seen before the entry, so the gaps start there.
        previous[:, :1] = entry
    gaps = Observations.of(np.where(exact, previous, values), values, exact, entry, cutoff)
    repeats = Observations.of(values, values, np.where(exact, weights - 1, 0), entry, cutoff)
    last = np.take_along_axis(values, np.maximum(exact.sum(axis=1, keepdims=True) - 1, 0), axis=1)
    some = exact[:, :1]
    start = np.where(some, last, sample.typical_values()[:, :1])
    # A value at the cutoff leaves no gap above it, and counts as a tie with the cutoff.
    end = np.inf if cutoff is None else cutoff
    top = Observations.of(start, end, some, entry, cutoff)
    return gaps.join(repeats).join(top).join(sample.reweighted(sample.weights * ~sample.is_exact))


def _without_extreme_ties(gaps: Observations, sample: Observations, family: Family) -> Observations:
    """Repeats of the value nearest a moving end count as lying up to half way to the next value.

    Their density may be infinite at the end, which would make the product unbounded again.
    """
    for sign, moves in zip((1, -1), moving_ends(family), strict=True):
        if not moves:
            continue
        values = np.where(sample.is_exact & (sample.weights > 0), sign * sample.lower, np.inf)
        nearest = values.min(axis=1, keepdims=True)
        following = values.min(axis=1, where=values > nearest, initial=np.inf, keepdims=True)
        tied = gaps.is_exact & (sign * gaps.lower == nearest) & np.isfinite(following)
        other = np.where(tied, sign * (nearest / 2 + following / 2), np.nan)
        ends = np.fmin(gaps.lower, other), np.fmax(gaps.upper, other)
        gaps = Observations.of(*ends, gaps.weights, gaps.entry, gaps.cutoff)
    return gaps


class ProductOfSpacings(Maximiser):
    """The parameters that make the gaps between fitted probabilities most even."""

    name = "mps"
    title = "maximum product of spacings"
    criterion = "product of spacings"
    gives_covariance = bounded = True
    supports = ("cutoff",)

    def objective(self, model: Model, samples: Sequence[Observations]) -> Likelihood:
        pairs = zip(samples, model.sampled, strict=True)
        gaps = [_without_extreme_ties(spacings(s), s, population.family) for s, population in pairs]
        return Likelihood(model, gaps)
