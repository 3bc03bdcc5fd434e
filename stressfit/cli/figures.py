"""The figures that `stressfit fit` adds to the summary, and the fit as a JSON record."""

import math
from argparse import Namespace
from typing import Any

from stressfit.api.fit_object import Fit
from stressfit.errors import ComputationError, warn
from stressfit.inference import goodness
from stressfit.render.summary import leading_method
from stressfit.render.table import Column, Table

_REQUESTS = ("quantity", "interval", "level", "side", "resample", "loss")


def quantities(fit: Fit, arguments: Namespace) -> tuple[Table | None, bool]:
    """The estimates and intervals that were asked for, and whether all could be computed."""
    two = len(fit._result.samples) == 2
    asked = any(getattr(arguments, name) is not None for name in _REQUESTS)
    # JSON has no summary to hold the usual intervals, so it gets them here.
    if not asked and not (arguments.format == "json" and fit._result.usable):
        return None, True
    names = arguments.quantity or (["R"] if two else list(fit.params))
    methods = arguments.interval or [None if asked else leading_method(fit._analysis)]
    level = 0.95 if arguments.level is None else arguments.level
    side = arguments.side or "two"
    rows: list[dict[str, Any]] = []
    for name in names:
        for method in methods:
            row = dict.fromkeys(("quantity", "estimate", "se", "lower", "upper", "interval"))
            rows.append(row := row | {"quantity": name, "level": level, "side": side})
            try:
                row["estimate"] = fit.estimate(name, arguments.loss)
                row["se"] = fit._analysis.stderr(name)
                if asked or method:
                    found = fit.confint(
                        name,
                        method,
                        level,
                        side,
                        replicates=arguments.replicates,
                        resample=arguments.resample or "parametric",
                    )
                    row |= {"lower": found.lower, "upper": found.upper, "interval": found.method}
            except ComputationError as error:
                warn(str(error))
    columns = [Column("quantity", ""), Column("estimate", "Estimate"), Column("se", "Std. error")]
    columns += [Column("lower", "Lower"), Column("upper", "Upper"), Column("interval", "Interval")]
    title = f"{100 * level:.10g} % {'intervals' if side == 'two' else side + ' limits'}"
    title += f"; estimates under {arguments.loss} loss" if arguments.loss else ""
    return Table(rows, columns, title), not asked or all(row["interval"] for row in rows)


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
