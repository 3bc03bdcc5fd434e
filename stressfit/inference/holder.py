"""The base of `Fit`, through which plots, reports and commands get at a fit's analysis."""

from functools import cached_property
from typing import Any

from stressfit.errors import InputError
from stressfit.estimation.result import Result
from stressfit.inference.analysis import Analysis


class Analysed:
    """Holds a result and its analysis, without making either a public member."""

    def __init__(self, result: Result) -> None:
        self._result = result

    @cached_property
    def _analysis(self) -> Analysis:
        return Analysis(self._result)


def analysis_of(fit: Any) -> Analysis:
    """The analysis of what a user gave as a fit."""
    if not isinstance(fit, Analysed):
        raise InputError(f"This takes what stressfit.fit returns, not a {type(fit).__name__}.")
    return fit._analysis


def result_of(fit: Any) -> Result:
    """The result of what a user gave as a fit."""
    return analysis_of(fit).result
