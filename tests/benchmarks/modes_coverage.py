"""Coverage of 95 % intervals for B10 with two failure modes. Usage: modes_coverage.py [SAMPLES]"""

import sys

import stressfit as sf

SPEC = "competing(Seal=weibull, Bearing=weibull)"
TRUTH = {"shape[Seal]": 1.2, "scale[Seal]": 200, "shape[Bearing]": 3, "scale[Bearing]": 120}

if __name__ == "__main__":
    study = sf.simulate(
        SPEC,
        TRUTH,
        n=30,
        censoring="right(limit=100)",
        quantities=["B10", "B10[Bearing]"],
        intervals=["rstar", "transformed"],
        replicates=int(sys.argv[1]) if sys.argv[1:] else 2000,
        seed=1,
    )
    print(study)
