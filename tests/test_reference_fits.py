from collections import Counter

import mpmath as mp
import numpy as np
import pytest
from pytest import approx
from scipy import optimize, special, stats

import stressfit as sf
from support import flat, reference, samples, unwarned


@pytest.mark.parametrize("row", reference("fits"), ids=lambda r: f"{r['spec']} {r['data']}")
def test_reference_fit(row):
    fit = sf.fit(row["spec"], row["x"], row.get("y"), censoring=tuple(row["censoring"]))
    assert fit.status == "converged"
    assert list(fit.params) == list(row["params"])
    assert fit.params == approx(row["params"], rel=1e-6)
    assert fit.loglik == approx(row["loglik"], rel=1e-6)
    assert fit.se == approx(row["se"], rel=1e-4)
    assert np.sqrt(np.diag(fit.cov)) == approx(list(row["se"].values()), rel=1e-4)
    for name in {"R", "survival(2)"} & row.keys():
        assert fit.estimate(name) == approx(row[name]["value"], rel=1e-6)
        assert fit.stderr(name) == approx(row[name]["se"], rel=1e-4)
        for method in ("wald", "transformed"):
            assert fit.confint(name, method) == approx(row[name][method], rel=1e-4)
    tests = [test for test in fit.gof(replicates=19).rows() if test["test"] == "KS"]
    if "ks" not in row:
        assert all(test["p_known_parameters"] is None for test in tests)
    for test, expected in zip(tests, row.get("ks", []), strict=False):
        assert {key: test[key] for key in expected} == approx(expected, rel=1e-6)


def hard_censoring(row):
    if "event" in row:
        return sf.scheme("right", event=row["event"])
    return sf.scheme("interval", upper=row["upper"]) if "upper" in row else None


@pytest.mark.parametrize(
    "row", [r for r in reference("hard_cases") if "x" in r], ids=lambda r: r["kind"]
)
def test_hard_case(row):
    censoring = hard_censoring(row)
    if row.get("outcome") == "no maximum":
        with pytest.warns(sf.FitWarning, match="no maximum"):
            assert sf.fit(row["spec"], row["x"]).status == "no maximum"
    elif "outcome" in row:
        with pytest.raises(sf.InputError, match=r"position 1: the value is zero.*support"):
            sf.fit(row["spec"], row["x"])
    else:
        fit = sf.fit(row["spec"], row["x"], censoring=censoring)
        assert (fit.status, fit.params) == ("converged", approx(row["params"], rel=1e-6))
        assert all(np.isfinite(test["statistic"]) for test in fit.gof(replicates=19))
        table = sf.compare([row["spec"], "BXII", "lomax", "PL"], row["x"], censoring=censoring)
        assert table[row["spec"]].params == approx(row["params"], rel=1e-6)


def hard_loglik(row, shape, other):
    """The log-likelihood of a hard case in mpmath; `other` is the scale or the rate."""
    if row["spec"] == "gamma":
        constant = shape * mp.log(other) - mp.loggamma(shape)
        return mp.fsum(constant + (shape - 1) * mp.log(x) - other * x for x in row["x"])
    if "upper" in row:
        return mp.fsum(
            mp.log(hard_survival(row, shape, other, x) - hard_survival(row, shape, other, upper))
            for x, upper in zip(row["x"], row["upper"], strict=True)
        )
    records = Counter(zip(row["x"], row.get("event", [1] * len(row["x"])), strict=True))
    return mp.fsum(
        count * (failed * mp.log(shape / x * (x / other) ** shape) - (x / other) ** shape)
        for (x, failed), count in records.items()
    )


def hard_survival(row, shape, other, x):
    if row["spec"] == "gamma":
        return mp.gammainc(shape, other * x, regularized=True)
    return mp.exp(-((x / other) ** shape))


def hard_params(row, time, survival, shape):
    """The parameters with this shape that give this survival at `time`."""
    if row["spec"] == "gamma":
        return shape, special.gammainccinv(shape, survival) / time
    return shape, time / (-np.log(survival)) ** (1 / shape)


def hard_profile(row, time, survival):
    """The deviance and the best shape when the survival at `time` is held at this value."""

    def loss(log_shape):
        params = hard_params(row, time, survival, np.exp(log_shape))
        return -float(hard_loglik(row, *map(mp.mpf, params)))

    shape, other = row["params"].values()
    found = optimize.minimize_scalar(loss, np.log(shape) + np.array([-0.1, 0.1]))
    return 2 * (found.fun + float(hard_loglik(row, shape, other))), np.exp(found.x)


