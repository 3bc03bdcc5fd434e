"""A written distribution function on a grid that finds its bulk, wherever that lies."""

import numpy as np

from stressfit.families.family import Params
from stressfit.families.rescue import Rescued
from stressfit.numerics.arrays import Array

# The grid starts with this many cells. One with more probability than this is cut into pieces.
_FIRST_CELLS, _LARGEST_SHARE, _PIECES = 128, 0.05, 16
# Enough rounds to reach neighbouring floats, and enough cells at a time for any real distribution.
_ROUNDS, _MOST_CELLS = 15, 40
_FURTHEST, _NEAREST = 1e300, 1e-300
# A rewritten tail is used where its absolute error is below this.
_LARGEST_ERROR = 1e-10


def distribution_function(family: Rescued, tail: str, x: Array, params: Params) -> Array:
    """F according to one written tail, even outside 0 to 1; NaN where rounding has spoilt it."""
    p = family.written_chance(tail, x, params)
    if tail in family.programs:
        value, error = family.estimated(tail, x, params)
        rewritten = np.exp(value)
        # The bound itself is lost where a step overflows, often on the way to a sound limit.
        sound = np.where(error < np.inf, error * rewritten, np.abs(rewritten - p)) < _LARGEST_ERROR
        p = np.where(sound, rewritten, np.where((p <= 0) | (p > 2) | (value == -np.inf), p, np.nan))
    return np.broadcast_to(1 - p if tail == "logsf" else p, x.shape)


def survey(family: Rescued, tail: str, params: Params) -> tuple[Array, Array]:
    """Rising x across the support, close together where F changes, and F there."""
    lower, upper = map(float, family.bounds(**params))
    ends = np.array([lower or _NEAREST, upper or -_NEAREST]).clip(-_FURTHEST, _FURTHEST)
    ends = np.nextafter(ends, ends[::-1])
    new = np.concatenate([ends, _between(ends[:1], ends[1:], _FIRST_CELLS)])
    x, cdf = np.empty(0), np.empty(0)
    for _ in range(_ROUNDS):
        values = distribution_function(family, tail, new, params)
        x, first = np.unique(np.concatenate([x, new]), return_index=True)
        cdf = np.concatenate([cdf, values])[first]
        # Where F is undefined it counts as 0 or 1, whichever is next to it, so its edge is found.
        before = np.maximum.accumulate(np.where(np.isnan(cdf), 0, np.arange(len(x))))
        filled = np.where(np.isnan(cdf), np.nan_to_num(cdf[before]).round(), cdf).clip(-1, 2)
        wide = np.flatnonzero(np.abs(np.diff(filled)) > _LARGEST_SHARE)[:_MOST_CELLS]
        new = np.setdiff1d(_between(x[wide], x[wide + 1], _PIECES), x)
        if len(new) == 0:
            break
    return x[np.isfinite(cdf)], cdf[np.isfinite(cdf)]


def _between(low: Array, high: Array, pieces: int) -> Array:
    """Points that cut each cell into pieces with equally many floats."""
    ranks = [np.abs(end).view(np.int64) * np.sign(end).astype(np.int64) for end in (low, high)]
    step = np.maximum(ranks[1] // pieces - ranks[0] // pieces, 1)
    cuts = np.cumsum([ranks[0], *[step] * (pieces - 1)], axis=0)[1:]
    cuts = np.minimum(cuts, ranks[1]).ravel()
    return np.asarray(np.abs(cuts).view(np.float64) * np.sign(cuts))
