"""The parts of a summary that only a Bayesian fit has, and its other tables."""

from collections.abc import Sequence
from typing import Any

from attrs import asdict

from stressfit.inference import posterior
from stressfit.inference.analysis import Analysis
from stressfit.inference.intervals import CREDIBLE
from stressfit.render.page import Block, Lines
from stressfit.render.table import Column, Table, figure

_MIXING = [
    Column("rhat", "R-hat", 3),
    Column("ess_bulk", "ESS bulk", 0),
    Column("ess_tail", "ESS tail", 0),
]


def posterior_blocks(analysis: Analysis) -> list[Block]:
    """The parameters' posterior summaries and the Bayesian criteria."""
    result = analysis.result
    rows: list[dict[str, Any]] = [
        {"name": name, "mean": float(mean), "sd": analysis.stderr(name)}
        for name, mean in zip(result.model.names, result.values, strict=True)
    ]
    columns = [Column("name", ""), Column("mean", "Mean"), Column("sd", "Std. dev.")]
    if result.estimate.draws is None:
        note = "These are approximations, with no credible interval; a sampler gives one."
        return [Table(rows, columns, notes=[note])]
    notes: list[str] = []
    for row in rows:
        notes += analysis.estimate(row["name"])[1]
        row["median"] = analysis.estimate(row["name"], "absolute")[0]
        row["lower"], row["upper"] = analysis.interval(row["name"], "hpd")
        row |= asdict(posterior.diagnostics(result, analysis.quantity(row["name"])))
    columns += [Column("median", "Median"), Column("lower", "95 % HPD"), Column("upper", "to")]
    scores = posterior.criteria(result)
    line = "    ".join(
        f"{key.upper()} {scores[key]:.2f} ({scores[f'p_{key}']:.1f} effective parameters)"
        for key in ("dic", "waic")
    )
    notes += posterior.plug_in_cautions(result)
    return [Table(rows, columns + _MIXING, notes=notes), Lines([line])]


def posterior_reliability(analysis: Analysis) -> list[Block]:
    """R's posterior summary."""
    result = analysis.result
    (reliability, first), (failure, second) = analysis.estimate("R"), analysis.estimate("Pf")
    line = (
        f"R = P(Y < X) = {figure(reliability)}, posterior std. dev. "
        f"{figure(analysis.stderr('R'), 3)}; failure probability {figure(failure)}"
    )
    notes = [*first, *second]
    if result.estimate.draws is None:
        return [Lines([line, *notes])]
    # Near 1, R has no digits left to show, so the limits are given for its complement.
    name = "Pf" if failure < 1e-6 else "R"
    rows = []
    for method in CREDIBLE:
        interval = analysis.interval(name, method)
        rows.append({"method": method, "lower": interval.lower, "upper": interval.upper})
        notes += interval.notes
    mixing = posterior.diagnostics(result, analysis.quantity("R"))
    if mixing.mcse > 0:
        notes.append(
            f"Monte Carlo error of the mean {figure(mixing.mcse, 2)}, from "
            f"{mixing.ess_bulk:,.0f} effective draws; R-hat {mixing.rhat:.3f}."
        )
    heading = "95 % credible interval" + (" for Pf" if name == "Pf" else "")
    columns = [Column("method", heading), Column("lower"), Column("upper")]
    return [Table(rows, columns, line, list(dict.fromkeys(notes)))]


def diagnostics_table(analysis: Analysis, quantities: Sequence[Any]) -> Table:
    """R-hat, effective sample sizes and Monte Carlo error for each quantity."""
    rows = [
        {"quantity": wanted.name} | asdict(posterior.diagnostics(analysis.result, wanted))
        for wanted in map(analysis.quantity, quantities)
    ]
    return Table(rows, [Column("quantity", ""), *_MIXING, Column("mcse", "Monte Carlo error")])


def predictive_table(
    analysis: Analysis, survival: str, times: Sequence[float], level: Any
) -> Table:
    """The posterior mean of the `survival` quantity at each time, with an equal-tailed band."""
    rows = []
    notes: list[str] = []
    for time in times:
        name = f"{survival}({time!r})"
        mean, cautions = analysis.estimate(name)
        row: dict[str, Any] = {"time": time, "survival": mean, "lower": None, "upper": None}
        notes += cautions
        if analysis.result.estimate.draws is not None:
            row["lower"], row["upper"] = band = analysis.interval(name, "equal-tailed", level)
            notes += band.notes
        rows.append(row)
    return Table(rows, title="Posterior predictive survival", notes=list(dict.fromkeys(notes)))
