"""The part of a summary that is about R."""

from typing import Any

import numpy as np

from stressfit.data.observations import Observations
from stressfit.data.summary import is_summary
from stressfit.data.system import meaning_of_r
from stressfit.errors import StressfitError
from stressfit.estimation.estimator import BOUNDARY
from stressfit.families.quantiles import quantile_of_failures
from stressfit.inference import posterior
from stressfit.inference.affordable import gave_way, leading_method, try_interval
from stressfit.inference.analysis import Analysis
from stressfit.inference.intervals import CREDIBLE, Interval, method_name
from stressfit.inference.overlap import overlap
from stressfit.model.population import STRENGTH
from stressfit.model.selection import example_of_at, reliability_suffixes
from stressfit.render.dependence import paired_cross_checks
from stressfit.render.numbers import Probability, level_words
from stressfit.render.overlap import distribution_free_lines
from stressfit.render.page import Block, Lines
from stressfit.render.table import Column, Lower, Table, Upper, figure

# Below this Pf, R has no digits left to show, so limits are given for its complement.
_TINY = 1e-6
# The log odds of the quantiles between which a known side is taken to lie: 0.1 % and 99.9 %.
_BULK = np.log(999) * np.array([-1.0, 1.0])
_ASSUMED_TAILS = (
    "so R rests on the assumed tails, which no test of fit can check. See how it varies between "
    "families with stressfit.compare."
)


def reliability_blocks(analysis: Analysis, level: float) -> list[Block]:
    """R with its intervals and cross-checks, or how to ask for it."""
    result = analysis.result
    model, suffixes = result.model, reliability_suffixes(result.model)
    if not suffixes and model.columns:
        name = "R" if model.on_side(STRENGTH) else "B10"
        at = {
            k: v
            for p in model.sampled
            for k, v in example_of_at(p).items()
            if model.has_groups or k in p.columns
        }
        return [Lines([f'For a quantity at given conditions: fit.confint("{name}", at={at}).'])]
    if not suffixes:
        pair = tuple(dict(population.conditions) for population in model.sampled[:2])
        advice = f'For R between two groups, strength first: fit.confint("R", at={pair}).'
        return [Lines([advice] * model.has_groups)]
    try:
        if model.has_groups:
            blocks: list[Block] = [_of_groups(analysis, suffixes, level)]
        else:
            blocks = (_of_posterior if result.estimator.bayesian else _of_estimate)(analysis, level)
    except StressfitError as error:
        blocks = [Lines([str(error)])]
    if any(map(is_summary, result.observations)):
        note = (
            "R rests on the normal tails of the summarised sample, which its summary cannot check."
        )
        return [*blocks, Lines([note])]
    checks = _against_known(analysis) if model.known else _cross_checks(analysis, level)
    return [*blocks, Lines(checks)]


def _of_groups(analysis: Analysis, suffixes: list[str], level: float) -> Table:
    result, method = analysis.result, leading_method(analysis)
    rows: list[dict[str, Any]] = []
    notes: list[str] = []
    for sample, suffix in zip(result.samples, suffixes, strict=True):
        rows.append({"group": sample.name})
        for name in ("R", "Pf"):
            value, cautions = analysis.estimate(name + suffix)
            rows[-1][name] = Probability(value)
            notes += cautions
    name = "Pf" if min(row["Pf"] for row in rows) < _TINY else "R"
    quicker = False
    for row, suffix in zip(rows, suffixes, strict=True):
        if interval := try_interval(analysis, name + suffix, method, level=level):
            row |= _limits(interval)
            notes += interval.notes
        quicker |= gave_way(analysis, name + suffix, interval)
    default = method_name(None, result.estimator, result.model)
    if result.usable and quicker and default != "transformed":
        notes.append('The default intervals would take a while here; ask with fit.predict("R").')
    columns = [Column("group", ""), Column("R"), Column("Pf")]
    if any("method" in row for row in rows):
        columns += [Lower("lower", f"{name} from"), Upper("upper", "to")]
        columns.append(Column("method", f"{level_words(level)} interval"))
    return Table(
        rows,
        columns,
        f"{meaning_of_r(result.model.redundancy)} for each group",
        list(dict.fromkeys(notes)),
    )


