"""Formulas typed straight from a paper give the right number, or else an error."""

import pickle
import warnings
from concurrent.futures import ThreadPoolExecutor

import mpmath as mp
import numpy as np
import pytest
import scipy.stats
from pytest import approx
from scipy import optimize, special, stats
from scipy.stats import norm

import stressfit as sf
from exact_families import SURVIVAL, exact_logs
from naive_families import FORMS, TEXTBOOK, family, retyped, wald_cdf, wald_pdf
from stressfit.estimation.auditing import _fault_of_stable
from stressfit.hosting.lookup import find_family
from stressfit.likelihood.compiled import compile_term
from stressfit.numerics.calculus import Derivative
from stressfit.numerics.program import Program
from stressfit.numerics.tracing import Graph
from stressfit.plugin import POSITIVE, REAL, Domain, Family
from stressfit.testing import check
from support import samples

X, _ = samples("carbon_fibre")
WEIBULL = stats.weibull_min


def close(expected, rel=1e-7):
    return approx(expected, rel=rel, abs=0)


def is_traced(given, formula="logsf"):
    made = find_family(given)
    return compile_term(made, formula, (True,) * len(made.parameters), True, 2) is not None


# Traces follow the formulas.


@pytest.mark.parametrize("kind", ["tail", "both", "stable"])
def test_a_formula_may_change_between_uses(kind):
    state = {}
    formulas = {"logsf": lambda x, s: -((x / s) ** state["K"])}
    if kind != "tail":
        formulas["logpdf"] = lambda x, s: (
            np.log(state["K"] / x) + state["K"] * np.log(x / s) - (x / s) ** state["K"]
        )
    typed, state["K"] = family("s", **formulas), 2
    typed.stable = kind == "stable"
    d = sf.distribution(typed, s=3)
    for state["K"] in (2, 5, 2, 0.5):
        k = state["K"]
        assert (d.pdf(4), d.sf(4)) == close([f(4, k, 0, 3) for f in (WEIBULL.pdf, WEIBULL.sf)])
        fit = sf.fit(typed, X)
        assert fit.params["s"] == close(np.mean(X**k) ** (1 / k))
        assert fit.se["s"] == close(fit.params["s"] / k / np.sqrt(len(X)), 1e-5)


def halve(a):
    a *= 0.5


def squared_in_place(x, s):
    z = x / s
    np.square(z, out=z)
    return -z


def halved_by_a_helper(x, s):
    z = 2 * (x / s) ** 2
    halve(z)
    return -z


def with_an_equal_value_unchanged(x, s):
    z, same = x / s, x / s
    z *= 2
    return -(z - same) * same


def changes_its_argument(x, s):
    x *= x
    return -x / s**2


def differs_on_stand_ins(x, s):
    return -((x / s) ** (2 if isinstance(x, np.ndarray | float) else 3))


def differs_only_far_out(x, s):
    extra = 0 if isinstance(x, np.ndarray | float) else np.maximum(x - 1e5, 0) / s
    return -((x / s) ** 2) - extra


@pytest.mark.parametrize(
    "logsf",
    [
        squared_in_place,
        halved_by_a_helper,
        with_an_equal_value_unchanged,
        changes_its_argument,
        differs_on_stand_ins,
        differs_only_far_out,
    ],
)
def test_a_fit_uses_the_formulas_own_value(logsf):
    typed, x = family("s", logsf=logsf), 1e6 * X
    assert sf.fit(typed, x).params["s"] == close(1e6 * np.sqrt(np.mean(X**2)), 1e-6)
    assert np.array_equal(x, 1e6 * X)
    assert is_traced(typed) == ("differs" not in logsf.__name__)


