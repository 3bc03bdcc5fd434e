import numpy as np
import pytest
from pytest import approx
from scipy import stats

import stressfit as sf
from support import flat, reference, samples, unwarned


@pytest.mark.parametrize("row", reference("fits"), ids=lambda r: f"{r['spec']} {r['data']}")
def test_reference_fit(row):
    fit = sf.fit(row["spec"], row["x"], row.get("y"), censoring=tuple(row["censoring"]))
    assert fit.status == "converged"
    assert list(fit.params) == list(row["params"])
    assert fit.params == approx(row["params"], rel=1e-6)
    assert fit.loglik == approx(row["loglik"], rel=1e-6)
    assert fit.se == approx(row["se"], rel=1e-4)
    assert np.sqrt(np.diag(fit.cov)) == approx(list(row["se"].values()), rel=1e-4)
    for name in {"R", "survival(2)"} & row.keys():
        assert fit.estimate(name) == approx(row[name]["value"], rel=1e-6)
        assert fit.stderr(name) == approx(row[name]["se"], rel=1e-4)
        for method in ("wald", "transformed"):
            assert fit.confint(name, method) == approx(row[name][method], rel=1e-4)
    tests = [test for test in fit.gof(replicates=19).rows() if test["test"] == "KS"]
    if "ks" not in row:
        assert all(test["p_known_parameters"] is None for test in tests)
    for test, expected in zip(tests, row.get("ks", []), strict=False):
        assert {key: test[key] for key in expected} == approx(expected, rel=1e-6)


@pytest.mark.parametrize(
    "row", [r for r in reference("hard_cases") if "x" in r], ids=lambda r: r["kind"]
)
def test_hard_case(row):
    censoring = None
    if "event" in row:
        censoring = sf.scheme("right", event=row["event"])
    elif "upper" in row:
        censoring = sf.scheme("interval", upper=row["upper"])
    if row.get("outcome") == "no maximum":
        with pytest.warns(sf.FitWarning, match="no maximum"):
            assert sf.fit(row["spec"], row["x"]).status == "no maximum"
    elif "outcome" in row:
        with pytest.raises(sf.InputError, match=r"position 1: the value is zero.*support"):
            sf.fit(row["spec"], row["x"])
    else:
        fit = sf.fit(row["spec"], row["x"], censoring=censoring)
        assert (fit.status, fit.params) == ("converged", approx(row["params"], rel=1e-6))
        assert all(np.isfinite(test["statistic"]) for test in fit.gof(replicates=19))
        with unwarned():
            for method in ("wald", "transformed", None):
                lower, upper = fit.confint(f"survival({min(row['x'])})", method)
                assert 0 <= lower <= upper <= 1
        table = sf.compare([row["spec"], "BXII", "lomax", "PL"], row["x"], censoring=censoring)
        assert table[row["spec"]].params == approx(row["params"], rel=1e-6)


@pytest.mark.parametrize(
    "row", [r for r in reference("hard_cases") if "Pf" in r], ids=lambda r: r["kind"]
)
def test_hard_failure_probability(row):
    pair = [sf.distribution(row[side][0], **row[side][1]) for side in ("strength", "stress")]
    assert sf.failure_probability(*pair) == approx(row["Pf"], rel=1e-8, abs=0)


def test_information_criteria_count_units_on_test():
    fit = sf.fit("PL", sf.dataset("insulating_fluid"))
    deviance, k, n = 2 * 25.72283251, 2, 19
    assert (fit.aic, fit.bic) == approx((deviance + 2 * k, deviance + k * np.log(n)))
    assert fit.aicc == approx(deviance + 2 * k * n / (n - k - 1))
    assert fit.hqic == approx(deviance + 2 * k * np.log(np.log(n)))


def test_quantities_of_a_normal_sample_match_their_closed_forms():
    x = samples("carbon_fibre")[0]
    fit, mean, sd, n = sf.fit("normal", x), x.mean(), x.std(), len(x)
    z, known = stats.norm.ppf(0.1), stats.norm(mean, sd)
    assert fit.estimate("quantile(0.1)") == approx(mean + z * sd)
    assert fit.stderr("quantile(0.1)") == approx(sd * np.sqrt((1 + z * z / 2) / n))
    assert fit.estimate("hazard(3)") == approx(known.pdf(3) / known.sf(3))
    for function in (lambda p: p["sd"] / p["mean"], lambda p: float(p["sd"]) / float(p["mean"])):
        assert fit.stderr(function) == approx(sd / mean * np.sqrt((0.5 + (sd / mean) ** 2) / n))


def test_mean_and_multicomponent_quantities():
    x, y = samples("bank_waiting")
    fit = sf.fit("exponential", x, y)
    assert fit.estimate("mean_y") == approx(y.mean())
    assert fit.stderr("mean_y") == approx(y.mean() / np.sqrt(len(y)))
    ratio = y.mean() / x.mean()
    assert fit.estimate("R(2, 2)") == approx(1 / (1 + 2 * ratio))
    assert fit.estimate("Pf(1, 2)") == approx(1 - 2 / (1 + ratio) + 1 / (1 + 2 * ratio))


def test_failure_probability_keeps_its_digits_when_reliability_rounds_to_one():
    x, y = samples("carbon_fibre")
    fit = sf.fit("normal", x + 10, y)
    expected = stats.norm.sf((x.mean() + 10 - y.mean()) / np.hypot(x.std(), y.std()))
    assert (fit.R, fit.Pf) == (1.0, approx(expected, rel=1e-8, abs=0))
    for method in ("transformed", "profile", "rstar", "percentile"):
        lower, upper = fit.confint("Pf", method)
        assert 0 < lower < expected < upper < 1e-30
    assert "interval for Pf" in str(fit)
    assert "R rests on the assumed tails" in flat(fit)
