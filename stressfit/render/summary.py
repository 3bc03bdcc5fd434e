"""The summary of a fit. Bad news comes first."""

import math
from collections.abc import Sequence
from contextlib import suppress
from typing import Any

import numpy as np
from attrs import asdict

from stressfit.data.meaning.events import KIND_WORDS, Kind, count_kinds
from stressfit.data.sample import Sample
from stressfit.data.summary import is_summary
from stressfit.errors import StressfitError
from stressfit.estimation.estimator import BOUNDARY
from stressfit.estimation.refits import lacks_failures
from stressfit.families.family import Family
from stressfit.inference import goodness
from stressfit.inference.affordable import (
    affords_calibration,
    affords_tests,
    gave_way,
    leading_method,
    summary_allowance,
    try_calibration,
    try_interval,
)
from stressfit.inference.analysis import Analysis
from stressfit.inference.criteria import criteria
from stressfit.inference.intervals import method_name
from stressfit.inference.nested import Hypothesis
from stressfit.model.model import Model
from stressfit.model.population import ROLES, STRENGTH
from stressfit.model.writing import write_side
from stressfit.numerics.arrays import quiet
from stressfit.numerics.domain import Domain
from stressfit.numerics.effort import allowance
from stressfit.progress import shows_elapsed_time
from stressfit.render.bounds import estimates_beside, no_failure_bounds
from stressfit.render.dependence import copula_heading, dependence_blocks
from stressfit.render.lives import life_blocks
from stressfit.render.modes import mode_blocks
from stressfit.render.page import Block, Lines, Page
from stressfit.render.posterior import posterior_blocks
from stressfit.render.reliability import reliability_blocks
from stressfit.render.table import Column, Table, figure, limit_columns


@shows_elapsed_time("Summarising")
@quiet
def summarise(analysis: Analysis, level: float = 0.95) -> Page:
    """Everything that a fit has to say, with intervals at this level."""
    result = analysis.result
    blocks: list[Block] = [Lines(result.alerts, "alert"), Lines(heading(analysis), "title")]
    blocks.append(Lines(reading(result.samples)))
    with allowance(summary_allowance(analysis)):
        lives = life_blocks(analysis, level)
        return Page.of([*blocks, *findings(analysis, level), *lives])


@quiet
def findings(analysis: Analysis, level: float) -> list[Block]:
    """The estimates, the tests and R: what a report shows as its evidence."""
    result, blocks = analysis.result, list[Block]()
    if result.without_failures:
        return [*estimates_beside(analysis, level), no_failure_bounds(analysis, level)]
    # The answer is computed first and the test of fit last, in case an allowance runs out.
    reliability = reliability_blocks(analysis, level)
    if result.estimator.bayesian:
        blocks += posterior_blocks(analysis, level)
    elif result.model.names:
        blocks.append(_estimates(analysis, level))
    blocks.append(Lines(result.estimate.remarks))
    blocks += [
        *mode_blocks(analysis, level),
        Lines(_likelihood(analysis)),
        *dependence_blocks(analysis, level),
        *_terms(analysis),
        _goodness(analysis),
        *reliability,
    ]
    return blocks


def _family(family: Family) -> str:
    same = family.title.lower() in ("", family.name.lower())
    return (family.title or family.name) if same else f"{family.title} ({family.name})"


def describe_sample(sample: Sample) -> str:
    """How many units a sample has, and how they were observed."""
    design = "; ".join(dict.fromkeys(test.scheme.describe() for test in sample.tests or [sample]))
    if sample.scheme.takes and sample.observations.complete:
        design = "none censored"
    if sample.system_rows:
        design += f", {'within each of' if sample.tests else 'from'} {sample.system_rows:,} systems"
    elif sample.tests:
        design += f", in {len(sample.tests)} tests"
    records = sample.observations
    measured = records.non_iid and not records.shares[~records.is_exact].any()
    if records.complete or measured or is_summary(records):
        return f"{sample.units:,} values, {design}"
    exact = round(float(sample.observations.weights[sample.observations.is_exact].sum()))
    if exact == 0:
        return f"{sample.units:,} units, {design}"
    word = "failures" if sample.observations.only_right_censored else "exact values"
    word = word.removesuffix("s" * (exact == 1))
    return f"{exact:,} {word} of {sample.units:,} units, {design}"


def reading(samples: Sequence[Sample]) -> list[str]:
    """Which column played which role, and what that made of the units."""
    clauses = [clause for sample in samples for clause in sample.reading]
    if not clauses:
        return []
    counts = count_kinds([sample.observations for sample in samples])
    units = ", ".join(f"{count:,} {KIND_WORDS[kind]}" for kind, count in counts.items())
    word = "Values" if samples[0].paired else "Units"
    if list(counts) == [Kind.EXACT] and [sample.role for sample in samples] == list(ROLES):
        # A stress does not fail.
        word, units = "Values", f"{counts[Kind.EXACT]:,} exact"
    return [
        f"Read: {'; '.join(clauses)}",
        f"{word}: {units}{', none censored' * (list(counts) == [Kind.EXACT])}",
    ]


