"""Fitted curves along the axis of time or strength, with the data beside them."""

import re
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from attrs import evolve

from stressfit.data.meaning.names import Role, role_of_name
from stressfit.data.sample import Sample
from stressfit.errors import InputError
from stressfit.families.shape import log_hazard
from stressfit.inference.analysis import Analysis
from stressfit.inference.holder import Analysed, analysis_of, result_of
from stressfit.inference.intervals import check_count, choose, make_request
from stressfit.model.population import ROLES
from stressfit.model.quantities import Quantity
from stressfit.numerics.arrays import Array, quiet
from stressfit.plots import bounds, canvas
from stressfit.plots.canvas import GREY, condition_colour, plain, shortened
from stressfit.plots.captions import is_mode
from stressfit.plots.conditions import views
from stressfit.plots.modes import whole_of
from stressfit.plots.rivals import rivals_of
from stressfit.plots.views import Span, View, key_of, thinned

_BAND_POINTS = 60
# The bands of more conditions than this would hide each other.
_MOST_BANDS = 4
# A hazard or its band that rises to this many times its value at the median gets a log axis.
_STEEP_HAZARD = 20
_LONE_STEPS = "#222222"
_OF_VALUES = re.compile(r"(b[0-9.]|(quantile|median|mean|mttf)(_[xy])?($|[(\[]))", re.IGNORECASE)


@quiet
def density(
    fit: Analysed,
    sample: str | None = None,
    *,
    bins: int | None = None,
    log: bool | None = None,
    at: Any = None,
    ax: Any = None,
) -> Any:
    """The fitted density over a histogram, which for censored data holds the empirical masses."""
    shown = views(fit, sample, at, each_mode=False)
    bins = None if bins is None else check_count(bins, "bins", 1, 10_000)
    span, ax, top = Span.of(shown, log, _tails(shown)), canvas.one_axes(ax), 0.0
    for view in shown:
        top = max(top, _histogram(ax, view, span, bins, view.colour), ceiling(view, span))
        _fitted_density(ax, view, span, color=view.colour, label=view.legend)
    frame(ax, span, top)
    return canvas.finish(
        ax,
        fit,
        "Density" + " and histogram" * any(len(v.steps[0]) for v in shown),
        across(shown),
        density_word(span),
        key=key_of(shown),
    )


@quiet
def survival(
    fit: Analysed,
    sample: str | None = None,
    *,
    level: float | None = 0.95,
    log: bool | None = None,
    at: Any = None,
    ax: Any = None,
) -> Any:
    """Fitted survival, with a pointwise band, against the Kaplan-Meier or Turnbull curve."""
    shown = views(fit, sample, at)
    span, ax, banded = Span.of(shown, log), canvas.one_axes(ax), False
    for view in shown:
        _empirical(ax, view, span, _LONE_STEPS if len(shown) == 1 else view.colour)
        _fitted_survival(ax, view, span, color=view.colour, label=view.legend)
        banded |= _band(ax, fit, view, span, _if_legible(level, view, shown), _survival_bounds)
    frame(ax, span, 1.0, margin=0.03)
    empirical = " and empirical" * any(view.has_data for view in shown)
    entries = _symbols(ax, shown, level if banded else None, empirical=True)
    if level is not None and len(shown) == 1 and _empirical_limits(ax, shown[0], level):
        entries.append((ax.lines[-1], f"Kaplan-Meier's {100 * level:.10g} % limits"))
    title, up = f"Fitted{empirical} survival", "Survival probability"
    return canvas.finish(ax, fit, title, across(shown), up, key_of(shown), entries)


