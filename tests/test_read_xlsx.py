"""Workbooks: sheets, formulas, dates and numbers stored as text."""

import datetime
import io
import sys
import zipfile

import openpyxl
import pytest

import stressfit as sf
from stressfit.data.reading import read
from stressfit.errors import FitWarning, InputError, StressfitError

ROWS = [["x", "y"], [1.5, 0.5], [2.25, 4.75], [3, None]]
SAMPLES = [[1.5, 2.25, 3], [0.5, 4.75]]


def workbook(edit=None, **sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    if edit:
        edit(book.worksheets[0])
    saved = io.BytesIO()
    book.save(saved)
    return io.BytesIO(saved.getvalue())


def with_result(file, value):
    """The workbook with a stored result for its formulas, which openpyxl does not write."""
    saved = io.BytesIO()
    with zipfile.ZipFile(file) as old, zipfile.ZipFile(saved, "w") as new:
        for name in old.namelist():
            content = old.read(name).replace(b"<v />", b"<v></v>").replace(b"<v/>", b"<v></v>")
            new.writestr(name, content.replace(b"<v></v>", f"<v>{value}</v>".encode()))
    return io.BytesIO(saved.getvalue())


def samples(file, **options):
    return [sample.tolist() for sample in read(file, **options).samples]


@pytest.mark.parametrize(
    "rows",
    [
        ROWS,
        ROWS[1:],
        [["Tensile tests"], [], *([None, *row] for row in ROWS)],
        [[datetime.date(2024, 1, 1)], ["Rig", 7], *ROWS],
        [ROWS[0], ["GPa", "GPa"], *ROWS[1:]],
        [ROWS[0], ["1.5", "0,5"], [" 2.25 ", "4,75"], [3, " "]],
        [
            ["x", "y", "day"],
            *([*row, datetime.date(2024, 1, i)] for i, row in enumerate(ROWS[1:], 1)),
        ],
    ],
)
def test_layouts(rows):
    assert samples(workbook(Data=rows)) == SAMPLES


def test_a_workbook_is_known_by_its_content(tmp_path):
    path = tmp_path / "export.csv"
    path.write_bytes(workbook(Data=ROWS).getvalue())
    assert samples(path) == SAMPLES


def test_a_far_formatted_cell_costs_nothing():
    def edit(sheet):
        sheet["XFD1048576"].number_format = "0.0"

    assert samples(workbook(edit, Data=ROWS)) == SAMPLES


def test_sheets():
    assert samples(workbook(Cover=[["Report", 2024]], Empty=[], Data=ROWS)) == SAMPLES
    sheets = {"Old": [["x"], [7], [8.5], [9]], "New": ROWS}
    with pytest.raises(InputError, match="Old, New.*--sheet"):
        read(workbook(**sheets))
    for choice in ("New", " new", 2, "2"):
        assert samples(workbook(**sheets), sheet=choice) == SAMPLES
    for choice in ("Newer", 0, 3):
        with pytest.raises(InputError, match="no sheet.*Old, New"):
            read(workbook(**sheets), sheet=choice)


def test_a_formula_needs_a_stored_result():
    rows = [*ROWS[:3], ["=A2*2", None]]
    assert samples(with_result(workbook(Data=rows), 3)) == SAMPLES
    for file in (workbook(Data=rows), with_result(workbook(Data=rows), 0)):
        data = read(file)
        assert data.sample("y").tolist() == SAMPLES[1]
        with pytest.raises(InputError, match="row 4, column 'x'.*A4 has no stored result"):
            data.sample("x")


def test_a_mean_below_the_data_is_not_a_value():
    file = with_result(workbook(Data=[*ROWS, ["=AVERAGE(A2:A4)"]]), 2.25)
    with pytest.warns(FitWarning, match="A5"):
        assert samples(file) == SAMPLES


@pytest.mark.parametrize(
    ("cell", "message"),
    [
        (datetime.date(2024, 5, 1), "A3 holds a date"),
        (datetime.timedelta(hours=30), "A3 holds a date or a time"),
        (True, "'TRUE' is not a number"),
        ("#DIV/0!", "'#DIV/0!' is not a number"),
        ("1,234", "--thousands"),
    ],
)
def test_cells_that_are_not_numbers(cell, message):
    with pytest.raises(InputError, match=f"sheet 'Data', row 3, column 'x'.*{message}"):
        samples(workbook(Data=[["x"], [1.5], [cell], [2.5]]))


def test_a_number_turned_into_a_date_is_not_lost_at_either_end():
    day = datetime.date(2024, 5, 1)
    for rows in ([[day], [1.5], [2.5]], [["x"], [day], [1.5], [2.5]], [["x"], [1.5], [2.5], [day]]):
        with pytest.raises(InputError, match="holds a date"):
            samples(workbook(Data=rows))


def test_a_merged_label_belongs_to_each_of_its_rows():
    def edit(sheet):
        sheet.merge_cells("A2:A4")
        sheet.merge_cells("A5:A6")

    rows = [["gauge", "x"], ["A", 1.5], [None, 2.25], [None, 3], ["B", 0.5], [None, 4.75]]
    assert samples(workbook(edit, Data=rows)) == SAMPLES


def test_hidden_rows_are_reported():
    def edit(sheet):
        sheet.row_dimensions[3].hidden = True

    with pytest.warns(FitWarning, match="hidden rows.*row 3"):
        assert samples(workbook(edit, Data=ROWS)) == SAMPLES


def test_a_damaged_workbook():
    with pytest.raises(InputError, match="damaged"):
        read(io.BytesIO(workbook(Data=ROWS).getvalue()[:300]))


def test_without_openpyxl(monkeypatch):
    file = workbook(Data=ROWS)
    monkeypatch.setitem(sys.modules, "openpyxl", None)
    with pytest.raises(StressfitError, match=r"\[xlsx\]"):
        read(file)


COLUMN = [["strength"], [510], [498], [523], [505], [517]]


@pytest.mark.parametrize(
    "formulas",
    [
        ["=SUBTOTAL(109,[strength])"],
        ["=SUBTOTAL(101,Table1[Strength])"],
        ["=ROUND(AVERAGE(A2:A6),2)"],
        ["=+SUM($A$2:$A$6)"],
        ["=GEOMEAN(A2:A6)"],
        ["=_xlfn.AGGREGATE(1,6,A2:A6)"],
        ["=(A2+A3+A4+A5+A6)/5"],
        ["=QUARTILE(A2:A6,1)", "=QUARTILE(A2:A6,3)"],
        ["=AVERAGE(A2:A6)", "=STDEV(A2:A6)", "=A8/A7"],
    ],
)
def test_any_formula_over_the_values_above_is_left_out(formulas):
    file = with_result(workbook(Data=COLUMN + [[formula] for formula in formulas]), 2553)
    with pytest.warns(FitWarning, match="left out A7"):
        assert samples(file) == [[510, 498, 523, 505, 517]]


@pytest.mark.parametrize(
    "formulas",
    [["=A6+10"], ["=AVERAGE(Raw!A2:A6)"], ["=SUM(B2:B6)"], ["=MAX(A$2:A6)+1", "=MAX(A$2:A7)+1"]],
)
def test_other_formulas_are_data(formulas):
    file = with_result(workbook(Data=COLUMN + [[formula] for formula in formulas]), 527)
    assert samples(file) == [[510, 498, 523, 505, 517] + [527] * len(formulas)]


def test_placeholder_zeros_beside_a_real_result_are_refused():
    file, saved = with_result(workbook(Data=[["x"], ["=2*3"], ["=2*4"], ["=2*5"]]), 0), io.BytesIO()
    with zipfile.ZipFile(file) as old, zipfile.ZipFile(saved, "w") as new:
        for name in old.namelist():
            new.writestr(name, old.read(name).replace(b"<v>0</v>", b"<v>6</v>", 1))
    with pytest.raises(InputError, match="A3 has no stored result"):
        samples(io.BytesIO(saved.getvalue()))


@pytest.mark.parametrize("kind", [int, str])
def test_a_merged_number_counts_once_but_labels_each_row(kind):
    def merge(sheet):
        sheet.merge_cells("A2:A4")
        sheet.merge_cells("A5:A6")

    rows = [["celsius", "hours"], [kind(20), 5], [None, 7], [None, 12], [kind(80), 1], [None, 3]]
    data = read(workbook(merge, Data=rows))
    assert [value for value in data.numbers("celsius") if value > 0] == [20, 80]
    fit = sf.fit("hours ~ exponential | celsius", data=data)
    assert list(fit.params.values()) == pytest.approx([3 / 24, 2 / 4])
    assert data.row_numbers.tolist() == [2, 3, 4, 5, 6]


def test_a_chart_sheet_counts_as_a_tab():
    def add_chart(sheet):
        sheet.parent.create_chartsheet("Plot", 1).add_chart(openpyxl.chart.BarChart())

    def book():
        return workbook(add_chart, First=COLUMN, Third=ROWS, Fourth=COLUMN)

    assert samples(book(), sheet=3) == SAMPLES
    with pytest.raises(InputError, match=r"'Plot' is a chart.*First, Third, Fourth"):
        read(book(), sheet=2)
