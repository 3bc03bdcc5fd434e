"""Starting points for a mixture: deal the ordered failures out to its components in many ways."""

import functools
import itertools
from typing import Literal

import numpy as np

from stressfit.data.observations import Observations
from stressfit.data.sketch import sketch
from stressfit.model.components import Components
from stressfit.model.regression import from_constant, without_covariates
from stressfit.numerics.arrays import Array

# The failures are cut into at most this many cells of equal weight, in order of time.
_MOST_CELLS = 120
# With two components: where to cut them in two, and the share that is kept in the middle.
_CUTS = (0.05, 0.12, 0.25, 0.4, 0.6, 0.75, 0.88, 0.95)
_MIDDLES = (0.5, 0.8)
# Windows of cells go to one component. Each size is this multiple of the last, from two cells to
# half of them, and a window moves by this share of its size.
_WINDOW_GROWTH, _WINDOW_STEP = 1.6, 0.34
# Inside a window, this share stays with the component that has the rest of the sample.
_BACKGROUND = 0.25
# With more components, this many random partitions for each, in kinds of this many.
_RANDOM_PER_COMPONENT, _RANDOM_PER_KIND = 60, 6
# A needle has this share of every other cell, which makes it a million times narrower.
_NEEDLE = 1e-12

# A few cuts; those and many windows; or starts that have collapsed already.
Scope = Literal["coarse", "fine", "needles"]


@functools.lru_cache(maxsize=32)
def _partitions(cells: int, count: int, alike: bool, scope: Scope) -> tuple[Array, Array]:
    """Each component's share of each cell (starts, components, cells + 1), and each start's kind.

    The last cell is beyond the failures. Starts of one kind compete for a place in the search.
    """
    place = np.append((np.arange(cells) + 0.5) / cells, 1.0)
    if scope == "needles":
        return _needles(cells, count)
    if count > 2:
        return _random_partitions(place, count)
    first = [1.0 * (place < cut) for cut in _CUTS]
    first += [(1 - _BACKGROUND) * (np.abs(place - 0.5) < half / 2) for half in _MIDDLES]
    kinds, size, coarse = list(range(len(first))), 2, len(first)
    while scope == "fine" and size <= cells / 2:
        steps = int(np.ceil((cells - size) / max(1, size * _WINDOW_STEP))) + 1
        for begin in np.linspace(0, cells - size, steps).round():
            inside = (np.arange(cells + 1) >= begin) & (np.arange(cells + 1) < begin + size)
            at_end = begin in (0, cells - size)
            first.append(inside * (1.0 if at_end else 1 - _BACKGROUND))
            kinds.append(coarse + size)
        size = int(np.ceil(size * _WINDOW_GROWTH - 0.5))
    shares, kind = np.stack([first, 1 - np.array(first)], axis=1), np.array(kinds)
    if alike:
        return shares, kind
    return np.vstack([shares, shares[:, ::-1]]), np.append(kind, kind + kind.max() + 1)


def _needles(cells: int, count: int) -> tuple[Array, Array]:
    """Each component in turn has only the first or the last cell. The others share the rest."""
    found = []
    for part, end in itertools.product(range(count), (0, cells - 1)):
        labels = np.arange(cells + 1) * (count - 1) // (cells + 1)
        labels = np.where(np.arange(cells + 1) == end, part, labels + (labels >= part))
        found.append(np.maximum(labels == np.arange(count)[:, None], _NEEDLE))
    return np.array(found), np.arange(len(found))


def _random_partitions(place: Array, count: int) -> tuple[Array, Array]:
    """Runs of cells side by side. In every other partition, one is a window over the rest."""
    # A fixed seed: the same data always give the same fit.
    rng, found = np.random.default_rng(count), []
    for number in range(_RANDOM_PER_COMPONENT * count):
        overlaid = number % 2
        labels = np.searchsorted(np.sort(rng.random(count - 1 - overlaid)), place)
        shares = 1.0 * (labels == np.arange(count)[:, None])
        if overlaid:
            inside = np.abs(place - rng.random()) < 0.3 * rng.random() ** 2 + 1.5 / len(place)
            shares *= np.where(inside, _BACKGROUND, 1)
            shares[-1] = inside * (1 - _BACKGROUND)
        found.append(shares[rng.permutation(count)])
    return np.array(found), np.arange(len(found)) // _RANDOM_PER_KIND


def _memberships(sample: Observations, shares: Array) -> Array:
    """Each component's share of each record (components, data sets x starts, records)."""
    cells, failed = shares.shape[2] - 1, sample.weights * ~sample.is_right
    order = np.lexsort((sample.is_right, sample.typical_values()), axis=1)
    reached = np.empty(failed.shape)
    np.put_along_axis(reached, order, np.take_along_axis(failed, order, 1).cumsum(axis=1), 1)
    scale = cells / failed.sum(axis=1, keepdims=True)
    # A survivor is spread over all the cells that come after it.
    begin = np.clip((reached - failed) * scale, 0, cells)
    end = np.where(failed > 0, np.minimum(reached * scale, cells), cells + 1)
    totals = np.cumsum(shares, axis=2) - shares

    def upto(place: Array) -> Array:
        cell = np.minimum(place.astype(int), cells)
        return np.asarray(totals[:, :, cell] + shares[:, :, cell] * (place - cell))

    found = np.maximum((upto(end) - upto(begin)) / (end - begin), shares.min())
    found = np.nan_to_num(found).transpose(1, 2, 0, 3)
    return np.asarray(found.reshape(shares.shape[1], -1, failed.shape[1]))


def partition_starts(
    one: Components, sample: Observations, base: Array, scope: Scope
) -> tuple[Array, Array]:
    """Points (data sets, starts, p), and each start's kind.

    They are `base` (data sets, p) with new values for these components: NaN if a part has no
    `start`.
    """
    family, model = one.family, one.model
    parts = range(len(family.parts))
    cells = int(np.clip(sample.failures.max(), 2 * len(parts), _MOST_CELLS))
    alike = len({(family.parts[i], *map(one.setting, one.bases(i))) for i in parts}) == 1
    shares, kinds = _partitions(cells, len(parts), alike, scope)
    memberships = _memberships(sample, shares)
    repeated = sample.take(np.repeat(np.arange(len(sample)), len(shares)))
    units = (memberships * repeated.weights).sum(axis=2)
    offered = dict(family.start_added(list(units / units.sum(axis=0))))
    apart = family.part_samples(repeated, list(memberships))
    for part, names, own in zip(family.parts, family.part_names, apart, strict=True):
        start = part.start(sketch([own], pooled=False)[0]) or {}
        offered |= {outer: start.get(name, np.nan) for name, outer in names.items()}

    constant = without_covariates(model)
    population, changed = constant.sampled[one.index], []
    points = np.zeros((len(repeated), len(constant.names)))
    for name, value in offered.items():
        if own_coordinates := one.coordinates(one.names[name]):
            j = constant.names.index(population.names[one.names[name]])
            points[:, j] = constant.parameters[j].domain.encode(value)
            changed += own_coordinates
    starts = np.repeat(base, len(shares), axis=0)
    starts[:, changed] = from_constant(model, constant, points)[:, changed]
    return starts.reshape(len(sample), len(shares), -1), kinds
