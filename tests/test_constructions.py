"""The exponentiated, transmuted and Marshall-Olkin forms of any family."""

import mpmath as mp
import numpy as np
import pytest
from pytest import approx
from scipy import stats

import stressfit as sf
from stressfit.families.construction import constructed
from stressfit.hosting.lookup import find_family
from stressfit.plugin import POSITIVE, Family
from stressfit_distributions.constructions.exponentiated import Exponentiated
from support import samples, unwarned

X, Y = samples("carbon_fibre")
# The added parameter, some values of it, and F from the part's G.
MAPS = {
    "exponentiated": ("power", (1e-3, 2.5, 1e30), lambda g, power: g**power),
    "transmuted": ("skew", (-1, 0.3, 1), lambda g, skew: (1 + skew) * g - skew * g * g),
    "marshall_olkin": ("tilt", (1e-30, 2.5, 1e30), lambda g, tilt: g / (g + tilt * (1 - g))),
}
# Each part's parameters and distribution function.
PARTS = {
    "weibull": ({"shape": 3, "scale": 2}, lambda x: -mp.expm1(-((x / 2) ** 3))),
    "gumbel": ({"location": 1, "scale": 2}, lambda x: mp.exp(-mp.exp((1 - x) / 2))),
    "scipy.pareto": ({"b": 3, "scale": 2}, lambda x: 1 - (2 / x) ** 3),
    "transmuted(exponential)": (
        {"rate": 1, "skew": -1},
        lambda x: mp.expm1(-x) ** 2,
    ),
}


class Typed(Family):
    name, parameters, order = "typed", {"rate": POSITIVE}, 1

    def cdf(self, x, rate):
        return 1 - np.exp(-rate * x**self.order)


def assert_exact(d, x, cdf, rel=1e-9):
    with mp.workdps(400):
        step = mp.mpf(abs(x)) * mp.mpf(10) ** -40
        here, later = cdf(mp.mpf(x)), cdf(mp.mpf(x) + step)
        logpdf, *tails = (float(mp.log(p)) for p in ((later - here) / step, here, 1 - here))
    assert d.logpdf(x) == approx(logpdf, rel=rel, abs=rel / 10), (d, x)
    assert [d.logcdf(x), d.logsf(x)] == approx(tails, rel=rel, abs=0), (d, x)


@pytest.mark.parametrize("part", PARTS)
@pytest.mark.parametrize("name", MAPS)
def test_both_tails_and_their_quantiles(name, part):
    (added, values, outer), (own, inner) = MAPS[name], PARTS[part]
    own = {key + "_1" * (key == added): value for key, value in own.items()}
    # Further out, SciPy's own density underflows.
    least = 1e-150 if part.startswith("scipy") else 1e-280
    p, tested = np.array([least, 1e-20, 1e-3, 0.4]), 0
    for value in values:
        d = sf.distribution(f"{name}({part})", **own, **{added: value})
        lower = d.support()[0]
        for quantiles, tail in ((d.ppf(p), d.cdf), (d.isf(p), d.sf)):
            for x, wanted in zip(quantiles, p, strict=True):
                # Nearer the end of the support, x itself has too few digits.
                if x - lower > max(1e-5 * abs(x), 1e-300):
                    assert tail(x) == approx(wanted, rel=1e-8, abs=0)
                    assert_exact(d, x, lambda t, value=value: outer(inner(t), mp.mpf(value)))
                    tested += 1
    assert tested >= 12


@pytest.mark.parametrize("name", MAPS)
def test_a_moving_support_and_a_heavy_tail_carry_over(name):
    added, (_, value, _), _ = MAPS[name]
    d = sf.distribution(f"{name}(scipy.pareto)", b=3, scale=2, **{added: value})
    assert d.support() == (2, np.inf)
    assert (d.pdf(1), d.cdf(1), d.sf(1)) == (0, 0, 1)
    assert sf.distribution(f"{name}(lomax)", shape=2, scale=1, **{added: value}).var() == np.inf


def test_the_smaller_of_two_has_twice_the_tail_index():
    assert sf.distribution("transmuted(lomax)", shape=1, scale=3, skew=1).mean() == approx(3)


@pytest.mark.parametrize("power", [1e-4, 1e-7, 1e-12, 1e-30])
def test_a_tiny_power_loses_no_digits(power):
    d = sf.distribution("exponentiated(normal)", mean=3, sd=power**0.5, power=power)
    x = np.array([0.5, 2, 2.5])
    with mp.workdps(80):
        sd = mp.mpf(power**0.5)
        ratios = [(mp.npdf(t, 3, sd) / mp.ncdf(t, 3, sd), mp.ncdf(t, 3, sd)) for t in x]
        expected = [float(mp.log(power * ratio * g ** mp.mpf(power))) for ratio, g in ratios]
    assert d.logpdf(x) == approx(expected, abs=1e-9 if power > 1e-13 else 1e-7)
    limit = sf.distribution("exponentiated(weibull)", shape=2 / power, scale=6, power=power)
    assert limit.logpdf(x) == approx(stats.powerlaw(2, scale=6).logpdf(x), abs=1e-9)


def test_a_power_that_runs_to_zero_is_no_maximum():
    with unwarned():
        fit = sf.fit("exponentiated(lognormal)", 3 * np.random.default_rng(1).random(40) ** 0.5)
    assert fit.status == "no maximum"


def test_a_typed_part_keeps_its_tails_and_is_followed_when_it_changes():
    part = Typed()
    family = constructed(Exponentiated, find_family(part))
    for part.order in (1, 2):
        d = sf.distribution(family, rate=2, power=3)
        for x in (1e-40, 0.5, 15.0):
            assert_exact(d, x, lambda t: mp.expm1(-2 * t**part.order) ** 3 * -1, rel=1e-6)
    assert sf.fit(family, X).loglik == approx(sf.fit("ERD", X).loglik, abs=1e-7)


def test_two_samples_and_a_comparison_match_the_named_special_case():
    with unwarned():
        made, named = (sf.fit(spec, X, Y) for spec in ("exponentiated(rayleigh)", "ERD"))
    assert (made.loglik, made.estimate("R")) == approx((named.loglik, named.estimate("R")))
    table = str(sf.compare(["weibull", "exponentiated(weibull)"], X))
    best = stats.exponweib.logpdf(X, *stats.exponweib.fit(X, floc=0)).sum()
    assert f"{best:.2f}" in table


def test_groups_and_the_title():
    data = {"t": X, "lot": ["A", "B", "C"] * 23}
    fit = sf.fit("t ~ marshall_olkin(weibull(shape=shared), tilt=1) | lot", data=data)
    assert fit.params == approx(sf.fit("t ~ weibull(shape=shared) | lot", data=data).params)
    assert "Marshall-Olkin(Weibull)" in str(fit)


def test_a_study_is_the_same_on_workers():
    spec, truth = "exponentiated(exponential)", {"rate": 1, "power": 2}
    tables = [sf.simulate(spec, truth, n=30, replicates=20, workers=w) for w in (1, 2)]
    assert str(tables[0]) == str(tables[1])
