import numpy as np
import pytest
from pytest import approx
from scipy import optimize, stats

import stressfit as sf
from support import flat, samples

T = np.array([0.4, 0.9, 1.3, 2.2, 2.9, 4.1])
FLAGS = np.array([1, 0, 1, 1, 0, 1])
ENTRY = np.array([0, 0.5, 0, 1.0, 2.0, 0.3])


def maximise(loglik):
    """The Weibull shape and scale that maximise a function of a frozen SciPy distribution."""
    found = optimize.minimize(
        lambda logs: -loglik(stats.weibull_min(np.exp(logs[0]), scale=np.exp(logs[1]))),
        [0.3, 1.0],
        method="Nelder-Mead",
        options={"xatol": 1e-8, "fatol": 1e-12},
    )
    return np.exp(found.x), -found.fun


def stopped(survivors, at):
    return lambda d: d.logpdf(T).sum() + np.sum(np.multiply(survivors, d.logsf(at)))


def flagged(tail):
    return lambda d: np.where(FLAGS, d.logpdf(T), getattr(d, tail)(T)).sum()


@pytest.mark.parametrize(
    ("censoring", "loglik"),
    [
        ("type2(n=10)", stopped(4, 4.1)),
        ("type1(n=10, time=5)", stopped(4, 5)),
        ("hybrid1(n=10, m=6, time=5)", stopped(4, 4.1)),
        ("hybrid1(n=10, m=8, time=5)", stopped(4, 5)),
        ("hybrid2(n=10, m=6, time=3)", stopped(4, 4.1)),
        ("hybrid2(n=10, m=4, time=5)", stopped(4, 5)),
        ([2, 0, 1, 0, 0, 1], stopped([2, 0, 1, 0, 0, 1], T)),
        ("adaptive(1*6, time=2)", stopped([1, 1, 1, 0, 0, 3], T)),
        (sf.scheme("right", event=FLAGS), flagged("logsf")),
        (sf.scheme("Surv", FLAGS == 1), flagged("logsf")),
        (sf.scheme("left", event=FLAGS), flagged("logcdf")),
        (
            sf.scheme("right", FLAGS, entry=ENTRY),
            lambda d: flagged("logsf")(d) - d.logsf(ENTRY).sum(),
        ),
        (sf.scheme("interval", upper=T + 1), lambda d: np.log(d.cdf(T + 1) - d.cdf(T)).sum()),
        (sf.scheme("interval", upper=np.where(FLAGS, T, np.inf)), flagged("logsf")),
    ],
    ids=lambda value: "" if callable(value) else str(value),
)
def test_each_scheme_has_its_likelihood(censoring, loglik):
    fit, (params, best) = sf.fit("weibull", T, censoring=censoring), maximise(loglik)
    assert list(fit.params.values()) == approx(params, rel=1e-6)
    assert fit.loglik == approx(best, abs=1e-9)
    assert "parameters known" not in str(fit)


@pytest.mark.parametrize("start", [0, -np.inf])
def test_an_interval_from_the_start_is_left_censoring(start):
    fit = sf.fit("weibull", np.where(FLAGS, T, start), censoring=sf.scheme("interval", T))
    assert list(fit.params.values()) == approx(maximise(flagged("logcdf"))[0], rel=1e-6)


def test_very_narrow_intervals_act_as_exact_values():
    upper = T * (1 + 1e-12)
    fit = sf.fit("exponential", T, censoring=sf.scheme("interval", upper))
    rate = 1 / T.mean()
    assert (fit.params["rate"], fit.se["rate"]) == approx((rate, rate / np.sqrt(6)))
    assert fit.loglik == approx(6 * np.log(rate) - 6 + np.log(upper - T).sum())


@pytest.mark.parametrize(
    ("censoring", "message"),
    [
        ("type2(n=5)", "6 failures, but only n = 5"),
        ("type2", "needs n"),
        ("type2(n=9, m=4)", "position 5.*after the test stopped"),
        ("type2(n=9, m=7)", "only 6 failures"),
        ("type1(n=9, time=3)", "position 6, 4.1, comes after the test stopped at 3"),
        ("type1(n=9)", "time of type1 is missing"),
        ("hybrid1(n=9, m=5, time=9)", "position 6"),
        ("hybrid1(n=9, m=10, time=9)", "cannot wait"),
        ("hybrid2(n=9, m=7, time=5)", "only 6 failures"),
        ("hybrid2(n=9, m=3, time=3)", "position 6"),
        ("adaptive(1*5, time=2)", "6 failures but 5 removals"),
        (sf.scheme("right", [1, 0]), "6 values but 2 event flags"),
        (sf.scheme("right", FLAGS, entry=T + 1), "position 1, the entry time"),
        (sf.scheme("right", [0] * 6), "0 failure"),
        (sf.scheme("interval", T - 0.1), "position 1, the upper end is below"),
    ],
    ids=str,
)
def test_data_that_the_design_cannot_give_are_refused(censoring, message):
    with pytest.raises(sf.InputError, match=message):
        sf.fit("weibull", T, censoring=censoring)


