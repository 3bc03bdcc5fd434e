"""The summary of a fit. Bad news comes first, and printing never takes long."""

from typing import Any

from stressfit.data.sample import Sample
from stressfit.errors import StressfitError
from stressfit.estimation.estimator import BOUNDARY
from stressfit.families.family import Family
from stressfit.inference import goodness
from stressfit.inference.analysis import Analysis
from stressfit.inference.criteria import criteria
from stressfit.inference.intervals import Interval, method_name
from stressfit.inference.overlap import mann_whitney, overlap
from stressfit.inference.penalised import OverBudget
from stressfit.numerics.arrays import quiet
from stressfit.render.page import Block, Lines, Page
from stressfit.render.posterior import posterior_blocks, posterior_reliability
from stressfit.render.table import Column, Table, figure

# Work is units x parameters x the model's slowness. Above these amounts the summary says how to
# ask for calibrated p-values, and for likelihood intervals and tests, instead of computing them.
MOST_CALIBRATION_WORK = 10_000
MOST_LIKELIHOOD_WORK = 100_000
# A profile that needs more Newton steps than this gives way to the transformed interval.
MOST_STEPS = 400


@quiet
def summarise(analysis: Analysis) -> Page:
    """Everything that a fit has to say."""
    result = analysis.result
    two = len(result.samples) == 2
    blocks: list[Block] = [Lines(result.alerts, "alert"), Lines(_heading(analysis), "title")]
    if result.estimator.bayesian:
        blocks += posterior_blocks(analysis)
    elif result.model.names:
        blocks.append(_estimates(analysis))
    blocks.append(Lines(result.estimate.remarks))
    blocks += [Lines(_likelihood(analysis)), _goodness(analysis)]
    if two:
        try:
            blocks += (posterior_reliability if result.estimator.bayesian else _reliability)(
                analysis
            )
        except StressfitError as error:
            blocks.append(Lines([str(error)]))
        blocks.append(Lines(_cross_checks(analysis)))
    return Page.of(blocks)


def _work(analysis: Analysis) -> float:
    return analysis.result.units * max(1, len(analysis.result.model.names)) * analysis.slowness


def _family(family: Family) -> str:
    same = family.title.lower() in ("", family.name.lower())
    return (family.title or family.name) if same else f"{family.title} ({family.name})"


def describe_sample(sample: Sample) -> str:
    """How many units a sample has, and how they were observed."""
    design = sample.scheme.describe()
    if sample.observations.complete:
        return f"{sample.units:,} values, {design}"
    exact = round(float(sample.observations.weights[sample.observations.is_exact].sum()))
    if exact == 0:
        return f"{sample.units:,} units, {design}"
    word = "failures" if sample.observations.only_right_censored else "exact values"
    return f"{exact:,} {word} of {sample.units:,} units, {design}"


def _heading(analysis: Analysis) -> list[str]:
    result = analysis.result
    model, two = result.model, len(result.samples) == 2
    families = " > ".join(dict.fromkeys(_family(c.family) for c in model.components))
    method = result.estimator.title or result.estimator.name
    lines = [f"{'Stress-strength' if two else 'Lifetime'} fit: {families}, {method}"]
    for word, sample in zip(
        ("Strength", "Stress") if two else ("Sample",), result.samples, strict=True
    ):
        lines.append(f"{word} {sample.name}: {describe_sample(sample)}")
    if two:
        lines.append(f"Shared: {', '.join(model.shared) or 'none'}")
    if model.fixed:
        lines.append("Fixed: " + ", ".join(f"{name} = {v:.10g}" for name, v in model.fixed.items()))
    return lines


def leading_method(analysis: Analysis) -> str | None:
    """The best interval method that is quick enough to run unasked; None if there is none."""
    method = method_name(None, analysis.result.estimator)
    if method == "rstar":
        return method if _work(analysis) <= MOST_LIKELIHOOD_WORK else "transformed"
    return None if method == "percentile" else method


def try_interval(
    analysis: Analysis, name: str, method: str | None, side: str = "two"
) -> Interval | None:
    """An interval, or None where the fit does not support one."""
    if method is None or not analysis.result.usable:
        return None
    try:
        return analysis.interval(name, method, side=side, budget=MOST_STEPS)
    except OverBudget:
        return try_interval(analysis, name, "transformed", side)
    except StressfitError:
        return None


def _estimates(analysis: Analysis) -> Table:
    result, method = analysis.result, leading_method(analysis)
    boundary = result.estimate.status == BOUNDARY
    rows: list[dict[str, Any]] = []
    for name, value, edge in zip(
        result.model.names, result.values, result.batch.edge[0], strict=True
    ):
        interval = try_interval(analysis, name, method)
        if interval and interval.method == "transformed":
            method = interval.method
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
        columns += [
            Column("lower", "2.5 %"),
            Column("upper", "97.5 %"),
            Column("method", "Interval"),
        ]
    return Table(rows, columns + [Column("mark", "")] * any(row["mark"] for row in rows))


