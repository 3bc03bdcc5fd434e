"""Checks that data can support a model, and refits of many data sets that respect them."""

from collections.abc import Sequence

import numpy as np

from stressfit.data.observations import Observations
from stressfit.data.sample import Sample
from stressfit.errors import InputError
from stressfit.estimation.estimator import NOT_CONVERGED, Estimates, Estimator
from stressfit.model.model import Model
from stressfit.numerics.arrays import Array


def _own_counts(model: Model) -> list[int]:
    return [len(model.coordinates(c)) - len(model.shared) for c in model.components]


def check_samples(model: Model, samples: Sequence[Sample]) -> None:
    """Refuse samples that lie outside the families' support, or have too few failures."""
    failures = [round(float(sample.observations.failures[0])) for sample in samples]
    remedy = "Add failures, or fix or share a parameter in the spec."
    for sample, component, seen, own in zip(
        samples, model.components, failures, _own_counts(model), strict=True
    ):
        sample.check_support(component.family.support, component.family.name)
        if seen < own:
            raise InputError(
                f"Sample {sample.name} has {seen} failure(s), fewer than the {own} parameter(s) "
                f"that {component.family.name} must estimate from it. {remedy}"
            )
    if sum(failures) < len(model.names):
        raise InputError(
            f"Samples x and y have {sum(failures)} failures together, fewer than the model's "
            f"{len(model.names)} parameters. {remedy}"
        )


def refit(
    estimator: Estimator,
    model: Model,
    samples: Sequence[Observations],
    start: Array | None,
    rng: np.random.Generator,
) -> Estimates:
    """Estimate from each data set of a batch. One that `fit` would refuse counts as failed."""
    enough = np.sum([sample.failures for sample in samples], axis=0) >= len(model.names)
    for sample, own in zip(samples, _own_counts(model), strict=True):
        enough &= sample.failures >= own
    if enough.all():
        return estimator.refit(model, samples, start, rng)
    count, size = len(enough), len(model.names)
    whole = Estimates(
        np.full((count, size), np.nan),
        np.full(count, NOT_CONVERGED, dtype=object),
        np.full((count, size, size), np.nan),
        np.zeros((count, size), dtype=bool),
    )
    if enough.any():
        start = start[enough] if start is not None and start.ndim == 2 else start
        part = estimator.refit(model, [sample.take(enough) for sample in samples], start, rng)
        whole.points[enough], whole.status[enough] = part.points, part.status
        whole.cov[enough], whole.edge[enough] = part.cov, part.edge
    return whole
