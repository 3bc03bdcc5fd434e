"""A quantity's value at each posterior draw, computed once."""

from weakref import WeakKeyDictionary

import numpy as np

from stressfit.estimation.estimator import Estimate
from stressfit.estimation.result import Result
from stressfit.model.quantities import Quantity, quantity
from stressfit.numerics.arrays import Array, blocks
from stressfit.numerics.domain import REAL

MOST_REMEMBERED = 12
_remembered: WeakKeyDictionary[Estimate, dict[str, Array]] = WeakKeyDictionary()


def flat_draws(result: Result) -> Array:
    """The parameters' draws (m, p), one chain after another."""
    assert result.estimate.draws is not None
    return result.estimate.draws.reshape(-1, len(result.model.names))


def worked_draws(result: Result, wanted: Quantity) -> Array:
    """The quantity on its working scale, shaped (chain, draw). Do not write to it."""
    # A user's function has this domain, and its name does not identify it.
    if wanted.domain is REAL:
        return _evaluate(result, wanted)
    if wanted.name == "Pf" and not {"R", "Pf"} & set(result.model.names):
        return -worked_draws(result, quantity(result.model, "R"))
    known = _remembered.setdefault(result.estimate, {})
    worked = known.pop(wanted.name) if wanted.name in known else _evaluate(result, wanted)
    known[wanted.name] = worked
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
