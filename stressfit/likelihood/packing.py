"""Gather the records that one formula is summed over."""

import numpy as np
from attrs import evolve, frozen

from stressfit.likelihood.formulas import Contribution
from stressfit.numerics.arrays import Array, every

# Merged records need weights, which pays only if at most this share of them remain.
_MOST_DISTINCT_SHARE = 0.75


@frozen(eq=False)
class Packed:
    """The records that one formula is summed over. `weights` is None when all are 1."""

    formula: str
    ends: tuple[Array, ...]
    weights: Array | None
    conditions: Array | None = None


def pack(
    contribution: Contribution, weights: Array, conditions: Array | None = None
) -> Packed | None:
    """Just the records that count, of any sample of the batch; None if there are none."""
    if conditions is not None:
        found = pack(evolve(contribution, ends=(*contribution.ends, conditions)), weights)
        return found and evolve(found, ends=found.ends[:-1], conditions=found.ends[-1])
    formula, ends, chosen = contribution.formula, contribution.ends, contribution.chosen
    weights = weights if contribution.sign > 0 else -weights
    plain = every((weights[:1, :1] if not any(weights.strides) else weights) == 1)
    if not plain:
        chosen = weights != 0 if chosen is None else chosen & (weights != 0)
    if chosen is None or every(chosen):
        return Packed(formula, ends, None if plain else weights)
    used = chosen[0] if len(chosen) == 1 else chosen.any(axis=0)
    if not np.count_nonzero(used):
        return None
    chosen, ends = chosen.compress(used, axis=1), tuple(e.compress(used, axis=1) for e in ends)
    if every(chosen):
        kept = None if plain else weights.compress(used, axis=1)
        return Packed(formula, ends, None if kept is None or (kept == 1).all() else kept)
    # A record that this row does not use repeats one that it does, so the formula stays finite.
    rows = np.where(chosen.any(axis=1), np.arange(len(chosen)), chosen.any(axis=1).argmax())
    stand_in = (rows, chosen.argmax(axis=1)[rows])
    ends = tuple(np.where(chosen, end, end[stand_in][:, None]) for end in ends)
    return Packed(formula, ends, weights.compress(used, axis=1) * chosen)


def merge_ties(records: Packed) -> Packed:
    """Equal records of a sample as one, with their total weight."""
    keys = [*records.ends] + ([] if records.conditions is None else [records.conditions])
    order = np.lexsort(keys, axis=1)
    keys = [np.take_along_axis(key, order, axis=1) for key in keys]
    differs = np.any([key[:, 1:] != key[:, :-1] for key in keys], axis=0)
    places = np.pad(differs.cumsum(axis=1), ((0, 0), (1, 0)))
    count, width = len(places), places.max() + 1
    if width > _MOST_DISTINCT_SHARE * places.shape[1]:
        return records
    # A row with fewer distinct records is filled up with its first, at a weight of 0.
    merged = [key[:, :1].repeat(width, axis=1) for key in keys]
    for key, target in zip(keys, merged, strict=True):
        np.put_along_axis(target, places, key, axis=1)
    own = 1.0 if records.weights is None else np.take_along_axis(records.weights, order, axis=1)
    weights = np.zeros((count, width))
    np.add.at(weights, (np.arange(count)[:, None], places), own)
    conditions = None if records.conditions is None else merged.pop()
    return Packed(records.formula, tuple(merged), weights, conditions)
