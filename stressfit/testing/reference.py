"""A family and a scheme of the suite's own, so that a plugin is checked by itself."""

import numpy as np

from stressfit.data.observations import Observations
from stressfit.data.scheme import Scheme, Source
from stressfit.data.sketch import Sketch
from stressfit.families.family import Family, Params, instance_of
from stressfit.numerics.arrays import Array, Values
from stressfit.numerics.domain import POSITIVE

TRUTH = {"power": 1.5, "size": 1.0}


class Reference(Family):
    """The cumulative hazard is (x / size)^power."""

    name = title = "reference"
    parameters = {"power": POSITIVE, "size": POSITIVE}
    stable = True

    def logpdf(self, x: Values, power: Values, size: Values) -> Values:
        return np.log(power / x) + power * np.log(x / size) + self.logsf(x, power, size)

    def logsf(self, x: Values, power: Values, size: Values) -> Values:
        return -np.exp(power * np.log(x / size))

    def inverse_logsf(self, logsf: Values, power: Values, size: Values) -> Values:
        return size * (-logsf) ** (1 / power)

    def start(self, sketch: Sketch) -> Params:
        return {"power": sketch.shape, "size": sketch.scale}


REFERENCE = instance_of(Reference)


class Watched(Scheme):
    """Every unit is watched until it fails, or until `limit`."""

    name = "watched"
    independent = True

    def __init__(self, limit: float = np.inf) -> None:
        self.limit = limit

    def observe(self, values: Array) -> Observations:
        return Observations.right_censored(np.minimum(values, self.limit), values < self.limit)

    def simulate(self, source: Source, values: Array | None) -> Observations:
        return self.observe(source.draw())


class Outlasted(Scheme):
    """Every value is a failure, and `survivors` more units outlast them all."""

    name = "outlasted"

    def __init__(self, survivors: int) -> None:
        self.survivors = survivors

    def observe(self, values: Array) -> Observations:
        return Observations.exact(values).with_survivors(values.max(), self.survivors)
