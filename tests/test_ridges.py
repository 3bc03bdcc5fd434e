"""Statuses and intervals where the likelihood is a long ridge."""

import numpy as np
import pytest
from pytest import approx
from scipy import optimize, special, stats

import stressfit as sf
from support import unwarned

ENTRY = 150_000
CLAIMS = 100 * np.array(
    [68600, 5597, 5748, 5536, 4406, 1701, 15410, 8790, 779800, 1519, 7756, 2006, 2985, 3730, 2705]
    + [
        19340,
        4825,
        5370,
        2027,
        4943,
        149900,
        26570,
        2045,
        2972,
        18240,
        2224,
        2775,
        3740,
        2921,
        2198,
    ]
)


def truncated_weibull(x):
    """The shape and the log-likelihood at the maximum. For a given shape it has a closed form."""
    logs, n = np.log(x / ENTRY), len(x)

    def score(shape):
        excess = np.expm1(shape * logs)
        return 1 / shape + logs.mean() - (logs * (1 + excess)).sum() / excess.sum()

    shape = optimize.brentq(score, 1e-4, 2, xtol=1e-14)
    rate = n / np.expm1(shape * logs).sum()
    return shape, n * np.log(shape * rate) + shape * logs.sum() - np.log(x).sum() - n


def test_the_closed_form_of_the_truncated_weibull():
    assert truncated_weibull(CLAIMS) == approx((0.0375661, -442.857058), abs=1e-6)


@pytest.mark.parametrize("power", [1, 1.01, 1.015])
def test_a_very_wide_maximum_is_a_maximum(power):
    x = ENTRY * np.exp(np.log(CLAIMS / ENTRY) ** power)
    fit = sf.fit("weibull", x, censoring=f"complete(entry={ENTRY})")
    assert fit.status == "converged"
    assert (fit.params["shape"], fit.loglik) == approx(truncated_weibull(x), abs=1e-6)


def test_a_ridge_that_rises_to_a_pareto_has_no_maximum():
    # There is a maximum only if the log excesses vary less than an exponential's.
    logs = np.log(CLAIMS / ENTRY) ** 1.06
    assert logs.std() > logs.mean()
    with pytest.warns(sf.FitWarning, match="no maximum.*scale falls towards 0"):
        sf.fit("weibull", ENTRY * np.exp(logs), censoring=f"complete(entry={ENTRY})")


@pytest.mark.parametrize(
    ("spec", "time", "failed"),
    [
        ("weibull", 500, 4),
        ("lognormal", 500, 4),
        ("loglogistic", 1, 4),
        ("loglogistic", 500, 48),
        ("IW", 1, 30),
        ("PL", 500, 48),
    ],
)
@pytest.mark.parametrize("first", [0, -np.inf])
def test_one_inspection_does_not_identify_two_parameters(spec, time, failed, first):
    once, counts = sf.scheme("interval", upper=[time, np.inf]), np.array([failed, 50 - failed])
    with pytest.warns(sf.FitWarning, match="not identified"):
        fit = sf.fit(spec, [first, time], censoring=once, weights=counts)
    assert fit.loglik == approx(counts @ np.log(counts / 50))


@pytest.mark.parametrize(
    ("spec", "message"),
    [
        ("weibull", "shape grows towards infinity, while scale tends to 1000"),
        ("IW", "shape grows towards infinity, while scale tends to 1000"),
        ("lognormal", "sdlog falls towards 0, while meanlog tends to 6.91"),
        ("normal", "sd falls towards 0, while mean tends to 1000"),
        ("gumbel", "scale falls towards 0, while location tends to 1000"),
    ],
)
@pytest.mark.parametrize("first", [200, 500])
def test_failures_in_the_last_interval_only(spec, message, first):
    looks = sf.scheme("interval", upper=[1000, np.inf])
    with pytest.warns(sf.FitWarning, match=rf"no maximum.* rising as {message}\. "):
        sf.fit(spec, [first, 1000], censoring=looks, weights=[3, 74])


ENTRIES = np.array([0.1, 0.3, 0.2, 0.05, 0.6, 0.15, 0.4, 0.08])
LIVES = ENTRIES + [0.01, 0.05, 0.02, 0.01, 2.9, 0.04, 1.4, 0.1]


def late_entries(spec):
    with unwarned():
        return sf.fit(spec, LIVES, censoring=sf.scheme("complete", entry=ENTRIES))


@pytest.mark.parametrize("spec", ["gamma", "GL", "ERD", "EPL(gamma=1)"])
def test_a_quantile_that_is_driven_to_zero_has_an_open_interval(spec):
    fit = late_entries(spec)
    with pytest.warns(sf.FitWarning) as notes:
        lower, upper = fit.confint("quantile(0.1)")
    assert (fit.status, lower) == ("boundary", 0) and 0 < upper < 1
    assert any("no lower limit" in str(note.message) for note in notes)


def test_its_upper_limit_is_that_of_the_profile_likelihood():
    def loss(shape, rate):
        gamma = stats.gamma(shape, scale=1 / rate)
        return (gamma.logsf(ENTRIES) - gamma.logpdf(LIVES)).sum()

    def least(function, bounds):
        return optimize.minimize_scalar(function, bounds=bounds, options={"xatol": 1e-8}).fun

    with unwarned():
        upper = late_entries("gamma").confint("quantile(0.1)", "profile").upper
    at_limit = least(lambda shape: loss(shape, special.gammaincinv(shape, 0.1) / upper), (0.1, 3))
    at_maximum = least(lambda rate: loss(1e-10, rate), (0.01, 10))
    assert 2 * (at_limit - at_maximum) == approx(stats.chi2(1).ppf(0.95), abs=1e-3)
