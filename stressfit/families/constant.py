"""A stress or a strength that is one known number."""

from typing import Any

import numpy as np

from stressfit.families.family import Family
from stressfit.numerics.arrays import Values
from stressfit.numerics.domain import REAL


class Constant(Family):
    """All the probability at `value`. It has no density, so it can describe no sample."""

    support = REAL

    def __init__(self, value: float) -> None:
        self.value = float(value)
        self.name = repr(self.value).removesuffix(".0")

    def logsf(self, x: Values, *args: Any, **params: Any) -> Values:
        return np.where(x < self.value, 0.0, -np.inf)

    def logcdf(self, x: Values, *args: Any, **params: Any) -> Values:
        return np.where(x < self.value, -np.inf, 0.0)

    def inverse_logsf(self, logsf: Values, *args: Any, **params: Any) -> Values:
        return np.full(np.shape(logsf), self.value)
