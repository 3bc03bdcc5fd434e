"""Checks that data can support a model, and refits of many data sets that respect them."""

from collections.abc import Sequence
from functools import reduce
from operator import add

import numpy as np
from attrs import evolve

from stressfit.data.causes import failures_by_cause, of_one_cause
from stressfit.data.covariates import describe_conditions
from stressfit.data.observations import NON_IID, Observations, equal_rows
from stressfit.data.pairs import PAIRS, check_scatter
from stressfit.data.sample import Sample
from stressfit.data.summary import SUMMARIES, is_summary, needs_values
from stressfit.errors import InputError
from stressfit.estimation.estimator import NOT_CONVERGED, Estimates, Estimator
from stressfit.estimation.support_checks import check_fixed_ends
from stressfit.families.location_scale import is_normal
from stressfit.model.dependence import estimates_dependence
from stressfit.model.model import Model
from stressfit.model.population import Population
from stressfit.numerics.arrays import Array

# What a Bayesian estimator declares if a proper prior lets it do without failures.
FEW_FAILURES = "few failures"
# What each of `Observations.features` is called in an error.
_FEATURES = {
    "causes": "causes of failure (cause=)",
    "covariates": "covariates",
    "cutoff": "right truncation (cutoff=)",
    "origins": "several records from one measurement",
    PAIRS: "pairs under a copula (copula=)",
    SUMMARIES: "a summarised sample, which has a likelihood but no values",
}


def _failures_needed(model: Model) -> list[tuple[slice, int]]:
    """Which samples must have how many failures between them: one for each parameter of theirs."""
    own = [len(model.coordinates(population)) - len(model.shared) for population in model.sampled]
    return [
        *((slice(i, i + 1), count) for i, count in enumerate(own)),
        (slice(None), len(model.names)),
    ]


def _failures_needed_by_mode(model: Model) -> list[int]:
    """One for each parameter that is a mode's alone. Failures of unknown cause may be another's."""
    common = model.system.common if model.system else ()
    return [sum(model.names[j] not in common for j in model.coordinates(m)) for m in model.modes]


def has_enough_failures(model: Model, samples: Sequence[Observations]) -> Array:
    """Whether each data set of a batch meets each need, shaped (needs, data sets)."""
    failures = [np.rint(sample.failures) for sample in samples]
    enough = [reduce(add, failures[which]) >= count for which, count in _failures_needed(model)]
    if needed := _failures_needed_by_mode(model):
        enough += list(np.round(failures_by_cause(samples[0], len(needed))) >= np.c_[needed])
    return np.array(enough)


def may_have_maximum(model: Model, samples: Sequence[Observations]) -> Array:
    """Which data sets of a batch have enough failures, or survivors to stand in for the last one.

    One failure gives a Weibull likelihood a maximum if a unit outlived it, and not otherwise.
    """
    enough = np.asarray(has_enough_failures(model, samples).all(axis=0))
    if enough.all() or model.modes or model.has_covariates:
        return enough
    counts = []
    for sample in samples:
        real = sample.weights > 0
        first = sample.upper.min(axis=1, where=real, initial=np.inf, keepdims=True)
        outlived = (sample.is_right & real & (sample.lower > first)).any(axis=1)
        counts.append(np.round(sample.failures) + outlived)
    needs = _failures_needed(model)
    return np.asarray(
        np.all([np.sum(counts[which], axis=0) >= count for which, count in needs], axis=0)
    )


def lacks_failures(model: Model, samples: Sequence[Sample]) -> bool:
    """Whether there are too few failures for the likelihood to have a maximum."""
    return not may_have_maximum(model, [sample.observations for sample in samples])[0]


def check_failures(model: Model, samples: Sequence[Sample], purpose: str) -> None:
    """Refuse what needs a maximum of the likelihood, for a fit that does without one."""
    if lacks_failures(model, samples):
        raise InputError(f"{purpose} needs more failures than these data have.")


