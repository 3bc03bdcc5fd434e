"""Text files as people save them: each gives the clean result, or an error with its remedy."""

import io
import pickle
import re
import sys

import attrs
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import stressfit as sf
from stressfit.data.columns import as_flags, column
from stressfit.data.reading import read
from stressfit.errors import FitWarning, InputError

X, Y = [1.5, 2.25, 3.0], [0.5, 4.75]
CLEAN = "x,y\n1.5,0.5\n2.25,4.75\n3,\n"


def load(text, **options):
    return read(io.StringIO(text), **options)


def samples(text, **options):
    return [sample.tolist() for sample in load(text, **options).samples]


@pytest.mark.parametrize(
    "text",
    [
        CLEAN,
        CLEAN.replace("\n", "\r\n"),
        CLEAN.replace("\n", "\r"),
        CLEAN.replace("\n", "\r\r\n"),
        CLEAN.replace(",", "\t"),
        CLEAN.replace(",", ";"),
        CLEAN.replace(",", " , "),
        CLEAN.replace(",", ", "),
        CLEAN.replace("\n", ",,\n"),
        CLEAN.replace("\n", "\n\n,\n"),
        CLEAN.replace("3,", "3"),
        CLEAN.replace("3,", "3,NA"),
        CLEAN.replace("3,", "3,-"),
        CLEAN.replace(",", ";").replace(".", ","),
        CLEAN.replace(",", "\t").replace(".", ","),
        "sep=;\n" + CLEAN.replace(",", ";"),
        "Tensile tests\n" + CLEAN,
        "Tensile tests,\n,\n" + CLEAN,
        "Tensile tests, March 2024\n" + CLEAN,
        "Tensile tests; rig 2\n" + CLEAN,
        "Report, 2024\n" + CLEAN,
        "2024-03-01\n" + CLEAN,
        f"```csv\n{CLEAN}```\n",
        "y,x\n0.5,1.5\n4.75,2.25\n,3\n",
        'id,x,y\n"A\n1",１．５,0.5\nA2,2.25,4.75\nA3,3,\n',
        "# exported\n# by rig 2\n" + CLEAN,
        "Operator,AB\nTemperature,23\n\n" + CLEAN,
        CLEAN.replace("y\n", "y\nGPa,GPa\n"),
        CLEAN.replace("y\n", "y\n(ksi),[ksi]\n"),
        '"x","y"\n"1,5","0,5"\n"2,25","4,75"\n"3",""\n',
        ",x,y\n0,1.5,0.5\n1,2.25,4.75\n2,3,\n",
        ",,\n,x,y\n,1.5,0.5\n,2.25,4.75\n,3,\n",
        "x y\n1.5 0.5\n2.25 4.75\n3\n",
        "x y\n1,5 0,5\n2,25 4,75\n3\n",
        "# x y\n1.5 0.5\n2.25 4.75\n3 nan\n",
        "   x     y\n----  ----\n 1.5   0.5\n2.25  4.75\n   3\n",
        '"x" "y"\n"1" 1.5 0.5\n"2" 2.25 4.75\n"3" 3 NA\n',
        "| x | y |\n|---|---|\n| 1.5 | 0.5 |\n| 2.25 | 4.75 |\n| 3 | |\n",
        'x,y,note\n1.5,0.5,"broke, twice;\nsee log"\n2.25,4.75,\n3,,\n',
        "date,x,y\n01.02.2024,1.5,0.5\n02.02.2024,2.25,4.75\n03.02.2024,3,\n",
        "x,y\n15e-1,+.5\n 2.25\xa0,\u200b4.75\n3.,\n",
    ],
)
def test_two_columns(text):
    assert samples(text) == [X, Y]
    assert load(text).labels == ("x", "y")


@pytest.mark.parametrize(
    "text",
    [
        "gauge,strength\n20 mm,1.5\n50 mm,0.5\n20 MM ,2.25\n20mm,3\n50 mm,4.75\n",
        "20 mm,1.5\n50 mm,0.5\n20 mm,2.25\n20 mm,3\n50 mm,4.75\n",
        "Tests\n20 mm;1,5\n50 mm;0,5\n20 mm;2,25\n20 mm;3\n50 mm;4,75\n",
        "Gauge length  Load (N)\n20 mm  1.5\n50 mm  0.5\n20 mm  2.25\n20 mm  3\n50 mm  4.75\n",
    ],
)
def test_groups(text):
    assert samples(text) == [X, Y]
    assert load(text).labels == ("20 mm", "50 mm")


