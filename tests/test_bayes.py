"""The sampler and what is computed from its draws, against grids, closed forms and ArviZ."""

import json
import math
import pickle
from pathlib import Path

import numpy as np
import pytest
from scipy import special, stats

import stressfit as sf
from benchmarks import calibration_sbc
from stressfit.plugin import mixing

GRIDS = json.loads((Path(__file__).parent / "reference" / "posterior_grids.json").read_text())
X, Y = sf.dataset("carbon_fibre").samples
TIMES = np.array([0.3, 0.9, 1.4, 2.2, 0.1, 3.5, 0.7, 1.1])
# With a gamma(2, 1) prior, the posterior of the exponential rate of TIMES.
SHAPE, RATE = 2 + len(TIMES), 1 + TIMES.sum()
POSTERIOR = stats.gamma(SHAPE, scale=1 / RATE)


def bayes(spec, *samples, **options):
    return sf.fit(spec, *samples, method="bayes", **options)


@pytest.fixture(scope="module")
def conjugate():
    return bayes("exponential", TIMES, prior="gamma(2, 1)")


@pytest.fixture(scope="module")
def fibres():
    return bayes("PL", X, Y, draws=1500)


@pytest.fixture(scope="module")
def arviz():
    return pytest.importorskip("arviz")


@pytest.mark.parametrize("seed", [None, 1])
@pytest.mark.parametrize("case", GRIDS, ids=lambda case: case["dataset"])
def test_posteriors_summed_over_a_grid(case, seed):
    fit = bayes(case["spec"], *sf.dataset(case["dataset"]).samples, prior=case["prior"], seed=seed)
    assert fit.status == "converged"
    for name, expected in case["posterior"].items():
        sd = expected["sd"]
        assert fit.stderr(name) == pytest.approx(sd, rel=0.05)
        for loss in ("squared", "absolute", "linex(2)", "entropy(1.5)"):
            assert fit.estimate(name, loss) == pytest.approx(expected[loss], abs=0.05 * sd)
        for method in ("hpd", "equal-tailed"):
            assert fit.confint(name, method) == pytest.approx(expected[method], abs=0.15 * sd)


@pytest.mark.parametrize(("shape", "rate"), [(1, 1), (0.001, 0.001)])
def test_extended_burr_against_a_grid(shape, rate):
    """Each k integrates out against its gamma prior, which leaves a grid over a and c."""
    x, y = sf.dataset("capacity_factor").samples
    edges = 2 * np.sin(np.linspace(0, np.pi / 2, 301)) ** 2
    a = (edges[1:] + edges[:-1])[:, None, None] / 2
    c = np.geomspace(0.3, 3, 200)[None, :, None]
    log_mass = np.log(np.diff(edges))[:, None] + (shape * np.log(c) - rate * c)[..., 0]
    rates = []
    for sample in (x, y):
        z = sample**c
        rates.append(rate + (2 * np.log1p(z) - np.log1p(a * z)).sum(axis=2))
        log_mass = log_mass + np.log(c * z * (2 / (1 + z) - a / (1 + a * z))).sum(axis=2)
        log_mass -= (shape + len(sample)) * np.log(rates[-1])
    mass = special.softmax(log_mass)
    share = stats.beta(shape + len(y), shape + len(x)).ppf((np.arange(100) + 0.5) / 100)
    odds = (rates[0] / rates[1])[..., None] * share / (1 - share)
    expected = {"a": a[..., 0], "c": c[..., 0], "k_x": (shape + len(x)) / rates[0]}
    expected["R"] = (odds / (1 + odds)).mean(axis=2)

    fit = bayes("NEB", x, y, prior=f"gamma({shape}, {rate})")
    for name, values in expected.items():
        mean = (mass * values).sum()
        assert fit.estimate(name) == pytest.approx(mean, abs=0.05 * fit.stderr(name))
    below = np.searchsorted(np.sort(fit.draws["a"].ravel()), edges[1:]) / fit.draws["a"].size
    assert below == pytest.approx(np.cumsum(mass.sum(axis=1)), abs=0.015)


def test_two_far_peaks_get_their_shares():
    def prior(mean):
        return np.logaddexp(-5000 * (mean + 1) ** 2, -5000 * (mean - 3) ** 2)

    fit = bayes("normal(sd=3)", [-1.0, 1.0], prior=prior)
    assert np.mean(fit.draws["mean"] > 0) == pytest.approx(special.expit(-8 / 9), abs=0.02)


@pytest.mark.parametrize("spec", calibration_sbc.MODELS)
def test_ranks_of_the_truth_are_uniform_under_progressive_censoring(spec):
    shares, _ = calibration_sbc.ranks(spec, replicates=80, seed=2, draws=200)
    assert min(map(calibration_sbc.uniformity, shares.values())) > 0.002


