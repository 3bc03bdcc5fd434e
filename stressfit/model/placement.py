"""A population with covariates, taken at one condition."""

from collections.abc import Collection, Hashable, Mapping
from contextlib import suppress
from typing import Any

import numpy as np
from attrs import evolve, frozen

from stressfit.data.columns import as_column, as_numbers, find_level, is_missing, levels_of
from stressfit.data.covariates import Covariates, describe_conditions
from stressfit.errors import InputError, SpecError
from stressfit.model.population import Population

# Leverage up to this factor above the data's greatest is within rounding of them.
_SAME_LEVERAGE = 1 + 1e-6


class Ambiguous(SpecError):
    """A quantity could be about several distributions."""


class NeedsCovariates(Ambiguous):
    """A quantity was asked for without the conditions that it depends on."""


@frozen(eq=False)
class Placed:
    """A model's population, `source`, and the one distribution that it has at some `values`."""

    source: Population
    population: Population
    values: Mapping[str, Any]
    # What to say if the values lie outside the data.
    notes: tuple[str, ...] = ()

    @property
    def key(self) -> Hashable:
        """What identifies it within its model."""
        return self.source, tuple(self.values.items())

    @property
    def label(self) -> str:
        """Its level and its covariates' values."""
        parts = [*self.source.conditions.values(), describe_conditions(self.values)]
        return ", ".join(filter(None, parts))


def place(
    population: Population,
    what: str,
    given: Mapping[str, Any],
    bases: Collection[str] | None = None,
) -> Placed:
    """The population at the `given` conditions, which must settle `bases`, by default all."""
    predictors = {b: p for b, p in population.predictors.items() if bases is None or b in bases}
    if not predictors:
        return Placed(population, population, {})
    data, needed = population.covariates, evolve(population, predictors=predictors).columns
    assert data is not None
    if lacking := [column for column in needed if column not in given]:
        example = {column: given.get(column, data.row(0)[column]) for column in needed}
        raise NeedsCovariates(
            f"{what} depends on {' and '.join(lacking)}: say at what "
            f"value{'s' * (len(lacking) > 1)}, as in at={dict(given) | example}."
        )
    table = Covariates({column: _cell(given[column], data[column], column) for column in needed})
    placed = {base: predictor.at(table) for base, predictor in predictors.items()}
    notes = _outside_range(table, data, population)
    if not notes and any(
        placed[b].leverage > _SAME_LEVERAGE * predictors[b].leverage for b in placed
    ):
        notes = (
            f"The combination {describe_conditions(table.row(0))} lies outside the data, although "
            "each value lies within them. The result rests on the form of the terms.",
        )
    return Placed(population, evolve(population, predictors=placed), table.row(0), notes)


def _cell(value: Any, data: np.ndarray, column: str) -> np.ndarray:
    what = f"at={{{column!r}: ...}}"
    cell = as_column([value], what)
    if is_missing(cell)[0]:
        raise InputError(f"at= gives no value of {column}; fill it in.")
    if data.dtype != object:
        return as_numbers(cell, what)
    # A level is kept as the data spell it. An unknown one is refused when it is coded.
    with suppress(InputError):
        return np.array([find_level(value, levels_of(data), column)], dtype=object)
    return cell


def _outside_range(table: Covariates, data: Covariates, population: Population) -> tuple[str, ...]:
    notes = []
    for column, (value,) in table.columns.items():
        if data[column].dtype == object:
            continue
        low, high = float(data[column].min()), float(data[column].max())
        if (gap := max(low - value, value - high)) > 0:
            share = f", or {100 * gap / (high - low):.3g} % of their range" if high > low else ""
            whose = f" of {population.key}" * (population.is_group or population.side is not None)
            notes.append(
                f"{column} = {value:.10g} lies outside the data{whose} ({low:.10g} to {high:.10g}) "
                f"by {gap:.6g}{share}. The result is an extrapolation, and rests on the form of "
                "the terms."
            )
    return tuple(notes)
