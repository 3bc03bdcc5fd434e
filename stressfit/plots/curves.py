"""Fitted curves along the axis of time or strength, with the data beside them."""

from typing import Any

import numpy as np

from stressfit.api.comparison import Comparison
from stressfit.api.fit_object import Fit
from stressfit.errors import InputError
from stressfit.families.quantiles import evaluate
from stressfit.families.shape import log_hazard
from stressfit.inference.intervals import check_count, choose
from stressfit.numerics.arrays import Array, quiet
from stressfit.plots import canvas
from stressfit.plots.canvas import COLOURS, GREY, plain, shortened
from stressfit.plots.views import Span, View, thinned, views
from stressfit.render.table import figure

_BAND_POINTS = 60


@quiet
def interference(fit: Fit, *, log: bool | None = None, ax: Any = None) -> Any:
    """The densities of strength and stress. The shaded area is the failure probability."""
    shown = views(fit)
    title = f"R = P(Y < X) = {figure(fit.R)}; failure probability {figure(fit.Pf)}"
    strength, stress = shown
    tails = [view.quantile(np.array([0.001, 0.999]), conditional=False) for view in shown]
    span, ax = Span.of(shown, log, np.concatenate(tails)), canvas.one_axes(ax)
    times = np.union1d(span.grid(view=strength), span.grid(view=stress))
    heights = [view.density(times, conditional=False) * span.per_length(times) for view in shown]
    for view, height, word in zip(shown, heights, ("Strength", "Stress"), strict=True):
        ax.plot(times, height, color=view.colour, label=plain(f"{word} {view.name}"))
        _rug(ax, view)
    # The overlap of the two densities, which is often shaded, is not the failure probability.
    failing = heights[0] * np.exp(evaluate(stress.member[0], "logsf", times, stress.member[1]))
    label = "Strengths that fail"
    ax.fill_between(times, failing, color=GREY, alpha=0.3, linewidth=0, label=label)
    top = max(_ceiling(view, span, conditional=False) for view in shown)
    _frame(ax, span, top)
    return canvas.finish(ax, fit, title, "Strength and stress", _density_word(span))


@quiet
def density(
    fit: Fit,
    sample: str | None = None,
    *,
    bins: int | None = None,
    log: bool | None = None,
    ax: Any = None,
) -> Any:
    """The fitted density over a histogram, which for censored data holds the empirical masses."""
    shown = views(fit, sample)
    bins = None if bins is None else check_count(bins, "bins", 1, 10_000)
    span, ax, top = Span.of(shown, log), canvas.one_axes(ax), 0.0
    for view in shown:
        top = max(top, _histogram(ax, view, span, bins, view.colour), _ceiling(view, span))
        _fitted_density(ax, view, span, color=view.colour, label=view.legend)
    _frame(ax, span, top)
    return canvas.finish(ax, fit, "Density and histogram", across(shown), _density_word(span))


@quiet
def survival(
    fit: Fit,
    sample: str | None = None,
    *,
    level: float | None = 0.95,
    log: bool | None = None,
    ax: Any = None,
) -> Any:
    """Fitted survival, with a pointwise band, against the Kaplan-Meier or Turnbull curve."""
    shown = views(fit, sample)
    span, ax, banded = Span.of(shown, log), canvas.one_axes(ax), False
    for view in shown:
        _empirical(ax, view, span, view.colour)
        _fitted_survival(ax, view, span, color=view.colour, label=view.legend)
        banded |= _band(ax, view, span, level, view.log_cumulative_hazard, _survival_from)
    _frame(ax, span, 1.0, margin=0.03)
    title = "Fitted and empirical survival" + _band_words(level, banded)
    return canvas.finish(ax, fit, title, across(shown), "Survival probability")


@quiet
def hazard(
    fit: Fit,
    sample: str | None = None,
    *,
    level: float | None = 0.95,
    log: bool | None = None,
    ax: Any = None,
) -> Any:
    """The fitted hazard, with a pointwise band."""
    shown = views(fit, sample)
    span, ax, top, banded = Span.of(shown, log), canvas.one_axes(ax), 0.0, False
    for view in shown:
        times = span.grid(view=view)
        height = np.exp(log_hazard(*view.member, times))
        ax.plot(times, height, color=view.colour, label=view.legend)
        banded |= _band(ax, view, span, level, log_hazard, np.exp)
        middle = np.exp(log_hazard(*view.member, np.quantile(view.seen, [0.1, 0.5, 1])))
        top = max(
            top, min(1.3 * _highest(height), 2 * _highest(middle)), 2.5 * _highest(middle[1:2])
        )
    _frame(ax, span, None if span.log else top)
    if span.log:
        canvas.use_log(ax, "y")
    return canvas.finish(ax, fit, "Hazard" + _band_words(level, banded), across(shown), "Hazard")


