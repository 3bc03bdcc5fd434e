"""What a table means: stops, warnings, and the commands that they propose, which are run."""

import json
import re
import shlex
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import openpyxl
import pandas as pd
import pytest
from pytest import approx
from scipy import optimize, stats

import stressfit as sf
from stressfit.cli import main
from support import flat

FIELD = """Hours,State,Qty 450,F,1 460,S,1 1150,F,2 1560,S,1 1600,F,1 1660,S,1 1850,S,5 2030,S,3
2070,F,2 2080,F,1 2200,S,1 3000,S,4 3100,F,1 3200,S,1 3450,F,1 3750,S,2 4150,S,4 4300,S,4 4600,F,1
4850,S,4 5000,S,3 6100,S,3 6100,F,1 6300,S,1 6450,S,2 6700,S,1 7450,S,1 7800,S,2 8100,S,2 8200,S,1
8500,S,3 8750,S,2 8750,F,1 9400,S,1 9900,S,1 10100,S,3 11500,S,1"""
FIELD = "|".join(FIELD.split())
FIELD_FIT = [1.058446, 26296.85]
FAILED, RUNNING = [120, 340, 560, 710, 880], [900, 1000, 1100]
STRESS, STRENGTH = [400, 380, 430, 455], [512, 498, 530, 445]
TYPED = "Lower Upper Event Count|1 1 Left 4|1 2 Interval 5|2 3 Interval 2|3 3 Right 9|2 2 Right 7"
TYPED_DATA = stats.CensoredData(
    left=[1] * 4, interval=[[1, 2]] * 5 + [[2, 3]] * 2, right=[3] * 9 + [2] * 7
)


def lives(header, failed, running):
    rows = [f"{t},{failed}" for t in FAILED] + [f"{t},{running}" for t in RUNNING]
    return "|".join([header, *rows])


def pair(header, first=STRESS, second=STRENGTH):
    return "|".join([header, *(f"{a},{b}" for a, b in zip(first, second, strict=True))])


def tight(function, start, args=(), disp=0):
    return optimize.fmin(function, start, args, xtol=1e-7, ftol=1e-12, disp=disp)


def weibull(data):
    """Shape and scale, by SciPy."""
    shape, _, scale = stats.weibull_min.fit(data, floc=0, optimizer=tight)
    return [shape, scale]


def by_mode(times, *failures):
    """Each mode's shape, then each one's scale, with all the other units as survivors."""
    fits = [weibull(stats.CensoredData(f, right=sorted({*times} - {*f}))) for f in failures]
    return np.ravel(fits, order="F").tolist()


def regression(values, term):
    """Shape, intercept and slope of a Weibull regression, by SciPy."""
    centred = term - term.mean()

    def loss(p):
        return -stats.weibull_min.logpdf(values, p[0], scale=np.exp(p[1] + p[2] * centred)).sum()

    slope, level = np.polyfit(centred, np.log(values), 1)
    shape, level, slope = tight(loss, [2, level, slope])
    return [shape, level - slope * term.mean(), slope]


BROKEN_FIT = [1.465949, 1016.174]


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def run(capsys):
    """Run a command on a table whose lines are joined by bars. The file's name needs quoting."""

    def run(line, table=None):
        if table is not None:
            Path("Bob's tests.csv").write_text(table.replace("|", "\n") + "\n", "utf-8")
        if line.startswith("fit") and "--json" in line:
            line += " --interval transformed"  # much quicker than the default
        code = main(shlex.split(line.replace("FILE", shlex.quote("Bob's tests.csv"))))
        out, err = capsys.readouterr()
        record = json.loads(out) if out and "--json" in line else {}
        said = err + "\n".join(record["warnings"] if "warnings" in record else [out])
        proposed = re.search(r"run:\s+stressfit (.*)", said)
        return SimpleNamespace(
            code=code,
            said=said,
            record=record,
            params=list(record["params"].values()) if "params" in record else None,
            proposed=proposed and proposed[1],
        )

    return run


