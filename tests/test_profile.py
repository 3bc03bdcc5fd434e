"""The profile likelihood and r*, on problems whose answers are known."""

import numpy as np
import pytest
from pytest import approx
from scipy import optimize, stats

import stressfit as sf
from stressfit.inference import profile
from stressfit.inference.batch import FitBatch, Request
from stressfit.inference.crossings import find_crossings, profile_crossings, signed_root
from stressfit.inference.penalised import OverBudget, PenalisedProfile
from stressfit.inference.skovgaard import MOST_FAILURES, ModifiedRoot
from stressfit.model.quantities import quantity

X = np.array([4.1, 12.7, 1.9, 22.4, 8.8, 15.2, 3.3, 6.0])
Y = np.array([2.2, 0.7, 5.9, 3.1, 1.4])
N, Z = len(X), stats.norm.ppf(0.975)
BOTH = np.arange(2)

# As in the library's own entry points, overflow and 0 / 0 are expected along the way.
pytestmark = pytest.mark.filterwarnings("ignore::RuntimeWarning")


def batch(spec, *samples):
    return FitBatch.of(sf.fit(spec, *samples)._result)


def two_sided(spec, name, sample=X):
    """The profile of one quantity, with a task below the estimate and one above."""
    fitted = batch(spec, sample)
    directions = np.array([-1.0, 1.0])
    return PenalisedProfile(fitted, quantity(fitted.model, name), np.zeros(2, int), directions)


def values_at(penalised, distance):
    return penalised.quantity.natural(penalised.estimate + penalised.directions * distance)


def mean_deviance(mean):
    return N * np.log1p((X.mean() - mean) ** 2 / X.var())


def sd_deviance(sd):
    return N * (X.var() / sd**2 - 1 - np.log(X.var() / sd**2))


def rate_deviance(rate):
    return 2 * N * (rate * X.mean() - 1 - np.log(rate * X.mean()))


def roots(deviance, estimate, critical=Z):
    """Where a deviance equals critical², on each side of a positive estimate."""
    return [
        optimize.brentq(lambda value: deviance(value) - critical**2, estimate, end)
        for end in (estimate / 1e3, estimate * 1e3)
    ]


KNOWN = pytest.mark.parametrize(
    ("spec", "name", "deviance", "estimate"),
    [
        ("normal", "mean", mean_deviance, X.mean()),
        ("normal", "sd", sd_deviance, X.std()),
        ("exponential", "rate", rate_deviance, 1 / X.mean()),
    ],
    ids=["mean", "sd", "rate"],
)


@KNOWN
@pytest.mark.parametrize("root", [0.3, 2, 4])
def test_a_penalised_maximum_lies_on_the_profile(spec, name, deviance, estimate, root):
    penalised = two_sided(spec, name)
    maxima = penalised.maximise_at(BOTH, penalised.first_target(np.full(2, root)))
    lower, upper = values = values_at(penalised, maxima.distance)
    assert lower < estimate < upper
    assert maxima.root**2 == approx(deviance(values), rel=1e-7)


def test_the_nuisance_parameter_is_at_its_constrained_maximum():
    penalised = two_sided("normal", "mean")
    maxima = penalised.maximise_at(BOTH, np.array([3.0, 7.0]))
    mean, sd = penalised.fitted.model.decode(maxima.optima.points).T
    assert sd**2 == approx(X.var() + (X.mean() - mean) ** 2, rel=1e-5)


def test_the_first_target_is_exact_for_a_quadratic_profile():
    penalised, root = two_sided("normal(sd=3)", "mean"), np.array([1.0, 2.5])
    maxima = penalised.maximise_at(BOTH, penalised.first_target(root))
    assert maxima.root == approx(root)
    assert maxima.distance == approx(root * 3 / np.sqrt(N))


@KNOWN
@pytest.mark.parametrize("critical", [0.5, Z, 3])
def test_crossings_are_the_roots_of_the_deviance(spec, name, deviance, estimate, critical):
    penalised = two_sided(spec, name)
    found = profile_crossings(penalised, np.full(2, critical))
    expected = roots(deviance, estimate, critical) if name != "mean" else mean_limits(critical)
    assert values_at(penalised, found.distance) == approx(expected, abs=1e-4 * estimate)
    assert found.converged.all()


def mean_limits(critical):
    return X.mean() + np.array([-1, 1]) * X.std() * np.sqrt(np.expm1(critical**2 / N))


