"""The common form that every censoring scheme reduces a sample to."""

from functools import cached_property

import numpy as np
from attrs import frozen

from stressfit.numerics.arrays import Array, Values


@frozen(eq=False, slots=False)
class Observations:
    """A batch of samples of one design. Every array has the shape (samples, records).

    A record says that `weights` units failed between `lower` and `upper`: equal ends are an exact
    value, an infinite `upper` is right censoring and an infinite `lower` left censoring. Its units
    came under observation at `entry`, if that is given. A record of weight 0 only pads a row, but
    its ends must still be possible values.
    """

    lower: Array
    upper: Array
    weights: Array
    entry: Array | None = None

    @classmethod
    def of(
        cls, lower: Values, upper: Values, weights: Values = None, entry: Values = None
    ) -> "Observations":
        """Build from arrays that broadcast; a one-dimensional array is a batch of one."""
        given = (lower, upper, 1.0 if weights is None else weights, entry)
        arrays = [np.atleast_2d(np.asarray(a, dtype=float)) for a in given if a is not None]
        shape = np.broadcast_shapes(*(array.shape for array in arrays))
        # The views are read-only, so a formula that works in place cannot corrupt the data.
        arrays = [np.broadcast_to(array, shape) for array in arrays]
        return cls(arrays[0], arrays[0 if upper is lower else 1], *arrays[2:])

    @classmethod
    def exact(cls, values: Values, weights: Values = None) -> "Observations":
        """Values that were all observed."""
        return cls.of(values, values, weights)

    @classmethod
    def right_censored(
        cls, values: Values, failed: Values, weights: Values = None, entry: Values = None
    ) -> "Observations":
        """Values that are failures where `failed` is true, and survival times elsewhere."""
        return cls.of(values, np.where(failed, values, np.inf), weights, entry)

    def with_survivors(self, times: Values, counts: Values) -> "Observations":
        """Add `counts` units that were withdrawn, still working, at `times`."""
        times, counts = np.broadcast_arrays(np.atleast_2d(times), counts, self.lower[:, :1])[:2]
        used = (counts > 0).any(axis=0)
        if not used.any():
            return self
        return self.join(Observations.of(times[:, used], np.inf, counts[:, used]))

    def join(self, other: "Observations") -> "Observations":
        """The records of both, side by side."""
        entry = None
        if self.entry is not None or other.entry is not None:
            entry = np.hstack([part.entry_times for part in (self, other)])
        return Observations(
            np.hstack([self.lower, other.lower]),
            np.hstack([self.upper, other.upper]),
            np.hstack([self.weights, other.weights]),
            entry,
        )

    def __len__(self) -> int:
        return len(self.lower)

    def take(self, rows: Array | slice, records: Array | slice = slice(None)) -> "Observations":
        """The chosen samples, and of them the chosen records."""
        lower = self.lower[rows][:, records]
        upper = lower if self.upper is self.lower else self.upper[rows][:, records]
        entry = None if self.entry is None else self.entry[rows][:, records]
        return Observations(lower, upper, self.weights[rows][:, records], entry)

    def reweighted(self, weights: Array) -> "Observations":
        """The same records with other weights, which may have more rows than this batch of one."""
        return Observations.of(self.lower, self.upper, weights, self.entry)

    @property
    def entry_times(self) -> Array:
        """`entry`, with minus infinity for units that were observed from the start."""
        return np.full(self.lower.shape, -np.inf) if self.entry is None else self.entry

    @cached_property
    def is_exact(self) -> Array:
        """Which records are exact values."""
        return np.asarray(self.lower == self.upper)

    @cached_property
    def is_right(self) -> Array:
        """Which records are right-censored."""
        return np.asarray(self.upper == np.inf)

    @cached_property
    def units(self) -> Array:
        """The number of units on test in each sample."""
        return np.asarray(self.weights.sum(axis=1))

    @cached_property
    def failures(self) -> Array:
        """The number of units known to have failed in each sample."""
        return np.asarray(self.weights.sum(axis=1, where=~self.is_right))

    @property
    def complete(self) -> bool:
        """Whether every value was observed exactly, and from the start."""
        return self.entry is None and bool((self.is_exact | (self.weights == 0)).all())

    @property
    def only_right_censored(self) -> bool:
        """Whether no record is left- or interval-censored."""
        return bool((self.is_exact | self.is_right).all())

    def typical_values(self) -> Array:
        """One finite value for each record: the middle of its interval, or its finite end."""
        if self.only_right_censored:
            return self.lower
        middle = np.where(self.is_right, self.lower, self.lower / 2 + self.upper / 2)
        return np.where(self.lower == -np.inf, self.upper, middle)

    def thinned(self, records: int) -> "Observations":
        """About `records` evenly spread records, weighted to stand for them all."""
        if self.lower.shape[1] <= 2 * records:
            return self
        # Each kind of record is thinned by itself, so that a few failures are never lost.
        pieces = []
        for kind in (self.is_right[0], ~self.is_right[0]):
            index = np.flatnonzero(kind)
            stride = max(1, 2 * len(index) // records)
            piece = self.take(slice(None), index[stride // 2 :: stride])
            whole = self.weights.sum(axis=1, where=kind)
            pieces.append(piece.reweighted(piece.weights * (whole / piece.units)[:, None]))
        return pieces[0].join(pieces[1])
