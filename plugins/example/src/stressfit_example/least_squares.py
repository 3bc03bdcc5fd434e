"""Least squares on the distribution function (Swain, Venkatraman and Wilson, 1988)."""

from collections.abc import Sequence

import numpy as np

from stressfit.plugin import Array, Criterion, InputError, Maximiser, Model, Observations


def plotting_positions(sample: Observations) -> tuple[Array, Array, Array]:
    """Times in order, the expected survival at each, and how many failed there.

    The expectation is i / (n + 1) from the top for a complete sample, and Herd and Johnson's
    product for a censored one. Tied failures share the mean of their positions.
    """
    if not sample.only_right_censored or sample.entry is not None:
        raise InputError("Least squares needs complete or right-censored samples; use mle.")
    order = np.lexsort((sample.is_right, sample.lower))
    times, weights, exact = (
        np.take_along_axis(array, order, axis=1)
        for array in (sample.lower, sample.weights, sample.is_exact)
    )
    at_risk, failed = np.cumsum(weights[:, ::-1], axis=1)[:, ::-1], weights * exact
    after = np.cumprod(1 - failed / (at_risk + 1), axis=1)
    return times, after * (1 + (failed - 1) / 2 / (at_risk + 1 - failed)), failed


class LeastSquares(Maximiser):
    """The parameters that bring the survival function closest to the plotting positions."""

    name = "lse"
    title = "least squares"
    criterion = "closeness of fit"

    def objective(self, model: Model, samples: Sequence[Observations]) -> Criterion:
        positions = [plotting_positions(sample) for sample in samples]

        def closeness(points: Array, rows: Array) -> Array:
            total = np.zeros(len(points))
            members = model.members(points[:, None])
            for (family, params), arrays in zip(members, positions, strict=True):
                times, expected, failed = (array[rows] for array in arrays)
                gaps = np.exp(family.logsf(times, **params)) - expected
                total -= (failed * gaps**2).sum(axis=1)
            # This factor makes the peak about as sharp as a log-likelihood's.
            return 6 * total

        return Criterion(model, closeness, sum(sample.failures.mean() for sample in samples))
