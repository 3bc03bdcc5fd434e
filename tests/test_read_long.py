"""Long files: blocks read by NumPy give what the careful code gives, line by line."""

import io
import pickle
import random
import tracemalloc
import warnings
from contextlib import contextmanager
from decimal import Decimal, localcontext

import numpy as np
import pytest

from stressfit.data.reading import delimited, digits, lines, read, spaced
from stressfit.errors import FitWarning, InputError

ODD_CELLS = [
    *("", " ", "\xa0", "\u3000 ", "\x0c", "NA", "-", "?", "null", "inf", "-0", "+5", "1.", ".5"),
    *("1e999", "1e-400", "1E+05", "1e", "e5", "--1", "1-", "007", "7", "1.10", "1.1", "1.2.3"),
    *("1.234", "-1.234", "0.234", "1234.567", "1.234e2", "1 234", "1'234", "１２", "−3.5", " 2.5 "),
    *('"1,234"', '"1,5"', '"1,234.5"', '"2.5"', '" 2.5 "', '""', '""""', '"a ""b"""', '="12"'),
    *('5" pipe', '"a" b', ' "a,b"', '"two\nlines, 3"', '"a;b"', "a\u2028b", "\t3", "```", "2,"),
    *("1000+", "<0.5", "512 MPa", "*", "2024-03-01", "Mean", "total", "N", "µ", "1 2", "a&b"),
    *("9" * 25, "0." + "3" * 70, "x" * 64, "x" * 64 + "a", "x" * 64 + "b"),
]
COLUMNS = [
    lambda r: f"{r.uniform(0, 2000):.2f}",
    lambda r: f"{r.uniform(-9, 9):.3f}",
    lambda r: repr(r.lognormvariate(0, 20)),
    lambda r: f"{r.gauss(0, 1):.18e}",
    lambda r: str(r.randrange(2000)),
    lambda r: r.choice("01"),
    lambda r: r.choice(["1.1", "1.10", "1.2"]),
    lambda r: r.choice(["F", "S", "failed in service"]),
    lambda r: r.choice(["EU", "NA", "APAC"]),
    lambda r: f"SN{r.randrange(10**7)}",
]


def odd_file(seed):
    """The bytes of a file with a few of the oddities that files have, and options for it."""
    r = random.Random(seed)
    makers = r.choices(COLUMNS, k=r.choice([1, 1, 2, 3, 4]))
    sep = r.choice([",", ",", ", ", ";", "\t", "|"])
    mark = r.choice(".,") if "," not in sep else "."
    form = r.choice(["{}", "{}", '"{}"', " {} "])
    odd = r.sample(ODD_CELLS, r.choice([0, 1, 3, 8]))
    text = r.choice([[], [], ["Rig 2", ""]])
    text += [sep.join("wxyz"[: len(makers)])] * (r.random() < 0.85)
    for number in range(r.randrange(60, 160)):
        cells = [form.format(make(r).replace(".", mark)) for make in makers]
        if odd and number > 20 and r.random() < 0.1:
            cells[r.randrange(len(cells))] = r.choice(odd)
            cells = r.choice([cells] * 20 + [cells[:-1], [*cells, ""], []])
        text.append(sep.join(cells))
    text += r.choice([[]] * 4 + [[f"Total{sep}12"], ["", "Made on rig 2, 3, 4"], ['1,"open', "2"]])
    end = r.choice(["\n", "\r\n", sep + "\n"])
    options = r.choice([{}] * 6 + [{"decimal": mark}, {"thousands": "."}, {"skip": 3}])
    return (end.join(text) + r.choice(["", end])).encode(r.choice(["utf-8", "utf-8-sig"])), options


def described(cells):
    """Floats by their bits; text with the messages of its first occurrence."""
    if cells.dtype != object:
        return [value.hex() for value in cells.tolist()]
    first = {}
    return [
        first.setdefault(c, (c, c.place, c.problem)) if hasattr(c, "place") else c for c in cells
    ]


