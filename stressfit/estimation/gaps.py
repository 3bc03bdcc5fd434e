"""The gaps between the data and the ends of supports that move with the parameters.

The likelihood is zero unless every gap is positive. Each end has a *pivot*: a coordinate that can
be solved for to give the gap any size. With gaps held, what remains is a regular problem.

The end of a mixture's component is an *inner* one: values may lie beyond it. Its gap is to its
*anchor*, the nearest value that it holds.
"""

import copy
from collections.abc import Iterator, Sequence
from functools import cached_property

import numpy as np
from attrs import define, evolve, frozen

from stressfit.data.causes import of_one_cause
from stressfit.data.observations import Observations
from stressfit.families.family import Family, Params
from stressfit.families.moving import failure_bounds, moving_ends
from stressfit.families.quantiles import evaluate_roughly
from stressfit.likelihood.compiled import compile_term
from stressfit.model.components import Components, components_of
from stressfit.model.model import Model, kept_with_model
from stressfit.model.population import Population
from stressfit.numerics import differences
from stressfit.numerics.arrays import Array
from stressfit.numerics.differences import Derivatives
from stressfit.numerics.newton import Objective, Optima, maximise

# An end that meets a value stops short of it by this share of the values' spacing, and by at least
# that share of the value itself, so that rounding never leaves the value outside.
_MET_SPACING, _MET_VALUE = 1e-9, 1e-13
# A gap up to this many times as large counts as closed.
_MET_TOLERANCE = 10
# The difference step for the slope of a gap, as a share of the pivot's size.
_SLOPE_STEP = 1e-5
# Newton steps on the pivots. Where the ends are linear in them, one or two do.
_PLACING_STEPS = 8
# A gap is placed once it is within this share of its target, or half of a closed gap.
_PLACED = 1e-9
# A density's power is read off it at these shares of the data's spread from the end.
_DISTANCES = np.array([1e-6, 1e-5])


@frozen(eq=False)
class Limit:
    """One population's lower (`side` 0) or upper (1) end, and the records that it must not pass.

    `values` (data sets, records) are negated for an upper end, so the least is always the nearest.
    An inner end is that of a `component`: one of the parts of these components.
    """

    population: Population
    sample: Observations
    side: int
    values: Array
    conditions: Array | None
    component: tuple[Components, int] | None = None

    @property
    def entries(self) -> Array:
        """The entries, or minus the cutoffs for an upper end; minus infinity for none."""
        sample, support = self.sample, self.population.family.support
        if self.side == 0:
            return np.where(sample.entry_times > support.lower, sample.entry_times, -np.inf)
        return np.where(sample.cutoff_times < support.upper, -sample.cutoff_times, -np.inf)

    def member(self, model: Model, points: Array, conditions: Array) -> tuple[Family, Params]:
        """The family that has this end, with its parameters at points."""
        if self.component is None:
            return model.member(self.population, points, conditions)
        one, part = self.component
        return one.family.parts[part], one.family.of_part(one.params(points, conditions), part)


@define(eq=False)
class End:
    """The `limits` that one `pivot` moves, and all the `coordinates` that move them."""

    pivot: int
    coordinates: set[int]
    limits: list[Limit]

    @property
    def alone(self) -> bool:
        """Whether only the pivot moves it, as with a threshold."""
        return len(self.coordinates) == 1

    @property
    def first_entry(self) -> Array:
        """Each data set's least entry, as in `Limit.entries`."""
        entries = [np.where(own.sample.weights > 0, own.entries, np.inf) for own in self.limits]
        return np.asarray(np.hstack(entries).min(axis=1))

    @property
    def inner(self) -> bool:
        """Whether it is a component's, so that values may lie beyond it."""
        return self.limits[0].component is not None


def coordinates_of(model: Model, population: Population, bases: Sequence[str]) -> list[int]:
    """The coordinates behind some of a population's parameters."""
    found: list[int] = []
    for base in bases:
        if base in population.predictors:
            found += range(len(model.names))[model.span(population.predictors[base])]
        elif population.names[base] not in model.fixed:
            found.append(model.names.index(population.names[base]))
    return found


@kept_with_model
def _outer_moves(model: Model) -> list[tuple[int, int, list[int]]]:
    """Each moving end of a sample's or a mode's support: its index, its side, and what moves it."""
    return [
        (index, side, coordinates)
        for index, population in enumerate(model.modes or model.sampled)
        for side, bases in enumerate(moving_ends(population.family))
        if (coordinates := coordinates_of(model, population, bases))
    ]


