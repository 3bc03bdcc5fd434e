"""Competing risks whose causes were not recorded."""

import numpy as np
from attrs import evolve

from stressfit.plugin import Params, Series, Sketch, Values

# The parts start with shapes from this factor below the sample's to this factor above it.
_SHAPE_FACTOR = 2.0


class Competing(Series):
    """The first to end of independent lifetimes, one from each part. Their hazards add up."""

    name = "competing"
    title = "Competing"
    takes = (2, 8)
    stable = True
    unlabelled = True
    yields_name = True

    def start(self, sketch: Sketch) -> Params | None:
        """Equal shares of the hazard at the sample's scale, the early failures to the first part.

        Parts that started alike would stay alike, at a saddle of the likelihood.
        """
        count = len(self.parts)
        found: dict[str, Values] = {}
        for part, names, factor in zip(
            self.parts, self.part_names, _SHAPE_FACTOR ** np.linspace(-1, 1, count), strict=True
        ):
            shape, sd = sketch.shape * factor, sketch.sd / factor
            scale, mean = sketch.scale * count ** (1 / shape), sketch.mean + sd * np.log(count)
            offered = part.start(evolve(sketch, mean=mean, sd=sd, shape=shape, scale=scale)) or {}
            found |= {names[name]: value for name, value in offered.items()}
        return found