@pytest.mark.parametrize(
    "logsf",
    [
        lambda x, a, b: -a * np.minimum(2, x) - b * np.maximum(0, x - 2),
        lambda x, a, b: -a * np.minimum(x, 2) - b * np.maximum(x - 2, 0),
        lambda x, a, b: -a * np.where(x <= 2, x, 2) - b * np.maximum(0, x - 2),
        lambda x, a, b: -a * np.clip(x, None, 2) - b * (x - 2 + np.abs(2 - x)) / 2,
        lambda x, a, b: np.where((x > 0) & True, -a * x, 0) - (b - a) * (x - 2) * (x >= 2),
    ],
)
def test_a_knot_takes_the_hazard_on_its_right(logsf):
    typed = family("a b", logsf=logsf)
    assert sf.distribution(typed, a=1, b=3).hazard([1, 2, 3]) == close([1, 3, 3])
    x = np.array([0.5, 1, 2, 2, 2.5, 4])
    assert sf.fit(typed, x).params == close({"a": 2 / 9.5, "b": 4 / 2.5}, 1e-6)


class ThroughAMethod(Family):
    name, support, parameters = "method", REAL, {"m": REAL, "s": POSITIVE}

    def standard(self, z):
        return norm.sf(z)

    def sf(self, x, m, s):
        return self.standard((x - m) / s)


PHI = norm.cdf


@pytest.mark.parametrize(
    "cdf",
    [
        lambda x, m, s: norm.cdf(x, m, s),
        lambda x, m, s: stats.norm(loc=m, scale=s).cdf(x),
        lambda x, m, s: 1 - scipy.stats.norm.sf(x, loc=m, scale=s),
        lambda x, m, s: PHI((x - m) / s),
        lambda x, m, s: (1 + special.erf((x - m) / s / np.sqrt(2))) / 2,
        lambda x, m, s: 1 - 0.5 * special.erfc((x - m) / s / np.sqrt(2)),
        None,
    ],
)
def test_the_normal_is_traced_however_it_is_reached(cdf):
    typed = family(ThroughAMethod.parameters, REAL, cdf=cdf) if cdf else ThroughAMethod
    d, x = sf.distribution(typed, m=300, s=20), np.array([-100, 290, 700])
    assert is_traced(typed)
    assert np.array([d.cdf(x), d.sf(x), d.pdf(x)]) == close(
        np.array([f(x, 300, 20) for f in (norm.cdf, norm.sf, norm.pdf)])
    )


@pytest.mark.parametrize(
    ("formula", "exact"),
    [
        (lambda t: special.erf(t) * special.erfc(2 * t), lambda t: mp.erf(t) * mp.erfc(2 * t)),
        (lambda t: special.gammainc(t, t * t), lambda t: mp.gammainc(t, 0, t * t, True)),
        (
            lambda t: special.gammaincc(9 * t, 5 * t),
            lambda t: mp.gammainc(9 * t, 5 * t, mp.inf, True),
        ),
        (
            lambda t: special.betainc(t, 2 * t, t / 4),
            lambda t: mp.betainc(t, 2 * t, 0, t / 4, True),
        ),
        (lambda t: special.gamma(t) * special.beta(t, 2), lambda t: mp.gamma(t) * mp.beta(t, 2)),
    ],
)
@pytest.mark.parametrize("at", [0.3, 2.0])
def test_derivatives_of_special_functions(formula, exact, at):
    leaf = Graph().input("t")
    derive, value = Derivative(leaf), formula(leaf)
    program = Program([leaf], [value, derive(value), derive(derive(value))])
    with mp.workdps(30):
        expected = [float(mp.diff(exact, mp.mpf(at), order)) for order in range(3)]
    assert [float(v) for v in program(np.float64(at))] == close(expected, 1e-6)


# Tails keep their digits.