@quiet
def hazard(
    fit: Analysed,
    sample: str | None = None,
    *,
    level: float | None = 0.95,
    log: bool | None = None,
    at: Any = None,
    ax: Any = None,
) -> Any:
    """The fitted hazard, with a pointwise band."""
    shown = views(fit, sample, at)
    span, ax, banded, usual = Span.of(shown, log), canvas.one_axes(ax), False, 0.0
    for view in shown:
        # The hazard may be unbounded at an end of the support, so it keeps to the data.
        own = (
            evolve(span, low=view.extent[0], high=view.extent[-1]) if len(view.extent) > 1 else span
        )
        times = own.grid(view=view)
        ax.plot(times, np.exp(view.fitted(log_hazard, times)), color=view.colour, label=view.legend)
        banded |= _band(ax, fit, view, own, _if_legible(level, view, shown), bounds.on_hazards)
        usual = max(
            usual, highest(np.exp(view.fitted(log_hazard, np.quantile(view.extent, [0.5]))))
        )
    steep = span.log or ax.dataLim.y1 > _STEEP_HAZARD * usual > 0
    frame(ax, span, None if steep else highest(ax.dataLim.intervaly), margin=0.0)
    if steep:
        canvas.use_log(ax, "y")
    unit = shown[0].result.samples[0].unit
    up = "Hazard" if unit is None else f"Hazard (1/{shortened(unit.name)})"
    entries = _symbols(ax, shown, level if banded else None)
    return canvas.finish(ax, fit, "Hazard", across(shown), up, key_of(shown), entries)


def _symbols(
    ax: Any, shown: list[View], level: float | None, empirical: bool = False
) -> list[canvas.Entry]:
    """The samples' entries in a legend, and then what the kinds of line and mark mean."""
    entries, colour = canvas.labelled(ax), shown[0].colour if len(shown) == 1 else GREY
    entries = entries or [(canvas.symbol(color=colour, linestyle="-"), "Fitted")]
    if level is not None:
        entries.append((canvas.swatch(colour), f"{100 * level:.10g} % band"))
    if data := [view.data for view in shown if empirical and len(view.seen)]:
        plain_steps = all(each.only_right_censored and each.cutoff is None for each in data)
        colour = _LONE_STEPS if len(shown) == 1 else GREY
        line = canvas.symbol(color=colour, linestyle="-", linewidth=0.9)
        entries.append((line, "Kaplan-Meier" if plain_steps else "Turnbull"))
        if any(each.is_right.any() for each in data):
            entries.append((canvas.symbol(color=colour, marker="+"), "Censored"))
    return entries


@quiet
def candidates(
    comparison: Any,
    sample: str | None = None,
    *,
    kind: str = "density",
    most: int = 6,
    fit: Analysed | None = None,
    log: bool | None = None,
    at: Any = None,
    ax: Any = None,
) -> Any:
    """The best candidates' "density" or "survival" over the data, on an Axes for each sample.

    With covariates there is an Axes for each condition. A `fit` to the same data is drawn too,
    however it ranks, in a heavy black line.
    """
    of_density = choose(kind, ("density", "survival"), "kind") == "density"
    ranked = rivals_of(comparison, most, fit)
    fits = [(rival.name, rival.fit) for rival in ranked]
    shown = candidate_views([fit for _, fit in fits], sample, at)
    shared = ax is not None and np.size(np.array(ax, dtype=object)) == 1
    if shared and len(shown) > 2 and shown[0].values:
        raise InputError(
            f"These candidates are drawn at {len(shown)} conditions. Give as many Axes as ax=, or "
            "none, or choose a condition with at=."
        )
    axes = (
        [canvas.one_axes(ax)] * len(shown)
        if shared
        else canvas.several_axes(ax, *canvas.grid_for(len(shown)))
    )
    span, top = Span.of(shown, log, _tails(shown)), 0.0 if of_density else 1.0
    for view, axis in zip(shown, axes, strict=True):
        if of_density:
            best = max(_histogram(axis, view, span, None, GREY), ceiling(view, span))
            rivals = max(ceiling(view.under(result_of(fit)), span) for _, fit in fits)
            top = max(top, best, min(rivals, 1.5 * best))
        else:
            _empirical(axis, view, span, GREY)
        repeat = shared and view is not shown[0]
        for rank, rival in enumerate(ranked):
            style = {"color": condition_colour(rank), "linewidth": 1.3}
            if rival.marked:
                style = {"color": "black", "linewidth": 2.6, "zorder": 1.9}
            (_fitted_density if of_density else _fitted_survival)(
                axis,
                view.under(result_of(rival.fit)),
                span,
                linestyle="--" if repeat else "-",
                label=None if repeat else plain(rival.label),
                **style,
            )
    for view, axis in zip(shown[:1] if shared else shown, axes, strict=False):
        whom = " and, dashed, ".join(each.name for each in (shown if shared else [view]))
        frame(axis, span, top, margin=0 if of_density else 0.03)
        up = density_word(span) if of_density else "Survival probability"
        title = (
            whom if view.values else "Candidates" + f" for {whom}" * (len(view.result.samples) > 1)
        )
        canvas.finish(axis, None, title, across([view]), up)
    return axes[0] if shared or len(axes) == 1 else axes[0].figure


