"""Columns by name, groups and event flags, from every kind of table."""

import numpy as np
import pandas as pd
import polars as pl
import pytest

from stressfit.data.columns import as_flags, as_numbers, column, is_missing, split_groups
from stressfit.data.dataset import Dataset
from stressfit.errors import InputError

TABLE = {"Load ": [1.5, None, 3.0], "line": ["A", None, "B"], "failed": [True, None, False]}


@pytest.mark.parametrize(
    "make", [dict, Dataset, pd.DataFrame, pl.DataFrame, lambda t: pd.DataFrame(t).convert_dtypes()]
)
def test_every_table_gives_the_same_columns(make):
    data = make(TABLE)
    np.testing.assert_equal(column(data, "load"), [1.5, np.nan, 3.0])
    assert column(data, "load").dtype == float
    assert column(data, "LINE").tolist() == ["A", None, "B"]
    np.testing.assert_equal(as_flags(column(data, "failed"), "failed"), [1, np.nan, 0])


def test_a_column_is_a_copy():
    data = np.array([(1.5, b"A"), (2.5, b"B")], dtype=[("x", float), ("line", "S1")])
    column(data, "x")[0] = 9
    assert data["x"].tolist() == [1.5, 2.5]
    assert column(data, "line").tolist() == ["A", "B"]


def test_names():
    data = {"x": [1], "X": [2], "strength": [3]}
    assert column(data, "X").tolist() == [2]
    with pytest.raises(InputError, match="fits 2 columns"):
        column(data, " x")
    with pytest.raises(InputError, match="Did you mean 'strength'"):
        column(data, "strenght")
    with pytest.raises(InputError, match="fits 2 columns"):
        column(pd.DataFrame([[1, 2]], columns=["x", "x"]), "x")


@pytest.mark.parametrize("data", [[1, 2], "data.csv", {"x": 1}, {"x": [[1, 2]]}, {"x": np.eye(2)}])
def test_what_is_not_a_table(data):
    with pytest.raises(InputError, match="named columns|one value per row"):
        column(data, "x")


def test_is_missing():
    cells = [None, np.nan, pd.NA, pd.NaT, " ", 0, "a", False]
    assert is_missing(cells).tolist() == [True] * 5 + [False] * 3
    assert is_missing(np.ma.array([1, 2], mask=[0, 1])).tolist() == [False, True]


def test_as_numbers():
    np.testing.assert_equal(as_numbers(["1.5", None, 2], "x"), [1.5, np.nan, 2])
    for cell in ("1,5", "1_0", True, np.datetime64("2024-01-01")):
        with pytest.raises(InputError, match="position 2"):
            as_numbers([1.5, cell], "x")


def split(labels, groups=None):
    return [(name, rows.tolist()) for name, rows in split_groups(labels, groups, column_name="g")]


@pytest.mark.parametrize(
    ("labels", "groups", "expected"),
    [
        (["b", "a", "b"], None, [("b", [0, 2]), ("a", [1])]),
        (["b", "a", "b"], ("A", "b"), [("a", [1]), ("b", [0, 2])]),
        (["Old ", "new", "OLD"], None, [("Old", [0, 2]), ("new", [1])]),
        (["Süd", "Su\u0308d", "b"], None, [("Süd", [0, 1]), ("b", [2])]),
        (["a", "A", "a"], None, [("a", [0, 2]), ("A", [1])]),
        (["a", "A", "b"], ("A", "a"), [("A", [1]), ("a", [0])]),
        ([10, 20, 50], ("50", 20.0), [("50", [2]), ("20", [1])]),
        (["10", "20.0", "20"], (20, 10), [("20.0", [1, 2]), ("10", [0])]),
        ([True, False], (False, True), [("False", [1]), ("True", [0])]),
    ],
)
def test_split_groups(labels, groups, expected):
    assert split(labels, groups) == expected


@pytest.mark.parametrize(
    ("labels", "groups", "message"),
    [
        (["a", "a"], None, "only one group"),
        (["a", None, "b"], None, "position 2"),
        (["20mm", "50mm"], ("20mm", "50m"), "Did you mean '50mm'"),
        (["a", "b"], ("a", "A"), "twice"),
        (["a", "b"], "ab", "no group 'ab'"),
    ],
)
def test_split_groups_refuses(labels, groups, message):
    with pytest.raises(InputError, match=message):
        split(labels, groups)


@pytest.mark.parametrize(
    "flags",
    [
        [1, 0],
        ["1", "0.0"],
        np.array([True, False]),
        ["TRUE", "false"],
        ["T", "F"],
        ["Yes ", "NO"],
        ["F", "S"],
        ["f", "censored"],
        ["failed", "suspended"],
    ],
)
def test_flags(flags):
    assert as_flags(flags, "status").tolist() == [1, 0]


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (["F", "F"], "position 1.*failed or FALSE"),
        (["T", "S", "F"], "position 3.*failed or FALSE"),
        ([1, 2, 2], "position 2.*subtract 1"),
        ([0, 1, 2], "position 3.*Write 1"),
        (["F", "lost"], "position 2: 'lost'"),
    ],
)
def test_flags_refused(flags, message):
    with pytest.raises(InputError, match=message):
        as_flags(flags, "status")
