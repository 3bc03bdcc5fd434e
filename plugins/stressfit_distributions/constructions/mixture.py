"""Finite mixtures (McLachlan and Peel, 2000)."""

from collections.abc import Mapping, Sequence

import numpy as np
from attrs import evolve

from stressfit.plugin import Blend, Domain, Family, Params, Sketch, Values

# The parts start this many of the sample's standard deviations either side of its middle,
_SPREAD = 0.7
# and this many times narrower than it.
_NARROWING = 1.5


class Mixture(Blend):
    """Each unit is from one of the parts: from the first with the probability `weight_1`.

    The last part has the share that the others leave.
    """

    name = "mixture"
    title = "Mixture"
    takes = (2, 6)
    stable = True
    unlabelled = True
    yields_name = True

    def __init__(self, *parts: Family) -> None:
        super().__init__(*parts)
        self.parameters = {**self.added_parameters(), **self.parameters}

    def added_parameters(self) -> Mapping[str, Domain]:
        return {f"weight_{number}": Domain(0, 1) for number in range(1, len(self.parts))}

    def shares(self, params: Params) -> list[Values]:
        first, *others = (params[name] for name in self.added_parameters())
        return [first, *others, 1 - sum(others, first)]

    def conflict(self, params: Mapping[str, float]) -> str | None:
        names = [name for name in self.added_parameters() if name in params]
        if (total := sum(params[name] for name in names)) < 1:
            return super().conflict(params)
        return (
            f"{' + '.join(names)} is {total:g}, and must be below 1: each is a share of all the "
            "units, and the last component has the rest."
        )

    def relabelled(self, params: Params, order: Sequence[int]) -> Params:
        shares = self.shares(params)
        return self.start_added([shares[index] for index in order])

    def start_added(self, shares: Sequence[Values]) -> Params:
        return dict(zip(self.added_parameters(), shares[:-1], strict=True))

    def start(self, sketch: Sketch) -> Params | None:
        """Equal shares, side by side. Parts that started alike would stay alike, at a saddle."""
        count = len(self.parts)
        found = dict(self.start_added([1 / count] * count))
        for part, names, step in zip(
            self.parts, self.part_names, np.linspace(-_SPREAD, _SPREAD, count), strict=True
        ):
            own = evolve(
                sketch,
                mean=sketch.scale * np.exp(step / sketch.shape)
                if part.support.lower == 0
                else sketch.mean + step * sketch.sd,
                sd=sketch.sd / _NARROWING,
                shape=sketch.shape * _NARROWING,
                scale=sketch.scale * np.exp(step / sketch.shape),
            )
            found |= {names[name]: value for name, value in (part.start(own) or {}).items()}
        return found
