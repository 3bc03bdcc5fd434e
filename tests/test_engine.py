import gc
import operator
import weakref

import mpmath
import numpy as np
import pytest
from pytest import approx
from scipy import special, stats

import stressfit as sf
from stressfit.api.specs import read_spec
from stressfit.data.observations import Observations
from stressfit.inference.holder import result_of
from stressfit.likelihood.total import Likelihood
from stressfit.model.building import build_model
from stressfit.numerics.calculus import Derivative
from stressfit.numerics.linalg import solve_definite
from stressfit.numerics.program import Program
from stressfit.numerics.shortening import shortened
from stressfit.numerics.special import expit
from stressfit.numerics.tracing import Graph
from stressfit.plugin import POSITIVE, REAL, Family, log1mexp, log1pmx, log_exprel, softplus
from support import samples

(X, _) = samples("carbon_fibre")
FORMULAS = [
    (lambda x: x**x / (1 + x) - np.sqrt(x), lambda x: x**x / (1 + x) - mpmath.sqrt(x)),
    (
        lambda x: np.log1p(np.expm1(x) * np.tanh(x)),
        lambda x: mpmath.log1p(mpmath.expm1(x) * mpmath.tanh(x)),
    ),
    (
        lambda x: np.arctan(np.sinh(x) * np.cos(x)),
        lambda x: mpmath.atan(mpmath.sinh(x) * mpmath.cos(x)),
    ),
    (
        lambda x: np.logaddexp(x, -2 * x) + np.abs(x - 1),
        lambda x: mpmath.log(mpmath.exp(x) + mpmath.exp(-2 * x)) + abs(x - 1),
    ),
    (
        lambda x: np.where(x > 1, x**3, np.maximum(x, 0.1) ** 2),
        lambda x: x**3 if x > 1 else max(x, mpmath.mpf(0.1)) ** 2,
    ),
    (special.gammaln, mpmath.loggamma),
    (
        lambda x: special.log_ndtr(-x) + special.ndtr(x),
        lambda x: mpmath.log(mpmath.ncdf(-x)) + mpmath.ncdf(x),
    ),
    (
        lambda x: softplus(x) + log1mexp(-x),
        lambda x: mpmath.log1p(mpmath.exp(x)) + mpmath.log(-mpmath.expm1(-x)),
    ),
    (log1pmx, lambda x: mpmath.log1p(x) - x),
    (lambda x: log_exprel(-x), lambda x: mpmath.log(-mpmath.expm1(-x) / x)),
]


@pytest.mark.parametrize(("formula", "exact"), FORMULAS)
@pytest.mark.parametrize("at", [0.01, 0.7, 3.0])
def test_traced_derivatives_are_exact(formula, exact, at):
    leaf = Graph().input("x")
    derive, value = Derivative(leaf), formula(leaf)
    program = Program([leaf], [value, derive(value), derive(derive(value))])
    with mpmath.workdps(40):
        expected = [float(mpmath.diff(exact, mpmath.mpf(at), order)) for order in range(3)]
    assert [float(v) for v in program(np.float64(at))] == approx(expected, rel=1e-10)


class OpaqueGamma(Family):
    """Its formulas cannot be traced, and it offers no start."""

    name = "opaque_gamma"
    parameters = {"shape": POSITIVE, "rate": POSITIVE}

    def logpdf(self, x, shape, rate):
        return stats.gamma.logpdf(x, shape, scale=1 / rate)

    def logsf(self, x, shape, rate):
        return np.log(special.gammaincc(shape, rate * x))


class OpaqueNormal(Family):
    name, support = "opaque_normal", REAL
    parameters = {"mean": REAL, "sd": POSITIVE}

    def logpdf(self, x, mean, sd):
        return stats.norm.logpdf(x, mean, sd)

    def logsf(self, x, mean, sd):
        return stats.norm.logsf(x, mean, sd)


@pytest.mark.parametrize("unit", [1, 1e-12, 1e12])
@pytest.mark.parametrize("shift", [0, 15])
def test_families_that_cannot_be_traced_fit_as_well(unit, shift):
    x, n = (X + shift) * unit, len(X)
    fit = sf.fit(OpaqueGamma, x)
    shape = stats.gamma.fit(X + shift, floc=0)[0]
    assert fit.params == approx({"shape": shape, "rate": shape / x.mean()}, rel=1e-6, abs=0)
    assert fit.se["shape"] == approx(
        np.sqrt(shape / n / (shape * special.polygamma(1, shape) - 1)), rel=1e-4
    )
    fit = sf.fit(OpaqueNormal, x)
    assert fit.params == approx({"mean": x.mean(), "sd": x.std()}, rel=1e-6, abs=0)
    assert list(fit.se.values()) == approx(x.std() / np.sqrt([n, 2 * n]), rel=1e-4, abs=0)


