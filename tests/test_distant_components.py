"""Differences stay local where a formula hardly depends on a distant component's location."""

import numpy as np
import pytest
from scipy import optimize, stats

import stressfit as sf


@pytest.mark.parametrize("seed", [0, 3, 5])
def test_a_censored_mixture_with_an_untraced_tail_converges(seed):
    rng = np.random.default_rng(seed)
    lives = np.r_[rng.lognormal(3, 0.15, 40), rng.gamma(30, 4, 60)]
    failed = lives < 130

    def deficit(params):
        weight, meanlog, sdlog, shape, rate = params
        early, late = stats.lognorm(sdlog, 0, np.exp(meanlog)), stats.gamma(shape, 0, 1 / rate)
        densities = weight * early.pdf(lives[failed]) + (1 - weight) * late.pdf(lives[failed])
        survival = weight * early.sf(130) + (1 - weight) * late.sf(130)
        return -np.log(densities).sum() - (~failed).sum() * np.log(survival)

    truth = np.array([0.4, 3, 0.15, 30, 0.25])
    best = optimize.minimize(lambda move: deficit(truth * np.exp(move / 100)), np.zeros(5))
    censoring = sf.scheme("right", failed)
    fit = sf.fit("mixture(lognormal, gamma)", np.minimum(lives, 130), censoring=censoring)
    assert fit.status == "converged"
    assert fit.loglik == pytest.approx(-best.fun, abs=1e-6)
    # The components do not overlap, so the early one is an ordinary lognormal sample.
    assert fit.se["meanlog_1"] == pytest.approx(np.log(lives[:40]).std() / np.sqrt(40), rel=1e-4)
