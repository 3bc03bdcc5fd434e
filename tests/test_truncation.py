"""Entries and cutoffs under every per-unit scheme, and the one likelihood behind every figure."""

import mpmath as mp
import numpy as np
import pytest
from pytest import approx
from scipy import optimize, special, stats

import stressfit as sf
from stressfit.plugin import Likelihood, Maximiser, Observations, Scheme, survival_steps
from support import unwarned


def table():
    rng = np.random.default_rng(3)
    lives, entry = 100 * rng.weibull(2, 300), rng.uniform(0, 50, 300) * (rng.random(300) < 0.8)
    cutoff = np.where(rng.random(300) < 0.8, entry + rng.uniform(60, 160, 300), np.inf)
    seen = np.flatnonzero((lives > entry) & (lives <= cutoff))[:60]
    t, a, b = lives[seen], entry[seen], cutoff[seen]
    limit = a + rng.uniform(20, 150, 60)
    columns = {"t": t, "a": a, "b": b, "stop": np.minimum(t, limit), "failed": t <= limit}
    columns |= {"read": np.maximum(t, 50), "detected": t > 50}
    return columns | {"lo": t // 25 * 25, "hi": t // 25 * 25 + 25}


T = table()
ENDS = {
    "complete(t": (T["t"], T["t"]),
    "right(stop, failed": (T["stop"], np.where(T["failed"], T["t"], np.inf)),
    "left(read, detected": (np.where(T["detected"], T["t"], 0), T["read"]),
    "interval(lo, hi": (T["lo"], T["hi"]),
}


def pointwise(shape, scale, lower, upper, entry, cutoff):
    d = stats.weibull_min(shape, scale=scale)
    mass = d.cdf(np.minimum(upper, cutoff)) - d.cdf(np.maximum(lower, entry))
    return np.log(np.where(lower == upper, d.pdf(lower), mass) / (d.cdf(cutoff) - d.cdf(entry)))


@pytest.mark.parametrize("response", ENDS)
@pytest.mark.parametrize("window", ["entry=a", "cutoff=b", "entry=a, cutoff=b"])
def test_the_maximum_is_that_of_a_likelihood_in_scipy(response, window, tmp_path):
    ends = (*ENDS[response], T["a"] * ("entry" in window), T["b"] if "cutoff" in window else np.inf)
    best = optimize.minimize(
        lambda p: -pointwise(*np.exp(p), *ends).sum(),
        np.log([2, 100]),
        method="Nelder-Mead",
        options={"xatol": 1e-9, "fatol": 1e-12},
    )
    fit = sf.fit(f"{response}, {window}) ~ weibull", data=T)
    assert list(fit.params.values()) == approx(np.exp(best.x), rel=1e-6)
    assert (fit.loglik, fit.n) == (approx(-best.fun, rel=1e-10), 60)
    fit.save(tmp_path / "fit.json")
    assert sf.load(tmp_path / "fit.json").loglik == fit.loglik


def test_waic_uses_the_same_likelihood():
    spec = "right(stop, failed, entry=a, cutoff=b) ~ weibull"
    fit = sf.fit(spec, data=T, method="bayes", draws=1000)
    draws = (fit.draws[name].reshape(-1, 1) for name in ("shape", "scale"))
    each = pointwise(*draws, *ENDS["right(stop, failed"], T["a"], T["b"])
    predictive = special.logsumexp(each, axis=0) - np.log(len(each))
    assert fit.waic == approx(2 * (each.var(axis=0, ddof=1) - predictive).sum(), rel=1e-9)


@pytest.mark.parametrize("ends", [(-39, -38), (38, 39)])
def test_an_interval_far_in_either_tail(ends):
    fit = sf.fit("normal(mean=0, sd=1)", ends[:1], censoring=sf.scheme("interval", ends[1:]))
    assert fit.loglik == approx(float(mp.log(mp.ncdf(-38) - mp.ncdf(-39))), rel=1e-12)


def test_the_test_of_fit_is_of_each_units_own_probability():
    fit = sf.fit("complete(t, entry=a, cutoff=b) ~ weibull", data=T)
    cdf = stats.weibull_min(fit.params["shape"], scale=fit.params["scale"]).cdf
    own = (cdf(T["t"]) - cdf(T["a"])) / (cdf(T["b"]) - cdf(T["a"]))
    wanted = [test(own, "uniform").statistic for test in (stats.kstest, stats.cramervonmises)]
    assert [row["statistic"] for row in fit.gof(19)][:2] == approx(wanted)


def test_the_curve_under_right_truncation_is_lynden_bells():
    t, b = T["t"], T["b"]
    steps = survival_steps(Observations.exact(t).truncated(cutoff=b))
    for time in np.quantile(t, [0.2, 0.5, 0.8]):
        wanted = np.prod([1 - 1 / ((t <= s) & (s <= b)).sum() for s in t[t > time]])
        assert 1 - steps.survival[0, steps.end[0] <= time][-1] == approx(wanted, abs=1e-4)


def test_simulated_values_follow_the_truncated_distribution():
    drawn = sf.sample("normal", {"mean": 0, "sd": 1}, 5000, "complete(entry=-9, cutoff=-7)", seed=1)
    assert stats.kstest(drawn.samples[0], stats.truncnorm(-9, -7).cdf).pvalue > 0.01


def test_spacings_span_one_common_window():
    values = np.sort(T["t"][(T["t"] > 20) & (T["t"] < 150)])

    def badness(point):
        cdf = stats.weibull_min.cdf([20, *values, 150], np.exp(point[0]), scale=np.exp(point[1]))
        return -np.log(np.diff(cdf) / (cdf[-1] - cdf[0])).sum()

    best = optimize.minimize(badness, np.log([2, 100]), method="Nelder-Mead", tol=1e-10)
    fit = sf.fit("weibull", values, censoring="complete(entry=20, cutoff=150)", method="mps")
    assert list(fit.params.values()) == approx(np.exp(best.x), rel=1e-5)


def test_a_rounded_value_may_equal_its_entry():
    fit = sf.fit("exponential", [2, 3, 7], censoring=sf.scheme("complete", entry=[2, 0, 1]))
    assert fit.params["rate"] == approx(3 / 9)


@pytest.mark.parametrize(
    ("response", "message"),
    [
        ("complete(t, entry=b, cutoff=a)", "swapped"),
        ("complete(t, cutoff=50)", "outlived its cutoff"),
        ("right(stop, failed, cutoff=stop)", "they are censored"),
        ("complete(t, cutoff=t)", "at its own cutoff"),
        ("interval(lo, hi, entry=hi)", "entry time is not before"),
    ],
)
def test_data_that_could_not_have_been_seen(response, message):
    with pytest.raises(sf.InputError, match=message):
        sf.fit(f"{response} ~ weibull", data=T)


class Undeclared(Maximiser):
    name = "undeclared"

    def objective(self, model, samples):
        return Likelihood(model, [Observations.of(s.lower, s.upper, s.weights) for s in samples])


def test_an_estimator_gets_no_cutoff_that_it_has_not_declared():
    with pytest.raises(sf.InputError, match="undeclared does not declare.*cutoff"):
        sf.fit("complete(t, cutoff=b) ~ weibull", data=T, method=Undeclared)
    with pytest.raises(sf.InputError, match="undeclared does not declare"):
        sf.simulate("exponential", {"rate": 1}, 9, "complete(cutoff=2)", methods=Undeclared)


class SmallestOfFour(Scheme):
    """Each value is the least of four: one measurement, which makes two records."""

    name = "smallest_of_four"

    def observe(self, values):
        lower, upper = np.tile(values, 2), np.append(values, np.full(len(values), np.inf))
        weights, counts = np.repeat([[1, 3], [1, 0]], len(values), axis=1)
        origins = np.tile(np.arange(len(values)), 2)
        return Observations.of(lower, upper, weights, counts=counts, origins=origins)


def test_records_of_one_measurement_count_and_are_resampled_as_one():
    # The least of four exponential lives is exponential, with four times the rate.
    fit = sf.fit("exponential", T["t"], censoring=SmallestOfFour())
    assert (fit.n, fit.params["rate"]) == (60, approx(1 / T["t"].mean() / 4))
    means = np.random.default_rng(1).choice(T["t"], (20_000, 60)).mean(axis=1)
    found = fit.confint("mean", "percentile", resample="nonparametric")
    assert found == approx(4 * np.quantile(means, [0.025, 0.975]), rel=0.01)
    with unwarned():
        waics = [
            sf.fit("exponential", T["t"], censoring=scheme, method="bayes").waic
            for scheme in (None, SmallestOfFour())
        ]
    assert waics[1] - waics[0] == approx(2 * 60 * np.log(4), abs=0.1)


def test_a_maximum_in_the_limit_does_not_centre_the_prior():
    # These lie too late in their window for any positive rate, so the best one tends to 0.
    arguments = {"x": [6, 8, 9, 11, 10, 7], "censoring": "complete(cutoff=12)"}
    with unwarned():
        fit = sf.fit("exponential", **arguments)
    with pytest.warns(sf.FitWarning, match="only where the search stopped"):
        fit.estimate("MTTF")
    with pytest.warns(sf.FitWarning, match="depend on the default prior"):
        posterior = sf.fit("exponential", **arguments, method="bayes")
    # At a rate of 0.05 the likelihood is still 0.43 of its supremum.
    assert posterior.confint("rate", "equal-tailed").upper > 0.05
