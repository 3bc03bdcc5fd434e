"""R and Pf for known distributions."""

import math

import mpmath as mp
import numpy as np
import pytest
from scipy import special

import stressfit as sf
from exact_families import SURVIVAL
from stressfit.families.interference import log_odds
from stressfit.hosting.lookup import find_family


def close(value):
    return pytest.approx(float(value), rel=1e-8, abs=0)


def by_quadrature(strength, stress):
    """The same pair, with the stress from a twin of its family so that no closed form applies."""
    d = sf.distribution(stress)
    return strength, sf.distribution(type(d.family)(), **d.params)


@pytest.mark.parametrize(
    ("strength", "stress", "pf"),
    [
        # From reference/hard_cases.json.
        ("weibull(shape=3, scale=250)", "lognormal(meanlog=5.07, sdlog=3)", 0.4657260330525106),
        ("normal(mean=300, sd=20)", "normal(mean=20, sd=20)", mp.ncdf(-14 / mp.sqrt(2))),
        ("weibull(shape=0.5, scale=100)", "weibull(shape=0.5, scale=1)", 1 / 11),
        ("weibull(shape=0.2, scale=1e250)", "weibull(shape=0.2, scale=1e-250)", 1e-100),
        ("lomax(shape=1e-100, scale=1)", "lomax(shape=1, scale=1)", 1e-100),
        ("normal(mean=30, sd=1)", "normal(mean=0, sd=1)", mp.ncdf(-30 / mp.sqrt(2))),
        ("normal(mean=21, sd=1e-7)", "normal(mean=0, sd=1)", mp.ncdf(-21)),
        ("normal(mean=21, sd=1)", "normal(mean=0, sd=1e-7)", mp.ncdf(-21)),
        ("normal(mean=0, sd=1e-9)", "normal(mean=1e-7, sd=1)", mp.ncdf(1e-7)),
        # For an exponential strength, R is the Laplace transform of the stress.
        ("exp(rate=1e-100)", "gamma(shape=0.1, rate=1)", 1e-101),
        ("exp(rate=1e-200)", "IW(shape=0.5, scale=1)", math.sqrt(math.pi) * 1e-100),
        ("gamma(shape=100, rate=1)", "exp(rate=9)", 1e-100),
        ("exp(rate=2)", "normal(mean=-20, sd=1)", mp.ncdf(-20) - mp.exp(42) * mp.ncdf(-22)),
        ("normal(mean=40, sd=2)", "exp(rate=3)", mp.ncdf(-20) + mp.exp(-102) * mp.ncdf(14)),
        ("scipy.uniform(scale=2)", "exp(rate=1)", -math.expm1(-2) / 2),
        ("scipy.pareto(b=2, scale=1)", "scipy.uniform(scale=4)", 9 / 16),
    ],
)
def test_failure_probability_keeps_eight_digits(strength, stress, pf):
    assert sf.failure_probability(strength, stress) == close(pf)
    assert sf.reliability(stress, strength) == close(pf)
    assert sf.reliability(strength, stress) == close(1 - pf)
    if "scipy" not in stress:
        assert sf.failure_probability(*by_quadrature(strength, stress)) == close(pf)


def test_supports_that_do_not_overlap():
    assert sf.failure_probability("scipy.pareto(b=2, scale=3)", "scipy.uniform(scale=2)") == 0


def test_published_closed_forms():
    p, q = mp.mpf("0.7"), mp.mpf("2.5")
    bracket = (
        (2 * p + 1) / ((p + 1) * (p + q) ** 2) + 1 / (p + q) + 2 * p / ((p + 1) * (p + q) ** 3)
    )
    assert sf.reliability("PL(gamma=2, delta=0.7)", "PL(gamma=2, delta=2.5)") == close(
        q**2 / (q + 1) * bracket
    )
    for p, q in ((0.7, 2.5), (1e-9, 2e-9), (800, 900), (3, 1e6)):
        with mp.workdps(60):
            p_, q_ = mp.mpf(p), mp.mpf(q)
            r = (p_ * mp.expm1(p_ + q_) / ((p_ + q_) * mp.expm1(p_)) - 1) / mp.expm1(q_)
        assert sf.reliability(f"PHL(alpha=1, lam={p})", f"PHL(alpha=1, lam={q})") == close(r)


@pytest.mark.parametrize("name", SURVIVAL)
@np.errstate(all="ignore")
def test_closed_forms_and_quadrature_agree_over_a_wide_range(name):
    family, rng = find_family(name), np.random.default_rng(6)
    first, second = (
        {key: d.unlink(rng.normal(size=60) * 1.5) for key, d in family.parameters.items()}
        for _ in "xy"
    )
    for key in family.reliability_needs:
        first[key] = second[key] = family.parameters[key].unlink(rng.uniform(0, 1, 60))
    closed = log_odds((family, first), (family, second))
    numerical = log_odds((family, first), (type(family)(), second))
    # Quadrature declines a pair with much of its mass beyond the range of floats.
    answered = ~np.isnan(numerical) & (np.abs(closed) < 240)
    assert answered.mean() > 0.7
    assert numerical[answered] == pytest.approx(closed[answered], abs=1e-8)


@np.errstate(all="ignore")
def test_the_quick_rule_is_never_trusted_by_luck():
    family, rng = find_family("normal"), np.random.default_rng(7)
    mean, sd = rng.normal(size=50_000) * 2, np.exp(rng.normal(size=50_000))
    found = log_odds((family, {"mean": mean, "sd": sd}), (type(family)(), {"mean": 0.0, "sd": 1.0}))
    z = mean / np.hypot(1, sd)
    assert np.abs(found - (special.log_ndtr(z) - special.log_ndtr(-z))).max() < 2e-9


@pytest.mark.parametrize(("s", "k"), [(1, 3), (2, 4), (4, 4), (30, 60), (700, 1000)])
@pytest.mark.parametrize("ratio", ["0.4", "1e-4", "1e20"])
def test_s_out_of_k(s, k, ratio):
    # Bhattacharyya and Johnson (1974): Pf is a product, for the stress's rate over the strength's.
    with mp.workdps(60):
        pf = mp.fprod(i / (i + mp.mpf(ratio)) for i in range(s, k + 1))
        r = 1 - pf
    pair = "exp(rate=1)", f"exp(rate={ratio})"
    assert sf.reliability(*pair, s=s, k=k) == close(r)
    assert sf.failure_probability(*pair, s=s, k=k) == close(pf)


def test_an_unresolvable_pair_is_an_error():
    with pytest.raises(sf.ComputationError, match="cannot be computed"):
        sf.reliability("weibull(shape=1e-4, scale=1)", "weibull(shape=2e-4, scale=1)")
    with pytest.raises(sf.ComputationError, match="cannot be computed"):
        sf.reliability("normal(mean=1, sd=1e-17)", "logistic(location=1, scale=1e-17)")


@pytest.mark.parametrize(("s", "k"), [(0, 1), (3, 2), (1.5, 2), ("1", 2), (1, math.inf)])
def test_bad_counts(s, k):
    with pytest.raises(sf.InputError, match="s <= k"):
        sf.reliability("exp(rate=1)", "exp(rate=2)", s, k)


def test_data_in_place_of_distributions():
    with pytest.raises(sf.InputError, match="stressfit.fit"):
        sf.reliability([1, 2], [3, 4])