HOURS, CELSIUS = [1953, 6065, 2356, 977, 1690, 3494, 299, 366, 820], np.repeat([85, 105, 125], 3)
ARRHENIUS = regression(np.array(HOURS), 11604.518 / (CELSIUS + 273.15))
CYCLES, LEVELS = [12000, 34000, 56000, 171000, 880000], [400, 380, 350, 320, 300]
POWER_LAW = regression(np.array(CYCLES), np.log(LEVELS))
INSPECTED = [[50, 100], [100, 200], [150, 260], [200, 300], [320, 410]]
PUMPS = [120, 340, 560, 610, 790, 905, 1100, 1250]
PUMPS_FIT = weibull(stats.CensoredData([120, 340, 610, 905, 1100], right=[560, 790, 1250]))
PUMP_MODES_FIT = by_mode(PUMPS, [340, 610, 905], [120, 1100])
COUNTED = "120,F,1|340,F,2|560,S,5|610,F,1|790,S,7|905,F,3|1100,F,1|1250,S,12"
COUNTED_FIT = weibull(
    stats.CensoredData(
        [120, 340, 340, 610, 905, 905, 905, 1100], right=[560] * 5 + [790] * 7 + [1250] * 12
    )
)
PERIODS = ",100,2|100,200,5|200,300,9|300,400,6|400,,20"
PERIODS_FIT = weibull(
    stats.CensoredData(
        left=[100] * 2,
        interval=[[100, 200]] * 5 + [[200, 300]] * 9 + [[300, 400]] * 6,
        right=[400] * 20,
    )
)
VISITS = "0,100|100,250|200,300|150,400|400,|350,"
VISITS_FIT = weibull(
    stats.CensoredData(left=[100], interval=[[100, 250], [200, 300], [150, 400]], right=[400, 350])
)


def pumps(header, running, failed=("seal", "bearing")):
    notes = [running if t in (560, 790, 1250) else failed[i % 2] for i, t in enumerate(PUMPS)]
    return pair(header, PUMPS, notes)


STOPS = {
    **{
        f"no cause: {label}": (pumps("Hours,Failure mode", label), PUMP_MODES_FIT)
        for label in ("none", "preventive", "scheduled", "-", "OK at end of test")
    },
    **{name: (f"Hours,Status,{name}|{COUNTED}", COUNTED_FIT) for name in ("Units", "No. of pumps")},
    **{
        header: (f"{header}|{VISITS}", VISITS_FIT)
        for header in ("Last OK,Found failed", "Last inspected,Failed by")
    },
    "test stopped": (pumps("Hours,Comment", "test stopped", ("", "")), PUMPS_FIT),
    "failures by period": (f"From,To,Failures|{PERIODS}", PERIODS_FIT),
    "serial numbers": (pair("Pump,Hours", [4711, 4802, 4913, 5120, 5233], FAILED), weibull(FAILED)),
    "flags and counts": (FIELD, FIELD_FIT),
    "temperatures": (pair("Hours,Temp", HOURS, CELSIUS), ARRHENIUS),
    "Fahrenheit": (pair("Life,Oven (°F)", HOURS, CELSIUS * 1.8 + 32), ARRHENIUS),
    "S-N": (pair("Stress (MPa),Cycles", LEVELS, CYCLES), POWER_LAW),
    "S-N by letters": (pair("S (MPa),N", LEVELS, CYCLES), POWER_LAW),
    "two columns": ("Failures,Suspensions|120,900|340,1000|560,1100|710,|880,", BROKEN_FIT),
    "two counts": (
        "Month,Failures,Suspensions|1,2,0|2,3,4|4,1,2",
        weibull(stats.CensoredData([1, 1, 2, 2, 2, 4], right=[2] * 4 + [4] * 2)),
    ),
    "inspections": (
        pair("Last Inspected,State End Time", *zip(*INSPECTED, strict=True)),
        weibull(stats.CensoredData(interval=INSPECTED)),
    ),
    "causes": (lives("Hours,Mode", "Seal", "Bearing"), by_mode(FAILED + RUNNING, RUNNING, FAILED)),
    "blank causes": (lives("Hours,Mode", "Seal", "").replace("340,Seal", "340,Leak"), BROKEN_FIT),
    "words": (lives("Hours,Outcome", "Broken", "In service"), BROKEN_FIT),
    "comments": (
        lives("Hours,Comment", "crack", "no failure").replace("crack", "leak", 2),
        BROKEN_FIT,
    ),
    "remarks": (lives("Cycles,Remarks", "", "run-out"), BROKEN_FIT),
    "marks": (lives("Hours,Failed?", "x", ""), BROKEN_FIT),
    "survivors as 1": (lives("Hours,In service", 0, 1), BROKEN_FIT),
    "nondetects": ("Conc,Nondetect|.5,1|.5,1|1.2,0|3.4,0|5.6,0|7.1,0|8.8,0", [0.8328615, 3.508499]),
    "a constant load": (pair("Strength,Load", STRENGTH, [450] * 4), weibull(STRENGTH)),
    "dates": (
        "Installed,Removed,State|2023-01-05,2023-09-12,F|2023-02-01,2024-03-01,F"
        "|2023-02-11,2024-06-30,S|2023-03-20,2023-12-02,F|2023-04-02,2024-06-30,S",
        [2.652039, 478.3245],
    ),
    "blank ends": ("Start,End,Count|0,100,3|100,200,9|200,300,7|300,,11", [1.935869, 296.7105]),
    "starred ends": ("Start,End,Count|*,100,3|100,200,9|200,300,7|300,*,11", [1.935869, 296.7105]),
    "types": (TYPED, weibull(TYPED_DATA)),
    "coded types": (
        TYPED.replace("Left", "2").replace("Interval", "3").replace("Right", "0"),
        weibull(TYPED_DATA),
    ),
    "one time with types": (
        "Years,Event,Count|1,Right,9|2,Left,1|3,Right,5|4,Left,3|5,Right,1",
        weibull(stats.CensoredData(left=[2, 4, 4, 4], right=[1] * 9 + [3] * 5 + [5])),
    ),
    "units in cells": ("Strength|512 MPa|0.498 GPa|530 MPa|445 MPa", weibull(STRENGTH)),
    "a column of units": ("Value,Unit|512,MPa|0.498,GPa|530,MPa|445,MPa", weibull(STRENGTH)),
}


