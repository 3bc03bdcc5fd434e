import math

import numpy as np
import pytest
from pytest import approx
from scipy import stats

import stressfit as sf
from slow_search import TRUTHS, best_loglik, quiet_fit, random_case
from stressfit.plugin import POSITIVE, Estimate, Estimator, Family
from support import flat, reference, samples, unwarned

X, Y = samples("carbon_fibre")
SC16 = samples("capacity_factor")[0]
# The fit with `a` held on its boundary.
(AT_EDGE,) = (row for row in reference("fits") if row["spec"] == "NEB(a=2)")


def test_the_boundary_maximum_beats_the_inner_peak():
    with pytest.warns(
        sf.FitWarning, match=r"boundary, at a = 2\..*rival peak at a = 1.39.*11.3836"
    ):
        fit = sf.fit("NEB", *samples("capacity_factor"), start={"a": 1.39})
    assert (fit.status, fit.params["a"]) == ("boundary", 2)
    assert (fit.loglik, fit.R) == approx((AT_EDGE["loglik"], AT_EDGE["R"]["value"]))
    assert fit.se == approx({"a": np.nan, **AT_EDGE["se"]}, rel=1e-4, nan_ok=True)
    assert fit.stderr("R") == approx(AT_EDGE["R"]["se"], rel=1e-4)
    assert str(fit).startswith("Warning: The maximum lies on the boundary")
    assert "(conditional)" in str(fit)
    with pytest.raises(sf.ComputationError, match="no standard error"):
        fit.confint("a", "wald")


@pytest.mark.parametrize(
    ("spec", "edge", "limit"),
    [("PHL", "lam", stats.halflogistic), ("gompertz", "shape", stats.expon)],
)
@pytest.mark.parametrize("unit", [1, 1e-12, 1e12])
def test_a_family_that_becomes_a_simpler_one_is_on_its_boundary(spec, edge, limit, unit):
    with pytest.warns(sf.FitWarning, match=f"boundary, at {edge} = 0"):
        fit = sf.fit(spec, SC16 * unit)
    expected = limit.logpdf(SC16, *limit.fit(SC16, floc=0)).sum() - len(SC16) * np.log(unit)
    assert (fit.status, fit.loglik) == ("boundary", approx(expected, abs=1e-5))
    assert [name for name, error in fit.se.items() if np.isnan(error)] == [edge]


@pytest.mark.parametrize(
    ("spec", "data", "message"),
    [
        ("lomax", samples("covid_moldova"), "shape grows towards infinity and scale grows"),
        ("TLBXII", [SC16], "l falls towards 0, c grows towards infinity"),
        ("BXII", [X], "c grows towards infinity and k falls towards 0"),
        ("BXII", [SC16, X], "as c_y grows towards infinity and k_y falls towards 0"),
        ("normal(mean=4)", [[4.0] * 3], "as sd falls towards 0"),
        ("lognormal(meanlog=0)", [[1.0] * 3], "as sdlog falls towards 0"),
        ("weibull(scale=4)", [[4.0] * 3], "shape grows"),
        ("PL", [1e12 + 1e9 * X], "floating-point.*another unit"),
    ],
)
def test_no_maximum_names_the_runaways(spec, data, message):
    with pytest.warns(sf.FitWarning, match=f"no maximum.*{message}"):
        fit = sf.fit(spec, *data)
    assert fit.status == "no maximum"
    assert np.isnan(list(fit.se.values())).all()
    assert flat(fit).startswith("Warning: There is no maximum")


def test_survivors_all_before_tied_failures_leave_no_maximum():
    with pytest.warns(sf.FitWarning, match="no maximum.*shows no spread"):
        sf.fit("weibull", [1, 2, 5, 5], censoring=sf.scheme("right", [0, 0, 1, 1]))


