"""Simulated units that never fail, in a design that would wait for them."""

import numpy as np
from attrs import evolve

from stressfit.data.observations import Observations
from stressfit.errors import InputError
from stressfit.likelihood.design import Design
from stressfit.numerics.arrays import Array


def ended(records: Observations, design: Design) -> Observations:
    """The records, with each unit that is watched for ever made a survivor when the watch ends.

    It ends at the last time in the observed sample, or in the simulated one if that is later.
    """
    endless = records.lower == np.inf
    if not endless.any():
        return records
    if design.values is None:
        raise InputError(
            f"Some units never fail, so the {design.scheme.name} design may never end. Use one "
            "that stops at a time, such as right(limit=...), type1 or hybrid1."
        )
    last = np.maximum(_last(records.lower), _last(design.values[None]))
    return evolve(records, lower=np.where(endless, last, records.lower))


def _last(times: Array) -> Array:
    return np.asarray(np.where(np.isfinite(times), times, -np.inf).max(axis=1, keepdims=True))
