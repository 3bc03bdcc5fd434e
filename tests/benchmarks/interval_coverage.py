"""How often each 95 % interval for R covers the truth.

python tests/benchmarks/interval_coverage.py [--bootstrap] [--replicates N] [--only PHL]

A cell shows the coverage in per cent, then how often the lower limit is above the truth and the
upper limit below it. Fits without a maximum, and intervals that do not exist, are left out of the
figures and counted beside them.
"""

import argparse
import warnings

import numpy as np
from scipy.optimize import brentq

import stressfit as sf

OTHERS = ["rstar", "profile", "transformed", "wald", "profile-t"]
BOOTSTRAPS = ["percentile", "basic", "bootstrap-t", "bca"]
# spec, parameters, the one that is moved apart in the two samples to give R, strength's others
MODELS = {
    "weibull": ("weibull(shape=shared)", {"shape": 2, "scale": 1}, "scale", {}),
    "normal": ("normal", {"mean": 1, "sd": 1}, "mean", {"sd": 2}),
    "PL": ("PL", {"gamma": 2, "delta": 1}, "delta", {}),
    "PML": ("PML", {"alpha": 1.5, "theta": 1}, "theta", {}),
    "PRD": ("PRD", {"tau": 1, "nu": 1.5}, "nu", {}),
    "PHL": ("PHL", {"alpha": 2, "lam": 3.7}, "alpha", {}),
    "NEB": ("NEB", {"a": 1.5, "c": 2.5, "k": 2}, "k", {}),
}
# units, censoring, R
TABLE_CELLS = [
    ("weibull", 10, None, 0.5),
    ("weibull", 10, None, 0.99),
    ("weibull", 10, "progressive(0*5, 4)", 0.9),
    ("weibull", 20, "progressive(0*11, 8)", 0.999),
    ("normal", 10, None, 0.99),
]
DESIGNS = [
    (10, None, 0.5),
    (10, None, 0.99),
    (20, "progressive(1*8, 0*4)", 0.9),
    (20, "progressive(0*11, 8)", 0.999),
    (50, None, 0.999),
    (50, "progressive(1*20, 0*10)", 0.75),
]
CELLS = TABLE_CELLS + [(name, *design) for name in list(MODELS)[2:] for design in DESIGNS]


def truth_for(family, reliability):
    _, centre, solved, other = MODELS[family]

    def pair(t):
        strength = centre | other | {solved: centre[solved] * np.exp(t)}
        return strength, centre | {solved: centre[solved] * np.exp(-t)}

    def miss(t):
        return sf.reliability(*(sf.distribution(family, **p) for p in pair(t))) - reliability

    strength, stress = pair(brentq(miss, -6, 6, xtol=1e-12))
    return stress | {f"{name}_x": strength[name] for name in (solved, *other)}


def main():
    parser = argparse.ArgumentParser()
    parser.add_argument("--replicates", type=int, default=2000)
    parser.add_argument("--workers", type=int, default=2)
    parser.add_argument("--bootstrap", action="store_true", help="with 199 replicates each")
    parser.add_argument("--only", nargs="+", default=list(MODELS))
    options = parser.parse_args()
    warnings.simplefilter("ignore", sf.FitWarning)
    headings = ["Model", "Units", "Scheme", "R", "Boundary", "Failed"]
    headings += BOOTSTRAPS if options.bootstrap else OTHERS
    print("| " + " | ".join(headings) + " |\n" + "|---" * len(headings) + "|")
    for seed, (family, units, censoring, reliability) in enumerate(CELLS):
        if family not in options.only:
            continue
        rows = sf.simulate(
            MODELS[family][0],
            truth_for(family, reliability),
            (units, units),
            censoring,
            quantities="R",
            intervals=BOOTSTRAPS if options.bootstrap else OTHERS,
            replicates=options.replicates,
            inner_replicates=199 if options.bootstrap else None,
            workers=options.workers,
            seed=seed,
        ).rows()
        scheme = f"`{censoring.removeprefix('progressive')}`" if censoring else "complete"
        cells = [family, units, scheme, reliability, rows[0]["boundary"], rows[0]["failed"]]
        for row in rows:
            shares = (100 * row[key] for key in ("coverage", "miss_lower", "miss_upper"))
            lacking = f" [{row['no_interval']}]" if row["no_interval"] else ""
            cells.append("{:.1f} ({:.1f}, {:.1f})".format(*shares) + lacking)
        print("| " + " | ".join(map(str, cells)) + " |", flush=True)


if __name__ == "__main__":
    main()