@pytest.mark.parametrize("opaque", [False, True])
def test_a_bending_ridge_is_not_mistaken_for_a_peak(opaque):
    # Log excesses that vary more than an exponential's: the truncated lognormal tends to a Pareto.
    x = 200 * np.exp(stats.gamma(0.8).ppf(np.linspace(0.01, 0.99, 60)))
    with pytest.warns(sf.FitWarning, match="no maximum.*(meanlog|scale) falls"):
        fit = sf.fit("scipy.lognorm" if opaque else "lognormal", x, censoring="right(entry=200)")
    pareto = stats.pareto(1 / np.log(x / 200).mean(), scale=200).logpdf(x).sum()
    assert pareto - 0.05 < fit.loglik < pareto + 1e-6


@pytest.mark.parametrize("count", [8, 200])
def test_a_location_can_run_away_by_itself(count):
    # Beyond the entry the hazard falls, so the best Gumbel is its exponential tail.
    x = 200 + 900 * stats.weibull_min(0.8).ppf((np.arange(count) + 0.5) / count)
    with pytest.warns(sf.FitWarning, match="no maximum.*as location falls"):
        fit = sf.fit("gumbel", x, censoring="right(entry=200)")
    assert fit.loglik == approx(-count * (np.log(x.mean() - 200) + 1), abs=1e-4)


class Product(Family):
    name = "product"
    parameters = {"p": POSITIVE, "q": POSITIVE}

    def logpdf(self, x, p, q):
        return np.log(p * q) - p * q * x

    def logsf(self, x, p, q):
        return -p * q * x


@pytest.mark.parametrize(
    ("spec", "x", "names"),
    [("WBXII", SC16, "a and k"), (Product, X, "p and q"), ("NEB", X * 1e-12, "a and k")],
)
def test_parameters_that_cannot_be_told_apart(spec, x, names):
    with pytest.warns(sf.FitWarning, match=f"not identified: {names} can"):
        assert sf.fit(spec, x).status == "not identified"


def test_one_inspection_time_cannot_identify_two_parameters():
    once = sf.scheme("interval", upper=[5] * 4 + [np.inf] * 6)
    with pytest.warns(sf.FitWarning, match="not identified"):
        fit = sf.fit("weibull", [0] * 4 + [5] * 6, censoring=once)
    assert fit.estimate("survival(5)") == approx(0.6, rel=1e-5)


def test_fixing_one_of_the_pair_identifies_the_other():
    assert sf.fit("WBXII(a=1)", X).status == "converged"


def test_a_peak_at_a_cliff_is_on_the_boundary():
    with pytest.warns(sf.FitWarning, match="support meets"):
        fit = sf.fit("scipy.pareto", X)
    best = {"b": 1 / np.log(X / X.min()).mean(), "scale": X.min()}
    assert fit.params == approx(best, rel=1e-5)
    assert (fit.status, fit.confint("b").method) == ("boundary", "integrated")


SCALE_FAMILIES = """weibull exponential normal lognormal gamma loglogistic logistic gumbel gompertz
PRD PHL IW ERD rayleigh halflogistic"""


@pytest.mark.parametrize(
    "spec", [*SCALE_FAMILIES.split(), "weibull(shape=shared)", "normal > gumbel"]
)
def test_the_unit_does_not_matter_for_scale_families(spec):
    figures = []
    for unit in (1, 1e-12, 1e12):
        fit = sf.fit(spec, np.sort(X)[:50] * unit, Y * unit, censoring=("type2(n=69)", None))
        median = fit.estimate("quantile_x(0.5)") / unit
        figures.append([fit.R, fit.stderr("R"), median, fit.loglik + 115 * np.log(unit)])
        figures[-1] += fit.confint("R", "profile")
    assert figures[1] == approx(figures[0], rel=1e-6)
    assert figures[2] == approx(figures[0], rel=1e-6)


@pytest.mark.parametrize("spec", ["PL", "PML"])
def test_tiny_units_turn_lindley_families_into_the_weibull(spec):
    shape = stats.weibull_min.fit(X, floc=0)[0]
    assert next(iter(sf.fit(spec, X * 1e-12).params.values())) == approx(shape, rel=1e-4)


