"""Irfan and Sharma's power Rayleigh (PRD) paper: data set II, and n = 20 of Tables 3 and 4."""

from beside import beside, each, limits, read_replicates, show, simulated

import stressfit as sf

QUANTITIES = ["tau", "nu", "survival(2)"]
LOSSES = ["squared", "entropy(-0.5)", "entropy(0.5)", "linex(-0.5)", "linex(0.5)"]
TABLE_10 = {
    "lindley": [
        [1.694, 1.684, 1.751, 1.726, 1.725],
        [5.043, 4.956, 5.369, 4.864, 4.802],
        [0.7976, 0.7939, 0.7967, 0.7698, 0.7667],  # 0.7698 is printed as 7698
    ],
    "bayes": [
        [1.749, 1.743, 1.733, 1.757, 1.740],
        [5.258, 5.179, 5.027, 5.736, 4.887],
        [0.8010, 0.8004, 0.7993, 0.8015, 0.8006],
    ],
}
TABLE_11 = {
    "wald": [[1.3965, 2.0445], [2.8181, 6.8833], [0.6813, 0.8872]],
    "hpd": [[1.5514, 1.8801], [3.6821, 5.9394], [0.7115, 0.8611]],
}
# For tau, nu and survival(1.5): mean absolute error, MSE, interval length, coverage.
TABLES_3_AND_4 = {
    "mle": [
        [0.1616, 0.0477, 0.7401, 0.940],
        [0.2942, 0.1850, 1.403, 0.949],
        [0.0748, 0.0087, 0.3441, 0.915],
    ],
    "lindley": [[0.1430, 0.0322], [0.2433, 0.1083], [0.0686, 0.0073]],
    "bayes(draws=2000)": [
        [0.1362, 0.0303, 0.6385, 0.946],
        [0.2329, 0.0989, 1.109, 0.915],
        [0.0671, 0.0073, 0.3094, 0.927],
    ],
}
# The text says 10,000, but all 90 coverages in its tables are whole thousandths.
PAPER_REPLICATES = 1000


def breaking_stress() -> None:
    (x,) = sf.dataset("carbon_breaking_stress").samples
    print("The rivals of Table 7, on data set II")
    print(sf.compare(["PRD", "rayleigh", "ERD", "WRD", "TRD"], x), end="\n\n")

    mle = sf.fit("PRD", x)
    rows = each("mle", {name: mle.estimate(name) for name in QUANTITIES}, [1.721, 4.850, 0.7939])
    fits = {method: sf.fit("PRD", x, method=method, prior="reciprocal") for method in TABLE_10}
    for method, fit in fits.items():
        for name, published in zip(QUANTITIES, TABLE_10[method], strict=True):
            for loss, theirs in zip(LOSSES, published, strict=True):
                rows.append(beside(f"{method} {name} {loss}", fit.estimate(name, loss), theirs))
    for method, fit in {"wald": mle, "hpd": fits["bayes"]}.items():
        for name, published in zip(QUANTITIES, TABLE_11[method], strict=True):
            rows += limits(f"{method} {name}", fit.confint(name, method), published)
    show("Tables 10 and 11: breaking stress", rows)


def study(replicates: int) -> None:
    prior = {"tau": "reciprocal", "nu": "root-inverse-gamma(3, 2)"}
    options = {
        "mle": {"replicates": replicates, "intervals": ["wald"]},
        "lindley": {"replicates": replicates // 5, "priors": prior},
        "bayes(draws=2000)": {"replicates": replicates // 20, "priors": prior},
    }
    rows = []
    for method, table in TABLES_3_AND_4.items():
        found = sf.simulate(
            "PRD",
            {"tau": 1, "nu": 1.5},
            n=20,
            quantities=["tau", "nu", "survival(1.5)"],
            methods=method,
            seed=1,
            **options[method],
        )
        for row, published in zip(found, table, strict=True):
            figures = dict(zip(["mae", "mse", "length", "coverage"], published, strict=False))
            label = f"{method.partition('(')[0]} {row['quantity']}"
            rows += simulated(label, row, PAPER_REPLICATES, **figures)
    show("Tables 3 and 4: tau = 1, nu = 1.5, n = 20", rows)


if __name__ == "__main__":
    count = read_replicates(__doc__)
    breaking_stress()
    study(count)
