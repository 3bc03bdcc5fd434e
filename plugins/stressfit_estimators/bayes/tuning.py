"""Fit the proposal by adaptive multiple importance sampling (Cornuet and others, 2012).

Every round's draws are kept and weighed against all the proposals so far, so a tail that one round
stumbled on is never forgotten.
"""

from collections.abc import Sequence

import numpy as np

from stressfit.plugin import Array
from stressfit_estimators.bayes.proposal import Proposal
from stressfit_estimators.posterior import Peak, Posterior

# Round by round, the efficiency at which to stop and the components of the next attempt.
_ROUNDS = (
    *((0.8, 1), (0.7, 3), (0.65, 4), (0.6, 4), (0.55, 6), (0.5, 6), (0.45, 8)),
    *((0.4, 8), (0.35, 10), (0.3, 10), (0.25, 12), (0.2, 12), (0.15, 12), (0.0, 0)),
)
# The values that all rounds may hold together, which ends them early with many parameters.
_MOST_VALUES = 25_000_000
_FEWEST_ROUNDS = 3


def _normalised(log_weights: Array) -> Array:
    weights = np.exp(log_weights - log_weights.max())
    return np.asarray(weights / weights.sum())


def _efficiency(weights: Array, log_ratios: Array) -> float:
    """The effective share of a proposal's draws, from its posterior-to-proposal log ratios."""
    return float(1 / (weights @ np.exp(log_ratios)))


def tune(
    posterior: Posterior, peaks: Sequence[Peak], rng: np.random.Generator
) -> tuple[Proposal, float]:
    """The best proposal found, and the share of its draws that are effective."""
    size = len(peaks[0].link)
    count = min(600 + 400 * size, _MOST_VALUES // (_FEWEST_ROUNDS * size))
    proposals = [Proposal.around(posterior, peaks)]
    links, heights, densities = np.empty((0, size)), np.empty(0), np.empty((0, 0))
    for turn, (enough, components) in enumerate(_ROUNDS, 1):
        new = proposals[-1].draw(count, rng)
        new_heights = posterior(new)
        possible = new_heights > peaks[0].height - 1e4
        new = new[possible]
        if turn > 1:
            densities = np.vstack([densities, proposals[-1].log_density(links)])
        fresh = np.array([proposal.log_density(new) for proposal in proposals])
        densities = np.hstack([densities, fresh]) if turn > 1 else fresh
        links, heights = np.vstack([links, new]), np.append(heights, new_heights[possible])
        if len(links) <= 2 * size:
            return proposals[0], 0.0
        log_weights = heights - np.logaddexp.reduce(densities, axis=0)
        evidence = np.logaddexp.reduce(log_weights) - np.log(count)
        weights = _normalised(log_weights)
        kept = weights > 1e-12
        scores = [_efficiency(weights[kept], (heights - evidence - d)[kept]) for d in densities]
        trusted = 1 / (weights @ weights) > count / 4
        full = (turn + 1) * count * size > _MOST_VALUES
        if (max(scores) >= enough and trusted) or not components or full:
            break
        # A few huge weights would shrink the next proposal onto their points.
        heaviest = min(len(links) - 1, 10 + 5 * size if trusted else 20 + 15 * size)
        weights = _normalised(
            np.minimum(log_weights, -np.partition(-log_weights, heaviest)[heaviest])
        )
        kept = weights > 1e-12
        components += 2 * (len(peaks) > 1)
        try:
            proposals.append(
                Proposal.fitted(posterior, links[kept], weights[kept], components, rng)
            )
        except np.linalg.LinAlgError:
            break
    best = int(np.argmax(scores))
    return proposals[best], scores[best]