def _likelihood(analysis: Analysis) -> list[str]:
    result = analysis.result
    count, scores = len(result.model.names), criteria(result)
    where = "" if result.estimator.maximises_likelihood else " at the estimate"
    lines = [
        f"Log-likelihood{where} {result.loglik:.3f} ({count} parameter{'s' * (count != 1)})    "
        f"AIC {scores['aic']:.2f}    BIC {scores['bic']:.2f}"
    ]
    if result.model.shared and result.usable and _work(analysis) <= MOST_LIKELIHOOD_WORK:
        test = analysis.sharing_test
        lines.append(
            f"Likelihood-ratio test that the samples share {' and '.join(result.model.shared)}: "
            f"{test.statistic:.3f} on {test.df} df, p = {figure(test.p_value, 3)}"
            + (" (only a guide: a fit has no inner maximum)" if test.notes else "")
        )
    elif result.model.shared and result.usable:
        lines.append("To test the sharing, fit with parameter=separate and call stressfit.anova.")
    return lines


def _calibration_work(analysis: Analysis) -> float:
    """Refits take longer with bounded or many parameters, and so does Turnbull's estimate."""
    model, observations = analysis.result.model, analysis.result.observations
    awkward = max(len(model.coordinates(component)) for component in model.components) > 2
    plain = all(sample.only_right_censored for sample in observations)
    return _work(analysis) * (10 if awkward else 1) * (1 if plain else 20)


def _goodness(analysis: Analysis) -> Table:
    result, notes = analysis.result, []
    p_values: list[float | None] = [None] * len(result.samples)
    if not analysis.tested.estimates.usable[0]:
        notes.append("There is no calibrated p-value without a maximum.")
    elif _calibration_work(analysis) > MOST_CALIBRATION_WORK:
        notes.append("Calibrated p-values would take a while here; ask for them with fit.gof().")
    else:
        try:
            found = analysis.calibration(goodness.REPLICATES, result.seed)
            p_values = [float(p) for p in found.p_values[0, :, 0]]
            notes += calibration_notes(int(found.failed[0]), goodness.REPLICATES)
        except StressfitError as error:
            notes.append(f"There is no calibrated p-value: {error}")
    rows = [
        {"sample": sample.name, "D": float(distance), "calibrated": p}
        | {"known": goodness.textbook_p_value(sample.observations, distance)}
        for sample, distance, p in zip(
            result.samples, analysis.distances[:, 0], p_values, strict=True
        )
    ]
    columns = [Column("sample", "Kolmogorov-Smirnov"), Column("D", decimals=4)]
    columns.append(Column("calibrated", "p (calibrated)", 3))
    if any(sample.complete for sample in result.observations):
        columns.append(Column("known", "p (parameters known)", 4))
    if not all(sample.complete for sample in result.observations):
        plain = all(sample.only_right_censored for sample in result.observations)
        curve = "Kaplan-Meier" if plain else "Turnbull"
        notes.append(f"For a censored sample, D is the distance from the {curve} curve.")
    if result.estimator.bayesian:
        notes.append("The test is of the model at its maximum likelihood.")
    return Table(rows, columns, notes=notes)


def calibration_notes(failed: int, replicates: int) -> list[str]:
    """A note on the replicates that could not be refitted, if there were any."""
    return [f"{failed} of {replicates} simulated samples could not be refitted."] * (failed > 0)


def _reliability(analysis: Analysis) -> list[Block]:
    result, best = analysis.result, leading_method(analysis)
    reliability, failure = analysis.estimate("R")[0], analysis.estimate("Pf")[0]
    error = figure(analysis.stderr("R"), 3)
    error = "" if error == "-" else f", std. error {error}"
    if result.estimate.status == BOUNDARY:
        error += " (conditional)"
    line = f"R = P(Y < X) = {figure(reliability)}{error}; failure probability {figure(failure)}"
    # Near 1, R has no digits left to show, so the limits are given for its complement.
    name = "Pf" if failure < 1e-6 else "R"
    rows: list[dict[str, Any]] = []
    notes: list[str] = []
    if (leading := try_interval(analysis, name, best)) and leading.method == "transformed":
        best = leading.method
    for method in dict.fromkeys([best, "transformed", "wald"]):
        if interval := try_interval(analysis, name, method):
            mark = "recommended" if method == best == "rstar" else ""
            rows.append(
                {"method": interval.method, "lower": interval[0], "upper": interval[1], "": mark}
            )
            notes += interval.notes
    if result.usable and best != method_name(None, result.estimator):
        notes.append('The default interval would take a while here; ask with fit.confint("R").')
    elif result.usable and leading is None:
        notes.append('The default interval could not be computed; fit.confint("R") says why.')
    if not rows:
        return [Lines([line, *notes])]
    heading = "95 % interval" + (" for Pf" if name == "Pf" else "")
    columns = [Column("method", heading), Column("lower"), Column("upper"), Column("")]
    return [Table(rows, columns, line, list(dict.fromkeys(notes)))]


def _cross_checks(analysis: Analysis) -> list[str]:
    strength, stress = analysis.result.observations
    lines = []
    if (share := mann_whitney(strength, stress)) is not None:
        lines.append(f"Distribution-free estimate of R (Mann-Whitney): {figure(share)}")
    if not overlap(strength, stress):
        lines.append(
            "The samples do not overlap, so R rests on the assumed tails, which no test of fit "
            "can check. See how it varies between families with stressfit.compare."
        )
    return lines