@pytest.mark.parametrize(("table", "expected"), STOPS.values(), ids=STOPS)
def test_a_stop_proposes_the_command_that_gives_the_right_fit(run, table, expected):
    stop = run("fit weibull FILE --json --decimal .", table)
    assert (stop.code, stop.said.count("\n")) == (2, 1)
    again = run(stop.proposed)
    assert (again.code, again.said) == (0, "")
    assert again.params == approx(expected, rel=2e-6)


@pytest.mark.parametrize(
    ("table", "formula"),
    [
        (
            pumps("Hours,Comment", "no failure"),
            "right(Hours, Comment, censored=`no failure`, cause=Comment)",
        ),
        (pumps("Hours,Status", 0, (1, 2)), "right(Hours, Status, censored=0, cause=Status)"),
    ],
)
def test_a_stop_offers_to_fit_each_failure_mode(run, table, formula):
    assert f"the formula begins {formula}." in run("fit weibull FILE", table).said
    assert len(run(f"fit '{formula} ~ weibull' FILE --json", table).params) == 4


def test_numbered_causes_are_not_proposed_as_types_of_censoring(run):
    line = "fit 'right(Hours, Status, cause=Status) ~ weibull' FILE --json"
    stop = run(line, pumps("Hours,Status", 0, (2, 1)))
    assert run(stop.proposed).params == approx(PUMP_MODES_FIT, rel=2e-6)


WARNINGS = {
    **{
        name: (
            "'interval(From, To) ~ weibull' FILE",
            f"From,To,{name}|{PERIODS}",
            name,
            PERIODS_FIT,
        )
        for name in ("Failures", "Pumps")
    },
    "unused flags": ("weibull FILE --x Hours --weights=Qty", FIELD, "event flag", FIELD_FIT),
    "unused counts": ("'right(Hours, State) ~ weibull' FILE", FIELD, "count", FIELD_FIT),
    "both": ("'Hours ~ weibull' FILE", FIELD, "flag and 'Qty'", FIELD_FIT),
    "flags as a group": (
        "'Hours ~ weibull | Outcome' FILE",
        lives("Hours,Outcome", "Broken", "Intact"),
        "event flag",
        BROKEN_FIT,
    ),
    "survivors as 1": (
        "'right(Hours, `In service`) ~ weibull' FILE",
        lives("Hours,In service", 0, 1),
        "failed=1 to silence",
        BROKEN_FIT,
    ),
    "unused types": (
        "'interval(Lower, Upper) ~ weibull' FILE --weights Count",
        TYPED,
        "censoring type",
        weibull(TYPED_DATA),
    ),
}


