"""Tierney and Kadane's (1986) posterior mean: a ratio of two of Laplace's approximations.

The integrals are taken over the log or logit of each parameter, where a posterior is closer to
normal and a vague prior cannot push the peak onto a boundary.
"""

from collections.abc import Callable, Sequence

import numpy as np

from stressfit.plugin import (
    Array,
    ComputationError,
    Estimate,
    InputError,
    Model,
    Observations,
    maximise,
)
from stressfit_estimators.approximation import (
    CUT_SHORT,
    STEP,
    USE_SAMPLER,
    Approximation,
    local_shape,
)
from stressfit_estimators.posterior import Peak, Posterior

# The least mass, against the main peak's, for which a second peak is a warning.
RIVAL_SHARE = 0.02
# Each mean needs a Hessian by differences, so time grows with the fourth power of this.
MOST_PARAMETERS = 64


class TierneyKadane(Approximation):
    """Posterior means from the peaks of the posterior, and of the posterior times the quantity."""

    name = "tierney-kadane"
    title = "Bayesian (Tierney-Kadane approximation)"
    aliases = ("tierney_kadane", "tk")

    def estimate(
        self,
        model: Model,
        samples: Sequence[Observations],
        start: Array | None,
        rng: np.random.Generator,
    ) -> Estimate:
        if len(model.names) > MOST_PARAMETERS:
            raise InputError(
                f"The model has {len(model.names)} parameters, and the limit for Tierney and "
                f"Kadane's approximation is {MOST_PARAMETERS}. {USE_SAMPLER}"
            )
        posterior = Posterior(model, samples, self.priors)
        peak, *others = posterior.peaks(start)
        base = _log_integral(posterior, posterior, peak.link, peak.root)
        means = posterior.coefficients.to_values(
            np.array([_mean(posterior, peak, base, j) for j in range(len(model.names))])
        )
        alerts = [
            CUT_SHORT.format(name)
            for name, move in zip(model.names, 2 * np.diag(peak.sd), strict=True)
            if np.isinf(posterior.log_prior(peak.link + np.array([move, -move]))).any()
        ]
        if any(other.log_mass > peak.log_mass + np.log(RIVAL_SHARE) for other in others):
            alerts.append(
                f"The posterior has several peaks, and this approximation sees one. {USE_SAMPLER}"
            )
        details = {"link": peak.link.tolist(), "link_root": peak.root.tolist(), "base": base}
        return self.conclude(posterior, peak, means, alerts, details)

    def log_expectation(
        self,
        model: Model,
        samples: Sequence[Observations],
        estimate: Estimate,
        log_function: Callable[[Array], Array],
    ) -> tuple[float, float]:
        posterior, details = Posterior(model, samples, self.priors), estimate.details
        top = _log_integral(
            posterior,
            lambda links: posterior(links) + log_function(posterior.points(links)),
            np.array(details["link"]),
            np.array(details["link_root"]),
        )
        return top - details["base"], 1.0


def _log_integral(
    posterior: Posterior, function: Callable[[Array], Array], start: Array, root: Array
) -> float:
    """Laplace's approximation to the integral of exp(`function`), in units of `root`."""
    top = maximise(posterior.criterion(function), start[None], np.zeros(1, dtype=int), gain=1e-9)
    # A long sample has a log density that is large, and so coarsely rounded, but nearly quadratic.
    step = float(np.clip(STEP * np.sqrt(posterior.likelihood.count / 100), STEP, 1.0))
    height, slope, hessian = local_shape(function, top.points[0], root, step)
    smooth = np.isfinite(hessian).all() and np.abs(slope).max() < 0.01
    if not smooth or (curvatures := np.linalg.eigvalsh(-hessian)).min() < 1e-4:
        raise ComputationError(
            "The Tierney-Kadane approximation found no smooth peak: the posterior may be improper "
            f"or cut off by its prior, or the expectation may not exist. {USE_SAMPLER}"
        )
    rest_of_climb = slope @ np.linalg.solve(-hessian, slope) / 2
    return float(height + rest_of_climb - np.log(curvatures).sum() / 2)


def _mean(posterior: Posterior, peak: Peak, base: float, j: int) -> float:
    def log_mean(log_function: Callable[[Array], Array]) -> float:
        def tilted(links: Array) -> Array:
            return np.asarray(posterior(links) + log_function(posterior.working(links)[:, j]))

        return _log_integral(posterior, tilted, peak.link, peak.root) - base

    domain = posterior.domains[j]
    if domain.lower >= 0:
        return float(np.exp(log_mean(np.log)))
    # The mean of a signed parameter is the slope at 0 of its cumulant generating function.
    centre, rate = (
        domain.unlink(peak.link[j]),
        0.01 / peak.sd[j] / domain.unlink_slope(peak.link[j]),
    )
    rise = log_mean(lambda v: rate * (v - centre)) - log_mean(lambda v: rate * (centre - v))
    return float(centre + rise / (2 * rate))