def test_a_batch_whose_rows_are_censored_differently():
    rng = np.random.default_rng(0)
    lower, kinds = rng.uniform(0.5, 2, (40, 12)), rng.integers(4, size=(40, 12))
    upper = np.choose(kinds, [lower, np.inf, lower + 1, lower])
    lower, weights = np.where(kinds == 3, -np.inf, lower), rng.integers(3, size=(40, 12))
    points = rng.normal(0.3, 0.2, (40, 2))
    d = stats.weibull_min(np.exp(points[:, :1]), scale=np.exp(points[:, 1:]))
    each = np.log(np.where(kinds == 0, d.pdf(upper.clip(0, 9)), d.sf(lower) - d.sf(upper)))
    likelihood = Likelihood(
        build_model(read_spec("weibull")[1], 1), [Observations.of(lower, upper, weights)]
    )
    with np.errstate(all="ignore"):
        assert likelihood.value(points, np.arange(40)) == approx((weights * each).sum(axis=1))


class TwoRates(Family):
    """The hazard is `b` between 2 and 2.5, and `a` elsewhere; written with products of tests."""

    name = "two_rates"
    parameters = {"a": POSITIVE, "b": POSITIVE}

    def logpdf(self, x, a, b):
        inside, outside = (x > 2) * (x <= 2.5), (x <= 2) + (x > 2.5)
        return np.log(b) * inside + np.log(a) * outside + self.logsf(x, a, b)

    def logsf(self, x, a, b):
        return -a * x - (b - a) * np.minimum(np.maximum(x - 2, 0), 0.5)


def test_truth_values_count_in_traced_sums():
    count, exposure = ((X > 2) & (X <= 2.5)).sum(), np.clip(X - 2, 0, 0.5).sum()
    expected = {"a": (len(X) - count) / (X.sum() - exposure), "b": count / exposure}
    assert sf.fit(TwoRates, X).params == approx(expected)


def test_standard_errors_survive_a_large_offset():
    x, y = (1.7e9 + 0.02 * sample for sample in samples("carbon_fibre"))
    far, near = sf.fit("normal", x, y), sf.fit("normal", x - 1.7e9, y - 1.7e9)
    assert far.stderr("mean_x") == approx(x.std() / np.sqrt(len(x)), rel=1e-4)
    assert far.stderr("R") == approx(near.stderr("R"), rel=1e-3)
    assert far.confint("R", "profile") == approx(near.confint("R", "profile"), rel=1e-3)


def test_hazards_at_the_ends():
    assert sf.fit("exponential", X).estimate("hazard(0)") == approx(1 / X.mean())
    fit = sf.fit("weibull", X)
    shape, scale = fit.params.values()
    assert fit.estimate("hazard(5000)") == approx(shape / scale * (5000 / scale) ** (shape - 1))


@pytest.mark.parametrize("size", [3, 40])
def test_definite_systems_in_wild_units_are_solved_and_others_told_apart(size):
    rng = np.random.default_rng(size)
    root, truth = rng.normal(size=(size, 2 * size)), rng.normal(size=(size, 1))
    units = 10.0 ** rng.uniform(-40, 40, (size, 1))
    good, singular = root @ root.T, root[:, 1:size] @ root[:, 1:size].T
    singular[-1], singular[:, -1] = 0, 0
    matrices = np.array([good, -good, singular]) * units * units.T
    with np.errstate(all="ignore"):
        solved, definite = solve_definite(matrices, np.array([units * (good @ truth)] * 3))
    assert definite.tolist() == [True, False, False]
    np.testing.assert_allclose(solved[0] * units, truth, atol=1e-10)


def test_a_shortened_formula_has_fewer_steps_and_the_same_values():
    def formula(x, a):
        return -(softplus(-x) - -(a * -x) / -a) + expit(x) * -expit(-x) - (-x - a)

    graph = Graph()
    leaves = graph.input("x", per_unit=True), graph.input("a")
    node = graph.lift(formula(*leaves))
    short, x = Program(leaves, shortened([node])), np.array([-700, -30, -1e-9, 0, 2.5, 45, 800])
    assert operator.neg in Program(leaves, [node]).operations
    assert expit.__wrapped__ not in short.operations
    expected = -np.logaddexp(0, -x) - special.expit(x) * special.expit(-x) + 3
    with np.errstate(all="ignore"):
        np.testing.assert_allclose(short(x, np.float64(3))[0], expected, rtol=1e-12)


def test_a_dropped_fit_leaves_no_covariates_in_memory():
    fit = sf.fit(
        "right(hours, failed) ~ weibull(scale ~ arrhenius(celsius))", data=sf.dataset("motorettes")
    )
    model = weakref.ref(result_of(fit).model)
    del fit
    gc.collect()
    assert model() is None


def test_each_fit_has_its_own_known_side():
    x = np.array([1.0, 2.0, 4.0, 9.0])
    for rate in (0.5, 3.0):
        fit = sf.fit(("exponential", sf.distribution("exponential", rate=rate)), x)
        assert fit.R == approx(rate / (rate + 1 / x.mean()))
        assert sf.fit(("exponential", rate), x).R == approx(np.exp(-rate / x.mean()))