def _of_estimate(analysis: Analysis, level: float) -> list[Block]:
    result, best = analysis.result, leading_method(analysis)
    reliability, failure = analysis.estimate("R")[0], analysis.estimate("Pf")[0]
    error = figure(analysis.stderr("R"), 3)
    error = "" if error == "-" else f", std. error {error}"
    if result.estimate.status == BOUNDARY:
        error += " (conditional)"
    meaning = meaning_of_r(result.model.redundancy)
    line = f"{meaning} {_equals(reliability)}{error}; failure probability {figure(failure)}"
    name = "Pf" if failure < _TINY else "R"
    rows: list[dict[str, Any]] = []
    notes: list[str] = []
    leading = try_interval(analysis, name, best, level=level, share=1)
    if gave_way(analysis, name, leading):
        best = "transformed"
    for method in dict.fromkeys([best, "transformed", "wald"]):
        if interval := try_interval(analysis, name, method, level=level):
            mark = "recommended" if method == best and best in ("rstar", "profile-t") else ""
            rows.append(_limits(interval) | {"": mark})
            notes += interval.notes
    if result.usable and best != method_name(None, result.estimator, result.model):
        notes.append('The default interval would take a while here; ask with fit.confint("R").')
    elif result.usable and leading is None:
        notes.append('The default interval could not be computed; fit.confint("R") says why.')
    if not rows:
        return [Lines([line, *notes])]
    heading = f"{level_words(level)} interval" + (" for Pf" if name == "Pf" else "")
    columns = [Column("method", heading), Lower("lower"), Upper("upper"), Column("")]
    return [Table(rows, columns, line, list(dict.fromkeys(notes)))]


def _of_posterior(analysis: Analysis, level: float) -> list[Block]:
    result = analysis.result
    (reliability, first), (failure, second) = analysis.estimate("R"), analysis.estimate("Pf")
    line = (
        f"{meaning_of_r(result.model.redundancy)} {_equals(reliability)}, posterior std. dev. "
        f"{figure(analysis.stderr('R'), 3)}; failure probability {figure(failure)}"
    )
    notes = [*first, *second]
    if result.estimate.draws is None:
        return [Lines([line, *notes])]
    name = "Pf" if failure < _TINY else "R"
    rows = []
    for method in CREDIBLE:
        interval = analysis.interval(name, method, level)
        rows.append(_limits(interval) | {"method": method})
        notes += interval.notes
    mixing = posterior.diagnostics(result, analysis.quantity("R"))
    if mixing.mcse > 0:
        notes.append(
            f"Monte Carlo error of the mean {figure(mixing.mcse, 2)}, from "
            f"{mixing.ess_bulk:,.0f} effective draws; R-hat {mixing.rhat:.3f}."
        )
    heading = f"{level_words(level)} credible interval" + (" for Pf" if name == "Pf" else "")
    columns = [Column("method", heading), Lower("lower"), Upper("upper")]
    return [Table(rows, columns, line, list(dict.fromkeys(notes)))]


def _limits(interval: Interval) -> dict[str, Any]:
    # Only Wald's interval is cut off at 1 itself, which is then a whole number and no rounding.
    cut_off = interval.method == "wald" and interval.upper == 1
    upper = 1 if cut_off else Probability(interval.upper)
    return {"method": interval.method, "lower": Probability(interval.lower), "upper": upper}


def _equals(probability: float) -> str:
    text = figure(Probability(probability))
    return text.replace(">", "> ") if text.startswith(">") else f"= {text}"


def _cross_checks(analysis: Analysis, level: float) -> list[str]:
    if analysis.result.model.copula is not None:
        return paired_cross_checks(analysis, level)
    strength, stress = analysis.result.observations
    lines = distribution_free_lines(analysis.result, level)
    if not overlap(strength, stress):
        lines.append(f"The samples do not overlap, {_ASSUMED_TAILS}")
    return lines


def _against_known(analysis: Analysis) -> list[str]:
    result = analysis.result
    (known,) = result.model.known
    family, params = result.model.member(known, result.estimate.point)
    bulk = Observations.exact(quantile_of_failures(family, _BULK, params))
    apart = [sample.name for sample in result.samples if not overlap(sample.observations, bulk)]
    whose = f" of {', '.join(apart)}" * result.model.has_groups
    return [f"The values{whose} do not reach the {known.side}, {_ASSUMED_TAILS}"] * bool(apart)
