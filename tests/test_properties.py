"""Moments and the other properties of a distribution."""

import math

import mpmath as mp
import numpy as np
import pytest
from scipy import stats

import stressfit as sf
from exact_families import SURVIVAL, random_params
from stressfit.families.moments import raw_moment
from stressfit.hosting.lookup import find_family
from stressfit.plugin import Family

EULER = np.euler_gamma


def without_short_cuts(name):
    family = find_family(name)
    declared = {key: getattr(family, key) for key in ("name", "parameters", "support")}
    formulas = {key: staticmethod(getattr(family, key)) for key in ("logpdf", "logsf", "logcdf")}
    return type("Plain", (Family,), declared | formulas)


@pytest.mark.parametrize("name", SURVIVAL)
def test_first_two_moments_against_mpmath(name):
    values = dict(zip(find_family(name).parameters, (1.7, 2.9, 1.6, 0.6), strict=False))
    values |= {"IW": {"shape": 4}, "lomax": {"shape": 4}, "ITL": {"k": 4}}.get(name, {})
    values |= {"loglogistic": {"shape": 4}, "TRD": {"lam": -0.4}, "lognormal": {"sdlog": 1}}.get(
        name, {}
    )
    d = sf.distribution(name, **values)
    # Beyond these points the integrands are below the tolerance, and slow for mpmath.
    cuts = d.isf([1 - 1e-14, 0.9, 0.5, 0.05, 1e-3, 1e-6, 1e-10, 1e-15, 1e-20, 1e-25])
    values = {key: mp.mpf(value) for key, value in values.items()}
    with mp.workdps(40):
        for order in (1, 2):
            area = mp.quad(
                lambda x, r=order: r * x ** (r - 1) * SURVIVAL[name](x, **values),
                [mp.mpf(cut) for cut in cuts],
                maxdegree=3,
            )
            assert d.moment(order) == pytest.approx(float(area + cuts[0] ** order), rel=1e-8)


@pytest.mark.parametrize("name", SURVIVAL)
def test_identities_at_random_parameters(name):
    rng = np.random.default_rng(5)
    for _ in range(3):
        params = random_params(find_family(name), rng, 0.3)
        # Just above l = 1, WBXII has moments that are finite but far beyond the floats.
        d = sf.distribution(name, **params | ({"l": 3} if name == "WBXII" else {}))
        t, mean = d.ppf(0.4), d.mean()
        assert d.cdf(t) == pytest.approx(0.4, rel=1e-10)
        assert d.hazard(t) == pytest.approx(d.pdf(t) / 0.6)
        assert d.cumulative_hazard(t) == pytest.approx(-math.log(0.6))
        assert d.incomplete_moment(t) == pytest.approx(0.4 * (t - d.mean_inactivity_time(t)))
        assert mean == pytest.approx(d.incomplete_moment(t) + 0.6 * (t + d.mean_residual_life(t)))
        assert d.probability_weighted_moment(0, 2, 1) == pytest.approx(1 / 12)
        assert stats.kstest(d.rvs(400, seed=rng), d.cdf).pvalue > 1e-4
        assert d.logpdf(d.mode()) >= d.logpdf(d.ppf(np.linspace(0.01, 0.99, 99))).max() - 1e-12
        if d.moment(2) < math.inf:
            assert d.var() == pytest.approx(d.moment(2) - mean**2)
            assert d.mean_deviation("median") <= d.mean_deviation() * (1 + 1e-9) <= d.std()


def test_everything_for_the_exponential_by_the_generic_routes():
    d, p = sf.distribution(without_short_cuts("exponential"), rate=2), np.array([0, 0.3, 0.9])
    assert (d.mean(), d.var(), d.skewness(), d.kurtosis()) == pytest.approx(
        (0.5, 0.25, 2, 9), 1e-10
    )
    assert d.kurtosis(excess=True) == pytest.approx(6)
    assert d.moment(-0.5) == pytest.approx(math.sqrt(2 * math.pi), 1e-9)
    assert d.moment(-1) == math.inf
    assert (d.mode(), d.pdf(0), d.support()) == (0, pytest.approx(2), (0, math.inf))
    assert d.mgf([-3, 0, 1.9, 2, 3]) == pytest.approx([0.4, 1, 20, math.inf, math.inf], 1e-9)
    assert d.mean_residual_life([-1, 0, 3, 1000]) == pytest.approx([1.5, 0.5, 0.5, 0.5], 1e-9)
    assert d.mean_residual_life(3, order=2) == pytest.approx(0.5, 1e-9)
    assert d.mean_inactivity_time(1) == pytest.approx(1 / -math.expm1(-2) - 0.5, 1e-9)
    assert d.mean_deviation() == pytest.approx(1 / math.e, 1e-9)
    assert d.mean_deviation("median") == pytest.approx(math.log(2) / 2, 1e-9)
    assert d.probability_weighted_moment(1, s=2) == pytest.approx(1 / 18, 1e-9)
    assert d.lorenz(p) == pytest.approx(p + (1 - p) * np.log1p(-p), 1e-9)
    assert d.bonferroni([0, 0.5, 1]) == pytest.approx([0, 1 - math.log(2), 1], 1e-9)
    assert d.hazard([0, 1, 1e15]) == pytest.approx(2, 1e-8)


