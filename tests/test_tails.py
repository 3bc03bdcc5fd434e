"""The three formulas of every family against high-precision arithmetic."""

import json
from pathlib import Path

import mpmath as mp
import numpy as np
import pytest

import stressfit as sf
from exact_families import SURVIVAL, exact_logs, random_params
from stressfit.hosting.lookup import find_family

REFERENCE = json.loads((Path(__file__).parent / "reference" / "tails.json").read_text())
FORMULAS = ("logpdf", "logsf", "logcdf")
SLOW_IN_MPMATH = ("gamma", "lognormal", "normal")
SLOW_IN_MPMATH += ("gengamma", "birnbaum_saunders", "inverse_gaussian", "beta")


def assert_formulas(d, x, expected):
    for formula in FORMULAS:
        # A log density passes through zero, where only its absolute error means anything.
        floor = 1e-10 if formula == "logpdf" else 1e-320
        wanted = pytest.approx(expected[formula], rel=1e-9, abs=floor)
        assert getattr(d, formula)(x) == wanted, (d.params, x, formula)


@pytest.mark.parametrize("row", REFERENCE, ids=lambda row: f"{row['family']}-{row['x']}")
def test_reference_points(row):
    assert_formulas(sf.distribution(row["family"], **row["params"]), row["x"], row)


@pytest.mark.parametrize("name", SURVIVAL)
def test_from_1e_minus_300_to_its_complement(name):
    rng, tested = np.random.default_rng(1), 0
    for decades in (0.5, 1, 2, 3, 6, 30) * (1 if name in SLOW_IN_MPMATH else 3):
        params = random_params(find_family(name), rng, decades)
        if name == "gamma":
            params["shape"] = min(params["shape"], 3e4)
        if name == "beta":
            params = {key: min(value, 3e3) for key, value in params.items()}
        d = sf.distribution(name, **params)
        p = 10.0 ** -(np.array([300, 80, 12, 3, 0.5]) * rng.uniform(0.9, 1, 5))
        for x, wanted, tail in (
            *((x, q, d.logcdf) for x, q in zip(d.ppf(p), np.log(p), strict=True)),
            *((x, q, d.logsf) for x, q in zip(d.isf(p), np.log(p), strict=True)),
        ):
            if not 1e-300 < abs(x) < 1e300:
                continue
            near = tail(x * (1 + np.array([-1e-10, 1e-10])))
            assert near.min() - 1e-10 <= wanted <= near.max() + 1e-10, (params, x)
            # Where the last bit of x decides the result, no formula can be right.
            if near.max() < near.min() + 2e-5:
                assert_formulas(d, x, exact_logs(name, params, x))
                tested += 1
    assert tested >= 25


@pytest.mark.parametrize("name", [n for n in SURVIVAL if n not in SLOW_IN_MPMATH])
def test_logcdf_reaches_below_the_smallest_float(name):
    family = find_family(name)
    params = {key: 0.7 if domain.ends == 2 else 2.5 for key, domain in family.parameters.items()}
    x = {"IW": 0.15, "logistic": -2500, "gumbel": -15}.get(name, 1e-320)
    if name in ("sev", "laplace"):
        x = -2500
    if name == "kumaraswamy":
        x = 1e-150
    if name in ("WBXII", "TLBXII", "EPL", "ERD", "WRD"):
        x = 1e-90
    if name in ("PRD", "PITL"):
        x = 1e-150
    expected = exact_logs(name, params, x, digits=1000)["logcdf"]
    assert expected < -720
    assert sf.distribution(name, **params).logcdf(x) == pytest.approx(expected, rel=1e-9)


@pytest.mark.parametrize("shape", [1e5, 1e8, 1e12])
@pytest.mark.parametrize("z", [-36, -9, -4.6, -1, 3, 4.6, 30])
def test_gamma_with_a_huge_shape(shape, z):
    x, sd = float(round(shape + z * shape**0.5)), shape**0.5
    with mp.workdps(40):
        constant = mp.loggamma(shape)

        def logpdf(t):
            return (shape - 1) * mp.log(t) - t - constant

        cuts = [x + np.sign(z) * sd * step / abs(z) for step in (0, 2, 10, 50)]
        area = abs(mp.quad(lambda t: mp.exp(logpdf(t) - logpdf(x)), cuts, method="gauss-legendre"))
        density, tail = float(logpdf(x)), float(logpdf(x) + mp.log(area))
    d = sf.distribution("gamma", shape=shape, rate=1)
    assert d.logpdf(x) == pytest.approx(density, rel=1e-9)
    assert (d.logsf if z > 0 else d.logcdf)(x) == pytest.approx(tail, rel=1e-9)


@pytest.mark.parametrize("name", SURVIVAL)
def test_nothing_is_nan_or_impossible_at_extremes(name):
    rng, x = np.random.default_rng(2), np.logspace(-300, 300, 61)
    for _ in range(25):
        d = sf.distribution(name, **random_params(find_family(name), rng, 30))
        assert (d.logsf(x) <= 0).all()
        assert (d.logcdf(x) <= 0).all()
        assert d.sf(x) + d.cdf(x) == pytest.approx(1, abs=1e-9)
        # On the end of the support itself, a density may be infinite.
        assert (d.logpdf(x[x != d.support()[1]]) < np.inf).all()
