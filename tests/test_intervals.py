import numpy as np
import pytest
from pytest import approx
from scipy import optimize, stats

import stressfit as sf
from support import flat, reference, samples, unwarned

X, Y = samples("carbon_fibre")
FIT = sf.fit("PL", X, Y)
SMALL = np.array([4.1, 12.7, 1.9, 22.4, 8.8, 15.2, 3.3, 6.0])
BOOTSTRAPS = ["percentile", "basic", "bootstrap-t", "bca"]


@pytest.mark.parametrize("row", reference("likelihood_intervals"), ids=lambda row: row["spec"])
@pytest.mark.parametrize("unit", [1, 1e-12, 1e12])
def test_reference_intervals(row, unit):
    fit = sf.fit(row["spec"], unit * np.array(row["x"]), unit * np.array(row["y"]))
    assert fit.confint("R", "profile") == approx(row["profile"], abs=1e-4)
    assert fit.confint("R") == approx(row["rstar"], abs=1e-3)
    assert fit.confint("R").method == "rstar"


def test_profile_interval_of_the_carbon_fibres():
    assert FIT.confint("R", "profile") == approx((0.54996, 0.71979), abs=1e-5)


def exact_rate_interval(failures, exposure):
    return stats.gamma(failures, scale=1 / exposure).interval(0.95)


def test_rstar_is_nearly_exact_under_progressive_censoring():
    x, removed = np.sort(SMALL), np.array([2, 0, 0, 3, 0, 0, 0, 4])
    fit = sf.fit("exponential", x, censoring=removed)
    lower, upper = exact_rate_interval(8, x @ (1 + removed))
    assert fit.confint("rate") == approx((lower, upper), rel=1e-3)
    assert fit.confint("mean") == approx((1 / upper, 1 / lower), rel=1e-3)
    assert fit.confint("survival(3)") == approx(np.exp([-3 * upper, -3 * lower]), rel=1e-3)
    assert fit.confint(lambda p: -(p["rate"] ** 2)) == approx((-(upper**2), -(lower**2)), rel=2e-3)


def test_the_small_sample_cut_off_is_students_interval_for_a_normal_mean():
    expected = stats.ttest_1samp(SMALL, 0).confidence_interval()
    assert sf.fit("normal", SMALL).confint("mean", "profile-t") == approx(tuple(expected), rel=1e-5)


def test_rstar_for_a_normal_quantile_is_close_to_the_tolerance_limit():
    n, z = 20, stats.norm.ppf(0.9)
    x = X[::3][:n]
    factor = stats.nct.ppf(0.95, n - 1, z * np.sqrt(n)) / np.sqrt(n)
    lower, upper = sf.fit("normal", x).confint("quantile(0.1)", side="lower")
    assert (lower, upper) == (approx(x.mean() - factor * x.std(ddof=1), rel=2e-3), np.inf)


def test_profile_by_quadrature_against_a_constrained_search():
    x, y = X[::5], Y[::5]
    fit = sf.fit("weibull > lognormal", x, y)
    nodes, weights = np.polynomial.hermite_e.hermegauss(80)

    def loglik(v):
        strength = stats.weibull_min.logpdf(x, np.exp(v[0]), scale=np.exp(v[1])).sum()
        return strength + stats.lognorm.logpdf(y, np.exp(v[3]), scale=np.exp(v[2])).sum()

    def reliability(v):
        hazard = np.exp(np.exp(v[0]) * (v[2] + np.exp(v[3]) * nodes - v[1]))
        return weights @ np.exp(-hazard) / weights.sum()

    for limit in fit.confint("R", "profile"):
        constraint = {"type": "eq", "fun": lambda v, limit=limit: reliability(v) - limit}
        start, bounds = [1.6, 1, 0.8, -1.6], [(0, 3), (0, 2), (0, 2), (-3, 0)]
        found = optimize.minimize(
            lambda v: -loglik(v), start, bounds=bounds, constraints=constraint, tol=1e-10
        )
        assert 2 * (fit.loglik + found.fun) == approx(stats.chi2.ppf(0.95, 1), abs=1e-3)


def test_a_profile_limit_follows_the_highest_of_several_peaks():
    data = samples("capacity_factor")
    with unwarned():
        fit = sf.fit("NEB", *data)
        for limit in fit.confint("c", "profile"):
            held = sf.fit(f"NEB(c={limit})", *data)
            assert 2 * (fit.loglik - held.loglik) == approx(stats.chi2.ppf(0.95, 1), abs=5e-3)


def test_a_rival_branch_outside_the_region_does_not_lose_a_limit():
    truth = {"a": 1.5, "c": 2.5, "k_x": 0.063, "k_y": 63}
    options = {"quantities": "R", "intervals": "profile", "replicates": 120, "seed": 33}
    (row,) = sf.simulate("NEB", truth, (50, 50), **options)
    assert row["no_interval"] == 0


@pytest.mark.parametrize("method", ["wald", "transformed", "profile", "rstar", *BOOTSTRAPS])
def test_one_sided_bounds_are_ends_of_the_wider_interval(method):
    lower, upper = FIT.confint("R", method, level=0.9)
    assert FIT.confint("R", method, side="lower") == approx((lower, 1), abs=1e-5)
    assert FIT.confint("R", method, side="upper") == approx((0, upper), abs=1e-5)
    assert FIT.confint("Pf", method, level=0.9) == approx((1 - upper, 1 - lower), abs=1e-5)


