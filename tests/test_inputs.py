import pickle

import numpy as np
import pandas as pd
import polars as pl
import pytest
from pytest import approx

import stressfit as sf
from support import flat, samples, unwarned

X, Y = samples("carbon_fibre")
GOOD = [1.0, 2.0, 3.0, 5.0]
TABLE = {"strength": np.r_[X, Y], "gauge": ["20mm"] * len(X) + ["50mm"] * len(Y)}
R = 0.6388096778


@pytest.mark.parametrize("container", [list, tuple, np.array, pd.Series, pl.Series])
def test_containers(container):
    assert sf.fit("PL", container(X.tolist()), container(Y.tolist())).R == approx(R)


@pytest.mark.parametrize("frame", [dict, pd.DataFrame, pl.DataFrame])
def test_formula_over_frames(frame):
    fit = sf.fit("strength ~ PL | gauge", data=frame(TABLE))
    assert fit.R == approx(R)
    assert "Strength x (20mm)" in str(fit) and "Stress y (50mm)" in str(fit)
    assert sf.fit("strength ~ PL | gauge", data=frame(TABLE), groups=("50mm", "20mm")).Pf == approx(
        R
    )


def test_backticks_and_column_names():
    table = {"peak load (kN)": TABLE["strength"], "a | b": TABLE["gauge"]}
    assert sf.fit("`peak load (kN)` ~ PL | `a | b`", data=table).R == approx(R)
    assert sf.fit("PL", "s", "t", data={"s": X, "t": Y}).R == approx(R)


def test_the_callers_data_is_neither_changed_nor_kept():
    x, removals = np.array([5.0, 1.0, 3.0, 2.0]), np.array([0, 0, 0, 3])
    fit = sf.fit("exponential", x, censoring=removals)
    assert x.tolist() == [5, 1, 3, 2] and removals.tolist() == [0, 0, 0, 3]
    x[:], removals[:] = 1, 0
    assert fit.loglik == approx(4 * np.log(4 / 26) - 4)


@pytest.mark.parametrize(
    ("y", "options", "message"),
    [
        ([], {}, "Sample y is empty"),
        ([1, 2, np.nan], {}, 'Sample y, position 3.*missing.*na="drop"'),
        ([1, None, 2], {}, "Sample y, position 2.*missing"),
        ([1, np.inf, 2], {}, "Sample y, position 2.*infinite"),
        ([1, -np.inf, 2], {}, "Sample y, position 2.*infinite"),
        ([1, "2", 3], {}, "Sample y, position 2: '2' is text"),
        ([1, True, 3], {}, "Sample y, position 2.*not a number"),
        ([1, 2j, 3], {}, "Sample y, position 2.*not a number"),
        ("1 2 3", {}, "Sample y is text"),
        (3.0, {}, "Sample y must be a one-dimensional"),
        (np.ones((3, 2)), {}, "Sample y is 2-dimensional"),
        ([[1, 2], [3, 4]], {}, "Sample y holds sequences"),
        ([3, 1, 0], {}, "Sample y, position 3: the value is zero, outside the support"),
        ([3, -1, 2], {"censoring": (None, "type2(n=9)")}, "Sample y, position 2.*-1"),
        ([np.nan, 3, -1, 2], {"na": "drop"}, "Sample y, position 3.*-1"),
        ([1], {}, "Sample y has 1 failure.*fewer than the 2 parameter"),
        (GOOD, {"censoring": (None, [0, 1])}, "Sample y: there are 4 failures but 2 removals"),
        (GOOD, {"censoring": (None, [0, -1, 0, 0])}, "sample y.*position 2, is -1"),
        (GOOD, {"censoring": (None, [0, 0, 0.5, 0])}, "sample y.*position 3, is 0.5"),
        (GOOD, {"censoring": [True, False, True, True]}, "event flags"),
        (GOOD, {"censoring": (None, None, None)}, "3 part"),
        (GOOD, {"censoring": 5}, "censoring must be"),
        (GOOD, {"censoring": "progresive(0*4)"}, "Did you mean 'progressive'"),
        (GOOD, {"censoring": "type2(units=9)"}, "unknown argument 'units'"),
        (GOOD, {"weights": (None, [1, 2])}, "4 values but 2 weights"),
        (GOOD, {"weights": [1, 2, -1, 1]}, "position 3, is -1"),
        (GOOD, {"start": {"shap": 1}}, "Did you mean 'shape'"),
        (GOOD, {"start": {"shape": -1}}, r"must lie in \(0, inf\)"),
        (GOOD, {"method": "mel"}, "Did you mean 'ml"),
        (GOOD, {"prior": "flat"}, "unknown argument 'prior'.*method='bayes'"),
        (GOOD, {"na": "skip"}, "Unknown na"),
        (GOOD, {"seed": -1}, "seed must be"),
    ],
)
def test_bad_input_names_its_cause(y, options, message):
    with pytest.raises(sf.StressfitError, match=message) as caught:
        sf.fit("weibull", GOOD, y, **options)
    assert isinstance(caught.value, ValueError)