@pytest.mark.parametrize(
    ("loss", "expected"),
    [
        ("squared", SHAPE / RATE),
        ("absolute", POSTERIOR.median()),
        ("map", (SHAPE - 1) / RATE),
        ("linex(3)", SHAPE * math.log1p(3 / RATE) / 3),
        ("LINEX(c=-1)", -SHAPE * math.log1p(-1 / RATE)),
        ("entropy(1)", (SHAPE - 1) / RATE),
        ("entropy(-2)", math.sqrt(SHAPE * (SHAPE + 1)) / RATE),
    ],
)
def test_losses_of_a_gamma_posterior(conjugate, loss, expected):
    assert conjugate.estimate("rate", loss) == pytest.approx(expected, abs=0.05 * POSTERIOR.std())


def test_map_is_the_mode_of_the_quantity_itself(conjugate):
    inverse = stats.invgamma(SHAPE, scale=RATE)
    mode = conjugate.estimate("mean", "map")
    assert mode == pytest.approx(RATE / (SHAPE + 1), abs=0.05 * inverse.std())


def test_map_on_the_end_of_a_range():
    # The posterior density of this survival probability is infinite at 0.
    assert bayes("exponential", TIMES, draws=2000).estimate("survival(30)", "map") == 0


def test_losses_neither_overflow_nor_lose_tiny_values():
    small = bayes("exponential", TIMES * 1e200, prior="reciprocal", draws=2000)
    mean = len(TIMES) / TIMES.sum() * 1e-200
    assert small.estimate("rate", "linex(2)") == pytest.approx(mean, rel=0.02, abs=0)
    assert small.estimate("rate", "entropy(-2)") == pytest.approx(
        mean * 1.125**0.5, rel=0.02, abs=0
    )
    assert small.stderr("mean") == pytest.approx(TIMES.sum() / 7 / 6**0.5 * 1e200, rel=0.1)
    with pytest.warns(sf.FitWarning, match="rests on a few extreme"):
        assert 1e199 < small.estimate("mean", "linex(2)") < 1e200


def test_failure_probability_is_averaged_for_itself():
    fit = bayes("exponential", TIMES * 1e30, TIMES, prior="reciprocal", draws=4000)
    assert fit.R == 1
    assert fit.Pf == pytest.approx(8 / 7 * 1e-30, rel=0.03, abs=0)
    # Pf is 1e-30 times a ratio of two gamma variables of shape 8, to within 1e-30 of itself.
    assert fit.stderr("R") == fit.stderr("Pf")
    assert fit.stderr("Pf") == pytest.approx(stats.betaprime(8, 8).std() * 1e-30, rel=0.1, abs=0)
    assert "credible interval for Pf" in fit.summary()


def test_a_mean_that_can_be_infinite_says_so():
    fit = bayes("loglogistic", [0.1, 0.5, 1, 3, 9, 30], draws=1000)
    with pytest.warns(sf.FitWarning, match="mean is infinite at"):
        assert fit.estimate("mean") == math.inf
    assert fit.confint("mean", "equal-tailed").upper == math.inf


def test_functions_of_one_name_are_not_confused(conjugate):
    assert conjugate.estimate(lambda p: p["rate"]) == pytest.approx(conjugate.params["rate"])
    assert conjugate.estimate(lambda p: 1 / p["rate"]) == pytest.approx(
        RATE / (SHAPE - 1), rel=0.01
    )


def test_one_sided_intervals(conjugate):
    lower, upper = POSTERIOR.ppf([0.1, 0.9])
    assert conjugate.confint("rate", level=0.9, side="lower") == pytest.approx(
        (lower, np.inf), 0.02
    )
    assert conjugate.confint("rate", level=0.9, side="upper") == pytest.approx((0, upper), 0.02)
    with pytest.warns(sf.FitWarning, match="too few for this level"):
        conjugate.confint("rate", level=0.999999)


def test_predictive_survival_is_lomax(conjugate, fibres):
    for row in conjugate.predictive([0, 0.5, 2, 4]):
        assert row["survival"] == pytest.approx((1 + row["time"] / RATE) ** -SHAPE, abs=0.002)
        band = np.exp(-row["time"] * POSTERIOR.ppf([0.975, 0.025]))
        assert (row["lower"], row["upper"]) == pytest.approx(band, abs=0.01)
    assert fibres.predictive(2, "y").rows()[0]["survival"] == fibres.estimate("survival_y(2)")
    with pytest.raises(sf.InputError, match="Say which"):
        fibres.predictive(2)
    with pytest.raises(sf.InputError, match="no posterior"):
        sf.fit("exponential", TIMES).predictive(1)


def test_dic_and_waic_count_each_censored_unit():
    removals = [2, 0, 0, 0, 0, 0, 0, 3]
    times = np.sort(TIMES)
    fit = bayes("exponential", times, censoring=removals, prior="gamma(2, 1)")
    survivors = np.repeat(times, removals)
    rates = stats.gamma(10, scale=1 / (RATE + survivors.sum())).ppf((np.arange(9999) + 0.5) / 9999)
    each = np.vstack([np.log(rates) - np.outer(times, rates), -np.outer(survivors, rates)])
    waic = -2 * (np.log(np.exp(each).mean(axis=1)) - each.var(axis=1)).sum()
    assert fit.waic == pytest.approx(waic, abs=0.05)
    assert fit.dic == pytest.approx(
        2 * each.sum(axis=0)[4999] - 4 * each.sum(axis=0).mean(), abs=0.05
    )


