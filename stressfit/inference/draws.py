"""A quantity's value at each posterior draw, computed once."""

from collections.abc import Hashable
from weakref import WeakKeyDictionary

import numpy as np

from stressfit.estimation.estimator import Estimate
from stressfit.estimation.result import Result
from stressfit.model.quantities import Quantity
from stressfit.numerics.arrays import Array, blocks

MOST_REMEMBERED = 12
_remembered: WeakKeyDictionary[Estimate, dict[Hashable, Array]] = WeakKeyDictionary()


def flat_draws(result: Result) -> Array:
    """The parameters' draws (m, p), one chain after another."""
    assert result.estimate.draws is not None
    return result.estimate.draws.reshape(-1, len(result.model.names))


def worked_draws(result: Result, wanted: Quantity) -> Array:
    """The quantity on its working scale, shaped (chain, draw). Do not write to it."""
    if wanted.complement is not None:
        return -worked_draws(result, wanted.complement)
    if wanted.key is None:
        return _evaluate(result, wanted)
    known = _remembered.setdefault(result.estimate, {})
    worked = known.pop(wanted.key) if wanted.key in known else _evaluate(result, wanted)
    known[wanted.key] = worked
    if len(known) > MOST_REMEMBERED:
        del known[next(iter(known))]
    return worked


def _evaluate(result: Result, wanted: Quantity) -> Array:
    assert result.estimate.draws is not None
    draws = flat_draws(result)
    # A chain that stays where it is needs no new quadrature.
    moved = np.append(True, (draws[1:] != draws[:-1]).any(axis=1))
    points = result.model.encode(draws[moved])
    worked = np.concatenate([wanted.work(points[part]) for part in blocks(len(points), 1, 4000)])
    return np.reshape(worked[np.cumsum(moved) - 1], result.estimate.draws.shape[:2])
