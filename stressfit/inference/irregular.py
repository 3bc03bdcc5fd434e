"""What a moving support changes about an interval.

Let the density near an end be proportional to the distance to the power α - 1. The usual theory
holds for α over 2. From 1 to 2 the end is estimated faster than √n and not normally, and at 1 the
maximum is where the support meets a value (Smith, 1985).
"""

import numpy as np

from stressfit.errors import ComputationError
from stressfit.estimation.gaps import Gaps, support_moves
from stressfit.inference.batch import FitBatch, Limits, Method, Request
from stressfit.inference.exact import exact
from stressfit.inference.integrated import integrated
from stressfit.inference.pivots import NotExact
from stressfit.inference.profile import SMALL_SAMPLE
from stressfit.model.quantities import Quantity
from stressfit.numerics.arrays import Array
from stressfit.numerics.domain import PROBABILITY

_REGULAR_POWER = 2.0


def allowing_for_support(name: str, method: Method, from_profile: bool) -> Method:
    """An interval method that warns, or gives way, where a moving support invalidates it."""

    def limits(fitted: FitBatch, quantity: Quantity, request: Request) -> Limits:
        if not support_moves(fitted.model):
            return method(fitted, quantity, request)
        gaps, estimates = Gaps(fitted.model, fitted.samples), fitted.estimates
        closed = gaps.are_closed(estimates.points, np.arange(len(fitted)))
        closed &= estimates.usable[:, None] & from_profile
        met = np.asarray(closed.any(axis=1))
        found = Limits.by(name, np.full((len(fitted), len(request.tails)), np.nan))
        if len(rows := np.flatnonzero(~met)):
            found.put(rows, method(fitted.take(rows), quantity, request))
        if len(rows := np.flatnonzero(met)):
            found.put(rows, _at_a_value(fitted.take(rows), quantity, request, closed[rows]))
        found.note(
            f"{name} does not apply where the support meets a value, so the likelihood is "
            "integrated instead.",
            met[:, None] & (name != SMALL_SAMPLE),
        )
        found.note(
            "A component's end rests on a value, and the likelihood has a peak with it on each of "
            "the others. Only those nearby are integrated over, so this interval is approximate.",
            (closed & [end.inner for end in gaps.ends]).any(axis=1, keepdims=True),
        )
        _cut_at_the_data(found, fitted, quantity, gaps, from_profile)
        if from_profile and quantity.domain == PROBABILITY:
            found.note(
                "The support does not reach that far at any plausible parameters, so this limit "
                f"leaves no doubt about {quantity.name}. That rests wholly on the family's having "
                "an end: compare one without.",
                _leave_no_doubt(found, fitted, quantity, request),
            )
        steep = (gaps.powers(estimates.points, np.arange(len(fitted))) <= _REGULAR_POWER) & ~closed
        found.note(
            "The fitted density jumps or rises steeply at an estimated end of its support, as with "
            "a threshold and a shape of 2 or less. The usual theory fails there (Smith, 1985), so "
            "this interval may cover less often than stated.",
            steep.any(axis=1, keepdims=True),
        )
        return found

    return limits


def _at_a_value(fitted: FitBatch, quantity: Quantity, request: Request, closed: Array) -> Limits:
    """The limits where the support meets a value: the exact ones, if there are any."""
    try:
        found = exact(fitted, quantity, request)
    except (NotExact, ComputationError):
        found = None
    if found is None or np.isnan(found.values).any():
        return integrated(fitted, quantity, request, Gaps(fitted.model, fitted.samples), closed)
    if len(request.tails) == 2:
        # The estimate of an end is the furthest it can be, so equal tails would leave it out.
        estimates, (lower, upper) = quantity(fitted.estimates.points), found.values.T
        found.values = np.column_stack([np.fmin(lower, estimates), np.fmax(upper, estimates)])
    return found


def _leave_no_doubt(found: Limits, fitted: FitBatch, quantity: Quantity, request: Request) -> Array:
    """The lower limits of a probability that are exactly 1, and the upper ones that are 0."""
    extreme = np.isinf(quantity.work(fitted.estimates.points))[:, None]
    return np.asarray(extreme & (found.values == (request.scores < 0)))


def _cut_at_the_data(
    found: Limits, fitted: FitBatch, quantity: Quantity, gaps: Gaps, from_profile: bool
) -> None:
    """Keep the limits of a parameter that alone sets an end to values that the data allow.

    A profile keeps to them by itself, unless it never falls far enough and so gives no limit.
    """
    points, rows = fitted.estimates.points, np.arange(len(fitted))
    for e, end in enumerate(gaps.ends):
        if end.inner or not end.alone or quantity.parameter != fitted.model.names[end.pivot]:
            continue
        chosen = np.array([e])
        touching = gaps.place(points, rows, chosen, gaps.closed[:, chosen])
        furthest = fitted.model.parameters[end.pivot].domain.decode(touching[:, [end.pivot]])
        slope = gaps.slopes(points, rows, chosen, gaps.measure(points, rows, chosen))[:, 0]
        impossible = slope * (found.values - furthest) < 0
        if from_profile:
            impossible &= ~quantity.domain.contains(found.values)
        found.values = np.where(impossible, furthest, found.values)
        found.note(
            f"A limit of {quantity.name} is cut at the nearest value, which the support must hold.",
            impossible,
        )
