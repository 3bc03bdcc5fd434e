"""A summary gives way where a fit is slow to summarise, and says so."""

import re

import pytest
from pytest import approx

import stressfit as sf
from stressfit.inference import affordable
from stressfit.numerics.effort import AllowanceSpent, allowance, optional, spend
from support import flat, samples

X, Y = samples("carbon_fibre")


def test_only_optional_work_stops_and_only_beyond_its_share():
    with optional():
        spend(1e99)
    with allowance(100):
        with optional(0.5):
            spend(50)
        with pytest.raises(AllowanceSpent), optional(0.5):
            spend(26)
        spend(1000)
        with pytest.raises(AllowanceSpent), optional():
            spend(1)


def test_a_badly_determined_fit_keeps_its_interval_for_r_and_says_what_it_left_out():
    fit = sf.fit("MOEBXII", *samples("bank_waiting"))
    text = flat(fit)
    assert "recommended" in text
    assert "ask with fit.confint(name)" in text
    assert "ask for them with fit.gof()" in text
    assert flat(sf.fit("MOEBXII", *samples("bank_waiting"))) == text


def test_what_a_summary_gave_up_is_whole_when_asked_for(monkeypatch):
    whole = sf.fit("PL", X, Y)
    monkeypatch.setattr(affordable, "_ALLOWANCE", 10_000)
    fit = sf.fit("PL", X, Y)
    text = flat(fit)
    assert "rstar" not in text
    assert 'ask with fit.confint("R")' in text
    assert (fit.confint("R"), fit.confint("R").method) == (whole.confint("R"), "rstar")
    assert fit.gof().rows() == whole.gof().rows()


def test_a_fit_without_a_quicker_interval_says_why_it_has_none(monkeypatch):
    monkeypatch.setattr(affordable, "_ALLOWANCE", 0)
    text = flat(sf.fit("laplace", X))
    assert "ask with fit.confint(name)" in text
    assert 'ask with fit.confint("B10")' in text


def test_a_calibration_that_stops_early_says_from_how_many_samples(monkeypatch):
    monkeypatch.setattr(affordable, "_ALLOWANCE", 95_000)
    fit = sf.fit("PL", X, Y)
    text = flat(fit)
    count = int(re.search(r"calibration is from (\d+) simulated samples", text)[1])
    assert count in (99, 299)
    shown = re.search(r"known\) x \S+ (\S+) \S+ y \S+ (\S+)", text).groups()
    whole = [row["p_calibrated"] for row in fit.gof().rows() if row["test"] == "KS"]
    # Three Monte Carlo errors of 99 samples at p = 0.98.
    assert list(map(float, shown)) == approx(whole, abs=0.042)


def test_the_test_between_groups_is_calibrated_whatever_the_allowance(monkeypatch):
    monkeypatch.setattr(affordable, "_ALLOWANCE", 0)
    table = {"v": X[:18], "g": list("abc") * 6}
    assert "(calibrated: " in flat(sf.fit("v ~ weibull | g", data=table))
