"""Features that meet: a known load with Bayes, and a component's end with other models."""

import numpy as np
import pytest
from pytest import approx
from scipy import optimize, special

import stressfit as sf

pytestmark = pytest.mark.filterwarnings("ignore::stressfit.FitWarning")

LOADS = np.array([64.4, 108.7, 80.2, 126.7, 96.8, 114.1])
PRIOR = {"shape": "gamma(4, 1)", "scale": "lognormal(4.6, 0.5)"}

EARLY = [8.1, 8.9, 9.3, 9.6, 9.9, 10.1, 10.4, 10.8, 11.2, 12]
LATE = [16.5, 16.9, 17.2, 17.8, 18.6, 19.3, 20, 22, 25.5]
TIMES = np.array(EARLY + LATE)


def test_an_approximate_mean_keeps_the_small_chance_of_failure():
    shape, scale = np.meshgrid(np.linspace(0.05, 16, 200), np.linspace(10, 600, 400))
    hazards = (LOADS[:, None, None] / scale) ** shape
    log_prior = 3 * np.log(shape) - shape - np.log(scale) - 2 * (np.log(scale) - 4.6) ** 2
    weights = special.softmax((np.log(shape * hazards) - hazards).sum(axis=0) + log_prior)
    holds = -np.expm1(-((160 / scale) ** shape))
    exact = {
        "squared": np.sum(weights * holds),
        "linex(2)": -np.log(np.sum(weights * np.exp(-2 * holds))) / 2,
        "entropy(0.5)": np.sum(weights * holds**-0.5) ** -2,
    }
    fit = sf.fit("160 > weibull", LOADS, method="tierney-kadane", prior=PRIOR)
    for loss, value in exact.items():
        assert 1 - fit.estimate("R", loss) == approx(1 - value, rel=0.02)
    assert fit.R + fit.Pf == approx(1)


def test_a_doubt_about_the_chance_of_failure_is_one_about_reliability():
    fit = sf.fit("160 > weibull", LOADS, method="lindley", prior=PRIOR)
    with pytest.warns(sf.FitWarning, match="R is too uncertain"):
        fit.estimate("R")


def test_a_limit_beyond_a_shallow_valley_beats_the_peak():
    x, removals = np.array([0.01625, 0.04444, 0.06842, 0.10238, 0.64365]), np.array([2, 3, 2, 2, 2])
    fit = sf.fit("gengamma", x, censoring=removals.tolist())
    # The limit is a Pareto distribution from the least value.
    index = len(x) / np.sum((1 + removals) * np.log(x / x[0]))
    assert fit.status == "no maximum"
    assert fit.loglik == approx(np.sum(np.log(index / x)) - len(x), abs=1e-4)


def exponential_and_normal(entry=-np.inf, z=0):
    """The highest log-likelihood with the exponential's threshold on the first late time."""

    def loss(point):
        logit, log_rate, mean, log_sd, slope = point
        share, rate, sd = special.expit(logit), np.exp(log_rate), np.exp(log_sd)
        late = rate * np.exp(-rate * (TIMES - LATE[0])) * (LATE[0] <= TIMES)
        early = np.exp(-(((TIMES - mean - slope * z) / sd) ** 2) / 2) / (sd * np.sqrt(2 * np.pi))
        seen = share + (1 - share) * special.ndtr((mean - entry) / sd)
        return -np.log((share * late + (1 - share) * early) / seen).sum()

    return -optimize.minimize(loss, [0, -1, 10, 0, 0]).fun


def test_a_components_end_is_tried_at_the_values_under_truncation():
    fit = sf.fit("mixture(exponential2, normal)", TIMES, censoring="complete(entry=8)")
    assert (fit.status, fit.loglik) == ("boundary", approx(exponential_and_normal(entry=8)))
    assert not any("below every unit's entry" in warning for warning in fit.warnings)


def test_a_components_end_is_tried_at_the_values_with_covariates():
    z = np.arange(len(TIMES)) % 2
    fit = sf.fit("t ~ mixture(exponential2, normal(mean ~ z))", data={"t": TIMES, "z": z})
    assert (fit.status, fit.loglik) == ("boundary", approx(exponential_and_normal(z=z)))
    assert len(fit.warnings) == 1


def test_a_summarised_sample_has_no_rows():
    table = {"load": LOADS, "z": np.arange(6)}
    with pytest.raises(sf.InputError, match="summarised sample has no rows"):
        sf.fit("normal > weibull(scale ~ z)", sf.summarised(150, 20, 12), "load", data=table)


@pytest.mark.parametrize("scheme", ["records(entry=5)", "records(cutoff=30)", "records(3)"])
def test_records_are_not_truncated(scheme):
    with pytest.raises(sf.SpecError, match="It takes no arguments"):
        sf.fit("weibull", TIMES, censoring=scheme)
