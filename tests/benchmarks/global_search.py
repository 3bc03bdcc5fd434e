"""Does any fit that says "converged" lose to a slow independent search?

python tests/benchmarks/global_search.py [simulated samples per family]
"""

import sys
from collections import Counter
from pathlib import Path

import numpy as np
from tabulate import tabulate

import stressfit as sf
from stressfit.data.bundled import dataset_names
from stressfit.families.moving import moving_ends
from stressfit.hosting.registry import registry

sys.path.insert(0, str(Path(__file__).parents[1]))
from slow_search import TRUTHS, best_loglik, quiet_fit, random_case

STATUSES = ["converged", "boundary", "no maximum", "not identified", "not converged"]


def judge(label, spec, samples, removals, counts):
    counts["fits"] += 1
    try:
        fit = quiet_fit(spec, samples, removals)
    except sf.StressfitError:
        counts["refused"] += 1
        return
    counts[fit.status] += 1
    gap = best_loglik(fit, samples, removals) - fit.loglik
    if gap > 1e-4:
        claims_maximum = fit.status in ("converged", "boundary")
        counts["beaten"] += claims_maximum
        counts["beaten, no claim"] += not claims_maximum
        print(f"{label}: {spec} says {fit.status!r} and is beaten by {gap:.3g}", flush=True)
    elif fit.status == "not converged":
        print(f"{label}: {spec} has not converged", flush=True)


def bundled_cases():
    for name in dataset_names():
        data = sf.dataset(name)
        if not isinstance(data.censoring, list | tuple | None):
            continue
        samples = [np.sort(x) for x in data.samples]
        removals = [np.array(data.censoring or [0] * len(x), dtype=int) for x in samples]
        yield name, samples, removals
        for index in range(2 * (len(samples) == 2)):
            yield f"{name}[{index}]", samples[index : index + 1], removals[index : index + 1]


def main(count):
    groups = {}
    for number, family in enumerate(TRUTHS):
        counts = groups[f"simulated {family}"] = Counter()
        for case in range(count):
            samples, removals = random_case(family, np.random.default_rng([number, case]))
            judge(f"case {case}", family, samples, removals, counts)
    counts = groups["fixed supports, bundled data"] = Counter()
    for entry in registry().of_kind("distribution"):
        # Where a support moves the likelihood may be unbounded; thresholds.py covers that.
        if any(moving_ends(entry.plugin)):
            continue
        for label, samples, removals in bundled_cases():
            judge(label, entry.plugin.name, samples, removals, counts)
    keys = ["fits", *STATUSES, "refused", "beaten", "beaten, no claim"]
    rows = [[name, *(counts[key] for key in keys)] for name, counts in groups.items()]
    print(tabulate(rows, ["", *keys], tablefmt="github"))


if __name__ == "__main__":
    main(int(sys.argv[1]) if len(sys.argv) > 1 else 200)
