"""Studies whose workers, executors or estimators do not go along."""

import pickle
import sys
import threading
import types
from concurrent.futures import Future, ThreadPoolExecutor

import numpy as np
import pytest
from scipy import stats

import stressfit as sf
from stressfit.plugin import Estimate, Estimator
from stressfit.study import packing

STUDY = {"spec": "exponential", "truth": {"rate": 2}, "n": 10, "replicates": 3}
BAYES = STUDY | {"methods": "tierney-kadane"}
NORMAL = stats.Normal(mu=5, sigma=0.01)


@pytest.mark.parametrize("cloudpickle", [True, False])
def test_a_new_scipy_prior_reaches_the_workers(cloudpickle, monkeypatch):
    if not cloudpickle:
        monkeypatch.setitem(sys.modules, "cloudpickle", None)
    with ThreadPoolExecutor(1) as pool:
        (row,) = sf.simulate(**BAYES, priors={"rate": NORMAL}, executor=pool)
    assert row["mean"] == sf.simulate(**BAYES, priors={"rate": NORMAL}).rows()[0]["mean"]
    assert row["mean"] == pytest.approx(5, abs=0.01)
    nested = packing.unpack(packing.pack(stats.truncate(NORMAL, lb=5)))
    assert nested.pdf(5.01) == pytest.approx(2 * stats.norm.pdf(5.01, 5, 0.01))


def test_a_pickled_fit_keeps_a_new_scipy_prior():
    fit = sf.fit("exponential", [0.1, 0.2, 0.3], method="tierney-kadane", prior=NORMAL)
    assert pickle.loads(pickle.dumps(fit)).estimate("mean") == pytest.approx(0.2, rel=1e-3)


class Forgetful:
    """A function that pickling resets, as an import on a worker resets a global."""

    def __init__(self, rate=1.0):
        self.rate = rate

    def __call__(self, given):
        return -self.rate * (given["rate"] if isinstance(given, dict) else given)

    def __reduce__(self):
        return Forgetful, ()


@pytest.mark.parametrize(("option", "what"), [("priors", "prior"), ("quantities", "quantity")])
def test_a_function_that_changes_on_the_way_is_refused(option, what):
    with ThreadPoolExecutor(1) as pool, pytest.raises(sf.InputError, match=f"A {what} gives other"):
        sf.simulate(**BAYES, **{option: Forgetful(3.0)}, executor=pool)


class CompleteOnly(Estimator):
    name = "complete_only"

    def estimate(self, model, samples, start, rng):
        if not samples[0].complete:
            raise sf.InputError("Give complete samples.")
        return Estimate(model.encode(np.array([2.5])))


class InBatches(CompleteOnly):
    def refit(self, model, samples, start, rng):
        self.estimate(model, samples, start, rng)
        return super().refit(model, samples, start, rng)


@pytest.mark.parametrize("workers", [1, 2])
@pytest.mark.parametrize(
    ("method", "scheme", "reason"),
    [
        (CompleteOnly, "type2(m=5)", "Give complete samples"),
        (InBatches, "type2(m=5)", "Give complete samples"),
        (CompleteOnly, sf.scheme("complete", cutoff=3), "does not declare"),
    ],
)
def test_a_refused_cell_says_why_and_the_rest_go_on(method, scheme, reason, workers, tmp_path):
    options = STUDY | {"methods": [method, "mle"], "workers": workers}
    for _ in ("run", "resumed"):
        with pytest.warns(sf.FitWarning, match=f"no figures for method complete_only.*{reason}"):
            table = sf.simulate(**options, censoring=[scheme, None], checkpoint=tmp_path / "c")
        refused, *others = table.rows()
        assert reason in refused["reason"] and reason in " ".join(str(table).split())
        assert np.isnan(refused["mean"]) and refused["failed"] == 3
        assert [row["reason"] for row in others] == [None] * 3
        assert others[1]["mean"] == pytest.approx(2.5)
    with pytest.raises(sf.InputError, match=reason):
        sf.simulate(**options | {"methods": method}, censoring=[scheme, scheme])


def test_a_cancelled_or_closed_executor_is_explained():
    def cancelled(*_):
        # As after shutdown(cancel_futures=True), which wakes nobody who waits.
        (future := Future()).cancel()
        return future

    with pytest.raises(sf.ComputationError, match="cancelled the study.*checkpoint="):
        sf.simulate(**STUDY, executor=types.SimpleNamespace(submit=cancelled))
    (pool := ThreadPoolExecutor(1)).shutdown()
    with pytest.raises(sf.ComputationError, match="takes no tasks"):
        sf.simulate(**STUDY, executor=pool)


def test_a_dask_client_that_cancels_the_study():
    from distributed import Client, LocalCluster

    options = {"dashboard_address": None, "scheduler_kwargs": {"dashboard_address": "127.0.0.1:0"}}
    with (
        LocalCluster(n_workers=0, host="127.0.0.1", **options) as cluster,
        Client(cluster) as client,
    ):
        pool, sent = client.get_executor(), threading.Event()

        def submit(*task):
            future = pool.submit(*task)
            sent.set()
            return future

        closer = threading.Thread(target=lambda: sent.wait() and pool.shutdown(wait=False))
        closer.start()
        with pytest.raises(sf.ComputationError, match="cancelled the study"):
            sf.simulate(**STUDY, executor=types.SimpleNamespace(submit=submit))
        closer.join()
