"""A slice of the benchmark of random fits, and the seeds at which it has found a fault."""

import pytest

from benchmarks import random_fits


# Seed 11, a truncated pair of `gev` samples, takes longer than all the others together.
@pytest.mark.parametrize("seed", [seed for seed in range(50) if seed != 11])
def test_a_random_fit_holds_to_the_facts(seed):
    assert random_fits.run(seed).faults == []


# Truncation that cancels far out; tied values that seem to spread; a group that says nothing;
# a plateau taken for an edge.
@pytest.mark.parametrize("seed", [790, 1817, 1957, 150, 93, 17867])
def test_a_change_that_once_changed_the_status(seed):
    assert random_fits.run(seed, ("change",)).faults == []