@pytest.mark.parametrize("start", [1e-3, 1, 100])
def test_the_search_recovers_from_a_poor_start(start):
    penalised, critical = two_sided("normal", "mean"), np.full(2, Z)
    targets = start * penalised.first_target(critical)
    found = find_crossings(penalised, BOTH, targets, critical, signed_root)
    assert values_at(penalised, found.distance) == approx(mean_limits(Z), abs=1e-4 * X.mean())


@pytest.mark.parametrize(
    ("statistic", "distance"),
    [
        (lambda maxima: np.where(maxima.distance < 2, maxima.distance / 2, 3.0), 2),
        (lambda maxima: np.tanh(maxima.root), np.inf),
        (lambda maxima: maxima.root + 3, np.nan),
        (lambda maxima: maxima.root * np.nan, np.nan),
    ],
    ids=["jumps over", "levels off below", "always above", "undefined"],
)
def test_a_statistic_that_never_equals_the_critical_value(statistic, distance):
    penalised, critical = two_sided("normal(sd=3)", "mean"), np.full(2, Z)
    start = penalised.first_target(critical)
    found = find_crossings(penalised, BOTH, start, critical, lambda _, maxima: statistic(maxima))
    assert found.distance == approx([distance] * 2, rel=1e-4, nan_ok=True)


def test_the_interval_for_a_variance_given_as_a_function():
    found = sf.fit("normal", X).confint(lambda p: p["sd"] ** 2, "profile")
    assert found == approx(np.square(roots(sd_deviance, X.std())), rel=1e-5)


def fieller(x, y):
    """The roots in ρ of (x̄ - ρ ȳ)² = z² (1 / m + ρ² / n), for unit variances."""
    a, c = y.mean() ** 2 - Z**2 / len(y), x.mean() ** 2 - Z**2 / len(x)
    return np.sort(np.roots([a, -2 * x.mean() * y.mean(), c]))


def ratio(params):
    return params["mean_x"] / params["mean_y"]


def test_a_ratio_of_normal_means_has_fiellers_interval():
    assert sf.fit("normal(sd=1)", X, Y).confint(ratio, "profile") == approx(fieller(X, Y), rel=1e-5)


def test_a_ratio_whose_denominator_may_be_zero_has_one_limit():
    # Fieller's set is then the outside of the two roots, and the estimate is above both.
    with pytest.warns(sf.FitWarning, match="no upper limit"):
        found = sf.fit("normal(sd=1)", X, Y - 2).confint(ratio, "profile")
    assert found == approx((fieller(X, Y - 2)[1], np.inf), rel=1e-5)


def test_a_profile_that_levels_off_has_a_limit_only_at_low_levels():
    """As its shape grows the Lomax becomes the exponential, whose deviance is the ceiling."""
    x = stats.lomax(2).ppf((np.arange(20) + 0.5) / 20)

    def loglik(shape):
        def loss(log_scale):
            return -stats.lomax.logpdf(x, shape, scale=np.exp(log_scale)).sum()

        return -optimize.minimize_scalar(loss).fun

    fit = sf.fit("lomax", x)
    ceiling = 2 * (fit.loglik + len(x) * (np.log(x.mean()) + 1))
    for limit in fit.confint("shape", "profile", level=stats.chi2.cdf(0.9 * ceiling, 1)):
        assert 2 * (fit.loglik - loglik(limit)) == approx(0.9 * ceiling, rel=1e-4)
    with pytest.warns(sf.FitWarning, match="no upper limit on shape"):
        lower, upper = fit.confint("shape", "profile", level=stats.chi2.cdf(1.1 * ceiling, 1))
    assert (2 * (fit.loglik - loglik(lower)), upper) == (approx(1.1 * ceiling, rel=1e-4), np.inf)


@KNOWN
def test_the_plotted_curve_is_the_profile(spec, name, deviance, estimate):
    fitted = batch(spec, X)
    values, logliks = profile.profile_curve(fitted, quantity(fitted.model, name))
    assert len(values) == 41 and values[20] == approx(estimate)
    assert 2 * (logliks[20] - logliks) == approx(deviance(values), abs=1e-6)
    assert np.sqrt(deviance(values[[0, -1]])) == approx(stats.norm.ppf(0.998), abs=1e-3)


def test_a_profile_stops_when_its_budget_is_spent():
    fitted = batch("normal", X)
    with pytest.raises(OverBudget, match="profile of sd"):
        profile.profile(fitted, quantity(fitted.model, "sd"), Request((0.025, 0.975), 0, budget=2))


