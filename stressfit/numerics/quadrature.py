"""Batched expectations over a probability scale, in log space.

An expectation is written as the integral of g(t) dσ(t), where σ is the logistic function and t the
log odds of a quantile. That reaches equally far into both tails, to probabilities of 1e-304, and
turns heavy tails and unbounded densities into smooth, quickly falling integrands.
"""

import functools
from collections.abc import Callable

import numpy as np

from stressfit.numerics.arrays import Array, blocks
from stressfit.numerics.special import logsumexp, softplus

# (log odds (m or 1, k), rows (m,)) -> log g (m, k)
LogIntegrand = Callable[[Array, Array], Array]

REACH = 700.0
_BREAKS = np.array([0, 2, 5, 10, 20, 40, 80, 160, 320, REACH])
_MOST_PANELS = 4000


def _log_weight(odds: Array) -> Array:
    weight: Array = -softplus(odds) - softplus(-odds)
    return weight


def quick_probability(
    log_g: LogIntegrand, rows: Array, nodes: int, reach: float
) -> tuple[Array, Array]:
    """log E[g] for 0 <= g <= 1 by one tanh-sinh rule, and whether it holds to about 1e-10.

    `nodes` is odd: every second one gives the coarser rule that checks the result.
    """
    grid, step = np.linspace(-1, 1, nodes, retstep=True)
    span = np.arcsinh(reach / np.pi)
    odds = np.pi * np.sinh(span * grid)[None]
    log_weights = _log_weight(odds) + np.log(np.pi * np.cosh(span * grid) * span * step)
    result, trusted = np.empty(len(rows)), np.empty(len(rows), dtype=bool)
    for part in blocks(len(rows), nodes):
        terms = np.exp(log_g(odds, rows[part]) + log_weights)
        fine, coarse = terms.sum(axis=1), 2 * terms[:, ::2].sum(axis=1)
        result[part] = np.log(fine)
        trusted[part] = (np.abs(fine - coarse) < 1e-7 * fine) & (result[part] > 25 - reach)
    return result, trusted


@functools.cache
def _clenshaw_curtis(order: int) -> tuple[Array, Array]:
    """Nodes and weights on [0, 1]. The ends are nodes, so a step cannot hide next to one."""
    angles = np.pi * np.arange(order + 1) / order
    degrees = np.arange(order + 1)
    moments = np.array([1 / (1 - k * k) if k % 2 == 0 else 0.0 for k in degrees])
    return (1 - np.cos(angles)) / 2, np.linalg.solve(np.cos(np.outer(degrees, angles)), moments)


def log_expectation(
    log_g: LogIntegrand, rows: Array, lower: Array | float = -REACH, upper: Array | float = REACH
) -> Array:
    """log of the integral of g dσ between two log odds, to about 1e-11; NaN if that fails."""
    limits = np.clip(np.broadcast_arrays(lower, upper, rows)[:2], -REACH, REACH)
    result = np.empty(len(rows))
    for part in blocks(len(rows), 300, 100_000):
        result[part] = _bisect_panels(log_g, rows[part], limits[0, part], limits[1, part])
    return result


def _bisect_panels(log_g: LogIntegrand, rows: Array, lower: Array, upper: Array) -> Array:
    (nodes, fine_weights), (_, coarse_weights) = _clenshaw_curtis(16), _clenshaw_curtis(8)
    edges = np.clip(np.concatenate([-_BREAKS[:0:-1], _BREAKS]), lower[:, None], upper[:, None])
    owner, column = np.nonzero(np.diff(edges) > 0)
    start, width = edges[owner, column], np.diff(edges)[owner, column]
    total = np.full(len(rows), -np.inf)
    for depth in range(50):
        if len(owner) == 0:
            break
        odds = start[:, None] + width[:, None] * nodes
        terms = log_g(odds, rows[owner]) + _log_weight(odds) + np.log(width)[:, None]
        fine = logsumexp(terms + np.log(fine_weights))
        coarse = logsumexp(terms[:, ::2] + np.log(coarse_weights))
        estimate = total.copy()
        np.logaddexp.at(estimate, owner, fine)
        error = np.abs(np.exp(fine - estimate[owner]) - np.exp(coarse - estimate[owner]))
        # Noise in g stops the error from falling; by then each panel's share of it is negligible.
        split = error > (1e-11 if depth < 12 else 1e-10)
        crowded = np.bincount(owner, split, len(rows))[owner] > _MOST_PANELS
        fine[crowded | (split & (depth == 49))] = np.nan
        split &= ~np.isnan(fine)
        np.logaddexp.at(total, owner[~split], fine[~split])
        owner, width = np.tile(owner[split], 2), np.tile(width[split] / 2, 2)
        start = np.concatenate([start[split], start[split] + width[: split.sum()]])
    return total
