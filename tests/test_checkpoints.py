"""A checkpoint resumes its own study, in either format, and no other."""

import json
import shutil
import subprocess
import sys
from contextlib import nullcontext
from functools import partial

import numpy as np
import pytest
from scipy import stats

import old_studies
import stressfit as sf
from old_studies import BAYES, COMMON, FOLDER, STUDIES, Belief, enclosing, life, with_rate
from stressfit.plugin import Estimate, Estimator
from stressfit.study import running
from support import ROOT


def forbid_work(monkeypatch):
    monkeypatch.setattr(running, "run_task", lambda *_: pytest.fail("a task was run again"))


@pytest.mark.parametrize("name", STUDIES)
def test_a_checkpoint_of_release_0_1_resumes_whole(name, tmp_path, monkeypatch):
    if name not in ("text", "objects") and sys.version_info[:2] != (3, 11):
        pytest.skip("format 1 knows a function by its bytecode")
    path = shutil.copy(FOLDER / f"{name}.jsonl", tmp_path / "study.jsonl")
    before = path.read_bytes()
    forbid_work(monkeypatch)
    with nullcontext() if name == "text" else pytest.warns(sf.FitWarning, match="format 1"):
        rows = sf.simulate(**STUDIES[name], checkpoint=path).rows()
    sums = np.vstack([np.reshape(json.loads(n)["sums"], (-1, 13)) for n in before.splitlines()[1:]])
    # The fifth sum is of the errors relative to the truth, and the fourth counts them.
    assert [row["bias"] / row["truth"] for row in rows] == pytest.approx(sums[:, 4] / sums[:, 3])
    assert path.read_bytes() == before
    with pytest.raises(sf.InputError, match="different study"):
        sf.simulate(**STUDIES[name] | {"seed": 2}, checkpoint=path)


def test_format_2_resumes_in_another_process(tmp_path, monkeypatch):
    code = f"""
from old_studies import *
for name, study in STUDIES.items():
    sf.simulate(**study, checkpoint=Path({str(tmp_path)!r}) / name)
"""
    subprocess.run([sys.executable, "-c", code], cwd=ROOT / "tests", check=True)
    forbid_work(monkeypatch)
    for name, study in STUDIES.items():
        assert (tmp_path / name).read_text().startswith('{"stressfit_checkpoint": 2')
        sf.simulate(**study, checkpoint=tmp_path / name)


@pytest.mark.parametrize(
    "make",
    [
        lambda k: {"priors": (lambda v: np.log(v) - v, lambda v: np.sqrt(v) - v)[k - 1]},
        lambda k: {"priors": partial(with_rate, rate=k)},
        lambda k: {"priors": {"rate": Belief(k).density}},
        lambda k: {"priors": Belief(k)},
        lambda k: {"priors": enclosing(np.array(k))},
        lambda k: {"priors": stats.gamma(k).logpdf},
        lambda k: {"priors": sf.distribution("weibull", shape=2, scale=k).to_scipy()},
        lambda k: {"priors": old_studies.with_global},
        lambda k: {"quantities": lambda p: 1 + old_studies.RATE * (p["rate"] - 2) ** 2},
        lambda k: {"quantities": partial(life, power=k), "truth": {"rate": 1}},
    ],
    ids=range(10),
)
def test_another_function_is_another_study(make, tmp_path, monkeypatch):
    path = tmp_path / "study.jsonl"
    first = sf.simulate(**BAYES | make(1), checkpoint=path).to_csv()
    before = path.read_bytes()
    forbid_work(monkeypatch)
    with monkeypatch.context() as changed:
        changed.setattr(old_studies, "RATE", 3.0)
        with pytest.raises(sf.InputError, match="different study: a (prior|quantity)"):
            sf.simulate(**BAYES | make(2), checkpoint=path)
    assert path.read_bytes() == before
    again = sf.simulate(**BAYES | make(1), checkpoint=path)
    assert repr(again.rows()[0]["mean"]) in first


def test_an_estimators_own_function_counts_too(tmp_path):
    class Shrunk(Estimator):
        name = "shrunk"

        def __init__(self, rule):
            self.rule = rule

        def estimate(self, model, samples, start, rng):
            return Estimate(model.encode(np.array([self.rule(2.0)])))

    def run(power):
        method = Shrunk(partial(pow, exp=power))
        return sf.simulate(**COMMON, methods=method, checkpoint=tmp_path / "study.jsonl")

    assert run(2).rows()[0]["mean"] == run(2).rows()[0]["mean"] == pytest.approx(4)
    with pytest.raises(sf.InputError, match="different study"):
        run(3)
