"""Failures of known cause: their share of the likelihood, and causes for new data."""

import numpy as np
from attrs import evolve

from stressfit.data.observations import UNKNOWN, Observations
from stressfit.families.modes import as_modes
from stressfit.likelihood.formulas import Contribution, contributions
from stressfit.model.model import Model
from stressfit.model.population import Population
from stressfit.numerics.arrays import Array


def contributions_by_mode(
    sample: Observations, population: Population
) -> list[tuple[Population, Contribution]]:
    """Each contribution, with the mode or the whole population that it is of.

    A failure of known cause has its mode's density, and survival of every other mode. Survival of
    the system is a sum over the modes too. Only what is left needs the system's own formulas.
    """
    whole = contributions(sample, population.family.support)
    if not population.modes:
        return [(population, part) for part in whole]
    codes, found = sample.cause_codes, []
    unknown = codes == UNKNOWN
    for code, mode in enumerate(population.modes):
        floor, own = mode.family.support.lower, codes == code
        survived = (~unknown | sample.is_right) & ~own & (sample.lower > floor)
        found.append((mode, Contribution("logpdf", (sample.lower,), own)))
        found.append((mode, Contribution("logsf", (sample.lower,), survived)))
    for part in whole:
        chosen = np.ones(codes.shape, dtype=bool) if part.chosen is None else part.chosen
        if part.sign > 0:
            found.append((population, evolve(part, chosen=chosen & unknown & ~sample.is_right)))
        elif part.formula == "logsf":
            found += [
                (mode, evolve(part, chosen=chosen & (part.ends[0] > mode.family.support.lower)))
                for mode in population.modes
            ]
        else:
            found.append((population, part))
    return found


def cause_probabilities(
    model: Model, population: Population, points: Array, records: Observations
) -> Array:
    """Each mode's share of the hazard at each record's lower end: (modes, samples, records)."""
    family, params = model.member(population, points, records.condition_rows)
    system = as_modes(family)
    assert system is not None
    times = np.where(records.is_exact, records.lower, float(family.support.unlink(0.0)))
    logs = np.array(np.broadcast_arrays(*system.log_subdensities(times, params)))
    shares = np.exp(logs - logs.max(axis=0))
    return np.asarray(shares / shares.sum(axis=0))


def with_drawn_causes(
    model: Model,
    population: Population,
    points: Array,
    records: Observations,
    unknown_share: float,
    rng: np.random.Generator,
) -> Observations:
    """Simulated lives of the system, with a cause for each exact failure but a share of them."""
    reached = np.cumsum(cause_probabilities(model, population, points, records), axis=0)[:-1]
    codes = (rng.random(records.lower.shape) > reached).sum(axis=0)
    known = records.is_exact & (rng.random(codes.shape) >= unknown_share)
    return evolve(records, causes=np.where(known, codes, UNKNOWN))


def with_observed_causes(
    records: Observations, sample: Observations, rng: np.random.Generator
) -> Observations:
    """Give each failure at one of the sample's own times the cause of a unit that failed then."""
    exact = np.flatnonzero(sample.is_exact[0] & (sample.weights[0] > 0))
    exact = exact[np.argsort(sample.lower[0, exact])]
    first, beyond = (
        np.searchsorted(sample.lower[0, exact], records.lower, side) for side in ("left", "right")
    )
    seen = records.is_exact & (beyond > first)
    codes = np.array(records.cause_codes)
    codes[seen] = sample.cause_codes[0, exact[rng.integers(first[seen], beyond[seen])]]
    return evolve(records, causes=codes)
