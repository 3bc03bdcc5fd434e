"""Families where their usual formulas give out, and against SciPy's forms of them."""

import mpmath as mp
import numpy as np
import pytest
from pytest import approx
from scipy import stats

import stressfit as sf
from stressfit.data.observations import Observations
from stressfit.families.interference import log_odds_by_quadrature
from stressfit.hosting.lookup import find_family
from stressfit.language.parser import Call
from stressfit.likelihood.total import Likelihood
from stressfit.model.building import build_model


def log_tail(logpdf, start, step):
    """The log of the integral of a density from `start`, where it falls by about e per `step`."""
    top = logpdf(start)
    cuts = [start + step * k for k in (0, 2, 10, 50)]
    area = mp.quad(lambda t: mp.exp(logpdf(t) - top), cuts, method="gauss-legendre", maxdegree=4)
    return top + mp.log(abs(area))


def gengamma_density(q):
    if q == 0:
        return lambda z: -z * z / 2 - mp.log(2 * mp.pi) / 2
    k = mp.mpf(q) ** -2
    constant = (k - 0.5) * mp.log(k) - mp.loggamma(k)
    return lambda z: constant + k * (q * z - mp.exp(q * z))


@pytest.mark.parametrize("q", [0, 1e-12, -1e-5, 0.005, -0.03, 0.0999, -0.1001])
def test_gengamma_near_the_lognormal(q):
    d = sf.distribution("gengamma", mu=0, sigma=1, Q=q)
    for z in (-90, -13, -3.9, 0.7, 4.1, 30):
        with mp.workdps(45):
            density = gengamma_density(q)
            slope = mp.expm1(q * z) / q if q else z
            tail = float(log_tail(density, mp.mpf(z), 1 / mp.mpf(slope)))
            assert d.logpdf(np.exp(z)) == approx(float(density(mp.mpf(z))) - z, rel=1e-12)
        assert (d.logsf if z > 0 else d.logcdf)(np.exp(z)) == approx(tail, rel=1e-11)
    assert d.mean() == approx(d.to_scipy().expect(), rel=1e-9)


@pytest.mark.parametrize("q", [0, 1e-9, -1e-4])
def test_gengamma_has_its_derivatives_at_the_lognormal(q):
    family, z, h = find_family("gengamma"), np.array([-1.5, 0.4, 2.0]), mp.mpf("1e-6")
    model = build_model([(family, Call("gengamma"))], 1)
    sample = Observations.right_censored(np.exp(z), np.array([1, 1, 0]))
    with np.errstate(all="ignore"):
        _, gradient, hessian = Likelihood(model, [sample]).derivatives(
            np.array([[0, 0, q]], dtype=float), np.arange(1)
        )
    with mp.workdps(55):
        low, middle, high = (
            f(mp.mpf(z[0])) + f(mp.mpf(z[1])) + log_tail(f, mp.mpf(z[2]), 0.5)
            for f in (gengamma_density(q + k * h) for k in (-1, 0, 1))
        )
        expected = float((high - low) / (2 * h)), float((high - 2 * middle + low) / h**2)
    assert (gradient[0, 2], hessian[0, 2, 2]) == approx(expected, rel=1e-5)


@pytest.mark.parametrize(("a", "b"), [(9e3, 5e4), (2e4, 1e12), (5e8, 9e8), (2e9, 7e9), (3e3, 1e30)])
def test_beta_with_huge_shapes(a, b):
    d, mean = sf.distribution("beta", shape1=a, shape2=b), a / (a + b)
    sd = mean * np.sqrt(b / a / (a + b))
    for z in (-25, -4.1, -1, 3.9, 18, 36):
        x = mean + z * sd
        with mp.workdps(60):
            first, second = mp.mpf(a), mp.mpf(b)
            constant = mp.log(mp.beta(first, second))

            def density(t, first=first, second=second, constant=constant):
                return (first - 1) * mp.log(t * sd) + (second - 1) * mp.log1p(-t * sd) - constant

            start = mp.mpf(x) / sd
            logpdf, tail = float(density(start)), float(log_tail(density, start, 1 / z))
        assert d.logpdf(x) == approx(logpdf, rel=1e-9)
        assert (d.logsf if z > 0 else d.logcdf)(x) == approx(tail + np.log(sd), rel=1e-9)