@pytest.mark.parametrize(("line", "table", "words", "expected"), WARNINGS.values(), ids=WARNINGS)
def test_a_warning_proposes_the_command_that_gives_the_right_fit(run, line, table, words, expected):
    first = run(f"fit {line} --json", table)
    assert first.code == 0 and words in first.said
    again = run(first.proposed)
    assert (again.code, again.said, again.params) == (0, "", approx(expected, rel=2e-6))


@pytest.mark.parametrize(
    ("header", "failed", "running"),
    [("time,status", 2, 1), ("Hours,Censor", 0, 1), ("Miles,Result", "Cracked", "OK")],
)
def test_where_customs_differ_the_command_leaves_the_label_open(run, header, failed, running):
    stop = run("fit weibull FILE --json", lives(header, failed, running))
    assert run(stop.proposed).code == 2
    assert run(stop.proposed.replace("LABEL", str(failed))).params == approx(BROKEN_FIT, rel=2e-6)


@pytest.mark.parametrize(
    "table",
    ["months,lower,upper|3,0,9|5,1,8|2,0,7", "Start,Stop,Status|1,5,F|0,3,S|2,8,F|1,4,F"],
)
def test_a_table_with_two_readings_gets_no_command(run, table):
    stop = run("fit weibull FILE", table)
    assert (stop.code, stop.proposed) == (2, None)


@pytest.mark.parametrize(
    "header",
    [
        *("Stress (MPa),UTS (MPa)", "Applied load,Breaking load", "Demand,Capacity"),
        *("load_kN,Rm_kN", "Service stress,Fatigue limit", "Load,Rod"),
    ],
)
def test_strength_is_x_by_any_name(run, header):
    done = run("fit weibull FILE --json", pair(header))
    assert (done.said, done.record["R"]) == ("", approx(0.971, abs=5e-4))


@pytest.mark.parametrize(
    "header", ["a,b", "Left wing,Right wing", "Life new,Life old", "Strength (A),Strength (N)"]
)
def test_neutral_names_are_x_and_y_in_order(run, header):
    done = run("fit weibull FILE --json", pair(header))
    assert (done.said, done.record["R"]) == ("", approx(0.029, abs=5e-4))


@pytest.mark.parametrize(
    ("flags", "table", "words"),
    [
        ("", pair("Rod,Strength"), "wrong way round"),
        ("", "load,400|load,455|load,430|rod,510|rod,532|rod,498", "--groups"),
        ("", "stress,400|stress,455|stress,430|strength,510|strength,532", "--groups"),
        ("", "a,b|1.5,2|2.5,3|3.1,1|4.2+,6", "--weights b"),
        ("--x Stress --y UTS", pair("Stress,UTS"), "wrong way round"),
        ("--x 'a (kN)' --y 'b (MPa)'", pair("a (kN),b (MPa)"), "no meaning"),
        ("", lives("Hours,Then", "Replaced", "Kept"), "failed=LABEL"),
    ],
)
def test_doubtful_pairs_fit_with_a_warning(run, flags, table, words):
    done = run(f"fit exp FILE --json {flags}", table)
    assert done.code == 0 and words in done.said


@pytest.mark.parametrize(
    ("line", "table"),
    [
        ("exp FILE --x Hours --y Temp", pair("Hours,Temp", HOURS, CELSIUS)),
        ("'complete(Hours) ~ exp' FILE", lives("Hours,State", "F", "S")),
        ("'right(Hours, Censor) ~ exp' FILE", lives("Hours,Censor", "F", "C")),
        ("'right(Hours, Censored, failed=1) ~ exp' FILE", lives("Hours,Censored", 1, 0)),
        ("'Hours ~ exp' FILE", lives("Hours,Sex", "F", "M")),
        ("'Hours ~ exp' FILE", lives("Hours,Coated", 0, 1)),
        ("'Hours ~ exp' FILE", lives("Hours,Qty", 1, 1)),
    ],
)
def test_what_was_plainly_asked_for_draws_no_warning(run, line, table):
    done = run(f"fit {line} --json", table)
    assert (done.code, done.said) == (0, "")


@pytest.mark.parametrize("flags", ["", "--x 'Strength (GPa)' --y 'Stress (MPa)'"])
def test_mixed_units_stop_and_can_be_converted(run, flags):
    table = pair("Stress (MPa),Strength (GPa)", STRESS, np.array(STRENGTH) / 1000)
    stop = run(f"fit weibull FILE --json --decimal . {flags}", table)
    assert stop.code == 2 and run(stop.proposed).record["R"] == approx(0.971, abs=5e-4)


