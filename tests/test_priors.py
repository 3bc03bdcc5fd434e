"""Priors: each kind against quadrature, the default, propriety, elicitation and bad input."""

import math
import pickle
import re

import numpy as np
import pytest
from scipy import stats

import stressfit as sf
from stressfit_estimators import elicit

X, Y = sf.dataset("carbon_fibre").samples
TIMES = np.array([0.3, 0.9, 1.4, 2.2, 0.1])


def bayes(spec, *samples, draws=2500, **options):
    return sf.fit(spec, *samples, method="bayes", draws=draws, **options)


def printed(fit):
    return " ".join(fit._result.estimate.remarks)


@pytest.mark.parametrize(
    ("prior", "density"),
    [
        ("gamma(3, 2)", stats.gamma(3, scale=0.5).pdf),
        ("Gamma(rate=2, shape=3)", stats.gamma(3, scale=0.5).pdf),
        ("gamma(mean=2, variance=0.5)", stats.gamma(8, scale=0.25).pdf),
        ("uniform(1.2, 3)", stats.uniform(1.2, 1.8).pdf),
        ("uniform(-5, 0.8)", stats.uniform(-5, 5.8).pdf),
        ("normal(0.2, 0.5)", stats.norm(0.2, 0.5).pdf),
        ("lognormal(-1, 0.5)", stats.lognorm(0.5, scale=math.exp(-1)).pdf),
        ("reciprocal", np.reciprocal),
        ("flat", np.ones_like),
        (stats.beta(2, 3, scale=2), stats.beta(2, 3, scale=2).pdf),
        (stats.Normal(mu=2, sigma=0.5), stats.norm(2, 0.5).pdf),
        (lambda rate: -(rate**2), lambda rate: np.exp(-(rate**2))),
        (lambda rate: math.log(rate - 1.5), lambda rate: np.maximum(rate - 1.5, 0)),
        (lambda rate: 0 if rate < 0.7 else -math.inf, lambda rate: rate < 0.7),
    ],
)
def test_each_kind_of_prior_against_quadrature(prior, density):
    rates = np.linspace(1e-4, 12, 60_000)
    mass = density(rates) * rates ** len(TIMES) * np.exp(-rates * TIMES.sum())
    mean = np.average(rates, weights=mass)
    sd = np.average((rates - mean) ** 2, weights=mass) ** 0.5
    fit = bayes("exponential", TIMES, prior=prior, draws=5000)
    assert fit.params["rate"] == pytest.approx(mean, abs=0.04 * sd)
    assert fit.se["rate"] == pytest.approx(sd, rel=0.04)


def test_root_inverse_gamma_is_conjugate_for_nu():
    """Given tau, nu² is inverse gamma with shape n + a/2 and scale (b + Σ x^2τ)/2."""
    fit = bayes("PRD(tau=1.5)", TIMES, prior={"nu": "root-inverse-gamma(3, 2)"})
    exact = stats.invgamma(5 + 3 / 2, scale=(2 + np.sum(TIMES**3)) / 2)
    assert stats.kstest(fit.draws["nu"].ravel() ** 2, exact.cdf).statistic < 0.02


def test_names_cover_both_samples_and_the_specific_one_wins():
    fit = bayes("PL", X, Y, prior={"delta": "gamma(1, 1)"})
    assert "Prior: delta_x, delta_y ~ gamma(1, 1) Default prior" in printed(fit)
    fit = bayes("PL", X, Y, prior={"delta_y": "flat", "delta": "gamma(1, 1)", "gamma": "flat"})
    assert "gamma, delta_y ~ flat; delta_x ~ gamma(1, 1)" in printed(fit)


def test_one_prior_for_all_leaves_a_bounded_parameter_uniform():
    fit = bayes("NEB", sf.dataset("capacity_factor").samples[0], prior="gamma(2, 1)")
    assert "a ~ uniform(0, 2); c, k ~ gamma(2, 1)" in printed(fit)


@pytest.mark.parametrize("spec", ["weibull", "normal", "lognormal", "gamma", "PRD", "PHL"])
def test_the_default_prior_does_not_depend_on_the_unit(spec):
    first, *others = (bayes(spec, X[::6] * unit, Y[::6] * unit) for unit in (1, 1e9, 1e-9))
    sd = first.stderr("R")
    for fit in others:
        assert pytest.approx(first.R, abs=0.06 * sd) == fit.R
        assert fit.stderr("R") == pytest.approx(sd, rel=0.05)


def test_the_default_prior_is_weak():
    """The limit of no information gives Student's interval."""
    values = X[::7]
    exact = stats.t.interval(0.95, len(values) - 1, values.mean(), stats.sem(values))
    found = bayes("normal", values, draws=10_000).confint("mean", "equal-tailed")
    assert found == pytest.approx(exact, abs=0.1 * stats.sem(values))


def test_the_default_prior_owns_up_where_there_is_no_maximum():
    with pytest.warns(sf.FitWarning, match="depend on the default prior of shape, scale"):
        fit = bayes("lomax", *sf.dataset("covid_moldova").samples)
    assert fit.status == "converged"


