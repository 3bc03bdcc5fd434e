"""Effective draws of R per second on the carbon-fibre model, beside emcee.

Both use stressfit's vectorised likelihood and the same prior; the times include tuning and warm-up,
and ArviZ counts the effective draws. Run with one thread:
OMP_NUM_THREADS=1 python tests/benchmarks/sampler_speed.py
"""

import sys
import time

import arviz
import emcee
import numpy as np

import stressfit as sf
from stressfit.inference.holder import result_of
from stressfit.model.quantities import quantity
from stressfit.plugin import Likelihood

TARGET = 30
SHAPE = RATE = 0.001
X, Y = sf.dataset("carbon_fibre").samples


def ours(seed):
    return sf.fit("PL", X, Y, method="bayes", prior=f"gamma({SHAPE}, {RATE})", seed=seed).draws["R"]


def theirs(seed, walkers, steps=4000, warmup=200):
    result = result_of(sf.fit("PL", X, Y))
    likelihood = Likelihood(result.model, result.observations)

    def log_posterior(logs):
        return likelihood.value(logs) + (SHAPE * logs - RATE * np.exp(logs)).sum(axis=1)

    # Starting from the normal approximation spares emcee most of its warm-up.
    rng = np.random.default_rng(seed)
    start = rng.multivariate_normal(result.estimate.point, result.estimate.cov, walkers)
    sampler = emcee.EnsembleSampler(walkers, 3, log_posterior, vectorize=True)
    sampler.random_state = np.random.RandomState(seed).get_state()
    with np.errstate(all="ignore"):
        sampler.run_mcmc(start, steps)
        logs = sampler.get_chain(discard=warmup).transpose(1, 0, 2)
        return quantity(result.model, "R")(logs.reshape(-1, 3)).reshape(walkers, -1)


def measure(name, run):
    """The median rate of three runs, and the mean of R."""
    rates = []
    for seed in range(3):
        started = time.process_time()
        draws = run(seed)
        seconds = time.process_time() - started
        rates.append(arviz.ess(draws) / seconds)
    print(f"{name:20} {np.median(rates):9,.0f} effective draws/s   mean of R {draws.mean():.4f}")
    return np.median(rates), draws.mean()


def main():
    ours(0)
    rate, mean = measure("stressfit", ours)
    peers = [
        measure(f"emcee, {walkers} walkers", lambda seed, walkers=walkers: theirs(seed, walkers))
        for walkers in (32, 128)
    ]
    assert all(abs(other - mean) < 0.004 for _, other in peers), "the samplers disagree"
    print("ratios", ", ".join(f"{rate / other:.0f}" for other, _ in peers), f"(target {TARGET})")
    return int(rate < TARGET * max(peers)[0])


if __name__ == "__main__":
    sys.exit(main())
