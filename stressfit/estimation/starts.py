"""Starting points: the families' own guesses, and scattered ones that need no help."""

from collections.abc import Sequence

import numpy as np

from stressfit.data.observations import Observations
from stressfit.data.sketch import Sketch, sketch
from stressfit.model.model import Model
from stressfit.model.population import Population
from stressfit.numerics.arrays import Array
from stressfit.numerics.domain import Domain


def own_starts(model: Model, sketches: Sequence[Sketch]) -> Array:
    """A point for each row from the families' `start`; NaN where a family offers none."""
    shape = (len(sketches[0].mean), len(model.names))
    total, count = np.zeros(shape), np.zeros(shape[1])
    for component, outline in zip(model.components, sketches, strict=True):
        offered = component.family.start(outline) or {}
        for j in model.coordinates(component):
            parameter = model.parameters[j]
            total[:, j] += parameter.domain.encode(offered.get(parameter.base, np.nan))
            count[j] += 1
    return total / count


def sketch_samples(model: Model, samples: Sequence[Observations]) -> list[Sketch]:
    """The sketches that suit this model."""
    return sketch(samples, pooled=bool(model.shared))


def scattered_starts(model: Model, sketches: Sequence[Sketch], rows: Array, count: int) -> Array:
    """Varied points (rows, count, p) that each put the bulk of the model where the data are.

    Nothing is known of what a parameter means, so each is tried as a pure number, as the sample's
    shape and in the data's unit. One parameter per sample is then solved for.
    """
    # A fixed seed: the same data always give the same fit.
    rng = np.random.default_rng(len(model.names))
    draws = {p.base: rng.random((3, count)) for p in model.parameters}
    points = np.empty((len(rows), count, len(model.names)))
    for component, outline in reversed(list(zip(model.components, sketches, strict=True))):
        for j in model.coordinates(component):
            parameter = model.parameters[j]
            points[:, :, j] = _guesses(parameter.domain, outline, rows, draws[parameter.base])
    for index, (component, outline) in enumerate(zip(model.components, sketches, strict=True)):
        own = [j for j in model.coordinates(component) if model.parameters[j].domain.ends < 2]
        own = [j for j in own if model.names[j] not in model.shared] or own * (index == 0)
        own = [j for j in own if model.unitless[j]] if component.family.support.ends else []
        if own:
            _align(model, component, points, np.resize(own, count), outline.scale[rows, None])
    return points


def _guesses(domain: Domain, outline: Sketch, rows: Array, draws: Array) -> Array:
    mean, sd, shape, scale = (
        np.asarray(figure)[rows, None]
        for figure in (outline.mean, outline.sd, outline.shape, outline.scale)
    )
    noise = np.log(draws[0] / (1 - draws[0])) * np.where(draws[1] < 0.5, 0.3, 1.2)
    one = np.ones_like(mean)
    if domain.ends == 2:
        return np.asarray(domain.encode(domain.unlink(3 * noise * one)))
    if domain.ends == 0:
        options = [mean + sd * noise, np.log(scale) + noise / shape, noise * one]
    else:
        sizes = [one, one, one, shape, shape, shape**2, sd, 1 / sd, scale, scale**-2]
        options = [domain.encode(domain.unlink(np.log(size) + noise)) for size in sizes]
    return np.asarray(np.choose((draws[2] * len(options)).astype(int), options))


def _align(model: Model, component: Population, points: Array, solved: Array, scale: Array) -> None:
    """Bisect one coordinate of each point until the cumulative hazard is 1 at `scale`."""
    where = (slice(None), np.arange(len(solved)), solved)
    original = points[where].copy()

    def excess(coordinate: Array) -> Array:
        points[where] = coordinate
        hazard = -component.family.logsf(scale, **component.pick(model.params(points)))
        return np.asarray(hazard - 1)

    # The bracket grows from the guess, since formulas may overflow at the ends of a wide one.
    near, far = original.copy(), np.full_like(original, np.nan)
    above = excess(original) > 0
    for reach in (2, -2, 10, -10, 50, -50, 250, -250, 650, -650):
        trial = np.where(model.folded[solved], np.abs(original + reach), original + reach)
        found = excess(trial)
        far = np.where(np.isnan(far) & np.where(above, found < 0, found > 0), trial, far)
    far = np.where(np.isnan(far), original, far)
    for _ in range(14):
        middle = (near + far) / 2
        same = (excess(middle) > 0) == above
        near, far = np.where(same, middle, near), np.where(same, far, middle)
    points[where] = (near + far) / 2
