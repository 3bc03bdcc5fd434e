"""Agiwal, Tyagi and Chesneau's extended Burr XII (NEB) paper: its data, and Tables 1-5's start."""

import warnings

from beside import beside, each, read_replicates, show, simulated

import stressfit as sf

RIVALS = ["NEB", "TLBXII", "MOEBXII", "WBXII", "TBXII"]
PAPER_REPLICATES = 5000

# The rivals' log-likelihoods, and NEB's a, c and k.
TABLES_6_AND_7 = {
    "Table 6: SC16": ([7.0094, 6.1992, 6.9174, 7.4218, 7.4215], [1.3907, 0.7741, 5.3351]),
    "Table 7: P3": ([4.4913, 3.9032, 4.4305, 4.8735, 4.8649], [1.3630, 0.8704, 5.2907]),
}
QUANTITIES = ["R", "a", "c", "k_x", "k_y"]
TABLE_8 = {
    "mle": [0.4861, 1.1371, 0.8254, 4.1941, 3.9586],
    "squared": [0.4878, 1.0790, 0.8488, 4.5912, 4.3966],
    "entropy(1)": [0.4747, 0.9715, 0.8448, 3.9384, 3.7017],
}
# The tables' a and c; the text swaps them, which would put a outside [0, 2].
TRUTH = {"a": 1.5, "c": 2.5, "k_x": 2, "k_y": 1}
# Mean and MSE of each quantity at the maximum.
TABLES_1_TO_5 = [
    (0.3919, 0.0031),
    (1.5378, 0.0231),
    (2.5632, 0.1342),
    (2.4732, 0.3120),
    (1.4710, 0.2121),
]


def single_samples() -> None:
    samples = sf.dataset("capacity_factor").samples
    for values, (title, (logliks, peak)) in zip(samples, TABLES_6_AND_7.items(), strict=True):
        ranking = sf.compare(RIVALS, values)
        print(ranking, end="\n\n")
        rows = each("loglik", {spec: ranking[spec].loglik for spec in RIVALS}, logliks)
        rows += each("maximum", ranking["NEB"].params, peak)
        inner = sf.fit(f"NEB(a={peak[0]})", values)
        rows += each("at its a:", inner.params | {"loglik": inner.loglik}, [*peak[1:], logliks[0]])
        show(title, rows)


def both_samples() -> None:
    x, y = sf.dataset("capacity_factor").samples
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "The maximum lies on the boundary", sf.FitWarning)
        mle = sf.fit("NEB", x, y)
    print(*mle.warnings, sep="\n", end="\n\n")
    rows = each("mle", {name: mle.estimate(name) for name in QUANTITIES}, TABLE_8["mle"])
    _, a, c, k_x, k_y = TABLE_8["mle"]
    theirs = sum(
        sf.distribution("NEB", a=a, c=c, k=k).logpdf(values).sum()
        for k, values in [(k_x, x), (k_y, y)]
    )
    rows.append(beside("loglik at the estimates", mle.loglik, theirs))
    bayes = sf.fit("NEB", x, y, method="bayes", prior="reciprocal")
    rows += each("squared", {name: bayes.estimate(name) for name in QUANTITIES}, TABLE_8["squared"])
    # E[1/a] is infinite, as the posterior density of a is positive at 0.
    for name, published in zip(QUANTITIES, TABLE_8["entropy(1)"], strict=True):
        if name != "a":
            rows.append(beside(f"entropy(1) {name}", bayes.estimate(name, "entropy(1)"), published))
    show("Table 8: both samples", rows)


def study(replicates: int) -> None:
    design = {"n": (20, 20), "intervals": [], "seed": 1}
    found = sf.simulate("NEB", TRUTH, **design, quantities=QUANTITIES, replicates=replicates)
    rows = []
    for row, (mean, mse) in zip(found, TABLES_1_TO_5, strict=True):
        rows += simulated(f"mle {row['quantity']}", row, PAPER_REPLICATES, mean=mean, mse=mse)
    print(f"{found.rows()[0]['boundary']} of {replicates} maxima lie on the boundary.\n")

    # Its Section 3.2 takes a and c as known.
    design["quantities"] = ["R"]
    known = {"k_x": 2, "k_y": 1}
    (row,) = sf.simulate("NEB(a=1.5, c=2.5)", known, **design, replicates=replicates)
    rows += simulated("a, c known: mle R", row, PAPER_REPLICATES, mean=0.3919, mse=0.0031)

    informed = {name: f"gamma(mean={TRUTH[name]}, variance=1)" for name in ("c", "k_x", "k_y")}
    found = sf.simulate(
        "NEB",
        TRUTH,
        **design,
        methods="bayes(draws=2000)",
        priors=informed,
        losses=["squared", "entropy(1)"],
        replicates=replicates // 50,
    )
    for row, (mean, mse) in zip(found, [(0.3559, 0.0026), (0.3711, 0.0025)], strict=True):
        rows += simulated(f"informed {row['loss']} R", row, PAPER_REPLICATES, mean=mean, mse=mse)
    show("Tables 1-5: k = (2, 1), n = (20, 20)", rows)


if __name__ == "__main__":
    count = read_replicates(__doc__)
    single_samples()
    both_samples()
    study(count)
