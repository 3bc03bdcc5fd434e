"""Metropolis-Hastings chains that alternate runs of independence moves with a local move."""

import numpy as np

from stressfit.plugin import Array, progress
from stressfit_estimators.bayes.proposal import Proposal
from stressfit_estimators.posterior import Posterior

# Proposals evaluated per call of the likelihood, over all chains.
_BATCH = 8000
# With many chains and parameters, runs are shortened to hold no more values than this.
_MOST_IN_RUN = 4_000_000


class Chains:
    """Several chains in step.

    An independence proposal does not depend on the state, so thousands are evaluated at once and
    only the comparisons are sequential. Local moves free a chain where the proposal is too thin.
    A poorer proposal takes a longer `stride`: more steps for each draw.
    """

    def __init__(
        self,
        posterior: Posterior,
        proposal: Proposal,
        stride: int,
        fallback: Array,
        count: int,
        rng: np.random.Generator,
    ) -> None:
        self._posterior, self._proposal, self._rng = posterior, proposal, rng
        longest = _MOST_IN_RUN // (count * len(fallback))
        self._stride, self._run = stride, min(200 if stride == 1 else 100, longest)
        # The proposal is wider than the posterior, so the chains start well apart.
        starts = proposal.draw(count, rng)
        self._links = np.where(np.isfinite(posterior(starts))[:, None], starts, fallback)
        self._ratios = self._log_ratios(self._links)

    def _log_ratios(self, links: Array) -> Array:
        return np.asarray(self._posterior(links) - self._proposal.log_density(links))

    def sample(self, warmup: int, thin: int, kept: Array) -> None:
        """Fill `kept` (chain, draw, p) with links: every `thin`-th after the first `warmup`."""
        skipped, gap = warmup * self._stride, thin * self._stride
        total = skipped + kept.shape[1] * gap
        batch = self._run * max(1, _BATCH // len(self._links) // self._run)
        with progress(total, "Sampling") as advance:
            for first in range(0, total, batch):
                steps = np.arange(first, min(first + batch, total)) - skipped
                chosen = (steps >= 0) & (steps % gap == 0)
                kept[:, steps[chosen] // gap] = self._advance(len(steps))[:, chosen]
                advance(len(steps))

    def _advance(self, steps: int) -> Array:
        count, size = self._links.shape
        offers = self._proposal.draw(count * steps, self._rng)
        ratios = self._log_ratios(offers).reshape(count, steps)
        # An offer is taken when its ratio, plus an exponential variate, beats the current one.
        bids = ratios + self._rng.standard_exponential(ratios.shape)
        offers = offers.reshape(count, steps, size)
        path = np.empty_like(offers)
        for first in range(0, steps, self._run):
            run = slice(first, first + self._run)
            for chain in range(count):
                taken, self._ratios[chain] = _accept(
                    bids[chain, run].tolist(), ratios[chain, run].tolist(), self._ratios[chain]
                )
                path[chain, run] = np.vstack([self._links[chain], offers[chain, run]])[taken]
            self._links = path[:, run][:, -1].copy()
            self._move_locally()
        return path

    def _move_locally(self) -> None:
        count = len(self._links)
        trials = self._proposal.nudge(self._links, self._rng)
        heights = self._posterior(trials)
        old, new = self._proposal.log_density(np.vstack([self._links, trials])).reshape(2, count)
        moved = heights + self._rng.standard_exponential(count) > self._ratios + old
        self._links[moved], self._ratios[moved] = trials[moved], (heights - new)[moved]


def _accept(bids: list[float], ratios: list[float], current: float) -> tuple[list[int], float]:
    """The offer that the chain holds after each step, from 1 (0 is its start), and its ratio."""
    held, taken, current = 0, [], float(current)
    for step, bid in enumerate(bids):
        if bid > current:
            held, current = step + 1, ratios[step]
        taken.append(held)
    return taken, current
