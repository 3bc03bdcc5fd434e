"""Covariates and linear predictors, to and from a saved record."""

from typing import Any

import numpy as np

from stressfit.api.storage.values import read_numbers, read_value, write_numbers, write_value
from stressfit.data.columns import is_number, label_of
from stressfit.data.covariates import Covariates
from stressfit.data.places import Places
from stressfit.language.terms import Terms, Variable, parse_terms
from stressfit.model.matrix import Coding
from stressfit.model.predictor import Predictor
from stressfit.numerics.arrays import Array


def write_covariates(table: Covariates | None) -> dict[str, Any] | None:
    """A sample's table of conditions."""
    if table is None:
        return None
    columns = [
        {"name": name, "cells": write_value(_plain(cells), f"the column {name}")}
        for name, cells in table.columns.items()
    ]
    numbers = None if table.places is None else table.places.numbers
    rows = None if numbers is None else numbers.tolist()
    return {"columns": columns, "rows": rows}


def _plain(cells: Array) -> Any:
    if cells.dtype != object:
        return cells
    return [float(cell) if is_number(cell) else label_of(cell) for cell in cells]


def read_covariates(stored: dict[str, Any] | None) -> Covariates | None:
    """The inverse of `write_covariates`."""
    if stored is None:
        return None
    cells = {str(column["name"]): read_value(column["cells"]) for column in stored["columns"]}
    columns = {n: np.array(c, object if isinstance(c, list) else float) for n, c in cells.items()}
    rows = None if stored["rows"] is None else Places(np.array(stored["rows"], dtype=int))
    return Covariates(columns, rows)


def write_predictor(predictor: Predictor) -> dict[str, Any]:
    """The terms as they were expanded, so that no later rule can order or code them otherwise."""
    coding = predictor.coding
    return {
        "name": predictor.name,
        "terms": [[variable.text for variable in term] for term in coding.terms.terms],
        "offsets": [variable.text for variable in coding.terms.offsets],
        "levels": {variable.text: list(levels) for variable, levels in coding.levels.items()},
        "basis": write_numbers(predictor.basis),
    }


def read_predictor(stored: dict[str, Any], table: Covariates | None) -> Predictor:
    """The inverse of `write_predictor`."""
    if table is None:
        raise ValueError("a linear predictor has no covariates")
    terms = Terms(
        tuple(tuple(map(_variable, term)) for term in stored["terms"]),
        tuple(map(_variable, stored["offsets"])),
    )
    levels = {_variable(text): tuple(map(str, names)) for text, names in stored["levels"].items()}
    basis = read_numbers(stored["basis"])
    return Predictor.of(str(stored["name"]), Coding(terms, levels), table, basis)


def _variable(text: str) -> Variable:
    (variable,) = parse_terms(text)[0].variables
    return variable
