"""Data that one value fits have no maximum and no limits, and the fit says why."""

import numpy as np
import pytest

import stressfit as sf

ONE_INTERVAL = {"data": {"a": [100] * 8, "b": [200] * 8}}
EQUAL = {"x": [5.0] * 6}


@pytest.mark.parametrize(
    ("spec", "arguments", "least"),
    [
        ("normal", EQUAL, -np.inf),
        ("uniform", EQUAL, -np.inf),
        ("inverse_gaussian", EQUAL, 0),
        ("normal", EQUAL | {"method": "rank-regression"}, -np.inf),
        ("interval(a, b) ~ lognormal", ONE_INTERVAL, 0),
        ("interval(a, b) ~ weibull", ONE_INTERVAL, 0),
    ],
)
def test_one_value_that_fits_every_record_leaves_no_maximum(spec, arguments, least):
    with pytest.warns(sf.FitWarning, match="no maximum. Sample x shows no spread"):
        fit = sf.fit(spec, **arguments)
    with pytest.warns(sf.FitWarning, match="gives no limits on B10"):
        assert fit.confint("B10") == (least, np.inf)
    assert fit.status == "no maximum"


def test_the_group_without_spread_is_named_and_sharing_is_a_remedy():
    table = {"v": [4, 6, 7, 5, 5, 5, 3, 8, 9], "g": list("AAABBBCCC")}
    with pytest.warns(sf.FitWarning, match="Sample B shows no spread"):
        sf.fit("v ~ normal | g", data=table)
    pooled = np.sqrt(np.var(np.reshape(table["v"], (3, 3)), axis=1).mean())
    assert sf.fit("v ~ normal(sd=shared) | g", data=table).params["sd"] == pytest.approx(pooled)


def test_intervals_that_only_touch_keep_their_lower_limit():
    table = {"a": [100] * 5 + [200] * 3, "b": [200] * 5 + [300] * 3}
    with pytest.warns(sf.FitWarning, match="shape grows"):
        fit = sf.fit("interval(a, b) ~ weibull", data=table)
    with pytest.warns(sf.FitWarning):
        interval = fit.confint("B10", "profile")
    # From a profile over a grid of shapes.
    assert interval.lower == pytest.approx(78, abs=0.5)
    assert not any("The data set no" in note for note in interval.notes)


@pytest.mark.parametrize("family", ["normal", "lognormal"])
@pytest.mark.parametrize("value", [0.1, 0.7, 1.1, 450.3])
def test_equal_values_have_no_maximum_however_their_mean_rounds(family, value):
    with pytest.warns(sf.FitWarning, match="no maximum|no wider than rounding"):
        fit = sf.fit(family, [value] * 6, [0.2, 0.3, 0.35, 0.5, 0.6, 0.41])
    assert fit.status in ("no maximum", "not converged")


def test_values_that_differ_only_by_rounding_are_pointed_out():
    with pytest.warns(sf.FitWarning) as caught:
        fit = sf.fit("normal", [0.3, 0.1 + 0.2] * 3)
    assert fit.status != "converged"
    assert any("agree in their first 12 digits" in str(own.message) for own in caught)


def test_a_large_offset_is_named_as_a_cause():
    with pytest.warns(sf.FitWarning, match="subtract the part that they have in common"):
        sf.fit("gamma", 1e10 + np.array([0.1, 0.5, 0.9, 1.2, 2, 0.7]))
