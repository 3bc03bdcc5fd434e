"""Thresholds, and other supports that move with the parameters."""

import pickle

import mpmath as mp
import numpy as np
import pytest
from pytest import approx
from scipy import optimize, stats

import stressfit as sf
from benchmarks.inner_ends import exponential_and_normal, weibull_and_normal
from benchmarks.thresholds import weibull_profile
from stressfit.plugin import POSITIVE, REAL, Family

pytestmark = pytest.mark.filterwarnings("ignore::stressfit.FitWarning")

RNG = np.random.default_rng(1)
PEAKED, STEEP = 10 + 5 * RNG.weibull(2.5, 40), 10 + 5 * RNG.weibull(0.6, 40)
WAITS = 5 + RNG.exponential(2, 15)


def _extreme(x, location, scale, shape):
    z = (x - location) / scale
    return mp.exp(-z) if shape == 0 else (1 + shape * z) ** (-1 / shape)


EXTREMES = [(0, 2, shape) for shape in (0, 1e-12, -1e-7, 0.003, 0.4, -0.3)]
# Each family's survival function, and the parameters at which it is tried.
EXACT = {
    "weibull3": (lambda x, c, s, t: mp.exp(-(((x - t) / s) ** c)), [(0.7, 2, -3), (9, 2, 0)]),
    "lognormal3": (lambda x, m, s, t: mp.ncdf((m - mp.log(x - t)) / s), [(1, 0.3, -2)]),
    "gamma3": (lambda x, a, r, t: mp.gammainc(a, r * (x - t), regularized=True), [(3, 2, 1)]),
    "loglogistic3": (lambda x, c, s, t: 1 / (1 + ((x - t) / s) ** c), [(4, 2, 7)]),
    "exponential2": (lambda x, r, t: mp.exp(-r * (x - t)), [(3, 0), (0.1, -5)]),
    "pareto": (lambda x, c, s: (s / x) ** c, [(1.5, 3), (200, 1e-9)]),
    "uniform": (lambda x, a, b: (b - x) / (b - a), [(0, 3), (-2, 0)]),
    "gev": (lambda *given: -mp.expm1(-_extreme(*given)), EXTREMES),
    "gpd": (_extreme, EXTREMES),
}


@pytest.mark.parametrize("name", EXACT)
def test_formulas_keep_their_digits_in_both_tails(name):
    survival, members = EXACT[name]
    names = list(sf.fit(name, PEAKED).params)
    for values in members:
        d = sf.distribution(name, **dict(zip(names, values, strict=True)))
        (lower, upper), p = d.support(), 10.0 ** -np.array([250, 80, 12, 3, 0.5])
        assert d.cdf(d.ppf(p[3:])) == approx(p[3:], rel=1e-9)
        for x in (*d.ppf(p), *d.isf(p)):
            # An end that is computed from the parameters is itself rounded.
            if not min(x - lower, upper - x) > (name in ("gev", "gpd")) * 1e-4 * abs(x):
                continue
            with mp.workdps(620):
                at, exact, step = mp.mpf(x), [mp.mpf(v) for v in values], mp.mpf(10) ** -290
                tail = survival(at, *exact)
                density = (tail - survival(at + step, *exact)) / step
                logs = [float(mp.log(value)) for value in (density, tail, 1 - tail)]
            assert d.logpdf(x) == approx(logs[0], rel=1e-9, abs=1e-10), (values, x)
            assert [d.logsf(x), d.logcdf(x)] == approx(logs[1:], rel=1e-9, abs=1e-320), (values, x)


@pytest.mark.parametrize("seed", range(8))
def test_an_inner_peak_beats_the_singularity(seed):
    x = 10 + 5 * np.random.default_rng(seed).weibull(1.3, 15)
    profile, fit = weibull_profile(x), sf.fit("weibull3", x)
    inner = profile[1:-1][(profile[1:-1] > profile[:-2]) & (profile[1:-1] > profile[2:])]
    assert fit.status == ("converged" if len(inner) else "no maximum")
    if len(inner):
        assert fit.loglik == approx(inner.max(), abs=1e-3)


def test_without_a_peak_the_message_offers_spacings_and_they_work():
    with pytest.warns(sf.FitWarning, match='without bound.*method="mps"'):
        assert sf.fit("weibull3", STEEP).status == "no maximum"

    def loss(point):
        shares = stats.weibull_min.cdf(np.sort(STEEP), point[0], point[2], point[1])
        return -np.log(np.maximum(np.diff([0, *shares, 1]), 1e-300)).sum()

    options = {"xatol": 1e-7, "fatol": 1e-10}
    best = optimize.minimize(loss, [0.6, 5, STEEP.min() - 0.01], (), "Nelder-Mead", options=options)
    assert list(sf.fit("weibull3", STEEP, method="mps").params.values()) == approx(best.x, rel=1e-4)


