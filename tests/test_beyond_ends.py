"""Textbook formulas that hold only between the ends that `bounds` gives."""

import numpy as np
import pytest
from pytest import approx
from scipy import stats

import stressfit as sf
from stressfit.plugin import POSITIVE, REAL, Family

pytestmark = pytest.mark.filterwarnings("ignore::stressfit.FitWarning")


class PowerFunction(Family):
    name = "typed_power_function"
    parameters = {"a": POSITIVE, "b": POSITIVE}

    def pdf(self, x, a, b):
        return a * x ** (a - 1) / b**a

    def cdf(self, x, a, b):
        return (x / b) ** a

    def bounds(self, a, b):
        return 0, b


class Delayed(Family):
    name = "typed_delayed"
    parameters = {"rate": POSITIVE, "delay": REAL}
    support = REAL

    def logpdf(self, x, rate, delay):
        return np.log(rate) - rate * (x - delay)

    def logsf(self, x, rate, delay):
        return -rate * (x - delay)

    def bounds(self, rate, delay):
        return delay, np.inf


def test_the_end_cannot_pass_a_failure():
    x = np.array([1.5, 2.8, 4.6, 3.2, 1.9, 1.7, 3.5, 2.4])
    failed = np.array([0, 1, 1, 0, 1, 0, 0, 1], bool)
    fit = sf.fit(PowerFunction, x, censoring=sf.scheme("right", event=failed))
    law = stats.powerlaw(np.linspace(2, 4, 4001)[:, None], scale=x.max())
    best = np.where(failed, law.logpdf(x), law.logsf(x)).sum(axis=1).max()
    assert (fit.status, fit.loglik) == ("boundary", approx(best, abs=1e-6))


def test_a_cutoff_beyond_the_end_changes_nothing():
    x = np.array([1, 2, 2.5, 3, 3.5, 4])
    fit = sf.fit(PowerFunction, x, censoring="complete(cutoff=8)")
    assert fit.params == approx({"a": 1 / np.log(4 / x).mean(), "b": 4})


def test_a_survivor_below_the_end_adds_nothing():
    x = np.array([1.0, 5, 5.5, 6.5, 9])
    fit = sf.fit(Delayed, x, censoring=sf.scheme("right", event=x > 1))
    assert fit.params == approx({"rate": 1 / (x[1:] - 5).mean(), "delay": 5})


def test_r_counts_the_stresses_below_the_strengths_end():
    x, y = np.array([5, 5.5, 6.5, 9]), np.array([4, 4.2, 5, 6.8])
    own, other = 1 / (x - 5).mean(), 1 / (y - 4).mean()
    assert sf.fit(Delayed, x, y).R == approx(1 - own / (own + other) * np.exp(-other))