def kind_of_fit(model: Model) -> str:
    """The word for a fit's title."""
    return "Stress-strength" if model.on_side(STRENGTH) else "Lifetime"


def heading(analysis: Analysis) -> list[str]:
    """The kind of fit, and then a line for each sample and each assumption."""
    result = analysis.result
    model, method = result.model, result.estimator.title or result.estimator.name
    families = " > ".join(dict.fromkeys(_family(p.family) for p in model.sampled))
    if result.without_failures and not analysis.unfailed.free:
        method = "no failures"
    lines = [f"{kind_of_fit(model)} fit: {families}, {method}"]
    for population, sample in zip(model.sampled, result.samples, strict=True):
        word = (population.side or ("group" if population.is_group else "sample")).capitalize()
        lines.append(f"{word} {sample.name}: {describe_sample(sample)}")
    lines += copula_heading(analysis)
    lines += dict.fromkeys(p.family.summary_note for p in model.sampled if p.family.summary_note)
    for population in model.known:
        side = f"{str(population.side).capitalize()} {population.key}"
        lines.append(f"{side}: {write_side(population, model.fixed)}, known")
    for population in model.sampled:
        for base, predictor in population.predictors.items():
            linked = _linked(predictor.name, population.family.parameters[base])
            baselines = [f"{v.name} = {levels[0]}" for v, levels in predictor.coding.levels.items()]
            baseline = f" (baseline {', '.join(baselines)})" * bool(baselines)
            lines.append(f"{linked} ~ {predictor.coding.terms}{baseline}")
    if model.redundancy is not None:
        lines.append(f"R and Pf are for the {model.redundancy}")
    if len(model.sampled) > 1:
        lines.append(f"Shared: {', '.join(model.shared) or 'none'}")
    known = {name for population in model.known for name in population.names.values()}
    if fixed := [f"{name} = {v:.10g}" for name, v in model.fixed.items() if name not in known]:
        lines.append(f"Fixed: {', '.join(fixed)}")
    return lines


def _linked(name: str, domain: Domain) -> str:
    """What a linear predictor equals."""
    if domain.ends == 2:
        return (
            f"logit({name})"
            if (domain.lower, domain.upper) == (0, 1)
            else f"logit({name} in {domain})"
        )
    if domain.upper < math.inf:
        return f"-log({domain.upper:g} - {name})"
    return (
        name if domain.ends == 0 else f"log({name}{f' - {domain.lower:g}' * (domain.lower != 0)})"
    )


def _terms(analysis: Analysis) -> list[Block]:
    result = analysis.result
    if not result.model.has_covariates or not result.usable:
        return []
    if lacks_failures(result.model, result.samples):
        return []
    if not affords_tests(analysis):
        return [Lines(["For a likelihood-ratio test of each term, call stressfit.anova(fit)."])]
    rows: list[dict[str, Any]] = []
    notes: list[str] = []
    for hypothesis in analysis.term_hypotheses:
        test = hypothesis.test
        rows.append({"term": " ~ ".join(hypothesis.term or ())} | asdict(test))
        notes += test.notes
    columns = [Column("term", "Likelihood-ratio test"), Column("statistic", decimals=3)]
    columns += [Column("df"), Column("p_value", "p")]
    return [Table(rows, columns, notes=list(dict.fromkeys(notes)))] if rows else []


def _estimates(analysis: Analysis, level: float) -> Table:
    result, method = analysis.result, leading_method(analysis)
    boundary = result.estimate.status == BOUNDARY
    rows: list[dict[str, Any]] = []
    for name, value, edge in zip(
        result.model.names, result.values, result.batch.edge[0], strict=True
    ):
        interval = try_interval(analysis, name, method, level=level)
        if gave_way(analysis, name, interval):
            method = "transformed"
        lower, upper = interval or (None, None)
        marks = ["on the boundary" if edge else "conditional error"] if boundary else []
        if interval and any("no lower" in n or "no upper" in n for n in interval.notes):
            marks.append("a limit is the edge of the range")
        elif interval and any("approximate" in note for note in interval.notes):
            marks.append("a limit is approximate")
        rows.append(
            {"name": name, "estimate": float(value), "se": analysis.stderr(name)}
            | {"lower": lower, "upper": upper, "method": interval and interval.method}
            | {"mark": "; ".join(marks)}
        )
    columns = [Column("name", ""), Column("estimate", "Estimate"), Column("se", "Std. error")]
    if any(row["method"] for row in rows):
        columns += [*limit_columns(level), Column("method", "Interval")]
    notes = []
    if result.usable and method != method_name(None, result.estimator, result.model):
        weaker = f"The {method} intervals are less accurate with few failures. " * bool(method)
        notes.append(f"{weaker}The default would take a while here; ask with fit.confint(name).")
    columns += [Column("mark", "")] * any(row["mark"] for row in rows)
    return Table(rows, columns, notes=notes)


