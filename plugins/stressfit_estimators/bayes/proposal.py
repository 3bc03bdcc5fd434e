"""A density that is easy to draw from, shaped like a weighted sample of the posterior."""

from collections.abc import Sequence

import numpy as np
from attrs import frozen

from stressfit.plugin import Array
from stressfit_estimators.posterior import Peak, Posterior

FREEDOM = 8.0
# A small share of much wider draws finds whatever the fit has missed.
_WIDE_SHARE, _WIDE_SCALE = 0.05, 3.0
# Beyond this many parameters a sample is too sparse to place several components, or bends.
FEW_PARAMETERS = 24
# Values held at once for the density.
_BLOCK = 2_000_000


@frozen(eq=False)
class Bend:
    """Coordinate `target` follows `slope` times the parameter value of coordinate `source`."""

    target: int
    source: int
    slope: float
    origin: float


def _shift(posterior: Posterior, bend: Bend, links: Array) -> Array:
    values = posterior.domains[bend.source].unlink(links[:, bend.source])
    return np.asarray(bend.slope * (values - bend.origin))


def straighten(posterior: Posterior, bends: Sequence[Bend], links: Array) -> Array:
    """Take the bends out. Each moves one coordinate by a function of another, so volume is kept."""
    straight = links.copy()
    for bend in bends:
        straight[:, bend.target] -= _shift(posterior, bend, links)
    return straight


def _spread(points: Array, weights: Array) -> tuple[Array, Array]:
    mean = weights @ points
    centred = points - mean
    return mean, (centred.T * weights) @ centred


def find_bends(posterior: Posterior, links: Array, weights: Array) -> list[Bend]:
    """The curves in a weighted sample, with each source's own bends before those that use it.

    A log rate is typically linear in a shape, not in its logarithm, and far from unit scale that
    makes the posterior a thin arc.
    """
    size = links.shape[1]
    bounded = np.array([parameter.domain.ends == 2 for parameter in posterior.model.parameters])
    sd = np.sqrt(np.diagonal(_spread(links, weights)[1]))
    order = np.lexsort((sd, ~posterior.unitless, ~bounded)).tolist()
    values = posterior.working(links)
    origin = weights @ values
    scale = weights @ np.abs(values - origin)
    curved = posterior.bounded & (bounded | (sd < 1)) & (scale > 0) & np.isfinite(scale)
    columns = np.hstack([links / sd, np.where(curved, (values - origin) / scale, 0.0)])
    gram = _spread(columns, weights)[1] + 1e-12 * np.eye(2 * size)
    if not np.isfinite(gram).all():
        return []

    def regress(target: int, inputs: list[int]) -> tuple[float, Array]:
        slopes = np.linalg.solve(gram[np.ix_(inputs, inputs)], gram[inputs, target])
        return gram[target, target] - slopes @ gram[inputs, target], slopes

    bends = []
    for place, target in enumerate(order[1:], 1):
        inputs = order[:place]
        residual, slopes = regress(target, inputs)
        for source in order[:place]:
            if curved[source] and (fit := regress(target, [*inputs, size + source]))[0] < (
                0.9 * residual
            ):
                inputs, (residual, slopes) = [*inputs, size + source], fit
        for column, slope in zip(inputs[place:], slopes[place:], strict=True):
            source = column - size
            bends.append(Bend(target, source, slope * sd[target] / scale[source], origin[source]))
    return bends


