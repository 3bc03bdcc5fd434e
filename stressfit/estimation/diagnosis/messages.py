"""Say in plain words what a search found, and what to try."""

import itertools

import numpy as np

from stressfit.estimation.diagnosis import supports
from stressfit.estimation.diagnosis.gathering import Diagnosis
from stressfit.estimation.diagnosis.narrow import held_narrow
from stressfit.estimation.diagnosis.singularities import no_regular_peak
from stressfit.estimation.estimator import (
    BOUNDARY,
    NO_MAXIMUM,
    NOT_CONVERGED,
    NOT_IDENTIFIED,
    Estimates,
)
from stressfit.estimation.search import Search
from stressfit.estimation.spread import COMMON_DIGITS, has_large_offset, no_spread
from stressfit.families.family import Family
from stressfit.families.written import gives, is_stable
from stressfit.model.model import Model, Parameter
from stressfit.numerics.limits import LARGEST_LOG_OF_SQUARABLE

# A local maximum within this of the best would survive a likelihood-ratio test at the 5 % level.
CLOSE_LOGLIK = 1.92
# A parameter on a closed end is printed to this many decimals, which hides the search's margin.
_EDGE_DECIMALS = 9
# A finite limit is extrapolated, so it is printed to few digits.
_LIMIT_DIGITS = 3
# A peak whose standard error spans fewer floats than this was made by rounding.
_LEAST_FLOATS_PER_ERROR = 10

_RESCALE = " If the values are far from 1, give them in another unit."
_SUBTRACT = (
    f" The values agree in their first {COMMON_DIGITS} digits, which can be the cause too: "
    "subtract the part that they have in common, or use a family with a location."
)
_WITHOUT_PEAK = {
    NO_MAXIMUM: "There is no maximum",
    NOT_IDENTIFIED: "The model is not identified",
    NOT_CONVERGED: "The search has not converged",
}
_SUPPLY_SPREAD = (
    "The values shown are only where the search stopped. Fix its shape or spread from experience, "
    "share that with other samples, or leave the sample out."
)
_DECLARE_BOUNDS = "If a parameter sets an end of the support, the family must give `bounds`. "
_NEEDS_CONDITIONS = (
    "Remove a term, or try another family. If the failures lie at only some of the conditions, "
    "add failures at the others."
)


def alerts(search: Search, diagnosis: Diagnosis, criterion: str, spacings: bool) -> tuple[str, ...]:
    """The warning for a single fit's status, if any.

    `criterion` names what was maximised, and `spacings` says whether `mps` is a remedy to offer.
    """
    model, status = search.model, diagnosis.estimates.status[0]
    if not diagnosis.estimates.usable[0] and (cause := no_spread(model, search.samples)):
        return (f"{_WITHOUT_PEAK[status]}. {cause} {_SUPPLY_SPREAD}",)
    if about_support := supports.alert(search, diagnosis.evidence[0], criterion, spacings):
        return (about_support,)
    if diagnosis.evidence[0].held_narrow:
        return (held_narrow(search, diagnosis.estimates.edge[0], criterion),)
    if status == BOUNDARY:
        return (
            f"The maximum lies on the boundary, at {_edges(model, diagnosis.estimates)}. A "
            "parameter there has no standard error, and the others are conditional on it. Use the "
            "default intervals, or try the simpler family that the model becomes there.",
        )
    if diagnosis.evidence[0].only_singularities:
        return (no_regular_peak(criterion, spacings),)
    if status == NO_MAXIMUM:
        extreme = _beyond_float_range(search)
        pairs = zip(model.parameters, diagnosis.diverging[0], strict=True)
        limits = [_limit(parameter, direction) for parameter, direction in pairs if direction]
        remedy = "Try another family, or fix one of these parameters in the spec."
        if any(p.within for p in itertools.compress(model.parameters, diagnosis.diverging[0])):
            remedy = _NEEDS_CONDITIONS
        return (
            f"There is no maximum{' within the range of floating-point numbers' * extreme}: the "
            f"{criterion} keeps rising as {_listing(limits)}{_settling(model, diagnosis)}. The "
            f"values shown are only where the search stopped. {remedy}{_RESCALE * extreme}",
        )
    if status == NOT_IDENTIFIED:
        involved = np.flatnonzero(diagnosis.unidentified[0])
        names = _listing([_subject(model.parameters[j]) for j in involved])
        arbitrary = "their values are arbitrary. Fix one of them"
        if len(involved) == 1:
            arbitrary = "its value is arbitrary. Fix it"
        return (
            f"The model is not identified: {names} can change without changing the {criterion}, "
            f"so {arbitrary} in the spec.",
        )
    if status == NOT_CONVERGED:
        return (
            f"The search has not converged: it found no smooth peak of the {criterion}, so do not "
            "rely on these values. This happens when a value lies outside a fixed support, when "
            "covariates move an end that meets the data, or when the density has a cusp. "
            f"{_DECLARE_BOUNDS * any(_may_hide_an_end(p.family) for p in model.sampled)}"
            "Try start=, fix a parameter, or try another family."
            f"{_RESCALE * _beyond_float_range(search)}"
            f"{_SUBTRACT * any(map(has_large_offset, search.samples))}",
        )
    return ()