@pytest.mark.parametrize(
    ("shape", "x"), [(1e-30, 1), (1e-4, 1), (1e-5, 1), (1, 150), (1, 300), (1, 3e4), (1e8, 1.001)]
)
def test_inverse_gaussian_where_its_two_terms_cancel(shape, x):
    params = {"mean": 1, "shape": shape}
    with mp.workdps(60):
        root = mp.sqrt(mp.mpf(shape) / x)
        reflected = mp.exp(2 * mp.mpf(shape)) * mp.ncdf(-root * (mp.mpf(x) + 1))
        expected = float(mp.log(mp.ncdf(root * (1 - mp.mpf(x))) - reflected))
    assert sf.distribution("inverse_gaussian", **params).logsf(x) == approx(expected, rel=1e-11)


@pytest.mark.parametrize(
    ("spec", "other"),
    [
        ("sev(location=1, scale=2)", stats.gumbel_l(1, 2)),
        ("laplace(location=1, scale=2)", stats.laplace(1, 2)),
        ("gengamma(mu=0, sigma=0.25, Q=0.5)", stats.gengamma(4, 2, scale=0.5)),
        ("gengamma(mu=0, sigma=0.25, Q=-1)", stats.invweibull(4)),
        ("birnbaum_saunders(shape=0.5, scale=2)", stats.fatiguelife(0.5, scale=2)),
        ("inverse_gaussian(mean=2, shape=5)", stats.invgauss(0.4, scale=5)),
        ("beta(shape1=2, shape2=0.7)", stats.beta(2, 0.7)),
        ("kumaraswamy(a=1, b=3)", stats.beta(1, 3)),
    ],
)
def test_parameters_mean_what_they_do_in_scipy(spec, other):
    d, p = sf.distribution(spec), [0.01, 0.5, 0.99]
    assert [*d.ppf(p), d.mean(), d.var()] == approx([*other.ppf(p), *other.stats()], rel=1e-8)


def test_reliability_keeps_its_digits_across_a_kink():
    shift, family = np.linspace(0.01, 5, 600), find_family("laplace")
    members = [(family, {"location": at, "scale": 1.0}) for at in (shift, 0.0)]
    with np.errstate(all="ignore"):
        failure = 1 / (1 + np.exp(log_odds_by_quadrature(*members)))
    assert failure == approx((2 + shift) / 4 * np.exp(-shift), rel=1e-8)


@pytest.mark.parametrize("shift", [0.0, -0.7, 3.0, 200.0])
@pytest.mark.parametrize("scale", [0.01, 1.0, 1 + 1e-12, 2.5])
def test_laplace_reliability_for_any_two_scales(shift, scale):
    def failing(y):
        z = y - shift
        return (
            mp.exp(-abs(y) / scale) / (2 * scale) * (mp.exp(z) / 2 if z < 0 else 1 - mp.exp(-z) / 2)
        )

    strength = sf.distribution("laplace", location=shift, scale=1)
    stress = sf.distribution("laplace", location=0, scale=scale)
    with mp.workdps(30):
        top = failing(0) + failing(mp.mpf(shift))
        ends = sorted({-mp.inf, -1, -0.1, 0, 0.1, 1, shift / 2, shift, shift + 5, mp.inf})
        expected = float(top * mp.quad(lambda y: failing(y) / top, ends))
    assert sf.reliability(stress, strength) == approx(expected, rel=1e-10, abs=0)


@pytest.mark.parametrize(
    ("ends", "expected"),
    [((0, 1), 1 / 2), ((0.5, 2.5), 15 / 16), ((0.25, 0.5), 3 / 8), ((-3, 1e-9), 1e-18 / 6)]
    + [((2, 3), 1), ((-2, -1), 0), ((-1, 3), 5 / 8)],
)
def test_uniform_reliability_is_an_area(ends, expected):
    strength = sf.distribution("uniform", min=ends[0], max=ends[1])
    found = sf.reliability(strength, sf.distribution("uniform", min=0, max=1))
    assert found == approx(expected, rel=1e-9, abs=0)
