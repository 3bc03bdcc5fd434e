"""Linear algebra for many small symmetric matrices at once."""

import functools
import operator
from contextlib import suppress

import numpy as np

from stressfit.numerics.arrays import Array

# A pivot below this share of its diagonal entry is rounding error, so the matrix is singular.
_SINGULAR_PIVOT = 1e-14
# The same for a covariance matrix, where such a coordinate has no variance of its own.
_ZERO_VARIANCE = 1e-15
# Up to this size, one system is solved sooner without NumPy.
MOST_IN_FLOATS = 5
# Beyond this size, LAPACK is quicker even at a call for each matrix.
_MOST_ACROSS_BATCH = 30

Rows = list[list[float]]


_identity = functools.lru_cache(maxsize=8)(np.eye)


def solve_definite(matrices: Array, right: Array) -> tuple[Array, Array]:
    """Solve (m, p, p) systems for (m, p, k) right sides; also say which were positive definite.

    Gauss-Jordan elimination runs across the batch, several times faster than LAPACK's call per
    matrix, and one singular matrix does not stop the others.
    """
    size = matrices.shape[1]
    if len(matrices) == 1 and 0 < size <= MOST_IN_FLOATS:
        if (solved := solve_small(matrices[0].tolist(), right[0].tolist())) is not None:
            return np.array([solved]), np.array([True])
    if size > _MOST_ACROSS_BATCH:
        return _solve_each(matrices, right)
    work = np.concatenate([matrices, right], axis=2).transpose(1, 2, 0).copy()
    definite = np.ones(len(matrices), dtype=bool)
    for j in range(size):
        definite &= work[j, j] > _SINGULAR_PIVOT * np.abs(matrices[:, j, j])
        pivot_row = work[j] / work[j, j]
        work -= work[:, j, None] * pivot_row
        work[j] = pivot_row
    return work[:, size:].transpose(2, 0, 1), definite


def _solve_each(matrices: Array, right: Array) -> tuple[Array, Array]:
    """`solve_definite` by LAPACK. The squares of Cholesky's diagonal are the pivots."""
    solved, definite = np.full(right.shape, np.nan), np.zeros(len(matrices), dtype=bool)
    for row, matrix in enumerate(matrices):
        with suppress(np.linalg.LinAlgError):
            pivots = np.linalg.cholesky(matrix).diagonal() ** 2
            if (pivots > _SINGULAR_PIVOT * matrix.diagonal()).all():
                # Coordinates in very different units would mislead the choice of pivots.
                scale = matrix.diagonal()[:, None] ** -0.5
                solved[row] = scale * np.linalg.solve(scale * matrix * scale.T, scale * right[row])
                definite[row] = True
    return solved, definite


def solve_small(matrix: Rows, right: Rows) -> Rows | None:
    """The same elimination for one system, in plain floats; None if it is not positive definite."""
    work = list(map(operator.add, matrix, right))
    for j, original in enumerate(matrix):
        pivot = work[j][j]
        if not pivot > _SINGULAR_PIVOT * abs(original[j]):
            return None
        pivot_row = work[j] = [entry / pivot for entry in work[j]]
        for row in work:
            if row is not pivot_row:
                factor = row[j]
                for k in range(j, len(row)):
                    row[k] -= factor * pivot_row[k]
    return [row[len(matrix) :] for row in work]


def hold(matrices: Array, held: Array) -> Array:
    """Replace the rows and columns of `held` (m, p) coordinates by those of the identity."""
    return np.where(held[:, :, None] | held[:, None, :], _identity(held.shape[1]), matrices)


def covariance(information: Array, held: Array | None = None) -> Array:
    """Invert with `held` coordinates taken as known; NaN where there is no proper inverse."""
    free = _identity(information.shape[1])[None].repeat(len(information), axis=0)
    if held is not None:
        information, free = hold(information, held), free * ~held[:, None, :]
    inverse, definite = solve_definite(information, free)
    inverse = np.asarray((inverse + inverse.mT) / 2)
    inverse[~definite] = np.nan
    return inverse


def inverses(matrices: Array) -> Array:
    """The inverses of a stack of any square matrices; NaN for those that are singular."""
    singular = (np.linalg.slogdet(matrices).sign == 0)[:, None, None]
    found = np.linalg.inv(np.where(singular, _identity(matrices.shape[1]), matrices))
    return np.where(singular, np.nan, found)


def diagonal(matrices: Array) -> Array:
    """The diagonals (m, p) of a stack of matrices."""
    return matrices.diagonal(0, -2, -1)


def principal_curvatures(information: Array, scales: Array) -> tuple[Array, Array]:
    """The rising eigenvalues and the eigenvectors (columns) of the information in `scales`."""
    scaled = information * scales[:, :, None] * scales[:, None, :]
    curvature, axes = np.linalg.eigh(np.nan_to_num(scaled, posinf=0, neginf=0))
    return curvature, axes


def square_root(cov: Array) -> Array:
    """The Cholesky factor, root.T @ root == cov: its rows are independent moves of one sd."""
    size = cov.shape[1]
    work, root = cov.copy(), np.zeros_like(cov)
    for j in range(size):
        pivot = work[:, j, j]
        # A coordinate that is known, or fixed by the others, adds no move.
        known = pivot <= _ZERO_VARIANCE * cov[:, j, j]
        root[:, j] = work[:, j] / np.sqrt(np.where(known, np.inf, pivot))[:, None]
        work -= root[:, j, :, None] * root[:, j, None, :]
    return root
