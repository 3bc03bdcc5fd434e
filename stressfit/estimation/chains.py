"""How well Markov chains mix (Vehtari, Gelman, Simpson, Carpenter and Bürkner, 2021)."""

import math

import numpy as np
from attrs import frozen

from stressfit.numerics.arrays import Array, quiet

# The limits that the paper recommends.
MOST_RHAT = 1.01
FEWEST_EFFECTIVE = 400
# The quantiles whose effective sample sizes it takes for the tails'.
_TAIL_QUANTILES = (0.05, 0.95)
# Each half of a chain needs two draws to have a variance.
_FEWEST_DRAWS = 4


@frozen
class Mixing:
    """Rank-normalised split R-hat, effective sample sizes, and the mean's Monte Carlo error."""

    rhat: float
    ess_bulk: float
    ess_tail: float
    mcse: float

    @property
    def good(self) -> bool:
        """Whether the chains agree, and are long enough to show it."""
        return self.rhat <= MOST_RHAT and min(self.ess_bulk, self.ess_tail) >= FEWEST_EFFECTIVE


@quiet
def mixing(draws: Array) -> Mixing:
    """The diagnostics of draws (chain, draw); NaN if they are too few or all alike."""
    if draws.shape[1] < _FEWEST_DRAWS or np.isnan(draws).any() or draws.min() == draws.max():
        return Mixing(math.nan, math.nan, math.nan, math.nan)
    half = draws.shape[1] // 2
    halves = np.vstack([draws[:, :half], draws[:, -half:]])
    scores = _normal_scores(halves)
    folded = _normal_scores(np.abs(halves - np.median(halves)))
    tails = [_effective_size(1.0 * (halves <= end)) for end in np.quantile(draws, _TAIL_QUANTILES)]
    size = np.abs(draws).max()
    error = size * np.std(draws / size, ddof=1) / np.sqrt(_effective_size(halves / size))
    return Mixing(
        max(_rhat(scores), _rhat(folded)), _effective_size(scores), min(tails), float(error)
    )


def _normal_scores(draws: Array) -> Array:
    from scipy.special import ndtri

    _, place, counts = np.unique(draws.ravel(), return_inverse=True, return_counts=True)
    ranks = np.cumsum(counts) - (counts - 1) / 2
    return np.reshape(ndtri((ranks - 3 / 8) / (draws.size + 1 / 4))[place], draws.shape)


def _rhat(chains: Array) -> float:
    within, between = chains.var(axis=1, ddof=1).mean(), chains.mean(axis=1).var(ddof=1)
    return float(np.sqrt(1 - 1 / chains.shape[1] + between / within))


def _effective_size(chains: Array) -> float:
    from scipy.fft import irfft, next_fast_len, rfft

    if chains.min() == chains.max():
        return float(chains.size)
    length, means = chains.shape[1], chains.mean(axis=1)
    padded = next_fast_len(2 * length, real=True)
    spectrum = rfft(chains - means[:, None], padded)
    power = (spectrum.real**2 + spectrum.imag**2).mean(axis=0)
    covariances = irfft(power, padded)[:length] / length
    within = covariances[0] * length / (length - 1)
    correlations = 1 - (within - covariances) / (covariances[0] + means.var(ddof=1))
    correlations[0] = 1
    # Geyer's (1992) initial monotone sequence: sum pairs of lags while positive, made decreasing.
    count = max(1, (length - 1) // 2)
    pairs = correlations[: 2 * count].reshape(count, 2).sum(axis=1)
    stop = int(np.argmax(pairs <= 0)) if (pairs <= 0).any() else count - 1
    last = correlations[2 * stop] if pairs[stop] >= 0 else max(correlations[2 * stop], 0)
    time = 2 * np.minimum.accumulate(pairs[:stop]).sum() - 1 + last
    return float(chains.size / max(time, 1 / math.log10(chains.size)))