@kept_with_model
def inner_moves(model: Model) -> list[tuple[tuple[Components, int], int, list[int]]]:
    """Each moving end of a component's support: the component, its side, and what moves it."""
    found = []
    for one in components_of(model):
        for part, names in enumerate(one.family.part_names):
            for side, own in enumerate(moving_ends(one.family.parts[part])):
                bases = [one.names[names[base]] for base in own]
                if coordinates := coordinates_of(model, one.population, bases):
                    found.append(((one, part), side, coordinates))
    return found


def moving_coordinates(model: Model, inner: bool = True) -> list[int]:
    """The coordinates that move an end of some sample's support, or with `inner` a component's."""
    moves = [*_outer_moves(model), *(inner_moves(model) if inner else ())]
    return [j for move in moves for j in move[2]]


def support_moves(model: Model) -> bool:
    """Whether there are any."""
    return bool(moving_coordinates(model))


def _limit(population: Population, sample: Observations, side: int) -> Limit:
    # A survivor may lie below the lower end, and a left-censored value above the upper.
    values = np.where(sample.weights > 0, (sample.upper, -sample.lower)[side], np.inf)
    if population.family.improper:
        # A survivor may be one that never fails, so it may lie above the upper end too.
        values = np.where(sample.is_right, np.inf, values)
    conditions = sample.condition_rows if population.predictors else None
    return Limit(population, sample, side, values, conditions)


def _has_coefficients(model: Model, population: Population, coordinates: list[int]) -> bool:
    return bool({*coordinates} & {*coordinates_of(model, population, list(population.predictors))})


def _find_ends(model: Model, samples: Sequence[Observations], inner: bool) -> list[End]:
    if model.modes:
        samples = [of_one_cause(samples[0], code) for code in range(len(model.modes))]
    moved, mixed = [], set()
    for component, side, coordinates in inner_moves(model) if inner else ():
        one = component[0]
        limit = _limit(one.population, samples[one.index], side)
        failures = np.where(limit.sample.is_right, np.inf, limit.values)
        if not _has_coefficients(model, one.population, coordinates):
            # The end is the same at every condition.
            limit = evolve(limit, conditions=None)
        moved.append((coordinates, evolve(limit, values=failures, component=component)))
        mixed.add(one.index)
    populations = model.modes or model.sampled
    for index, side, coordinates in _outer_moves(model):
        if index not in mixed:
            moved.append((coordinates, _limit(populations[index], samples[index], side)))
    ends: list[End] = []
    for coordinates, limit in sorted(moved, key=lambda pair: len(pair[0])):
        spare = [j for j in coordinates if all(j != end.pivot for end in ends)]
        same = [
            e for e in ends if (e.coordinates, e.limits[0].side) == ({*coordinates}, limit.side)
        ]
        if spare and not same:
            ends.append(End(spare[0], set(coordinates), [limit]))
            continue
        # With a shared threshold, the sample that comes nearest decides.
        owner = (same or [end for end in ends if end.pivot in coordinates])[0]
        owner.limits.append(limit)
        owner.coordinates.update(coordinates)
    return ends


def _sizes(end: End, typical: Array) -> tuple[Array, Array, Array]:
    """The data's spread, their spacing beside this end, and the gap that counts as none."""
    values = np.hstack([limit.values for limit in end.limits])
    least, finite = values.min(axis=1), np.isfinite(values)
    spread = np.where(finite, values, -np.inf).max(axis=1) - least
    spread = np.where(spread > 0, spread, typical)
    following = np.where(values > least[:, None], values, np.inf).min(axis=1)
    spacing = np.fmin(following - least, spread / np.maximum(finite.sum(axis=1), 1))
    if end.inner:
        # It may be beside any value.
        spacing = spread / np.maximum(finite.sum(axis=1), 1)
        least = np.abs(np.where(finite, values, 0)).max(axis=1)
    return spread, spacing, np.maximum(_MET_SPACING * spacing, _MET_VALUE * np.abs(least))