def test_a_limit_that_does_not_exist_is_the_edge_of_the_range():
    fit = sf.fit("PHL", samples("bank_waiting")[1])
    with pytest.warns(sf.FitWarning, match="no lower limit on lam"):
        lower, upper = fit.confint("lam", "profile")
    assert lower == 0
    assert 2 * (
        fit.loglik - sf.fit(f"PHL(lam={upper})", samples("bank_waiting")[1]).loglik
    ) == approx(3.8415, abs=1e-3)


def test_the_default_falls_back_on_a_boundary_and_says_so():
    with unwarned():
        fit = sf.fit("NEB", *samples("capacity_factor"))
    with pytest.warns(sf.FitWarning, match="rstar does not apply"):
        interval = fit.confint("R")
    lower, upper = fit.confint("R", "profile")
    assert interval.method == "profile-t" and interval.lower < lower < upper < interval.upper
    assert "rstar does not apply" in flat(fit)


def test_wald_limits_stay_in_range_and_say_so():
    with pytest.warns(sf.FitWarning, match="leaves the range"):
        assert sf.fit("PL", *samples("leukaemia")).confint("delta", "wald").lower == 0


def test_parametric_bootstraps_of_an_exponential_rate():
    """The ratio of the estimate to the rate is a pivot, so each method has a known limit."""
    fit, rate = sf.fit("exponential", SMALL, censoring="type2(n=20)"), 8 / (SMALL.sum() + 12 * 22.4)
    exact = np.array(exact_rate_interval(8, 8 / rate))
    percentile = rate**2 / exact[::-1]
    options = {"replicates": 40_000, "seed": 1}
    assert fit.confint("rate", "percentile", **options) == approx(percentile, rel=0.02)
    assert fit.confint("rate", "bootstrap-t", **options) == approx(exact, rel=0.02)
    assert fit.confint("rate", "bca", **options) == approx(exact, rel=0.04)
    assert fit.confint("mean", "basic", **options) == approx(
        2 / rate - exact[::-1] / rate**2, abs=0.02 / rate
    )


@pytest.mark.parametrize("method", ["percentile", "basic", "bca"])
def test_nonparametric_bootstraps_agree_with_scipy(method):
    x = samples("leukaemia")[0]
    expected = stats.bootstrap(
        [x], np.mean, n_resamples=30_000, method=method, rng=1
    ).confidence_interval
    found = sf.fit("exponential", x).confint(
        "mean", method, replicates=30_000, resample="nonparametric"
    )
    assert found == approx(tuple(expected), rel=0.008)


@pytest.mark.parametrize("resample", ["parametric", "nonparametric"])
@pytest.mark.parametrize(
    "censoring",
    [
        "progressive(1*60, 0*60, 19)",
        "type2(m=90)",
        "type1(time=1)",
        "hybrid1(m=100, time=1)",
        "hybrid2(m=100, time=1)",
        "adaptive(1*100, time=0.6)",
        "right(limit=1, entry=0.2)",
        "left(limit=0.7)",
        "interval(inspections=[0.4, 0.8, 1.2, 1.6])",
    ],
)
def test_the_bootstrap_respects_the_design(censoring, resample):
    """With 200 units the replicates' spread must be that of the censored likelihood."""
    fit = sf.fit("weibull", sf.sample("weibull", {"shape": 2, "scale": 1}, 200, censoring, seed=4))
    lower, upper = fit.confint("shape", "percentile", replicates=800, resample=resample)
    assert (upper - lower) / 3.92 == approx(fit.se["shape"], rel=0.2)
    assert abs((upper + lower) / 2 - fit.params["shape"]) < 0.5 * fit.se["shape"]


def test_failed_replicates_are_counted():
    fit = sf.fit("weibull", [0.5, 0.9, 0.7], censoring="type1(n=30, time=1)")
    with pytest.warns(sf.FitWarning, match=r"\d+ of 2000 bootstrap replicates failed"):
        note = fit.confint("shape", "percentile").notes[0]
    too_few = stats.binom.cdf(1, 30, 1 - fit.estimate("survival(1)"))
    assert int(note.split()[0]) == approx(2000 * too_few, abs=60)


def test_replicates_on_a_boundary_are_results():
    interval = sf.fit("PHL", samples("bank_waiting")[1]).confint("lam", "percentile")
    assert interval.notes == () and interval.lower == approx(0, abs=1e-9)


def test_seeds():
    again = sf.fit("PL", X, Y)
    assert again.confint("R", "bca") == FIT.confint("R", "bca") != again.confint("R", "bca", seed=2)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"level": 95}, "between 0 and 1"),
        ({"side": "both"}, "Unknown side"),
        ({"method": "profil"}, "'profile'"),
        ({"method": "hpd"}, "Bayesian"),
        ({"replicates": 10**12}, "replicates must"),
        ({"resample": "x"}, "resample"),
    ],
)
def test_bad_options(options, message):
    with pytest.raises(sf.InputError, match=message):
        FIT.confint("R", **options)


def test_a_ratio_whose_denominator_may_be_zero_has_no_upper_limit():
    fit = sf.fit("normal", SMALL + 20, SMALL - 6)
    with pytest.warns(sf.FitWarning, match="no upper limit"):
        assert fit.confint(lambda p: p["mean_x"] / p["mean_y"], "profile").upper == np.inf


def test_a_limit_at_the_estimate_is_not_passed_off_as_rstar():
    with pytest.warns(sf.FitWarning, match="rstar is not available"):
        assert sf.fit("normal", SMALL).confint("sd", side="lower", level=0.5).method == "profile-t"
