"""Batched expectations over a probability scale, in log space.

An expectation is written as the integral of g(t) dσ(t), where σ is the logistic function and t the
log odds of a quantile. That reaches equally far into both tails, to probabilities of 1e-304, and
turns heavy tails and unbounded densities into smooth, quickly falling integrands.
"""

import functools
from collections.abc import Callable

import numpy as np

from stressfit.numerics.arrays import Array, blocks
from stressfit.numerics.effort import spend
from stressfit.numerics.limits import LARGEST_LOG
from stressfit.numerics.special import softplus

# (log odds (m or 1, k), rows (m,)) -> log g (m, k)
LogIntegrand = Callable[[Array, Array], Array]

# The largest log odds that any rule here evaluates.
REACH = LARGEST_LOG
_LARGEST = float(np.finfo(float).max)

# Tanh-sinh nodes are shifted by this. A jump exactly at the middle node would give the same sum in
# all the nested rules, and pass their check.
_OFF_CENTRE = 0.1
# The relative differences allowed from the rules with a half and a quarter of the nodes. Doubling
# the nodes roughly squares the error, so the full rule is far more accurate than either.
_HALF_RULE_ERROR = 1e-7
_QUARTER_RULE_ERROR = 2e-3
# A kink makes the rules converge slowly, and the half rule agree by chance. It shows in the terms'
# Fourier transform at this frequency, just below the half rule's, whatever its phase.
_KINK_FREQUENCY, _KINK_AMPLITUDE = np.pi - 0.15, 4e-7
# The tails beyond a rule's reach hold exp(-reach). The log of a result must exceed -reach by this
# for them to be negligible (1e-11 of it).
_TRUNCATION_MARGIN = 25

# The first panels of an expectation widen outwards, as the logistic weight falls.
_BREAKS = np.array([0, 2, 5, 10, 20, 40, 80, 160, 320, REACH])
# The relative error allowed per panel of an expectation.
_TOLERANCE = 1e-11
# The degree of a panel's rule. Every second node gives the rule that estimates its error.
_DEGREE = 16
# How many values of the integrand to compute at a time, which limits the memory used.
_PANEL_BLOCK = 100_000
# After this many halvings a panel is narrower than the spacing of floats.
_MAX_DEPTH = 64
# From this depth an error that has not fallen is taken for noise in the integrand, and the
# tolerance is wider by the factor. Each panel's share of the total is negligible by then.
_NOISY_DEPTH = 12
_NOISY_FACTOR = 10
# The relative rounding error of a logarithm, below which no tolerance can be met.
_ROUNDING = 1e-13
# The NumPy calls of one round of halving, besides the integrand's; see `effort`.
_CALLS_PER_HALVING = 100

# The log odds at which a tail is examined; the last is just inside the reach.
_PROBES = np.geomspace(0.5, REACH - 10, 30)
# The log of the relative error (1.5e-8) that extrapolating the tails may add.
_LOG_TAIL_TOLERANCE = -18
# A tail diverges if its rate of decay is 0 or less, and not rising. These allow for rounding.
_NO_DECAY = 1e-11
_NO_DECAY_CHANGE = 1e-9


def _log_weight(odds: Array) -> Array:
    """The log of the logistic density."""
    weight: Array = -softplus(odds) - softplus(-odds)
    return weight


@functools.cache
def _wave(nodes: int) -> Array:
    """The cosine and sine at `_KINK_FREQUENCY`, as columns."""
    phase = _KINK_FREQUENCY * np.arange(nodes)
    return np.stack([np.cos(phase), np.sin(phase)], axis=1)


def quick_probability(
    log_g: LogIntegrand, rows: Array, nodes: int, reach: float
) -> tuple[Array, Array]:
    """log E[g] for 0 <= g <= 1 by one tanh-sinh rule, and whether it holds to about 1e-10.

    The rule is that of Takahasi and Mori (1974). Every second and every fourth node give coarser
    rules that check the result.
    """
    grid, step = np.linspace(-1, 1, nodes, retstep=True)
    span = np.arcsinh(reach / np.pi)
    odds = np.pi * np.sinh(span * grid)[None] + _OFF_CENTRE
    log_weights = _log_weight(odds) + np.log(np.pi * np.cosh(span * grid) * span * step)
    wave = _wave(nodes)
    result, trusted = np.empty(len(rows)), np.empty(len(rows), dtype=bool)
    for part in blocks(len(rows), nodes):
        terms = np.exp(log_g(odds, rows[part]) + log_weights)
        a, b, c, d = (terms[:, first::4].sum(axis=1) for first in range(4))
        fine = a + b + c + d
        result[part] = np.log(fine)
        # The half rule's error oscillates and can vanish by chance; the quarter rules show both
        # phases of theirs.
        converged = np.abs(a + c - b - d) < _HALF_RULE_ERROR * fine
        converged &= np.hypot(a - c, b - d) < _QUARTER_RULE_ERROR * fine
        converged &= np.hypot(*(terms @ wave).T) < _KINK_AMPLITUDE * fine
        trusted[part] = converged & (result[part] > _TRUNCATION_MARGIN - reach)
    return result, trusted


