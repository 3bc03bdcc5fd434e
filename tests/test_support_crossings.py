"""Moving supports under truncation, in units that may never fail, and the remedies offered."""

import numpy as np
import pytest
from pytest import approx
from scipy import stats

import stressfit as sf
from stressfit.plugin import POSITIVE, Family

pytestmark = pytest.mark.filterwarnings("ignore::stressfit.FitWarning")

LIVES = np.array([12.1, 13.4, 14, 14.9, 15.5, 16.2, 17, 17.7, 18.9, 20.3, 22, 25.6])
STEEP = np.array([10.1, 10.11, 10.2, 10.5, 11.3, 12.9, 16.0, 24.4, 47.0])
CURED = {"t": np.append(LIVES, [40.0] * 24), "f": np.arange(36) < 12}


def said(fit):
    return " ".join(fit.warnings)


@pytest.mark.parametrize(("part", "least"), [("uniform", 12.1), ("uniform(min=0)", 0)])
def test_survivors_may_lie_beyond_the_end_of_a_defective_family(part, least):
    fit = sf.fit(f"right(t, f) ~ defective({part})", data=CURED)
    assert fit.status == "boundary"
    assert (fit.params["max"], fit.params["fraction"]) == approx((25.6, 1 / 3))
    assert fit.loglik == approx(12 * np.log(1 / 3 / (25.6 - least)) + 24 * np.log(2 / 3))


def test_only_a_failure_beyond_a_fixed_end_of_a_defective_family_is_refused():
    fit = sf.fit("right(t, f) ~ defective(uniform(min=0, max=30))", data=CURED)
    assert fit.params["fraction"] == approx(1 / 3)
    with pytest.raises(sf.InputError, match=r"25\.6 lies above 25"):
        sf.fit("right(t, f) ~ defective(uniform(min=0, max=25))", data=CURED)


def test_a_part_whose_ends_can_cross_is_not_blamed_for_its_formulas():
    assert np.isfinite(sf.fit("mixture(uniform(min=0), exponential(rate=0.1))", LIVES).loglik)


def test_a_quantile_that_is_surely_infinite_has_no_interval_at_a_boundary():
    fit = sf.fit("right(t, f) ~ defective(exponential2(rate=0.3))", data=CURED)
    with pytest.raises(sf.ComputationError, match="never fail"):
        fit.confint("B90")


@pytest.mark.parametrize(("entry", "warns"), [(11.5, True), (9, True), (1, False)])
@pytest.mark.parametrize("family", ["exponential2", "pareto"])
def test_an_interval_warns_if_the_entries_are_close_to_the_end(family, entry, warns):
    notes = sf.fit(family, LIVES, censoring=f"complete(entry={entry})").confint("B10").notes
    assert any("every unit's entry" in note.lower() for note in notes) == warns


@pytest.mark.parametrize(
    ("family", "window", "warning"),
    [
        ("pareto", "entry=12.1", "(scale) lies at or below"),
        ("uniform", "cutoff=25.6", "(max) lies"),
    ],
)
def test_an_end_that_truncation_hides_is_warned_of(family, window, warning):
    assert warning in said(sf.fit(family, LIVES, censoring=f"complete({window})"))
    assert "be seen" not in said(sf.fit(family, LIVES, censoring="complete(entry=12, cutoff=26)"))


@pytest.mark.parametrize("unit", [1e-6, 1, 1e5])
def test_the_plateau_below_every_entry_is_no_peak(unit):
    # The likelihood is level in min below the entries, and rises from there to the least value.
    for seed in range(25):
        rng = np.random.default_rng(seed)
        entry = rng.uniform(0, 0.5 * unit, 70)
        x = rng.uniform(entry, unit)
        scheme = sf.scheme("complete", entry=entry)
        fit = sf.fit(f"uniform(max={1.1 * unit})", x, censoring=scheme)
        best = -np.log(1.1 * unit - np.maximum(entry, x.min())).sum()
        assert (fit.status, fit.loglik) == ("boundary", approx(best, abs=1e-6))


def test_a_tail_that_levels_off_below_the_entries_loses_to_the_closed_gap():
    x = np.array([3.7, 3.5, 3.3, 8.9, 2.6, 2.8, 6.0, 5.3])
    entry = np.array([2.1, 2.7, 2.8, 2.1, 2.3, 2.1, 3.0, 3.4])
    fit = sf.fit("shifted(halflogistic)", x, censoring=sf.scheme("complete", entry=entry))
    law = stats.halflogistic(x.min(), np.linspace(1, 2, 2001)[:, None])
    best = (law.logpdf(x) - law.logsf(entry)).sum(axis=1).max()
    assert (fit.status, fit.loglik) == ("boundary", approx(best, abs=1e-6))


def test_a_posterior_that_reaches_below_every_entry_is_warned_of():
    fit = sf.fit("pareto(shape=3)", LIVES, censoring="complete(entry=12)", method="bayes")
    assert "rests on the prior" in said(fit)


@pytest.mark.parametrize(
    ("spec", "offered"),
    [
        ("t ~ weibull3", True),
        ("complete(t, cutoff=last) ~ weibull3(scale=4)", False),
        ("complete(t, cause=mode) ~ weibull3", False),
        ("t ~ weibull3(scale ~ z)", False),
    ],
)
def test_spacings_are_offered_only_where_they_can_be_taken(spec, offered):
    t, z = np.append(STEEP, STEEP + 0.003), np.repeat([0, 1], 9)
    data = {"t": t, "z": z, "mode": z + 1, "last": 100.0 + z}
    fit = sf.fit(spec, data=data)
    assert (fit.status, "mps" in said(fit)) == ("no maximum", offered)
    if not offered:
        with pytest.raises(sf.InputError, match="mps"):
            sf.fit(spec, data=data, method="mps")


def test_a_load_below_a_threshold_by_spacings_is_told_which_interval_works():
    fit = sf.fit("weibull3 > 9.9", STEEP, method="mps")
    with pytest.raises(sf.ComputationError, match="method='percentile'"):
        fit.confint("R")


def test_a_family_that_hides_its_end_is_told_to_give_bounds():
    class Power(Family):
        name = "power_function"
        parameters = {"top": POSITIVE}

        def cdf(self, x, top):
            return np.minimum((x / top) ** 2, 1)

    assert "must give `bounds`" in said(sf.fit(Power, LIVES))
