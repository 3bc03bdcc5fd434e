"""stressfit beside its peers, one thread each, as ratios from one run.

pip install ".[benchmark]" && python tests/benchmarks/speed.py [section ...] [data set ...]

Each time is the least processor time of several runs. Every pair of answers is checked to agree.
"""

import os

for variable in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"):
    os.environ[variable] = "1"

import resource
import shutil
import subprocess
import sys
import tempfile
import time
import tracemalloc
import warnings
from contextlib import suppress
from functools import partial
from itertools import product
from pathlib import Path

import numpy as np
from scipy import stats

import stressfit as sf
from by_hand import (
    phl_loop,
    pl_loop,
    pl_newton,
    pl_reliability,
)
from stressfit.data.bundled import dataset_names
from stressfit.data.observations import Observations
from stressfit.estimation.refits import refit
from stressfit.hosting.registry import registry
from stressfit.inference.holder import result_of
from stressfit.model.quantities import quantity

X, Y = sf.dataset("carbon_fibre").samples


def timed(work, runs):
    """The least processor time of `runs` calls after a first one, and the last answer."""
    answer, times = work(), []
    for _ in range(runs):
        start = time.process_time()
        answer = work()
        times.append(time.process_time() - start)
    return min(times), answer


def in_turn(rounds, *measures):
    """The least time and the last answer of each. Taking turns, they meet the same machine."""
    found = [[measure() for measure in measures] for _ in range(rounds)]
    return [(min(t for t, _ in own), own[-1][1]) for own in zip(*found, strict=True)]


def averaged(work, calls):
    """As R's timer needs it: the least of five means of so many calls."""
    seconds, answers = timed(lambda: [work() for _ in range(calls)], 5)
    return seconds / calls, answers[-1]


def show(seconds):
    return next(
        f"{seconds / size:.3g} {unit}"
        for size, unit in [(1, "s"), (1e-3, "ms"), (1e-6, "µs")]
        if seconds >= size
    )


def report(work, ours, peer, theirs, faster=None, within=None):
    ratio = theirs / ours
    result = f"{ratio:.1f} times faster" if ratio >= 2 else f"{1 / ratio:.2f} times as long"
    target = f"{faster} times faster" if faster else f"within {within} times" if within else "-"
    met = ratio >= faster if faster else 1 / ratio <= within if within else None
    verdict = "" if met is None else ": met" if met else ": MISSED"
    print(
        f"| {work} | {show(ours)} | {peer}, {show(theirs)} | {result} | {target}{verdict} |",
        flush=True,
    )


def censored_weibull(count):
    rng = np.random.default_rng(1)
    lives = 100 * rng.weibull(1.5, count)
    limits = 100 * (0.7 / 0.3) ** (1 / 1.5) * rng.weibull(1.5, count)
    return np.minimum(lives, limits), lives <= limits


def our_weibull(times, failed):
    fit = sf.fit("weibull", times, censoring=sf.scheme("right", event=failed))
    assert np.isfinite(list(fit.se.values())).all()
    return fit.params["shape"], fit.params["scale"]


def weibull_peers(times, failed):
    import lifelines
    import surpyval
    from reliability.Fitters import Fit_Weibull_2P

    def by_surpyval():
        return surpyval.Weibull.fit(x=times, c=1 - failed.astype(int)).params[::-1]

    def by_reliability():
        quiet = {"show_probability_plot": False, "print_results": False}
        fit = Fit_Weibull_2P(failures=times[failed], right_censored=times[~failed], **quiet)
        return fit.beta, fit.alpha

    def by_lifelines():
        fit = lifelines.WeibullFitter().fit(times, failed)
        return fit.rho_, fit.lambda_

    def by_scipy():
        data = stats.CensoredData.right_censored(times, ~failed)
        return stats.weibull_min.fit(data, floc=0)[::2]

    return {
        "surpyval": by_surpyval,
        "reliability": by_reliability,
        "lifelines": by_lifelines,
        "SciPy": by_scipy,
    }


def by_survreg(times, failed, runs):
    script = f"""library(survival); d <- read.table(commandArgs(TRUE)[1])
    f <- function() survreg(Surv(V1, V2) ~ 1, d); m <- f()
    t <- min(replicate(5, sum(system.time(for (i in 1:{runs}) f())[1:2]))) / {runs}
    cat(t, 1 / m$scale, exp(coef(m)))"""
    with tempfile.TemporaryDirectory() as folder:
        path = os.path.join(folder, "data.txt")
        np.savetxt(path, np.column_stack([times, failed]))
        printed = subprocess.check_output(["Rscript", "-e", script, path], text=True)
    seconds, *answer = map(float, printed.split())
    return seconds, answer


