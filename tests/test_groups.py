"""Three or more groups, `at=`, `predict` and the quantities of one distribution."""

import json
import shlex

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure
from pytest import approx
from scipy import stats

import stressfit as sf
from stressfit.cli import main
from support import ROOT

PATH = ROOT / "tests" / "fixtures" / "suppliers.csv"
TABLE = pd.read_csv(PATH)
VALUES = {name: rows.to_numpy() for name, rows in TABLE.groupby("Supplier")["Strength"]}
ACME, BOLT = {"Supplier": "Acme"}, {"Supplier": "Bolt"}
# R: survreg(Surv(Strength) ~ Supplier - 1), then with ~ 1, and with + strata(Supplier).
SURVREG = [
    19.7095782529,
    526.1373142428,
    487.4931610263,
    570.4678258605,
    466.0517698682,
    534.7955448945,
]
LOGLIK = [-212.8076758476, -191.9356495500, -189.738971719]
B10_OF_BOLT = (434.892959562, 10.5913392019)


def fitted(spec, **options):
    return sf.fit(f"Strength ~ {spec} | Supplier", data=TABLE, **options)


def normal(name):
    return stats.norm(VALUES[name].mean(), VALUES[name].std())


def test_a_shared_shape_agrees_with_survreg():
    fit = fitted("weibull(shape=shared)")
    assert list(fit.params) == ["shape", *(f"scale[{name}]" for name in VALUES)]
    assert list(fit.params.values()) == approx(SURVREG, rel=1e-7)
    assert (fit.estimate("B10", at=BOLT), fit.stderr("B10[Bolt]")) == approx(B10_OF_BOLT, rel=1e-6)
    alike, shared = sf.anova(fit).rows()
    assert (alike["df"], shared["df"]) == (4, 4)
    gains = 2 * np.diff(LOGLIK)
    assert [alike["statistic"], shared["statistic"]] == approx(gains, rel=1e-6)
    pooled = sf.fit("Strength ~ weibull", data=TABLE)
    assert sf.anova(pooled, fit).rows()[1]["p_value"] == approx(
        stats.chi2.sf(gains[0], 4), rel=1e-5
    )
    assert f"the groups are alike: {gains[0]:.3f} on 4 df" in str(fit)


def test_the_calibrated_test_is_the_f_test_for_normal_groups():
    rng = np.random.default_rng(8)
    values = rng.normal(size=(6, 3)) + 0.3 * np.arange(6)[:, None]
    table = {"v": values.ravel(), "g": np.repeat(list("abcdef"), 3)}
    row = sf.anova(sf.fit("v ~ normal(sd=shared) | g", data=table)).rows()[0]
    exact = stats.f_oneway(*values).pvalue
    assert row["p_calibrated"] == approx(exact, abs=4 * (exact * (1 - exact) / 999) ** 0.5)
    assert row["p_value"] < exact / 2


def test_r_between_any_two():
    fit, (acme, bolt) = fitted("normal"), map(normal, ("Acme", "Bolt"))
    wanted = stats.norm.cdf((acme.mean() - bolt.mean()) / np.hypot(acme.std(), bolt.std()))
    assert fit.estimate("R", at=(ACME, BOLT)) == approx(wanted)
    assert fit.estimate("Pf", at=(BOLT, ACME)) == approx(wanted)
    two = fitted("normal", groups=("Acme", "Bolt"))
    assert two.R == approx(wanted) and two.estimate("Pf", at=(BOLT, ACME)) == approx(wanted)
    assert fit.confint("R", "profile", at=(ACME, BOLT)) == approx(two.confint("R", "profile"), 1e-4)
    assert not hasattr(fit, "R")


def test_a_groups_mean_gets_students_interval():
    values = VALUES["Corex"]
    exact = stats.t.interval(0.95, 7, values.mean(), stats.sem(values))
    found = fitted("normal").confint("mean", at={"supplier": "corex"})
    assert found == approx(exact, abs=0.1 * stats.sem(values))


@pytest.mark.parametrize("groups", [None, ["Corex", "Acme"], "Bolt"])
def test_each_group_against_a_load(groups):
    fit = fitted("normal > 450", groups=groups)
    names = list(VALUES) if groups is None else np.atleast_1d(groups).tolist()
    rows = fit.predict("Pf", {"Supplier": names}, method="transformed", side="upper").rows()
    assert [list(row) for row in rows] == [["Supplier", "estimate", "lower", "upper"]] * len(names)
    assert [row["estimate"] for row in rows] == approx([normal(n).cdf(450) for n in names])
    for name, row in zip(names, rows, strict=True):
        at = {"Supplier": name}
        assert (row["lower"], row["upper"]) == fit.confint("Pf", "transformed", side="upper", at=at)
    assert len(fit.predict("R", method="transformed")) == len(names)


def test_predict_reads_lists_side_by_side():
    at = ({"Supplier": ["Acme", "Corex"]}, BOLT)
    rows = fitted("exponential").predict("R", at).rows()
    means = [VALUES[name].mean() for name in ("Acme", "Corex")]
    assert [row["estimate"] for row in rows] == approx(
        [m / (m + VALUES["Bolt"].mean()) for m in means]
    )
    assert [(row["Supplier_x"], row["Supplier_y"]) for row in rows] == [
        ("Acme", "Bolt"),
        ("Corex", "Bolt"),
    ]