def candidate_views(fits: list[Any], sample: str | None, at: Any) -> list[View]:
    """Views at conditions that settle every candidate, whichever covariates each depends on."""
    models = [result_of(fit).model for fit in fits]
    widest = max(fits, key=lambda fit: len(result_of(fit).model.columns))
    return views(
        widest,
        sample,
        at,
        [column for model in models for column in model.columns],
        each_mode=False,
    )


def value_name(samples: Sequence[Sample], word: str = "Value") -> str:
    """The name of the values' column, or of each of two, or else a word; with their unit."""
    names = list(dict.fromkeys(sample.column for sample in samples))
    if len(samples) == 1:
        names = [names[0] or samples[0].label]
    if not all(names) or len(names) > 2 or tuple(names) == ROLES or any(map(_of_ends, samples)):
        return with_unit(word, samples)
    unit, *others = {sample.unit for sample in samples}
    if len(names) == 2 and unit is not None and not others:
        ending = f" ({unit.name})"
        if all(name.endswith(ending) for name in names):
            names[0] = names[0].removesuffix(ending)
    return " and ".join(map(shortened, names))


def _of_ends(sample: Sample) -> bool:
    """Whether its column is named for the start of an interval, and not for what was measured."""
    return not sample.observations.only_right_censored and role_of_name(sample.column) is Role.LOWER


def quantity_name(quantity: Quantity, samples: Sequence[Sample]) -> str:
    """A quantity's name, with that of the values if it is one of them, as a B10 life is."""
    name, values = shortened(quantity.name), value_name(samples, "")
    of_values = quantity.parameter is None and _OF_VALUES.match(quantity.name)
    return f"{name}, {values.strip()}" if of_values and values else name


def with_unit(word: str, samples: Sequence[Sample]) -> str:
    """A word for the values, with their unit if the data state one for all."""
    unit, *others = {sample.unit for sample in samples}
    return word if unit is None or others else f"{word} ({shortened(unit.name)})"


def across(shown: list[View]) -> str:
    """The name of the axis of values."""
    name = value_name(whole_of(shown[0].result).samples)
    if any(view.horizon < np.inf for view in shown):
        return f"{name}, given failure within the span observed"
    return name + ", given survival to the first entry" * any(v.origin > -np.inf for v in shown)


def density_word(span: Span) -> str:
    """The name of the axis of densities."""
    return "Density per power of ten" if span.log else "Density"


def _tails(shown: list[View]) -> Array:
    """Values beyond which the fitted curves have little left to show."""
    return np.concatenate([view.quantile(np.array([0.005, 0.995])) for view in shown])


def _if_legible(level: float | None, view: View, shown: list[View]) -> float | None:
    """Beside a system's band, its modes have none."""
    crowded = sum(bool(each.values) for each in shown) > _MOST_BANDS
    return None if crowded or (is_mode(view) and len(shown) > 1) else level


def _survival_bounds(
    analysis: Analysis, view: View, times: bounds.Path, level: float
) -> bounds.Bounds:
    failed = bounds.on_probabilities(analysis, view, times, level)
    return evolve(failed, limits=1 - failed.limits)


def highest(heights: Array) -> float:
    """The greatest finite height."""
    return float(np.max(heights, where=np.isfinite(heights), initial=0))


def ceiling(view: View, span: Span, conditional: bool = True) -> float:
    """The height of the density in view, without the spike of one that is unbounded."""
    times, bulk = span.grid(view=view), view.quantile(np.linspace(0.1, 0.9, 17), conditional)
    peak, usual = (
        highest(view.density(t, conditional) * span.per_length(t)) for t in (times, bulk)
    )
    return min(peak, 1.5 * usual)


def frame(ax: Any, span: Span, top: float | None, margin: float = 0) -> None:
    """Set the limits and the scale of the axes."""
    ax.set_xlim(span.low, span.high)
    if span.log:
        canvas.use_log(ax, "x")
    if top:
        ax.set_ylim(-margin, top * (1 + (margin or 0.12)))


def _fitted_density(ax: Any, view: View, span: Span, **style: Any) -> None:
    times = span.grid(view=view)
    ax.plot(times, view.density(times) * span.per_length(times), **style)