def test_huge_units_turn_the_power_lindley_into_a_generalised_gamma():
    shape = stats.gengamma.fit(X, fa=2, floc=0)[1]
    assert sf.fit("PL", X * 1e12).params["gamma"] == approx(shape, rel=1e-4)


@pytest.mark.parametrize("family", TRUTHS)
@pytest.mark.parametrize("case", range(4))
def test_a_slow_search_finds_nothing_higher(family, case):
    data = random_case(family, np.random.default_rng([99, case]))
    fit = quiet_fit(family, *data)
    assert fit.status in ("converged", "boundary")
    assert fit.loglik > best_loglik(fit, *data) - 1e-4


def test_a_long_sample_still_gets_the_global_search():
    x, y = (np.tile(sample, 120) for sample in samples("capacity_factor"))
    with unwarned():
        fit = sf.fit("NEB", x, y)
    assert (fit.status, fit.loglik) == ("boundary", approx(120 * AT_EDGE["loglik"]))


class Textbook(Family):
    """The exponentiated Weibull as papers print it, which cancels for a huge `a`."""

    name = "textbook"
    parameters = {"a": POSITIVE, "c": POSITIVE, "s": POSITIVE}

    def logpdf(self, x, a, c, s):
        z = (x / s) ** c
        return np.log(a * c * z / x) - z + (a - 1) * np.log(1 - np.exp(-z))

    def logsf(self, x, a, c, s):
        return np.log(1 - (1 - np.exp(-((x / s) ** c))) ** a)


@pytest.mark.parametrize("seed", range(8))
def test_rounding_in_a_plugins_formula_is_not_climbed(seed):
    x = stats.exponweib.rvs(2, 1, 0, 10, size=60, random_state=seed)
    with unwarned():
        fit = sf.fit(Textbook, x)
    a, c, s = fit.params.values()
    z = (x / s) ** c
    stable = (np.log(a * c * z / x) - z + (a - 1) * np.log1p(-np.exp(-z))).sum()
    assert fit.loglik == approx(stable, abs=1e-3)
    assert fit.loglik > stats.exponweib.logpdf(x, *stats.exponweib.fit(x, floc=0)).sum() - 1e-3


@pytest.mark.parametrize(
    "formula",
    [
        lambda x, p: math.log(p) - p * x,
        lambda x, p: None,
        lambda x, p: np.sum(np.log(p) - p * x),
        lambda x, p: x if x > 0 else p,
    ],
)
def test_a_formula_that_cannot_take_arrays_is_named(formula):
    class Slip(Product):
        def logpdf(self, x, p, q):
            return formula(x, p)

    with pytest.raises(sf.PluginError, match="logpdf of product fails on arrays"):
        sf.fit(Slip, X)


def test_a_false_claim_to_be_stable_is_found_out():
    class Claiming(Textbook):
        stable = True

    x = stats.exponweib.rvs(2, 1, 0, 10, size=60, random_state=0)
    with pytest.warns(sf.FitWarning, match="should remove `stable = True`"):
        assert sf.fit(Claiming, x).status == "not converged"


@pytest.mark.parametrize("rounding", [0, 1e-13, 2e-13])
def test_the_kink_of_a_degenerate_limit_is_no_maximum(rounding):
    # As c grows, the family tends to one that starts at the first failure.
    data = sf.dataset("motorettes")
    with pytest.warns(sf.FitWarning, match="no maximum.*as c grows towards infinity and k falls"):
        sf.fit("TBXII", data.samples[0] * (1 + rounding), censoring=data.censoring)


def test_an_estimator_that_leaves_a_value_outside_the_support_is_warned_of():
    class Fixed(Estimator):
        name = "fixed"

        def estimate(self, model, samples, start, rng):
            return Estimate(model.encode(np.array([2.0, 2.0])))

    with pytest.warns(sf.FitWarning, match="impossible at these estimates"):
        sf.fit("pareto", [1.5, 2.5, 3, 7], method=Fixed())
