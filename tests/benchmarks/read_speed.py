"""`read` beside pandas.read_csv on files of a million rows, as ratios from one run.

python tests/benchmarks/read_speed.py [word of a file's description ...]

Each time is the least processor time of five runs. Memory is the peak that tracemalloc sees.
The numbers read are checked against pandas' exact parser, bit for bit.
"""

import sys
import tempfile
import time
import tracemalloc
import warnings
from csv import QUOTE_ALL
from pathlib import Path

import numpy as np
import pandas as pd

import stressfit as sf

ROWS, RUNS = 1_000_000, 5


def files():
    """Each file's description, its text, and what pandas must be told about it."""
    rng = np.random.default_rng(1)
    exact = 1000 * rng.weibull(2, ROWS)
    failed = rng.random(ROWS) < 0.7
    table = pd.DataFrame(
        {
            "hours": exact.round(2),
            "state": np.where(failed, "failed", "suspended"),
            "plant": rng.choice(["Köln", "Lyon, east", "Leeds"], ROWS),
            "load": np.where(rng.random(ROWS) < 0.05, np.nan, rng.normal(450, 30, ROWS).round(1)),
        }
    )
    hours = table[["hours"]]

    def text(frame, **options):
        return frame.to_csv(index=False, **options)

    yield "One column", text(hours), {}
    yield "Times and 0/1 flags", text(hours.assign(failed=failed.astype(int))), {}
    yield "Two columns of 17 digits", text(pd.DataFrame({"hours": exact, "y": exact[::-1]})), {}
    yield "Numbers, text labels and blanks", text(table), {}
    yield "The same, all quoted, CRLF", text(table, quoting=QUOTE_ALL, lineterminator="\r\n"), {}
    german = {"sep": ";", "decimal": ","}
    framed = f"\ufeffField returns\n{text(table, **german)}Total;;;1,5\n"
    yield "The same, `;` and decimal commas, BOM, title, total", framed, {**german, "skiprows": 1}
    days = np.datetime64("2020-01-01") + rng.integers(0, 1500, ROWS)
    yield "The same, with dates", text(table.assign(installed=days.astype(str))), {}
    serials = [f"SN{number:07}" for number in range(ROWS)]
    yield "The same, with a serial number in each row", text(table.assign(serial=serials)), {}


def seconds(work):
    start = time.process_time()
    work()
    return time.process_time() - start


def measure(path, options):
    ours, theirs = np.min(
        [
            (seconds(lambda: sf.read(path)), seconds(lambda: pd.read_csv(path, **options)))
            for _ in range(RUNS)
        ],
        axis=0,
    )
    tracemalloc.start()
    data = sf.read(path)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    expected = pd.read_csv(path, nrows=ROWS, float_precision="round_trip", **options)
    assert np.array_equal(data.columns["hours"], expected["hours"])
    size = path.stat().st_size
    return f"{size / 1e6:.0f} MB | {ours:.2f} s | {ours / theirs:.1f} | {peak / size:.1f}"


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    print("| File | Size | `read` | Times pandas | Memory, times the file |\n|---|---|---|---|---|")
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "data.csv")
        for description, content, options in files():
            if any(word in description for word in sys.argv[1:] or [""]):
                path.write_bytes(content.encode())
                print(f"| {description} | {measure(path, options)} |", flush=True)
