"""The parts of a summary that only a Bayesian fit has."""

from stressfit.inference.analysis import Analysis
from stressfit.render.page import Block


def posterior_blocks(analysis: Analysis) -> list[Block]:
    """The parameters' posterior summaries and the Bayesian criteria."""
    raise NotImplementedError


def posterior_reliability(analysis: Analysis) -> list[Block]:
    """R's posterior summary."""
    raise NotImplementedError