def test_positions_in_a_table_are_its_rows():
    table = {"t": [1, 2, 3, 4, 0, 6], "g": list("ababab")}
    with pytest.raises(sf.InputError, match=r"Sample x \(a\), position 5"):
        sf.fit("t ~ weibull | g", data=table)


def test_dropped_rows_are_counted_and_take_their_flags_along():
    table = {
        "t": [1, np.nan, 3, 4, 5, 6, 7, 8, 9],
        "failed": [1, 1, 0, None, 1, 1, 1, 0, 1],
        "line": ["a", "a", "a", "a", "a", "b", "b", "b", None],
    }
    with pytest.warns(sf.FitWarning, match="Dropped 3 rows"):
        fit = sf.fit("right(t, failed) ~ exponential | line", data=table, na="drop")
    assert fit.params == approx({"rate_x": 2 / 9, "rate_y": 2 / 21})
    assert flat(fit).startswith("Warning: Dropped 3 rows")


def test_flag_words_are_read_from_the_whole_column():
    table = {"t": [1, 2, 3, 4], "f": list("FSFF"), "g": list("aabb")}
    fit = sf.fit("right(t, f) ~ exponential | g", data=table)
    assert fit.params == approx({"rate_x": 1 / 3, "rate_y": 2 / 7})


@pytest.mark.parametrize("name", ["censored", "Run-out", "Still running", "is_alive"])
def test_a_flag_column_named_for_survivors_is_questioned(name, tmp_path):
    with pytest.warns(sf.FitWarning, match="flip the column"):
        fit = sf.fit(f"right(t, `{name}`) ~ exponential", data={"t": GOOD, name: [0, 0, 1, 1]})
    fit.save(tmp_path / "fit.json")
    with unwarned():
        assert "flip the column" in flat(sf.load(tmp_path / "fit.json"))


def test_stress_in_the_place_of_strength_is_questioned():
    with pytest.warns(sf.FitWarning, match="wrong way round"):
        sf.fit("t ~ exponential | g", data={"t": GOOD, "g": ["Stress", "Strength"] * 2})


def test_a_blank_upper_end_is_not_simply_to_be_dropped():
    with pytest.raises(sf.InputError, match="write inf"):
        sf.fit("exponential", GOOD, censoring=sf.scheme("interval", upper=[2, 3, 5, None]))


@pytest.mark.parametrize(
    "start", [{"gamma": 0.01}, {"gamma": 90, "delta": 1e9}, {"delta_x": 1e-30}]
)
def test_a_poor_start_does_no_harm(start):
    assert sf.fit("PL", X, Y, start=start).R == approx(R)


def test_one_sample_has_no_reliability():
    fit = sf.fit("PL", X)
    assert not hasattr(fit, "R")
    with pytest.raises(sf.InputError, match="two samples"):
        fit.confint("R")


def test_fits_pickle():
    fit = sf.fit("PL", X, Y, censoring="type2(n=80)")
    assert str(pickle.loads(pickle.dumps(fit))) == str(fit)


@pytest.mark.parametrize(
    "arguments", [("exponential",), ("exponential", "minutes"), ("minutes ~ exponential",)]
)
def test_a_data_set_keeps_its_censoring_however_its_column_is_named(arguments):
    data = sf.dataset("insulating_fluid")
    exposure = data["minutes"] @ (1 + data["removed"])
    assert sf.fit(*arguments, data=data).params["rate"] == approx(8 / exposure)


def test_each_column_of_a_pair_keeps_its_own_censoring():
    data = sf.sample("exponential", {"rate": 1}, (20, 30), ("type2(m=5)", "type2(m=9)"), seed=1)
    assert sf.fit("y ~ exponential", data=data).n == 30
    assert "Strength x (y): 9 failures of 30" in str(sf.fit("exponential", "y", "x", data=data))


def test_dropping_a_row_says_what_becomes_of_a_stated_number_of_units():
    with pytest.warns(sf.FitWarning, match="design now has 6 units.*counts as a survivor"):
        sf.fit("exponential", [*GOOD, np.nan], censoring="type1(n=6, time=9)", na="drop")
