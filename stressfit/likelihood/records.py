"""The term for one population's independent records, however censored or truncated."""

from collections.abc import Iterator, Sequence

import numpy as np
from attrs import frozen

from stressfit.data.observations import Observations
from stressfit.errors import InputError
from stressfit.families.family import Family, Params
from stressfit.likelihood.causes import (
    contributions_by_mode,
    with_drawn_causes,
    with_observed_causes,
)
from stressfit.likelihood.design import Design, empirical_source, source
from stressfit.likelihood.endless import ended
from stressfit.likelihood.formulas import log_probability
from stressfit.likelihood.packing import merge_ties, pack
from stressfit.likelihood.regression import RegressionSum
from stressfit.likelihood.sums import FormulaSum
from stressfit.likelihood.term import Samples, Summand
from stressfit.model.model import Model
from stressfit.model.population import Population
from stressfit.numerics.arrays import Array, blocks

# Points times records in one block of pointwise log-likelihoods.
_POINTWISE_BLOCK = 50_000


@frozen(eq=False)
class IndependentRecords:
    """The sample at `index`, from the model's sampled population at that index. See `Term`."""

    model: Model
    index: int

    @property
    def populations(self) -> tuple[Population]:
        return (self.model.sampled[self.index],)

    def size(self, samples: Samples) -> Array:
        return samples[self.index].units

    def summands(self, samples: Samples) -> tuple[list[Summand], Array | float]:
        (population,), sample = self.populations, samples[self.index]
        found: list[Summand] = []
        constant: Array | float = 0.0
        for own, part in contributions_by_mode(sample, population):
            kind = RegressionSum if own.predictors else FormulaSum
            conditions = sample.condition_rows if own.predictors else None
            if (records := pack(part, sample.weights, conditions)) is not None:
                # Censored units often share their ages, and a tail can cost far more than a sort.
                if own.family.cost > 1 and records.formula != "logpdf":
                    records = merge_ties(records)
                found.append(kind(self.model, own, records))
            if part.log_widths is not None:
                constant += part.sign * (sample.weights * part.log_widths).sum(axis=1)
        return found, constant

    def pointwise(self, samples: Samples, points: Array) -> Iterator[tuple[Array, Array]]:
        (population,), sample = self.populations, samples[self.index]
        parts = contributions_by_mode(sample, population)
        conditions, weights = sample.condition_rows, sample.weights[0]

        def of_records(records: Array) -> Array:
            each = np.zeros((len(points), len(records)))
            for own, part in parts:
                used = (
                    np.full(len(records), True) if part.chosen is None else part.chosen[0, records]
                )
                if used.any():
                    ends = tuple(end[0, records[used]] for end in part.ends)
                    family, params = self.model.member(own, points, conditions[:, records[used]])
                    each[:, used] += part.sign * log_probability(family, part.formula, ends, params)
                if part.log_widths is not None:
                    each += part.sign * part.log_widths[0, records]
            return each

        real = np.flatnonzero(weights > 0)
        if sample.origins is None:
            for block in blocks(len(real), len(points), _POINTWISE_BLOCK):
                yield of_records(real[block]), weights[real[block]]
            return
        origins, frequencies = _measurements(sample)
        totals = np.zeros((len(frequencies), len(points)))
        np.add.at(totals, origins[real], (of_records(real) * weights[real]).T)
        seen = frequencies > 0
        yield totals[seen].T / frequencies[seen], frequencies[seen]

    def _member(self, design: Design, points: Array) -> tuple[Family, Params]:
        conditions = np.zeros(1, dtype=int) if design.conditions is None else design.conditions
        return self.model.member(*self.populations, points, conditions[None])

    def simulated_size(self, designs: Sequence[Design], point: Array) -> int:
        design = designs[self.index]
        return sum(part.size(*self._member(part, point[None])) for part in design.parts or [design])

    def simulate(
        self, designs: Sequence[Design], points: Array, count: int, rng: np.random.Generator
    ) -> Samples:
        design = designs[self.index]
        runs = [
            part.run(source(*self._member(part, points), count, part.units, rng))
            for part in design.parts or [design]
        ]
        records = self._ended(Observations.joined(runs), design)
        return (self._with_causes(records, design, points, rng),)

    def _ended(self, records: Observations, design: Design) -> Observations:
        return ended(records, design) if self.populations[0].family.improper else records

    def _with_causes(
        self, records: Observations, design: Design, points: Array, rng: np.random.Generator
    ) -> Observations:
        (population,) = self.populations
        if not population.modes:
            return records
        return with_drawn_causes(self.model, population, points, records, design.unknown_share, rng)

    def resample(
        self,
        samples: Samples,
        designs: Sequence[Design],
        point: Array,
        count: int,
        rng: np.random.Generator,
    ) -> Samples:
        sample, design = samples[self.index], designs[self.index]
        sample.require_iid("The nonparametric bootstrap", 'Use resample="parametric".')
        if design.scheme.independent or not sample.only_right_censored or sample.features:
            _check_units_are_whole(sample, design)
            return (_draw_units(sample, count, rng),)
        # In a planned test the units censor one another, so the test is run again.
        runs = []
        for part in design.parts or [design]:
            own = (
                sample.take(slice(None), sample.condition_rows[0] == part.conditions)
                if design.parts and part.conditions is not None
                else sample
            )
            family, params = self._member(part, point[None])
            params = {name: np.reshape(value, ()) for name, value in params.items()}
            run = part.run(empirical_source(own, family, params, count, part.units, rng))
            run = self._with_causes(self._ended(run, design), design, point[None], rng)
            runs.append(run if own.causes is None else with_observed_causes(run, own, rng))
        return (Observations.joined(runs),)


def _measurements(sample: Observations) -> tuple[Array, Array]:
    """For a batch of one, the measurement behind each record, and each one's frequency."""
    origins = sample.measurements[0]
    return origins, np.bincount(origins, sample.shares[0])


def _check_units_are_whole(sample: Observations, design: Design) -> None:
    """Records that outnumber the units come several to a unit, and must not be drawn apart."""
    stated = sum(
        part.scheme.units or (part.units if part.values is None or part.fleet else len(part.values))
        for part in design.parts or [design]
    )
    if sample.origins is None and round(float(sample.units[0])) > stated:
        raise InputError(
            f"The {design.scheme.name} scheme gives more records than it has units, and does not "
            "say by `origins` which belong together, so its units cannot be resampled. Use "
            'resample="parametric".'
        )


def _draw_units(sample: Observations, count: int, rng: np.random.Generator) -> Observations:
    """Units drawn with replacement, each with its own censoring and truncation (Efron, 1981)."""
    units = round(float(sample.units[0]))
    if sample.origins is None and (sample.weights == 1).all():
        return sample.gathered(rng.integers(units, size=(count, units)))
    origins, frequencies = _measurements(sample)
    drawn = rng.multinomial(units, frequencies / sample.units[0], count)
    exponents = sample.weights / np.where(frequencies > 0, frequencies, 1)[origins]
    return sample.reweighted(exponents * drawn[:, origins])