def test_spacings_stay_finite_with_ties_at_the_least_value():
    values, counts = np.unique(STEEP.round(), return_counts=True)
    fit = sf.fit("weibull3", STEEP.round(), method="mps")
    assert counts[0] > 5 and fit.status == "converged" and 9.5 < fit.params["threshold"] < 10
    assert sf.fit("weibull3", values, weights=counts, method="mps").params == approx(fit.params)


def test_a_threshold_that_recedes_is_no_maximum():
    with pytest.warns(sf.FitWarning, match="moves away from the data"):
        assert sf.fit("lognormal3", -WAITS).status == "no maximum"


@pytest.mark.parametrize("unit", [1e-9, 1, 1e9])
def test_maxima_where_the_support_meets_a_value(unit):
    x = WAITS * unit
    for spec, expected in {
        "pareto": [1 / np.log(x / x.min()).mean(), x.min()],
        "uniform": [x.min(), x.max()],
        "exponential2": [1 / (x - x.min()).mean(), x.min()],
    }.items():
        fit = sf.fit(spec, x)
        assert fit.status == "boundary"
        assert list(fit.params.values()) == approx(expected, rel=1e-8)


def test_a_survivor_may_lie_below_the_threshold():
    table = {"t": [1.0, *WAITS, 9.0], "failed": [0, *[1] * 15, 0], "count": [3, *[2] * 15, 4]}
    fit = sf.fit("right(t, failed) ~ exponential2", data=table, weights="count")
    exposure = 2 * (WAITS - WAITS.min()).sum() + 4 * (9 - WAITS.min())
    assert fit.params == approx({"rate": 30 / exposure, "threshold": WAITS.min()})


def test_a_shared_threshold_meets_the_least_of_all():
    fit = sf.fit("exponential2(threshold=shared)", WAITS + 1, WAITS)
    excess = (WAITS - WAITS.min()).mean()
    expected = {"rate_x": 1 / (excess + 1), "rate_y": 1 / excess, "threshold": WAITS.min()}
    assert (fit.status, fit.params) == ("boundary", approx(expected))


def test_covariates_on_another_parameter():
    table = {"t": [*WAITS, *2 * WAITS], "kind": ["a"] * 15 + ["b"] * 15}
    fit = sf.fit("t ~ exponential2(rate ~ kind)", data=table)
    assert fit.status == "boundary"
    assert fit.estimate("mean", at={"kind": "b"}) == approx(2 * WAITS.mean())


def test_the_interval_at_the_boundary_is_the_exact_one(tmp_path):
    n, least, total = len(WAITS), WAITS.min(), (WAITS - WAITS.min()).sum()
    sf.fit("exponential2", WAITS).save(tmp_path / "fit.json")
    fit = pickle.loads(pickle.dumps(sf.load(tmp_path / "fit.json")))
    interval = fit.confint("rate")
    assert (interval.method, interval.notes) == ("exact", ())
    assert interval == approx(stats.chi2.ppf([0.025, 0.975], 2 * n - 2) / (2 * total), rel=1e-5)
    reach = total / (n * (n - 1)) * stats.f.ppf(0.95, 2, 2 * n - 2)
    assert least - fit.confint("threshold", side="lower").lower == approx(reach, rel=1e-5)
    assert "does not apply" in fit.confint("rate", "profile").notes[0]
    assert "usual theory fails" in fit.confint("B10", "percentile", replicates=50).notes[0]


def test_an_interval_warns_below_shape_2_only():
    quantiles = (np.arange(60) + 0.5) / 60
    for shape, warns in ((1.5, True), (4, False)):
        notes = sf.fit("weibull3", stats.weibull_min.ppf(quantiles, shape, 10)).confint("B10").notes
        assert any("usual theory fails" in note for note in notes) == warns


def test_a_boundary_fit_wins_a_comparison():
    x = stats.pareto.ppf((np.arange(30) + 0.5) / 30, 2)
    assert sf.compare(["weibull", "pareto"], x).rows()[0]["spec"] == "pareto"


