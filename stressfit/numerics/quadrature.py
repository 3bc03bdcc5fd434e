"""Batched expectations over a probability scale, in log space.

An expectation is written as the integral of g(t) dσ(t), where σ is the logistic function and t the
log odds of a quantile. That reaches equally far into both tails, to probabilities of 1e-304, and
turns heavy tails and unbounded densities into smooth, quickly falling integrands.
"""

import functools
from collections.abc import Callable

import numpy as np

from stressfit.numerics.arrays import Array, blocks
from stressfit.numerics.special import softplus

# (log odds (m or 1, k), rows (m,)) -> log g (m, k)
LogIntegrand = Callable[[Array, Array], Array]

REACH = 700.0
_BREAKS = np.array([0, 2, 5, 10, 20, 40, 80, 160, 320, REACH])
_MAX_DEPTH = 64
_LARGEST = float(np.finfo(float).max)
_PROBES = np.geomspace(0.5, 690, 30)


def _log_weight(odds: Array) -> Array:
    weight: Array = -softplus(odds) - softplus(-odds)
    return weight


def quick_probability(
    log_g: LogIntegrand, rows: Array, nodes: int, reach: float
) -> tuple[Array, Array]:
    """log E[g] for 0 <= g <= 1 by one tanh-sinh rule, and whether it holds to about 1e-10.

    Every second and every fourth node give coarser rules that check the result.
    """
    grid, step = np.linspace(-1, 1, nodes, retstep=True)
    span = np.arcsinh(reach / np.pi)
    # Off centre, since all the rules are exact for a step on their middle node and miss its place.
    odds = np.pi * np.sinh(span * grid)[None] + 0.1
    log_weights = _log_weight(odds) + np.log(np.pi * np.cosh(span * grid) * span * step)
    result, trusted = np.empty(len(rows)), np.empty(len(rows), dtype=bool)
    for part in blocks(len(rows), nodes):
        terms = np.exp(log_g(odds, rows[part]) + log_weights)
        a, b, c, d = (terms[:, first::4].sum(axis=1) for first in range(4))
        fine = a + b + c + d
        result[part] = np.log(fine)
        # The coarse rule's error oscillates and can vanish by luck; the coarsest has both phases.
        converged = (np.abs(a + c - b - d) < 1e-7 * fine) & (np.hypot(a - c, b - d) < 2e-3 * fine)
        trusted[part] = converged & (result[part] > 25 - reach)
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
    limits = np.clip(np.broadcast_arrays(lower, upper, rows)[:2], -REACH, REACH)[..., None]
    edges = np.clip(np.concatenate([-_BREAKS[:0:-1], _BREAKS]), *limits)
    return log_integral(lambda odds, at: log_g(odds, rows[at]) + _log_weight(odds), edges, 1e-11)


def log_integral(
    log_f: LogIntegrand, edges: Array, tolerance: Array | float, most: int = 4000
) -> Array:
    """log of the integral of f over each row of rising `edges`; NaN if it misses the tolerance.

    `log_f` gets points and the index of their row. Panels are halved until their share of the
    relative error is within the tolerance, unless that takes more than `most` at a time.
    """
    result, tolerances = np.empty(len(edges)), np.broadcast_to(tolerance, len(edges))
    for part in blocks(len(edges), 17 * edges.shape[1], 100_000):
        rows = np.arange(part.start, part.stop)
        result[part] = _bisect_panels(log_f, rows, edges[part], tolerances[part], most)
    return result


def _bisect_panels(
    log_f: LogIntegrand, rows: Array, edges: Array, tolerance: Array, most: int
) -> Array:
    (nodes, fine_weights), (_, coarse_weights) = _clenshaw_curtis(16), _clenshaw_curtis(8)
    owner, column = np.nonzero(np.diff(edges) > 0)
    start, width = edges[owner, column], np.diff(edges)[owner, column]
    total = np.full(len(rows), -np.inf)
    for depth in range(_MAX_DEPTH + 1):
        if len(owner) == 0:
            break
        values = log_f(start[:, None] + width[:, None] * nodes, rows[owner])
        top = np.maximum(values.max(axis=1), -_LARGEST)
        terms = np.exp(values - top[:, None])
        area = terms @ fine_weights
        fine = top + np.log(area * width)
        estimate = total.copy()
        np.logaddexp.at(estimate, owner, fine)
        error = np.abs(1 - terms[:, ::2] @ coarse_weights / area) * np.exp(fine - estimate[owner])
        # Noise in f stops the error from falling; by then each panel's share of it is negligible.
        allowed = tolerance[owner] * (1 if depth < 12 else 10)
        split = error > np.maximum(allowed, 1e-13 * np.abs(estimate[owner]))
        too_many = np.bincount(owner, split, len(rows))[owner] > most
        fine[too_many | (split & (depth == _MAX_DEPTH))] = np.nan
        split &= ~np.isnan(fine)
        np.logaddexp.at(total, owner[~split], fine[~split])
        owner, width = np.tile(owner[split], 2), np.tile(width[split] / 2, 2)
        start = np.concatenate([start[split], start[split] + width[: split.sum()]])
    return total


def log_unbounded_expectation(
    integrand: Callable[[Array, Array], tuple[Array, Array]], rows: Array
) -> Array:
    """log E[g] for a g that may grow in the tails: inf if it diverges, NaN if that is unclear.

    `integrand` gives log g, and where it can be relied on. Beyond that, log g is continued as a
    straight line, which is exact for a power of a variable with a power-law tail.
    """
    result = np.empty(len(rows))
    for part in blocks(len(rows), len(_PROBES)):
        (lower, left, left_error), (upper, right, right_error) = (
            _extrapolate_tail(integrand, rows[part], sign) for sign in (-1, 1)
        )
        rest, error = np.logaddexp(left, right), np.logaddexp(left_error, right_error)
        upper = np.where(rest == np.inf, lower, upper)
        body = log_expectation(lambda *args: integrand(*args)[0], rows[part], lower, upper)
        total = np.logaddexp(body, rest)
        found = np.where(error <= total - 18, total, np.nan)
        result[part] = np.where((left == np.inf) | (right == np.inf), np.inf, found)
    return result


def _extrapolate_tail(
    integrand: Callable[[Array, Array], tuple[Array, Array]], rows: Array, sign: int
) -> tuple[Array, Array, Array]:
    """How far the integrand can be followed, and the logs of the rest and of its doubt."""
    log_g, reliable = np.broadcast_arrays(*integrand(sign * _PROBES[None], rows))
    reliable = reliable & (log_g < np.inf)
    last = np.maximum(len(_PROBES) - 1 - np.argmax(reliable[:, ::-1], axis=1), 2)
    index = last[:, None] + np.arange(-2, 1)
    odds, values = _PROBES[index], np.take_along_axis(log_g, index, axis=1)
    decay = 1 - np.nan_to_num(np.diff(values) / np.diff(odds), nan=0.0)
    reach, decay_change = odds[:, 2], decay[:, 1] - decay[:, 0]
    rest = values[:, 2] - reach - np.log(decay[:, 1])
    error = rest + np.log(np.abs(decay_change) / decay[:, 1] + 2 * np.exp(-reach))
    diverges = (decay[:, 1] < 1e-11) & (decay_change < 1e-9)
    rest = np.where(reliable.any(axis=1), np.where(diverges, np.inf, rest), np.nan)
    return sign * reach, rest, error
