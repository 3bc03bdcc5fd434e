"""How often 95 % intervals cover at a use condition, from 10 units at each of three temperatures.

python tests/benchmarks/covariate_coverage.py [REPLICATES]
"""

import sys
import warnings

import numpy as np
from scipy import stats
from scipy.optimize import brentq

import stressfit as sf

CELSIUS, USE, CENSORED = np.array([150, 170, 190]), {"celsius": 130}, 0.4
TERM = 11604.518 / (CELSIUS + 273.15)
LOG_SCALES = -11 + 0.7 * TERM
# Each family's spec, its truth, and SciPy's distributions at the three temperatures.
MODELS = {
    "weibull": ("scale", {"shape": 2.5}, stats.weibull_min(2.5, scale=np.exp(LOG_SCALES))),
    "lognormal": ("meanlog", {"sdlog": 0.6}, stats.lognorm(0.6, scale=np.exp(LOG_SCALES))),
}
METHODS = ["rstar", "transformed", "wald"]


def schemes(lives):
    """Three ways to censor 40 % of the units."""
    stop = brentq(lambda time: lives.sf(time).mean() - CENSORED, 1, 1e6)
    return {
        "one time for all": f"right(limit={stop:.6g})",
        "a time for each": "type1(time=stop)",
        "at the sixth failure": "type2(m=6)",
    }


def cells():
    for family, (parameter, other, lives) in MODELS.items():
        spec = f"{family}({parameter} ~ arrhenius(celsius))"
        truth = other | {f"{parameter}.Intercept": -11, f"{parameter}.arrhenius(celsius)": 0.7}
        data = {"celsius": CELSIUS, "stop": lives.isf(CENSORED)}
        for way, scheme in schemes(lives).items():
            yield family, "B10", way, (spec, truth, 10, scheme), data
        # A stress whose median rises with temperature, complete and at the same three.
        both = f"{spec} > lognormal(meanlog ~ celsius)"
        stress = {"meanlog_y.Intercept": 5.5, "meanlog_y.celsius": 0.01, "sdlog_y": 0.5}
        for way, scheme in list(schemes(lives).items())[::2]:
            yield family, "R", way, (both, truth | stress, 10, (scheme, None)), data
        way, scheme = next(iter(schemes(lives).items()))
        yield family, "R", f"{way}; a known load", (f"{spec} > 2000", truth, 10, scheme), data


def main(replicates):
    warnings.simplefilter("ignore", sf.FitWarning)
    heading = ["Family", "Quantity", "Censoring", "Failed", *METHODS]
    print(f"| {' | '.join(heading)} |\n" + "|---" * len(heading) + "|")
    for seed, (family, quantity, way, arguments, data) in enumerate(cells()):
        options = {"intervals": METHODS, "replicates": replicates, "seed": seed, "at": USE}
        rows = sf.simulate(*arguments, data=data, quantities=quantity, **options).rows()
        shares = [[100 * row[k] for k in ("coverage", "miss_lower", "miss_upper")] for row in rows]
        figures = " | ".join("{:.1f} ({:.1f}, {:.1f})".format(*share) for share in shares)
        name = f"R = {rows[0]['truth']:.3f}" if quantity == "R" else quantity
        failed = rows[0]["failed"] + rows[0]["no_interval"]
        print(f"| {family} | {name} | {way} | {failed} | {figures} |", flush=True)


if __name__ == "__main__":
    main(int(sys.argv[1]) if sys.argv[1:] else 4000)