def test_a_constant_load_is_proposed_as_known(run):
    table = pair("Strength,Load", STRENGTH, [450] * 4)
    assert "'Strength ~ weibull > 450'" in run("fit weibull FILE", table).proposed
    insisted = run("fit exp FILE --x Strength --y Load --json")
    assert run(insisted.proposed).record["R"] == approx(np.exp(-450 / np.mean(STRENGTH)))


@pytest.mark.parametrize(
    ("line", "table", "row"),
    [
        ("'right(Hours, State) ~ exp'", "Fan test||Hours,State|120,F|340,F|,F|560,S", 6),
        ("'right(Hours, State) ~ exp'", "Fan test||Hours,State|120,F|340,|560,S", 5),
        ("'right(t, f) ~ exp'", "Fans||t,f|120,1|340,7|560,0", 5),
        ("'t ~ exp | g'", "Fans||t,g|1,a|2,b|0,a|-3,b", 6),
        ("'t ~ exp | g'", "Fans||t,g|1,a|2,b|3,|4,b", 6),
        ("'t ~ exp | g' --weights w", "Fans||t,g,w|1,a,1|2,b,1|3,b,1.5", 6),
        ("'interval(a, b) ~ exp | g'", "Fans||a,b,g|1,2,p|2,3,q|5,4,q", 6),
        ("'t ~ exp(rate ~ log(v))'", "Fans||t,v|1,2|2,3|3,0|4,5", 6),
        ("'t ~ exp(rate ~ v)'", "Fans||t,v|1,2|2,3|3,|4,5", 6),
        ("'progressive(t, r) ~ exp'", "Fans||t,r|5,0|2,-1|3,1", 5),
        ("exp --censoring 'type1(n=5, time=3)'", "Fans||t|1.5|2.5|4.5", 6),
        ("'days(a, b) ~ exp'", "a,b||2023-01-05,2023-02-01|2023-01-05,2022-12-01", 4),
        ("'right(t, state) ~ exp'", "t,state||120,F|1000+,F|900,S", 4),
        ("exp", "Hours||120|34O|560+", 4),
    ],
)
@pytest.mark.filterwarnings("ignore:divide by zero")
def test_messages_about_a_file_give_its_row(run, line, table, row):
    done = run(f"fit {line} FILE", table)
    assert done.code == 2 and f"row {row}" in done.said and "position" not in done.said


def test_the_summary_says_how_the_table_was_read_and_a_saved_fit_keeps_that(run):
    table = "Start,End,Count|*,100,3|100,200,9|200,300,7|300,*,11"
    first = run("fit 'interval(Start, End) ~ exp' FILE --weights Count --save fit.json", table).said
    assert "upper end is open" in flat(first) and "counts from 'Count'" in flat(first)
    assert "Units: 11 right-censored, 3 left-censored, 16 interval-censored" in first
    assert run("fit fit.json").said == first
    done = run("fit 'right(Hours, State) ~ exp' FILE", FIELD)
    assert "event flags from 'State' (F = failed; S = censored)" in flat(done.said)
    assert "Units: 10 failed, 27 right-censored" in done.said
    assert shlex.split(done.proposed)[-2:] == ["--weights", "Qty"]


def test_x_and_y_from_two_sheets(run):
    book = openpyxl.Workbook()
    sheets = {"Rods": ["UTS (MPa)", *STRENGTH], "Loads": ["Stress (MPa)", *STRESS]}
    sheets["Old"] = ["Stress (GPa)", *np.divide(STRESS, 1000)]
    for title, cells in sheets.items():
        sheet = book.create_sheet(title)
        for cell in cells:
            sheet.append([cell])
    book.save("t.xlsx")
    line = "fit weibull t.xlsx --json --sheet-x"
    assert run(f"{line} Rods --sheet-y Loads").record["R"] == approx(0.971, abs=5e-4)
    assert "wrong way round" in run(f"{line} Loads --sheet-y Rods").said
    assert run(run(f"{line} Rods --sheet-y Old").proposed).record["R"] == approx(0.971, abs=5e-4)
    assert "go together" in run(f"{line} Rods").said


