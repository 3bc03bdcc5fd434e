"""The figures that `stressfit fit` adds to the summary, and the fit as a JSON record."""

import math
from argparse import Namespace
from typing import Any

from stressfit.api.fit_object import Fit
from stressfit.errors import ComputationError, warn
from stressfit.inference import goodness
from stressfit.render.summary import leading_method
from stressfit.render.table import Column, Table

_OF_INTERVALS = ("interval", "level", "side", "resample")
_COLUMNS = [Column("quantity", ""), Column("estimate", "Estimate"), Column("se", "Std. error")]
_LIMITS = [Column("lower", "Lower"), Column("upper", "Upper"), Column("interval", "Interval")]


def quantities(fit: Fit, arguments: Namespace) -> tuple[Table | None, bool]:
    """The estimates and intervals that were asked for, and whether all could be computed."""
    result = fit._result
    insisted = any(getattr(arguments, name) is not None for name in _OF_INTERVALS)
    insisted |= arguments.replicates is not None and not arguments.gof
    asked = insisted or arguments.quantity is not None or arguments.loss is not None
    # JSON has no summary to hold the usual figures, so it gets them here.
    if not asked and not (arguments.format == "json" and result.usable):
        return None, True
    if result.estimator.bayesian and result.estimate.draws is None and not insisted:
        methods: list[str | None] = [None]
    else:
        methods = arguments.interval or ["default" if asked else leading_method(fit._analysis)]
    level, side = 0.95 if arguments.level is None else arguments.level, arguments.side or "two"
    rows, complete = [], True
    for name in arguments.quantity or (["R"] if len(result.samples) == 2 else fit.params):
        for method in methods:
            row: dict[str, Any] = dict.fromkeys(column.key for column in _COLUMNS + _LIMITS)
            rows.append(row := row | {"quantity": name, "level": level, "side": side})
            try:
                _fill(row, fit, method, arguments)
            except ComputationError as error:
                warn(str(error))
                complete = not asked
    words = [f"{100 * level:.10g} % {'intervals' if side == 'two' else side + ' limits'}"]
    words = words * any(methods) + [f"Loss: {arguments.loss}"] * bool(arguments.loss)
    return Table(rows, _COLUMNS + _LIMITS * any(methods), ". ".join(words)), complete


def _fill(row: dict[str, Any], fit: Fit, method: str | None, arguments: Namespace) -> None:
    """Add a row's figures one by one, so that an error keeps those before it."""
    name = row["quantity"]
    row["estimate"] = fit.estimate(name, arguments.loss)
    row["se"] = fit._analysis.stderr(name)
    if method is not None:
        options = {
            "replicates": arguments.replicates,
            "resample": arguments.resample or "parametric",
        }
        found = fit.confint(name, method, row["level"], row["side"], **options)
        row |= {"lower": found.lower, "upper": found.upper, "interval": found.method}


def tests(fit: Fit, arguments: Namespace) -> Table | None:
    """The tests of fit, if they were asked for and can be made."""
    if not arguments.gof:
        return None
    try:
        return fit.gof(
            goodness.REPLICATES if arguments.replicates is None else arguments.replicates
        )
    except ComputationError as error:
        warn(str(error))
        return None


def record(fit: Fit, estimates: Table | None, gof: Table | None) -> dict[str, Any]:
    """The fit under the names of its own fields."""
    result = fit._result
    names = ["spec", "method", "status", "warnings", "n", "params", "se", "fixed", "cov"]
    names += ["loglik", "aic", "aicc", "bic", "hqic"]
    names += ["dic", "waic"] * (result.estimate.draws is not None)
    names += ["R", "Pf"] * (len(result.samples) == 2)
    fields = {name: _field(fit, name) for name in names}
    fields["samples"] = [
        {
            "sample": sample.role,
            "label": sample.label,
            "n": sample.units,
            "failures": round(float(sample.observations.failures[0])),
            "censoring": sample.scheme.name,
            "dropped": sample.dropped,
        }
        for sample in result.samples
    ]
    fields["quantities"] = estimates.rows() if estimates else []
    return fields | ({"gof": gof.rows()} if gof else {})


def _field(fit: Fit, name: str) -> Any:
    try:
        return getattr(fit, name)
    except ComputationError as error:
        warn(str(error))
        return math.nan