@pytest.mark.parametrize(
    "text",
    [
        "1.5,0.5\n2.25,4.75\n3,\n",
        "1.5\t0.5\n2.25\t4.75\n3\n",
        "1,5;0,5\n2,25;4,75\n3;\n",
        "Tensile tests\n1.5,0.5\n2.25,4.75\n3,\n",
        "20mm,50mm\n1.5,0.5\n2.25,4.75\n3,\n",
        "Sample 1,Sample 2\n1.5,0.5\n2.25,4.75\n3,\n",
        "20°C,80°C\n1.5,0.5\n2.25,4.75\n3,\n",
        "2.5 mm,5 mm\n1.5,0.5\n2.25,4.75\n3,\n",
        "a,a\n1.5,0.5\n2.25,4.75\n3,\n",
    ],
)
def test_two_columns_without_plain_names(text):
    assert samples(text) == [X, Y]


@pytest.mark.parametrize(
    "text",
    [
        "3.7\n2.74\n12\n2.5\n3.6\n3.11",
        "Breaking stress (GPa)\n3.7\n2.74\n12\n\n2.5\n3.6\n3.11\n",
        "Sample 1\n3.7\n2.74\n12\n2.5\n3.6\n3.11\n",
        "stress\n3,7\n2,74\n12\n2,5\n3,6\n3,11\n",
        "stress;\n3,7;\n2,74;\n12;\n2,5;\n3,6;\n3,11;\n",
        '"3,7"\n"2,74"\n"12"\n"2,5"\n"3,6"\n"3,11"\n',
        "3,7\n2,74\n12\n2,5\n3,6\n3,11\n",
        "3.7,\n2.74,\n12,\n2.5,\n3.6,\n3.11.",
        "3.7, 2.74, 12, 2.5, 3.6, 3.11.",
        "3.7,2.74,12,2.5,3.6,3.11",
        "3.7, 2.74, 12,\n2.5, 3.6, 3.11.\n",
        "3.7, 2.74,\n12, 2.5,\n3.6, 3.11\n",
        "3.7, 2.74, 12\n2.5, 3.6, 3.11\n",
        "3.7 2.74 12\n2.5 3.6 3.11\n",
        "3.7\t2.74\t12\n2.5\t3.6\t3.11\n",
        "3.7 2.74\n12 2.5 3.6\n3.11\n",
        "3.7, 2.74 12,2.5\n3.6 3.11\n",
        "3.7,\xa02.74,\xa012,\xa02.5,\xa03.6 and 3.11.",
        "3,7 2,74 12\n2,5 3,6 3,11\n",
        "3,7; 2,74; 12; 2,5;\n3,6; 3,11.\n",
        "3,7, 2,74, 12, 2,5, 3,6, 3,11.\n",
        "Table 2. Breaking stress of fibres, GPa\n3.7, 2.74, 12,\n2.5, 3.6, 3.11.\n",
        "Data set 1\n3.7 2.74 12 2.5 3.6 3.11",
        "Data set 1\n3.7 2.74 12\n2.5 3.6 3.11",
        "Data set 1\n3.7,2.74,12,2.5,3.6\n3.11",
        "Results, rig 2\n3.7,2.74,12,2.5,3.6,3.11",
        "Breaking stress in GPa\n3,7\n2,74\n12\n2,5\n3,6\n3,11\n",
        "Stress of fibres\n3.7 2.74 12\n2.5 3.6 3.11\n",
        "stress\n3.7, 2.74, 12, 2.5\n3.6, 3.11\n",
        "Data set 1: 3.7, 2.74, 12,\n2.5, 3.6, 3.11.",
        "x <- c(3.7, 2.74, 12, 2.5, 3.6, 3.11)",
        "[3.7, 2.74, 12, 2.5, 3.6, 3.11]",
        "[ 3.7   2.74 12.    2.5   3.6   3.11]",
        "3.7 & 2.74 & 12 \\\\\n2.5 & 3.6 & 3.11 \\\\\n",
    ],
)
def test_one_sample(text):
    assert samples(text) == [[3.7, 2.74, 12, 2.5, 3.6, 3.11]]


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("304 273 955 642\n239 269 230 534\n", [304, 273, 955, 642, 239, 269, 230, 534]),
        ("24,46,57,57\n64,65\n", [24, 46, 57, 57, 64, 65]),
        ("x\n1.312\n1.314\n", [1.312, 1.314]),
        ("x;\n1,312;\n0,314;\n", [1.312, 0.314]),
        ("x\n1,312\n0,314\n", [1.312, 0.314]),
        ("1,5\n2,05\n", [1.5, 2.05]),
        ('x\n"1,234.5"\n"2,000"\n', [1234.5, 2000]),
        ("x\n1,234,567\n2,500\n", [1234567, 2500]),
        ("x\n1.234,5\n2.000\n", [1234.5, 2000]),
        ("x\n1'234.5\n987\n", [1234.5, 987]),
        ("Load (N)\n1 234\n987\n", [1234, 987]),
        ("1\u202f234,5\n2\xa0005,25\n", [1234.5, 2005.25]),
        ("x\n−1.5\ninf\n", [-1.5, np.inf]),
    ],
)
def test_spellings_of_numbers(text, expected):
    assert samples(text) == [expected]