def _fitted_survival(ax: Any, view: View, span: Span, **style: Any) -> None:
    times = span.grid(view=view)
    ax.plot(times, np.exp(view.fitted(view.logsf, times)), **style)


def _band(
    ax: Any,
    fit: Analysed,
    view: View,
    span: Span,
    level: float | None,
    find: Callable[[Analysis, View, bounds.Path, float], bounds.Bounds],
) -> bool:
    """Shade the limits of a curve, and say if it has any."""
    if level is None:
        return False
    make_request(level, "two", 0)
    path = bounds.path_through(view, span.grid(_BAND_POINTS, view))
    if len(path.arguments) < 2:
        return False
    lower, upper = find(analysis_of(fit), view, path, level).limits
    ax.fill_between(path.arguments, lower, upper, color=view.colour, alpha=0.15, linewidth=0)
    return bool(np.isfinite(lower + upper).any())


def _histogram(ax: Any, view: View, span: Span, bins: int | None, colour: str) -> float:
    """Draw the empirical probability of each bin over its width, and return the greatest."""
    start, end, before, after = view.steps
    scale = np.log10 if span.log else np.asarray
    start, end, mass = scale(start), scale(end), before - after
    # What fell below a detection limit, with no lower end, has no width to be spread over.
    known = np.isfinite(start)
    start, end, mass = start[known], end[known], mass[known]
    if len(start) == 0 or start[0] == end[-1]:
        return 0.0
    count = bins or int(np.clip(np.ceil(2 * view.data.failures[0] ** (1 / 3)), 3, 60))
    edges, exact = np.linspace(start[0], end[-1], count + 1), start == end
    if not exact.all():
        # The data cannot say how an interval's mass divides, so no edge may cut one.
        holder = np.minimum(np.searchsorted(end, edges[1:]), len(end) - 1)
        edges[1:] = np.where(start[holder] < edges[1:], end[holder], edges[1:])
        edges = np.unique(edges)
    heights = np.histogram(start / 2 + end / 2, edges, weights=mass)[0] / np.diff(edges)
    edges = 10**edges if span.log else edges
    ax.stairs(heights, edges, fill=True, color=colour, alpha=0.25, lw=0)
    ax.vlines(edges[1:-1], 0, np.minimum(heights[1:], heights[:-1]), color="white", linewidth=1)
    return float(heights.max())


def _empirical_limits(ax: Any, view: View, level: float) -> bool:
    """Dot the pointwise limits of a plain Kaplan-Meier curve, and say if there are any."""
    data = view.data
    if not view.has_data or not data.only_right_censored or data.is_right.all():
        return False
    if data.entry is not None or data.cutoff is not None or is_mode(view):
        return False
    times, limits = bounds.on_kaplan_meier(data, level)
    kept = thinned(len(times))
    style = {"color": _LONE_STEPS, "linewidth": 0.7, "drawstyle": "steps-post", "label": "_Limit"}
    for own in limits:
        ax.plot(np.append(times[kept], view.seen[-1]), np.append(own[kept], own[-1]), ":", **style)
    return bool(np.isfinite(limits).any())


def _empirical(ax: Any, view: View, span: Span, colour: str) -> None:
    """The step curve, which slopes across an interval, with a mark for each censored time."""
    if len(view.seen) == 0:
        return
    start, end, before, after = view.steps
    kept = thinned(len(start))
    corners = np.column_stack([np.maximum(start, span.low), end])[kept].ravel()
    levels = np.column_stack([before, after])[kept].ravel()
    if len(start) and start[0] < span.low:
        # The curve is not known below the first time in the data.
        corners, levels = corners[1:], levels[1:]
    else:
        corners, levels = np.append(span.low, corners), np.append(1.0, levels)
    corners, levels = np.append(corners, view.seen[-1]), np.append(levels, levels[-1])
    ax.plot(corners, levels, color=colour, linewidth=0.9)
    ax.plot(end[start < end], after[start < end], ".", color=colour)
    withdrawn = np.unique(view.data.lower[view.data.is_right])
    withdrawn = withdrawn[thinned(len(withdrawn))]
    heights = np.append(1.0, after)[np.searchsorted(end, withdrawn, side="right")]
    ax.plot(withdrawn, heights, "+", color=colour, markersize=6, markeredgewidth=0.8)
