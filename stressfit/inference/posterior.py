"""Summaries of a posterior."""

from typing import Any

from stressfit.estimation.result import Result
from stressfit.model.quantities import Quantity


def point_estimate(result: Result, quantity: Quantity, loss: Any) -> tuple[float, tuple[str, ...]]:
    """The Bayes estimate under a loss, with any cautions about it."""
    raise NotImplementedError


def standard_deviation(result: Result, quantity: Quantity) -> float:
    """The posterior standard deviation."""
    raise NotImplementedError


def credible_interval(
    result: Result, quantity: Quantity, method: str, level: float, side: str
) -> tuple[tuple[float, float], str, tuple[str, ...]]:
    """The ends, the method used and any notes."""
    raise NotImplementedError


def criteria(result: Result) -> dict[str, float]:
    """DIC and WAIC, where there are draws."""
    raise NotImplementedError


def named_draws(result: Result) -> dict[str, Any]:
    """Draws (chain, draw) of each parameter, and of R for two samples."""
    raise NotImplementedError