WIDE = {
    "weibull": (40, 1e5),
    "gamma": (120, 0.5),
    "lognormal": (3, 0.4),
    "loglogistic": (9, 1e-4),
    "gompertz": (0.1, 1e-4),
    "normal": (300, 20),
    "gumbel": (300, 20),
    "lomax": (2.5, 50),
    "BXII": (6, 0.7),
    "PL": (3, 0.01),
    "GL": (2, 0.1),
    "ERD": (0.4, 1e-3),
    "TRD": (0.005, -0.8),
}


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("name", WIDE)
def test_both_tails_are_right_or_refused(name, form):
    params = dict(zip(find_family(name).parameters, WIDE[name], strict=True))
    twin, d = (sf.distribution(each, **params) for each in (name, retyped(name, form)))
    for p in (1e-3, 1e-12, 1e-30):
        for x, tail in ((twin.ppf(p), "logcdf"), (twin.isf(p), "logsf")):
            pair = (d, x) if tail == "logcdf" else (x, d)
            expected = np.exp(exact_logs(name, params, x, 150)[tail])
            try:
                assert sf.failure_probability(*pair) == close(expected, 1e-6), (p, tail)
            except sf.ComputationError:
                # These densities overflow or cancel themselves, and cannot be rewritten.
                assert form == "untraceable" and name in ("gamma", "GL", "ERD") and p < 1e-3


def exponentiated_weibull(x, a, k, s):
    return np.log(1 - (1 - np.exp(-((x / s) ** k))) ** a)


def test_the_exponentiated_weibull():
    typed = family("a k s", logsf=exponentiated_weibull)
    pair = (sf.distribution(typed, a=2, k=3, s=s) for s in (1000, 1))
    with mp.workdps(30):
        expected = mp.quad(
            lambda z: mp.expm1(-z / 10**9) ** 2 * 2 * -mp.expm1(-z) * mp.exp(-z), [0, 5, mp.inf]
        )
    assert sf.failure_probability(*pair) == close(float(expected))


@pytest.mark.parametrize("form", FORMS)
def test_birnbaum_saunders(form):
    typed = retyped("scipy.fatiguelife", form)
    pair = (sf.distribution(typed, c=0.15, scale=scale) for scale in (10, 1))

    def integrand(z):
        y = (z * mp.mpf("0.075") + mp.sqrt((z * mp.mpf("0.075")) ** 2 + 1)) ** 2
        return mp.npdf(z) * mp.ncdf((mp.sqrt(y / 10) - mp.sqrt(10 / y)) / mp.mpf("0.15")) * 10**28

    assert sf.failure_probability(*pair) == close(float(mp.quad(integrand, range(-2, 20))) / 1e28)


@pytest.mark.parametrize("prepare", [np.positive, np.asarray])
def test_a_generalised_gamma_whose_power_underflows(prepare):
    typed = family(
        "a d p",
        pdf=lambda x, a, d, p: (
            p / a**d * prepare(x) ** (d - 1) * np.exp(-((x / a) ** p)) / special.gamma(d / p)
        ),
        cdf=lambda x, a, d, p: special.gammainc(d / p, (prepare(x) / a) ** p),
    )
    pair = (sf.distribution(typed, a=a, d=d, p=1000) for a, d in ((778, 1), (765, 0.86)))
    # The ratio of two gamma variables is beta prime.
    ratio = (mp.mpf(765) / 778) ** 1000
    expected = 1 - mp.betainc(0.001, 0.00086, 0, ratio / (1 + ratio), True)
    assert sf.reliability(*pair) == close(float(expected), 1e-6)


def test_a_generalised_gamma_at_its_limit():
    """A fit to jute_fibre runs off to these values, where F is (x / a)^d up to a."""
    typed = family("a d p", cdf=lambda x, a, d, p: special.gammainc(d / p, (x / a) ** p))
    pair = (sf.distribution(typed, a=a, d=d, p=5e8) for a, d in ((778.17, 0.992), (765.14, 0.864)))
    expected = 1 - 0.864 / (0.992 + 0.864) * (765.14 / 778.17) ** 0.992
    assert sf.reliability(*pair) == close(expected, 1e-6)


