"""Bayesian estimation by Metropolis-Hastings."""

import math
from collections.abc import Sequence
from contextlib import suppress
from numbers import Real
from typing import Any

import numpy as np

from stressfit.plugin import (
    Array,
    Estimate,
    Estimator,
    InputError,
    Mixing,
    Model,
    Observations,
    mixing,
)
from stressfit_estimators import propriety
from stressfit_estimators.bayes.chains import Chains
from stressfit_estimators.bayes.proposal import Proposal
from stressfit_estimators.bayes.tuning import tune
from stressfit_estimators.mle import MaximumLikelihood
from stressfit_estimators.posterior import Peak, Posterior
from stressfit_estimators.priors import Priors

MOST_DRAWS = 20_000_000
ATTEMPTS = 3
# The share of effective draws below which another attempt is worth its time.
ENOUGH = 0.15


def _count(given: Any, name: str, least: int, most: int) -> int:
    number = isinstance(given, Real) and not isinstance(given, bool)
    if not (number and least <= given <= most and float(given).is_integer()):
        raise InputError(f"{name} must be a whole number from {least} to {most:,}, not {given!r}.")
    return int(given)


class Bayes(Estimator):
    """Draws from the posterior, by a sampler that tunes itself.

    Each of the `chains` discards `warmup` draws, then keeps `draws`, one in every `thin`.
    """

    name = "bayes"
    title = "Bayesian (Metropolis-Hastings)"
    aliases = ("mcmc",)
    bayesian = True
    supports = MaximumLikelihood.supports

    def __init__(
        self,
        prior: Any = None,
        draws: int = 10_000,
        chains: int = 4,
        warmup: int = 200,
        thin: int = 1,
    ) -> None:
        self.priors = Priors(prior)
        self.chains = _count(chains, "chains", 1, 1000)
        self.draws = _count(draws, "draws", 4, MOST_DRAWS // self.chains)
        self.warmup = _count(warmup, "warmup", 0, MOST_DRAWS)
        self.thin = _count(thin, "thin", 1, 10_000)

    def estimate(
        self,
        model: Model,
        samples: Sequence[Observations],
        start: Array | None,
        rng: np.random.Generator,
    ) -> Estimate:
        posterior = Posterior(model, samples, self.priors)
        peaks = posterior.peaks(start)
        tails = propriety.probe_tails(posterior, peaks[0])
        swamped = any(tail.improper and tail.material for tail in tails)
        links, checks = self._sample(posterior, peaks, 1 if swamped else ATTEMPTS, rng)
        draws, size = posterior.values(links), len(model.names)
        tails += propriety.sampled_tails(posterior, peaks[0], links.reshape(-1, size))
        unmixed = _mixing_alerts(model, checks)
        thinning = f", one in {self.thin} kept" * (self.thin > 1)
        run = f"{self.chains} chain{'s' * (self.chains > 1)} of {self.draws:,} draws{thinning}."
        return Estimate(
            # Dividing first keeps the sum of huge draws finite.
            model.encode((draws / (self.chains * self.draws)).reshape(-1, size).sum(axis=0)),
            "not converged" if unmixed or swamped else "converged",
            draws=draws,
            alerts=unmixed
            + propriety.tail_alerts(posterior, tails)
            + propriety.prior_alerts(posterior, peaks[0]),
            remarks=(*posterior.describe(), run),
        )

    def _sample(
        self, posterior: Posterior, peaks: list[Peak], attempts: int, rng: np.random.Generator
    ) -> tuple[Array, list[Mixing]]:
        """Links (chain, draw, p), and how well each parameter mixed.

        A run that sticks shows where the proposal is too thin, so it becomes warm-up for another.
        """
        proposal, efficiency = tune(posterior, peaks, rng)
        total, stride = self.chains * self.draws, 0
        for remaining in reversed(range(attempts)):
            stride = max(2 * stride, int(np.clip(round(0.75 / max(efficiency, 0.01)), 1, 4)))
            chains = Chains(posterior, proposal, stride, peaks[0].link, self.chains, rng)
            links = chains.sample(self.warmup, self.draws, self.thin)
            checks = [mixing(values) for values in np.moveaxis(posterior.values(links), 2, 0)]
            fewest = np.min([(check.ess_bulk, check.ess_tail) for check in checks])
            if not (remaining and total >= 400 and fewest < ENOUGH * total):
                break
            visited = links.reshape(total, -1)[:: max(1, total // 10_000)]
            with suppress(np.linalg.LinAlgError):
                weights = np.full(len(visited), 1 / len(visited))
                proposal = Proposal.fitted(posterior, visited, weights, 10, rng)
        return links, checks


def _mixing_alerts(model: Model, checks: list[Mixing]) -> tuple[str, ...]:
    poor = []
    for name, found in zip(model.names, checks, strict=True):
        if math.isnan(found.rhat):
            poor.append(f"{name} (never moved)")
        elif not found.good:
            fewest = min(found.ess_bulk, found.ess_tail)
            poor.append(f"{name} (R-hat {found.rhat:.3f}, {fewest:.0f} effective draws)")
    if not poor:
        return ()
    return (
        f"The chains have not converged: they disagree or are too short for {', '.join(poor)}. "
        "R-hat should be at most 1.01, with 400 effective draws. Raise draws= or thin=, give a "
        "more informative prior, or fix a parameter.",
    )
