"""Plugins of all three kinds, written against release 0.1. Never edit them to suit a later one."""

import numpy as np

from stressfit.plugin import (
    POSITIVE,
    Criterion,
    Estimate,
    Estimator,
    Family,
    Likelihood,
    Maximiser,
    Observations,
    Scheme,
    climb,
    hookimpl,
    one_number,
    starting_points,
)


class Quadratic(Family):
    """S(x) = exp(-rate x²), whose maximum-likelihood rate is failures / sum(x²)."""

    name = "old_quadratic"
    parameters = {"rate": POSITIVE}

    def logpdf(self, x, rate):
        return np.log(2 * rate * x) - rate * x**2

    def logsf(self, x, rate):
        return -rate * x**2

    def start(self, sketch):
        return {"rate": sketch.scale**-2}


class BurntIn(Scheme):
    """Units survive a burn-in, and are then watched until `end`."""

    name = "old_burnt_in"
    independent = True
    examples = ({"burn_in": 0.2, "end": 1.3},)

    def __init__(self, burn_in, end):
        self.burn_in, self.end = one_number(burn_in, "burn_in"), one_number(end, "end")

    def observe(self, values):
        return Observations.right_censored(
            np.minimum(values, self.end), values < self.end, entry=self.burn_in
        )

    def simulate(self, source, values):
        used = source.hazard(np.array([[self.burn_in]]))
        extra = source.rng.standard_exponential((source.rows, source.units))
        return self.observe(source.at_hazard(used + extra))

    def as_input(self, sample):
        return sample.lower[0], self


class ByHand(Maximiser):
    """Maximum likelihood for right-censored records, from the families' own formulas."""

    name = "old_by_hand"
    gives_covariance = True

    def objective(self, model, samples):
        def loglik(points, rows):
            total = np.zeros(len(points))
            members = model.members(points[:, None])
            for (family, params), sample in zip(members, samples, strict=True):
                x = sample.lower[rows]
                each = np.where(
                    sample.is_exact[rows], family.logpdf(x, **params), family.logsf(x, **params)
                )
                if sample.entry is not None:
                    each = each - family.logsf(sample.entry[rows], **params)
                total += (each * sample.weights[rows]).sum(axis=1)
            return total

        return Criterion(model, loglik, sum(sample.failures.mean() for sample in samples))


class OwnSearch(Estimator):
    """Maximum likelihood by a search of its own."""

    name = "old_own_search"
    maximises_likelihood = True

    def __init__(self, starts=3):
        self.starts = int(starts)

    def estimate(self, model, samples, start, rng):
        starts = starting_points(model, samples, self.starts)
        ends = climb(
            Likelihood(model, samples),
            starts,
            rows=np.zeros(len(starts), dtype=int),
            held=None,
            iterations=100,
            gain=1e-10,
        )
        best = np.argmax(np.where(ends.peak, ends.values, -np.inf))
        sizes = [len(model.coordinates(component)) for component in model.components]
        return Estimate(
            ends.points[best], cov=np.linalg.inv(ends.information[best]), details={"sizes": sizes}
        )


@hookimpl
def stressfit_distributions():
    return [Quadratic]


@hookimpl
def stressfit_schemes():
    return [BurntIn]


@hookimpl
def stressfit_estimators():
    return [ByHand, OwnSearch]


@hookimpl
def stressfit_find_distribution(name):
    return Quadratic if name == "old_found" else None