def hard_rstar(row, time, survival):
    """Skovgaard's r*, in the parameters ψ = logit(survival) and λ = log(shape)."""
    x, failed = np.array(row["x"]), np.array(row.get("event", [1] * len(row["x"]))) == 1
    (stop,) = set(x[~failed]) or {np.inf}

    def frozen(shape, other):
        if row["spec"] == "gamma":
            return stats.gamma(shape, scale=1 / other)
        return stats.weibull_min(shape, scale=other)

    def loglik(theta, x, failed):
        d = frozen(*hard_params(row, time, special.expit(theta[0]), np.exp(theta[1])))
        each = np.full(x.shape, d.logsf(stop))
        each[failed] = d.logpdf(x[failed])
        return each.sum(axis=-1)

    def derivative(function, theta, h=1e-3):
        return np.array([function(theta + e) - function(theta - e) for e in h * np.eye(2)]) / (
            2 * h
        )

    def score(theta, *data):
        return derivative(lambda moved: loglik(moved, *data), theta)

    best, (deviance, shape) = frozen(*row["params"].values()), hard_profile(row, time, survival)
    hat = np.array([special.logit(best.sf(time)), np.log(row["params"]["shape"])])
    tilde = np.array([special.logit(survival), np.log(shape)])
    j_hat, j_tilde = (-derivative(lambda t: score(t, x, failed), at) for at in (hat, tilde))
    lives = best.rvs((2000, len(x)), random_state=1)
    new = (lives, lives < stop)
    cov = np.cov([*score(hat, *new), *score(tilde, *new), loglik(hat, *new) - loglik(tilde, *new)])
    i_hat, S, q, det = cov[:2, :2], cov[:2, 2:4], cov[:2, 4], np.linalg.det
    u = np.linalg.solve(S, q)[0] * det(S) / det(i_hat) * np.sqrt(det(j_hat) / j_tilde[1, 1])
    r = np.sign(hat[0] - tilde[0]) * np.sqrt(deviance)
    return r + np.log(u / r) / r


def fit_hard_case(row):
    return sf.fit(row["spec"], row["x"], censoring=hard_censoring(row))


HARD_FITS = [row for row in reference("hard_cases") if "params" in row]


@pytest.mark.parametrize("row", HARD_FITS, ids=lambda r: r["kind"])
@mp.workdps(30)
def test_wald_intervals_of_a_hard_case(row):
    time, logs = min(row["x"]), [mp.log(value) for value in row["params"].values()]

    def loglik(a, b):
        return hard_loglik(row, mp.exp(a), mp.exp(b))

    def survival(a, b):
        return hard_survival(row, mp.exp(a), mp.exp(b), time)

    orders = np.eye(2, dtype=int)
    hessian = [[float(mp.diff(loglik, logs, (i + j).tolist())) for i in orders] for j in orders]
    gradient = np.array([float(mp.diff(survival, logs, i.tolist())) for i in orders])
    value = float(survival(*logs))
    margins = stats.norm.ppf([0.025, 0.975]) * np.sqrt(
        -gradient @ np.linalg.solve(hessian, gradient)
    )
    fit = fit_hard_case(row)
    with unwarned():
        wald = fit.confint(f"survival({time})", "wald")
    assert wald == approx(np.clip(value + margins, 0, 1), abs=1e-5 * margins[1])
    logits = special.logit(fit.confint(f"survival({time})", "transformed"))
    assert logits == approx(special.logit(value) + margins / (value * (1 - value)), abs=1e-4)


@pytest.mark.parametrize("row", HARD_FITS, ids=lambda r: r["kind"])
def test_profile_interval_of_a_hard_case(row):
    time = min(row["x"])
    for limit in fit_hard_case(row).confint(f"survival({time})", "profile"):
        assert hard_profile(row, time, limit)[0] == approx(stats.chi2.ppf(0.95, 1), abs=1e-3)


@pytest.mark.parametrize("row", HARD_FITS, ids=lambda r: r["kind"])
def test_default_interval_of_a_hard_case(row):
    fit, time = fit_hard_case(row), min(row["x"])
    if "upper" in row:
        # The upper limit falls back to profile-t, with 3 failures and 2 degrees of freedom.
        with pytest.warns(sf.FitWarning, match="rstar is not available"):
            interval = fit.confint(f"survival({time})")
        cut_off = 3 * np.log1p(stats.t.ppf(0.975, 2) ** 2 / 2)
        assert interval.method == "rstar, profile-t"
        assert hard_profile(row, time, interval.upper)[0] == approx(cut_off, abs=1e-3)
    else:
        found = [hard_rstar(row, time, limit) for limit in fit.confint(f"survival({time})")]
        # Both sides estimate covariances by simulation; the correction itself is up to 0.2.
        assert found == approx(stats.norm.ppf([0.975, 0.025]), abs=0.02)


@pytest.mark.parametrize(
    "row", [r for r in reference("hard_cases") if "Pf" in r], ids=lambda r: r["kind"]
)
def test_hard_failure_probability(row):
    pair = [sf.distribution(row[side][0], **row[side][1]) for side in ("strength", "stress")]
    assert sf.failure_probability(*pair) == approx(row["Pf"], rel=1e-8, abs=0)


