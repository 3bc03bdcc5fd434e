"""Fits whose parameters depend on covariates."""

import json
import pickle

import numpy as np
import pandas as pd
import pytest
from pytest import approx
from scipy import optimize, special, stats

import stressfit as sf
from stressfit.plugin import POSITIVE, Domain, Family
from support import ROOT, flat

SURVREG = json.loads((ROOT / "tests/reference/covariates.json").read_text())["survreg"]
MOTORS = pd.DataFrame(sf.dataset("motorettes").columns)
MOTORS["x"] = 11604.518 / (MOTORS.celsius + 273.15)
ARRHENIUS = "right(hours, failed) ~ weibull(scale ~ arrhenius(celsius))"
EV, USE = "scale.arrhenius(celsius)", {"celsius": 130}
extrapolates = pytest.mark.filterwarnings("ignore:.*lies outside the data")


def maximum(loglik, start):
    options = {"xatol": 1e-9, "fatol": 1e-12, "maxiter": 20_000, "maxfev": 20_000}
    found = optimize.minimize(lambda p: -loglik(*p), start, method="Nelder-Mead", options=options)
    return found.x, -found.fun


def lives(count=60, seed=1):
    rng = np.random.default_rng(seed)
    table = pd.DataFrame({"x": rng.uniform(-1, 1, count), "m": ["new", "old"] * (count // 2)})
    return table.assign(t=rng.weibull(2, count) * np.exp(0.5 * table.x))


def at_motors(shape, intercept, slope):
    """The motorettes' Weibull log-likelihood, with the term centred; arguments may be grids."""
    z = shape * (np.log(MOTORS.hours.values) - intercept - slope * (MOTORS.x.values - 25))
    failed = MOTORS.failed.values
    return (failed * (np.log(shape / MOTORS.hours.values) + z) - np.exp(z)).sum(axis=-1)


@extrapolates
@pytest.mark.parametrize(
    ("family", "parameter", "sign"),
    [("weibull", "scale", 1), ("lognormal", "meanlog", 1), ("exponential", "rate", -1)],
)
def test_the_motorettes_agree_with_survreg(family, parameter, sign):
    fit = sf.fit(f"right(hours, failed) ~ {family}({parameter} ~ arrhenius(celsius))", data=MOTORS)
    expected = SURVREG[family]
    names = [f"{parameter}.Intercept", f"{parameter}.arrhenius(celsius)"]
    assert [sign * fit.params[name] for name in names] == approx(expected["coefficients"], 1e-6)
    assert [fit.se[name] for name in names] == approx(expected["se"], 1e-6)
    assert fit.loglik == approx(expected["loglik"][1], abs=1e-8)
    b10, error = expected["B10"]
    assert fit.estimate("B10", at=USE) == approx(b10, 1e-6)
    upper = fit.confint("B10", "wald", side="upper", at=USE).upper
    assert upper == approx(b10 + stats.norm.ppf(0.95) * error, 1e-5)
    (row,) = sf.anova(fit).rows()
    assert row["statistic"] == approx(2 * np.diff(expected["loglik"])[0], abs=1e-6)


@extrapolates
def test_intervals_at_a_condition():
    fit = sf.fit(ARRHENIUS, data=MOTORS)
    assert fit.confint("B10", at=USE).method == "rstar"
    for end in fit.confint("B10", "profile", at=USE):

        def held(log_shape, slope, end=end):
            shape = np.exp(log_shape)
            at_use = np.log(end) - np.log(-np.log(0.9)) / shape
            return at_motors(shape, at_use - slope * (11604.518 / 403.15 - 25), slope)

        assert fit.loglik - maximum(held, [1, 0.8])[1] == approx(stats.chi2.ppf(0.95, 1) / 2, 1e-4)


def test_rstar_is_close_to_the_exact_interval_of_a_normal_regression():
    table = lives(12)
    fit, line = sf.fit("t ~ normal(mean ~ x)", data=table), stats.linregress(table.x, table.t)
    margin = stats.t.ppf(0.975, 10) * line.stderr
    exact = [line.slope - margin, line.slope + margin]
    assert list(fit.confint("mean.x")) == approx(exact, abs=0.04 * margin)


@extrapolates
def test_the_acceleration_factor():
    fit = sf.fit(ARRHENIUS, data=MOTORS)
    slope = SURVREG["weibull"]["coefficients"][1]
    gap, pair = 11604.518 * (1 / 403.15 - 1 / 463.15), (USE, {"celsius": 190})
    assert fit.estimate("AF", at=pair) == approx(np.exp(slope * gap), 1e-6)
    ends = np.exp(np.array(list(fit.confint(EV, "profile"))) * gap)
    assert list(fit.confint("AF", "profile", at=pair)) == approx(ends, 1e-4)


def test_an_extrapolation_says_how_far_it_goes():
    fit = sf.fit(ARRHENIUS, data=MOTORS)
    with pytest.warns(sf.FitWarning, match=r"130 lies outside the data \(150 to 220\) by 20"):
        fit.estimate("B10", at=USE)
    table = lives().assign(z=lambda t: t.x + np.tile([-0.05, 0, 0.05], 20))
    with pytest.warns(sf.FitWarning, match="combination x = 0.8, z = -0.8 lies outside"):
        sf.fit("t ~ weibull(scale ~ x + z)", data=table).estimate("B10", at={"x": 0.8, "z": -0.8})


@pytest.mark.parametrize("unit", [1e-9, 1, 1e9])
def test_raw_years_squared_need_no_centring(unit):
    table = lives().assign(year=lambda t: (2000 + 10 * t.x) * unit)
    fit = sf.fit("t ~ lognormal(meanlog ~ year + I(year^2))", data=table)
    expected = np.polyfit(table.x, np.log(table.t), 2)
    assert fit.status == "converged"
    assert fit.params["meanlog.I(year^2)"] == approx(expected[0] / (10 * unit) ** 2, 1e-6)
    median = fit.estimate("median", at={"year": 2005 * unit})
    assert median == approx(np.exp(np.polyval(expected, 0.5)), 1e-7)


def weibull_at(table, a, b, c, d):
    return stats.weibull_min(np.exp(c + d * (table.m == "old")), scale=np.exp(a + b * table.x))


@pytest.mark.parametrize(
    ("response", "loglik"),
    [
        ("t", lambda d, t: d.logpdf(t.t)),
        ("right(t, seen)", lambda d, t: np.where(t.seen, d.logpdf(t.t), d.logsf(t.t))),
        ("left(t, seen)", lambda d, t: np.where(t.seen, d.logpdf(t.t), d.logcdf(t.t))),
        ("interval(low, high)", lambda d, t: np.log(d.cdf(t.high) - d.cdf(t.low))),
        ("complete(t, entry=low)", lambda d, t: d.logpdf(t.t) - d.logsf(t.low)),
        ("complete(t, cutoff=high)", lambda d, t: d.logpdf(t.t) - d.logcdf(t.high)),
    ],
)
def test_every_per_unit_scheme_with_weights(response, loglik):
    table = lives().assign(seen=[1, 1, 0] * 20, count=[1, 2, 3, 1] * 15)
    table = table.assign(
        low=table.t * np.tile([0.2, 0.5], 30), high=table.t * np.tile([1.2, 3, 5], 20) + 0.2
    )
    fit = sf.fit(f"{response} ~ weibull(scale ~ x, shape ~ m)", data=table, weights="count")
    names = ["scale.Intercept", "scale.x", "shape.Intercept", "shape.m[old]"]

    def total(point):
        return table["count"] @ loglik(weibull_at(table, *point), table)

    point = np.array([fit.params[name] for name in names])
    assert fit.loglik == approx(total(point), abs=1e-8)
    slopes = [(total(point + step) - total(point - step)) / 2e-5 for step in 1e-5 * np.eye(4)]
    assert slopes == approx(np.zeros(4), abs=1e-4)
    assert fit.confint("B10", at={"x": 0, "m": "old"}).method in ("rstar", "profile-t")


def test_a_planned_test_is_run_for_each_condition():
    table = lives().assign(x=np.repeat([-1.0, 0, 1], 20))
    first = table.sort_values("t").groupby("x").head(12)
    planned = sf.fit("t ~ weibull(scale ~ x)", data=first, censoring="type2(n=20)")
    stop = table.x.map(first.groupby("x").t.max())

    def loglik(shape, a, b):
        d = stats.weibull_min(shape, scale=np.exp(a + b * table.x))
        return np.where(table.t <= stop, d.logpdf(table.t), d.logsf(stop)).sum()

    assert list(planned.params.values()) == approx(maximum(loglik, [2, 0, 0])[0], abs=1e-5)
    assert planned.confint("scale.x").method == "rstar"
    for resample in ("parametric", "nonparametric"):
        ends = planned.confint("scale.x", "percentile", replicates=200, resample=resample)
        assert ends.upper - ends.lower == approx(3.92 * planned.se["scale.x"], rel=0.4)
    with pytest.raises(sf.InputError, match="In the test at x = -1"):
        sf.fit("t ~ weibull(scale ~ x)", data=first, censoring="type2(n=5)")


def two_sides():
    table = lives(80).assign(side=np.repeat(["strength", "stress"], 40))
    return table.assign(t=table.t + np.where(table.side == "strength", 1.5, table.x))


def test_reliability_when_both_sides_depend_on_conditions():
    table = two_sides()
    fit = sf.fit("t ~ normal(mean ~ x) | side", data=table)
    lines = [np.polyfit(rows.x, rows.t, 1, full=True) for _, rows in table.groupby("side")]
    spread = np.sqrt(sum(line[1][0] / 40 for line in lines))
    assert fit.params["mean_x.x"] == approx(lines[0][0][0])
    for at, places in [({"x": 0.5}, (0.5, 0.5)), (({"x": -0.5}, {"x": 0.7}), (-0.5, 0.7))]:
        gap = np.polyval(lines[0][0], places[0]) - np.polyval(lines[1][0], places[1])
        assert fit.estimate("Pf", at=at) == approx(stats.norm.sf(gap / spread), 1e-6)
        assert fit.confint("R", at=at).method == "rstar"
    known = sf.fit("t ~ normal(mean ~ x) > 1", data=table[:40])
    margin = (np.polyval(lines[0][0], 0.5) - 1) / np.sqrt(lines[0][1][0] / 40)
    assert known.estimate("R", at={"x": 0.5}) == approx(stats.norm.cdf(margin), 1e-6)


class Blend(Family):
    """Two exponentials, with a share between two ends."""

    name = "blend"
    parameters = {"share": Domain(0, 1), "rate": POSITIVE}

    def logpdf(self, x, share, rate):
        return np.log(share * np.exp(-rate * x) + (1 - share) * 9 * np.exp(-9 * rate * x)) + np.log(
            rate
        )

    def logsf(self, x, share, rate):
        return np.log(share * np.exp(-rate * x) + (1 - share) * np.exp(-9 * rate * x))


def test_a_plugins_bounded_parameter_has_the_logit_link():
    rng, table = np.random.default_rng(3), lives(300)
    table["t"] = rng.exponential(np.where(rng.random(300) < special.expit(2 * table.x), 1, 1 / 9))
    sf.register(Blend)
    fit = sf.fit("t ~ blend(share ~ x)", data=table)

    def loglik(a, b, rate):
        return Blend().logpdf(table.t.values, special.expit(a + b * table.x.values), rate).sum()

    assert list(fit.params.values()) == approx(maximum(loglik, [0, 2, 1])[0], abs=1e-5)


def test_an_offset_has_no_coefficient():
    table = lives().assign(length=lambda t: 2 + t.x)
    fit = sf.fit("t ~ exponential(rate ~ offset(log(length)))", data=table)
    assert fit.params == approx({"rate.Intercept": np.log(60 / (table.t @ table.length))})


def test_terms_are_tested_and_models_compared():
    table = lives()
    design = np.column_stack([np.ones(60), table.x, table.m == "old"])

    def statistic(fewer, more):
        sums = [np.linalg.lstsq(design[:, c], np.log(table.t))[1][0] for c in (fewer, more)]
        return 60 * np.log(sums[0] / sums[1])

    specs = [f"t ~ lognormal{terms}" for terms in ("", "(meanlog ~ x)", "(meanlog ~ x + m)")]
    none, one, both = (sf.fit(spec, data=table) for spec in specs)
    tested = [row["statistic"] for row in sf.anova(both).rows()]
    assert tested == approx([statistic([0, 2], [0, 1, 2]), statistic([0, 1], [0, 1, 2])])
    assert sf.anova(none, one).rows()[-1]["statistic"] == approx(statistic([0], [0, 1]))
    assert "meanlog ~ m" in str(both)
    rows = sf.compare(specs, data=table).rows()
    assert sorted(row["aic"] for row in rows) == approx(sorted(f.aic for f in (none, one, both)))
    with pytest.raises(sf.InputError, match="nested"):
        sf.anova(one, sf.fit("t ~ lognormal(meanlog ~ m + I(x^2))", data=table))


def test_the_test_of_fit_uses_each_units_own_probability():
    table = lives()
    fit = sf.fit("t ~ lognormal(meanlog ~ x)", data=table)
    residuals = np.log(table.t) - np.polyval(np.polyfit(table.x, np.log(table.t), 1), table.x)
    expected = stats.kstest(residuals / np.std(residuals), "norm").statistic
    assert fit.gof(replicates=99).rows()[0]["statistic"] == approx(expected, 1e-6)


def posterior_means(log_prior):
    """Of the motorettes' shape and activation energy, on a grid."""
    axes = np.linspace(0.6, 7, 60), np.linspace(6.8, 8.7, 70), np.linspace(0.3, 1.5, 70)
    shape, intercept, slope = (grid[..., None] for grid in np.meshgrid(*axes, sparse=True))
    logs = at_motors(shape, intercept, slope)[..., None] - np.log(shape) + log_prior(slope)
    weights = np.exp(logs - special.logsumexp(logs))
    return (weights * shape).sum(), (weights * slope).sum()


@pytest.mark.parametrize(("method", "rel"), [("bayes", 0.006), ("tk", 0.015), ("lindley", 0.015)])
@pytest.mark.parametrize("prior", [stats.norm(0.7, 0.3), stats.lognorm(0.5, scale=0.6)])
def test_a_prior_on_a_coefficient(method, rel, prior):
    priors = {"shape": "reciprocal", "scale.Intercept": "flat", EV: prior}
    fit = sf.fit(ARRHENIUS, data=MOTORS, method=method, prior=priors)
    assert (fit.params["shape"], fit.params[EV]) == approx(posterior_means(prior.logpdf), rel)


def test_the_default_prior_ignores_units_and_origins():
    table = lives(20).assign(far=lambda t: 2000 + 1e-3 * t.x)
    near, far = (sf.fit(f"t ~ weibull(scale ~ {c})", data=table, method="tk") for c in ("x", "far"))
    assert far.params["scale.far"] * 1e-3 == approx(near.params["scale.x"], 1e-5)
    assert far.estimate("B10", at={"far": 2000}) == approx(near.estimate("B10", at={"x": 0}), 1e-5)


def test_a_positive_prior_for_all_leaves_a_coefficients_sign_free():
    table = lives().assign(x=lambda t: -t.x)
    fit = sf.fit("t ~ lognormal(meanlog ~ x)", data=table, method="bayes", prior="gamma(1, 0.1)")
    assert fit.params["meanlog.x"] == approx(np.polyfit(table.x, np.log(table.t), 1)[0], abs=0.01)


@pytest.mark.parametrize(
    ("spec", "options"),
    [
        ("t ~ weibull(scale ~ x:m - x:m + m + x:m + offset(log(w)), shape ~ factor(w))", {}),
        ("t ~ weibull(scale ~ m) | side", {"censoring": "type2(n=30)"}),
        ("t ~ normal(mean_x ~ x) | side", {"weights": "w"}),
        ("t ~ normal(mean ~ x) > 1", {"method": "bayes", "draws": 2000}),
        ("t ~ normal(mean ~ x + m) > 1", {"method": "tk"}),
    ],
)
def test_a_saved_fit_is_the_same_fit(spec, options, tmp_path):
    table = two_sides().assign(w=[1, 1, 2, 2] * 20, t=lambda t: t.t.abs())
    fit = sf.fit(spec, data=table, **options)
    fit.save(tmp_path / "fit.json")
    at = {c: v for c, v in {"x": 0.3, "m": "old", "w": 2}.items() if c in spec.split("(", 1)[1]}
    at = {"x": 0.3} if "mean_x" in spec or spec.endswith("x) > 1") else at
    for again in (sf.load(tmp_path / "fit.json"), pickle.loads(pickle.dumps(fit))):
        assert again.params == fit.params and str(again) == str(fit)
        assert again.estimate("B10_x", at=at) == fit.estimate("B10_x", at=at)


def test_bad_input_is_named():
    fit = sf.fit("t ~ weibull(scale ~ x + m)", data=lives())
    for at, message in [
        (None, "B10 depends on x and m: say at what values"),
        ({"x": 0}, "B10 depends on m"),
        ({"x": 0, "m": "olde"}, "no level 'olde'.*'old'"),
        ({"x": "warm", "m": "old"}, "'warm'"),
        ({"x": np.nan, "m": "old"}, "no value of x"),
        ({"x": 0, "m": "old", "z": 1}, "'z', which is not a condition"),
    ]:
        with pytest.raises(sf.StressfitError, match=message):
            fit.estimate("B10", at=at)
    with pytest.raises(sf.InputError, match=r"no failure at factor\(celsius\) = 150"):
        sf.fit("right(hours, failed) ~ weibull(scale ~ factor(celsius))", data=MOTORS)
    with pytest.raises(sf.InputError, match="does not declare that it allows for"):
        sf.fit(ARRHENIUS, data=MOTORS, method="mps")


def test_a_missing_covariate_is_refused_or_dropped():
    table = lives()
    table.loc[4, "x"] = np.nan
    with pytest.raises(sf.InputError, match="Column 'x', position 5: the covariate is missing"):
        sf.fit("t ~ lognormal(meanlog ~ x)", data=table)
    with pytest.warns(sf.FitWarning, match="Dropped 1 row"):
        fit = sf.fit("t ~ lognormal(meanlog ~ x)", data=table, na="drop")
    kept = table.dropna()
    assert fit.params["meanlog.x"] == approx(np.polyfit(kept.x, np.log(kept.t), 1)[0])


@pytest.mark.filterwarnings("ignore::stressfit.FitWarning")
def test_failures_at_one_end_of_the_conditions_give_no_maximum():
    fit = sf.fit(ARRHENIUS, data=MOTORS[MOTORS.celsius <= 170])
    assert fit.status == "no maximum"
    assert "as the coefficients of scale grow without limit" in flat(fit)


def test_categories_are_factors_and_truth_values_are_numbers():
    table = lives().assign(k=pd.Categorical([1, 3, 2] * 20), new=lambda t: t.m == "new")
    by_k, by_new = (np.log(table.t).groupby(table[c], observed=True).mean() for c in ("k", "new"))
    fit = sf.fit("t ~ lognormal(meanlog ~ k)", data=table)
    assert fit.estimate("median", at={"k": 2}) == approx(np.exp(by_k[2]))
    fit = sf.fit("t ~ lognormal(meanlog ~ new)", data=table)
    assert fit.params["meanlog.new"] == approx(by_new[True] - by_new[False])
    assert fit.estimate("median", at={"new": True}) == approx(np.exp(by_new[True]))
    with pytest.raises(sf.InputError, match="dates or durations"):
        sf.fit("t ~ weibull(scale ~ d)", data=table.assign(d=pd.date_range("2020", periods=60)))


@pytest.mark.parametrize(("name", "shift"), [("kelvin", 0), ("temp_F", 0), ("temperature", 273.15)])
def test_a_temperature_in_another_unit_is_doubted(name, shift):
    table = MOTORS.assign(**{name: MOTORS.celsius + shift})
    with pytest.warns(sf.FitWarning, match="takes degrees Celsius"):
        sf.fit(ARRHENIUS.replace("celsius", name), data=table)


def test_planned_tests_that_the_terms_multiply_are_pointed_out():
    table = lives(12).assign(c=np.repeat([1, 2, 3], 4))
    options = {"data": table, "censoring": "type2(n=10)"}
    with pytest.warns(sf.FitWarning, match="12 tests with 120 units"):
        sf.fit("t ~ weibull(scale ~ x)", **options)
    with pytest.warns(sf.FitWarning, match="6 planned tests with 60 units for every candidate"):
        sf.compare(["t ~ weibull(scale ~ c)", "weibull(scale ~ c + m)"], **options)


def test_a_common_slope_is_tested_against_groups():
    table = lives().assign(lot=list("abc") * 20)
    common = sf.fit("t ~ lognormal(meanlog ~ lot + x)", data=table)
    apart = sf.fit("t ~ lognormal(meanlog ~ x, sdlog=shared) | lot", data=table)
    lots = pd.get_dummies(table.lot).values * 1.0
    designs = [np.column_stack([lots, table.x]), np.hstack([lots, lots * table[["x"]].values])]
    fewer, more = (np.linalg.lstsq(design, np.log(table.t))[1][0] for design in designs)
    row = sf.anova(common, apart).rows()[1]
    assert row["statistic"] == approx(60 * np.log(fewer / more))
    assert row["p_calibrated"] == approx(stats.f.sf((fewer / more - 1) * 27, 2, 54), abs=0.05)


@extrapolates
def test_candidates_are_compared_at_a_condition_and_frames_predict():
    specs = [ARRHENIUS, "lognormal(meanlog ~ arrhenius(celsius))"]
    table = sf.compare(specs, data=MOTORS, at=USE)
    expected = [SURVREG[family]["B10"][0] for family in ("weibull", "lognormal")]
    assert [row["B10"] for row in table] == approx(expected, 1e-6)
    new = MOTORS[:2].assign(celsius=130)
    for at in (new, new.iloc[0]):
        assert table.best.predict("B10", at).rows()[0]["estimate"] == approx(expected[0], 1e-6)


def test_a_files_labels_stay_apart_in_a_factor(tmp_path):
    (tmp_path / "lots.csv").write_text("lot,t\n1.1,1\n1.1,2\n1.10,5\n1.10,7\n1.2,3\n1.2,5\n")
    fit = sf.fit("t ~ normal(mean ~ factor(lot))", data=sf.read(tmp_path / "lots.csv"))
    means = [fit.estimate("mean", at={"lot": lot}) for lot in ("1.1", "1.10", 1.2)]
    assert means == approx([1.5, 6, 4])
