"""The parts of a summary that are about pairs."""

from contextlib import suppress

from stressfit.errors import StressfitError
from stressfit.inference import goodness
from stressfit.inference.affordable import (
    affords_calibration,
    affords_tests,
    leading_method,
    try_interval,
)
from stressfit.inference.analysis import Analysis
from stressfit.inference.dependence import sample_tau, share_holding
from stressfit.model.dependence import dependence_of, estimates_dependence
from stressfit.model.quantities import KENDALL_TAU
from stressfit.render.numbers import level_words, span
from stressfit.render.overlap import distribution_free_lines
from stressfit.render.page import Block, Lines
from stressfit.render.table import figure

# Tau on the edge of its range is off by the search's margin, which this many decimals hide.
_TAU_DECIMALS = 9


def copula_heading(analysis: Analysis) -> list[str]:
    """The line that says how the samples are paired."""
    result = analysis.result
    if (copula := result.model.copula) is None:
        return []
    title = copula.given.title or copula.name
    name = title if title.lower() == copula.name.lower() else f"{title} ({copula.name})"
    return [f"Copula: {name}, joining {result.units:,} pairs"]


def dependence_blocks(analysis: Analysis, level: float) -> list[Block]:
    """Kendall's tau, and the test of independence."""
    if dependence_of(analysis.result.model) is None:
        return []
    return [Lines([*_tau(analysis, level), *_test(analysis)])]


def _tau(analysis: Analysis, level: float) -> list[str]:
    result = analysis.result
    try:
        value, notes = analysis.estimate(KENDALL_TAU)
    except StressfitError as error:
        return [str(error)]
    line = f"Kendall's tau {figure(round(value, _TAU_DECIMALS), 4)}"
    method = leading_method(analysis) if estimates_dependence(result.model) else None
    if interval := try_interval(analysis, KENDALL_TAU, method, "two", level):
        lower, upper = (round(end, _TAU_DECIMALS) for end in interval)
        line += f", {level_words(level)} interval {span(lower, upper)} ({interval.method})"
    # Covariates would put a concordance of their own into the pairs.
    observed = None if result.model.has_covariates else sample_tau(*result.observations)
    if observed is not None:
        line += f"; of the pairs themselves {figure(observed, 4)}"
        reach = analysis.quantity(KENDALL_TAU).domain
        if result.batch.edge[0, -1:].any() and not reach.contains(observed):
            notes += (
                f"This copula describes tau only from {figure(reach.lower, 3)} to "
                f"{figure(reach.upper, 3)}. Try others with stressfit.compare.",
            )
    return [line, *notes]


def _test(analysis: Analysis) -> list[str]:
    result = analysis.result
    if not result.usable or not estimates_dependence(result.model):
        return []
    if not affords_tests(analysis):
        return ["For a test of independence, call stressfit.anova(fit)."]
    if (hypothesis := analysis.independence) is None:
        return ["There is no test of independence, which this copula does not include."]
    test = hypothesis.test
    line = (
        f"Likelihood-ratio test of independence: {test.statistic:.3f} on "
        f"{'0 or ' * hypothesis.edges}1 df, p = {figure(test.p_value, 3)}"
    )
    if len(test.notes) > hypothesis.edges:
        return [f"{line} (only a guide: a fit has no inner maximum)"]
    if affords_calibration(analysis) and test.p_value > 1 / goodness.REPLICATES**2:
        with suppress(StressfitError):
            calibrated = hypothesis.calibrated_p_value(goodness.REPLICATES, result.seed)
            least = calibrated < 2 / (goodness.REPLICATES + 1)
            return [f"{line} (calibrated: {'at most ' * least}{calibrated:.3f})"]
    return [line]


def paired_cross_checks(analysis: Analysis, level: float) -> list[str]:
    """What the pairs say of R without the model."""
    lines = distribution_free_lines(analysis.result, level)
    least, greatest = share_holding(*analysis.result.observations)
    if least == 1 or greatest == 0:
        lines.append(
            f"{'Every' if least else 'No'} pair holds, so R rests on the assumed tails and copula, "
            "which no test of fit can check. See how it varies between them with stressfit.compare."
        )
    return lines