def weibull():
    for count, calls, rounds in ((100, 50, 6), (100_000, 1, 2)):
        data = censored_weibull(count)
        peers = {name: partial(timed, work, 2) for name, work in weibull_peers(*data).items()}
        python = list(peers)
        if shutil.which("Rscript"):
            peers["R"] = partial(by_survreg, *data, calls)
        mine = partial(averaged, partial(our_weibull, *data), calls)
        (ours, answer), *others = in_turn(rounds, mine, *peers.values())
        found = dict(zip(peers, others, strict=True))
        fastest = min(python, key=lambda name: found[name][0])
        work = f"Weibull, {count:,} values, 30 % censored"
        report(work, ours, f"{fastest} (fastest of {len(python)})", found[fastest][0])
        if "R" in found:
            report(work, ours, "R's survreg", found["R"][0], within=0.8 if count == 100 else None)
        for name, (_, theirs) in found.items():
            np.testing.assert_allclose(answer, theirs, rtol=1e-3, err_msg=name)


def bootstrap():
    count, rng = 2000, np.random.default_rng(1)
    xs, ys = (rng.choice(sample, (count, len(sample))) for sample in (X, Y))
    fit = sf.fit("PL", X, Y)
    result, start = result_of(fit), np.log(list(fit.params.values()))

    @np.errstate(all="ignore")
    def refits():
        samples = [Observations.exact(xs), Observations.exact(ys)]
        found = refit(result.estimator, result.model, samples, result.estimate.point, rng)
        return quantity(result.model, "R")(found.points)

    def looping():
        return [pl_loop(x, y, start) for x, y in zip(xs[:200], ys, strict=False)]

    (ours, answer), (hand, by_hand), (loop, looped) = in_turn(
        6,
        partial(timed, refits, 4),
        partial(timed, partial(pl_newton, xs, ys, start), 4),
        partial(timed, looping, 1),
    )
    np.testing.assert_allclose(answer[:200], pl_reliability(np.array(looped)), atol=1e-5)
    np.testing.assert_allclose(answer, by_hand, atol=1e-6)
    work = "A bootstrap refit of PL with R, one of 2,000"
    report(work, ours / count, "`minimize` loop", loop / 200)
    report(work, ours / count, "Newton by hand", hand / count, within=1.3)
    whole, _ = timed(
        lambda: sf.fit("PL", X, Y).confint("R", "percentile", resample="nonparametric"), 5
    )
    report(
        "The same through `fit` and `confint`",
        whole / count,
        "`minimize` loop",
        loop / 200,
    )
    printing, _ = timed(lambda: str(sf.fit("PL", X, Y)), 5)
    cold, _ = timed(lambda: pl_loop(X, Y, np.zeros(3)), 20)
    report("`print(fit)` of PL on carbon_fibre", printing, "one `minimize` fit", cold)


def study():
    truth = {"alpha_x": 2.0, "alpha_y": 1.9, "lam_x": 3.7, "lam_y": 3.8}
    options = {"n": (20, 20), "quantities": "R", "replicates": 10_000, "seed": 1}
    sets = [sf.sample("PHL", truth, (20, 20), seed=seed).samples for seed in range(200)]
    start = np.log(list(truth.values()))
    (ours, table), (loop, looped) = in_turn(
        4,
        partial(timed, lambda: sf.simulate("PHL", truth, **options), 1),
        partial(timed, lambda: [phl_loop(x, y, start) for x, y in sets], 1),
    )
    np.testing.assert_allclose([sf.fit("PHL", x, y).R for x, y in sets], looped, atol=1e-3)
    assert abs(table.rows()[0]["mean"] - np.mean(looped)) < 4 * np.std(looped) / np.sqrt(200)
    report(
        "A replicate of a PHL study, one of 10,000",
        ours / 1e4,
        "`minimize` and `quad` loop",
        loop / 200,
        faster=79,
    )


def scaling():
    seconds = {}
    for count in (10**6, 10**7):
        times, failed = censored_weibull(count)
        seconds[count], answer = timed(lambda t=times, f=failed: our_weibull(t, f), 3)
        np.testing.assert_allclose(answer, (1.5, 100), rtol=5e-3)
    report(
        "Weibull, 10 million values", seconds[10**7], "1 million values", seconds[10**6], within=12
    )
    tracemalloc.start()
    our_weibull(times, failed)
    peak = tracemalloc.get_traced_memory()[1] / times.nbytes
    tracemalloc.stop()
    verdict = "met" if peak < 8 else "MISSED"
    print(f"| Its peak memory | | the values' size | {peak:.1f} times | under 8 times: {verdict} |")