def _may_hide_an_end(family: Family) -> bool:
    """Whether it was typed as printed, and does not say where its support ends."""
    return not (is_stable(family) or gives(family, "bounds"))


def kink(diagnosis: Diagnosis, criterion: str) -> tuple[str, ...]:
    """A mention that a single fit's maximum is at a kink, if it is."""
    if not diagnosis.evidence[0].maximum_at_kink:
        return ()
    return (
        f"The {criterion} has kinks at or beside its maximum, so its curvature gives no standard "
        "errors. Profile and percentile intervals do not need them.",
    )


def lost_in_rounding(model: Model, estimates: Estimates) -> str | None:
    """A warning if a single fit's peak is too narrow for floating-point numbers to show."""
    errors = np.sqrt(np.diagonal(estimates.cov[0]))
    resolution = np.spacing(np.maximum(np.abs(estimates.points[0]), model.unitless))
    lost = (errors > 0) & (errors < _LEAST_FLOATS_PER_ERROR * resolution)
    if not lost.any():
        return None
    names = [name for name, own in zip(model.names, lost, strict=True) if own]
    return (
        f"The search has not converged: its peak in {_listing(names)} is no wider than rounding "
        "error, so do not rely on these values. This happens when a sample's values are all "
        "equal. Fix its shape or spread from experience, or share that with other samples."
    )


def second_maximum(search: Search, criterion: str) -> tuple[str, ...]:
    """A mention of a second local maximum that is nearly as high as the first."""
    second, best = search.runner_up, search.best
    if not (second.peak[0] and best.peak[0] and second.values[0] > best.values[0] - CLOSE_LOGLIK):
        return ()
    values = search.model.decode(second.points[0])
    values = np.where(search.model.folded, values.round(_EDGE_DECIMALS), values)
    place = ", ".join(f"{n} = {v:.3g}" for n, v in zip(search.model.names, values, strict=True))
    return (
        f"A rival peak at {place} is nearly as high (log {criterion} {second.values[0]:.4f} "
        f"against {best.values[0]:.4f}), so the data hardly choose between the two.",
    )


def _subject(parameter: Parameter) -> str:
    """A coordinate mixes a predictor's coefficients, so they are named together."""
    if parameter.within is None:
        return parameter.name
    column = parameter.base.partition(".")[2]
    return f"the coefficients of {parameter.name.removesuffix(f'.{column}')}"


def _listing(items: list[str]) -> str:
    items = list(dict.fromkeys(items))
    return " and ".join(filter(None, [", ".join(items[:-1]), *items[-1:]]))


def _edges(model: Model, estimates: Estimates) -> str:
    values = model.decode(estimates.points[0])
    return _listing(
        [
            f"{p.name} = {float(p.domain.nearest_end(value)):g}"
            for p, value, edge in zip(model.parameters, values, estimates.edge[0], strict=True)
            if edge
        ]
    )


def _limit(parameter: Parameter, direction: float) -> str:
    if parameter.within is not None:
        return f"{_subject(parameter)} grow without limit"
    end = parameter.domain.upper if direction > 0 else parameter.domain.lower
    word = f"{end:g}" if np.isfinite(end) else "infinity" if end > 0 else "minus infinity"
    return f"{parameter.name} {'grows' if direction > 0 else 'falls'} towards {word}"


def _settling(model: Model, diagnosis: Diagnosis) -> str:
    """A clause on the parameters that tend to finite limits while others diverge."""
    pairs = zip(model.parameters, model.decode(diagnosis.limits[0]), strict=True)
    clauses = [
        f"{parameter.name} tends to {_rounded(limit)}"
        for parameter, limit in pairs
        if np.isfinite(limit) and parameter.within is None
    ]
    return f", while {_listing(clauses)}" if clauses else ""


def _rounded(limit: float) -> str:
    return f"{float(f'{limit:.{_LIMIT_DIGITS}g}'):g}"


def _beyond_float_range(search: Search) -> bool:
    """Whether the floating-point limit may have stopped the search, so another unit could help."""
    largest = np.abs(search.best.points[0, search.model.unitless]).max(initial=0)
    return bool(largest > LARGEST_LOG_OF_SQUARABLE or search.best.values[0] == -np.inf)