def test_a_censored_inverse_gaussian_whose_exponential_overflows():
    typed = family("mean lam", pdf=wald_pdf, cdf=wald_cdf)
    x = np.sort(stats.invgauss.rvs(105 / 42000, scale=42000, size=40, random_state=1))[:25]

    def deficit(logs):
        mean, lam = np.exp(logs)
        d = stats.invgauss(mean / lam, scale=lam)
        return -d.logpdf(x).sum() - 15 * d.logsf(x[-1])

    options = {"xatol": 1e-9, "fatol": 1e-12}
    best = optimize.minimize(deficit, np.log([105, 42000]), method="Nelder-Mead", options=options)
    fit = sf.fit(typed, x, censoring="type2(n=40)")
    assert (fit.status, fit.loglik) == ("converged", approx(-best.fun, abs=1e-8))
    assert list(fit.params.values()) == close(np.exp(best.x), 1e-5)
    assert "rstar" in str(fit)


@pytest.mark.parametrize("form", ["cdf alone", "untraceable"])
def test_a_survivor_far_out_in_a_tail_that_cancels(form):
    pdf, cdf = (lambda x, s, f=f: f(x, s, 0.5) for f in TEXTBOOK["TRD"])
    x = np.append(stats.rayleigh.ppf(np.linspace(0.01, 0.99, 99)), 25)

    def deficit(sigma):
        z = x**2 / (2 * sigma**2)
        logpdf = np.log(x / sigma**2 * (0.5 + np.exp(-z))) - z
        return -logpdf[:-1].sum() + z[-1] - np.log(0.5 + 0.5 * np.exp(-z[-1]))

    best = optimize.minimize_scalar(deficit, (1, 3), tol=1e-12)
    fit = sf.fit(family("s", **FORMS[form](pdf, cdf)), x, censoring=sf.scheme("right", x < 25))
    assert (fit.params["s"], fit.loglik) == close((best.x, -best.fun), 1e-6)


@pytest.mark.parametrize("form", FORMS)
def test_the_search_does_not_climb_a_densitys_rounding_error(form):
    x = sf.distribution("ERD", alpha=2.5, lam=0.036).rvs(40, seed=2)
    fit = sf.fit(retyped("ERD", form), x)
    # The squares are exponentiated exponential.
    best = stats.exponweib.fit(x**2, fc=1, floc=0)
    assert fit.loglik == approx(
        (stats.exponweib.logpdf(x**2, *best) + np.log(2 * x)).sum(), abs=1e-6
    )


def test_the_incomplete_beta_function():
    typed = family("a b", cdf=lambda x, a, b: special.betainc(a, b, x / (1 + x)))
    d, x = sf.distribution(typed, a=3, b=2.5), np.array([1e-12, 0.7, 1e14])
    assert is_traced(typed)
    assert d.cdf(x) == close(stats.betaprime.cdf(x, 3, 2.5))
    assert d.sf(x) == close(stats.betaprime.sf(x, 3, 2.5))


def test_naive_short_cuts_make_nothing_worse():
    class Typed(retyped("weibull")):
        def inverse_logsf(self, logsf, shape, scale):
            return scale * (-np.log(1 - (1 - np.exp(logsf)))) ** (1 / shape)

        def log_reliability(self, strength, stress):
            return np.log(1 - 1 / (1 + (strength["scale"] / stress["scale"]) ** stress["shape"]))

    strong, weak = (sf.distribution(Typed, shape=10, scale=s) for s in (30, 1))
    assert strong.isf(1e-30) == close(WEIBULL.isf(1e-30, 10, scale=30))
    assert sf.failure_probability(strong, weak) == close(1 / (1 + 30.0**10))


