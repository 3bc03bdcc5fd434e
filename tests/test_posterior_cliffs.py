"""Posteriors whose top is a cliff, where the support meets a value, against closed forms."""

import numpy as np
import pytest
from pytest import approx
from scipy import stats

import stressfit as sf

# Over the narrow width of these posteriors, the default priors are flat.
COUNT = 300


@pytest.mark.parametrize("unit", [1e-3, 1, 250])
def test_both_ends_of_a_uniform_are_sampled(unit):
    x = unit * np.random.default_rng(4).uniform(0, 1, COUNT)
    fit = sf.fit("uniform", x, method="bayes", draws=4000)
    beyond = np.ptp(x) / (COUNT - 3)
    assert (fit.status, fit.warnings) == ("converged", ())
    assert x.min() - fit.params["min"] == approx(beyond, rel=0.06)
    assert fit.params["max"] - x.max() == approx(beyond, rel=0.06)


@pytest.mark.parametrize("unit", [4e-4, 2e-3, 70])
def test_a_threshold_does_not_blame_the_default_prior(unit):
    x = unit * (5 + np.random.default_rng(5).exponential(1, COUNT))
    fit = sf.fit("exponential2", x, method="bayes", draws=4000)
    assert (fit.status, fit.warnings) == ("converged", ())
    assert x.min() - fit.params["threshold"] == approx((x.mean() - x.min()) / COUNT, rel=0.06)


def test_a_prior_that_fights_the_data_beside_a_cliff_is_warned_of():
    x = [2.1, 2.3, 2.4, 2.8, 3.0, 3.5, 4.1, 5.2]
    with pytest.warns(sf.FitWarning, match="conflicts with the data.*rate"):
        sf.fit("exponential2", x, method="bayes", prior={"rate": "gamma(100, 10000)"}, draws=2000)


@pytest.mark.parametrize("unit", [1e-5, 1e6])
def test_a_thresholds_default_prior_follows_the_unit(unit):
    x = unit * np.array([2.1, 2.3, 2.4, 2.8, 3.0, 3.5, 4.1, 5.2])
    fit = sf.fit("exponential2", x, method="bayes", draws=2000)
    assert f"{10 * x.std():.3g})" in str(fit)


@pytest.mark.filterwarnings("ignore::stressfit.FitWarning")
@pytest.mark.parametrize("fall", [3, 7])
def test_the_plateau_below_the_entry_gets_its_share(fall):
    x = 5 + np.random.default_rng(6).exponential(1, 100)
    least, entry = x.min(), x.min() - fall / 100
    fit = sf.fit(
        "exponential2(rate=1)",
        x,
        censoring=f"complete(entry={entry})",
        method="bayes",
        prior=f"normal({least}, 3)",
    )
    prior, grid = stats.norm(least, 3), np.linspace(entry, least, 2001)
    slope = np.trapezoid(np.exp(100 * (grid - least)) * prior.pdf(grid), grid)
    plateau = np.exp(-fall) * prior.cdf(entry)
    share = np.mean(np.asarray(fit.draws["threshold"]) < entry)
    assert fit.status == "converged"
    assert share == approx(plateau / (plateau + slope), abs=0.015)