def test_waic_of_intervals_and_late_entry():
    upper = np.where(TIMES > 3, np.inf, TIMES + 0.5)
    cases = [
        (sf.scheme("interval", upper=upper), lambda r: np.exp(-r * TIMES) - np.exp(-r * upper)),
        (sf.scheme("right", event=[1] * 8, entry=TIMES / 2), lambda r: r * np.exp(-r * TIMES / 2)),
    ]
    for scheme, chance in cases:
        fit = bayes("exponential", TIMES, censoring=scheme, draws=1000)
        each = chance(fit.draws["rate"].reshape(-1, 1))
        expected = -2 * (np.log(each.mean(axis=0)) - np.log(each).var(axis=0, ddof=1)).sum()
        assert fit.waic == pytest.approx(expected)


def test_compare_ranks_by_waic():
    rows = sf.compare(["exponential", "weibull"], X, method="bayes", draws=1000).rows()
    assert [row["spec"] for row in rows] == ["weibull", "exponential"]
    assert rows[0]["dic"] == pytest.approx(sf.fit("weibull", X).aic, abs=0.5)
    assert rows[1]["delta"] == rows[1]["waic"] - rows[0]["waic"]


@pytest.mark.parametrize("shape", [(4, 500), (2, 101), (3, 9), (1, 400)])
@pytest.mark.parametrize("memory", [0.0, 0.95, -0.6])
def test_diagnostics_agree_with_arviz(arviz, shape, memory):
    from scipy.signal import lfilter

    noise = np.random.default_rng(3).standard_t(4, shape)
    draws = np.round(lfilter([1], [1, -memory], noise) + 0.2 * np.arange(shape[0])[:, None], 2)
    found = mixing(draws)
    assert found.ess_bulk == pytest.approx(arviz.ess(draws, method="bulk"))
    assert found.ess_tail == pytest.approx(arviz.ess(draws, method="tail"))
    assert found.mcse == pytest.approx(np.ravel(arviz.mcse(draws, method="mean"))[0])
    if shape[0] > 1:
        assert found.rhat == pytest.approx(arviz.rhat(draws))


def test_arviz_takes_the_draws(arviz, fibres):
    data = arviz.convert_to_dataset(fibres.draws)
    assert float(arviz.ess(data)["R"]) == pytest.approx(fibres.diagnostics().rows()[-1]["ess_bulk"])
    assert tuple(arviz.hdi(data, 0.9)["R"].values) == pytest.approx(fibres.confint("R", level=0.9))


def test_short_chains_set_the_status_and_lead_the_summary():
    with pytest.warns(sf.FitWarning, match="chains have not converged.*gamma"):
        fit = bayes("PL", X, draws=30, chains=3, warmup=0, thin=2)
    assert fit.status == "not converged"
    assert fit.draws["gamma"].shape == (3, 30)
    assert fit.summary().startswith("Warning: The chains have not converged")


def test_summary_seed_and_pickle(fibres):
    for words in ("log(gamma) ~ normal(", "DIC", "WAIC", "R-hat", "hpd", "4 chains of 1,500"):
        assert words in " ".join(fibres.summary().split())
    assert pickle.loads(pickle.dumps(fibres)).summary() == fibres.summary()
    assert bayes("PL", X, Y, draws=1500).R == fibres.R != bayes("PL", X, Y, draws=1500, seed=5).R


def test_means_that_fall_off_a_curved_ridge_are_flagged():
    fit = bayes("PRD", X * 1e9, draws=1000)
    with pytest.warns(sf.FitWarning, match="means, taken together, fit the data badly"):
        fit.distribution()
    assert fit.dic == pytest.approx(sf.fit("PRD", X * 1e9).aic, abs=1)


@pytest.mark.parametrize(
    "options", [{"draws": 0}, {"draws": 1e12}, {"chains": True}, {"thin": 1.5}, {"warmup": "9"}]
)
def test_bad_options(options):
    with pytest.raises(sf.InputError, match=f"{next(iter(options))} must be a whole number"):
        bayes("PL", X, **options)


@pytest.mark.parametrize(
    ("loss", "message"),
    [("sqared", "Did you mean 'squared'"), ("linex", r"Write linex\(c\)"), ("entropy(0)", "be 0")],
)
def test_bad_losses(conjugate, loss, message):
    with pytest.raises(sf.SpecError, match=message):
        conjugate.estimate("rate", loss)


def test_entropy_loss_refuses_a_signed_quantity():
    with pytest.raises(sf.InputError, match="needs a positive quantity"):
        bayes("normal", TIMES - 1, draws=1000).estimate("mean", "entropy(1)")


@pytest.mark.parametrize("seed", [1, 2, 3])
def test_an_average_that_does_not_exist_is_warned_of(seed):
    # The posterior density of a is positive at 0, so the mean of 1 / a is infinite.
    fit = sf.fit("NEB", sf.dataset("capacity_factor"), method="bayes", seed=seed)
    with pytest.warns(sf.FitWarning, match="may not exist"):
        fit.estimate("a", "entropy(1)")
