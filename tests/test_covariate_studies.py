"""Studies and samples from a table of conditions."""

import numpy as np
import pandas as pd
import pytest
from pytest import approx
from scipy import stats

import stressfit as sf
from stressfit.cli import main

SPEC, TRUTH = "normal(mean ~ x)", {"mean.Intercept": 10, "mean.x": 2, "sd": 1}
PLAN = {"x": [0, 1, 3], "units": [8, 4, 2], "stop": [11, 12.5, 99]}


@pytest.mark.parametrize(
    ("data", "n", "units"),
    [(PLAN, 5, [5, 5, 5]), (PLAN, "units", [8, 4, 2]), ({"x": [0, 1, 3, 0, 3]}, None, [2, 1, 2])],
)
def test_a_slopes_error_is_that_of_least_squares(data, n, units):
    x = np.repeat(PLAN["x"], units)
    (row,) = sf.simulate(SPEC, TRUTH, n, data=data, quantities="mean.x", replicates=4000).rows()
    assert row["n"] == sum(units) and row["conditions"] == "x = 0/1/3"
    assert row["mse"] == approx(1 / (len(x) * x.var()), abs=4 * row["mse_se"])


def test_plans_make_a_grid_and_reliability_is_taken_at_a_condition():
    truth = {"mean_x.Intercept": 10, "mean_x.x": -1, "mean_y.Intercept": 5, "mean_y.x": 1, "sd": 1}
    plans = [{"x": [0, 2]}, ({"x": [0, 1, 2]}, {"x": [0, 3]})]
    rows = sf.simulate(SPEC, truth, 9, data=plans, at={"x": 2}, replicates=50).rows()
    assert [row["n"] for row in rows] == [(18, 18), (27, 18)]
    assert [row["truth"] for row in rows] == approx([stats.norm.cdf(1 / np.sqrt(2))] * 2)


@pytest.mark.parametrize("censoring", ["type1(time=stop)", "right(limit=stop)"])
def test_a_scheme_takes_a_setting_from_a_column(censoring):
    drawn = sf.sample(SPEC, TRUTH, 2000, censoring, seed=1, data=PLAN)
    table = pd.DataFrame(drawn.columns)
    running = (table.value == table.stop).groupby(table.x).mean()
    assert list(running) == approx(stats.norm.sf([1, 0.5, 83]), abs=0.035)
    assert sf.fit(SPEC, drawn).params == approx(TRUTH, abs=0.06)


@pytest.mark.parametrize(
    ("censoring", "n"),
    [
        (None, 300),
        ("progressive(0*199, 100)", None),
        ("interval(inspections=[9, 11, 13, 16])", 300),
    ],
)
def test_two_drawn_samples_fit_as_they_are(censoring, n):
    drawn = sf.sample(SPEC, TRUTH, (n, n), censoring, seed=2, data=PLAN)
    fit = sf.fit(SPEC, drawn)
    assert fit.params["mean_y.x"] == approx(2, abs=4 * fit.se["mean_y.x"])
    assert fit.params["sd_x"] == approx(1, abs=4 * fit.se["sd_x"])


def test_the_table_may_name_the_groups():
    data = {"x": [0, 1, 0, 1, 0, 2], "lot": list("aabbcc")}
    spec = "value ~ normal(mean ~ x, sd=shared) | lot"
    drawn = sf.sample(spec, TRUTH | {"mean[c].x": -1}, 200, data=data, seed=1)
    assert sf.fit(spec, data=drawn).params["mean[c].x"] == approx(-1, abs=0.2)


def test_bayes_in_a_study():
    options = {"quantities": "mean.x", "replicates": 6, "data": PLAN, "draws": 1000}
    by_mle, by_bayes = sf.simulate(SPEC, TRUTH, 6, methods=["mle", "bayes"], **options).rows()
    assert by_bayes["mean"] == approx(by_mle["mean"], abs=0.01)


def test_a_checkpoint_knows_its_conditions(tmp_path):
    options = {"replicates": 20, "checkpoint": tmp_path / "study.jsonl"}
    first = sf.simulate(SPEC, TRUTH, 5, data={"x": [0, 1, 3]}, **options)
    assert sf.simulate(SPEC, TRUTH, 5, data={"x": [0, 1, 3]}, **options).rows() == first.rows()
    with pytest.raises(sf.InputError, match="study"):
        sf.simulate(SPEC, TRUTH, 5, data={"x": [0, 2, 3]}, **options)


@pytest.mark.parametrize(
    ("spec", "options", "message"),
    [
        (SPEC, {"n": 5}, "give the conditions to test at"),
        ("normal", {"n": 5, "data": PLAN}, "no parameter has terms"),
        (SPEC, {"n": 5, "data": {"x": [0, np.nan]}}, "empty cells"),
        (SPEC, {"n": 5, "data": {"x": [1, 1]}}, "collinear"),
        (SPEC, {"n": 5, "data": PLAN, "censoring": "type2(n=6, m=3)"}, "5 units at x = 0"),
    ],
)
def test_bad_plans_are_named(spec, options, message):
    with pytest.raises(sf.InputError, match=message):
        sf.simulate(spec, TRUTH, **options)


def test_from_the_command_line(tmp_path, capsys):
    pd.DataFrame(PLAN).assign(x=[1, 2, 4]).to_csv(tmp_path / "plan.csv", index=False)
    truth = ["mean.Intercept=10", "mean.log(x)=2, sd=1"]
    plan = ["--data", str(tmp_path / "plan.csv"), "--n", "units", "--replicates", "20"]
    words = ["simulate", "normal(mean ~ log(x))", "--truth", *truth, *plan]
    assert main([*words, "-q", "median", "--at", "x=3"]) == 0
    assert f"{10 + 2 * np.log(3):.2f}" in capsys.readouterr().out