class Gaps:
    """A model's moving `ends` for a batch of data sets.

    `spread`, `spacing` and `closed` have the shape (data sets, ends), and are in the data's unit.
    Without `inner`, a mixture has only the ends of its whole support.
    """

    def __init__(self, model: Model, samples: Sequence[Observations], inner: bool = True) -> None:
        self.model, self.ends = model, _find_ends(model, samples, inner)
        self.pivots = np.array([end.pivot for end in self.ends], dtype=int)
        self.alone = np.array([end.alone for end in self.ends], dtype=bool)
        typical = np.abs(samples[0].typical_values()).max(axis=1)
        sizes = [_sizes(end, np.where(typical > 0, typical, 1.0)) for end in self.ends]
        self.spread, self.spacing, self.closed = np.transpose(sizes, (1, 2, 0))
        # The value that each gap is measured to, where that does not depend on the point.
        self._nearest = {
            limit: limit.values.min(axis=1, keepdims=True)
            for end in self.ends
            for limit in end.limits
            if limit.conditions is None and limit.component is None
        }

    def _distances(self, limit: Limit, points: Array, rows: Array) -> Array:
        """From an end to the values that it must hold (m, values)."""
        at = np.zeros((1, 1), int) if limit.conditions is None else limit.conditions[rows]
        family, params = limit.member(self.model, points, at)
        bound = failure_bounds(family, params)[limit.side] * (1 - 2 * limit.side)
        distances = self._nearest.get(limit, limit.values)[rows] - bound
        if limit.component is None or limit in self._nearest:
            return np.asarray(distances)
        return np.where(distances < 0, np.inf, distances)

    def measure(self, points: Array, rows: Array, chosen: Array | None = None) -> Array:
        """The gaps (m, ends) at points, or those of the `chosen` ends; infinite without an end."""
        ends = self.ends if chosen is None else [self.ends[e] for e in chosen]
        gaps = np.full((len(points), len(ends)), np.inf)
        for column, end in zip(gaps.T, ends, strict=True):
            for limit in end.limits:
                np.minimum(column, self._distances(limit, points, rows).min(axis=1), out=column)
        return gaps

    def anchors(self, points: Array, rows: Array) -> Array:
        """Each inner end's anchor (m, ends), as in `Limit.values`; infinite where there is none."""
        anchors = np.full((len(points), len(self.ends)), np.inf)
        for column, end in zip(anchors.T, self.ends, strict=True):
            if end.inner:
                held = np.isfinite(self._distances(end.limits[0], points, rows))
                column[:] = np.where(held, end.limits[0].values[rows], np.inf).min(axis=1)
        return anchors

    def anchored(self, rows: Array, anchors: Array) -> "Gaps":
        """Gaps to these anchors, wherever the ends go. Its row i is the data set `rows[i]`.

        Only such gaps can be placed, since an end that passed a value would have a new anchor.
        """
        own = copy.copy(self)
        own.spread, own.spacing, own.closed = (
            a[rows] for a in (self.spread, self.spacing, self.closed)
        )
        own._nearest = {limit: values[rows] for limit, values in self._nearest.items()}
        for column, end in zip(anchors.T, self.ends, strict=True):
            own._nearest |= {end.limits[0]: column[:, None]} if end.inner else {}
        return own

    def powers(self, points: Array, rows: Array) -> Array:
        """The least α (m, ends), where near an end the density goes as the distance to the α - 1.

        It is infinite where there is no end.
        """
        powers = np.full((len(points), len(self.ends)), np.inf)
        for e, end in enumerate(self.ends):
            for limit in end.limits:
                at = np.zeros((len(points), 1), int)
                if limit.conditions is not None:
                    nearest = limit.values[rows].argmin(axis=1, keepdims=True)
                    at = np.take_along_axis(limit.conditions[rows], nearest, axis=1)
                family, params = limit.member(self.model, points, at)
                inwards = (1 - 2 * limit.side) * self.spread[rows, e, None] * _DISTANCES
                x = failure_bounds(family, params)[limit.side] + inwards
                near, far = evaluate_roughly(family, "logpdf", x, params).T
                power = 1 + (far - near) / np.log(_DISTANCES[1] / _DISTANCES[0])
                powers[:, e] = np.fmin(powers[:, e], power)
        return powers

    def are_closed(self, points: Array, rows: Array) -> Array:
        """Which ends (m, ends) meet a value."""
        return np.asarray(np.abs(self.measure(points, rows)) < _MET_TOLERANCE * self.closed[rows])

    def place(self, points: Array, rows: Array, chosen: Array, gaps: Array) -> Array:
        """The points with their pivots moved to give the `chosen` ends these gaps; else NaN."""
        points, pivots = points.copy(), self.pivots[chosen]
        tolerance = _PLACED * gaps + self.closed[rows][:, chosen] / 2
        now = self.measure(points, rows, chosen)
        for _ in range(_PLACING_STEPS):
            slopes = self.slopes(points, rows, chosen, now)
            moves = np.linalg.solve(slopes, (gaps - now)[:, :, None])[:, :, 0]
            for j, move in zip(pivots, moves.T, strict=True):
                domain = self.model.parameters[j].domain
                points[:, j] = domain.encode(domain.decode(points[:, j]) + move)
            now = self.measure(points, rows, chosen)
            if not (np.isfinite(now) & (np.abs(now - gaps) > tolerance)).any():
                break
        points[~(np.abs(now - gaps) <= tolerance).all(axis=1)] = np.nan
        return points

    def slopes(self, points: Array, rows: Array, chosen: Array, now: Array) -> Array:
        """The Jacobian (m, k, k) of the chosen gaps, which are `now`, by their pivots' values."""
        slopes = np.zeros((len(points), len(chosen), len(chosen)))
        for column, e in enumerate(chosen):
            j, moved = self.pivots[e], points.copy()
            domain = self.model.parameters[j].domain
            value = domain.decode(points[:, j])
            least = 0 if domain.ends else 1 if self.model.unitless[j] else self.spread[rows, e]
            step = _SLOPE_STEP * np.maximum(np.abs(value), least)
            moved[:, j] = domain.encode(value + step)
            touched = np.flatnonzero([j in self.ends[other].coordinates for other in chosen])
            change = self.measure(moved, rows, chosen[touched]) - now[:, touched]
            slopes[:, touched, column] = change / step[:, None]
        # Such a point cannot be placed, which `place` finds from its gaps.
        slopes[~np.isfinite(np.linalg.slogdet(slopes)[1])] = np.eye(len(chosen))
        return slopes

    @cached_property
    def visible(self) -> Array:
        """The gaps (data sets, ends) beyond which truncation hides an end; infinite without it."""
        widest = np.full(self.spread.shape, np.inf)
        for column, end in zip(widest.T, self.ends, strict=True):
            if end.alone and not end.inner:
                nearest = np.hstack([limit.values for limit in end.limits]).min(axis=1)
                column[:] = nearest - end.first_entry
        return widest

    @cached_property
    def traced(self) -> bool:
        """Whether the families have exact derivatives. Differences would step across an end."""
        return all(
            compile_term(p.family, "logpdf", (True,) * len(p.family.parameters), True, 0)
            for p in self.model.modes or self.model.sampled
        )

    def maximise(
        self,
        objective: Objective,
        starts: Array,
        rows: Array,
        chosen: Array,
        gaps: Array,
        iterations: int,
        fixed: Sequence[int] = (),
    ) -> Optima:
        """Maximise with the `chosen` gaps held, and with them any `fixed` coordinates.

        The information of what is held is that of the identity.
        """
        if not len(chosen):
            return maximise(objective, starts, rows, None, iterations)
        starts, size = self.place(starts, rows, chosen, gaps), starts.shape[1]
        held = np.isin(np.arange(size), [*self.pivots[chosen], *fixed])
        if self.traced and self.alone[chosen].all() and not held.all():
            return maximise(objective, starts, rows, np.tile(held, (len(rows), 1)), iterations)
        information = np.tile(np.eye(size), (len(rows), 1, 1))
        if held.all():
            values = objective.value(starts, rows)
            return Optima(starts, values, information, values > -np.inf)
        rest = _Remaining(self, objective, starts, rows, chosen, gaps, ~held)
        tasks = np.arange(len(rows))
        found = maximise(rest, starts[:, ~held], tasks, None, iterations)
        information[np.ix_(tasks, ~held, ~held)] = found.information
        return Optima(rest.whole(found.points, tasks), found.values, information, found.peak)


