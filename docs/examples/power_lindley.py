"""Pak and Ghitany's power Lindley (PL) paper: both examples, and the first block of Table 5."""

import numpy as np
from beside import beside, each, limits, read_replicates, show, simulated

import stressfit as sf

VAGUE = "gamma(0.001, 0.001)"
PAPER_REPLICATES = 10_000

# Complete and ordinary Type-II samples, which the data determine.
# Removals: the maximum, the posterior means, the intervals for gamma and delta.
TABLE_7 = {
    "0*51": ([0.9467, 0.0093], [0.9319, 0.0128], [0.7618, 1.1317], [0.0039, 0.0196]),
    "0*39, 11": ([1.0275, 0.0062], [1.0007, 0.0079], [0.8027, 1.3152], [0.0014, 0.0260]),
    "0*29, 21": ([1.0348, 0.0059], [0.9927, 0.0085], [0.7684, 1.3935], [0.0011, 0.0316]),
}
# Removals in x and y: R at the maximum, its posterior mean, the confidence and credible intervals.
TABLE_8 = {
    ("0*69", "0*65"): (0.6388, 0.6355, [0.5536, 0.7240], [0.5393, 0.6387]),
    ("0*49, 19", "0*49, 15"): (0.6213, 0.6188, [0.5377, 0.7642], [0.5114, 0.7313]),
    ("0*69", "0*49, 15"): (0.6293, 0.6350, [0.5228, 0.6943], [0.5099, 0.6265]),
    ("0*49, 19", "0*65"): (0.6264, 0.6260, [0.5371, 0.7165], [0.5268, 0.6543]),
    ("0*39, 29", "0*39, 25"): (0.6248, 0.6196, [0.4763, 0.7314], [0.4992, 0.7441]),
}
# The other schemes depend on which survivors were withdrawn: gamma, and R, at the maximum.
TABLE_7_WITHDRAWN = {
    ("0*34, 1*5, 6",): 0.9996,
    ("0*34, 2*5, 1",): 0.9773,
    ("0*22, 2*7, 7",): 0.9982,
    ("0*19, 1*10, 11",): 1.0197,
}
TABLE_8_WITHDRAWN = {
    ("0*69", "0*39, 1*10, 5"): 0.5781,
    ("0*39, 1*10, 9", "0*65"): 0.6684,
    ("0*39, 1*10, 9", "0*39, 1*10, 5"): 0.6140,
    ("0*44, 2*5, 9", "0*44, 2*5, 5"): 0.6117,
    ("0*44, 2*5, 9", "0*65"): 0.6717,
    ("0*29, 1*10, 19", "0*29, 1*10, 15"): 0.6204,
    ("0*29, 2*10, 9", "0*29, 2*10, 5"): 0.6171,
    ("0*39, 29", "0*29, 1*10, 15"): 0.5834,
    ("0*39, 29", "0*29, 2*10, 5"): 0.5478,
}
TABLE_5 = {
    "0*11, 8": {"mean": 0.4976, "mse": 0.0127, "length": 0.3704, "coverage": 0.9318},
    "8, 0*11": {"mean": 0.4943, "mse": 0.0156, "length": 0.3775, "coverage": 0.9302},
    "0, 8, 0*10": {"mean": 0.4961, "mse": 0.0139, "length": 0.3716, "coverage": 0.9305},
}
TABLE_5_BAYES = {"mean": 0.4978, "mse": 0.0136, "length": 0.3648, "coverage": 0.9312}


def fit_censored(data: str, removals: tuple[str, ...], seed: int = 0, **options) -> sf.Fit:
    """Censor a complete data set, one scheme for each sample, and fit what remains."""
    schemes = tuple(f"progressive({written})" for written in removals)
    seen = [
        sf.censor(values, scheme, seed=2 * seed + index).samples[0]
        for index, (values, scheme) in enumerate(
            zip(sf.dataset(data).samples, schemes, strict=True)
        )
    ]
    return sf.fit("PL", *seen, censoring=schemes if len(seen) == 2 else schemes[0], **options)


def leukaemia() -> None:
    rows = []
    for removals, (maximum, means, *intervals) in TABLE_7.items():
        mle = fit_censored("leukaemia", (removals,))
        bayes = fit_censored("leukaemia", (removals,), method="tierney-kadane", prior="gamma(2, 2)")
        rows += each(f"({removals}) mle", mle.params, maximum)
        rows += each(f"({removals}) bayes", bayes.params, means)
        for name, published in zip(mle.params, intervals, strict=True):
            rows += limits(f"({removals}) log {name}", mle.confint(name, "transformed"), published)
    show("Table 7: leukaemia", rows)


def fibres() -> None:
    rows = []
    for removals, (maximum, mean, confidence, credible) in TABLE_8.items():
        label = f"({'; '.join(removals)})"
        mle = fit_censored("carbon_fibre", removals)
        bayes = fit_censored("carbon_fibre", removals, method="bayes", prior=VAGUE, draws=5000)
        rows += [
            beside(f"{label} mle R", mle.R, maximum),
            beside(f"{label} bayes R", bayes.R, mean),
        ]
        rows += limits(f"{label} wald", mle.confint("R", "wald"), confidence)
        rows += limits(f"{label} logit", mle.confint("R", "transformed"), confidence)
        rows += limits(f"{label} hpd", bayes.confint("R", "hpd"), credible)
    show("Table 8: carbon fibres", rows)


def withdrawals(data: str, quantity: str, table: dict, tries: int) -> None:
    rows = []
    for removals, published in table.items():
        found = [fit_censored(data, removals, seed).estimate(quantity) for seed in range(tries)]
        spread = np.quantile(found, [0, 0.5, 1])
        rows.append(
            {"removals": "; ".join(removals)}
            | dict(zip(["least", "median", "most"], spread, strict=True))
            | {"paper": published}
        )
    show(f"{data}: {quantity} over {tries} random choices of the units withdrawn", rows)


def study(replicates: int) -> None:
    design = {
        "spec": "PL",
        "truth": {"gamma": 2, "delta_x": 1, "delta_y": 1},
        "n": (20, 20),
        "quantities": ["R"],
        "seed": 1,
    }
    schemes = [f"progressive({removals})" for removals in TABLE_5]
    found = sf.simulate(**design, censoring=schemes, intervals="transformed", replicates=replicates)
    rows = []
    for row, (removals, published) in zip(found, TABLE_5.items(), strict=True):
        rows += simulated(f"({removals}) mle R", row, PAPER_REPLICATES, **published)
    (row,) = sf.simulate(
        **design,
        censoring=schemes[0],
        methods="bayes(draws=2000)",
        priors=VAGUE,
        replicates=replicates // 20,
    )
    rows += simulated("(0*11, 8) bayes R", row, PAPER_REPLICATES, **TABLE_5_BAYES)
    show("Table 5: (2, 1, 1), 12 failures of 20 units in each sample", rows)


if __name__ == "__main__":
    count = read_replicates(__doc__)
    leukaemia()
    withdrawals("leukaemia", "gamma", TABLE_7_WITHDRAWN, max(2, count // 100))
    fibres()
    withdrawals("carbon_fibre", "R", TABLE_8_WITHDRAWN, max(2, count // 100))
    study(count)
