"""Fits with covariates, with standard errors, beside survreg and surpyval in one run.

pip install ".[benchmark]" && python tests/benchmarks/covariate_speed.py [DEVICE_A.csv]

The file is Hooper and Amster's (1990) Device-A data, with the columns hours, failed, count and
celsius. Without it, a test of the same design is simulated.
"""

import os

for variable in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"):
    os.environ[variable] = "1"

import subprocess
import sys
import tempfile
import tracemalloc
import warnings

import numpy as np
import pandas as pd
import surpyval
import surpyval.life_models

import stressfit as sf
from speed import report, timed

COVARIATES = [f"x{j}" for j in range(10)]


def ours(terms, table, **options):
    fit = sf.fit(f"right(hours, failed) ~ weibull(scale ~ {terms})", data=table, **options)
    assert fit.status == "converged" and np.isfinite(list(fit.se.values())).all()
    return list(fit.params.values())


def by_survreg(terms, table, runs):
    weights = ", weights = count" * ("count" in table)
    script = f"""library(survival); d <- read.csv(commandArgs(TRUE)[1])
    arrhenius <- function(c) 11604.518 / (c + 273.15)
    f <- function() survreg(Surv(hours, failed) ~ {terms}, d{weights}); m <- f()
    t <- min(replicate(5, sum(system.time(for (i in 1:{runs}) f())[1:2]))) / {runs}
    cat(t, 1 / m$scale, coef(m))"""
    with tempfile.TemporaryDirectory() as folder:
        path = os.path.join(folder, "data.csv")
        table.to_csv(path, index=False)
        printed = subprocess.check_output(["Rscript", "-e", script, path], text=True)
    seconds, *answer = map(float, printed.split())
    return seconds, answer


def like_device_a():
    rng, celsius = np.random.default_rng(1), np.repeat([10, 40, 60, 80], [30, 100, 20, 15])
    lives = np.exp(-13.3 + 0.634 * 11604.518 / (celsius + 273.15)) * rng.weibull(1.41, 165)
    units = {"hours": np.minimum(lives, 5000), "failed": 1 * (lives < 5000), "celsius": celsius}
    return pd.DataFrame(units).value_counts().reset_index()


def small(table):
    terms, work = "arrhenius(celsius)", f"An Arrhenius test of {len(table)} rows"
    seconds, answer = timed(lambda: ours(terms, table, weights="count"), 300)
    theirs, expected = by_survreg(terms, table, 100)
    np.testing.assert_allclose(answer, expected, rtol=1e-4)
    report(work, seconds, "R's survreg", theirs, within=2)
    given = {"x": table.hours.values, "c": 1 - table.failed.values, "n": table["count"].values}
    kelvin = table[["celsius"]].values + 273.15
    arrhenius = surpyval.AcceleratedLife(surpyval.Weibull, surpyval.life_models.Exponential)
    theirs, model = timed(lambda: arrhenius.fit(Z=kelvin[:, 0], **given), 5)
    np.testing.assert_allclose(model.params[2] / 11604.518, answer[-1], rtol=1e-2)
    report(work, seconds, "surpyval's AcceleratedLife", theirs, faster=50)
    theirs, model = timed(lambda: surpyval.WeibullAFT.fit(Z=11604.518 / kelvin, **given), 5)
    np.testing.assert_allclose(-model.params[-1], answer[-1], rtol=1e-2)
    report(work, seconds, "surpyval's WeibullAFT", theirs)


def wide(count):
    rng = np.random.default_rng(1)
    design = rng.normal(size=(count, len(COVARIATES)))
    lives = np.exp(5 + design @ np.linspace(-0.3, 0.3, len(COVARIATES))) * rng.weibull(1.5, count)
    limits = np.exp(5.6) * rng.weibull(1.5, count)
    table = pd.DataFrame(design, columns=COVARIATES)
    return table.assign(hours=np.minimum(lives, limits), failed=1 * (lives <= limits))


def large():
    terms, table, million = " + ".join(COVARIATES), wide(100_000), wide(1_000_000)
    seconds, answer = timed(lambda: ours(terms, table), 7)
    theirs, expected = by_survreg(terms, table, 1)
    np.testing.assert_allclose(answer, expected, rtol=1e-4)
    report("100,000 rows, 10 covariates", seconds, "R's survreg", theirs, faster=3)
    longer = timed(lambda: ours(terms, million), 3)[0]
    report("A million rows", longer, "100,000 rows", seconds, within=12)
    tracemalloc.start()
    ours(terms, million)
    times = tracemalloc.get_traced_memory()[1] / (8 * len(million) * (len(COVARIATES) + 1))
    verdict = "met" if times < 5 else "MISSED"
    print(
        f"| Its peak memory | | the design matrix | {times:.1f} times | under 5 times: {verdict} |"
    )


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    print("| Work | stressfit | Beside | Result | Target |\n|---|---|---|---|---|")
    small(pd.read_csv(sys.argv[1]) if sys.argv[1:] else like_device_a())
    large()
