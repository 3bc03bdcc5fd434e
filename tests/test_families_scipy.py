"""SciPy's distributions as families, and ours as SciPy's."""

import pickle

import mpmath as mp
import numpy as np
import pytest
from scipy import stats

import stressfit as sf
from stressfit.hosting.lookup import find_family
from stressfit.testing import check

X = sf.dataset("carbon_fibre").samples[0]


@pytest.mark.parametrize(
    ("name", "parameters"),
    [
        ("fatiguelife", ["c", "scale"]),
        ("genpareto", ["c", "scale"]),
        ("genextreme", ["c", "loc", "scale"]),
        ("t", ["df", "loc", "scale"]),
        ("cauchy", ["loc", "scale"]),
    ],
)
def test_location_is_fixed_only_with_a_lower_bound(name, parameters):
    assert list(find_family(f"scipy.{name}").parameters) == parameters


@pytest.mark.parametrize("name", ["invgauss", "nakagami", "genextreme", "gumbel_l", "fisk"])
def test_fit_matches_scipy(name):
    fit, source = sf.fit(f"scipy.{name}", X), getattr(stats, name)
    theirs = source.fit(X, **({} if "loc" in fit.params else {"floc": 0}))
    assert fit.status == "converged"
    assert fit.loglik == pytest.approx(source.logpdf(X, *theirs).sum(), abs=1e-4)


@pytest.mark.parametrize("unit", [1e-9, 1e9])
def test_censored_fit_matches_the_bundled_family(unit):
    x = np.sort(X)[:50] * unit
    ours, theirs = (sf.fit(n, x, censoring="type2(n=69)") for n in ("weibull", "scipy.weibull_min"))
    assert list(theirs.params.values()) == pytest.approx(list(ours.params.values()), rel=1e-5)


@pytest.mark.parametrize("name", ["invgauss", "foldcauchy"])
def test_conformance(name):
    report = check(f"scipy.{name}")
    assert report.ok, report


def test_tails_that_scipy_subtracts_from_one_are_repaired():
    # Mielke's S = 1 - (1 + x^-s)^(-k/s), and the Moyal S = erf(exp(-x/2) / √2).
    assert sf.distribution("scipy.mielke(k=2, s=4, scale=1)").sf(1e6) == pytest.approx(
        5e-25, 1e-8, 0
    )
    expected = float(mp.log(mp.erf(mp.exp(-100) / mp.sqrt(2))))
    assert sf.distribution("scipy.moyal(loc=0, scale=1)").logsf(200) == pytest.approx(
        expected, 1e-9
    )


def test_moments_that_do_not_exist():
    t = sf.distribution("scipy.t(df=3, loc=1, scale=2)")
    assert (t.mean(), t.var()) == pytest.approx((1, 12), rel=1e-8)
    assert t.moment(3) == t.kurtosis() == t.mgf(-0.1) == np.inf
    assert sf.distribution("scipy.cauchy(loc=0, scale=1)").mean() == np.inf
    assert sf.distribution("scipy.pareto(b=2, scale=3)").var() == np.inf
    assert sf.distribution("scipy.pareto(b=2, scale=3)").mean() == pytest.approx(6, rel=1e-9)


def test_one_object_per_name_even_after_pickling():
    family = find_family("scipy.invgauss")
    assert find_family("SciPy.InvGauss") is family is pickle.loads(pickle.dumps(family))
    assert find_family("scipy.gausshyper").cost > family.cost > 1


@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("invgaus", "scipy.invgauss"),
        ("poisson", "no continuous"),
        ("erlang", "whole number"),
        ("vonmises", "vonmises_line"),
    ],
)
def test_what_cannot_be_used(name, message):
    with pytest.raises(sf.SpecError, match=message):
        sf.fit(f"scipy.{name}", X)


def test_to_scipy():
    ours = sf.distribution("weibull", shape=1.7, scale=2).to_scipy()
    theirs = stats.weibull_min(1.7, scale=2)
    for method in ("pdf", "logpdf", "cdf", "sf", "logsf", "ppf", "isf"):
        assert getattr(ours, method)([0.1, 0.8]) == pytest.approx(
            getattr(theirs, method)([0.1, 0.8])
        )
    assert ours.stats("mvsk") == pytest.approx(theirs.stats("mvsk"))
    assert ours.support() == theirs.support()
    assert ours.entropy() == pytest.approx(theirs.entropy())
    assert stats.kstest(ours.rvs(500, random_state=1), theirs.cdf).pvalue > 0.01
    assert pickle.loads(pickle.dumps(ours)).moment(5) == pytest.approx(theirs.moment(5))


def test_runaway_shapes_are_reported():
    with pytest.warns(sf.FitWarning, match="no maximum"):
        fit = sf.fit("scipy.lomax", X)
    assert fit.loglik == pytest.approx(-len(X) * (1 + np.log(np.mean(X))))