@pytest.mark.parametrize(
    ("text", "row", "settled"),
    [
        (
            "x\n1,234\n2,345\n",
            2,
            {"decimal=,": [[1.234, 2.345]], "thousands=,": [[1234, 2345]]},
        ),
        ('x\n987\n"1,234"\n', 3, {"decimal=,": [[987, 1.234]], "thousands=,": [[987, 1234]]}),
        ("x\n987\n1.234\n", 3, {"decimal=.": [[987, 1.234]], "thousands=.": [[987, 1234]]}),
        ('x\n2.5\n"1,234"\n', 3, {"thousands=,": [[2.5, 1234]]}),
        ("x;y\n1.234;2.345\n", 2, {"decimal=.": [[1.234], [2.345]]}),
        ("11,5\n14,25\n", 1, {"decimal=,": [[11.5, 14.25]], "sep=,": [[11, 14], [5, 25]]}),
        ("Load, N\n11,5\n14,25\n", 2, {"decimal=,": [[11.5, 14.25]]}),
        ("Tests of March\n11,5\n14,25\n", 2, {"sep=,": [[11, 14], [5, 25]]}),
        ("Results\n11,5\n14,20\n", 2, {"sep=,": [[11, 14], [5, 20]]}),
        ("3,992; 3,753", 1, {"thousands=,": [[3992, 3753]]}),
        ("12,13, 14, 15, 16", 1, {"sep=,": [[12, 13, 14, 15, 16]]}),
        ("304,273,955", 1, {"sep=,": [[304, 273, 955]]}),
        ("Breaking load\n1 234\n5 345\n", 2, {"thousands=space": [[1234, 5345]]}),
        (
            "1.5 0.5\n2.5 4.5\n",
            1,
            {"layout=list": [[1.5, 0.5, 2.5, 4.5]], "layout=columns": [[1.5, 2.5], [0.5, 4.5]]},
        ),
    ],
)
def test_an_ambiguous_file_names_the_option_that_settles_it(text, row, settled):
    with pytest.raises(InputError, match=f"row {row}\\b") as caught:
        samples(text)
    for setting, expected in settled.items():
        name, value = setting.split("=")
        assert f'{name}="{value}" (--{name} ' in str(caught.value)
        assert samples(text, **{name: value}) == expected