def test_digits_that_nothing_can_restore_are_an_error():
    typed = family("s", cdf=lambda x, s: 1 - np.exp(-np.asarray(x) / s))
    d = sf.distribution(typed, s=1)
    assert (d.sf(5), sf.reliability(d, sf.distribution(typed, s=3))) == close((np.exp(-5), 0.25))
    doubtful = [
        lambda: d.sf(33),
        lambda: d.isf(1e-30),
        lambda: sf.failure_probability(d, 1e-14),
        lambda: sf.failure_probability(d, "weibull(shape=3, scale=1e-18)"),
    ]
    for compute in doubtful:
        with pytest.raises(sf.ComputationError, match="give the density"):
            compute()


@pytest.mark.parametrize(
    ("strength", "stress", "expected"),
    [
        ("a=1, b=0.05, scale=1", "a=1, b=0.1, scale=1", 2 / 3),
        ("a=1, b=0.001, scale=700", "a=1, b=0.004, scale=700", 0.8),
        ("a=0.05, b=0.05, scale=3", "a=0.2, b=0.2, scale=3", 0.5),
    ],
)
def test_two_distributions_that_crowd_against_one_end(strength, stress, expected):
    assert sf.reliability(f"scipy.beta({strength})", f"scipy.beta({stress})") == close(expected)


def test_crowding_against_a_lower_end_and_in_a_system():
    typed = family("a", Domain(5, 6), cdf=lambda x, a: (x - 5) ** a)
    x, y = (sf.distribution(typed, a=a) for a in (0.05, 0.1))
    assert sf.reliability(x, y) == close(1 / 3)
    assert sf.failure_probability(x, y, s=1, k=3) == close(0.1 / (0.1 + 3 * 0.05))


# A wrong formula is named.

PDF, CDF = TEXTBOOK["weibull"]
COUNTS = np.random.default_rng(0).poisson(6, 40) + 1.0


@pytest.mark.parametrize(
    ("formulas", "message"),
    [
        ({"pdf": lambda x, k, s: PDF(x, k, s) / k, "cdf": CDF}, "fault is in pdf: pdf integrates"),
        ({"pdf": lambda x, k, s: PDF(x, k, s) * 1.0001, "cdf": CDF}, "integrates to 1.0001"),
        ({"pdf": lambda x, k, s: -PDF(x, k, s), "cdf": CDF}, "pdf gives the density"),
        ({"pdf": PDF, "cdf": lambda x, k, s: CDF(x, k, 2 * s)}, r"x = \d.*check cdf first"),
        ({"pdf": PDF, "cdf": lambda x, k, s: CDF(np.asarray(x), k + 1, s)}, "check cdf first"),
        ({"pdf": PDF, "sf": CDF}, "sf rises at x"),
        ({"cdf": lambda x, k, s: 0.9 * CDF(x, k, s)}, "cdf gives the probability 0.9 "),
        ({"cdf": lambda x, k, s: 2 * CDF(x, k, s)}, "cdf gives the probability 2 "),
        ({"logsf": lambda x, k, s: -((x / s) ** k) - 0.5}, "should have reached 1"),
        ({"logsf": lambda x, k, s: (x / s) ** k}, "Check its signs"),
        ({"sf": lambda x, k, s: 1 - CDF(x, k, s), "cdf": lambda x, k, s: CDF(x, s, k)}, "add up"),
        (
            {"pdf": lambda x, k, s: PDF(x, k, s) * np.where(k > 4, 2, 1), "cdf": CDF},
            "fault is in pdf",
        ),
    ],
)
def test_a_wrong_formula_is_refused(formulas, message):
    typed = family("k s", **formulas)
    for use in (lambda: sf.fit(typed, X), lambda: sf.distribution(typed, k=5, s=2)):
        with pytest.raises(sf.PluginError, match=message):
            use()


