"""Families typed from their textbook formulas, held to their stable twins.

python tests/benchmarks/naive_formulas.py [ROUNDS [FAMILY ...]]

Each round draws wide parameters for every family in every form. It compares Pf down to 1e-30
against a constant and against another family, a complete and two censored fits, and the r* limits
for Pf. A result is right, or loud (an error or a warning that the twin does not give), or wrong.
"""

import sys
import time
import warnings
from collections import Counter
from pathlib import Path

import numpy as np

import stressfit as sf

sys.path.insert(0, str(Path(__file__).parents[1]))
from naive_families import FORMS, TEXTBOOK, retyped

KINDS = ("Pf", "Fits", "Intervals")
# Relative, for Pf. Estimates are held in standard errors, and limits on the scale of log Pf.
TOLERANCE, ESTIMATE_TOLERANCE, LIMIT_TOLERANCE = 1e-6, 1e-3, 1e-3
UNITS = 40


def draw_parameters(name, rng):
    def spread(low, high):
        return float(np.exp(rng.uniform(np.log(low), np.log(high))))

    scale, shape = spread(1e-4, 1e6), spread(0.4, 60)
    values = {
        "weibull": (shape, scale),
        "gamma": (spread(0.2, 2000), 1 / scale),
        "lognormal": (np.log(scale), 1 / shape),
        "loglogistic": (shape, scale),
        "gompertz": (1 / scale, spread(1e-6, 1) / scale),
        "normal": (scale * rng.normal(0, 100), scale),
        "gumbel": (scale * rng.normal(0, 100), scale),
        "lomax": (spread(0.3, 3), scale),
        "BXII": (shape, spread(0.1, 30)),
        "PL": (shape, spread(1e-4, 100)),
        "GL": (spread(0.3, 100), 1 / scale),
        "ERD": (spread(0.2, 300), scale**-2),
        "TRD": (scale, rng.uniform(-1, 1)),
        "scipy.fatiguelife": (spread(0.02, 2), scale),
        "scipy.invgauss": (spread(1e-3, 3), scale),
    }[name]
    return dict(zip(retyped(name).parameters, values, strict=True))


def failure_probabilities(name, params, rng):
    """Functions of a family, whose results are near a random Pf."""
    twin = sf.distribution(name, **params)
    for pf in (10 ** -rng.uniform(1, 15), 10 ** -rng.uniform(15, 30)):
        low, high = twin.ppf(pf), twin.isf(pf)
        stress = sf.distribution("gumbel", location=low, scale=(twin.ppf(2 * pf) - low))
        strength = sf.distribution("normal", mean=high, sd=(high - twin.isf(2 * pf)))
        for load in (low, stress):
            yield lambda f, y=load: sf.failure_probability(sf.distribution(f, **params), y)
        for held in (high, strength):
            yield lambda f, x=held: sf.failure_probability(x, sf.distribution(f, **params))


def fits(name, params, rng):
    twin = sf.distribution(name, **params)
    x = np.sort(twin.rvs(UNITS, rng))
    edges = np.concatenate([[-np.inf], twin.ppf(np.linspace(0.1, 0.9, 7)), [np.inf]])
    cell = np.searchsorted(edges, x)
    table = {"low": edges[cell - 1], "high": edges[cell]}
    yield lambda f: sf.fit(f, x)
    yield lambda f: sf.fit(f, x[: UNITS // 2], censoring=f"type2(n={UNITS})")
    yield lambda f: sf.fit(f, table["low"], censoring=sf.scheme("interval", upper=table["high"]))


def limits(name, params, rng):
    twin = sf.distribution(name, **params)
    x, load = twin.rvs(UNITS, rng), twin.ppf(10 ** -rng.uniform(2, 20))
    yield lambda f: sf.fit(f, x).confint(f"cdf({load!r})", method="rstar")


def same_probability(found, expected):
    return abs(found / expected - 1) < TOLERANCE


def same_fit(found, expected):
    errors = np.array([expected.se[name] for name in expected.params])
    apart = np.subtract(list(found.params.values()), list(expected.params.values())) / errors
    return (
        abs(found.loglik - expected.loglik) < TOLERANCE
        and np.all(np.abs(apart) < ESTIMATE_TOLERANCE)
        and np.allclose(list(found.se.values()), errors, rtol=10 * ESTIMATE_TOLERANCE, atol=0)
    )


def same_limits(found, expected):
    with np.errstate(divide="ignore"):
        return np.allclose(np.log(found), np.log(expected), rtol=LIMIT_TOLERANCE)


def attempt(compute, family):
    """The result, or None after an error or a warning of stressfit's own."""
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        try:
            return compute(family)
        except (sf.StressfitError, sf.FitWarning):
            return None


def outcomes(name, rng, forms=tuple(FORMS)):
    """(form, kind, outcome) for one draw of the parameters."""
    params = draw_parameters(name, rng)
    trials = [(failure_probabilities, same_probability), (fits, same_fit), (limits, same_limits)]
    for kind, (make, same) in zip(KINDS, trials, strict=True):
        for compute in make(name, params, rng):
            # A twin that has no answer itself can judge nothing.
            if (expected := attempt(compute, name)) is None:
                continue
            for form in forms:
                found = attempt(compute, retyped(name, form))
                outcome = "loud" if found is None else "right" if same(found, expected) else "wrong"
                if outcome != "right":
                    print(f"{outcome}: {kind} of {name}, {form}, {params}", file=sys.stderr)
                yield form, kind, outcome


def main(rounds, names):
    began, counts = time.perf_counter(), Counter()
    for name in names:
        for seed in range(rounds):
            counts.update(outcomes(name, np.random.default_rng([seed, *name.encode()])))
    print(f"{len(names)} families, {rounds} draws each. Cells are right / loud / silently wrong.\n")
    print(f"| Written | {' | '.join(KINDS)} |\n" + "|---" * 4 + "|")
    for form in FORMS:
        cells = [
            " / ".join(str(counts[form, kind, each]) for each in ("right", "loud", "wrong"))
            for kind in KINDS
        ]
        print(f"| {form} | {' | '.join(cells)} |")
    print(f"\n{time.perf_counter() - began:.0f} s")
    return any(outcome == "wrong" for _, _, outcome in counts)


if __name__ == "__main__":
    sys.exit(main(int(sys.argv[1]) if sys.argv[1:] else 5, sys.argv[2:] or list(TEXTBOOK)))
