"""Muhammad et al.'s Poisson half-logistic (PHL) paper: both data studies, and Table 1's start."""

from beside import beside, each, limits, read_replicates, show, simulated

import stressfit as sf

# The paper does not give its gamma priors. These are a guess that comes near its results.
PRIOR = "gamma(2, 2)"
LOSSES = ["squared", "map", "absolute", "linex(2)", "entropy(3)"]
PAPER_REPLICATES = 1000

FIBRES = {
    "mle": [2.2424, 2.1369, 8.3180, 4.5606],
    "loglik": -109.05,
    "KS": [0.0762, 0.0829],
    "R": 0.6133,
    "wald": [0.4790, 0.7477],
    "percentile": [0.5203, 0.7084],
    "bootstrap-t": [0.5203, 0.7064],
    "bayes": [1.9001, 1.7690, 5.0526, 2.6749],
    "bayes R": [0.59654, 0.61173, 0.59798, 0.59432, 0.58887],
    "hpd": [0.5018, 0.6857],
}
BANKS = {
    "mle": [0.1932, 0.2369, 1.5734, 0.3897],
    "loglik": -489.34,
    "KS": [0.0594, 0.0700],
    "R": 0.65995,
    "wald": [0.6380, 0.6817],
    "percentile": [0.5729, 0.7417],
    "bootstrap-t": [0.5729, 0.7470],
    "bayes": [0.1722, 0.2425, 0.8863, 0.4738],
    "bayes R": [0.63970, 0.65208, 0.64078, 0.63809, 0.63455],
    "hpd": [0.5569, 0.7148],
}
# Bias and MSE of R under each loss.
TABLE_1_BAYES = [
    (0.0140, 0.0031),
    (0.0130, 0.0039),
    (0.0136, 0.0032),
    (0.0083, 0.0029),
    (-0.0123, 0.0033),
]


def analyse(title: str, data: str, paper: dict) -> None:
    x, y = sf.dataset(data).samples
    mle = sf.fit("PHL", x, y)
    tests = mle.gof(replicates=99)
    distances = {row["sample"]: row["statistic"] for row in tests if row["test"] == "KS"}
    rows = each("mle", mle.params, paper["mle"]) + each("KS", distances, paper["KS"])
    rows += [beside("loglik", mle.loglik, paper["loglik"]), beside("mle R", mle.R, paper["R"])]
    rows += limits("wald", mle.confint("R", "wald"), paper["wald"])
    for method in ("percentile", "bootstrap-t"):
        rows += limits(method, mle.confint("R", method, replicates=1000), paper[method])

    bayes = sf.fit("PHL", x, y, method="bayes", prior=PRIOR, draws=2500)
    rows += each("bayes", bayes.params, paper["bayes"])
    rows += each("bayes R", {loss: bayes.estimate("R", loss) for loss in LOSSES}, paper["bayes R"])
    show(title, rows + limits("hpd", bayes.confint("R", "hpd"), paper["hpd"]))


def study(replicates: int) -> None:
    design = {
        "spec": "PHL",
        "truth": {"alpha_x": 2.0, "alpha_y": 1.9, "lam_x": 3.7, "lam_y": 3.8},
        "n": (20, 20),
        "quantities": ["R"],
        "seed": 1,
    }
    few = replicates // 50
    (row,) = sf.simulate(**design, intervals="wald", replicates=replicates)
    rows = simulated("mle R", row, PAPER_REPLICATES, bias=0.0021, mse=0.0084)
    rows += simulated("wald", row, PAPER_REPLICATES, length=0.8396, coverage=0.90)
    (row,) = sf.simulate(**design, intervals="percentile", inner_replicates=1000, replicates=few)
    rows += simulated("percentile", row, PAPER_REPLICATES, length=0.3476, coverage=0.94)
    found = sf.simulate(
        **design, methods="bayes(draws=2000)", priors=PRIOR, losses=LOSSES, replicates=few
    ).rows()
    for row, (bias, mse) in zip(found, TABLE_1_BAYES, strict=True):
        rows += simulated(f"bayes R {row['loss']}", row, PAPER_REPLICATES, bias=bias, mse=mse)
    rows += simulated("hpd", found[0], PAPER_REPLICATES, length=0.2904, coverage=0.98)
    show("Table 1: (2.0, 1.9, 3.7, 3.8), n = (20, 20)", rows)


if __name__ == "__main__":
    count = read_replicates(__doc__)
    analyse("Tables 3 and 4: carbon fibres", "carbon_fibre_shifted", FIBRES)
    analyse("Tables 5 and 6: banks", "bank_waiting", BANKS)
    study(count)