@quiet
def candidates(
    comparison: Comparison,
    sample: str | None = None,
    *,
    kind: str = "density",
    most: int = 6,
    log: bool | None = None,
    ax: Any = None,
) -> Any:
    """The best candidates' "density" or "survival" over the data, on one Axes for each sample."""
    if not isinstance(comparison, Comparison) or not comparison.fits:
        raise InputError("This plot takes what stressfit.compare returns, with at least one fit.")
    of_density = choose(kind, ("density", "survival"), "kind") == "density"
    fits = list(comparison.fits.items())[: check_count(most, "most", 1)]
    shown = views(fits[0][1], sample)
    shared = ax is not None and np.size(np.array(ax, dtype=object)) == 1
    axes = [canvas.one_axes(ax)] * len(shown) if shared else canvas.several_axes(ax, 1, len(shown))
    span, top = Span.of(shown, log), 0.0 if of_density else 1.0
    for view, axis in zip(shown, axes, strict=True):
        if of_density:
            best = max(_histogram(axis, view, span, None, GREY), _ceiling(view, span))
            rivals = max(_ceiling(View(fit, view.index), span) for _, fit in fits)
            top = max(top, best, min(rivals, 1.5 * best))
        else:
            _empirical(axis, view, span, GREY)
        repeat = shared and view is not shown[0]
        for rank, (spec, fit) in enumerate(fits):
            label = plain(shortened(spec) + ("" if fit._result.usable else f" ({fit.status})"))
            (_fitted_density if of_density else _fitted_survival)(
                axis,
                View(fit, view.index),
                span,
                color=COLOURS[rank % len(COLOURS)],
                linestyle="--" if repeat else "-",
                label=None if repeat else label,
            )
    for view, axis in zip(shown, axes, strict=True):
        names = " and, dashed, ".join(each.name for each in (shown if shared else [view]))
        _frame(axis, span, top, margin=0 if of_density else 0.03)
        up = _density_word(span) if of_density else "Survival probability"
        canvas.finish(axis, None, f"Candidates for {names}", across([view]), up)
    return axes[0] if shared or len(axes) == 1 else axes[0].figure


def across(shown: list[View]) -> str:
    """The name of the axis of values."""
    samples = shown[0].fit._result.samples
    name = shortened(samples[0].label) if len(samples) == 1 and samples[0].label else "Value"
    truncated = any(view.origin > -np.inf for view in shown)
    return name + ", given survival to the first entry" * truncated


def _density_word(span: Span) -> str:
    return "Density per power of ten" if span.log else "Density"


def _band_words(level: float | None, banded: bool) -> str:
    return f", {100 * level:.10g} % band" if level and banded else ""


def _survival_from(log_cumulative_hazard: Array) -> Array:
    return np.asarray(np.exp(-np.exp(log_cumulative_hazard)))


def _highest(heights: Array) -> float:
    return float(np.max(heights, where=np.isfinite(heights), initial=0))


def _ceiling(view: View, span: Span, conditional: bool = True) -> float:
    """The height of the density in view, without the spike of one that is unbounded."""
    times, bulk = span.grid(view=view), view.quantile(np.linspace(0.1, 0.9, 17), conditional)
    peak, usual = (
        _highest(view.density(t, conditional) * span.per_length(t)) for t in (times, bulk)
    )
    return min(peak, 1.5 * usual)


def _frame(ax: Any, span: Span, top: float | None, margin: float = 0) -> None:
    ax.set_xlim(span.low, span.high)
    if span.log:
        canvas.use_log(ax, "x")
    if top:
        ax.set_ylim(-margin, top * (1 + (margin or 0.12)))


def _rug(ax: Any, view: View) -> None:
    values = np.sort(view.data.lower[view.data.is_exact])
    values = values[thinned(len(values))]
    height = np.full(len(values), 0.015 + 0.03 * view.index)
    style = {"color": view.colour, "markersize": 6, "markeredgewidth": 0.7}
    ax.plot(values, height, "|", transform=ax.get_xaxis_transform(), **style)


def _fitted_density(ax: Any, view: View, span: Span, **style: Any) -> None:
    times = span.grid(view=view)
    ax.plot(times, view.density(times) * span.per_length(times), **style)


def _fitted_survival(ax: Any, view: View, span: Span, **style: Any) -> None:
    times = span.grid(view=view)
    ax.plot(times, np.exp(view.logsf(*view.member, times)), **style)


def _band(ax: Any, view: View, span: Span, level: float | None, curve: Any, natural: Any) -> bool:
    if level is None:
        return False
    times = span.grid(_BAND_POINTS, view)
    lower, upper = natural(view.band(curve, times, level))
    ax.fill_between(times, lower, upper, color=view.colour, alpha=0.15, linewidth=0)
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
    ax.stairs(heights, 10**edges if span.log else edges, fill=True, color=colour, alpha=0.25, lw=0)
    return float(heights.max())


def _empirical(ax: Any, view: View, span: Span, colour: str) -> None:
    """The step curve, which slopes across an interval, with a mark for each censored time."""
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
    ax.plot(corners, levels, color=colour, linewidth=0.8)
    ax.plot(end[start < end], after[start < end], ".", color=colour)
    withdrawn = np.unique(view.data.lower[view.data.is_right])
    withdrawn = withdrawn[thinned(len(withdrawn))]
    heights = np.append(1.0, after)[np.searchsorted(end, withdrawn, side="right")]
    ax.plot(withdrawn, heights, "+", color=colour, markersize=6, markeredgewidth=0.8)