def outcome(content, options):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        try:
            data = read(io.BytesIO(content), **options)
        except InputError as error:
            result = str(error)
        else:
            labels = [data.label_column(name).astype(str).tolist() for name in data]
            columns = {name: described(cells) for name, cells in data.columns.items()}
            result = columns, labels, data.row_numbers.tolist()
    return result, [str(warning.message) for warning in caught]


@pytest.fixture
def small_steps(monkeypatch):
    """Short files take the way of long ones. Gives the sizes of the blocks that were cut."""
    for module in (delimited, spaced):
        monkeypatch.setattr(module, "HEAD_LINES", 16)
        monkeypatch.setattr(module, "CAREFUL_LINES", 2)
    monkeypatch.setattr(lines, "SMALLEST_BLOCK", 500)
    cut, sizes = lines.cut_block, []

    def counting(content, *arguments):
        sizes.append(content.count(b"\n"))
        return cut(content, *arguments)

    monkeypatch.setattr(lines, "cut_block", counting)
    return sizes


def test_blocks_give_the_answers_and_messages_of_the_careful_code(small_steps, monkeypatch):
    files = [odd_file(seed) for seed in range(80)]
    fast = [outcome(*file) for file in files]
    assert sum(small_steps) > 0.5 * sum(content.count(b"\n") for content, _ in files)
    monkeypatch.setattr(lines.Lines, "blocks", lambda self, sep: iter(()))
    for seed, file in enumerate(files):
        assert fast[seed] == outcome(*file), seed


@pytest.mark.parametrize("long_floats", {digits._HAS_LONG_FLOATS, False})
def test_numbers_are_rounded_as_float_rounds_them(long_floats, monkeypatch):
    monkeypatch.setattr(digits, "_HAS_LONG_FLOATS", long_floats)
    values = np.random.default_rng(1).lognormal(0, 12, 4000).tolist()
    texts = [*map(repr, values), "9007199254740993", "1e23", "5e-324", "1.7976931348623157e308"]
    with localcontext(prec=19):  # as near to halfway between two floats as 19 digits get
        texts += [str(Decimal(v) + Decimal(np.spacing(v)) / 2) for v in values]
    cells = np.array(texts, dtype="S32").view(np.uint8).reshape(-1, 32)
    assert digits.plain_numbers(cells)[0].tolist() == [float(text) for text in texts]


def long_text(row="{}.5,F", rows=30_000):
    return "hours,state\n" + "".join(row.format(n) + "\n" for n in range(rows))


def test_a_long_file_with_its_margins():
    text = "\ufeffReturns\r\n" + long_text('{},5;"F"').replace("s,s", "s;s") + "\n2,O;S\nTotal;9\n"
    with pytest.warns(FitWarning, match=r"left out row 30005 \('Total'\)"):
        data = pickle.loads(pickle.dumps(read(io.BytesIO(text.encode()))))
    assert data.columns["hours"][:-1].tolist() == [n + 0.5 for n in range(30_000)]
    assert data["state"].tolist() == ["F"] * 30_000 + ["S"]
    assert data.row_numbers.tolist() == [*range(3, 30_003), 30_004]
    with pytest.raises(InputError, match="row 30004, column 'hours': '2,O' is not a number"):
        data.numbers("hours")


@pytest.mark.parametrize("rows_after", [3, 30_000])
def test_an_unclosed_quote_far_down_is_named(rows_after):
    text = long_text(rows=2500) + '7.5,"F\n' + "8.5,S\n" * rows_after
    with pytest.raises(InputError, match=r"row 2502: .*quotation mark"):
        read(io.StringIO(text))


def test_memory_stays_near_the_size_of_the_file(tmp_path):
    path = tmp_path / "long.csv"
    path.write_text(long_text("{}.25,suspended", 150_000))
    tracemalloc.start()
    try:
        read(path)
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert peak < 10 * path.stat().st_size


def test_progress_counts_every_byte(monkeypatch):
    steps = []

    @contextmanager
    def progress(total, description):
        yield steps.append
        assert sum(steps) == total

    monkeypatch.setattr(delimited, "progress", progress)
    read(io.StringIO(long_text()))
    assert sum(steps) == len(long_text())
