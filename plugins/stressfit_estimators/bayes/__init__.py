"""Bayesian estimation by Metropolis-Hastings."""

import math
from collections.abc import Sequence
from contextlib import nullcontext, suppress
from numbers import Real
from typing import Any

import numpy as np

from stressfit.plugin import (
    Array,
    ComputationError,
    Estimate,
    Estimator,
    InputError,
    Mixing,
    Model,
    Observations,
    mixing,
    progress,
)
from stressfit_estimators import propriety
from stressfit_estimators.bayes.chains import Chains
from stressfit_estimators.bayes.proposal import FEW_PARAMETERS, Proposal
from stressfit_estimators.bayes.tuning import tune
from stressfit_estimators.mle import MaximumLikelihood
from stressfit_estimators.posterior import Peak, Posterior
from stressfit_estimators.priors import Priors

MOST_DRAWS = 20_000_000
# chains x (warmup + draws x thin). The quickest model takes over an hour for this many.
MOST_STEPS = 10**10
# chains x draws x parameters: all the draws of two samples with four parameters each.
MOST_KEPT = 8 * MOST_DRAWS
# The least memory that the diagnostics take, for each draw.
_BYTES_PER_DRAW = 80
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
    supports = (*MaximumLikelihood.supports, "few failures")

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
        steps = self.chains * (self.warmup + self.draws * self.thin)
        if steps > MOST_STEPS:
            raise InputError(
                f"chains x (warmup + draws x thin) is {steps:.2g} steps, and the limit is "
                f"{MOST_STEPS:.0e}. Lower one of them; the defaults suit most fits."
            )

    def estimate(
        self,
        model: Model,
        samples: Sequence[Observations],
        start: Array | None,
        rng: np.random.Generator,
    ) -> Estimate:
        draws = self._room(len(model.names))
        posterior = Posterior(model, samples, self.priors)
        propriety.check_without_failures(posterior)
        parts, tails, swamped = posterior.parts(), list[propriety.Tail](), False
        checks: dict[int, Mixing] = {}
        top = np.empty(len(model.names))
        # One part shows its own bar.
        with progress(len(parts), "Groups") if len(parts) > 1 else nullcontext(int) as advance:
            for own, part in parts:
                peaks = part.peaks(None if start is None else start[own])
                found = propriety.probe_tails(part, peaks[0])
                hopeless = any(tail.improper and tail.material for tail in found)
                links = draws if part is posterior else np.empty((*draws.shape[:2], len(own)))
                # With many parameters, a chain that sticks has seen too little to do better.
                attempts = 1 if hopeless or len(own) > FEW_PARAMETERS else ATTEMPTS
                mixed = self._sample(part, peaks, attempts, links, rng)
                found += propriety.sampled_tails(part, peaks[0], links.reshape(-1, len(own)))
                top[own] = _highest(part, peaks, links)
                draws[..., own] = _values(part, links)
                tails += [tail.within(own) for tail in found]
                checks |= dict(zip(own, mixed, strict=True))
                swamped = swamped or hopeless
                advance(1)
        unmixed = _mixing_alerts(model, [checks[j] for j in sorted(checks)])
        thinning = f", one in {self.thin} kept" * (self.thin > 1)
        run = f"{self.chains} chain{'s' * (self.chains > 1)} of {self.draws:,} draws{thinning}."
        # Dividing first keeps the sum of huge draws finite.
        means = [(values / values.size).sum() for values in np.moveaxis(draws, 2, 0)]
        return Estimate(
            model.encode(np.array(means)),
            "not converged" if unmixed or swamped else "converged",
            draws=draws,
            alerts=unmixed
            + propriety.tail_alerts(posterior, tails)
            + propriety.prior_alerts(posterior, top),
            remarks=(*posterior.describe(), run),
        )

    def _room(self, size: int) -> Array:
        """An empty array for the draws of `size` parameters, or a refusal before any work."""
        total = self.chains * self.draws
        if total * size > MOST_KEPT:
            raise InputError(
                f"chains x draws x parameters is {total * size:,}, and the limit is {MOST_KEPT:,}. "
                f"Lower draws to {MOST_KEPT // (self.chains * size):,}, and raise thin instead."
            )
        try:
            draws = np.empty((self.chains, self.draws, size))
            # Never touched, so it costs nothing; it fails now if the diagnostics would later.
            np.empty(total * (8 * size + _BYTES_PER_DRAW), dtype=np.uint8)
        except MemoryError:
            raise ComputationError(
                f"{total:,} draws need about {total * (16 * size + _BYTES_PER_DRAW) / 1e9:.2g} GB "
                "of memory, more than this process may have. Lower draws, and raise thin instead."
            ) from None
        return draws

    def _sample(
        self,
        posterior: Posterior,
        peaks: list[Peak],
        attempts: int,
        links: Array,
        rng: np.random.Generator,
    ) -> list[Mixing]:
        """Fill `links` (chain, draw, p), and say how well each parameter mixed.

        A run that sticks shows where the proposal is too thin, so it becomes warm-up for another.
        """
        proposal, efficiency = tune(posterior, peaks, rng)
        total, stride = self.chains * self.draws, 0
        for remaining in reversed(range(attempts)):
            stride = max(2 * stride, int(np.clip(round(0.75 / max(efficiency, 0.01)), 1, 4)))
            chains = Chains(posterior, proposal, stride, peaks[0].link, self.chains, rng)
            chains.sample(self.warmup, self.thin, links)
            checks = [mixing(values) for values in np.moveaxis(_values(posterior, links), 2, 0)]
            fewest = np.min([(check.ess_bulk, check.ess_tail) for check in checks])
            if not (remaining and total >= 400 and fewest < ENOUGH * total):
                break
            visited = links.reshape(total, -1)[:: max(1, total // 10_000)]
            with suppress(np.linalg.LinAlgError):
                weights = np.full(len(visited), 1 / len(visited))
                proposal = Proposal.fitted(posterior, visited, weights, 10, rng)
        return checks


def _highest(posterior: Posterior, peaks: list[Peak], links: Array) -> Array:
    """The highest of the peaks and the chains' last links. A climb can stall against a cliff."""
    seen = np.vstack([[peak.link for peak in peaks], links[:, -1]])
    return np.asarray(seen[posterior(seen).argmax()])


def _values(posterior: Posterior, links: Array) -> Array:
    """The parameters at links (chain, draw, p), a chain at a time to spare memory."""
    values = np.empty_like(links)
    for chain, own in enumerate(links):
        values[chain] = posterior.values(own)
    return values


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
