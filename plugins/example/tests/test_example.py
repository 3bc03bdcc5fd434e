"""The three plugins, found through the entry point: alone, together and with bundled ones."""

import numpy as np
import pytest
from scipy import optimize, stats

import stressfit as sf
from stressfit.testing import checks

REMOVALS = [2, 0, 0, 1, 0, 0, 0, 0, 0, 3]
TIMES = np.array([0.05, 0.11, 0.19, 0.24, 0.33, 0.41, 0.52, 0.58, 0.71, 0.86])
SCHEME = "first_failure(2, 0*2, 1, 0*5, 3, k=3)"


@pytest.mark.parametrize("check", checks("chen") + checks("first_failure") + checks("lse"), ids=str)
def test_conformance(check):
    check()


def test_chen_fit_solves_its_likelihood_equations():
    def profile(beta):
        lam = len(TIMES) / np.expm1(TIMES**beta).sum()
        return -(np.log(lam * beta) + (beta - 1) * np.log(TIMES) + TIMES**beta - 1).sum()

    best = optimize.minimize_scalar(profile, bracket=(0.5, 2), tol=1e-12)
    fit = sf.fit("chen", TIMES)
    assert fit.params["beta"] == pytest.approx(best.x, rel=1e-6)
    assert fit.loglik == pytest.approx(-best.fun, rel=1e-10)


def test_chen_reliability_with_a_common_shape():
    strength, stress = "chen(beta=0.7, lam=1)", "chen(beta=0.7, lam=3)"
    assert sf.reliability(strength, stress) == pytest.approx(3 / 4, rel=1e-9)


def test_first_failure_with_a_bundled_family():
    fit = sf.fit("exponential", TIMES, censoring=SCHEME)
    assert fit.n == 48
    assert fit.params["rate"] == pytest.approx(10 / (3 * (np.add(REMOVALS, 1) @ TIMES)))


def test_groups_of_one_are_progressive_censoring():
    grouped = sf.fit("PL", TIMES, censoring=sf.scheme("first_failure", REMOVALS, k=1))
    assert grouped.params == pytest.approx(sf.fit("PL", TIMES, censoring=REMOVALS).params)


def test_removals_of_the_wrong_length_are_refused():
    with pytest.raises(sf.InputError, match="9 failures but 10 removals"):
        sf.fit("chen", TIMES[1:], censoring=SCHEME)


def test_least_squares_with_a_bundled_family():
    def gaps(p):
        return stats.weibull_min.cdf(TIMES, p[0], scale=p[1]) - np.arange(1, 11) / 11

    expected = optimize.least_squares(gaps, [1, 0.5], xtol=1e-14, ftol=1e-14).x
    fit = sf.fit("weibull", TIMES, method="lse")
    assert list(fit.params.values()) == pytest.approx(expected, rel=1e-5)


def test_least_squares_refuses_what_it_cannot_use():
    with pytest.raises(sf.InputError, match="complete or right-censored"):
        sf.fit("chen", TIMES, censoring=sf.scheme("interval", upper=TIMES + 0.1), method="lse")


@pytest.mark.parametrize("method", ["lse", "mle", "mps"])
def test_all_three_together_and_with_bundled_estimators(method):
    truth = {"beta": 0.8, "lam_x": 1.0, "lam_y": 3.0}
    data = sf.sample("chen", truth, censoring=["first_failure(1*300, k=2)"] * 2, seed=1)
    fit = sf.fit("chen", *data.samples, censoring=data.censoring, method=method)
    assert fit.status == "converged"
    assert fit.estimate("R") == pytest.approx(0.75, abs=0.05)
    assert "first-failure, groups of 2" in str(fit)


def test_mixed_families_and_schemes_with_a_bootstrap():
    fit = sf.fit(
        "chen > weibull", TIMES, TIMES / 2, censoring=(SCHEME, "type2(n=12)"), method="lse"
    )
    lower, upper = fit.confint("R", method="percentile", replicates=200)
    assert 0.5 < lower < fit.R < upper < 1
