"""How often the 95 % interval for R covers the truth, with 10 strengths against a known load.

python tests/benchmarks/known_load_coverage.py [REPLICATES]
"""

import sys
import warnings

from scipy.optimize import brentq

import stressfit as sf

STRENGTHS = {
    "weibull": {"shape": 20, "scale": 700},
    "normal": {"mean": 700, "sd": 40},
    "lognormal": {"meanlog": 6.5, "sdlog": 0.06},
}
LOADS = {"constant": "{!r}", "normal, sd 15": "normal(mean={!r}, sd=15)"}
METHODS = ["rstar", "transformed", "wald"]


def load_for(family, load, reliability):
    strength = sf.distribution(family, **STRENGTHS[family])

    def stress(centre):
        return centre if load == "constant" else LOADS[load].format(centre)

    return stress(brentq(lambda c: sf.reliability(strength, stress(c)) - reliability, 300, 800))


def main(replicates):
    warnings.simplefilter("ignore", sf.FitWarning)
    print(f"| Strength | Load | R | {' | '.join(METHODS)} |\n" + "|---" * 6 + "|")
    cells = [(family, "constant") for family in STRENGTHS] + [("weibull", "normal, sd 15")]
    for seed, ((family, load), reliability) in enumerate(
        (cell, reliability) for cell in cells for reliability in (0.9, 0.99, 0.9999)
    ):
        spec = f"{family} > known({load_for(family, load, reliability)})"
        options = {"intervals": METHODS, "replicates": replicates, "workers": 2, "seed": seed}
        rows = sf.simulate(spec, STRENGTHS[family], 10, quantities="R", **options).rows()
        assert not any(row["failed"] or row["no_interval"] for row in rows)
        shares = [[100 * row[k] for k in ("coverage", "miss_lower", "miss_upper")] for row in rows]
        figures = " | ".join("{:.1f} ({:.1f}, {:.1f})".format(*share) for share in shares)
        print(f"| {family} | {load} | {reliability} | {figures} |", flush=True)


if __name__ == "__main__":
    main(int(sys.argv[1]) if sys.argv[1:] else 10_000)
