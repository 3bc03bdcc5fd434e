"""What Lindley's and Tierney and Kadane's approximations have in common."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from stressfit.plugin import Array, Estimate, Estimator, Model
from stressfit_estimators import propriety
from stressfit_estimators.mle import MaximumLikelihood
from stressfit_estimators.posterior import Peak, Posterior
from stressfit_estimators.priors import Priors

# The step of differences, in standard deviations.
STEP = 0.004
USE_SAMPLER = 'Use method="bayes".'
CUT_SHORT = (
    "The prior of {} ends within two standard errors of the peak, which this approximation "
    f"ignores. {USE_SAMPLER}"
)


def local_shape(
    function: Callable[[Array], Array], centre: Array, root: Array, step: float = STEP
) -> tuple[float, Array, Array]:
    """A function's value, gradient and Hessian at `centre`, per column of `root`."""
    size = len(centre)
    axes = np.eye(size)
    pairs = (axes[:, None] + axes).reshape(-1, size)
    offsets = np.vstack([np.zeros((1, size)), axes, pairs, -axes, -pairs])
    values = function(centre + step * offsets @ root.T)
    up, down = (values[1:] - values[0]).reshape(2, -1)
    bends = (up + down) / step**2
    hessian = (bends[size:].reshape(size, size) - bends[:size, None] - bends[:size]) / 2
    np.fill_diagonal(hessian, bends[:size])
    return float(values[0]), (up - down)[:size] / (2 * step), hessian


class Approximation(Estimator):
    """Posterior means from an expansion about one peak.

    The details hold that peak as a `centre` in search coordinates, with a `root` of its covariance.
    """

    bayesian = True
    supports = MaximumLikelihood.supports

    def __init__(self, prior: Any = None) -> None:
        self.priors = Priors(prior)

    def posterior_sd(
        self, model: Model, estimate: Estimate, function: Callable[[Array], Array]
    ) -> float:
        """To first order, from the curvature at the peak."""
        centre, root = (np.array(estimate.details[key]) for key in ("centre", "root"))
        up, down = function(centre + STEP * np.vstack([root.T, -root.T])).reshape(2, -1)
        return float(np.hypot.reduce((up - down) / (2 * STEP), initial=0.0))

    def conclude(
        self,
        posterior: Posterior,
        peak: Peak,
        means: Array,
        alerts: Sequence[str],
        details: dict[str, Any],
    ) -> Estimate:
        """The estimate with these posterior `means`, and every warning that applies to it."""
        model, centre = posterior.model, posterior.points(peak.link)
        working_root = posterior.slopes(peak.link)[:, None] * peak.root
        natural_root = posterior.coefficients.to_coordinates(working_root.T).T
        tails = propriety.probe_tails(posterior, peak)
        inside = np.array([d.contains(means[j]) for j, d in enumerate(posterior.domains)])
        outside = [
            f"The approximate mean of {model.names[j]}, {means[j]:.4g}, lies outside its range "
            f"{posterior.domains[j]}, so the expansion fails here; the value shown is that at the "
            f"peak. {USE_SAMPLER}"
            for j in np.flatnonzero(~inside)
        ]
        point = model.encode(np.where(inside, means, posterior.values(peak.link)))
        root = natural_root / model.slopes(point)[:, None]
        failed = outside or any(tail.improper and tail.material for tail in tails)
        return Estimate(
            point,
            "not converged" if failed else "converged",
            root @ root.T,
            alerts=(
                *outside,
                *alerts,
                *propriety.tail_alerts(posterior, tails),
                *propriety.prior_alerts(posterior, peak.link),
            ),
            remarks=posterior.describe(),
            details=details
            | {
                "centre": centre.tolist(),
                "root": (natural_root / model.slopes(centre)[:, None]).tolist(),
            },
        )
