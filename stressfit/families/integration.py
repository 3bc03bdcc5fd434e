"""Both tails of a family from its density alone.

The points asked for cut each distribution's support into segments. Every segment is integrated to
its own relative accuracy, in the log of the distance from an origin, and the tails are running
sums. That the whole comes to 1 shows that no peak was missed.
"""

import numpy as np

from stressfit.families.family import Family, Params
from stressfit.numerics.arrays import Array, Values, quiet
from stressfit.numerics.quadrature import log_integral
from stressfit.numerics.special import log1mexp

_NEAREST, _FURTHEST = 1e-305, 1e305
# Further cuts for a second and a third try, as distances from the origin.
_EXTRA_CUTS = (np.empty(0), np.logspace(-15, 15, 300), np.logspace(-15, 15, 6000))
_MOST_CUTS = 12_000


def integrate_density(family: Family, x: Values, params: Params) -> tuple[Array, Array]:
    """(logcdf, logsf) from the family's `logpdf`; NaN unless that integrates to 1."""
    return try_integrating(family, x, params, len(_EXTRA_CUTS))


@quiet
def try_integrating(family: Family, x: Values, params: Params, tries: int) -> tuple[Array, Array]:
    """`integrate_density` in at most this many tries, each with finer cuts than the last."""
    family, x = family._current(), np.asarray(x, dtype=float)
    columns = np.broadcast_arrays(*family.bounds(**params), *params.values())
    table = np.stack([np.ravel(column) for column in columns], axis=1).astype(float)
    table, which = np.unique(table, axis=0, return_inverse=True)
    x, which = np.broadcast_arrays(x, which.reshape(columns[0].shape))
    points, owner = x.ravel(), which.ravel()
    tails = np.full((2, len(points)), np.nan)
    valid = ~np.isnan(points) & ~np.isnan(table).any(axis=1)[owner]
    for cuts in _EXTRA_CUTS[:tries]:
        todo = valid & np.isnan(tails[0])
        rows, renumbered = np.unique(owner[todo], return_inverse=True)
        # Many failures at once come from a search at wild parameters, and are not worth the time.
        if len(rows) and len(rows) * len(cuts) <= _MOST_CUTS:
            members = _Members(family, list(params), table[rows])
            found, total = members.tails(points[todo], renumbered, cuts)
            tails[:, todo] = np.where(np.abs(total) < 1e-6, found, np.nan)
    tails = tails.reshape((2, *x.shape))
    below, above = np.asarray(tails[0]), np.asarray(tails[1])
    lower = below < above
    return np.where(lower, below, log1mexp(above)), np.where(lower, log1mexp(below), above)


@quiet
def total_mass(family: Family, params: Params, near: Array | None = None) -> float:
    """The integral of one distribution's density. Points `near` its peaks help to find them."""
    table = np.array([[*family.bounds(**params), *params.values()]], dtype=float)
    members = _Members(family, list(params), table)
    x = np.ones(1) if near is None else np.append(near, 1.0)
    return float(np.exp(members.tails(x, np.zeros(len(x), dtype=int), _EXTRA_CUTS[1])[1][0]))