def _likelihood(analysis: Analysis) -> list[str]:
    result = analysis.result
    count, scores = len(result.model.names), criteria(result)
    where = "" if result.estimator.maximises_likelihood else " at the estimate"
    lines = [
        f"Log-likelihood{where} {result.loglik:.3f} ({count} parameter{'s' * (count != 1)})    "
        f"AIC {scores['aic']:.2f}    BIC {scores['bic']:.2f}"
    ]
    common = result.model.system and result.model.system.common.intersection(result.model.names)
    if lacks_failures(result.model, result.samples):
        return lines
    if not result.usable or not (result.model.shared or result.model.has_groups or common):
        return lines
    if not affords_tests(analysis):
        return [*lines, "To test how the samples differ, call stressfit.anova(fit)."]
    return lines + [_test(analysis, hypothesis) for hypothesis in analysis.hypotheses]


def _test(analysis: Analysis, hypothesis: Hypothesis) -> str:
    test, result = hypothesis.test, analysis.result
    line = (
        f"Likelihood-ratio test that {hypothesis.claim}: "
        f"{test.statistic:.3f} on {test.df} df, p = {figure(test.p_value, 3)}"
    )
    if test.notes:
        return f"{line} (only a guide: a fit has no inner maximum)"
    if result.model.has_groups and affords_calibration(analysis):
        with suppress(StressfitError):
            calibrated = hypothesis.calibrated_p_value(goodness.REPLICATES, result.seed)
            least = calibrated < 2 / (goodness.REPLICATES + 1)
            return f"{line} (calibrated: {'at most ' * least}{calibrated:.3f})"
    return line


def _goodness(analysis: Analysis) -> Block:
    result, notes = analysis.result, untested_notes(analysis.result.samples)
    if lacks_failures(result.model, result.samples):
        return Lines(["There are too few failures for a test of fit."])
    if len(notes) == len(result.samples):
        return Lines(notes)
    p_values: list[float | None] = [None] * len(result.samples)
    if not analysis.tested.estimates.usable[0]:
        notes.append("There is no calibrated p-value without a maximum.")
    else:
        try:
            if found := try_calibration(analysis):
                p_values = [float(p) for p in found.p_values[0, :, 0]]
            notes += _notes_on(found)
        except StressfitError as error:
            notes.append(f"There is no calibrated p-value: {error}")
    rows = [
        {"sample": sample.name, "D": float(distance), "calibrated": p}
        | {"known": goodness.textbook_p_value(sample.observations, distance)}
        for sample, distance, p in zip(
            result.samples, analysis.distances[:, 0], p_values, strict=True
        )
        if not is_summary(sample.observations)
    ]
    # Where few of many units fail, D is tiny.
    decimals = None if np.nanmin(analysis.distances[:, 0]) < 0.001 else 4
    columns = [Column("sample", "Kolmogorov-Smirnov"), Column("D", decimals=decimals)]
    columns.append(Column("calibrated", "p (calibrated)", 3))
    if any(sample.complete for sample in result.observations):
        columns.append(Column("known", "p (parameters known)", 4))
    transformed = [goodness.uses_own_probabilities(sample) for sample in result.observations]
    others = [s for s, own in zip(result.observations, transformed, strict=True) if not own]
    if not all(sample.complete or is_summary(sample) for sample in others):
        plain = all(sample.only_right_censored for sample in others)
        curve = "Kaplan-Meier" if plain else "Turnbull"
        notes.append(f"For a censored sample, D is the distance from the {curve} curve.")
    if designs := " and ".join(sorted({s.non_iid for s in result.observations} - {""})):
        notes.append(
            f"For {designs}, D is how far the values' fitted probabilities, each given its place "
            "in the design, are from uniform."
        )
    elif any(sample.conditions is not None for sample in result.observations):
        notes.append("D is how far the units' own fitted probabilities are from uniform.")
    elif any(transformed):
        notes.append(
            "For a truncated sample, D is how far the units' fitted probabilities, each given its "
            "entry and cutoff, are from uniform."
        )
    if result.model.copula is not None:
        notes.append("The tests are of the margins, and say nothing of the copula.")
    if result.model.modes:
        notes.append("The test is of the system. The probability plot shows how each mode fits.")
    if result.estimator.bayesian:
        notes.append("The test is of the model at its maximum likelihood.")
    return Table(rows, columns, notes=notes)


def _notes_on(found: goodness.Calibration | None) -> list[str]:
    if found is None:
        return ["Calibrated p-values would take a while here; ask for them with fit.gof()."]
    notes = calibration_notes(int(found.failed[0]), found.count)
    if found.count < goodness.REPLICATES:
        notes.append(
            f"The calibration is from {found.count} simulated samples; fit.gof() uses "
            f"{goodness.REPLICATES}."
        )
    return notes


def untested_notes(samples: Sequence[Sample]) -> list[str]:
    """A note for each sample that has no values to test."""
    return [
        f"Sample {sample.name} is summarised, so it has no values for a test of fit."
        for sample in samples
        if is_summary(sample.observations)
    ]


def calibration_notes(failed: int, replicates: int) -> list[str]:
    """A note on the replicates that could not be refitted, if there were any."""
    return [f"{failed} of {replicates} simulated samples could not be refitted."] * (failed > 0)