@pytest.mark.parametrize(
    "formulas",
    [
        {"logpdf": lambda x, m: x * np.log(m) - m - special.gammaln(x + 1)},
        {"logpdf": lambda x, m: stats.poisson.logpmf(x, m)},
        {"pdf": lambda x, m: m**x / (1 + m) ** (x + 1)},
        {"logpdf": lambda x, m: stats.poisson.logpmf(x, m), "sf": stats.poisson.sf},
    ],
)
def test_a_discrete_law_is_refused(formulas):
    with pytest.raises(sf.PluginError, match="discrete law"):
        sf.fit(family("m", **formulas), COUNTS, COUNTS[::-1] + 20)


def test_a_study_refuses_a_wrong_formula_too():
    with pytest.raises(sf.PluginError, match="fault is in pdf"):
        typed = family("k s", pdf=lambda x, k, s: 2 * PDF(x, k, s), cdf=CDF)
        sf.simulate(typed, {"k": 2, "s": 1}, 10, replicates=2, workers=1)


def test_stable_is_checked_once_and_never_inherited():
    base = type(find_family("weibull"))
    heir = type(
        "Heir", (base,), {"logsf": lambda self, x, shape, scale: np.log(1 - CDF(x, shape, scale))}
    )
    assert sf.distribution(heir, shape=2, scale=1).logsf(30) == close(-900)
    wrong = type("Wrong", (base,), {"stable": True, "logsf": lambda self, x, shape, scale: -x})
    with pytest.raises(sf.PluginError, match="check logsf first"):
        sf.fit(wrong, X)


def test_no_bundled_family_is_refused_or_wrapped():
    for name in SURVIVAL:
        assert type(find_family(name)).__module__.startswith("stressfit_distributions")
        assert _fault_of_stable(find_family(name)) is None


def test_correct_families_that_look_odd_are_accepted():
    cured = family(
        "s", pdf=lambda x, s: 0.7 * np.exp(-x / s) / s, sf=lambda x, s: 0.3 + 0.7 * np.exp(-x / s)
    )
    assert sf.fit(cured, X).params["s"] == close(X.mean())
    log_cauchy = family("s", cdf=lambda x, s: 0.5 + np.arctan(np.log(x) / s) / np.pi)
    assert sf.distribution(log_cauchy, s=2).cdf(3) == close(stats.cauchy.cdf(np.log(3) / 2))
    # The default support is wrong for it, but only where these data have no probability.
    far_from_0 = family("m s", **FORMS["pdf and cdf"](*TEXTBOOK["normal"]))
    assert sf.fit(far_from_0, X + 50).params == close({"m": X.mean() + 50, "s": X.std()})


def test_check_tells_lost_digits_from_a_wrong_constant():
    naive = check(family("k s", pdf=PDF, cdf=CDF))
    assert {o.name for o in naive.failures} == {"tails_stay_finite", "survives_pickling"}
    assert "lost its digits there; no constant is wrong" in naive["tails_stay_finite"].message
    wrong = check(family("k s", pdf=lambda x, k, s: 2 * PDF(x, k, s), cdf=CDF))
    assert "integrates to 2 " in wrong["density_matches_survival"].message
    assert "lost its digits" not in str(wrong)


def test_a_fit_with_a_users_family_pickles_after_use():
    fit = sf.fit(ThroughAMethod, X)
    limits = fit.confint("m")
    assert pickle.loads(pickle.dumps(fit)).confint("m") == limits


# SciPy, in both directions.


