"""A fit with failure modes as its plots see it: a sample for the system and one for each mode."""

import numpy as np
from attrs import evolve, field, frozen

from stressfit.data.causes import of_one_cause
from stressfit.data.observations import UNKNOWN, Observations
from stressfit.estimation.result import Result
from stressfit.likelihood.causes import cause_probabilities
from stressfit.numerics.arrays import Array


@frozen(eq=False, slots=False)
class ModesApart(Result):
    """The estimates of the `whole` fit. Each unit is in every sample, so it has no likelihood."""

    whole: Result = field(kw_only=True)


def modes_apart(result: Result) -> Result:
    """The result with its modes as further samples, after the system's; itself if it has none."""
    model, (sample, *_) = result.model, result.samples
    if model.system is None:
        return result
    population, records = model.sampled[0], sample.observations
    shares = cause_probabilities(model, population, result.estimate.point[None], records)
    samples = [evolve(sample, role="System", label="")] + [
        evolve(sample, role=label, label="", observations=_of_mode(records, code, shares[code]))
        for code, label in enumerate(model.system.labels)
    ]
    apart = evolve(model, components=(population, *population.modes))
    return ModesApart(
        apart, tuple(samples), result.estimator, result.estimate, result.seed, whole=result
    )


def whole_of(result: Result) -> Result:
    """The inverse of `modes_apart`."""
    return result.whole if isinstance(result, ModesApart) else result


def _of_mode(records: Observations, code: int, share: Array) -> Observations:
    """One mode's failures, with the others' censored.

    A failure of unknown cause is this mode's by its fitted `share`. Censoring it outright would
    put the points below a line that is right.
    """
    own, masked = of_one_cause(records, code), records.is_exact & (records.cause_codes == UNKNOWN)
    if not masked.any():
        return own
    share = np.where(masked, np.nan_to_num(share), 0.0)
    failures = evolve(records, weights=records.weights * share, causes=None)
    rest = evolve(own, weights=own.weights * (1 - share))
    return rest.join(failures.take(slice(None), masked[0]))


def own_records(result: Result, index: int, records: Array) -> Array:
    """Those of a sample's records that stand for their units where all the samples are drawn.

    A failure of known cause belongs to its mode, and any other unit to the system.
    """
    if not isinstance(result, ModesApart):
        return records
    codes = result.whole.observations[0].cause_codes[0]
    return np.intersect1d(records, np.flatnonzero(codes == (index - 1 if index else UNKNOWN)))
