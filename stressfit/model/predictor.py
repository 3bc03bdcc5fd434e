"""A parameter that is the inverse link of a linear function of covariates."""

from functools import cached_property

import numpy as np
from attrs import frozen

from stressfit.data.covariates import Covariates
from stressfit.errors import InputError, PluginError
from stressfit.model.matrix import INTERCEPT, Coding
from stressfit.numerics.arrays import Array, blocks

# A column is collinear if the earlier ones leave less than this share of its length.
_COLLINEAR = 1e-10
# In that case, an earlier column is named too if it accounts for this share.
_INVOLVED = 1e-6
# A column may be this long, or this short.
_LARGEST = 1e100
# Elements of the matrix that are worked on at once.
_BLOCK = 60_000


@frozen(eq=False, slots=False)
class Predictor:
    """A linear predictor at each of a population's conditions.

    The search works with columns that are orthogonal and have a mean square of 1, so that neither
    the covariates' units nor their origins matter to it. `matrix` holds those columns, and `basis`
    turns their coordinates into the user's coefficients. It is upper triangular, so each coordinate
    stands for its coefficient, given the later ones.
    """

    # The model's name for the parameter, such as "scale" or "mean_x".
    name: str
    coding: Coding
    basis: Array
    matrix: Array
    offset: Array | None

    @classmethod
    def of(
        cls, name: str, coding: Coding, table: Covariates, basis: Array | None = None
    ) -> "Predictor":
        """The predictor at these conditions. The `basis` is found from them unless it is given."""
        matrix, offset = coding.matrix(table)
        if basis is None:
            basis = _orthonormal_basis(matrix, name, [column.name for column in coding.columns()])
        for part in blocks(len(matrix), len(basis), _BLOCK):
            matrix[part] = matrix[part] @ basis
        return cls(name, coding, basis, matrix, offset)

    @cached_property
    def columns(self) -> tuple[str, ...]:
        """The names of the matrix's columns, such as "Intercept" and "log(volts)"."""
        return tuple(column.name for column in self.coding.columns())

    @cached_property
    def names(self) -> tuple[str, ...]:
        """The model's names for the coefficients."""
        return tuple(f"{self.name}.{column}" for column in self.columns)

    def at(self, table: Covariates) -> "Predictor":
        """The same predictor at other conditions."""
        return Predictor.of(self.name, self.coding, table, self.basis)

    def linked(self, coordinates: Array, conditions: Array | None = None) -> Array:
        """Its values, from coordinates (m, k) at conditions (m or 1, records).

        With only one condition to choose from, coordinates (..., k) give values (...).
        """
        if conditions is None and len(self.matrix) > 1:
            raise PluginError(f"{self.name} depends on covariates; use Model.record_members.")
        chosen = 0 if conditions is None else conditions
        rows = self.matrix[chosen]
        found = np.vecdot(coordinates if conditions is None else coordinates[:, None], rows)
        return np.asarray(found if self.offset is None else found + self.offset[chosen])

    def nearest_constant(self, linked: Array) -> Array:
        """The coordinates (..., k) that come closest to one value at every condition."""
        found = linked[..., None] * self._column_means
        if self.offset is None:
            return np.asarray(found)
        return np.asarray(found - self.offset @ self.matrix / len(self.matrix))

    @cached_property
    def _column_means(self) -> Array:
        return np.asarray(self.matrix.mean(axis=0))

    @cached_property
    def leverage(self) -> float:
        """The greatest squared length of a row: how far out the data reach."""
        return float(np.einsum("ij,ij->i", self.matrix, self.matrix).max())


def _orthonormal_basis(matrix: Array, name: str, columns: list[str]) -> Array:
    """The inverse of R in a QR decomposition, which is found a block of rows at a time."""
    rows, size = matrix.shape
    triangle = np.zeros((size, size))
    for part in blocks(rows, size, _BLOCK):
        triangle = np.asarray(np.linalg.qr(np.vstack([triangle, matrix[part]]), mode="r"))
    lengths, remainders = np.hypot.reduce(triangle, axis=0), np.diagonal(triangle)
    if (extreme := (lengths > _LARGEST) | ((lengths > 0) & (lengths < 1 / _LARGEST))).any():
        raise InputError(
            f"The values of {columns[int(np.argmax(extreme))]} are too far from 1 for its "
            "coefficient's variance to be a floating-point number. Give them in another unit."
        )
    if (collinear := ~(np.abs(remainders) > _COLLINEAR * lengths)).any():
        raise _collinear(triangle, int(np.argmax(collinear)), lengths, name, columns)
    unit = triangle * np.sign(remainders)[:, None] / lengths
    return np.asarray(np.triu(np.linalg.inv(unit)) / lengths[:, None] * np.sqrt(rows))


def _collinear(
    triangle: Array, j: int, lengths: Array, name: str, columns: list[str]
) -> InputError:
    shares = np.linalg.solve(triangle[:j, :j], triangle[:j, j]) * lengths[:j]
    others = [columns[i] for i in np.flatnonzero(np.abs(shares) > _INVOLVED * lengths[j])]
    if others in ([], [INTERCEPT]):
        cause = "is the same in every row"
    else:
        cause = f"follows from {' and '.join(others)} in these data"
    crossed = " For one coefficient in each cell of two factors, write a * b, or a:b - 1."
    return InputError(
        f"The terms of {name} are collinear: {columns[j]} {cause}, so its effect cannot be told "
        f"apart. Remove a term, or add data at other conditions.{crossed * (']:' in columns[j])}"
    )