@pytest.mark.parametrize(
    ("ours", "theirs"),
    [
        ("normal(mean=300, sd=20)", norm(300, 20)),
        ("normal(mean=-3e-9, sd=1e-11)", norm(-3e-9, 1e-11)),
        ("weibull(shape=0.6, scale=1e9)", WEIBULL(0.6, scale=1e9)),
        ("gamma(shape=400, rate=1e-3)", stats.gamma(400, scale=1e3)),
    ],
)
def test_every_scipy_method_far_from_0_and_1(ours, theirs):
    ours, p = sf.distribution(ours).to_scipy(), np.array([1e-12, 0.2, 0.9])
    x = theirs.ppf(p)
    calls = dict.fromkeys(("pdf", "logpdf", "cdf", "logcdf", "sf", "logsf"), (x,))
    calls |= dict.fromkeys(("mean", "median", "var", "std", "entropy", "support", "expect"), ())
    calls |= {"ppf": (p,), "isf": (p,), "interval": (0.9,), "moment": (3,)}
    for method, args in calls.items():
        expected = getattr(theirs, "mean" if method == "expect" else method)(*args)
        assert getattr(ours, method)(*args) == close(expected), method
    assert ours.stats("sk") == approx(theirs.stats("sk"), abs=1e-6)
    assert ours.expect(lambda t: (t - theirs.mean()) ** 2) == close(theirs.var())
    assert ours.expect(lambda t: 1, lb=x[1], ub=x[2]) == close(0.7)
    assert ours.expect(theirs.cdf, ub=x[0], conditional=True) == close(0.5e-12, 1e-6)
    assert stats.kstest(ours.rvs(300, random_state=1), theirs.cdf).pvalue > 0.01


def test_scipy_expectations_that_do_not_exist():
    d = sf.distribution("lomax", shape=2.5, scale=1e6).to_scipy()
    assert (d.moment(2), d.moment(3)) == (close(stats.lomax(2.5, scale=1e6).moment(2)), np.inf)
    with pytest.raises(sf.ComputationError):
        d.expect(lambda x: x**3)


@pytest.mark.parametrize("size", [10**12, (10**6, 10**6), np.int64(10**10), [2**40, 2**40]])
def test_too_many_random_values_are_refused(size):
    d = sf.distribution("weibull", shape=2, scale=1)
    for draw in (d.rvs, d.to_scipy().rvs):
        with pytest.raises(sf.InputError, match="limit is 50,000,000"):
            draw(size=size)


def test_many_random_values_are_the_same_stream():
    hazards = np.random.default_rng(1).standard_exponential((2, 1_000_001))
    found = sf.distribution("weibull", shape=2, scale=3).rvs(hazards.shape, seed=1)
    assert np.allclose(found, 3 * np.sqrt(hazards), rtol=1e-12, atol=0)


def test_a_scipy_family_leaves_the_warning_filters_alone(monkeypatch):
    seen, source = [], type(stats.fisk)
    original = source._logpdf

    def spy(*args):
        seen.append(list(warnings.filters))
        return original(*args)

    monkeypatch.setattr(source, "_logpdf", spy)
    d = sf.distribution("scipy.fisk", c=3, scale=2)
    with ThreadPoolExecutor(2) as pool:
        list(pool.map(d.logpdf, [1e-300, 1.0, 1e300] * 4))
    assert seen and all(filters == warnings.filters for filters in seen)


@pytest.mark.parametrize(
    ("cdf", "message"),
    [
        (lambda self, x, k, s: 1 - np.exp((-x / s) ** k), "cdf is NaN everywhere"),
        (lambda self, x, k, s: 1 - np.exp(-(x / s) ^ k), r"cdf of slip fails at line.*is \*\*"),
        (lambda self, x, k, s: 1 - 1 / (1 + (x / s) ^ k), r"a power is \*\*"),
        (lambda self, x, k, s: 1 - exp(-((x / s) ** k)), "'exp' is not defined"),  # noqa: F821
    ],
)
def test_a_slip_in_typing_is_named(cdf, message):
    declared = {"name": "slip", "parameters": {"k": POSITIVE, "s": POSITIVE}, "cdf": cdf}
    family = type("Slip", (Family,), declared)
    with pytest.raises(sf.PluginError, match=message):
        sf.fit(family, [0.2, 0.5, 0.9, 1.4, 2.2, 3.9, 7.5])
    with pytest.raises(sf.PluginError, match=message):
        sf.distribution(family, k=1.5, s=1).cdf(1.0)
