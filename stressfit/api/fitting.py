"""The main verb."""

from collections.abc import Mapping, Sequence
from functools import partial
from typing import Any

import numpy as np
from attrs import evolve

from stressfit.api.fit_object import Fit
from stressfit.api.inputs import Inputs, doubts
from stressfit.api.specs import read_spec
from stressfit.api.systems import check_matrix_side, with_system
from stressfit.api.tables.request import kept_arguments, python_writer
from stressfit.data.sample import Sample
from stressfit.errors import InputError, StressfitError, warn
from stressfit.estimation.auditing import (
    drop_mistraced,
    refuse_overshoots,
    verify_copula,
    verify_families,
)
from stressfit.estimation.estimator import CONVERGED, Estimator
from stressfit.estimation.no_failures import beside_failures, coarse_count, without_failures
from stressfit.estimation.refits import (
    FEW_FAILURES,
    check_estimator,
    check_samples,
    check_values,
    too_few_failures,
)
from stressfit.estimation.result import DEFAULT_SEED, Result
from stressfit.families.validation import blame_formulas
from stressfit.hosting.copulas import read_copula
from stressfit.hosting.lookup import as_estimator
from stressfit.inference.intervals import check_seed
from stressfit.model.arrangement import Side
from stressfit.model.building import build_model
from stressfit.model.dependence import Dependence, joined
from stressfit.model.model import Model
from stressfit.numerics.arrays import quiet
from stressfit.progress import shows_elapsed_time


def fit(
    spec: Any,
    x: Any = None,
    y: Any = None,
    *,
    data: Any = None,
    censoring: Any = None,
    weights: Any = None,
    groups: Any = None,
    copula: Any = None,
    system: Any = None,
    na: str = "error",
    method: Any = None,
    start: Mapping[str, float] | None = None,
    seed: Any = None,
    **options: Any,
) -> Fit:
    """Fit a lifetime model to x, or a stress-strength model to strength x and stress y.

    `spec` names the model: "weibull", "PL(gamma=separate)", "weibull > lognormal", a known load as
    in "weibull > 450", a formula over `data` such as "right(hours, failed) ~ weibull | line", or a
    Family. `censoring` and `weights` (frequencies) are one for every sample, or one for each.
    `groups` picks levels of the group; two of them are x and y unless a side is known.
    With a `copula`, such as "gumbel", x[i] and y[i] are a pair, and may depend on each other.
    `system=(s, k)` makes R the chance that at least s of k strengths exceed one stress; x may then
    have a row for each system.
    `na="drop"` leaves out rows with missing values. `method` is the estimator, by default maximum
    likelihood, and takes the remaining `options`. `start` is never needed.

    Anything doubtful about the result is a FitWarning, and leads its summary.
    """
    parsed, sides = read_spec(spec)
    estimator = as_estimator(method, options)
    dependence = read_copula(copula)
    write = python_writer("fit", [spec], (), kept_arguments(groups, na, method, system))
    inputs = Inputs(
        x,
        y,
        data,
        censoring,
        weights,
        groups,
        na,
        (),
        write,
        paired=bool(dependence),
        system=system,
    )
    samples = inputs.samples(parsed)
    model, seed = model_for(sides, samples, dependence), check_seed(seed, DEFAULT_SEED)
    result = estimate(model, samples, estimator, seed, start, allow_bounds=True)
    return announce(result, doubts(sides, samples))


def model_for(
    sides: Sequence[Side], samples: Sequence[Sample], dependence: Dependence | None = None
) -> Model:
    """The model that a spec means for these samples."""
    causes, tables = samples[0].causes, [sample.covariates for sample in samples]
    model = build_model(sides, [sample.conditions for sample in samples], tables, causes)
    if model.modes and causes is None:
        raise InputError(
            "The spec names failure modes, but the data have no causes. Name their column in a "
            "formula, as in `right(hours, failed, cause=mode) ~ ...`; or, if the causes are "
            "unknown, list the families without names."
        )
    if samples[0].paired and dependence is None:
        raise InputError("These samples are pairs, so their model needs a copula; give copula=.")
    check_matrix_side(model, samples[0])
    return joined(with_system(model, samples[0].system), dependence)


def announce(result: Result, doubts: tuple[str, ...]) -> Fit:
    """Warn of all that is doubtful in a new result, and keep it with the fit."""
    if doubts:
        alerts = result.estimate.alerts + doubts
        result = evolve(result, estimate=evolve(result.estimate, alerts=alerts))
    for alert in result.alerts:
        warn(alert)
    return Fit(result)


@shows_elapsed_time("Fitting")
@quiet
def estimate(
    model: Model,
    samples: tuple[Sample, ...],
    estimator: Estimator,
    seed: int,
    start: Any = None,
    *,
    allow_bounds: bool = False,
) -> Result:
    """Check the samples against the model and run the estimator, without warning of the outcome.

    With `allow_bounds`, a sample without failures gives a result with bounds in place of estimates.
    """
    # Only the model knows whether a lone sample is the stress, or two levels are groups.
    samples = tuple(
        sample if sample.role == population.key else evolve(sample, role=population.key)
        for sample, population in zip(samples, model.sampled, strict=True)
    )
    observations = [sample.observations for sample in samples]
    if allow_bounds and (bounded := _with_bounds(model, samples, estimator, seed)):
        return bounded
    has_prior = estimator.bayesian and FEW_FAILURES in estimator.supports
    if has_prior and not (model.has_covariates or model.modes):
        check_values(model, samples)
        short = None
    else:
        short = check_samples(model, samples, estimator.bayesian)
        if short and not estimator.maximises_likelihood:
            advice = f"Maximum likelihood may do with so few, but {estimator.name} does not."
            raise InputError(f"{too_few_failures(model, samples, estimator.bayesian)} {advice}")
    point = None if start is None else model.encode(model.read_values(start, "start"))
    check_estimator(estimator, model, observations)
    refuse_overshoots(model)
    try:
        found = estimator.estimate(model, observations, point, np.random.default_rng(seed))
    except StressfitError:
        raise
    except Exception:
        for population in model.sampled:
            blame_formulas(population.family)
        raise
    if short:
        if found.status != CONVERGED:
            raise too_few_failures(model, samples)
        caution = (
            f"{short[0]} The maximum exists because other units outlived a failure, but intervals "
            "are rough. Fix a parameter from experience if you can."
        )
        found = evolve(found, alerts=(*found.alerts, caution))
    if not estimator.bayesian and (coarse := coarse_count(model, samples)):
        found = evolve(found, remarks=found.remarks + coarse)
    result = Result(model, samples, estimator, found, seed)
    if drop_mistraced(result):
        return estimate(model, samples, estimator, seed, start)
    verify_families(result)
    verify_copula(result)
    return result


def _with_bounds(
    model: Model, samples: tuple[Sample, ...], estimator: Estimator, seed: int
) -> Result | None:
    """The result with bounds in place of estimates, if a sample has no failure and one exists."""
    failed = [sample.observations.failures[0] > 0 for sample in samples]
    if all(failed) or estimator.bayesian or not model.names:
        return None
    check_values(model, samples)
    found = None
    if estimator.maximises_likelihood:
        found = beside_failures(model, samples, partial(estimate, estimator=estimator, seed=seed))
    if not found and any(failed):
        return None
    result = Result(model, samples, estimator, found or without_failures(model, samples), seed)
    verify_families(result)
    return result