def test_gev_agrees_with_scipy_and_an_end_can_be_singular():
    c, location, scale = stats.genextreme.fit(PEAKED, 0.1, loc=13, scale=2)
    assert list(sf.fit("gev", PEAKED).params.values()) == approx([location, scale, -c], abs=1e-3)
    with pytest.warns(sf.FitWarning, match="without bound as the upper end"):
        assert sf.fit("gev", -STEEP).status == "no maximum"


class Late(Family):
    """A plugin with a threshold, and no start."""

    name, parameters, support = "late", {"delay": REAL, "mean": POSITIVE}, REAL

    def logpdf(self, x, delay, mean):
        return np.where(x < delay, -np.inf, (delay - x) / mean - np.log(mean))

    def logsf(self, x, delay, mean):
        return np.minimum(delay - x, 0) / mean

    def bounds(self, delay, mean):
        return delay, np.inf


def test_a_plugin_needs_only_bounds():
    fit = sf.fit(Late, WAITS)
    expected = {"delay": WAITS.min(), "mean": WAITS.mean() - WAITS.min()}
    assert (fit.status, fit.params) == ("boundary", approx(expected))


@pytest.mark.parametrize("rounding", [0, 2e-13, 3e-13])
def test_a_closed_gap_together_with_an_open_edge(rounding):
    x = stats.wrapcauchy.rvs(0.03, size=200, random_state=np.random.default_rng(1)) * (1 + rounding)
    fit = sf.fit("scipy.wrapcauchy", x)
    # At c = 0 it is uniform.
    assert (fit.status, fit.loglik) == ("boundary", approx(-200 * np.log(x.max())))


def test_scipy_takes_loc():
    shape, _, scale = stats.gamma.fit(PEAKED, floc=9)
    fit = sf.fit("scipy.gamma(loc=9)", PEAKED)
    assert fit.params == approx({"a": shape, "scale": scale}, rel=1e-5)
    assert sf.fit(fit.spec, PEAKED).loglik == approx(fit.loglik)
    assert sf.distribution("scipy.gamma", a=2, loc=3, scale=1).median() == approx(
        stats.gamma.median(2, 3)
    )
    assert sf.fit("shifted(scipy.expon)", WAITS).params["threshold"] == approx(WAITS.min())
    assert "loc fixed at 0" in str(sf.fit("scipy.expon", WAITS))


LIVES = np.array([12.1, 13.4, 14, 14.9, 15.5, 16.2, 17, 17.7, 18.9, 20.3, 22, 25.6])
TWO_KINDS = [8.1, 8.9, 9.3, 9.6, 9.9, 10.1, 10.4, 10.8, 11.2, 12]
TWO_KINDS += [16.5, 17.8, 18.6, 19.3, 20, 20.4, 21.1, 22, 23.5]


@pytest.mark.parametrize("entry", [5.0, 12.0, np.tile([11.0, 11.9, 13.0], 4)])
def test_the_interval_at_the_boundary_is_exact_under_truncation(entry):
    # In time on test, the failures are a Poisson process that starts at the threshold.
    fit = sf.fit("exponential2", LIVES, censoring=sf.scheme("complete", entry=entry))
    entry = np.broadcast_to(entry, 12)
    total = (LIVES - np.maximum(entry, 12.1)).sum()
    assert fit.confint("rate") == approx(
        stats.chi2.ppf([0.025, 0.975], 22) / (2 * total), rel=0.025
    )

    def excess(threshold):
        exposure = np.maximum(12.1 - np.maximum(entry, threshold), 0).sum()
        return 11 * exposure / total - stats.f.ppf(0.8, 2, 22)

    bound = fit.confint("threshold", side="lower", level=0.8)
    if excess(0) > 0:
        assert 12.1 - bound.lower == approx(12.1 - optimize.brentq(excess, 0, 12.1), rel=0.05)
    else:
        assert bound.lower == -np.inf and "beyond every unit's entry" in bound.notes[0]


def test_an_entry_on_the_least_value_leaves_the_threshold_open():
    fit = sf.fit("exponential2", LIVES, censoring=sf.scheme("complete", entry=12.1))
    exact = stats.chi2.ppf([0.025, 0.975], 24) / (2 * (LIVES - 12.1).sum())
    assert fit.confint("rate") == approx(exact, rel=0.025)
    assert fit.confint("B10").lower == -np.inf