def test_the_default_candidates_on_a_formula(run):
    stop = run("compare FILE --json", FIELD)
    assert "'right(Hours, State) ~ *'" in stop.proposed
    rows = {row["spec"]: row for row in run(stop.proposed).record}
    table = pd.read_csv("Bob's tests.csv")
    assert {"weibull", "lognormal"} < set(rows)
    assert rows["exponential"]["loglik"] == approx(12 * np.log(12 / (table.Hours @ table.Qty)) - 12)
    assert "Name a family" in run("fit 'Hours ~ *' FILE").said


def test_python_is_told_a_call_that_runs():
    Path("field.csv").write_text(FIELD.replace("|", "\n"))
    with pytest.raises(sf.InputError) as stop:
        sf.fit("weibull", sf.read("field.csv"))
    data = pd.read_csv("field.csv")
    with pytest.warns(sf.FitWarning, match="not used") as caught:
        sf.fit("weibull", "Hours", data=data)
    for message in (stop.value, caught[0].message):
        fit = eval(str(message).partition(" run: ")[2], {"stressfit": sf, "data": data})
        assert list(fit.params.values()) == approx(FIELD_FIT, rel=2e-6)


@pytest.mark.parametrize(
    ("table", "words"),
    [
        ("Hours,Count|0-100,2|100-200,5|200-300,9|300-400,6|>400,20", "'Hours' has '200-300'"),
        ("Class,Count|0-100,2|100-200,5|200-300,9", "interval(lower, upper)"),
        ("Load,Run time|5,12:30|7,34:00|9,56:10|4,61:00|6,79:45|2.5,125:00", "hours(column)"),
        ("Hours,Cumulative failures|100,2|200,7|300,16|400,22|500,25", "running count"),
        ("Mileage,Claims|10000,3|20000,8|30000,15|40000,11|50000,6", "--weights Claims"),
        (pair("Mileage,Hours"), "looks like a life"),
        (f"From,To,Pumps|{PERIODS}", "--weights Pumps"),
        ("Hours|120|340|560*|610", "write 560+"),
        ("Hours|120|340|560 S|610", "write 560+"),
        ("Cycles|1.2e5|3.4e5|1e7 (runout)|6.1e6", "write 1e7+"),
    ],
)
def test_a_table_that_no_command_is_sure_to_fit_is_told_the_way_on(run, table, words):
    stop = run("fit weibull FILE", table)
    assert (stop.code, stop.proposed) == (2, None)
    assert words in stop.said and "blank" not in stop.said


def test_hours_and_minutes_are_read_as_advised(run):
    done = run(
        "fit 'hours(`Run time`) ~ exp' FILE --json",
        "Load,Run time|5,12:30:00|7,34:00:00|9,125:15:00",
    )
    assert done.params == approx([3 / 171.75])


def test_a_german_table_of_counts(run):
    stop = run("fit weibull FILE --json", "Zeit;Anzahl|<0,5;2|1,2;3|2,5;1|3,1;4|4,0+;6")
    assert run(stop.proposed).params == approx([1.1155, 4.1724], abs=1e-4)


def test_a_repeated_note_on_some_rows_draws_a_warning(run):
    first = run("fit weibull FILE --json", pumps("Hours,Comment", "rig moved", ("", "")))
    assert first.code == 0 and "marks some" in first.said
    again = run(first.proposed.replace("LABEL", '"rig moved"'))
    assert (again.said, again.params) == ("", approx(PUMPS_FIT, rel=2e-6))
    assert run("fit 'complete(Hours) ~ exp' FILE --json").said == ""


@pytest.mark.parametrize("left", [(40, 35, 26, 20), (42, 40, 35, 26), (40, 33, 24, 15)])
def test_a_running_count_of_survivors_is_not_taken_for_suspensions(run, left):
    rows = map("{},{},{}".format, (100, 200, 300, 400), (2, 5, 9, 6), left)
    stop = run("fit exp FILE", "|".join(["Inspection (h),Number failed,Number surviving", *rows]))
    assert (stop.code, stop.proposed) == (2, None) and "running count" in stop.said
    line = (
        "fit 'right(`Inspection (h)`, failures=`Number failed`, suspensions=`Number surviving`)"
        " ~ exp' FILE --json"
    )
    assert "running count" in run(line).said
    mended = "Inspection (h),Number failed,Number surviving|100,2,0|200,5,0|300,9,0|400,6,20"
    done = run(line, mended)
    assert (done.said, done.params) == ("", approx([22 / 14300]))


