"""The part of a summary that is about the life of one sample."""

from typing import Any

from stressfit.data.meaning.names import side_of
from stressfit.data.meaning.units import CYCLES, LENGTH, TIME
from stressfit.errors import StressfitError
from stressfit.estimation.result import Result
from stressfit.inference.affordable import (
    affords_lives,
    affords_mean_interval,
    gave_way,
    leading_method,
    lives_method,
    try_interval,
)
from stressfit.inference.analysis import Analysis
from stressfit.render.page import Block, Lines
from stressfit.render.table import Column, Table, limit_columns

LIVES = ("mean", "B1", "B10", "median")
# The order in which they come to a summary's allowance. The mean is by far the slowest.
_BY_PRIORITY = ("B10", "B1", "median", "mean")
# A length in this many metres or more is a distance travelled, not a size.
_DISTANCE = 1000


def noun_for_values(result: Result) -> str:
    """What the values are: a "life", unless their name or unit says otherwise."""
    sample = result.samples[0]
    if side_of(sample.column or sample.label) > 0:
        return "strength"
    if (unit := sample.unit) is not None:
        travelled = unit.dimension == LENGTH and (unit.size or 0) >= _DISTANCE
        return "life" if travelled or unit.dimension in (TIME, CYCLES) else "value"
    return "value" if side_of(sample.label) or result.model.known else "life"


def life_blocks(analysis: Analysis, level: float) -> list[Block]:
    """The mean, B1, B10 and the median of a lone sample, with their intervals."""
    result = analysis.result
    if len(result.model.populations) > 1 or result.model.columns or not result.usable:
        return []
    if not affords_lives(analysis):
        return [Lines(['Percentiles would take a while here; ask with fit.confint("B10").'])]
    rows: list[dict[str, Any]] = [
        {"name": name} | dict.fromkeys(("estimate", "lower", "upper")) for name in LIVES
    ]
    by_priority = sorted(rows, key=lambda row: _BY_PRIORITY.index(row["name"]))
    notes = [note for row in by_priority for note in _fill(row, analysis, level)]
    heading = noun_for_values(result).capitalize()
    unit = result.samples[0].unit
    columns = [Column("name", heading + (f" ({unit.name})" if unit else ""))]
    columns.append(Column("estimate", "Estimate"))
    if any("method" in row for row in rows):
        columns += [*limit_columns(level), Column("method", "Interval")]
    return [Table(rows, columns, notes=list(dict.fromkeys(notes)))]


def _fill(row: dict[str, Any], analysis: Analysis, level: float) -> list[str]:
    """Add the estimate and the interval to a row, and return what must be said about them."""
    # A family may have a parameter of that name, which the summary has already given.
    wanted = analysis.quantity("MTTF" if row["name"] == "mean" else row["name"])
    try:
        row["estimate"], cautions = analysis.estimate(wanted)
    except StressfitError as error:
        return [str(error)]
    if row["name"] == "mean" and not affords_mean_interval(analysis):
        return [*cautions, 'The mean\'s interval would take a while; ask with fit.confint("MTTF").']
    notes = list(cautions)
    if interval := try_interval(analysis, wanted, lives_method(analysis), level=level):
        row |= {"lower": interval.lower, "upper": interval.upper, "method": interval.method}
        notes += interval.notes
    if gave_way(analysis, wanted, interval) and leading_method(analysis) != "transformed":
        notes.append('The default intervals would take a while here; ask with fit.confint("B10").')
    return notes