def test_a_header_of_numbers_is_questioned():
    text = "10,20\n6.5,7.25\n7.5,4.5\n3.25,2.5\n"
    with pytest.raises(InputError, match=r"row 1.*header=True \(--header\)"):
        load(text)
    assert load(text, header=True).labels == ("10", "20")
    assert samples(text, header=False)[0] == [10, 6.5, 7.5, 3.25]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("x,y\n1.5,2.5\n\n2.O,3.5\n", "row 4, column 'x': '2.O' is not a number"),
        ("2.O\n1.5\n2.5\n", "row 1"),
        ("120+\n130\n140\n", "row 1"),
        ("12hrs\n130\n140\n", "row 1"),
        ("g,x\nA,broken\nA,1.5\nB,2.5\nB,3.5\n", "row 2, column 'x'"),
        ("A,broken\nA,1.5\nB,2.5\nB,3.5\n", "row 1"),
        ("x,y\n1.5 GPa,2.5\n1.6 GPa,3.5\n1.7 GPa,4.5\n", "row 2, column 'x'"),
        ("x\n1.5\n2.5\n3,5\n", "row 4.*decimal point"),
        ("x\n1.5\n1e999\n", "row 3"),
        ("x\n1.5\n1_0\n", "row 3"),
        ("x\n1.5\n2.5\ny\n3.5\n4.5\n5.5\n", "row 4"),
        ("1.5, 2.5*, 3.5,\n4.5, 5.5, 6.5", "row 1, value 2"),
        ("1.5, 2.5, 3.5.\n4.5, 5.5, 6.5.", "row 1.*full stop"),
        ("X: 1.5, 2.5, 3.5\nY: 4.5, 5.5, 6.5", "row 2"),
        ("304 273, 955, 642", "one number or several"),
        ("g,x\nA,1,5\nB,2,5\n", "row 2.*column 3"),
        ("x,y\n1,5,2,5\n3,5,4,5\n", "row 2.*quotation marks"),
        ("x,y,\n1.5,2.5,\n1,234.5,3.5,\n", "row 3"),
        ('x,note\n1.5,"\n2.5,"\n3.5,ok\n', "row 2.*quotation mark"),
        ('x,note\n1.5,"open\n2.5,ok\n3.5,ok\n', "row 2.*quotation mark"),
        ('rig,x\nA,0.5\n",1.5\n",2.5\n', "row 3.*quotation mark"),
        ("120,1\n340,0\n560,1\n", "one number or several"),
        ("12.5,1\n34.5,0\n56.5,1\n", "event flag"),
        ("1 12.5 3.5\n2 34.5 1.5\n3 56.5 2.5\n", "row index"),
        ("5.5,1.5,2.5\n1.5,3.5,2.5\n4.5,2.5,1.5\n2.5,6.5,3.5\n", "3 columns or one sample"),
        ("id,x\n1,weak\n2,fair\n3,good\n", "row index"),
        (",x\n3,1.5\n7,2.5\n9,3.5\n", "row index"),
        ("", "empty"),
        (" \n,,\n", "empty"),
        ("x,y\n", "no numbers"),
    ],
)
def test_refused(text, message):
    with pytest.raises(InputError, match=message):
        samples(text)


def test_blanks_inside_a_column_are_missing_and_those_after_it_are_not():
    data = load("x,y\n1.5,0.5\n,4.5\n2.5,\n3.5,\n")
    np.testing.assert_equal(data.sample("x"), [1.5, np.nan, 2.5, 3.5])
    np.testing.assert_equal(data.sample("y"), [0.5, 4.5])
    np.testing.assert_equal(column(data, "y"), [0.5, 4.5, np.nan, np.nan])


def test_a_short_row_of_an_aligned_table_goes_to_the_column_it_stands_under():
    assert samples("x     y\n1.5   0.5\n      4.5\n") == [[1.5], [0.5, 4.5]]


def test_a_bad_cell_blocks_only_its_own_column_and_only_as_numbers():
    data = pickle.loads(pickle.dumps(load('x,load\n1.5,"1,234"\n2.5,?!\n')))
    assert data.sample("x").tolist() == [1.5, 2.5]
    assert data["load"].tolist() == ["1,234", "?!"]
    for use in (data.numbers, data.sample, lambda name: column(data, name).astype(float)):
        with pytest.raises(InputError, match="row 2, column 'load'"):
            use("load")