class Proposal:
    """A mixture of Student's t densities, on links with their bends taken out."""

    def __init__(
        self, posterior: Posterior, bends: list[Bend], shares: Array, means: Array, roots: Array
    ) -> None:
        self._posterior, self._bends = posterior, bends
        self._shares = np.concatenate([shares * (1 - _WIDE_SHARE), shares * _WIDE_SHARE])
        self._means, self._roots = means, roots
        # In many dimensions, heavy tails put most draws at the wrong distance from the centre.
        size = means.shape[1]
        self._freedom = FREEDOM if size <= FEW_PARAMETERS else 2.0 * size
        self._inverses = np.linalg.inv(roots)
        self._levels = np.log(shares) - np.linalg.slogdet(roots)[1]

    @classmethod
    def around(cls, posterior: Posterior, peaks: Sequence[Peak]) -> "Proposal":
        """The first guess: one component on each peak."""
        shares = np.exp([peak.log_mass - peaks[0].log_mass for peak in peaks]) + 0.05
        means, roots = np.array([p.link for p in peaks]), np.array([p.root for p in peaks])
        return cls(posterior, [], shares / shares.sum(), means, roots)

    @classmethod
    def fitted(
        cls,
        posterior: Posterior,
        links: Array,
        weights: Array,
        components: int,
        rng: np.random.Generator,
    ) -> "Proposal":
        """Fit to links (m, p) whose weights sum to 1."""
        few = links.shape[1] <= FEW_PARAMETERS
        bends = find_bends(posterior, links, weights) if few else []
        straight = straighten(posterior, bends, links)
        mean, cov = _spread(straight, weights)
        root = np.linalg.cholesky(cov + 1e-13 * np.diag(np.diagonal(cov)))
        white = (straight - mean) @ np.linalg.inv(root).T
        shares, means, roots = _cluster(white, weights, components if few else 1, rng)
        return cls(posterior, bends, shares, mean + means @ root.T, 0.95 * root @ roots)

    def _bent(self, straight: Array) -> Array:
        for bend in self._bends:
            straight[:, bend.target] += _shift(self._posterior, bend, straight)
        return straight

    def draw(self, count: int, rng: np.random.Generator) -> Array:
        """Independent links (count, p)."""
        wide, which = np.divmod(
            np.searchsorted(np.cumsum(self._shares)[:-1], rng.random(count)), len(self._means)
        )
        radius = np.where(wide, _WIDE_SCALE, 1) * np.sqrt(
            self._freedom / rng.chisquare(self._freedom, count)
        )
        straight = rng.standard_normal((count, self._means.shape[1])) * radius[:, None]
        for k, (mean, root) in enumerate(zip(self._means, self._roots, strict=True)):
            rows = which == k
            straight[rows] = mean + straight[rows] @ root.T
        return self._bent(straight)

    def log_density(self, links: Array) -> Array:
        """Up to a constant that depends only on the number of parameters."""
        pieces = np.array_split(links, 1 + links.size * len(self._means) // _BLOCK)
        return np.concatenate([self._log_density(piece) for piece in pieces])

    def _log_density(self, links: Array) -> Array:
        size = links.shape[1]
        offsets = straighten(self._posterior, self._bends, links).T - self._means[:, :, None]
        squares = np.square(self._inverses @ offsets).sum(axis=1) / self._freedom
        power, top = -(self._freedom + size) / 2, self._levels.max()
        kernels = (1 - _WIDE_SHARE) * (1 + squares) ** power
        kernels += _WIDE_SHARE / _WIDE_SCALE**size * (1 + squares / _WIDE_SCALE**2) ** power
        densities = np.fmax(np.exp(self._levels - top) @ kernels, 1e-300)
        return np.asarray(top + np.log(densities))

    def nudge(self, links: Array, rng: np.random.Generator) -> Array:
        """A symmetric random step from each link, along the bends and of a random length."""
        count, size = links.shape
        roots = self._roots[rng.integers(len(self._roots), size=count)]
        lengths = np.exp(rng.uniform(-1.5, 1.2, (count, 1))) / np.sqrt(size)
        steps = lengths * np.vecdot(roots, rng.standard_normal((count, 1, size)))
        return self._bent(straighten(self._posterior, self._bends, links) + steps)


def _cluster(
    white: Array, weights: Array, count: int, rng: np.random.Generator
) -> tuple[Array, Array, Array]:
    """A normal mixture by the EM algorithm, for points of mean 0 and unit covariance."""
    size = white.shape[1]
    if count == 1:
        return np.ones(1), np.zeros((1, size)), np.eye(size)[None]
    chosen = np.searchsorted(np.cumsum(weights)[:-1], (np.arange(2000) + rng.random()) / 2000)
    points = white[chosen].T
    effective = min(2000.0, 1 / (weights @ weights))
    means = white[rng.choice(chosen, count)]
    shares, roots = np.full(count, 1 / count), np.tile(np.eye(size), (count, 1, 1))
    for _ in range(15):
        squares = np.square(np.linalg.inv(roots) @ (points - means[:, :, None])).sum(axis=1)
        scores = (np.log(shares) - np.linalg.slogdet(roots)[1])[:, None] - squares / 2
        belongs = np.exp(scores - scores.max(axis=0)) + 1e-12
        belongs /= belongs.sum(axis=0)
        shares = belongs.mean(axis=1)
        belongs /= belongs.sum(axis=1, keepdims=True)
        means = belongs @ points.T
        offsets = points - means[:, :, None]
        covs = (offsets * belongs[:, None]) @ offsets.mT
        # A component with few points behind it stays broad, and cannot collapse onto one of them.
        doubt = (1 / (1 + shares * effective))[:, None, None]
        roots = np.linalg.cholesky(covs + doubt * 0.5 * np.eye(size))
    shares = shares + 0.02
    return shares / shares.sum(), means, roots
