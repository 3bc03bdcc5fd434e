"""Lindley's and Tierney and Kadane's approximations, against conjugate cases and grids."""

import json
import math
import pickle
from pathlib import Path

import numpy as np
import pytest

import stressfit as sf

GRIDS = json.loads((Path(__file__).parent / "reference" / "posterior_grids.json").read_text())
TIMES = np.array([0.3, 0.9, 1.4, 2.2, 0.1, 3.5, 0.7, 1.1])
BOTH = pytest.mark.parametrize("method", ["lindley", "tierney-kadane"])


@pytest.mark.parametrize("case", GRIDS, ids=lambda case: case["dataset"])
def test_tierney_kadane_is_within_one_per_cent_of_a_grid(case):
    samples = sf.dataset(case["dataset"]).samples
    fit = sf.fit(case["spec"], *samples, method="tierney-kadane", prior=case["prior"])
    for name, expected in case["posterior"].items():
        for loss in ("squared", "linex(2)", "entropy(1.5)"):
            assert fit.estimate(name, loss) == pytest.approx(expected[loss], rel=0.01)
        if name in fit.params:
            assert fit.params[name] == pytest.approx(expected["squared"], rel=0.01)


def test_lindley_worked_by_hand():
    """For an exponential rate r with a gamma(a, b) prior, E[u] = u + u'r(a - br)/n + u''r²/2n."""
    fit = sf.fit("exponential", TIMES, method="lindley", prior="gamma(3, 2)")
    n, r = len(TIMES), 1 / TIMES.mean()
    shift, spread = r * (3 - 2 * r) / n, r * r / (2 * n)
    assert fit.params["rate"] == pytest.approx(r + shift, rel=1e-6)
    assert fit.estimate("rate") == pytest.approx(r + shift, rel=1e-6)
    linex = r - math.log(1 - 2 * shift + 4 * spread) / 2
    assert fit.estimate("rate", "linex(2)") == pytest.approx(linex, rel=1e-6)
    inverse = 1 / r - shift / r**2 + 2 * spread / r**3
    assert fit.estimate("rate", "entropy(1)") == pytest.approx(1 / inverse, rel=1e-6)
    assert fit.estimate(lambda p: -p["rate"]) == pytest.approx(-r - shift, rel=1e-5)


def test_lindley_error_falls_as_the_square_of_n():
    def error(copies):
        times = np.tile(TIMES, copies)
        fit = sf.fit("exponential", times, method="lindley", prior="gamma(3, 2)")
        return fit.params["rate"] - (3 + len(times)) / (2 + times.sum())

    assert error(4) / error(8) == pytest.approx(4, rel=0.05)
    assert error(8) / error(32) == pytest.approx(16, rel=0.05)


@BOTH
@pytest.mark.parametrize("unit", [1, 1e9])
def test_signed_parameters_in_a_normal_model(method, unit):
    """Under the reciprocal prior the mean is Student's t, and the variance an inverse gamma."""
    values = (np.tile(TIMES, 10) - 5) * unit
    fit = sf.fit("normal", values, method=method, prior="reciprocal")
    assert fit.params["mean"] == pytest.approx(values.mean(), rel=1e-5)
    assert fit.estimate("quantile(0.5)") == pytest.approx(values.mean(), rel=1e-5)
    assert fit.estimate(lambda p: p["sd"] ** 2) == pytest.approx(values.var() * 80 / 77, rel=0.003)
    assert fit.se["mean"] == pytest.approx(values.std() / 77**0.5, rel=0.03)
    assert np.sqrt(np.diag(fit.cov)) == pytest.approx(list(fit.se.values()), rel=1e-4)


@BOTH
def test_there_is_no_interval_median_or_draw(method):
    fit = sf.fit("PL", *sf.dataset("carbon_fibre").samples, method=method)
    assert "no credible interval" in fit.summary()
    expected = GRIDS[0]["posterior"]["R"]["squared"]
    assert pickle.loads(pickle.dumps(fit)).R == fit.R == pytest.approx(expected, abs=3e-4)
    assert fit.predictive(2, "x").rows()[0]["lower"] is None
    with pytest.raises(sf.InputError, match="no credible interval"):
        fit.confint("R")
    with pytest.raises(sf.InputError, match="absolute loss"):
        fit.estimate("R", "absolute")
    assert not hasattr(fit, "draws")


def test_an_approximation_outside_the_range_is_reported():
    with pytest.warns(sf.FitWarning) as caught:
        fit = sf.fit("exponential", TIMES, method="lindley", prior="gamma(1, 20)")
    assert "outside its range" in str(caught[0].message)
    assert fit.status == "not converged"
    rate = 1 / TIMES.mean()
    with pytest.warns(sf.FitWarning, match="outside its range"):
        assert fit.estimate("rate") == pytest.approx(rate * (1 + (1 - 20 * rate) / 8), rel=1e-5)
    with pytest.warns(sf.FitWarning, match="outside its range"):
        assert fit.estimate("survival(0.5)") > 1
    with pytest.raises(sf.ComputationError, match="negative, outside its range"):
        fit.estimate("rate", "linex(-1)")


def test_lindley_needs_an_inner_maximum_that_the_prior_allows():
    with pytest.raises(sf.ComputationError, match="'boundary'"):
        sf.fit("NEB", *sf.dataset("capacity_factor").samples, method="lindley")
    with pytest.raises(sf.ComputationError, match="positive at the maximum"):
        sf.fit("exponential", TIMES, method="lindley", prior="uniform(2, 3)")
    with pytest.warns(sf.FitWarning, match="prior of rate ends within"):
        sf.fit("exponential", TIMES, method="lindley", prior="uniform(0, 0.9)")


@BOTH
def test_a_prior_function_that_ends_near_the_peak(method):
    with pytest.warns(sf.FitWarning, match="prior of rate ends within"):
        sf.fit("exponential", TIMES, method=method, prior=lambda rate: np.log(rate < 1.2))


@BOTH
def test_an_improper_posterior_is_reported(method):
    with pytest.warns(sf.FitWarning, match="improper.*lam goes to 0"):
        sf.fit("PHL", sf.dataset("carbon_fibre").samples[0], method=method, prior="reciprocal")


@BOTH
@pytest.mark.parametrize("copies", [1e3, 1e7])
def test_a_huge_sample_loses_nothing_to_rounding(method, copies):
    weights = np.full(len(TIMES), copies)
    fit = sf.fit("exponential", TIMES, weights=weights, method=method, prior="gamma(3, 2)")
    shape, rate = 3 + weights.sum(), 2 + weights @ TIMES
    assert fit.params["rate"] == pytest.approx(shape / rate, abs=0.01 * shape**0.5 / rate)


def test_a_tiny_failure_probability_is_beyond_lindley_but_not_tierney_kadane():
    """With known spreads, the predictive difference of two normal units is normal."""
    x, y = TIMES + 10, TIMES
    exact = math.erfc(10 / math.sqrt(2 * (2 + 2 / 8))) / 2
    fit = sf.fit("normal(sd=1)", x, y, method="tierney-kadane", prior="flat")
    assert fit.Pf == pytest.approx(exact, rel=0.01, abs=0)
    assert pytest.approx(exact, rel=0.01, abs=0) == 1 - fit.R
    with pytest.warns(sf.FitWarning, match="Pf is too uncertain"):
        assert sf.fit("normal(sd=1)", x, y, method="lindley", prior="flat").Pf < exact / 2