def test_on_the_whole_line():
    d = sf.distribution(without_short_cuts("gumbel"), location=-3, scale=2)
    assert (d.mean(), d.var(), d.mode()) == pytest.approx(
        (2 * EULER - 3, 4 * np.pi**2 / 6, -3), 1e-7
    )
    assert d.skewness() == pytest.approx(float(12 * mp.sqrt(6) * mp.zeta(3) / mp.pi**3), 1e-9)
    assert d.mgf([0.25, 0.5]) == pytest.approx([math.gamma(0.5) * math.exp(-0.75), math.inf], 1e-9)
    assert d.probability_weighted_moment(1, 1) == pytest.approx(EULER + math.log(2) - 1.5, 1e-9)
    normal = sf.distribution("normal", mean=0, sd=1)
    assert normal.incomplete_moment([-30, 0, 1]) == pytest.approx(
        -stats.norm.pdf([30, 0, 1]), 1e-9, 0
    )


@pytest.mark.parametrize("unit", [1e-12, 1e12])
def test_central_moments_of_a_narrow_distribution(unit):
    d = sf.distribution("gamma", shape=4e6, rate=1 / unit)
    assert (d.var() / unit**2, d.skewness()) == pytest.approx((4e6, 1e-3), rel=1e-5)


@pytest.mark.parametrize("family", ["NEB", without_short_cuts("NEB")], ids=["exact", "generic"])
def test_moments_that_do_not_exist_are_infinite(family):
    d = sf.distribution(family, a=1, c=2, k=1)
    assert d.moment(2) == d.moment(2.001) == d.var() == d.skewness() == d.kurtosis() == math.inf
    assert d.mean_residual_life(1, order=2) == d.mgf(1e-6) == math.inf
    assert d.moment(1.999) == pytest.approx(float(mp.beta(0.0005, 1.9995)), rel=1e-7)
    # At a = 0 the tail is twice as light.
    assert sf.distribution(family, a=0, c=2, k=1).moment(3) == pytest.approx(3 * np.pi / 4, 1e-9)
    assert sf.distribution(family, a=2, c=0.5, k=2).mean() == math.inf


def test_tails_that_turn_heavy_only_far_out():
    assert sf.distribution("lognormal", meanlog=0, sdlog=0.05).mgf(0.01) == math.inf
    assert sf.distribution("weibull", shape=0.95, scale=1).mgf(0.01) == math.inf
    assert sf.distribution("WBXII", a=5, l=0.99, c=3, k=1).mean() == math.inf
    assert sf.distribution(without_short_cuts("lomax"), shape=200, scale=1).moment(200) == math.inf


def test_raw_moments_broadcast_and_are_smooth():
    family, shape = without_short_cuts("weibull")(), 2 + 1e-4 * np.arange(-1, 2)
    found = raw_moment(family, {"shape": shape, "scale": np.array([[1.0], [3.0]])}, 1)
    expected = np.outer([1, 3], [math.gamma(1 + 1 / each) for each in shape])
    assert found == pytest.approx(expected, rel=1e-13)


def test_modes():
    assert sf.distribution("weibull", shape=3, scale=2).mode() == pytest.approx(
        2 * (2 / 3) ** (1 / 3)
    )
    assert sf.distribution("lognormal", meanlog=1, sdlog=3).mode() == pytest.approx(math.exp(-8))
    assert sf.distribution("weibull", shape=0.5, scale=2).mode() == 0


def test_stochastic_dominance():
    strong, weak = (sf.distribution("PL", gamma=2, delta=delta) for delta in (1, 1.01))
    assert strong.dominates(weak)
    assert strong.dominates(strong)
    assert not weak.dominates(strong)
    # These cross only eight standard deviations out.
    assert not sf.distribution("normal(mean=1, sd=1.125)").dominates(
        sf.distribution("normal(mean=0, sd=1)")
    )


def test_numbers_give_floats_and_arrays_keep_their_shape():
    d = sf.distribution("pl(GAMMA=2)", delta=1)
    assert d.params == {"gamma": 2, "delta": 1}
    for method in (d.pdf, d.cdf, d.ppf, d.hazard, d.mgf, d.lorenz, d.mean_residual_life):
        assert type(method(0.5)) is float
        assert method([[0.2, 0.5, 0.7]]).shape == (1, 3)
        assert method([]).shape == (0,)
        assert math.isnan(method(math.nan))
    assert d.cdf([-1, 0, math.inf]).tolist() == [0, 0, 1]
    assert d.ppf([0, 1]).tolist() == [0, math.inf]
    assert d.rvs(3, seed=1).tolist() == d.rvs(3, seed=1).tolist()


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: sf.distribution("PL", gamma=2), "needs a value for delta"),
        (lambda: sf.distribution("PL", gamma=2, delat=1), "Did you mean 'delta'"),
        (lambda: sf.distribution("PL", gamma=2, delta=0), "must lie in"),
        (lambda: sf.distribution("PL(2, 1)"), "Name each parameter"),
        (lambda: sf.distribution("exp(rate=1)", rate=2), "twice"),
        (lambda: sf.distribution("exp(rate=1)").ppf(1.5), "from 0 to 1"),
        (lambda: sf.distribution("exp(rate=1)").cdf("a"), "must be a number"),
        (lambda: sf.distribution("exp(rate=1)").rvs(-1), "whole numbers"),
        (lambda: sf.distribution("exp(rate=1)").moment(1.5, central=True), "whole number"),
        (lambda: sf.distribution("normal(mean=0, sd=1)").lorenz(0.5), "never negative"),
    ],
)
def test_bad_input(call, message):
    with pytest.raises(sf.InputError, match=message):
        call()