def check_values(model: Model, samples: Sequence[Sample]) -> None:
    """Refuse samples that the families cannot give."""
    for sample, population in zip(samples, model.sampled, strict=True):
        if is_summary(sample.observations) and not is_normal(population.family):
            raise needs_values(f"A fit of {population.family.name}", "They fit only the normal.")
        sample.check_support(population.family.support, population.family.name)
        check_fixed_ends(model, population, sample)


def check_samples(
    model: Model, samples: Sequence[Sample], bayesian: bool = False
) -> tuple[str, slice] | None:
    """Refuse samples that lie outside the families' support, or have too few failures.

    Returns any `shortage` that survivors make up for.
    """
    check_values(model, samples)
    for sample, population in zip(samples, model.sampled, strict=True):
        _check_levels(population, sample)
    _check_modes(model, samples[0])
    if estimates_dependence(model):
        check_scatter(*(sample.observations for sample in samples))
    if (short := shortage(model, samples)) and lacks_failures(model, samples):
        raise too_few_failures(model, samples, bayesian)
    return short


def shortage(model: Model, samples: Sequence[Sample]) -> tuple[str, slice] | None:
    """A sentence on the samples that have fewer failures than parameters, and which they are."""
    enough = has_enough_failures(model, [sample.observations for sample in samples])[:, 0].tolist()
    if all(enough):
        return None
    which, count = _failures_needed(model)[int(np.argmin(enough))]
    seen = round(sum(float(sample.observations.failures[0]) for sample in samples[which]))
    failures = f"{seen} failure{'s' * (seen != 1)}"
    parameters = f"{count} parameter{'s' * (count != 1)}"
    if len(samples[which]) > 1:
        return f"The samples have {failures} together, fewer than the model's {parameters}.", which
    return (
        f"Sample {samples[which][0].name} has {failures}, fewer than the {parameters} that "
        f"{model.sampled[which][0].family.name} must estimate from it."
    ), which


def too_few_failures(model: Model, samples: Sequence[Sample], bayesian: bool = False) -> InputError:
    """The error for a `shortage` that leaves no maximum, with the remedies that are still open."""
    problem, which = shortage(model, samples) or ("There are too few failures.", slice(None))
    used = {j for population in model.sampled[which] for j in model.coordinates(population)}
    free = [model.names[j] for j in sorted(used)]
    if not any(sample.observations.failures[0] for sample in samples[which]):
        only = " with only a scale or location free" * (len(free) > 1)
        levels = samples[which][0].conditions.values() if len(samples) > 1 else ()
        group = "".join(f" (groups={level!r})" for level in levels)
        remedy = f"For a bound, fit it on its own{group}{only}"
    else:
        share = " or share" * (len(samples) > 1 and not set(free) <= set(model.shared))
        remedy = f"Fix{share} one of {', '.join(free)} in the spec"
    if model.has_covariates or model.modes:
        return InputError(f"{problem} Remove a term, or fix or share a parameter in the spec.")
    method = "a method that samples the posterior" if bayesian else "a Bayesian method"
    return InputError(f"{problem} {remedy}; or use {method}, with proper priors.")


def _check_modes(model: Model, sample: Sample) -> None:
    """Each mode needs failures of its own, inside its own support."""
    labels = model.system.labels if model.system else ()
    for code, (mode, count) in enumerate(
        zip(model.modes, _failures_needed_by_mode(model), strict=True)
    ):
        own = of_one_cause(sample.observations, code)
        if (seen := round(float(own.failures[0]))) < count:
            base = next(iter(mode.family.parameters))
            raise InputError(
                f"The mode {labels[code]!r} has {seen} failure(s), fewer than the {count} "
                f"parameter(s) that {mode.family.name} must estimate from them. Merge it with "
                f"another mode under one label, share a parameter ({base}=shared), or fix one of "
                f"its own (`{base}[{labels[code]}]`=2). Do not drop its rows: to leave the mode "
                "out, mark those units as not failed."
            )
        failures = evolve(sample, observations=own.take(slice(None), own.is_exact[0]))
        failures.check_support(mode.family.support, mode.family.name)
        _check_levels(mode, evolve(sample, observations=own), f" of the mode {labels[code]!r}")