def test_flags_from_a_file_are_placed_by_row():
    data = load("Fatigue tests\nhours,state\n10,F\n20,S\n30,lost\n")
    assert as_flags(column(data, "state")[:2], "state").tolist() == [1, 0]
    with pytest.raises(InputError, match="row 5, column 'state'"):
        as_flags(column(data, "state"), "state")


@pytest.mark.parametrize(
    "text",
    [
        "id,x\nA1,1.5\nA2,2.25\nA3,3\nMean,2.25\nStd. dev.,0.75\n",
        "x,\n1.5,\n2.25,\n3,\n2.25,mean\n",
        "x\n1.5\n2.25\n3\n\nSource: rig B\n",
        "Rig,7\nSpeed,2\n\nid,x\nA1,1.5\nA2,2.25\nA3,3\n",
        "Load (N)\nbroken\n1.5\n2.25\n3\n",
        "Breaking load\nabout 2\n1.5\n2.25\n3\n",
    ],
)
def test_rows_that_might_be_data_are_never_left_out_silently(text):
    with pytest.warns(FitWarning, match="row [2-6]"):
        assert samples(text) == [X]


def test_a_last_row_flagged_n_is_not_a_count():
    assert load("failed,x\nY,1.5\nY,2.25\nN,3\n")["x"].tolist() == X


def test_skip_keeps_the_row_numbers():
    assert samples("7,8\n9,10\n" + CLEAN, skip=2) == [X, Y]
    with pytest.raises(InputError, match="row 4"):
        samples("7\nx\n1.5\nbad\n2.5\n", skip=1)


@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]
)
def test_encodings(encoding, tmp_path):
    path = tmp_path / "data.csv"
    path.write_bytes(CLEAN.replace("x", "Größe µm").encode(encoding))
    assert read(path)["größe µm"].tolist() == X


def test_a_guessed_code_page_is_reported():
    content = CLEAN.replace("x", "сила").encode("cp1251")
    with pytest.warns(FitWarning, match="--encoding"):
        assert read(io.BytesIO(content)).samples[0].tolist() == X
    assert read(io.BytesIO(content), encoding="cp1251").labels == ("сила", "y")


def test_standard_input(monkeypatch):
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(CLEAN.encode("utf-16"))))
    assert read("-")["x"].tolist() == X


def test_sources_that_cannot_be_read(tmp_path):
    (tmp_path / "strength.csv").write_text(CLEAN)
    for source, message in [
        (tmp_path / "strenght.csv", "Did you mean 'strength.csv'"),
        (tmp_path / "absent" / "a.csv", "no file"),
        (tmp_path, "cannot be read"),
        ("1.5, 2.5", "io.StringIO"),
        ([1.5], "type list"),
        (io.BytesIO(b"\xd0\xcf\x11\xe0\0"), ".xls"),
        (io.BytesIO(b"\x01\x02\0\x03abcdefgh"), "not a text file"),
    ]:
        with pytest.raises(InputError, match=re.escape(message)):
            read(source)


@pytest.mark.parametrize(
    "options",
    [
        {"sep": "::"},
        {"decimal": ";"},
        {"decimal": ",", "thousands": ","},
        {"encoding": "klingon"},
        {"header": "maybe"},
        {"skip": -1},
        {"layout": "rows"},
    ],
)
def test_bad_options(options):
    with pytest.raises(InputError, match=next(iter(options))):
        load(CLEAN, **options)


@pytest.mark.filterwarnings("ignore::stressfit.errors.FitWarning")
@settings(max_examples=300, deadline=None, derandomize=True, database=None)
@given(st.lists(st.sampled_from([*'\n\n\n,,;\t ".-[:', "1", "2.5", "234", "x", "NA"]), max_size=25))
def test_any_text_gives_samples_or_an_input_error(pieces):
    try:
        found = load("".join(pieces)).samples
    except InputError as error:
        assert "\n" not in str(error)
    else:
        assert len(found) in (1, 2)


@pytest.mark.parametrize(("sep", "mark"), [("\t", "."), ("|", "."), (";", ",")])
def test_a_column_that_only_custom_makes_decimal_is_warned_of(sep, mark):
    text = f"cycles{sep}rig\n1{mark}122{sep}A\n3{mark}739{sep}A\n"
    with pytest.warns(FitWarning, match=re.escape("could be 1122, and") + f'.*thousands="{mark}"'):
        assert load(text)["cycles"].tolist() == [1.122, 3.739]
    assert load(text, decimal=mark)["cycles"].tolist() == [1.122, 3.739]
    assert load(text, thousands=mark)["cycles"].tolist() == [1122, 3739]


