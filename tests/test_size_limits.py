"""Huge requests get an answer or a refusal that states the limit, within 4 GB."""

import io
import json
import subprocess
import sys
import zipfile

import numpy as np
import openpyxl
import pytest
from scipy import stats

import stressfit as sf
from stressfit.data.reading import source
from support import unwarned

GROUPS = "{str(g): %d for g in range(100)}"
BAYES = "sf.fit('exponential', [1, 2, 3], method='bayes', %s)"
MANY = "sf.fit('t ~ weibull | g', data={'t': range(1, 301), 'g': list(range(100)) * 3}, %s)"
STUDY = "sf.simulate('exponential', {'rate': 1}, %s)"
CASES = {
    STUDY % "200000, replicates=10**9": "limit is 1e+13",
    STUDY % "10, methods='bayes', replicates=10**9": "limit is 10,000,000",
    STUDY % "range(1, 10**9)": "limit is 100,000",
    STUDY % (GROUPS % 10**7): "limit is 40,000,000",
    f"sf.sample('exponential', {{'rate': 1}}, {GROUPS % 10**7})": "limit is 40,000,000",
    "sf.sample('exponential', {'rate': 1}, 10**12)": "to 20,000,000",
    "sf.censor(np.arange(1.0, 10**6 + 1), [1] * 500_000)": "limit is 1e+11",
    BAYES % "draws=5e6, thin=10000": "limit is 1e+10",
    BAYES % "warmup=2e7, chains=1000": "limit is 1e+10",
    MANY % "method='bayes', draws=10**6": "limit is 160,000,000",
    MANY % "method='tierney-kadane'": "approximation is 64",
    "sf.read('8GB')": "limit of 1 GB",
    "sf.load('8GB')": "limit of 4 GB",
    "sf.load('3GB')": "12 GB of memory",
    STUDY % "10, checkpoint='8GB'": "not a stressfit checkpoint",
    "sf.read(io.StringIO('1 2\\n' * 30_000_000))": "GB of memory",
    "sf.read(io.StringIO('x,y\\n' + '1,2\\n' * 20_000 + 'a,' * 20_000), sep=',')": "200,000,000",
    "sf.read('unpacked.xlsx')": "limit of 1 GB once unpacked",
    "len(sf.read('note.xlsx')['x'])": "300",
    "len(sf.read('merged.xlsx')['x'])": "300",
    "len(sf.read('linked.xlsx')['x'])": "300",
}
SCRIPT = """
import io, json, resource, sys
resource.setrlimit(resource.RLIMIT_AS, (4 * 10**9,) * 2)
import numpy as np, stressfit as sf

def outcome(code):
    try:
        return str(eval(code))
    except sf.StressfitError as error:
        return str(error)
    except Exception as error:
        return type(error).__name__

print(json.dumps({code: outcome(code) for code in json.load(sys.stdin)}))
"""


def write_workbook(path, rows, extra="", claimed_size=None):
    """With `extra` XML after its cells, which openpyxl could not write in reasonable time."""
    book = openpyxl.Workbook()
    for row in rows:
        book.active.append(row)
    book.save(saved := io.BytesIO())
    with zipfile.ZipFile(saved) as old, zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as new:
        for name in old.namelist():
            new.writestr(
                name, old.read(name).replace(b"</sheetData>", f"</sheetData>{extra}".encode())
            )
        if claimed_size:
            new.getinfo("xl/worksheets/sheet1.xml").file_size = claimed_size


def merged(cells):
    return f'<mergeCells><mergeCell ref="{cells}"/></mergeCells>'