def _check_levels(population: Population, sample: Sample, whose: str = "") -> None:
    """A level of a factor, or a combination of levels, has no estimate without a failure."""
    records, table = sample.observations, population.covariates
    for predictor in population.predictors.values():
        coding = predictor.coding
        for term in coding.terms.terms:
            if table is None or not (factors := [v for v in term if v in coding.levels]):
                continue
            codes = [coding.level_codes(variable, table) for variable in factors]
            first, cell = equal_rows(*codes)
            failures = np.bincount(
                cell[records.condition_rows[0]],
                (records.weights * ~records.is_right)[0],
                len(first),
            )
            if failures.all():
                continue
            row = first[np.argmin(failures)]
            levels = {
                v.name: coding.levels[v][own[row]] for v, own in zip(factors, codes, strict=True)
            }
            raise InputError(
                f"Sample {sample.name} has no failure{whose} at {describe_conditions(levels)}, so "
                f"{predictor.name} has no estimate there. Leave those rows out, merge the level "
                "with another, or use a numeric term."
            )


def _features(model: Model, samples: Sequence[Observations]) -> set[str]:
    features = {"covariates"} if model.has_covariates else set()
    features |= {"causes"} if model.modes else set()
    features |= {PAIRS} if model.copula else set()
    return features.union(*(sample.features for sample in samples))


def has_spacings(model: Model, samples: Sequence[Observations]) -> bool:
    """Whether each sample's units are draws from one distribution, as spacings need."""
    windows = [end for s in samples for end in (s.entry, s.cutoff) if end is not None]
    plain = _features(model, samples) <= {"cutoff"} and not any(s.non_iid for s in samples)
    return plain and all((end == end[:, :1]).all() for end in windows)


def check_estimator(estimator: Estimator, model: Model, samples: Sequence[Observations]) -> None:
    """Refuse data that the estimator does not say it understands, since it would misread them."""
    for sample in (s for s in samples if s.non_iid and NON_IID not in estimator.supports):
        sample.require_iid(
            f"The estimator {estimator.name}",
            "Use maximum likelihood or a Bayesian method. If it relies on the likelihood alone, "
            f"its author can add {NON_IID!r} to its `supports`.",
        )
    for feature in sorted(_features(model, samples) - set(estimator.supports)):
        raise InputError(
            f"The estimator {estimator.name} does not declare that it allows for "
            f"{_FEATURES[feature]}. Use another method; or, if it does, its author can add "
            f"{feature!r} to its `supports`."
        )


def refit(
    estimator: Estimator,
    model: Model,
    samples: Sequence[Observations],
    start: Array | None,
    rng: np.random.Generator,
) -> Estimates:
    """Estimate from each data set of a batch. One that `fit` would refuse counts as failed."""
    check_estimator(estimator, model, samples)
    if estimator.maximises_likelihood:
        enough = may_have_maximum(model, samples)
    else:
        enough = np.asarray(has_enough_failures(model, samples).all(axis=0))
    if enough.all():
        return estimator.refit(model, samples, start, rng)
    count, size = len(enough), len(model.names)
    whole = Estimates(
        np.full((count, size), np.nan),
        np.full(count, NOT_CONVERGED, dtype=object),
        np.full((count, size, size), np.nan),
        np.zeros((count, size), dtype=bool),
    )
    if enough.any():
        start = start[enough] if start is not None and start.ndim == 2 else start
        part = estimator.refit(model, [sample.take(enough) for sample in samples], start, rng)
        whole.points[enough], whole.status[enough] = part.points, part.status
        whole.cov[enough], whole.edge[enough] = part.cov, part.edge
    return whole
