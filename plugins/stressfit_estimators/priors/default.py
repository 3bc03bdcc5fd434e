"""The default prior: flat in effect on each parameter's log scale, but proper.

Flat on the log scale is what a change of unit leaves alone. A normal density, centred on the data's
own estimate and far wider than its error, makes that proper without knowing what a parameter means.
A regression's coefficients get it on their orthonormal coordinates, all with one width. That is
Zellner's (1986) g-prior, which neither the covariates' units nor their origins can change.
"""

from collections.abc import Sequence
from functools import partial

import numpy as np

from stressfit.plugin import (
    Array,
    Domain,
    Estimates,
    Likelihood,
    Observations,
    maximise,
    starting_points,
)
from stressfit_estimators.priors.catalogue import Prior

# In standard errors, so the prior holds at most 1 % of the information.
WIDTH = 10.0
# On a log scale: a factor of 20 either way is one standard deviation.
LEAST_LOG_SD = 3.0


def _distance(domain: Domain, values: Array) -> Array:
    """From the domain's one finite end. A closed end is a value like any other, so it counts 1."""
    inside = values - domain.lower if domain.lower > -np.inf else domain.upper - values
    return inside + domain.closed


def _log_density(domain: Domain, centre: float, sd: float, values: Array) -> Array:
    if domain.ends == 0:
        return -0.5 * ((values - centre) / sd) ** 2
    logs = np.log(_distance(domain, values))
    return np.asarray(-0.5 * ((logs - centre) / sd) ** 2 - logs)


def _subject(domain: Domain) -> str:
    if domain.ends == 0:
        return "{}"
    if domain.lower == -np.inf:
        return f"log({domain.upper + domain.closed:g} - {{}})"
    shift = domain.closed - domain.lower
    return f"log({{}} {'+' if shift > 0 else '-'} {abs(shift):g})" if shift else "log({})"


def _levels_off(likelihood: Likelihood, best: Estimates, asked: Array) -> Array:
    """Which of the `asked` coordinates have a profile likelihood that stays high far out."""
    chosen, cov = np.flatnonzero(asked), np.nan_to_num(best.cov[0])
    if len(chosen) == 0:
        return asked
    moves = 8 * cov[chosen] / np.sqrt(cov[chosen, chosen])[:, None]
    # A huge error would lead out of the range of floats.
    near = moves * np.minimum(1, 200 / np.abs(moves).max(axis=1, keepdims=True))
    starts = best.points[0] + np.vstack([near, -near])
    held = np.tile(np.eye(len(cov), dtype=bool)[chosen], (2, 1))
    profile = maximise(likelihood, starts, np.zeros(len(starts), dtype=int), held, 15, gain=0.05)
    level = np.zeros(len(cov), dtype=bool)
    level[chosen] = (profile.values > likelihood.value(best.points) - 6).reshape(2, -1).any(axis=0)
    return level


def default_priors(
    likelihood: Likelihood, samples: Sequence[Observations], best: Estimates
) -> dict[int, Prior]:
    """Priors by index for the parameters with at most one bound; `best` is the maximum."""
    model = likelihood.model
    attained = best.attained(model)[0]
    point = best.points[0] if attained else starting_points(model, samples, 1)[0]
    errors = np.nan_to_num(np.sqrt(np.diagonal(best.cov[0]))) * attained
    # Where the likelihood levels off, a prior as wide as the error would drown the peak.
    wide = model.unitless & ~model.folded & (WIDTH * errors > 2 * LEAST_LOG_SD)
    errors[_levels_off(likelihood, best, wide)] = 0.0
    values, errors = model.decode(point), errors * np.abs(model.slopes(point))
    curvatures = np.diagonal(likelihood.derivatives(point[None], np.zeros(1, dtype=int))[2][0])
    priors = {}
    for j, parameter in enumerate(model.parameters):
        domain = parameter.domain
        if parameter.within is not None:
            continue
        if domain.ends == 0:
            rough = attained and (np.isnan(best.cov[0, j, j]) or best.edge[0, j])
            one_observation = _one_observation(
                samples,
                likelihood.count / abs(curvatures[j]),
                rough,
                model.unitless[j],
                abs(values[j]),
            )
            priors[j] = _normal(domain, values[j], WIDTH * max(errors[j], one_observation))
        elif domain.ends == 1:
            distance = _distance(domain, values[j])
            sd = max(WIDTH * errors[j] / distance, LEAST_LOG_SD)
            priors[j] = _normal(domain, float(np.log(distance)), sd)
    cov = np.nan_to_num(best.cov[0]) * attained * np.outer(errors > 0, errors > 0)
    for predictor in (own for p in model.sampled for own in p.predictors.values()):
        span = model.span(predictor)
        sd = WIDTH * np.sqrt(max(np.linalg.eigvalsh(cov[span, span]).max(), 0.0))
        if model.unitless[span.start]:
            sd = max(sd, LEAST_LOG_SD)
        else:
            rough = bool(attained and np.isnan(best.cov[0, span, span]).any())
            one_observation = _one_observation(
                samples,
                likelihood.count / abs(curvatures[span].mean()),
                rough,
                False,
                abs(point[span]).max(),
            )
            sd = max(sd, WIDTH * one_observation)
        for j in range(span.start, span.stop):
            density = partial(_log_density, model.parameters[j].domain, point[j], sd)
            priors[j] = Prior(f"g-prior(sd {sd:.3g})", density, is_default=True)
    return priors


def _spread(samples: Sequence[Observations]) -> float:
    return max(float(np.std(sample.typical_values())) for sample in samples)


def _one_observation(
    samples: Sequence[Observations], variance: float, rough: bool, unitless: bool, size: float
) -> float:
    """The spread that one observation leaves in a parameter of this `size`.

    `variance` is from the curvature, which says nothing at a kink or an edge: a `rough` point.
    """
    spread = _spread(samples) if rough else np.sqrt(variance)
    if 0 < spread < np.inf:
        return float(spread)
    if unitless:
        return 1 + size
    return _spread(samples) or size or 1.0


def _normal(domain: Domain, centre: float, sd: float) -> Prior:
    digits = int(np.fmin(np.log10(abs(centre) / sd + 1) + 4, 17))
    return Prior(
        f"normal({centre:.{digits}g}, {sd:.3g})",
        partial(_log_density, domain, centre, sd),
        subject=_subject(domain),
        is_default=True,
    )