def test_a_running_total_as_weights_draws_a_warning(run):
    table = "Hours,Cumulative|100,2|200,7|300,16"
    done = run("fit 'Hours ~ exp' FILE --weights Cumulative --json", table)
    assert "running count" in done.said and done.proposed is None


def test_a_proposal_says_what_it_counts_as_failures_and_what_may_be_counts(run):
    assert "seal, bearing, swapped" in run("fit exp FILE", pumps("Hours,Mode", "swapped")).said
    stop = run("fit exp FILE", f"Hours,Status,Pumps|{COUNTED}")
    assert stop.proposed and "--weights Pumps" in stop.said


@pytest.mark.parametrize("last", ["MTBF,709.4", "Per pump,709.4|B10 life,180"])
def test_figures_below_a_total_are_left_out(run, last):
    table = pair("Unit,Hours", "abcdefgh", PUMPS) + f"|Grand total,5675|{last}"
    done = run("fit exp FILE --json", table)
    assert "left out row 10" in done.said and done.params == approx([8 / 5675])


def test_semicolons_beside_decimal_commas_and_units(run):
    table = "Strength;Specimen|512,5 MPa;A|498,0 MPa;B|530,5 MPa;C|445,0 MPa;D"
    done = run("fit 'Strength ~ exp' FILE --json", table)
    assert (done.said, done.params) == ("", approx([4 / 1986]))


LOOKED_AT = "10,20,1|20,15,3|35,30,12|50,10,7|70,12,12"
AGES, TESTED, FOUND = np.array([row.split(",") for row in LOOKED_AT.split("|")], float).T
LOOKED_AT_FIT = tight(
    lambda p: -stats.binom.logpmf(FOUND, TESTED, -np.expm1(-((AGES / p[1]) ** p[0]))).sum(), [2, 40]
).tolist()
ONCE = "interval(Hours, failures=Failed, inspected=Tested)"


@pytest.mark.parametrize(
    "header", ["Hours,Inspected,Failed", "Load (kN),n,Broken", "Age,No. tested,Failures"]
)
def test_units_that_were_inspected_once_are_proposed_as_such(run, header):
    stopped = run("fit weibull FILE --json", f"{header}|{LOOKED_AT}")
    assert stopped.code == 2 and "inspected once" in stopped.said
    mended = run(stopped.proposed)
    assert mended.params == approx(LOOKED_AT_FIT, rel=1e-5) and not mended.record["warnings"]


def test_failures_as_weights_beside_the_units_inspected_draw_a_warning(run):
    done = run(
        "fit 'Hours ~ weibull' FILE --weights Failed --json", f"Hours,Total,Failed|{LOOKED_AT}"
    )
    assert "survivors are left out" in done.said
    assert run(done.proposed).params == approx(LOOKED_AT_FIT, rel=1e-5)


def test_a_life_table_is_not_proposed_as_single_inspections(run):
    stopped = run("fit weibull FILE", "Hours,n,Failed|10,40,2|20,38,3|30,33,6|40,27,4")
    assert "running count" in stopped.said and stopped.proposed is None


def test_single_inspections_keep_their_groups_and_conditions():
    table = {"Hours": [*AGES, *2 * AGES], "Tested": [*TESTED] * 2, "Failed": [*FOUND] * 2}
    table["Lot"] = ["a"] * 5 + ["b"] * 5
    shape, scale = LOOKED_AT_FIT
    groups = sf.fit(f"{ONCE} ~ weibull(shape=shared) | Lot", data=table)
    assert [*groups.params.values()] == approx([shape, scale, 2 * scale], rel=1e-5)
    terms = sf.fit(f"{ONCE} ~ weibull(scale ~ Lot)", data=table)
    assert [*terms.params.values()] == approx([shape, np.log(scale), np.log(2)], rel=1e-5)


@pytest.mark.parametrize(
    ("response", "rows", "words"),
    [
        (ONCE, "10,5,1|20,5,6|30,5,4", "row 3: the failures must be a part"),
        (ONCE, "10,5,1|20,5,|30,5,4", "row 3: the failures must be a part"),
        (ONCE, "10,5,1|,5,2|30,5,4", "row 3"),
        (ONCE, "10,5,1|20+,5,2|30,5,4", "remove the bounds"),
        ("interval(Hours, Hours, failures=Failed, inspected=Tested)", LOOKED_AT, "one column"),
        ("right(Hours, failures=Failed)", LOOKED_AT, "Counts come in pairs"),
        ("left(Hours, failures=Failed, inspected=Tested)", LOOKED_AT, "Counts come in pairs"),
    ],
)
def test_impossible_counts_of_inspections_are_refused(run, response, rows, words):
    stopped = run(f"fit '{response} ~ weibull' FILE", f"Hours,Tested,Failed|{rows}")
    assert stopped.code == 2 and words in stopped.said