@pytest.mark.parametrize(
    ("spec", "data", "prior", "message"),
    [
        ("PHL", "carbon_fibre", "reciprocal", "is improper.*lam_x goes to 0 and lam_y goes to 0"),
        ("PHL", "bank_waiting", "reciprocal", "is improper.*lam_x goes to 0.*swamps"),
        ("PHL", "leukaemia", "gamma(0.001, 0.001)", "nearly improper.*as lam goes to 0, so"),
        ("PHL", "covid_moldova", {"lam": lambda v: -np.log(v)}, "is improper.*lam goes to 0"),
        ("lomax", "covid_moldova", "reciprocal", "shape goes to infinity and scale goes to inf"),
        ("normal(sd=1)", "covid_moldova", "normal(-9, 0.1)", "conflicts with the data.*mean"),
        ("lognormal", "capacity_factor", "gamma(2, 1)", "rules out the values of meanlog_x"),
    ],
)
def test_a_harmful_prior_is_named(spec, data, prior, message):
    with pytest.warns(sf.FitWarning) as caught:
        fit = bayes(spec, *sf.dataset(data).samples, prior=prior, draws=500)
    assert [str(warning.message) for warning in caught] == list(fit.warnings)
    assert re.search(message, " ".join(fit.warnings))


def test_a_vague_prior_in_the_wrong_unit_is_caught():
    with pytest.warns(sf.FitWarning, match="conflicts with the data"):
        bayes("weibull", X * 1e6, prior="gamma(0.001, 0.001)", draws=1000)


@pytest.mark.parametrize("spec", ["weibull", "gamma", "normal", "PL", "PRD"])
@pytest.mark.parametrize("unit", [1, 1e9])
def test_a_proper_posterior_from_an_improper_prior_passes(spec, unit):
    assert bayes(spec, X[::7] * unit, prior="reciprocal", draws=1000).warnings == ()


def test_elicitation_matches_moments():
    fits = [sf.fit("weibull", X[start::3]) for start in range(3)]
    shapes = np.array([fit.params["shape"] for fit in fits])
    mean, variance = shapes.mean(), shapes.var(ddof=1)

    def numbers(text):
        return [float(part) for part in text.removeprefix("gamma(").removesuffix(")").split(",")]

    assert numbers(elicit(fits)["shape"]) == pytest.approx([mean**2 / variance, mean / variance])
    rate = 1 / TIMES.mean()
    prior = elicit(sf.fit("exponential", TIMES))
    assert numbers(prior["rate"]) == pytest.approx([5, 5 / rate], rel=1e-3)
    assert bayes("exponential", TIMES, prior=prior).params["rate"] == pytest.approx(rate, rel=0.02)


def test_elicitation_refuses_what_a_gamma_cannot_describe():
    fit = sf.fit("normal", -X)
    with pytest.raises(sf.InputError, match="cannot describe mean"):
        elicit(fit)
    assert list(elicit(fit, names=["sd"])) == ["sd"]
    with pytest.raises(sf.InputError, match="no variance for sd"):
        elicit([fit, fit], names="sd")
    with pytest.raises(sf.InputError, match="takes a fit"):
        elicit([1.0, 2.0])


@pytest.mark.parametrize("prior", ["reciprocal", "normal(1, 2)", stats.gamma(2), np.negative])
def test_priors_survive_pickling(prior):
    fit = sf.fit("normal", X, method="tierney-kadane", prior=prior)
    assert pickle.loads(pickle.dumps(fit)).estimate("survival(2)") == fit.estimate("survival(2)")


def test_reciprocal_is_still_flat_for_a_location_after_pickling():
    fit = sf.fit("normal", -X, method="tierney-kadane", prior="reciprocal")
    assert pickle.loads(pickle.dumps(fit)).estimate("mean") == pytest.approx(-X.mean(), rel=1e-5)


@pytest.mark.parametrize(
    ("prior", "message"),
    [
        ("gama(1, 1)", "Did you mean 'gamma'"),
        ("gamma(1)", r"Write gamma\(shape, rate\)"),
        ("gamma(0, 0)", "must be above 0.*reciprocal"),
        ("gamma(mean=1, sd=2)", r"Write gamma\(mean, variance\)"),
        ("normal(0, -1)", "sd of a normal prior must be above 0"),
        ("uniform(2, 1)", "a below b"),
        ("uniform(-2, -1)", "allows no value of delta"),
        ({"detla": "flat"}, "Did you mean 'delta'"),
        ({"gamma": "flat"}, "which the spec fixes"),
        ({"delta": (2, 1)}, "not tuple"),
        (stats.gamma, "frozen with valid"),
        (stats.gamma(-1), "frozen with valid"),
        (stats.poisson(2), "frozen continuous"),
        (lambda params: params["delta"], "one parameter's value"),
    ],
)
def test_bad_priors(prior, message):
    with pytest.raises(sf.InputError, match=message):
        bayes("PL(gamma=4)", X, prior=prior)


def test_a_prior_that_allows_nothing():
    with pytest.raises(sf.ComputationError, match="both the prior and the data allow"):
        bayes("exponential", TIMES, prior=lambda rate: math.nan)