def test_unsorted_values_are_sorted_with_a_warning():
    with pytest.warns(sf.FitWarning, match="not in order of time"):
        fit = sf.fit("exponential", T[::-1], censoring=[3, 0, 0, 0, 0, 0])
    assert fit.params["rate"] == approx(6 / (T.sum() + 3 * 0.4))
    assert "so they were sorted" in flat(fit)


def test_in_a_formula_removals_stay_with_their_rows():
    table = {"t": T[::-1], "r": [3, 0, 0, 0, 0, 0]}
    fit = sf.fit("progressive(t, r) ~ exponential", data=table)
    assert fit.params["rate"] == approx(6 / (T.sum() + 3 * 4.1))


@pytest.mark.parametrize("method", ["mle", "mps"])
@pytest.mark.parametrize("kind", ["complete", "right", "type2"])
def test_weights_are_repeats(kind, method):
    counts = np.array([2, 1, 0, 3, 2, 1])
    schemes = {
        "complete": (None, None),
        "right": (sf.scheme("right", FLAGS), sf.scheme("right", np.repeat(FLAGS, counts))),
        "type2": ("type2(n=20)", "type2(n=20)"),
    }[kind]
    weighted = sf.fit("weibull", T, censoring=schemes[0], weights=counts, method=method)
    repeated = sf.fit("weibull", np.repeat(T, counts), censoring=schemes[1], method=method)
    assert weighted.params == approx(repeated.params)
    assert (weighted.bic, weighted.se) == (approx(repeated.bic), approx(repeated.se))
    for one, other in zip(weighted.gof(99), repeated.gof(99), strict=True):
        assert one == approx(other)


def test_huge_weights_are_not_expanded():
    fit = sf.fit("exponential", T, weights=[10**11] * 6)
    assert fit.se["rate"] == approx(1 / T.mean() / np.sqrt(6e11))
    assert "600,000,000,000 values" in str(fit)


def test_spacings_agree_with_scipy():
    x = np.unique(samples("jute_fibre")[0]) / 100
    bounds = {"c": (0.5, 5), "scale": (1, 10)}
    exact = {"optimizer": lambda f, **k: optimize.differential_evolution(f, **k, tol=1e-12, rng=1)}
    shape, _, scale = stats.fit(stats.weibull_min, x, bounds, method="mse", **exact).params
    assert list(sf.fit("weibull", x, method="mps").params.values()) == approx(
        [shape, scale], rel=1e-5
    )


def test_spacings_with_a_tie_and_withdrawals():
    x, removed = np.r_[T[:3], T[2:]], np.array([1, 0, 0, 2, 0, 0, 1])

    def criterion(d):
        gaps = np.diff(np.r_[0, d.cdf(T), 1])
        return np.log(gaps).sum() + d.logpdf(T[2]) + removed @ d.logsf(x)

    fit = sf.fit("weibull", x, censoring=removed, method="mps")
    assert list(fit.params.values()) == approx(maximise(criterion)[0], rel=1e-6)
    assert fit.confint("shape").method == "transformed"
    with pytest.raises(sf.InputError, match="maximum-likelihood fit"):
        fit.confint("shape", "profile")


def test_a_long_censored_sample():
    rng = np.random.default_rng(0)
    lives, limits = rng.exponential(3, 50_000), rng.exponential(0.002, 50_000)
    times, failed = np.minimum(lives, limits), lives <= limits
    fit = sf.fit("exponential", times, censoring=sf.scheme("right", failed))
    assert fit.params["rate"] == approx(failed.sum() / times.sum(), rel=1e-9)
    assert "ask for them with fit.gof()" in flat(fit)


def test_spacings_under_truncation():
    # The exponential forgets, so a common entry is only a shift.
    fit = sf.fit("exponential", T + 7, censoring="right(entry=7)", method="mps")
    gaps = lambda rate: -np.log(np.diff(np.r_[0, stats.expon.cdf(rate * T), 1])).sum()  # noqa: E731
    assert fit.params["rate"] == approx(optimize.minimize_scalar(gaps, (0.3, 0.6)).x, rel=1e-6)
    with pytest.raises(sf.InputError, match="enter at one time"):
        sf.fit("exponential", T, censoring=sf.scheme("right", entry=ENTRY), method="mps")


def test_weights_cannot_misalign_removals_in_a_formula():
    with pytest.raises(sf.InputError, match="a row for each failure"):
        sf.fit("progressive(t, r) ~ exp", data={"t": [1, 2, 3], "r": [0, 5, 0]}, weights=[2, 0, 1])


def test_intervals_from_zero_are_questioned_for_a_family_on_the_whole_line():
    with pytest.warns(sf.FitWarning, match="write -inf"):
        sf.fit("normal", [0, 1, 2, 3], censoring=sf.scheme("interval", [1, 2, 3, np.inf]))