@pytest.mark.parametrize(
    ("spec", "name", "u"),
    [
        ("exponential", "rate", lambda rate: np.sqrt(N) * (1 - rate * X.mean())),
        (
            "normal",
            "mean",
            lambda mean: (
                np.sqrt(N) * (X.mean() - mean) * X.std() / (X.var() + (X.mean() - mean) ** 2)
            ),
        ),
        ("normal", "sd", lambda sd: np.sqrt(N / 2) * (X.var() / sd**2 - 1) * X.std() / sd),
    ],
    ids=["rate", "mean", "sd"],
)
@pytest.mark.parametrize("replicates", [20, 400])
def test_u_is_exact_in_an_exponential_family(spec, name, u, replicates):
    """There Skovgaard's u is Barndorff-Nielsen's, and the simulation's noise cancels entirely."""
    penalised = two_sided(spec, name)
    maxima = penalised.maximise_at(BOTH, penalised.first_target(np.full(2, Z)))
    r, exact_u = maxima.root, np.abs(u(values_at(penalised, maxima.distance)))
    modified_root = ModifiedRoot(penalised, Request((0.025, 0.975), 0, replicates))
    assert modified_root(BOTH, maxima) == approx(r + np.log(exact_u / r) / r, abs=1e-3)


def test_the_modified_root_is_undefined_next_to_the_estimate():
    penalised = two_sided("exponential", "rate")
    maxima = penalised.maximise_at(BOTH, penalised.first_target(np.array([0.01, 1])))
    found = ModifiedRoot(penalised, Request((0.025, 0.975), 0))(BOTH, maxima)
    assert np.isnan(found).tolist() == [True, False]


# Each function is a pivot's exact distribution function, so an exact limit gives its own tail.
@pytest.mark.parametrize(
    ("spec", "samples", "name", "tail", "error"),
    [
        ("exponential", [X], "rate", lambda rate: stats.gamma(N).cdf(rate * X.sum()), 0.005),
        (
            "exponential",
            [X, Y],
            "R",
            lambda R: stats.f(2 * len(Y), 2 * N).cdf(R / (1 - R) * Y.mean() / X.mean()),
            0.01,
        ),
        ("normal", [X], "mean", stats.t(N - 1, X.mean(), stats.sem(X)).cdf, 0.15),
        ("normal", [X], "sd", lambda sd: stats.chi2(N - 1).sf(N * X.var() / sd**2), 0.1),
    ],
    ids=["gamma", "F", "t", "chi-squared"],
)
@pytest.mark.parametrize("alpha", [0.05, 0.005])
def test_rstar_is_near_the_exact_interval(spec, samples, name, tail, error, alpha):
    fit = sf.fit(spec, *samples)

    def relative_error(interval):
        return np.abs(np.array([tail(interval.lower), 1 - tail(interval.upper)]) / alpha - 1).max()

    rstar, plain = (fit.confint(name, m, level=1 - 2 * alpha) for m in ("rstar", "profile"))
    assert rstar.method == "rstar"
    assert relative_error(rstar) < min(error, relative_error(plain) / 5)


def test_rstar_gives_way_to_students_interval_in_a_large_sample():
    x = stats.norm.ppf(np.arange(1, MOST_FAILURES + 2) / (MOST_FAILURES + 2))
    with pytest.warns(sf.FitWarning, match="over 20,000 units"):
        found = sf.fit("normal", x).confint("mean", "rstar")
    assert found.method == "profile-t"
    assert found == approx(tuple(stats.ttest_1samp(x, 0).confidence_interval()), rel=1e-6)


def test_a_fixed_parameter_is_its_own_interval():
    found = sf.fit("normal(sd=3)", X).confint("sd", "rstar")
    assert (found, found.method, found.notes) == ((3, 3), "rstar", ())


def test_a_maximisation_that_did_not_converge_sets_no_limit():
    """As the threshold recedes the family tends to the logistic, which the data do not reject."""
    (x,) = sf.dataset("lisbon_wind").samples
    fit = sf.fit("loglogistic3", x)
    assert fit.loglik - stats.logistic.logpdf(x, *stats.logistic.fit(x)).sum() < 0.3
    with pytest.warns(sf.FitWarning, match="no lower limit"):
        assert fit.confint("threshold").lower == -np.inf


def test_a_threshold_whose_profile_never_falls_is_limited_by_the_least_value():
    x = np.round(np.random.default_rng(5).weibull(2, 20) * 10, 2)
    with pytest.warns(sf.FitWarning):
        assert sf.fit("gamma3", x).confint("threshold").upper == approx(x.min())