@pytest.mark.parametrize(
    ("text", "wanted"),
    [
        ("cdf(100)", lambda d: d.cdf(100)),
        ("Pf(t=100)", lambda d: d.cdf(100)),
        ("R(480)", lambda d: d.sf(480)),
        ("survival(900, given=880)", lambda d: np.exp(d.logsf(900) - d.logsf(880))),
        ("cdf(500, given=480)", lambda d: 1 - d.sf(500) / d.sf(480)),
        ("median", lambda d: d.median()),
        ("b0.1", lambda d: d.ppf(0.001)),
        ("MTTF", lambda d: d.mean()),
        ("sd", lambda d: d.std()),
        (lambda p: p["sd"] / p["mean"], lambda d: d.std() / d.mean()),
    ],
)
def test_quantities(text, wanted):
    value = approx(wanted(normal("Acme")), rel=1e-6, abs=0)
    assert fitted("normal").estimate(text, at=ACME) == value
    assert sf.fit("normal", VALUES["Acme"]).estimate(text) == value


@pytest.mark.parametrize(
    ("text", "at", "message"),
    [
        ("B10", None, "Say which group B10 is for, as in at={'Supplier': 'Acme'}"),
        ("B10", {"Supplier": "Acne"}, "Did you mean 'Acme'"),
        ("B10", {"plant": "Acme"}, "not a condition"),
        ("B10", {"Supplier": ["Acme", "Bolt"]}, "fit.predict"),
        ("B10", "Acme", "must be a dict"),
        ("B100", ACME, "between 0 and 100"),
        ("R", ACME, "between two groups"),
        ("R", (ACME, ACME), "both strength and stress"),
        ("sd[Bolt]", ACME, "is not sample Bolt"),
        ("survival(100, given=500)", ACME, "count from new"),
    ],
)
def test_refusals(text, at, message):
    with pytest.raises(sf.InputError, match=message):
        fitted("normal").estimate(text, at=at)


def test_one_level_can_be_fixed():
    fit = fitted("normal(`mean[Bolt]`=480)")
    assert fit.fixed == {"mean[Bolt]": 480} and fitted(fit.spec).params == fit.params
    assert fit.params["sd[Bolt]"] == approx(np.sqrt(np.mean((VALUES["Bolt"] - 480) ** 2)))


def test_a_posterior_for_each_group():
    fit = fitted("exponential > 450", method="bayes", prior="gamma(1, 1)")
    total = 1 + VALUES["Bolt"].sum()
    assert fit.estimate("R", at=BOLT) == approx((total / (total + 450)) ** 9, rel=0.01)
    assert fit.draws["R[Bolt]"].mean() == approx(fit.predictive(450, at=BOLT).rows()[0]["survival"])


def test_compare_plot_and_save(tmp_path):
    table = sf.compare(["Strength ~ weibull > 450 | Supplier", "normal"], data=TABLE, at=BOLT)
    assert {row["spec"]: row["R"] for row in table}["normal"] == approx(normal("Bolt").sf(450))
    fit = table["normal"]
    ax = fit.plot("survival", at=BOLT, level=None, ax=Figure().subplots())
    (times, heights) = next(line for line in ax.lines if line.get_label() == "Bolt").get_data()
    assert heights == approx(normal("Bolt").sf(times), abs=1e-7)
    fit.save(tmp_path / "fit.json")
    loaded = sf.load(tmp_path / "fit.json")
    assert str(loaded) == str(fit) and loaded.estimate(at=BOLT) == fit.estimate(at=BOLT)


def test_a_study_and_a_sample_of_groups():
    truth, sizes = {"rate[a]": 1, "rate[b]": 2, "rate[c]": 4}, {"a": 5, "b": 10, "c": 20}
    at = {"line": "b"}
    (row,) = sf.simulate("exponential | line", truth, sizes, quantities="rate", at=at).rows()
    assert row["mean"] == approx(2 * 10 / 9, abs=4 * row["mean_se"])
    drawn = sf.sample("exponential | line", truth, sizes, seed=1)
    assert list(map(len, drawn.samples)) == [5, 10, 20]
    assert sf.fit("exponential", drawn).params["rate[c]"] == approx(1 / drawn.samples[2].mean())


def test_the_command_line(capsys):
    def run(words):
        code = main(["fit", "Strength ~ normal | Supplier", str(PATH), *shlex.split(words)])
        return code, *capsys.readouterr()

    rows = json.loads(run("-q B10 --at Supplier=Bolt --at Supplier=Eagle --json")[1])["quantities"]
    assert [row["at"] for row in rows] == [BOLT, {"Supplier": "Eagle"}]
    assert rows[1]["estimate"] == approx(normal("Eagle").ppf(0.1))
    code, _, error = run("-q R")
    assert code == 2
    (row,) = json.loads(run(error[error.index("--at-x") :].rstrip(".\n") + " --json")[1])[
        "quantities"
    ]
    assert row["estimate"] == approx(fitted("normal", groups=("Acme", "Bolt")).R)


def test_labels_that_are_equal_only_as_numbers_stay_apart():
    table = {"v": [1, 3, 5, 7, 9, 11], "s": ["1.1", "1.1", "1.10", "1.10", "1.2", "1.2"]}
    wanted = {"rate[1.1]": 1 / 2, "rate[1.10]": 1 / 6, "rate[1.2]": 1 / 10}
    assert sf.fit("v ~ exponential | s", data=table).params == approx(wanted)


def test_censoring_by_level_and_rows_without_one():
    table = {"v": [1, 3, 5, 7, 9, 11, 4], "s": [*"aabbcc", None]}
    with pytest.warns(sf.FitWarning, match="missing values: 1 without a group"):
        fit = sf.fit("v ~ exponential | s", data=table, censoring={"b": "type2(n=4)"}, na="drop")
    assert list(fit.params.values()) == approx([2 / 4, 2 / 26, 2 / 20])


def test_a_pooled_fit_compares_with_a_grouped_one():
    table = sf.compare([sf.fit("Strength ~ weibull", data=TABLE), fitted("weibull")])
    assert [row["loglik"] for row in table] == approx([LOGLIK[2], LOGLIK[0]])