def test_a_load_below_the_threshold():
    x = 10 + 5 * np.random.default_rng(1).weibull(2, 60)
    far = sf.fit("weibull3 > 1", x).confint("R")
    assert far == (1, 1) and any("rests wholly on the family" in note for note in far.notes)

    fit = sf.fit("weibull3 > 9.4", x)
    cutoff = fit.loglik - 30 * np.log1p(stats.t.ppf(0.975, 58) ** 2 / 58)
    worst = optimize.minimize(
        lambda p: -stats.weibull_min.logcdf(9.4, *p),
        [2.2, 9.15, 6],
        method="SLSQP",
        bounds=[(1, 5), (8, 9.39), (3, 9)],
        constraints={
            "type": "ineq",
            "fun": lambda p: stats.weibull_min.logpdf(x, *p).sum() - cutoff,
        },
    )
    assert fit.confint("Pf") == approx((0, np.exp(-worst.fun)), rel=2e-3)


def test_an_end_that_strays_into_a_thin_tail_is_brought_back():
    x = stats.truncweibull_min.rvs(2.5, 0.25, 1.75, size=200, random_state=np.random.default_rng(1))
    fit = sf.fit("scipy.truncweibull_min(c=2.5)", x)
    a, b, scale = fit.params.values()
    assert fit.status == "boundary" and [a * scale, b * scale] == approx([x.min(), x.max()])


def test_pearson3_has_the_support_of_a_shifted_gamma():
    x = stats.gamma.ppf((np.arange(40) + 0.5) / 40, 4)
    shape, loc, scale = stats.gamma.fit(x, 4)
    fit = sf.fit("scipy.pearson3", -x)
    assert fit.params["skew"] == approx(-2 / np.sqrt(shape), rel=1e-3)
    assert fit.distribution().support() == approx((-np.inf, -loc), abs=1e-3 * scale)


@pytest.mark.parametrize("family", ["exponential2(", "shifted(exponential, "])
def test_a_value_on_a_fixed_threshold_has_a_density(family):
    assert sf.distribution(f"{family}threshold=8.1, rate=1)").pdf(8.1) == 1
    fit = sf.fit(f"{family}threshold=12.1)", LIVES)
    assert (fit.status, fit.params["rate"]) == ("converged", approx(1 / (LIVES - 12.1).mean()))


def test_a_failure_beyond_a_fixed_end_is_refused():
    with pytest.raises(sf.InputError, match=r"12\.1 lies below 13"):
        sf.fit("weibull3(threshold=13)", LIVES)
    with pytest.raises(sf.InputError, match=r"25\.6 lies above 25"):
        sf.fit("uniform(max=25)", LIVES)
    table = {"t": LIVES, "f": [0] + [1] * 11}
    assert sf.fit("right(t, f) ~ exponential2(threshold=13)", data=table).status == "converged"


@np.errstate(all="ignore")
def test_a_components_end_is_tried_on_every_value():
    x = np.array(TWO_KINDS)
    fit = sf.fit("mixture(exponential2, normal)", x)
    assert (fit.status, fit.loglik) == ("boundary", approx(exponential_and_normal(x)))
    assert fit.params["threshold_1"] == approx(16.5) and len(fit.warnings) == 1
    assert any("Only those nearby" in note for note in fit.confint("B10").notes)


def test_supports_that_do_not_overlap_move_their_border():
    fit = sf.fit("mixture(uniform, uniform)", TWO_KINDS)
    assert list(fit.params.values()) == approx([10 / 19, 8.1, 12, 16.5, 23.5])
    assert "Both ends of uniform" in fit.warnings[0]


@np.errstate(all="ignore")
def test_a_components_inner_peak_beats_its_singularities():
    fit = sf.fit("mixture(weibull3, normal)", TWO_KINDS)
    assert (fit.status, fit.warnings) == ("converged", ())
    assert fit.loglik == approx(weibull_and_normal(np.array(TWO_KINDS)))


def test_an_end_that_the_search_cannot_move_inside_a_mixture_warns():
    with pytest.warns(sf.FitWarning, match="moves inside a mixture"):
        sf.fit("mixture(exponential2, normal)", TWO_KINDS, censoring=sf.scheme("complete", entry=1))
    fit = sf.fit("mixture(exponential2(threshold=8.1), normal)", TWO_KINDS)
    assert fit.loglik == approx(-48.565, abs=1e-3) and not fit.warnings


def test_an_interval_for_an_end_stops_at_the_nearest_value():
    interval = sf.fit("weibull3", LIVES, method="mps").confint("threshold")
    assert interval.lower < interval.upper == approx(12.1)
    assert any("is cut" in note for note in interval.notes)
    assert sf.fit("uniform", LIVES, method="mps").confint("max").lower == approx(25.6)
