"""Intervals from the integrated likelihood, for a maximum where the support meets a value.

The likelihood is not quadratic there, so chi-squared cut-offs do not hold (Smith, 1985). Instead it
is normalised over the search coordinates, and the limits are quantiles of the quantity under that
density. For a location and a log scale this is Pitman's construction, whose limits are exact for
complete and Type II censored samples. The integral is taken by adaptive importance sampling, with
the log of each closed gap in place of its pivot.
"""

import numpy as np
from attrs import frozen

from stressfit.estimation.gaps import Gaps
from stressfit.inference.batch import FitBatch, Limits, Request, Stream
from stressfit.model.quantities import Quantity
from stressfit.numerics.arrays import Array

INTEGRATED = "integrated"
# Draws in each round. All but the last only tune the proposal.
_ROUNDS = (1000, 1000, 8000)
# The proposal is Student's t with these degrees of freedom, whose tails outlast the target's.
_FREEDOM = 5
# The first proposal's scale for a log gap: that of the log of an exponential variable, and more.
_LOG_GAP_SD = 1.5
# With fewer effective draws than this beyond a limit, that limit is rough.
_LEAST_BEYOND = 10
# Draws that weigh less than this share of the mean are not worth evaluating a quantity for.
_NEGLIGIBLE = 1e-4
_ITERATIONS = 40


@frozen(eq=False)
class WeightedDraws:
    """Points with weights that sum to 1."""

    points: Array
    weights: Array


def integrated(
    fitted: FitBatch, quantity: Quantity, request: Request, gaps: Gaps, closed: Array
) -> Limits:
    """The limits for fits in which the ends marked in `closed` (data sets, ends) meet a value."""
    tails = np.array(request.tails)
    limits = Limits.by(INTEGRATED, np.full((len(fitted), len(tails)), np.nan))
    estimates, rough = quantity.work(fitted.estimates.points), np.zeros(limits.values.shape, bool)
    for row in range(len(fitted)):
        key = (INTEGRATED, request.seed)
        draws = fitted.memo.get(key) or _draw(
            fitted, gaps, row, np.flatnonzero(closed[row]), request
        )
        if len(fitted) == 1:
            fitted.memo[key] = draws
        values = quantity.work(draws.points) if len(draws.weights) else np.array([np.nan])
        known = ~np.isnan(values)
        if not known.any():
            continue
        order = np.argsort(values[known])
        shares = np.cumsum(draws.weights[known][order])
        ends = values[known][order][np.searchsorted(shares, tails * shares[-1])]
        if len(tails) == 2:
            # The estimate of an end is the furthest it can be, so equal tails would leave it out.
            ends = np.array([np.fmin(ends[0], estimates[row]), np.fmax(ends[1], estimates[row])])
        limits.values[row] = quantity.natural(ends)
        beyond = np.minimum(tails, 1 - tails)
        rough[row] = beyond / np.square(draws.weights).sum() < _LEAST_BEYOND
        rough[row] |= 1 - shares[-1] > beyond / _LEAST_BEYOND
    limits.note(
        f"Few of the draws that integrate the likelihood lie beyond a limit of {quantity.name}, so "
        "that limit is approximate.",
        rough,
    )
    return limits


def _draw(fitted: FitBatch, gaps: Gaps, row: int, chosen: Array, request: Request) -> WeightedDraws:
    rng = fitted.rng(request.seed, Stream.INTEGRATION)
    pivots, rows = gaps.pivots[chosen], np.array([row])
    point, closed = fitted.estimates.points[rows], gaps.closed[np.ix_(rows, chosen)]
    peak = gaps.maximise(fitted.likelihood, point, rows, chosen, closed, _ITERATIONS)
    centre = point[0].copy()
    centre[pivots] = np.log(_typical_gaps(fitted, gaps, row, chosen))
    try:
        factor = np.linalg.cholesky(np.linalg.inv(peak.information[0]))
        factor[pivots] *= _LOG_GAP_SD
        for count in _ROUNDS:
            normal = rng.standard_normal((count, len(centre)))
            standard = normal / np.sqrt(rng.chisquare(_FREEDOM, (count, 1)) / _FREEDOM)
            draws = centre + standard @ factor.T
            points, logs = _log_target(fitted, gaps, row, chosen, draws)
            logs += (
                (_FREEDOM + len(centre)) / 2 * np.log1p(np.vecdot(standard, standard) / _FREEDOM)
            )
            weights = np.exp(logs - logs.max())
            weights /= weights.sum()
            # In standard units, so that parameters of any size keep their digits.
            mean = weights @ standard
            cov = (standard - mean).T * weights @ (standard - mean)
            # The last proposal counts as one draw, which keeps the next from collapsing.
            cov += np.eye(len(centre)) * np.square(weights).sum()
            centre, factor = centre + factor @ mean, factor @ np.linalg.cholesky(cov)
    except np.linalg.LinAlgError:
        return WeightedDraws(point[:0], np.empty(0))
    kept = weights > _NEGLIGIBLE / len(weights)
    return WeightedDraws(points[kept], weights[kept])


def _typical_gaps(fitted: FitBatch, gaps: Gaps, row: int, chosen: Array) -> Array:
    """For each end, the gap over which the log-likelihood would fall by 1 at its first rate."""
    rows, point = np.full(len(chosen), row), fitted.estimates.points[row]
    spacing = gaps.spacing[row, chosen]
    opened = gaps.closed[row, chosen] + np.diag(spacing)
    moved = gaps.place(np.tile(point, (len(chosen), 1)), rows, chosen, opened)
    fall = fitted.likelihood.value(point[None], rows[:1]) - fitted.likelihood.value(moved, rows)
    return np.asarray(np.where((fall > 0) & (fall < np.inf), spacing / fall, spacing))


def _log_target(
    fitted: FitBatch, gaps: Gaps, row: int, chosen: Array, draws: Array
) -> tuple[Array, Array]:
    """The points that draws stand for, and the log-likelihood with the log Jacobian there."""
    model, pivots, rows = fitted.model, gaps.pivots[chosen], np.full(len(draws), row)
    starts, widths = draws.copy(), np.exp(draws[:, pivots])
    starts[:, pivots] = fitted.estimates.points[row, pivots]
    points = gaps.place(starts, rows, chosen, widths)
    slopes = gaps.slopes(points, rows, chosen, gaps.measure(points, rows, chosen))
    per_coordinate = np.log(np.abs(model.slopes(points)))
    logs = fitted.likelihood.value(points, rows) + draws[:, pivots].sum(axis=1)
    logs -= np.linalg.slogdet(slopes)[1] + per_coordinate[:, pivots].sum(axis=1)
    # A folded coordinate repeats, so there the measure is flat in the parameter itself.
    logs += per_coordinate[:, model.folded].sum(axis=1)
    return points, np.where(np.isfinite(logs), logs, -np.inf)
