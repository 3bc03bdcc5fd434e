"""Al-Babtain et al.'s power modified Lindley (PML) paper: its three analyses, and Table 2's start.

The column "slip" maximises a likelihood with one wrong sign, which reproduces the paper.
"""

import numpy as np
from beside import each, read_replicates, show, simulated
from scipy.optimize import minimize

import stressfit as sf
from stressfit_estimators import elicit

LOSSES = ["squared", "linex(-1.5)", "linex(1.5)", "entropy(-1.5)", "entropy(1.5)"]
PAPER_REPLICATES = 5000

TABLE_6_KS = {
    "PML": 0.1332,
    "IW": 0.3645,
    "weibull": 0.1877,
    "lomax": 0.4266,
    "PL": 0.1723,
    "GL": 0.2644,
    "EPL": 0.1534,
}
TABLE_7 = {
    "alpha": [3.7586, 3.8948, 3.6364, 3.7700, 3.7016],
    "theta": [0.0592, 0.0594, 0.0589, 0.0607, 0.0509],
}
JUTE = {
    "x": [1.0274, 0.0025],
    "y": [0.8626, 0.0073],
    "both": [0.9353, 0.0044, 0.0047],
    "R": [0.6284, 0.6303, 0.6303, 0.6303, 0.6309, 0.6260],
}
BANKS = {
    "x": [1.0525, 0.0904],
    "y": [0.9461, 0.1715],
    "both": [1.0102, 0.1002, 0.1510],
    "R": [0.6940, 0.6937, 0.6940, 0.6934, 0.6937, 0.6940],
}
TRUTH = {"alpha": 2, "theta": 0.5}
# Bias and MSE of alpha and of theta, by sample size.
TABLE_2 = {
    35: [(0.1588, 0.0958), (-0.1411, 0.0232)],
    70: [(0.1136, 0.0470), (-0.1392, 0.0210)],
    140: [(0.0848, 0.0232), (-0.1374, 0.0198)],
}


def slipped_maximum(samples: list, start: list[float]) -> np.ndarray:
    """Alpha and each sample's theta, with exp(-z) where the density's bracket has exp(z)."""

    def cost(logs: np.ndarray) -> float:
        alpha, *thetas = np.exp(logs)
        total = 0.0
        for x, theta in zip(samples, thetas, strict=True):
            z = theta * x**alpha
            bracket = (1 + theta) * np.exp(-z) + 2 * z - 1
            total += np.sum(np.log(alpha * z / x * bracket / (1 + theta)) - 2 * z)
        return -total

    found = minimize(cost, np.log(start), method="Nelder-Mead", options={"xatol": 1e-6})
    return np.exp(found.x)


def three_ways(label: str, samples: list, published: list[float]) -> list[dict]:
    """Our estimates, the paper's, and those with the wrong sign."""
    ours = sf.fit("PML", *samples).params
    slipped = slipped_maximum(samples, list(ours.values()))
    rows = each(label, ours, published)
    return [row | {"slip": value} for row, value in zip(rows, slipped, strict=True)]


def posterior(samples: list) -> sf.Fit:
    """The paper does not print its gamma priors; ours match the estimates and their errors."""
    prior = elicit([sf.fit("PML", *samples)])
    return sf.fit("PML", *samples, method="bayes", prior=prior, draws=2500)


def covid() -> None:
    (x,) = sf.dataset("covid_moldova").samples
    ranking = sf.compare(list(TABLE_6_KS), x)
    print(ranking, end="\n\n")
    distances = {row["spec"]: row["ks"] for row in ranking}
    rows = each("KS", {spec: distances[spec] for spec in TABLE_6_KS}, list(TABLE_6_KS.values()))
    rows += three_ways("mle", [x], [3.7674, 0.0562])
    bayes = posterior([x])
    for name, published in TABLE_7.items():
        rows += each(
            f"bayes {name}", {loss: bayes.estimate(name, loss) for loss in LOSSES}, published
        )
    show("Tables 6 and 7: COVID-19", rows)


def stress_strength(title: str, data: str, paper: dict) -> None:
    x, y = sf.dataset(data).samples
    rows = three_ways("x", [x], paper["x"]) + three_ways("y", [y], paper["y"])
    rows += three_ways("both", [x, y], paper["both"])
    bayes = posterior([x, y])
    estimates = {"mle": sf.fit("PML", x, y).R} | {
        loss: bayes.estimate("R", loss) for loss in LOSSES
    }
    show(title, rows + each("R", estimates, paper["R"]))


def slipped_study(n: int, replicates: int) -> list[dict]:
    """Rows like those of `sf.simulate`, for the estimator with the wrong sign."""
    truth = list(TRUTH.values())
    values = sf.sample("PML", TRUTH, n * replicates, seed=n).samples[0].reshape(replicates, n)
    errors = np.array([slipped_maximum([x], truth) for x in values]) - truth
    rows = []
    for name, error in zip(TRUTH, errors.T, strict=True):
        row = {"quantity": name, "replicates": replicates, "failed": 0}
        for key, terms in {"bias": error, "mse": error**2}.items():
            row |= {key: terms.mean(), f"{key}_se": terms.std(ddof=1) / replicates**0.5}
        rows.append(row)
    return rows


def study(replicates: int) -> None:
    rows = []
    for n, published in TABLE_2.items():
        studies = {
            "mle": sf.simulate("PML", TRUTH, n, intervals=[], replicates=replicates, seed=1),
            "slip": slipped_study(n, replicates // 10),
        }
        for method, found in studies.items():
            for row, (bias, mse) in zip(found, published, strict=True):
                label = f"n={n} {method} {row['quantity']}"
                rows += simulated(label, row, PAPER_REPLICATES, bias=bias, mse=mse)
    show("Table 2: alpha = 2, theta = 0.5", rows)


if __name__ == "__main__":
    count = read_replicates(__doc__)
    covid()
    stress_strength("Tables 8 and 9: jute", "jute_fibre", JUTE)
    stress_strength("Tables 10 and 11: banks", "bank_waiting", BANKS)
    study(count)