@pytest.mark.parametrize(
    "text", ["x,y\n1.122,2.000\n3.739,4.000\n", "x\n1.122\n3.739\n", "x\ty\n1.122\t2.5\n3.739\t4\n"]
)
def test_three_decimals_are_silent_where_the_file_settles_them(text):
    assert load(text)["x"].tolist() == [1.122, 3.739]


@pytest.mark.parametrize(
    "footer",
    ["Mean;1212\nSD;85\nCoV;7", "Mean (Pa);1212", "Average strength;1212\nCV %;7\nRange;200"],
)
def test_summary_rows_under_other_names_are_left_out(tmp_path, footer):
    (tmp_path / "s.csv").write_text(f"id;Strength\nA1;1200\nA2;1300\nA3;1100\nA4;1250\n{footer}\n")
    with pytest.warns(FitWarning, match="left out"):
        assert read(tmp_path / "s.csv")["Strength"].tolist() == [1200, 1300, 1100, 1250]


def test_a_subtotal_among_the_data_is_questioned(tmp_path):
    (tmp_path / "s.csv").write_text("id;v\nA1;12\nA2;14\nMean;13\nB1;11\nB2;15\nOther;9\n")
    with pytest.warns(FitWarning, match=r"row 4 \('Mean'\) may hold summaries"):
        read(tmp_path / "s.csv")


@pytest.mark.parametrize(
    ("text", "rows"),
    [
        ("Rig 2\n\nhours,state\n10.5,F\n\n20.5,S\n31,F\n", [4, 6, 7]),
        ('hours,note\n10.5,"two\nlines"\n20.5,b\n', [2, 4]),
        ("1.5, 2.5, 3.5,\n4.5, 5.5.\n", [1, 1, 1, 2, 2]),
    ],
)
def test_row_numbers_are_those_of_an_editor(text, rows):
    assert read(io.StringIO(text)).row_numbers.tolist() == rows


def table_of(text, **options):
    return {name: cells.tolist() for name, cells in load(text, **options).columns.items()}


ALIGNED = "\tMiles\tMode\t\tEvent\n\t670\tSeal\t\tFailure\n\t695\tCensored\tCensored\n"
ALIGNED += "\t782\tCensored\tCensored\n"


def test_tabs_that_line_up_the_columns_are_one_separator():
    assert table_of(ALIGNED) == {
        "Miles": [670, 695, 782],
        "Mode": ["Seal", "Censored", "Censored"],
        "Event": ["Failure", "Censored", "Censored"],
    }
    assert table_of("x\ty\n1.5\t\t2\n1000.5\t3\n") == {"x": [1.5, 1000.5], "y": [2, 3]}
    with pytest.raises(InputError, match=r"row 5: there are 2 values for 3 names.*Write NA"):
        load(ALIGNED + "\t800\t\tFailure\n")


@pytest.mark.parametrize("end", ["\t", ""])
def test_two_tabs_round_a_blank_are_not(end):
    data = load(f"\tfailed\trunning\n0\t1.5{end}\n1\t\t2.5\n2\t3.5{end}\n")
    assert np.array_equal(data.numbers("running"), [np.nan, 2.5, np.nan], equal_nan=True)


@pytest.mark.parametrize(
    ("first", "names"),
    [
        ("Lower Upper  Count", ["Lower", "Upper", "Count"]),
        ("Bench 4 results\nfrom (h) to (h) n", ["from (h)", "to (h)", "n"]),
        ("Tube test results", ["column 1", "column 2", "column 3"]),
    ],
)
def test_a_spaced_header_over_tabs(first, names):
    found = table_of(f"{first}\n0\t40\t0\n40\t80\t15\n80\t120\t0\n0\t160\t0\n")
    assert list(found) == names
    assert found[names[1]] == [40, 80, 120, 160]