def growth():
    """Ten times the groups, and ten times the pairs of candidates."""
    rng = np.random.default_rng(1)

    def groups(count):
        table = {"v": rng.weibull(3, 20 * count), "g": [f"g{i}" for i in range(count)] * 20}
        return lambda: sf.fit("v ~ weibull(shape=shared) | g", data=table).se

    def pairs(count):
        stresses = [f"gumbel(scale={0.5 + i / 100})" for i in range(count // 5)]
        strengths = ["weibull", "lognormal", "normal", "gumbel", "loglogistic"]
        return lambda: sf.compare({"x": strengths, "y": stresses}, X, Y).R

    for name, make in (("groups", groups), ("pairs", pairs)):
        seconds, peaks = [], []
        for work in (make(10), make(100)):
            seconds.append(timed(work, 3)[0])
            tracemalloc.start()
            work()
            peaks.append(tracemalloc.get_traced_memory()[1])
            tracemalloc.stop()
        report(f"100 {name}", seconds[1], f"10 {name}", seconds[0], within=12)
        ratio = peaks[1] / peaks[0]
        verdict = "met" if ratio <= 12 else "MISSED"
        print(
            f"| Their peak memory | | 10 {name} | {ratio:.1f} times | within 12 times: {verdict} |"
        )


def printing():
    """Every bundled family on every bundled data set that it accepts, beside the README's fit."""

    def printed(family, name):
        data, start = sf.dataset(name), time.process_time()
        text = str(sf.fit(family, *data.samples, censoring=data.censoring))
        return time.process_time() - start, text

    readme, found = partial(printed, "PL", "carbon_fibre"), {}
    usual = in_turn(5, readme)[0][0]
    names = [name for name in dataset_names() if name in sys.argv] or dataset_names()
    for family, name in product(registry().of_kind("distribution"), names):
        case = partial(printed, family.plugin.name, name)
        with suppress(sf.StressfitError):
            (seconds, text), beside = case(), usual
            if seconds > 7 * usual:
                # The machine's speed drifts, so a slow case is timed again beside the example.
                (beside, _), (seconds, _) = in_turn(3, readme, case)
            found[f"{family.plugin.name} on {name}"] = seconds, beside, text
    ranked = sorted(found, key=lambda case: found[case][0] / found[case][1], reverse=True)
    over = [case for case in ranked if found[case][0] > 10 * found[case][1]]
    for case in ranked[: len(over) + 3]:
        seconds, beside, _ = found[case]
        report(f"Fitting and printing {case}", seconds, "the README's", beside, within=10)
    middle = found[ranked[len(ranked) // 2]]
    report(f"The median of {len(ranked)} such fits", middle[0], "the README's", middle[1])
    texts = [" ".join(text.split()) for *_, text in found.values()]
    for words in ("a while here; ask with", "The calibration is from", "Calibrated p-values would"):
        print(f"{sum(words in text for text in texts)} summaries say {words!r}.")


def command():
    def seconds(*arguments):
        before = resource.getrusage(resource.RUSAGE_CHILDREN)
        subprocess.run([sys.executable, *arguments], check=True, capture_output=True)
        after = resource.getrusage(resource.RUSAGE_CHILDREN)
        return after.ru_utime + after.ru_stime - before.ru_utime - before.ru_stime

    path = Path(sf.__file__).parent / "data" / "sets" / "carbon_fibre.csv"
    fitting = ("-m", "stressfit", "fit", "strength ~ PL | gauge", path)
    runs = [(seconds(*fitting), seconds("-c", "import scipy.stats")) for _ in range(11)]
    ours, theirs = np.min(runs, axis=0)
    report("`stressfit fit` on a small file", ours, "`import scipy.stats`", theirs, within=0.8)


def importing():
    def seconds(module):
        code = (
            f"import time; t = time.process_time(); import {module}; print(time.process_time() - t)"
        )
        return min(float(subprocess.check_output([sys.executable, "-c", code])) for _ in range(7))

    report(
        "`import stressfit`",
        seconds("stressfit"),
        "`import scipy.stats`",
        seconds("scipy.stats"),
    )


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    print("| Work | stressfit | Beside | Result | Target |\n|---|---|---|---|---|")
    for section in (weibull, bootstrap, study, scaling, growth, printing, command, importing):
        if section.__name__ in sys.argv or len(sys.argv) == 1:
            section()