def test_information_criteria_count_units_on_test():
    fit = sf.fit("PL", sf.dataset("insulating_fluid"))
    (row,) = (r for r in reference("fits") if r["data"] == "insulating_fluid")
    deviance, k, n = -2 * row["loglik"], 2, 19
    assert (fit.aic, fit.bic) == approx((deviance + 2 * k, deviance + k * np.log(n)))
    assert fit.aicc == approx(deviance + 2 * k * n / (n - k - 1))
    assert fit.hqic == approx(deviance + 2 * k * np.log(np.log(n)))


def test_quantities_of_a_normal_sample_match_their_closed_forms():
    x = samples("carbon_fibre")[0]
    fit, mean, sd, n = sf.fit("normal", x), x.mean(), x.std(), len(x)
    z, known = stats.norm.ppf(0.1), stats.norm(mean, sd)
    assert fit.estimate("quantile(0.1)") == approx(mean + z * sd)
    assert fit.stderr("quantile(0.1)") == approx(sd * np.sqrt((1 + z * z / 2) / n))
    assert fit.estimate("hazard(3)") == approx(known.pdf(3) / known.sf(3))
    for function in (lambda p: p["sd"] / p["mean"], lambda p: float(p["sd"]) / float(p["mean"])):
        assert fit.stderr(function) == approx(sd / mean * np.sqrt((0.5 + (sd / mean) ** 2) / n))


def test_mean_and_multicomponent_quantities():
    x, y = samples("bank_waiting")
    fit = sf.fit("exponential", x, y)
    assert fit.estimate("mean_y") == approx(y.mean())
    assert fit.stderr("mean_y") == approx(y.mean() / np.sqrt(len(y)))
    ratio = y.mean() / x.mean()
    assert fit.estimate("R(2, 2)") == approx(1 / (1 + 2 * ratio))
    assert fit.estimate("Pf(1, 2)") == approx(1 - 2 / (1 + ratio) + 1 / (1 + 2 * ratio))


def test_failure_probability_keeps_its_digits_when_reliability_rounds_to_one():
    x, y = samples("carbon_fibre")
    fit = sf.fit("normal", x + 10, y)
    expected = stats.norm.sf((x.mean() + 10 - y.mean()) / np.hypot(x.std(), y.std()))
    assert (fit.R, fit.Pf) == (1.0, approx(expected, rel=1e-8, abs=0))
    assert "interval for Pf" in str(fit)
    assert "R rests on the assumed tails" in flat(fit)


def test_intervals_keep_their_digits_when_reliability_rounds_to_one():
    """With a common sd, Pf = Φ(-δ / √2), and the standardised difference δ has a noncentral t."""
    x, y = samples("carbon_fibre")
    x, n = x + 10, len(x) + len(y)
    fit, size = sf.fit("normal(sd=shared)", x, y), len(x) * len(y) / n
    squares = len(x) * x.var() + len(y) * y.var()
    difference, tails = x.mean() - y.mean(), np.array([0.975, 0.025])
    delta, t = difference / np.sqrt(squares / n), difference * np.sqrt(size * (n - 2) / squares)
    error = np.sqrt(1 / size + delta**2 / (2 * n))

    def limits(method, **options):
        """The limits of δ, the upper one first."""
        return -np.sqrt(2) * stats.norm.ppf(fit.confint("Pf", method, **options))

    def t_cdf(value, delta):
        def given_variance(level):
            sd = np.sqrt(stats.chi2.ppf(level, n - 2) / (n - 2))
            return stats.norm.cdf(value * sd - delta * np.sqrt(size))

        return given_variance((np.arange(4000) + 0.5) / 4000).mean()

    def deviance(held):
        def loss(sd):
            return 2 * n * np.log(sd) + (squares + size * (difference - held * sd) ** 2) / sd**2

        return optimize.minimize_scalar(loss, bounds=(0.1, 2)).fun - n * np.log(squares / n) - n

    assert fit.R == 1
    assert [t_cdf(t, limit) for limit in limits("rstar")] == approx(1 - tails, abs=2e-4)
    assert [deviance(d) for d in limits("profile")] == approx(
        stats.chi2.ppf([0.95] * 2, 1), abs=1e-3
    )
    percentiles = limits("percentile", replicates=10_000) * t / delta
    assert [t_cdf(value, delta) for value in percentiles] == approx(tails, abs=0.006)
    z = delta / np.sqrt(2)
    logit_error = stats.norm.pdf(z) / stats.norm.sf(z) * error / np.sqrt(2)
    expected = stats.norm.logsf(z) - stats.norm.ppf(tails) * logit_error
    assert np.log(fit.confint("Pf", "transformed")) == approx(expected, rel=1e-6)
