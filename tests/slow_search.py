"""A slow search that shares nothing with stressfit's but the families' formulas."""

import warnings

import numpy as np
from scipy import optimize

import stressfit as sf

# Wide ranges for the true parameters of the five main families; None is uniform on [0, 2].
TRUTHS = {
    "PL": {"gamma": (0.3, 6), "delta": (0.01, 10)},
    "PML": {"alpha": (0.3, 6), "theta": (0.01, 10)},
    "PRD": {"tau": (0.2, 4), "nu": (0.1, 20)},
    "NEB": {"a": None, "c": (0.4, 5), "k": (0.3, 8)},
    "PHL": {"alpha": (0.05, 10), "lam": (0.1, 30)},
}


def random_case(family, rng):
    """(samples, removals): one or two samples of 8 to 200 units, complete or progressive."""
    truth = {}
    for name, limits in TRUTHS[family].items():
        truth[name] = rng.uniform(0, 2) if limits is None else np.exp(rng.uniform(*np.log(limits)))
    samples, removals = [], []
    for _ in range(rng.integers(1, 3)):
        units = int(np.exp(rng.uniform(np.log(8), np.log(201))))
        failures = units if rng.random() < 0.5 else max(5, int(units * rng.uniform(0.4, 0.9)))
        shares = np.full(failures, 1 / failures) if rng.random() < 0.5 else np.eye(failures)[-1]
        removed = rng.multinomial(units - failures, shares)
        drawn = sf.sample(family, truth, censoring=removed.tolist(), seed=rng)
        samples.append(drawn.samples[0])
        removals.append(removed)
        last = list(truth)[-1]
        truth[last] *= np.exp(rng.normal(0, 0.7))
    return samples, removals


def quiet_fit(spec, samples, removals):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", sf.FitWarning)
        return sf.fit(spec, *samples, censoring=[r.tolist() for r in removals])


def best_loglik(fit, samples, removals, seed=0):
    """The highest log-likelihood that differential evolution and polishing find."""
    family = fit.distribution("x").family
    names = list(fit.params)
    domains = [family.parameters[n if n in family.parameters else n[:-2]] for n in names]
    centre, spread = np.mean(samples[0]), np.ptp(np.concatenate(samples))

    def loss(coordinates):
        values = {}
        for name, domain, c in zip(names, domains, coordinates, strict=True):
            if domain.ends == 2:
                share = np.clip(0.5 + 0.55 * np.tanh(c / 2), 0, 1)
                c = domain.lower + (domain.upper - domain.lower) * share
            elif domain.ends == 1:
                c = np.exp(c)
            elif family.support.ends == 0:
                c = centre + spread * c
            values[name] = np.asarray(c)[..., None]
        total = 0
        for role, x, removed in zip("xy", samples, removals, strict=False):
            own = {p: values.get(p, values.get(f"{p}_{role}")) for p in family.parameters}
            total = total + family.logpdf(x, **own).sum(axis=-1)
            if removed.any():
                total = total + family.logsf(x[removed > 0], **own) @ removed[removed > 0]
        return np.where(np.isfinite(total), np.minimum(-total, 1e100), 1e100)

    best = np.inf
    with np.errstate(all="ignore"):
        for reach in (5, 25):
            bounds = [(-4, 4) if d.ends == 2 else (-reach, reach) for d in domains]
            found = optimize.differential_evolution(
                loss,
                bounds,
                strategy="rand1bin" if reach == 5 else "best1bin",
                popsize=15,
                recombination=0.9,
                maxiter=120,
                tol=1e-6,
                rng=seed,
                polish=False,
                vectorized=True,
                updating="deferred",
            )
            options = {"xatol": 1e-6, "fatol": 1e-8, "maxfev": 400 * len(names)}
            polished = optimize.minimize(loss, found.x, method="Nelder-Mead", options=options)
            best = min(best, polished.fun)
    return -best
