"""A costly family's tail is evaluated once for each distinct record. The sums must not change."""

import numpy as np
import pytest
from scipy import stats

import stressfit as sf
from stressfit.data.observations import Observations
from stressfit.inference.holder import result_of
from stressfit.likelihood.total import Likelihood


def test_a_batch_whose_rows_differ_in_their_ties():
    rng = np.random.default_rng(3)
    lives = 1 + rng.gamma(2, 3, (4, 30))
    limits = np.array([rng.choice(ages, 30) for ages in ([4], [3, 5, 7], [99], [2, 6])])
    ages, failed = np.minimum(lives, limits), lives <= limits
    weights, entry = rng.integers(0, 4, ages.shape), rng.choice([0, 0.5, 0.9], ages.shape)
    sample = Observations.of(ages, np.where(failed, ages, np.inf), weights=weights, entry=entry)
    model = result_of(sf.fit("gamma", lives[0])).model
    points = model.encode(np.tile([2.5, 0.4], (4, 1)))

    truth = stats.gamma(2.5, scale=1 / 0.4)
    each = np.where(failed, truth.logpdf(ages), truth.logsf(ages)) - truth.logsf(entry)
    with np.errstate(all="ignore"):
        found = Likelihood(model, [sample]).value(points, np.arange(4))
    np.testing.assert_allclose(found, (weights * each).sum(axis=1), rtol=1e-12)


def test_equal_intervals_under_different_conditions_stay_apart():
    rng = np.random.default_rng(4)
    load = np.repeat([0.0, 1.0, 2.0], 40)
    lower = 2 * np.floor(rng.gamma(3, np.exp(-0.3 * load)) / 2)
    table = {"lower": lower, "upper": lower + 2, "load": load}
    fit = sf.fit("interval(lower, upper) ~ gamma(rate ~ load)", data=table)

    shape, intercept, slope = fit.params.values()
    truth = stats.gamma(shape, scale=np.exp(-intercept - slope * load))
    assert fit.loglik == pytest.approx(np.log(truth.cdf(lower + 2) - truth.cdf(lower)).sum())
