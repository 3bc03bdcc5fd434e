"""Lindley's (1980) expansion of a posterior mean about the maximum of the likelihood.

With Σ the inverse information, ρ the log prior and L the log-likelihood,

    E[u] ≈ u + b·∇u + tr(Σ ∇²u) / 2,    b = Σ (∇ρ + ∇tr(Σ ∇²L) / 2).

The result is the same in any smooth coordinates, so it equals the papers' formulas in the
parameters themselves. Its error falls as 1/n².
"""

from collections.abc import Callable, Sequence

import numpy as np

from stressfit.plugin import Array, ComputationError, Estimate, Model, Observations
from stressfit_estimators.approximation import (
    CUT_SHORT,
    STEP,
    USE_SAMPLER,
    Approximation,
    local_shape,
)
from stressfit_estimators.mle import MaximumLikelihood
from stressfit_estimators.posterior import Peak, Posterior

# In standard errors. A correction beyond this is no longer small beside the terms left out.
LARGEST_SHIFT = 2.0


class Lindley(Approximation):
    """Posterior means as a correction to the maximum-likelihood estimate."""

    name = "lindley"
    title = "Bayesian (Lindley's approximation)"
    # Here 1 + s²/2 is already 30 % short of exp(s²/2).
    widest_log_sd = 1.5

    def estimate(
        self,
        model: Model,
        samples: Sequence[Observations],
        start: Array | None,
        rng: np.random.Generator,
    ) -> Estimate:
        posterior = Posterior(model, samples, self.priors)
        best = MaximumLikelihood().estimate(model, samples, start, rng)
        if best.status != "converged":
            raise ComputationError(
                "Lindley's approximation needs a maximum of the likelihood inside the parameter "
                f"space, and maximum likelihood gives {best.status!r}. {USE_SAMPLER}"
            )
        centre = model.encode(model.decode(best.point))
        root, skew = _curvature(posterior, centre)
        shift = (
            local_shape(lambda points: _log_prior(posterior, points), centre, root)[1] + skew / 2
        )
        if not np.isfinite(shift).all():
            raise ComputationError(
                "Lindley's approximation needs a prior that is smooth and positive at the maximum "
                f"of the likelihood. Widen the prior. {USE_SAMPLER}"
            )
        means = model.to_coefficients(
            np.array([_mean(model, j, centre, root, shift) for j in range(len(centre))])
        )
        moved = np.abs(root @ shift) > LARGEST_SHIFT * np.linalg.norm(root, axis=1)
        alerts = _cut_alerts(posterior, centre, root)
        alerts += [f"{rival} The expansion sees only one. {USE_SAMPLER}" for rival in best.remarks]
        if moved.any():
            alerts.append(
                f"The expansion moves {', '.join(np.compress(moved, model.names))} by more than "
                f"{LARGEST_SHIFT:g} standard errors, too far to be trusted: the prior is strong or "
                f"the sample small. {USE_SAMPLER}"
            )
        vague = model.unitless & (np.linalg.norm(root, axis=1) > self.widest_log_sd) & ~model.folded
        if vague.any():
            alerts.append(
                f"The data leave {', '.join(np.compress(vague, model.names))} uncertain by orders "
                f"of magnitude, too much for the expansion to give a mean. {USE_SAMPLER}"
            )
        link = posterior.links(centre)
        working_root = posterior.coefficients.from_coordinates(root.T * model.slopes(centre)).T
        link_root = working_root / posterior.slopes(link)[:, None]
        peak = Peak(link, posterior(link[None])[0], link_root, smooth=True)
        return self.conclude(posterior, peak, means, alerts, {"shift": shift.tolist()})

    def log_expectation(
        self,
        model: Model,
        samples: Sequence[Observations],
        estimate: Estimate,
        log_function: Callable[[Array], Array],
    ) -> tuple[float, float]:
        centre, root, shift = (np.array(estimate.details[k]) for k in ("centre", "root", "shift"))
        value, slope, hessian = local_shape(log_function, centre, root)
        factor = 1 + shift @ slope + (np.trace(hessian) + slope @ slope) / 2
        return float(value + np.log(abs(factor))), float(np.sign(factor))


def _cut_alerts(posterior: Posterior, centre: Array, root: Array) -> list[str]:
    model = posterior.model
    ends = model.ranges(centre, root @ root.T, 2).T
    return [
        CUT_SHORT.format(name)
        for name, prior, pair in zip(model.names, posterior.priors, ends, strict=True)
        if pair.min() < prior.lower
        or pair.max() > prior.upper
        or not np.isfinite(prior.log_density(pair)).all()
    ]


def _mean(model: Model, j: int, centre: Array, root: Array, shift: Array) -> float:
    # A parameter depends on one coordinate, so one dimension will do.
    decode, sd = model.parameters[j].domain.decode, np.hypot.reduce(root[j], initial=0.0)
    value, slope, hessian = local_shape(lambda at: decode(at[:, 0]), centre[[j]], np.array([[sd]]))
    return float(value + slope[0] * (root[j] / sd @ shift) + hessian[0, 0] / 2)


def _curvature(posterior: Posterior, centre: Array) -> tuple[Array, Array]:
    """A root of Σ, and the gradient of tr(Σ ∇²L) per column of that root."""

    def hessians(points: Array) -> Array:
        return posterior.likelihood.derivatives(points, np.zeros(len(points), dtype=int))[2]

    try:
        root = np.linalg.inv(np.linalg.cholesky(-hessians(centre[None])[0])).T
    except np.linalg.LinAlgError:
        raise ComputationError(f"The likelihood's peak is too flat. {USE_SAMPLER}") from None
    moved = centre + STEP * np.vstack([root.T, -root.T])
    up, down = np.trace(root.T @ hessians(moved) @ root, axis1=1, axis2=2).reshape(2, -1)
    return root, (up - down) / (2 * STEP)


def _log_prior(posterior: Posterior, points: Array) -> Array:
    """The prior as a density of search coordinates."""
    total = np.log(np.abs(posterior.model.slopes(points))).sum(axis=1)
    subjects = posterior.subjects(posterior.working_at(points))
    for values, prior in zip(subjects.T, posterior.priors, strict=True):
        allowed = (values > prior.lower) & (values < prior.upper)
        total += np.where(allowed, prior.log_density(values), -np.inf)
    return np.asarray(total)
