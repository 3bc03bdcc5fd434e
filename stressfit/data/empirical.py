"""The distribution-free estimate of survival: Kaplan-Meier (1958), or Turnbull (1976)."""

import numpy as np
from attrs import frozen

from stressfit.data.observations import Observations
from stressfit.numerics.arrays import Array


@frozen(eq=False)
class Steps:
    """Survival curves, shaped (samples, steps). Each falls to `survival` between two times.

    `start` equals `end` for an exact failure. With interval censoring the data say only that the
    fall lies somewhere between the two. Steps are in order of time, and some may not fall at all.
    """

    start: Array
    end: Array
    survival: Array

    @property
    def before(self) -> Array:
        """The survival just before each step."""
        return np.hstack([np.ones((len(self.survival), 1)), self.survival[:, :-1]])


def survival_steps(sample: Observations) -> Steps:
    """Estimate the survival curve of each sample in a batch.

    With left truncation it is conditional on survival to the earliest entry.
    """
    return _kaplan_meier(sample) if sample.only_right_censored else _turnbull(sample)


def _kaplan_meier(sample: Observations) -> Steps:
    if sample.upper is sample.lower and (sample.weights == 1).all() and sample.entry is None:
        times = np.sort(sample.lower, axis=1)
        left = np.broadcast_to(np.arange(times.shape[1])[::-1] / times.shape[1], times.shape)
        return Steps(times, times, left)
    # At one time, failures come first, then withdrawals, then entries.
    times, leaving, rank = sample.lower, sample.weights, sample.is_right.astype(int)
    if sample.entry is not None:
        times = np.hstack([times, sample.entry])
        leaving, rank = np.hstack([leaving, -leaving]), np.hstack([rank, np.full_like(rank, 2)])
    order = np.lexsort((rank, times))
    times, leaving, rank = (np.take_along_axis(a, order, axis=1) for a in (times, leaving, rank))
    at_risk = np.cumsum(leaving[:, ::-1], axis=1)[:, ::-1]
    falls = np.divide(
        leaving, at_risk, out=np.zeros(times.shape), where=(rank == 0) & (leaving > 0)
    )
    # Padding must not stretch the curve beyond the last real record.
    last = np.where(leaving > 0, times, -np.inf).max(axis=1, keepdims=True)
    times = np.minimum(times, last)
    return Steps(times, times, np.cumprod(1 - falls, axis=1))


def _turnbull(sample: Observations) -> Steps:
    """Self-consistent masses on the innermost intervals, by EM on cumulative sums."""
    rows, records = sample.lower.shape
    ends = np.hstack([sample.lower, sample.upper])
    # Intervals are open on the left: at one time an exact value opens first, then all close.
    rank = np.hstack([np.where(sample.is_exact, 0, 2), np.ones((rows, records), dtype=int)])
    order = np.lexsort((rank, ends))
    ends, opens = np.take_along_axis(ends, order, axis=1), order < records
    place = np.argsort(order, axis=1)
    innermost = opens[:, :-1] & ~opens[:, 1:]
    # Cell c holds the c-th innermost interval; a record covers the cells from first to last - 1.
    cells = np.hstack([np.zeros((rows, 1), dtype=int), np.cumsum(innermost, axis=1)])
    width = int(cells.max())
    offset = np.arange(rows)[:, None] * (width + 1)
    covered = np.take_along_axis(cells, place, axis=1) + offset
    first, last = covered[:, :records], covered[:, records:]
    real = np.arange(width) < cells[:, -1:]
    mass, share = real / cells[:, -1:], sample.weights / sample.units[:, None]
    cumulative = np.zeros((rows, width + 1))
    for _ in range(5000):
        np.cumsum(mass, axis=1, out=cumulative[:, 1:])
        chance = cumulative.ravel()[last] - cumulative.ravel()[first]
        pull = (share / np.maximum(chance, 1e-300)).ravel()
        change = np.bincount(first.ravel(), pull, cumulative.size)
        change -= np.bincount(last.ravel(), pull, cumulative.size)
        updated = mass * np.cumsum(change.reshape(cumulative.shape), axis=1)[:, :-1]
        settled = np.abs(updated - mass).max() < 1e-6
        mass = updated
        if settled:
            break
    start, end = np.full((2, rows, width), np.inf)
    row, column = np.nonzero(innermost)
    start[real], end[real] = ends[row, column], ends[row, column + 1]
    # Summing from the far end makes the curve end at exactly 0.
    later = np.cumsum(np.maximum(mass, 0)[:, ::-1], axis=1)[:, ::-1]
    return Steps(start, end, np.hstack([later[:, 1:] / later[:, :1], np.zeros((rows, 1))]))
