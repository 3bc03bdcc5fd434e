"""Strength against stress."""

from typing import Any

import numpy as np

from stressfit.families.constant import Constant
from stressfit.families.family import Family, Params
from stressfit.families.interference import Member
from stressfit.families.quantiles import at_log_odds, evaluate
from stressfit.inference.holder import Analysed, analysis_of
from stressfit.model import selection
from stressfit.model.population import SIDES
from stressfit.model.writing import write_side
from stressfit.numerics.arrays import Array, quiet
from stressfit.plots import canvas
from stressfit.plots.canvas import GREY, plain
from stressfit.plots.curves import ceiling, density_word, frame, highest
from stressfit.plots.views import Span, View, thinned, views
from stressfit.render.table import figure

# The log odds of the quantiles between which a density is shown: 0.1 % and 99.9 %.
_BULK = np.log(999) * np.array([-1.0, 1.0])


@quiet
def interference(fit: Analysed, *, log: bool | None = None, at: Any = None, ax: Any = None) -> Any:
    """The densities of strength and stress. The shaded area is the failure probability."""
    analysis = analysis_of(fit)
    model, point = analysis.result.model, analysis.result.estimate.point
    shown, several = views(fit, None, at), model.has_groups and not at
    if several:
        sides, title = [], "Each group against the known side" if model.known else "The groups"
    else:
        sides = list(selection.one_pair(model, "R", at))
        holds, fails = (analysis.estimate(analysis.quantity(name, at))[0] for name in ("R", "Pf"))
        title = f"R = P(Y < X) = {figure(holds)}; failure probability {figure(fails)}"
    known = [population for population in model.known if several or population in sides]
    members = [view.member for view in shown] + [model.member(p, point) for p in known]
    tails = [at_log_odds(family, _BULK, params) for family, params in members]
    span = Span.of(shown, log, np.concatenate(tails)).holding(tails[len(shown) :])
    times = np.unique(np.concatenate([span.grid(view=view) for view in shown]))
    ax, top = canvas.one_axes(ax), max(ceiling(view, span, conditional=False) for view in shown)
    for view in shown:
        population = model.sampled[view.index]
        word = SIDES[sides.index(population)].capitalize() if sides else ""
        height = view.density(times, conditional=False) * span.per_length(times)
        ax.plot(times, height, color=view.colour, label=plain(f"{word} {view.name}".strip()))
        _rug(ax, view, shown.index(view))
    for population in known:
        label = plain(f"{str(population.side).capitalize()}: {write_side(population, model.fixed)}")
        top = max(top, min(_known_side(ax, span, *model.member(population, point), label), 3 * top))
    if sides:
        _shade_failures(ax, span, times, *(model.member(population, point) for population in sides))
    frame(ax, span, top)
    return canvas.finish(ax, fit, title, "Strength and stress", density_word(span))


def _known_side(ax: Any, span: Span, family: Family, params: Params, label: str) -> float:
    """Draw a constant as a line, or else a density, and return its height."""
    style = {"color": "black", "linestyle": "--", "linewidth": 1.2, "label": label}
    if isinstance(family, Constant):
        ax.axvline(family.value, **style)
        return 0.0
    times = np.union1d(span.grid(), at_log_odds(family, np.linspace(-9, 9, 100), params))
    height = np.exp(evaluate(family, "logpdf", times, params)) * span.per_length(times)
    ax.plot(times, height, **style)
    return highest(height)


def _shade_failures(ax: Any, span: Span, times: Array, strength: Member, stress: Member) -> None:
    """The overlap of the two densities, which is often shaded, is not the failure probability."""
    for family, _ in (strength, stress):
        if isinstance(family, Constant):
            times = np.union1d(times, np.nextafter(family.value, [-np.inf, np.inf]))
    varying, other, tail, label = strength, stress, "logsf", "Strengths that fail"
    if isinstance(strength[0], Constant):
        varying, other, tail, label = stress, strength, "logcdf", "Stresses that break it"
    logs = evaluate(varying[0], "logpdf", times, varying[1]) + evaluate(
        other[0], tail, times, other[1]
    )
    ax.fill_between(
        times,
        np.exp(logs) * span.per_length(times),
        color=GREY,
        alpha=0.3,
        linewidth=0,
        label=label,
    )


def _rug(ax: Any, view: View, row: int) -> None:
    values = np.sort(view.data.lower[view.data.is_exact])
    values = values[thinned(len(values))]
    height = np.full(len(values), 0.015 + 0.03 * row)
    style = {"color": view.colour, "markersize": 6, "markeredgewidth": 0.7}
    ax.plot(values, height, "|", transform=ax.get_xaxis_transform(), **style)