@pytest.mark.parametrize("header", ["Stress S [Mpa],Cycles N [-]", "S,N", "Load,Lastspielzahl"])
def test_an_s_n_curve_is_no_strength_against_a_stress(run, header):
    stopped = run("fit weibull FILE --json", pair(header, LEVELS, CYCLES))
    assert stopped.code == 2
    assert run(stopped.proposed).params == approx(POWER_LAW, rel=1e-4)


@pytest.mark.parametrize("header", ["HoursL,HoursU", "t_lo,t_hi", "Life low (h),Life high (h)"])
def test_ends_named_by_a_suffix_are_an_interval(run, header):
    stopped = run("fit weibull FILE --json", pair(header, *zip(*INSPECTED, strict=True)))
    assert stopped.code == 2
    expected = weibull(stats.CensoredData(interval=INSPECTED))
    assert run(stopped.proposed).params == approx(expected, rel=1e-5)


def test_run_outs_without_flags_draw_a_warning(run):
    table = "|".join(map(str, ["Cycles", *FAILED, 1000, 1000]))
    for spec in ("weibull", "'Cycles ~ weibull'"):
        said = run(f"fit {spec} FILE --json", table).said
        assert "2 of the 7 lives" in said and "right(Cycles, limit=1000)" in said
    mended = run("fit 'right(Cycles, limit=1000) ~ weibull' FILE --json")
    assert mended.params == approx(weibull(stats.CensoredData(FAILED, right=[1000] * 2)), rel=1e-5)
    assert not mended.said and not run("fit 'complete(Cycles) ~ weibull' FILE --json").said
    assert not run("fit weibull FILE --json", "Days|1|2|2|3|3|4|4|4").said


def test_repairs_of_the_same_machines_draw_a_warning(run):
    rows = "A,40,F|A,90,F|A,120,S|B,110,S|C,70,F|C,130,S"
    command = "fit 'right(Days, State) ~ weibull' FILE --json"
    assert "repairs of 3 machines" in run(command, f"Engine ID,Days,State|{rows}").said
    between = rows.replace("90", "50").replace("120", "30")
    assert not run(command, f"Engine ID,Days,State|{between}").said


def test_failure_modes_as_groups_draw_a_warning(run):
    table = pair("Hours,Mode", PUMPS, ["seal", "bearing"] * 4)
    command = "fit 'Hours ~ weibull | Mode' FILE --json"
    assert "complete(Hours, cause=Mode)" in run(command, table).said
    assert not run(f"{command} --groups seal bearing").said


def test_describe_is_proposed_without_terms(run):
    rows = [f"{c},{h},{'FS'[h > 6000]}" for c, h in zip(CELSIUS, HOURS, strict=True)]
    stopped = run("describe FILE", "|".join(["Celsius,Hours,State", *rows]))
    assert run(stopped.proposed).code == 0


def test_the_row_of_formats_in_an_rdb_file_is_no_data(run):
    rows = [f"USGS\t{value}\t" for value in FAILED]
    table = "|".join(["# Peaks", "#  1 ... a code", "agency\tpeak\tcode", "5s\t8n\t3s", *rows])
    done = run("fit 'peak ~ weibull' FILE --json", table)
    assert done.params == approx(weibull(FAILED), rel=1e-5) and not done.said


def test_a_summary_on_the_command_line_gives_flags_that_work(run):
    command = "fit 'Hours ~ weibull(scale ~ arrhenius(`Oven C`))' FILE"
    said = flat(run(command, pair("Hours,Oven C", HOURS, CELSIUS)).said)
    flags = re.search(r"at given conditions: (.*)\.", said)[1]
    assert flags == "-q B10 --at 'Oven C=85.0'"
    shape, intercept, slope = ARRHENIUS
    life = np.exp(intercept + slope * 11604.518 / 358.15) * (-np.log(0.9)) ** (1 / shape)
    (found,) = run(f"{command} {flags} --json").record["quantities"]
    assert found["estimate"] == approx(life, rel=1e-5)
