"""What must be refused, or said, about the ends of a support that parameters set."""

from collections.abc import Sequence

import numpy as np

from stressfit.data.observations import Observations
from stressfit.data.sample import Sample
from stressfit.errors import InputError
from stressfit.estimation.estimator import Estimate
from stressfit.estimation.gaps import Gaps, moving_coordinates
from stressfit.estimation.inner_ends import has_searchable_ends
from stressfit.families.moving import failure_bounds, moving_ends
from stressfit.model.components import all_components
from stressfit.model.model import Model
from stressfit.model.population import Population

# An end is out of sight if it is so in more than this share of a posterior's draws.
_UNSEEN_SHARE = 0.01
# About this many of them are looked at.
_MOST_DRAWS = 1000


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
        end = float(np.ravel(failure_bounds(family, params)[side])[0])
        # A survivor may lie below the lower end, and a left-censored value above the upper.
        values = (data.upper, data.lower)[side]
        beyond = (values > end if side else values < end) & (data.weights > 0)
        # One that may never fail can lie above the upper end too.
        beyond &= ~(data.is_right & family.improper)
        if beyond.any():
            raise InputError(
                f"Sample {sample.name}: the value {values[beyond][0]:.15g} lies "
                f"{('below', 'above')[side]} {end:.15g}, where the fixed {' and '.join(bases)} "
                f"of {family.name} puts the end of the support ({beyond.sum()} such in all). "
                "Correct the value, or change or free that setting."
            )


def _truncated(samples: Sequence[Observations]) -> bool:
    return any(sample.entry is not None or sample.cutoff is not None for sample in samples)


def unseen_end_cautions(
    model: Model, samples: Sequence[Observations], estimate: Estimate
) -> list[str]:
    """A warning for each end that the estimate, or some draws, put where truncation hides it."""
    if not (_truncated(samples) and moving_coordinates(model)):
        return []
    points, drawn = estimate.point[None], estimate.draws is not None
    if estimate.draws is not None:
        draws = estimate.draws.reshape(-1, len(model.names))
        points = model.encode(draws[:: max(len(draws) // _MOST_DRAWS, 1)])
    gaps, rows, found = Gaps(model, samples), np.zeros(len(points), int), []
    measured, anchors = gaps.measure(points, rows), gaps.anchors(points, rows)
    for end, widths, anchor in zip(gaps.ends, measured.T, anchors.T, strict=True):
        nearest = anchor if end.inner else min(limit.values.min() for limit in end.limits)
        first = end.first_entry.min()
        if not end.alone or first == -np.inf:
            continue
        if np.mean(np.isfinite(nearest) & (widths >= nearest - first)) > _UNSEEN_SHARE:
            where = ("below every unit's entry", "above every unit's cutoff")[end.limits[0].side]
            found.append(
                f"The end of the support ({model.names[end.pivot]}) "
                f"{'may lie' if drawn else 'lies'} at or {where}, where no value could be seen. "
                f"So it rests on {'the prior and ' * drawn}the family's form, as does any "
                "quantity of the whole population; some forms do not determine it at all. Fix it "
                "in the spec if it is known."
            )
    return found


def mixed_end_cautions(
    model: Model, samples: Sequence[Observations], by_likelihood: bool
) -> list[str]:
    """A warning if a component's end moves, and the search cannot try it at every value."""
    moving: dict[str, int] = {}
    for one in all_components(model):
        for part, names in zip(one.family.parts, one.family.part_names, strict=True):
            free = [
                any(one.coordinates(one.names[names[b]]) for b in end) for end in moving_ends(part)
            ]
            if any(free):
                moving[part.name] = max(sum(free), moving.get(part.name, 0))
    if not moving:
        return []
    name = max(moving, key=moving.__getitem__)
    if by_likelihood and has_searchable_ends(model, samples):
        both = (
            f"Both ends of {name} move inside a mixture. The search tries them one at a time, so "
            "it can miss a higher maximum. Fix one of them in the spec, or try start=."
        )
        kinked = (
            f"An end moves inside a mixture, that of {name}. The search tries it at the values, "
            "so it can miss a maximum with that end on an entry or a cutoff. Fix that end in the "
            "spec if it is known."
        )
        mixed = [samples[one.index] for one in all_components(model)]
        return [both] if moving[name] == 2 else [kinked] if _truncated(mixed) else []
    return [
        f"An end moves inside a mixture, that of {name}. The search handles this only by "
        "maximum likelihood, for exact or right-censored values and an end that is shared with "
        "nothing and has no covariates. Here it can miss a maximum with that end on a value, so "
        "the status, its reason and the estimates may be wrong. Fix that end in the spec."
    ]
