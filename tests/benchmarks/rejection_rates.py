"""How often the calibrated tests reject a true model at the 5 % level.

python tests/benchmarks/rejection_rates.py [data sets per row]

Each p-value comes from 99 refits, with which a 5 % test is exact for a pivotal statistic.
"""

import sys

import numpy as np

from stressfit.api.scenarios import scenario
from stressfit.estimation.refits import refit
from stressfit.hosting.lookup import as_estimator
from stressfit.inference import goodness
from stressfit.inference.batch import FitBatch
from stressfit.likelihood.simulation import simulate_samples

TRUTHS = {
    "weibull": {"shape": 2, "scale": 1},
    "PL": {"gamma": 2, "delta": 1},
    "PML": {"alpha": 1.5, "theta": 1},
    "PHL": {"alpha": 2, "lam": 3.7},
    "NEB": {"a": 1.5, "c": 2.5, "k": 2},
}
ROWS = [(family, scheme) for family in TRUTHS for scheme in (None, "progressive(1*10, 0*10)")]
ROWS += [
    ("weibull", "type2(m=18)"),
    ("weibull", "type1(time=1.1)"),
    ("weibull", "left(limit=0.5)"),
    ("weibull", "interval(inspections=[0.3, 0.6, 0.9, 1.2, 1.5])"),
]


@np.errstate(all="ignore")
def rates(family, scheme, count, seed):
    true, estimator = scenario(family, TRUTHS[family], 30, scheme), as_estimator(None, {})
    rng = np.random.default_rng(seed)
    samples = simulate_samples(true.model, true.designs, true.point[None], count, rng)
    found = refit(estimator, true.model, samples, None, rng)
    kept = [sample.take(found.usable) for sample in samples]
    fitted = FitBatch(true.model, estimator, kept, found.take(found.usable), true.designs)
    tested = goodness.calibrate(fitted, 99, seed)
    shares = [f"{100 * share:.1f}" for share in (tested.p_values[:, 0] <= 0.05).mean(axis=0)]
    if scheme is not None:
        return [*shares, "-"]
    textbook = [goodness.textbook_p_value(kept[0], d) for d in tested.observed[:, 0, 0]]
    return [*shares, f"{100 * np.mean(np.array(textbook) <= 0.05):.1f}"]


if __name__ == "__main__":
    count = int(sys.argv[1]) if len(sys.argv) > 1 else 4000
    print("| Family | Scheme, 30 units | KS | CvM | AD | Textbook KS |\n" + "|---" * 6 + "|")
    for seed, (family, scheme) in enumerate(ROWS):
        cells = [
            family,
            f"`{scheme}`" if scheme else "complete",
            *rates(family, scheme, count, seed),
        ]
        print("| " + " | ".join(cells) + " |", flush=True)
