"""Studies whose checkpoints, in fixtures/checkpoints, release 0.1 wrote under Python 3.11.

It did so by running this file. Their digests hold bytecode, so leave the functions as they are.
"""

from functools import partial
from pathlib import Path

import numpy as np
from scipy import stats

import stressfit as sf

FOLDER = Path(__file__).parent / "fixtures" / "checkpoints"
RATE = 2.0


def with_rate(value, rate):
    return np.log(value) - rate * value


def with_global(value):
    return np.log(value) - RATE * value


def enclosing(rate):
    return lambda value: np.log(value) - rate * value


class Belief:
    def __init__(self, rate):
        self.rate = rate

    def __call__(self, value):
        return np.log(value) - self.rate * value

    def density(self, value):
        return np.log(value) - self.rate * value


def life(params, power=1):
    return params["rate"] ** -power


COMMON = {"spec": "exponential", "truth": {"rate": 2}, "n": 10, "replicates": 3, "seed": 1}
BAYES = COMMON | {"methods": "tierney-kadane"}
OWN = sf.distribution("weibull", shape=2, scale=3)
STUDIES = {
    "text": BAYES | {"methods": ["mle", "bayes(draws=500)"], "priors": ["gamma(2, 1)", None]},
    "objects": BAYES
    | {"priors": [stats.gamma(2), {"rate": stats.Normal(mu=5, sigma=1)}, OWN.to_scipy(), OWN]},
    "methods": BAYES | {"priors": [stats.gamma(2).logpdf, OWN.logpdf, Belief(2).density]},
    "functions": BAYES
    | {"priors": [with_global, partial(with_rate, rate=2), enclosing(2.0), Belief(2)]},
    "quantities": COMMON
    | {"quantities": ["quantile(0.1)", life, partial(life, power=2), lambda p: p["rate"] + RATE]},
}

if __name__ == "__main__":
    for name, study in STUDIES.items():
        sf.simulate(**study, checkpoint=FOLDER / f"{name}.jsonl")
