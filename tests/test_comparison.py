import numpy as np
import pytest
from pytest import approx
from scipy import stats

import stressfit as sf
from stressfit.plugin import POSITIVE, Family
from support import flat, reference, samples, unwarned

X, Y = samples("carbon_fibre")
(COVID,) = samples("covid_moldova")
FITS = {(row["spec"], row["data"]): row for row in reference("fits")}
SHARED, SEPARATE = FITS["PL", "carbon_fibre"], FITS["PL(gamma=separate)", "carbon_fibre"]


def test_ranking_and_weights():
    table = sf.compare(["PML", "weibull", "PL"], COVID)
    expected = [FITS[spec, "covid_moldova"] for spec in ("PL", "weibull", "PML")]
    logliks = np.array([row["loglik"] for row in expected])
    assert [row["spec"] for row in table] == ["PL", "weibull", "PML"]
    assert [row["aic"] for row in table] == approx(4 - 2 * logliks)
    assert [row["delta"] for row in table] == approx(2 * (logliks[0] - logliks), abs=1e-7)
    assert [row["weight"] for row in table] == approx(np.exp(logliks) / np.exp(logliks).sum())
    assert table.rows()[0]["ks"] == approx(expected[0]["ks"][0]["statistic"])
    assert table.best is table["pl"] and table.R is None


def test_model_averaged_reliability():
    specs = ["strength ~ PL | gauge", "PL(gamma=separate)"]
    table = sf.compare(specs, data=sf.dataset("carbon_fibre"))
    weights = np.exp([SHARED["loglik"] - 3, SEPARATE["loglik"] - 4])
    average = np.average([SHARED["R"]["value"], SEPARATE["R"]["value"]], weights=weights)
    assert approx(average) == table.R
    first = table.rows()[0]
    assert (first["R_lower"], first["R_upper"]) == table.best.confint("R")
    assert f"Model-averaged R = {average:.4f}" in flat(table)


class Faulty(Family):
    name = "faulty"
    parameters = {"rate": POSITIVE}

    def logpdf(self, x, rate):
        raise ZeroDivisionError("oops")

    logsf = logpdf


def test_failures_keep_their_rows_and_never_win():
    x = samples("capacity_factor")[0]
    rows = {r["spec"]: r for r in sf.compare(["TLBXII", "nonesuch", Faulty, "weibull"], x)}
    assert rows["TLBXII"]["aic"] < rows["weibull"]["aic"]
    assert next(iter(rows)) == "weibull" and rows["weibull"]["weight"] == 1
    assert (rows["TLBXII"]["status"], rows["TLBXII"]["weight"]) == ("no maximum", 0)
    assert "Unknown family" in rows["nonesuch"]["reason"] and "oops" in rows["faulty"]["reason"]
    with pytest.raises(sf.ComputationError, match="No candidate"):
        _ = sf.compare(["lomax"], COVID).best


def test_the_default_set_copes_with_negative_values():
    table = sf.compare(X - 2, Y - 2)
    assert table.best.spec == "normal" and len(table) >= 8
    assert "outside the support" in table.rows()[-1]["reason"]


def test_bad_data_is_an_error_and_not_a_table_of_failures():
    with pytest.raises(sf.InputError, match="position 2"):
        sf.compare(["PL"], [1, np.nan])


def test_anova():
    rows = sf.anova(sf.fit("PL", X, Y), sf.fit("PL(gamma=separate)", X[::-1], Y)).rows()
    statistic = 2 * (SEPARATE["loglik"] - SHARED["loglik"])
    assert (rows[1]["statistic"], rows[1]["df"]) == (approx(statistic), 1)
    assert rows[1]["p_value"] == approx(stats.chi2.sf(statistic, 1))


@pytest.mark.parametrize(
    ("smaller", "larger", "share"),
    [
        ("exponential", "weibull", 1),
        ("lindley", "PL", 1),
        ("halflogistic", "PHL", 0.5),
        ("exponential", "gompertz", 0.5),
    ],
)
def test_anova_sees_nesting_across_families_and_on_boundaries(smaller, larger, share):
    x = samples("bank_waiting")[0]
    row = sf.anova(sf.fit(smaller, x), sf.fit(larger, x)).rows()[1]
    assert row["p_value"] == approx(share * stats.chi2.sf(row["statistic"], 1))


def test_anova_refusals():
    fit = sf.fit("weibull", X)
    for other, message in [
        (sf.fit("exponential", Y), "different data"),
        (sf.fit("exponential", X, censoring="type2(n=80)"), "different data"),
        (sf.fit("lindley", X), "not nested"),
        (sf.fit("lognormal", X), "not nested"),
        (sf.fit("exponential", X, method="mps"), "maximum-likelihood"),
    ]:
        with pytest.raises(sf.InputError, match=message), unwarned():
            sf.anova(other, fit)


def test_one_model_counts_once_and_methods_are_not_mixed():
    assert len(sf.compare(["PL", "power_lindley", "weibull"], COVID)) == 2
    with pytest.raises(sf.InputError, match="different methods"):
        sf.compare([sf.fit("PL", COVID), sf.fit("weibull", COVID, method="mps")])


def test_a_family_that_fails_only_after_its_fit_keeps_its_row():
    class Late(Faulty):
        def logpdf(self, x, rate):
            return np.log(rate) - rate * x

        def start(self, sketch):
            return {"rate": 1 / sketch.scale}

    assert [row["status"] for row in sf.compare([Late, "PL"], COVID)] == ["converged", "failed"]