@pytest.mark.parametrize(
    "text", ["0\n2.5\n1.5\n", "0\n512\n498\n505\n", "0,1\n2.5,1\n1.5,0\n", ",0\n0,2.5\n1,1.5\n"]
)
def test_the_numbered_names_of_pandas_are_in_doubt(text):
    with pytest.raises(InputError, match=r"row 1: '0'.* could be column names or data"):
        load(text)
    assert load(text, header=True)["0"][0] in (2.5, 512)


def test_a_first_zero_may_be_a_value():
    assert samples("0\n2\n0\n1\n") == [[0, 2, 0, 1]]
    assert samples("0\n2.5\n1.5\n", header=False) == [[0, 2.5, 1.5]]
    with pytest.warns(FitWarning, match="the 0 in row 1 was read as a value"):
        assert samples("0\n1.5\n2.5\n") == [[0, 1.5, 2.5]]


@pytest.mark.parametrize(
    ("cell", "note"),
    [
        ("bent\u2028then broke", "bent then broke"),
        ("bent\x85then broke", "bent then broke"),
        ('"cracks at\n3, 4, 5 mm"', "cracks at\n3, 4, 5 mm"),
        ('"see photos 1,2,3\nand 4,5\nof ""A"""', 'see photos 1,2,3\nand 4,5\nof "A"'),
    ],
)
def test_a_line_break_in_a_cell(cell, note):
    assert table_of(f"x,note\n1.5,ok\n2.5,{cell}\n3.5,ok\n") == {
        "x": [1.5, 2.5, 3.5],
        "note": ["ok", note, "ok"],
    }


@pytest.mark.parametrize(
    "rows", ['2.5,"\n3.5,"\n', '2.5,"bent, badly\n3.5,ok\n4.5,pipe 5"\n', '2.5,"a\n3.5,"b"\n']
)
def test_quotes_that_swallow_rows(rows):
    with pytest.raises(InputError, match="row 3: a quotation mark"):
        load("x,note\n1.5,ok\n" + rows)


@pytest.mark.parametrize(
    ("lots", "groups"),
    [
        ("1.1 1.10 1.2", ["1.1", "1.10", "1.2"]),
        ("1,1 1,10 1,2", ["1.1", "1.10", "1.2"]),
        ("007 7 B", ["007", "7", "B"]),
        ("20 20.0 30", ["20", "30"]),
        ("EU NA APAC", ["EU", "NA", "APAC"]),
    ],
)
def test_labels_keep_their_spelling(lots, groups):
    rows = [f"{n * n + 1};{lot}\n" for n, lot in enumerate(lots.split() * 3)]
    data = load("x;lot\n" + "".join(rows))
    assert list(attrs.evolve(data, values="x", group="lot").labels) == groups
    fit = sf.fit("x ~ exponential | lot", data=data, groups=groups[:2])
    assert fit.params["rate_x"] == pytest.approx(3 / 48 if len(groups) == 3 else 6 / 117)


def test_numbers_are_numbers_however_they_are_spelt():
    assert samples("x\n1.1\n1.10\n007\n7\n") == [[1.1, 1.1, 7, 7]]


def test_na_among_other_labels_is_missing_and_says_so_when_it_matters():
    data = load("x,region,failed\n1.5,Europe,YES\n2.5,NA,NA\n3.5,Asia,NO\n")
    assert data["failed"].tolist() == ["YES", None, "NO"]
    with pytest.warns(FitWarning, match="'NA' in column 'region' was read as missing"):
        assert data.label_column("region").tolist() == ["Europe", None, "Asia"]


@pytest.mark.parametrize("cell", ["1000+", ">1000", "<0.5", "512 MPa", "*", "2024-03-01"])
@pytest.mark.parametrize("form", ["{}", "{},F", "{}\tF"])
def test_cells_with_a_meaning_of_their_own_stay_in_the_table(cell, form):
    header = form.replace("F", "state").format("time")
    for cells in ([cell, cell, "12.5", "30.5", cell], [cell] * 4):
        for title in ("", "Results from the second rig\n"):
            data = load(title + "\n".join([header, *map(form.format, cells)]))
            assert [str(found) for found in data["time"]] == cells
