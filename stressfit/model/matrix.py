"""From terms and a table of covariates to a design matrix, with R's treatment contrasts."""

import itertools
import math
import re
from collections import Counter
from collections.abc import Callable, Mapping

import numpy as np
from attrs import frozen

from stressfit.data.columns import as_numbers, find_level, is_number, levels_of
from stressfit.data.covariates import Covariates
from stressfit.errors import InputError
from stressfit.language.terms import FACTOR, OFFSET, Expression, Term, Terms, Variable
from stressfit.numerics.arrays import Array, Values, quiet

INTERCEPT = "Intercept"
MOST_COEFFICIENTS = 200
# The reciprocal of Boltzmann's constant in kelvin per electronvolt, and 0 °C in kelvin.
_KELVIN_PER_EV, _ZERO_CELSIUS = 11604.518, 273.15

# Words in a column's name that give its scale of temperature.
_CELSIUS = {"c", "degc", "tempc", "celsius", "centigrade"}
_OTHER_SCALES = {"k", "tempk", "kelvin", "kelvins", "f", "degf", "tempf", "fahrenheit"}


def _arrhenius(celsius: Values) -> Values:
    return np.where(celsius > -_ZERO_CELSIUS, _KELVIN_PER_EV / (celsius + _ZERO_CELSIUS), np.nan)


_OPERATIONS: dict[str, Callable[..., Values]] = {
    "+": np.add,
    "-": np.subtract,
    "*": np.multiply,
    "/": np.divide,
    "^": np.power,
    "log": np.log,
    "log10": np.log10,
    "sqrt": np.sqrt,
    "exp": np.exp,
    "arrhenius": _arrhenius,
    **dict.fromkeys(("I", OFFSET), np.positive),
}


@quiet
def _evaluate(expression: Expression, table: Covariates) -> Values:
    if expression.operation == "number":
        return np.float64(expression.value)
    if expression.operation == "column":
        column = table[str(expression.value)]
        return (
            as_numbers(column, f"Column {expression.value!r}") if column.dtype == object else column
        )
    return _OPERATIONS[expression.operation](*(_evaluate(a, table) for a in expression.arguments))


def numbers(variable: Variable, table: Covariates) -> Array:
    """A numeric variable's values, all finite."""
    values = np.asarray(_evaluate(variable.expression, table))
    if not np.isfinite(values).all():
        row = int(np.argmin(np.isfinite(values)))
        given = [f"{name} = {table[name][row]}" for name in variable.expression.columns]
        raise InputError(
            f"{variable.name} is {values.flat[row]} {table.where(row)}, where "
            f"{', '.join(dict.fromkeys(given))}. Correct that value, or use a term that is defined "
            "there, such as the column itself."
        )
    return values


def doubts(terms: Terms, table: Covariates) -> list[str]:
    """A caution for each temperature that may not be in the degrees Celsius that its term needs."""
    found, waiting = [], [variable.expression for variable in terms.variables]
    for expression in waiting:
        waiting += expression.arguments
        if expression.operation != "arrhenius" or expression.arguments[0].operation != "column":
            continue
        name = str(expression.arguments[0].value)
        words = set(re.findall("[a-z]+", name.lower()))
        hot = _evaluate(expression.arguments[0], table).min() > _ZERO_CELSIUS
        if words & _OTHER_SCALES or (hot and not words & _CELSIUS):
            found.append(
                f"arrhenius() takes degrees Celsius, and {name!r} may be in another unit. For "
                "kelvin, subtract 273.15 inside its brackets. If it is in Celsius, put that word "
                "in the column's name."
            )
    return found


def _labels(variable: Variable, table: Covariates) -> Array | None:
    """The cells of a factor; None for a numeric variable."""
    expression = variable.expression
    if expression.operation == FACTOR:
        (inner,) = expression.arguments
        is_column = inner.operation == "column"
        return table[str(inner.value)] if is_column else np.asarray(_evaluate(inner, table))
    if expression.operation != "column":
        return None
    column = table[str(expression.value)]
    # A few cells of text among numbers are mistakes, which reading them as numbers points out.
    return (
        column if column.dtype == object and 2 * sum(map(is_number, column)) < len(column) else None
    )


