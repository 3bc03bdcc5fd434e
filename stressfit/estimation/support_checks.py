"""What must be refused, or said, about the ends of a support that parameters set."""

import numpy as np

from stressfit.data.sample import Sample
from stressfit.errors import InputError
from stressfit.families.blend import Blend
from stressfit.families.moving import moving_ends
from stressfit.model.components import components_of
from stressfit.model.model import Model
from stressfit.model.population import Population


def check_fixed_ends(model: Model, population: Population, sample: Sample) -> None:
    """Refuse a value beyond an end that only fixed parameters set: no estimate can explain it."""
    # With nothing to estimate, the fit stands and warns that the data are impossible.
    if not model.names:
        return
    family, data = population.family, sample.observations
    for side, bases in enumerate(moving_ends(family)):
        if not bases or any(population.names.get(base) not in model.fixed for base in bases):
            continue
        anywhere = np.zeros((1, len(model.names)))
        params = model.member(population, anywhere, np.zeros((1, 1), dtype=int))[1]
        end = float(np.ravel(family.bounds(**params)[side])[0])
        # A survivor may lie below the lower end, and a left-censored value above the upper.
        values = (data.upper, data.lower)[side]
        beyond = (values > end if side else values < end) & (data.weights > 0)
        if beyond.any():
            raise InputError(
                f"Sample {sample.name}: the value {values[beyond][0]:.15g} lies "
                f"{('below', 'above')[side]} {end:.15g}, where the fixed {' and '.join(bases)} "
                f"of {family.name} puts the end of the support ({beyond.sum()} such in all). "
                "Correct the value, or change or free that setting."
            )


def mixed_end_cautions(model: Model) -> list[str]:
    """A warning if a free parameter moves an end of a mixture's component."""
    for one in components_of(model):
        if not isinstance(one.family, Blend):
            continue
        for part, names in zip(one.family.parts, one.family.part_names, strict=True):
            bases = [one.names[names[base]] for end in moving_ends(part) for base in end]
            if any(one.coordinates(base) for base in bases):
                return [
                    f"The search does not handle an end that moves inside a mixture, as that of "
                    f"{part.name} does. It can miss a maximum with that end on a value, so the "
                    "status, its reason and the estimates may be wrong. Fix that end in the spec."
                ]
    return []
