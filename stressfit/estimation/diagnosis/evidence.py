"""What the probes have found out about the best point of one data set."""

from attrs import evolve, frozen

from stressfit.numerics.arrays import Array


@frozen(kw_only=True)
class Evidence:
    """Facts about a best point. A field is false unless a probe has shown it to be true.

    The *profile* is the objective maximised with one coordinate held: the one most likely to be
    diverging. *Ahead* is the direction in which the search moved that coordinate.
    """

    # From the search.
    # Newton's method converged here: the gradient is zero and the information positive definite.
    local_maximum: bool = False
    # The objective is undefined at every point that was tried.
    undefined: bool = False

    # From `identification`.
    # Some parameters can change together without changing the distributions, whatever the data.
    redundant_parameters: bool = False
    # These data say nothing about some parameter: moving it alone changes nothing.
    inert_parameter: bool = False

    # From `supports`.
    # The profile over the gap at each moving end has settled what the point is.
    gaps_profiled: bool = False
    # It is highest, and finite, where an end of the support meets a value.
    support_meets_value: bool = False
    # It has no peak, and grows without bound as an end closes on a value.
    unbounded_at_support: bool = False
    # It is highest, and still rising, with an end a thousand spreads from the data.
    support_recedes: bool = False

    # From `singularities`.
    # The objective rises as a component collapses onto a few values, and has no regular peak.
    only_singularities: bool = False

    # From `narrow`.
    # A bounded objective has no peak, but has one with a component on too few values held still.
    held_narrow: bool = False

    # From `kinks`.
    # The gradient jumps near the point, so the information says nothing about the objective.
    kinked: bool = False
    # It is a maximum by values alone: every coordinate's profile falls on both sides.
    maximum_at_kink: bool = False

    # From `ridges`.
    # The information is so nearly singular that it leaves some parameter undetermined.
    singular_information: bool = False
    # It is singular, well within floating-point range, and the profile gains next to nothing ahead.
    flat_ridge: bool = False
    # The profile is lower one step ahead or, on a very wide ridge, a share of its width ahead.
    falls_ahead: bool = False
    # The profile is lower where the search started, or further back.
    falls_behind: bool = False
    # The maximisation ahead converged, so a fall there is not a failure of the optimiser.
    converged_ahead: bool = False
    # A parameter on a log scale has moved by orders of magnitude from its start.
    far_from_start: bool = False
    # A parameter is so large or so small that the Hessian may overflow.
    near_float_limit: bool = False
    # A parameter between two closed ends can move at no cost, the others compensating.
    flat_in_bounded_parameter: bool = False

    # From `courses`.
    # Followed along its own direction, the ridge stays as high on one side at least.
    ridge_continues: bool = False
    # It is as high on both sides, and back beyond the start.
    level_ridge: bool = False

    # From `edges`.
    # A parameter is at an end that belongs to its domain.
    on_closed_edge: bool = False
    # The diverging parameters tend to finite ends of their domains, where the objective has stopped
    # changing and the other parameters have a local maximum.
    on_open_edge: bool = False

    # From `derivative_free`.
    # No maximum was found, and the objective is undefined close by, as when an end of the support
    # passes an observation.
    beside_undefined: bool = False

    # From `confirmation`.
    # Each apparent maximum in turn had a point as high nearby, or was too extreme to be trusted.
    maximum_refuted: bool = False


def record(evidence: list[Evidence], rows: Array, **findings: Array) -> None:
    """Enter findings in a batch's evidence. Each is a field's values, one for each of `rows`."""
    columns = [values.tolist() for values in findings.values()]
    for row, *values in zip(rows.tolist(), *columns, strict=True):
        evidence[row] = evolve(evidence[row], **dict(zip(findings, values, strict=True)))