class _Remaining:
    """An objective in the `free` coordinates. The pivots follow them, to keep the gaps."""

    def __init__(
        self,
        ends: Gaps,
        inner: Objective,
        starts: Array,
        rows: Array,
        chosen: Array,
        gaps: Array,
        free: Array,
    ) -> None:
        self._ends, self._inner, self._starts = ends, inner, starts
        self._rows, self._chosen, self._gaps, self._free = rows, chosen, gaps, free
        self.count, self.unitless = inner.count, inner.unitless[self._free]

    def whole(self, points: Array, tasks: Array) -> Array:
        whole = self._starts[tasks]
        whole[:, self._free] = points
        if self._ends.alone[self._chosen].all():
            return whole
        return self._ends.place(whole, self._rows[tasks], self._chosen, self._gaps[tasks])

    def value(self, points: Array, rows: Array) -> Array:
        return self._inner.value(self.whole(points, rows), self._rows[rows])

    def derivatives(self, points: Array, rows: Array) -> Derivatives:
        return differences.derivatives(self.value, points, rows, self.count, self.unitless)


def by_pattern(marks: Array) -> Iterator[tuple[Array, Array]]:
    """For each distinct row of `marks` (m, ends): the rows that have it, and the ends it marks."""
    for pattern in np.unique(marks, axis=0):
        yield np.flatnonzero((marks == pattern).all(axis=1)), np.flatnonzero(pattern)