@functools.cache
def _clenshaw_curtis(order: int) -> tuple[Array, Array]:
    """The nodes and weights of Clenshaw and Curtis (1960) on [0, 1].

    The ends are nodes, so a jump next to one is not missed.
    """
    angles = np.pi * np.arange(order + 1) / order
    degrees = np.arange(order + 1)
    moments = np.array([1 / (1 - k * k) if k % 2 == 0 else 0.0 for k in degrees])
    return (1 - np.cos(angles)) / 2, np.linalg.solve(np.cos(np.outer(degrees, angles)), moments)


def log_expectation(
    log_g: LogIntegrand,
    rows: Array,
    lower: Array | float = -REACH,
    upper: Array | float = REACH,
    tolerance: float = _TOLERANCE,
) -> Array:
    """log of the integral of g dσ between two log odds, to the tolerance; NaN if that fails."""
    limits = np.clip(np.broadcast_arrays(lower, upper, rows)[:2], -REACH, REACH)[..., None]
    edges = np.clip(np.concatenate([-_BREAKS[:0:-1], _BREAKS]), *limits)
    return log_integral(
        lambda odds, at: log_g(odds, rows[at]) + _log_weight(odds), edges, tolerance
    )


def log_integral(
    log_f: LogIntegrand, edges: Array, tolerance: Array | float, most: int = 4000
) -> Array:
    """log of the integral of f over each row of rising `edges`; NaN if it misses the tolerance.

    `log_f` gets points and the index of their row. Panels are halved until their share of the
    relative error is within the tolerance, unless that takes more than `most` at a time.
    """
    result, tolerances = np.empty(len(edges)), np.broadcast_to(tolerance, len(edges))
    for part in blocks(len(edges), (_DEGREE + 1) * edges.shape[1], _PANEL_BLOCK):
        rows = np.arange(part.start, part.stop)
        result[part] = _bisect_panels(log_f, rows, edges[part], tolerances[part], most)
    return result


def _bisect_panels(
    log_f: LogIntegrand, rows: Array, edges: Array, tolerance: Array, most: int
) -> Array:
    """Adaptive quadrature of all rows at once. `owner` is the row of each unfinished panel."""
    nodes, fine_weights = _clenshaw_curtis(_DEGREE)
    _, coarse_weights = _clenshaw_curtis(_DEGREE // 2)
    owner, column = np.nonzero(np.diff(edges) > 0)
    start, width = edges[owner, column], np.diff(edges)[owner, column]
    total = np.full(len(rows), -np.inf)
    for depth in range(_MAX_DEPTH + 1):
        if len(owner) == 0:
            break
        values = log_f(start[:, None] + width[:, None] * nodes, rows[owner])
        spend(_CALLS_PER_HALVING, _CALLS_PER_HALVING * values.size)
        top = np.maximum(values.max(axis=1), -_LARGEST)
        terms = np.exp(values - top[:, None])
        area = terms @ fine_weights
        fine = top + np.log(area * width)
        estimate = total.copy()
        np.logaddexp.at(estimate, owner, fine)
        error = np.abs(1 - terms[:, ::2] @ coarse_weights / area) * np.exp(fine - estimate[owner])
        allowed = tolerance[owner] * (1 if depth < _NOISY_DEPTH else _NOISY_FACTOR)
        split = error > np.maximum(allowed, _ROUNDING * np.abs(estimate[owner]))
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
        found = np.where(error <= total + _LOG_TAIL_TOLERANCE, total, np.nan)
        result[part] = np.where((left == np.inf) | (right == np.inf), np.inf, found)
    return result


def _extrapolate_tail(
    integrand: Callable[[Array, Array], tuple[Array, Array]], rows: Array, sign: int
) -> tuple[Array, Array, Array]:
    """The last reliable log odds, and the logs of the integral beyond it and of its error."""
    log_g, reliable = np.broadcast_arrays(*integrand(sign * _PROBES[None], rows))
    reliable = reliable & (log_g < np.inf)
    last = np.maximum(len(_PROBES) - 1 - np.argmax(reliable[:, ::-1], axis=1), 2)
    index = last[:, None] + np.arange(-2, 1)
    odds, values = _PROBES[index], np.take_along_axis(log_g, index, axis=1)
    decay = 1 - np.nan_to_num(np.diff(values) / np.diff(odds), nan=0.0)
    reach, decay_change = odds[:, 2], decay[:, 1] - decay[:, 0]
    rest = values[:, 2] - reach - np.log(decay[:, 1])
    error = rest + np.log(np.abs(decay_change) / decay[:, 1] + 2 * np.exp(-reach))
    diverges = (decay[:, 1] < _NO_DECAY) & (decay_change < _NO_DECAY_CHANGE)
    rest = np.where(reliable.any(axis=1), np.where(diverges, np.inf, rest), np.nan)
    return sign * reach, rest, error
