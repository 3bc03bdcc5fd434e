"""Simulation-based calibration of the sampler under progressive censoring (Talts and others, 2018).

Draw parameters from the prior and data from them. If the posterior is right, the rank of each true
value among its draws is uniform. Run: python tests/benchmarks/calibration_sbc.py [replicates]
"""

import sys
import time
import warnings

import numpy as np
from scipy import stats

import stressfit as sf

REMOVALS = [2, 0, 0, 1, 0, 0, 0, 2, 0, 3]
# spec -> parameter -> the (shape, rate) of its gamma prior
MODELS = {
    "PL": {"gamma": (4, 2), "delta_x": (2, 2), "delta_y": (2, 2)},
    "PHL": {"alpha_x": (4, 2), "alpha_y": (4, 2), "lam_x": (2, 0.5), "lam_y": (2, 0.5)},
}
BINS = 10


def life_test(distribution, rng):
    """Run the test as a lab would: at each failure, withdraw some survivors at random."""
    running = np.sort(distribution.ppf(rng.random(len(REMOVALS) + sum(REMOVALS))))
    failures = []
    for removed in REMOVALS:
        failures.append(running[0])
        running = np.delete(running[1:], rng.choice(len(running) - 1, removed, replace=False))
    return failures


def ranks(spec, replicates, seed, draws=500):
    """For each parameter and R, the share of draws below the truth in each replicate."""
    rng = np.random.default_rng(seed)
    prior = {name: f"gamma({shape}, {rate})" for name, (shape, rate) in MODELS[spec].items()}
    shares, doubtful = {name: [] for name in [*prior, "R"]}, 0
    for _ in range(replicates):
        truth = {name: rng.gamma(shape, 1 / rate) for name, (shape, rate) in MODELS[spec].items()}
        strength, stress = (
            sf.distribution(
                spec, **{k.removesuffix(own): v for k, v in truth.items() if not k.endswith(other)}
            )
            for own, other in (("_x", "_y"), ("_y", "_x"))
        )
        x, y = life_test(strength, rng), life_test(stress, rng)
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", sf.FitWarning)
            fit = sf.fit(
                spec, x, y, censoring=REMOVALS, method="bayes", prior=prior, draws=draws, seed=rng
            )
        # Every fit counts, whatever its status: leaving some out would bias the ranks.
        doubtful += fit.status != "converged"
        truth["R"] = sf.reliability(strength, stress)
        for name, values in fit.draws.items():
            shares[name].append(np.mean(values < truth[name]))
    return {name: np.array(values) for name, values in shares.items()}, doubtful


def uniformity(shares):
    """The p-value of a chi-squared test that the ranks are uniform."""
    return stats.chisquare(np.histogram(shares, BINS, (0, 1))[0]).pvalue


def main():
    replicates = int(sys.argv[1]) if len(sys.argv) > 1 else 2000
    p_values = []
    for spec in MODELS:
        started = time.process_time()
        shares, doubtful = ranks(spec, replicates, seed=1)
        seconds = time.process_time() - started
        print(f"{spec}: {replicates} replicates, {doubtful} not converged, {seconds:.0f} s")
        for name, values in shares.items():
            p_values.append(uniformity(values))
            covered = np.mean((values > 0.025) & (values < 0.975))
            print(f"  {name:8} uniform ranks p = {p_values[-1]:.3f}   95 % covers {covered:.1%}")
    passed = min(p_values) > 0.01 / len(p_values)
    print("passed" if passed else "FAILED", "at the 1 % level over all quantities")
    return int(not passed)


if __name__ == "__main__":
    sys.exit(main())
