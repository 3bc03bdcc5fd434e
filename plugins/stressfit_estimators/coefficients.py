"""The scale on which a posterior is explored for a regression's coefficients."""

import numpy as np

from stressfit.plugin import Array, Model


class Coefficients:
    """Linear maps of *working values*, along the last axis. Other parameters pass unchanged.

    A coefficient's working value is its orthonormal coordinate, which spares the sampler the strong
    correlations of raw terms. If its prior is `bounded`, it is the coefficient itself, so that a
    link can keep it within the bounds. The maps are triangular, with constant Jacobians.
    """

    def __init__(self, model: Model, bounded: Array) -> None:
        is_coefficient = np.array([p.within is not None for p in model.parameters])
        self.orthonormal = is_coefficient & ~bounded
        self._own = own = np.flatnonzero(is_coefficient)
        basis = model.to_coefficients(np.eye(len(bounded))).T[np.ix_(own, own)]
        same, identity = bounded[own, None], np.eye(len(own))
        self._from_coordinates = np.where(same, basis, identity)
        self._to_coordinates = np.triu(np.linalg.inv(self._from_coordinates))
        self._to_values = np.where(same, identity, basis @ self._to_coordinates)

    def _apply(self, matrix: Array, array: Array) -> Array:
        if len(self._own) == 0:
            return array
        mapped = np.array(array)
        mapped[..., self._own] = array[..., self._own] @ matrix.T
        return mapped

    def to_values(self, working: Array) -> Array:
        """The user's coefficients."""
        return self._apply(self._to_values, working)

    def to_coordinates(self, working: Array) -> Array:
        """The model's coordinates."""
        return self._apply(self._to_coordinates, working)

    def from_coordinates(self, coordinates: Array) -> Array:
        """The working values of the model's coordinates."""
        return self._apply(self._from_coordinates, coordinates)
