"""The checks of a construction: those of a family, on what it makes of a few standard parts."""

import functools
from collections.abc import Callable, Mapping, Sequence
from typing import Any
from unittest import SkipTest

import numpy as np

from stressfit.data.sketch import Sketch
from stressfit.errors import SpecError
from stressfit.families.construction import constructed
from stressfit.families.family import Family, Params
from stressfit.families.trials import trial_parameters
from stressfit.families.validation import complete_family
from stressfit.numerics.arrays import Values
from stressfit.numerics.domain import POSITIVE, REAL
from stressfit.numerics.special import log1mexp, logcdf_from_log_hazard, softplus
from stressfit.testing import families, members
from stressfit.testing.members import Member
from stressfit.testing.report import require


class PositivePart(Family):
    """A Weibull."""

    name = "positive_part"
    parameters = {"shape": POSITIVE, "scale": POSITIVE}
    stable = True

    def logpdf(self, x: Values, shape: Values, scale: Values) -> Values:
        level = shape * (np.log(x) - np.log(scale))
        return np.log(shape) - np.log(x) + level - np.exp(level)

    def logsf(self, x: Values, shape: Values, scale: Values) -> Values:
        return -np.exp(shape * (np.log(x) - np.log(scale)))

    def logcdf(self, x: Values, shape: Values, scale: Values) -> Values:
        return logcdf_from_log_hazard(shape * (np.log(x) - np.log(scale)))

    def inverse_logsf(self, logsf: Values, shape: Values, scale: Values) -> Values:
        return scale * (-logsf) ** (1 / shape)

    def start(self, sketch: Sketch) -> Params:
        return {"shape": sketch.shape, "scale": sketch.scale}

    def tail_index(self, shape: Values, scale: Values) -> Values:
        return np.inf


class WholeLinePart(Family):
    """A logistic."""

    name = "whole_line_part"
    parameters = {"location": REAL, "scale": POSITIVE}
    support = REAL
    stable = True

    def logpdf(self, x: Values, location: Values, scale: Values) -> Values:
        return self.logsf(x, location, scale) + self.logcdf(x, location, scale) - np.log(scale)

    def logsf(self, x: Values, location: Values, scale: Values) -> Values:
        return -softplus((x - location) / scale)

    def logcdf(self, x: Values, location: Values, scale: Values) -> Values:
        return -softplus((location - x) / scale)

    def inverse_logsf(self, logsf: Values, location: Values, scale: Values) -> Values:
        return location + scale * (log1mexp(logsf) - logsf)

    def start(self, sketch: Sketch) -> Params:
        return {"location": sketch.mean, "scale": 0.55 * sketch.sd}


class BarePart(Family):
    """A Lomax of scale 1: a heavy tail, typed as a paper prints it, with no short cuts."""

    name = "bare_part"
    parameters = {"shape": POSITIVE}

    def cdf(self, x: Values, shape: Values) -> Values:
        """The distribution function."""
        return 1 - (1 + x) ** -shape


def subject(cls: Any, examples: Sequence[Mapping[str, Any]] | None) -> list[list[Member]]:
    """The members to check, for each standard part. `examples` set some of their parameters."""
    found, refusal = [], None
    for part in (PositivePart, WholeLinePart, BarePart):
        try:
            made = constructed(cls, *[complete_family(part)] * cls.takes[0])
        except SpecError as error:
            # A construction may have no meaning for some parts.
            refusal = error
            continue
        family = complete_family(made)
        whole = examples and [{**trial_parameters(family)[0], **each} for each in examples]
        found.append(members.subject(family, whole))
    require(
        bool(found),
        f"{cls.name} refuses every standard part ({refusal}). Check it with parts that it takes, "
        f"as in {cls.name}(FAMILY).",
    )
    return found


def _on_each_part(check: Callable[[list[Member]], None]) -> Callable[[list[list[Member]]], None]:
    @functools.wraps(check)
    def on_each(subjects: list[list[Member]]) -> None:
        skipped = []
        for each in subjects:
            try:
                check(each)
            except SkipTest as reason:
                skipped.append(reason)
        if len(skipped) == len(subjects):
            raise skipped[0]

    return on_each


CHECKS = tuple(map(_on_each_part, families.CHECKS))