@pytest.fixture(scope="module")
def outcomes(tmp_path_factory):
    if sys.platform != "linux":
        pytest.skip("needs a cap on memory, and sparse files")
    folder = tmp_path_factory.mktemp("sizes")
    for size in (3, 8):
        with open(folder / f"{size}GB", "wb") as stream:
            stream.truncate(size * 10**9)
    rows = [["x"], *([value + 0.5] for value in range(300))]
    write_workbook(folder / "note.xlsx", [{"A": "x", "XFD": "a note"}, *rows[1:]])
    write_workbook(folder / "merged.xlsx", rows, merged("C1:Z1048576"))
    link = '<hyperlinks><hyperlink ref="C1:Z1048576" location="A1"/></hyperlinks>'
    write_workbook(folder / "linked.xlsx", rows, link)
    write_workbook(folder / "unpacked.xlsx", rows, claimed_size=2 * 10**9)
    command, cases = [sys.executable, "-c", SCRIPT], json.dumps(list(CASES))
    printed = subprocess.check_output(command, input=cases, text=True, cwd=folder, timeout=600)
    for size in (3, 8):
        (folder / f"{size}GB").unlink()
    return json.loads(printed)


@pytest.mark.parametrize("code", CASES)
def test_under_a_cap(outcomes, code):
    assert CASES[code] in outcomes[code]


def test_a_stream_is_read_only_up_to_the_limit(monkeypatch):
    monkeypatch.setattr(source, "MOST_BYTES", 10)
    with pytest.raises(sf.InputError, match="larger than the limit"):
        sf.read(io.BytesIO(b"1\n" * 6))


def test_a_value_that_a_merged_range_hides_is_not_data(tmp_path):
    write_workbook(tmp_path / "a.xlsx", [["x"], [1.5], [2.5], [99], [3.5]], merged("A3:A4"))
    assert sf.read(tmp_path / "a.xlsx")["x"].tolist() == [1.5, 2.5, 3.5]


def groups(count, each):
    lives = np.random.default_rng(1).exponential(np.arange(1, count + 1), (each, count))
    return lives, {"t": lives.ravel(), "g": [f"g{g:03}" for g in range(count)] * each}


def test_a_hundred_groups_get_their_conjugate_posteriors():
    lives, data = groups(100, 5)
    options = {"method": "bayes", "prior": "gamma(2, 1)", "draws": 1000, "chains": 2}
    with unwarned():
        fit = sf.fit("t ~ exponential | g", data=data, **options)
    exact = stats.gamma(7, scale=1 / (1 + lives.sum(axis=0)))
    errors = (np.array(list(fit.params.values())) - exact.mean()) / exact.std()
    # Four and a half standard errors of a mean of 1,000 effective draws.
    assert np.abs(errors).max() < 4.5 / np.sqrt(1000)
    assert np.array(list(fit.se.values())) == pytest.approx(exact.std(), rel=0.15)


def test_many_groups_that_share_a_parameter_get_the_exact_posterior():
    lives, data = groups(25, 12)
    data["t"] = (lives := np.log(lives)).ravel()
    prior = {"mean": "flat", "sd": "reciprocal"}
    fit = sf.fit("t ~ normal(sd=shared) | g", data=data, method="bayes", prior=prior, draws=2500)
    freedom = lives.size - 25
    variance = stats.invgamma(freedom / 2, scale=12 * lives.var(axis=0).sum() / 2)
    assert np.mean(fit.draws["sd"] ** 2) == pytest.approx(variance.mean(), abs=variance.std() / 10)
    means = np.array([draws.ravel() for name, draws in fit.draws.items() if "[" in name])
    spread = np.sqrt(variance.mean() / 12)
    assert means.mean(axis=1) == pytest.approx(lives.mean(axis=0), abs=spread / 10)
    assert means.std(axis=1) == pytest.approx(spread, rel=0.06)


def test_an_improper_tail_is_found_among_many_groups():
    _, data = groups(8, 20)
    with pytest.warns(sf.FitWarning) as caught:
        prior = {"lam[g005]": "reciprocal"}
        sf.fit("t ~ PHL | g", data=data, method="bayes", prior=prior, draws=100, chains=2)
    assert any("away as lam[g005] goes to 0" in str(warning.message) for warning in caught)