@frozen
class Column:
    """A column of the matrix: the product of a term's variables, with one level of each factor."""

    term: Term
    levels: tuple[str | None, ...]

    @property
    def name(self) -> str:
        """The coefficient's name, such as `method[Old]:volts`."""
        pairs = zip(self.term, self.levels, strict=True)
        return (
            ":".join(v.name + f"[{level}]" * (level is not None) for v, level in pairs) or INTERCEPT
        )


@frozen(eq=False)
class Coding:
    """Terms with their factors' levels, baseline first: all that it takes to code any new row."""

    terms: Terms
    levels: Mapping[Variable, tuple[str, ...]]

    @classmethod
    def of(cls, terms: Terms, table: Covariates) -> "Coding":
        """Take each factor's levels from the table, in order of appearance."""
        labels = {v: _labels(v, table) for v in terms.variables if v not in terms.offsets}
        levels = {v: tuple(levels_of(found)) for v, found in labels.items() if found is not None}
        for variable, names in levels.items():
            if len(names) == 1:
                raise InputError(
                    f"{variable.name} has only one level, {names[0]!r}, so it can have no effect. "
                    "Remove it from the terms, as you must if it is also the group. Letter case "
                    "and spaces do not tell levels apart."
                )
        coding = cls(terms, levels)
        ((name, count),) = Counter(column.name for column in coding.columns()).most_common(1)
        if count > 1:
            raise InputError(f"Two coefficients would be called {name}; rename that column.")
        return coding

    def columns(self) -> list[Column]:
        """The matrix's columns.

        A factor loses its baseline if the rest of its term lies within an earlier term (Chambers
        and Hastie, 1992). Without an intercept, the first factor keeps it.
        """
        found: list[Column] = []
        terms, stands_for_intercept = self.terms.terms, () not in self.terms.terms
        for place, term in enumerate(terms):
            choices: list[tuple[str | None, ...]] = []
            for variable in term:
                rest = set(term) - {variable}
                contrast = not rest or any(rest <= set(earlier) for earlier in terms[:place])
                if variable in self.levels and stands_for_intercept:
                    contrast = stands_for_intercept = False
                choices.append(
                    self.levels[variable][contrast:] if variable in self.levels else (None,)
                )
            if len(found) + math.prod(map(len, choices)) > MOST_COEFFICIENTS:
                raise InputError(
                    f"With {':'.join(v.name for v in term)}, a parameter has over "
                    f"{MOST_COEFFICIENTS} coefficients, which is the limit. Is a column of names "
                    "or numbers read as text?"
                )
            found += [Column(term, levels[::-1]) for levels in itertools.product(*choices[::-1])]
        return found

    def level_codes(self, variable: Variable, table: Covariates) -> Array:
        """For each row, the index of a factor's level."""
        column = variable.expression.operation == "column"
        labels = table[str(variable.expression.value)] if column else _labels(variable, table)
        assert labels is not None
        known, codes = self.levels[variable], np.empty(len(labels), dtype=int)
        for label, rows in levels_of(labels).items():
            codes[rows] = known.index(find_level(label, known, variable.name, "level"))
        return codes

    def matrix(self, table: Covariates) -> tuple[Array, Array | None]:
        """The design matrix (rows, columns), and the sum of the offsets if there are any."""
        values = {
            v: self.level_codes(v, table) if v in self.levels else numbers(v, table)
            for v in self.terms.variables
        }
        columns, rows = self.columns(), len(table)
        matrix = np.ones((rows, len(columns)), order="F")
        for j, column in enumerate(columns):
            for variable, level in zip(column.term, column.levels, strict=True):
                own = values[variable]
                matrix[:, j] *= own if level is None else own == self.levels[variable].index(level)
        if not self.terms.offsets:
            return matrix, None
        return matrix, sum((values[offset] for offset in self.terms.offsets), np.zeros(rows))
