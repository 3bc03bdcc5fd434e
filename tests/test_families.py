"""The families as the search sees them: traced, at extreme parameters, and from their starts."""

import numpy as np
import pytest
from scipy import stats

import stressfit as sf
from exact_families import SURVIVAL
from stressfit.data.observations import Observations
from stressfit.data.sketch import sketch
from stressfit.hosting.lookup import find_family
from stressfit.hosting.registry import registry
from stressfit.language.parser import Call
from stressfit.likelihood.compiled import compile_term
from stressfit.likelihood.total import Likelihood
from stressfit.model.building import build_model
from test_moving_supports import EXACT

SMALL, LARGE = np.array([0.11, 0.37, 0.52, 0.93]), np.array([1.2, 1.9, 3.5, 8.0])
UNTRACED_TAILS = ("gamma", "gengamma", "beta")


@pytest.fixture(autouse=True)
def _as_inside_a_fit():
    with np.errstate(all="ignore"):
        yield


def test_every_bundled_family_has_an_exact_definition():
    entries = registry().of_kind("distribution")
    assert {e.plugin.name for e in entries if "stressfit_distributions" in e.provider} == set(
        SURVIVAL
    ) | set(EXACT)


@pytest.mark.parametrize("name", SURVIVAL)
def test_traced_derivatives_match_differences(name):
    family, rng = find_family(name), np.random.default_rng(3)
    size = len(family.parameters)
    for formula in ("logpdf",) if name in UNTRACED_TAILS else ("logpdf", "logsf", "logcdf"):
        program = compile_term(family, formula, (True,) * size, True, 2)
        for trial in range(6):
            point = rng.normal(size=size) * 0.7
            # A coordinate of 0 is the end of a closed domain.
            point *= [trial > 0 or not domain.closed for domain in family.parameters.values()]
            params = {
                n: d.decode(c) for (n, d), c in zip(family.parameters.items(), point, strict=True)
            }
            x = sf.distribution(name, **params).ppf([1e-30, 1e-4, 0.3, 0.6, 0.99, 1 - 1e-9])
            x = x[(x != 0) & family.support.contains(x)]

            def run(at, x=x, program=program):
                return np.array(program(*at, x, np.ones(len(x))), dtype=float)

            found = run(point)
            slopes = np.array([run(point + h) - run(point - h) for h in 1e-5 * np.eye(size)]) / 2e-5
            expected = [*slopes[:, 0], *slopes[:, 1 : 1 + size][np.triu_indices(size)]]
            if trial == 0 and any(domain.closed for domain in family.parameters.values()):
                assert np.isfinite(found).all()
            else:
                assert found[1:] == pytest.approx(expected, rel=1e-5, abs=1e-5), (formula, params)


@pytest.mark.parametrize(
    ("name", "params", "x", "limit"),
    [
        ("lomax", {"shape": 1e30, "scale": 2e30}, LARGE, stats.expon(scale=2)),
        ("gompertz", {"shape": 1e-30, "rate": 0.5}, LARGE, stats.expon(scale=2)),
        ("BXII", {"c": 1e30, "k": 2e-30}, LARGE, stats.pareto(2)),
        ("NEB", {"a": 0.6, "c": 1e30, "k": 2e-30}, LARGE, stats.pareto(2)),
        ("PITL", {"c": 1e30, "k": 2e-30}, LARGE, stats.pareto(2)),
        ("MOEBXII", {"a": 1, "c": 1e30, "k": 2e-30}, LARGE, stats.pareto(2)),
        ("WBXII", {"a": 1, "l": 1, "c": 1e30, "k": 2e-30}, LARGE, stats.pareto(2)),
        ("TLBXII", {"l": 1, "c": 1e30, "k": 1e-30}, LARGE, stats.pareto(2)),
        ("TBXII", {"c": 1e30, "k": 2e-30, "theta": 1, "lam": 0}, LARGE, stats.pareto(2)),
        ("TBXII", {"c": 2, "k": 1e30, "theta": 3e15, "lam": 0}, LARGE, stats.weibull_min(2, 0, 3)),
        ("TLBXII", {"l": 2e-30, "c": 1e30, "k": 1}, SMALL, stats.powerlaw(2)),
        ("EPL", {"alpha": 2e-30, "gamma": 1e30, "delta": 1}, SMALL, stats.powerlaw(2)),
        ("WBXII", {"a": 3, "l": 2e-30, "c": 1e30, "k": 1}, SMALL, stats.weibull_min(2, 0, 3**-0.5)),
        ("WRD", {"alpha": 1e30, "beta": 1, "theta": 1e-30}, LARGE, stats.rayleigh()),
        ("MOEBXII", {"a": 1e-30, "c": 2, "k": 1e-30}, SMALL, None),
        ("PL", {"gamma": 10, "delta": 1e-30}, SMALL * 1400, stats.gengamma(2, 10, 0, 1000)),
        ("PHL", {"alpha": 1, "lam": 5e29}, LARGE + 67, stats.gumbel_r(np.log(1e30))),
        ("gamma", {"shape": 1e20, "rate": 1e20}, 1 + SMALL * 1e-10, stats.norm(1, 1e-10)),
    ],
)
def test_runaway_parameters_reach_their_limit(name, params, x, limit):
    """Cancellation anywhere in the summed likelihood would show up as a false maximum."""
    model = build_model([(find_family(name), Call(name))], 1)
    point = model.encode(np.array([[params[key] for key in model.names]], dtype=float))
    if limit is None:  # The odds of failure tend to log(1 + x²).
        odds = np.log1p(x**2)
        logpdf, logsf = np.log(2 * x / (1 + x**2)) - 2 * np.log1p(odds), -np.log1p(odds)
    else:
        logpdf, logsf = limit.logpdf(x), limit.logsf(x)
    found = Likelihood(model, [Observations.exact(x).with_survivors(x, 1)]).value(point)
    assert found[0] == pytest.approx((logpdf + logsf).sum(), abs=1e-4 if name == "gamma" else 1e-8)


@pytest.mark.parametrize("unit", [1e-9, 1, 1e9])
@pytest.mark.parametrize("name", SURVIVAL)
def test_starts_follow_the_unit(name, unit):
    x = unit * np.random.default_rng(4).weibull(2, 50)
    if find_family(name).support.upper == 1:
        x = x / (3 * max(unit, 1))
    start = find_family(name).start(sketch([Observations.exact(x)], False)[0])
    d = sf.distribution(name, **{key: np.ravel(value)[0] for key, value in start.items()})
    assert 0.15 < d.cdf(np.median(x)) < 0.85


def test_candidates_for_a_comparison():
    assert {"gamma", "loglogistic", "PL", "weibull"} <= {
        n for n in SURVIVAL if find_family(n).candidate
    }
