"""Simulate a fleet: many units, each with its own follow-up, of which few fail.

Survivors with one entry and one follow-up form a cohort. How many of a cohort fail is binomial, and
only those get lifetimes; the rest stay one weighted record. So the cost follows the failures.
"""

import numpy as np
from attrs import field, frozen

from stressfit.data.observations import Observations, equal_rows
from stressfit.data.sample import Sample
from stressfit.data.scheme import FEW_UNITS, Source, check_lifetimes
from stressfit.numerics.arrays import Array, Values

# With a larger share of failures, simulating every unit costs little more.
_MOST_FAILED = 0.2
# More cohorts than this are merged with their neighbours in age, which moves a typical unit's
# follow-up by a thousandth of their range.
_MOST_COHORTS = 600


@frozen(eq=False)
class Fleet:
    """A sample with a value for each cohort, and each value's follow-up: NaN for a failure."""

    sample: Sample
    follow_up: Array

    @classmethod
    def of(cls, sample: Sample) -> "Fleet | None":
        """The sample as a fleet; None if it is not one, or its scheme cannot say."""
        records, scheme = sample.observations, sample.scheme
        few_fail = records.failures[0] <= _MOST_FAILED * sample.units
        if sample.units <= FEW_UNITS or not (few_fail and scheme.independent) or records.features:
            return None
        if (follow_up := scheme.follow_up(sample.values)) is None:
            return None
        survived = records.is_right[0] & np.isfinite(follow_up)
        survivors, others = np.flatnonzero(survived), np.flatnonzero(~survived)
        if len(survivors) == 0:
            return None
        first, cohort = equal_rows(follow_up[survivors], records.entry_times[0, survivors])
        chosen, sizes = _merged(np.bincount(cohort, sample.frequencies[survivors]))
        index = np.concatenate([others, survivors[first[chosen]]])
        counted = sample.subset(index, np.concatenate([sample.frequencies[others], sizes]))
        return cls(counted, np.where(survived, follow_up, np.nan)[index])

    def simulate(self, source: Source) -> Observations:
        """New samples, in which the last record of each cohort holds its remaining survivors."""
        sizes, is_cohort = self.sample.frequencies.astype(np.int64), ~np.isnan(self.follow_up)
        entry = self.sample.observations.entry_times
        ends = np.where(is_cohort, self.follow_up, entry)
        chance = -np.expm1(source.cumulative_hazard(entry) - source.cumulative_hazard(ends))
        chance = np.broadcast_to(np.clip(np.nan_to_num(chance), 0, 1), (source.rows, len(sizes)))
        failing = source.rng.binomial(sizes, chance)
        listed = np.where(is_cohort, np.minimum(sizes, failing.max(axis=0) + 1), sizes)
        check_lifetimes(source.rows * float(listed.sum()))
        index = np.repeat(np.arange(len(sizes)), listed)
        last = np.cumsum(listed) - 1
        fails = np.arange(len(index)) - (last + 1 - listed)[index] < failing[:, index]
        bounded = _Bounded(
            source.rows,
            len(index),
            source.rng,
            source.cumulative_hazard,
            source.at_cumulative_hazard,
            after=np.where(is_cohort[index] & ~fails, ends[:, index], -np.inf),
            by=np.where(fails, ends[:, index], np.inf),
        )
        units = self.sample.subset(index)
        records = units.scheme.simulate(bounded, units.values)
        weights = np.ones(len(index))
        weights[last] += sizes - listed
        return records.reweighted(records.weights * weights)


@frozen
class _Bounded(Source):
    """Lifetimes that are known to end `after` one age and `by` another."""

    after: Array = field(kw_only=True)
    by: Array = field(kw_only=True)

    def draw(self, entry: Values = None, cutoff: Values = None) -> Array:
        entry = self.after if entry is None else np.maximum(entry, self.after)
        return Source.draw(self, entry, self.by if cutoff is None else np.minimum(cutoff, self.by))


def _merged(sizes: Array) -> tuple[Array, Array]:
    """From cohorts in order of age, those that stand for the others, and their new sizes."""
    if len(sizes) <= _MOST_COHORTS:
        return np.arange(len(sizes)), sizes
    reached = np.cumsum(sizes)
    total, third = reached[-1], _MOST_COHORTS // 3
    # The oldest few units may hold most of the risk, so the steps shrink towards them.
    edges = np.append(np.linspace(0, total, 2 * third), total - np.geomspace(1, total, third))
    edges = np.unique(np.clip(np.round(edges), 0, total))
    return np.searchsorted(reached, (edges[1:] + edges[:-1]) / 2), np.diff(edges)