class _Members:
    """Several distributions of one family. Places are signed distances from each one's origin."""

    def __init__(self, family: Family, names: list[str], table: Array) -> None:
        self.family, self.params = family, dict(zip(names, table.T[2:], strict=True))
        lower, upper = table.T[:2]
        self.origin = np.where(np.isfinite(lower), lower, np.where(np.isfinite(upper), upper, 0))
        self.nearest = np.maximum(np.abs(np.spacing(self.origin)), _NEAREST)
        top = upper - self.origin - 2 * np.abs(np.spacing(upper - self.origin))
        self.first = np.where(np.isfinite(lower), self.nearest, -_FURTHEST)
        self.last = np.where(upper == self.origin, -self.nearest, np.fmin(top, _FURTHEST))
        self.bounds = lower, upper

    def _log_density(self, place: Array, rows: Array) -> Array:
        """The log density per unit of log distance."""
        params = {name: values[rows, None] for name, values in self.params.items()}
        logpdf = self.family.logpdf(self.origin[rows, None] + place, **params)
        # Plain formulas overflow far from the bulk. If that hid any mass, the total shows it.
        return np.where(logpdf < np.inf, logpdf + np.log(np.abs(place)), -np.inf)

    def _beyond(self, end: Array, rows: Array) -> Array:
        """The log of the mass beyond an end of the range of floats, as if by a power law."""
        inward = np.where(np.abs(end) == _FURTHEST, 0.5, 2.0)
        values = self._log_density(np.stack([end, end * inward], axis=1), rows)
        rest = values[:, 0] - np.log((values[:, 1] - values[:, 0]) / np.log(2))
        extreme = (np.abs(end) == _FURTHEST) | (np.abs(end) == self.nearest)
        return np.where(extreme & (rest < np.inf), rest, -np.inf)

    def _segments(self, start: Array, stop: Array, rows: Array) -> Array:
        ends = self._log_density(np.stack([start, stop], axis=1), rows)
        # Steps are finest near the anchor, so it is the end with more mass.
        anchor, other = np.where(ends[:, 0] >= ends[:, 1], (start, stop), (stop, start))
        span = np.log(np.abs(other)) - np.log(np.abs(anchor))
        span = np.where(np.abs(span) < 0.5, np.log1p((other - anchor) / anchor), span)

        def log_f(step: Array, at: Array) -> Array:
            half = np.exp(np.sign(span[at, None]) * step / 2)
            place = np.clip(anchor[at, None] * half * half, start[at, None], stop[at, None])
            return self._log_density(place, rows[at])

        grain = np.abs(np.spacing(self.origin[rows] + anchor)) / (stop - start)
        edges = np.stack([np.zeros(len(span)), np.abs(span)], axis=1)
        masses = log_integral(log_f, edges, 1e-9 + 10 * grain, most=40)
        # A density is often noisy where it all but vanishes, which must not spoil the rest.
        noisy = np.flatnonzero(np.isnan(masses))
        rough = log_integral(lambda step, at: log_f(step, noisy[at]), edges[noisy], 1e-3, most=40)
        masses[noisy] = np.where(rough < -18, rough, np.nan)
        return masses

    def tails(self, x: Array, owner: Array, cuts: Array) -> tuple[Array, Array]:
        """The logs of the shares of mass below and above each x, and of its owner's total."""
        everyone = np.arange(len(self.origin))
        fixed = np.concatenate([[0.0, 1.0, _FURTHEST], cuts])
        fixed = np.concatenate([fixed, -fixed]) if (self.first < 0).any() else fixed
        places = np.concatenate([x - self.origin[owner], np.tile(fixed, len(everyone))])
        rows = np.concatenate([owner, np.repeat(everyone, len(fixed))])
        places = np.copysign(np.maximum(np.abs(places), self.nearest[rows]), places)
        places = np.clip(places, self.first[rows], self.last[rows])
        order = np.lexsort((places, rows))
        places, rows = places[order], rows[order]
        column = np.arange(len(rows)) - np.searchsorted(rows, rows)
        joined = (column[1:] > 0) & (np.diff(places) > 0) & ((places[1:] > 0) == (places[:-1] > 0))
        at = np.flatnonzero(joined) + 1
        masses = np.full((len(everyone), column.max() + 2), -np.inf)
        masses[rows[at], column[at]] = self._segments(places[at - 1], places[at], rows[at])
        masses[:, 0] = self._beyond(self.first, everyone)
        masses[:, -1] = self._beyond(self.last, everyone)
        below = np.logaddexp.accumulate(masses, axis=1)
        above = np.logaddexp.accumulate(masses[:, ::-1], axis=1)[:, ::-1]
        total = below[owner, -1]
        column = column[np.argsort(order)[: len(x)]]
        found = np.array([below[owner, column], above[owner, column + 1]]) - total
        found[:, x <= self.bounds[0][owner]] = [[-np.inf], [0.0]]
        found[:, x >= self.bounds[1][owner]] = [[0.0], [-np.inf]]
        return found, total
