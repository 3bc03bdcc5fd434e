"""From evidence to a status. docs/architecture.md has the same rules as a table."""

from collections.abc import Sequence

import numpy as np

from stressfit.estimation.diagnosis.evidence import Evidence
from stressfit.estimation.estimator import (
    BOUNDARY,
    CONVERGED,
    NO_MAXIMUM,
    NOT_CONVERGED,
    NOT_IDENTIFIED,
)
from stressfit.numerics.arrays import Array


def decide_status(found: Evidence) -> str:
    """The status of one data set's best point. The first rule that applies decides."""
    # Findings that hold however much the point looks like a maximum.
    if found.only_singularities:
        return NO_MAXIMUM
    if found.held_narrow:
        return BOUNDARY
    if found.redundant_parameters or found.inert_parameter:
        return NOT_IDENTIFIED
    if found.undefined or found.beside_undefined:
        return NOT_CONVERGED
    if found.flat_in_bounded_parameter or found.level_ridge:
        return NOT_IDENTIFIED
    if found.maximum_refuted:
        return NO_MAXIMUM

    # The ends of a moving support.
    if found.unbounded_at_support or found.support_recedes:
        return NO_MAXIMUM
    if found.support_meets_value:
        return BOUNDARY

    # A local maximum, shown by its information or else by the profile falling on both sides.
    # Newton's method cannot converge at a kink, so there a fall is taken as it is.
    bracketed = found.falls_ahead and found.falls_behind and (found.converged_ahead or found.kinked)
    smooth_maximum = found.local_maximum and not found.kinked
    if found.maximum_at_kink or (smooth_maximum and (bracketed or not found.singular_information)):
        return BOUNDARY if found.on_closed_edge else CONVERGED

    # The profile is flat in both directions.
    if found.flat_ridge and not found.falls_ahead and not found.falls_behind:
        return NOT_IDENTIFIED

    # The objective rises towards an end of the parameter space: a finite one, or not.
    if found.on_open_edge:
        return BOUNDARY
    runs_away = found.flat_ridge or found.far_from_start or found.near_float_limit
    if runs_away and (found.ridge_continues or not bracketed):
        return NO_MAXIMUM

    # Nothing diverges, yet no maximum could be shown: a cusp, for instance.
    return NOT_CONVERGED


def decide_statuses(evidence: Sequence[Evidence]) -> Array:
    """The status of each data set of a batch."""
    # Most data sets of a batch share one record.
    distinct = {id(found): found for found in evidence}
    statuses = {key: decide_status(found) for key, found in distinct.items()}
    return np.array([statuses[id(found)] for found in evidence], dtype=object)
