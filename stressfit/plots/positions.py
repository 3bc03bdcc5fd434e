"""Empirical against fitted probabilities, from plotting positions that respect censoring."""

from collections.abc import Callable
from statistics import NormalDist
from typing import Any

import numpy as np

from stressfit.inference.holder import Analysed
from stressfit.inference.intervals import choose
from stressfit.numerics.arrays import Array, quiet
from stressfit.plots import canvas
from stressfit.plots.canvas import GREY
from stressfit.plots.curves import across
from stressfit.plots.views import Span, View, views

_SCALES: dict[str, Callable[[Array], Array]] = {
    "cloglog": lambda failed: np.log(-np.log1p(-failed)),
    "probit": lambda failed: np.array([NormalDist().inv_cdf(p) for p in failed]),
    "logit": lambda failed: np.log(failed) - np.log1p(-failed),
}
_MARKERS = "os^Dv"
_TICKS = np.array(
    [*(10.0**k for k in range(-9, -1)), 0.05, 0.1, 0.25, 0.5, 0.75, 0.9, 0.99, 0.9999]
)


@quiet
def pp(fit: Analysed, sample: str | None = None, *, at: Any = None, ax: Any = None) -> Any:
    """Empirical against fitted probabilities of failure."""
    shown, ax = views(fit, sample, at), canvas.one_axes(ax)
    for view in shown:
        times, failed = view.positions()
        _dots(ax, view, -np.expm1(view.fitted(view.logsf, times)), failed)
    ax.plot([0, 1], [0, 1], color=GREY, linewidth=0.8, zorder=1)
    labels = "Fitted probability", "Empirical probability"
    return canvas.finish(ax, fit, "P-P plot", *labels, corner="upper left")


@quiet
def qq(
    fit: Analysed,
    sample: str | None = None,
    *,
    log: bool | None = None,
    at: Any = None,
    ax: Any = None,
) -> Any:
    """Observed values against the fitted quantiles at their plotting positions."""
    shown = views(fit, sample, at)
    span, ax, drawn = Span.of(shown, log), canvas.one_axes(ax), []
    for view in shown:
        times, failed = view.positions()
        fitted = view.quantile(failed)
        _dots(ax, view, fitted, times)
        drawn += [times, fitted[np.isfinite(fitted)]]
    if len(values := np.concatenate(drawn)):
        ends = [values.min(), values.max()]
        ax.plot(ends, ends, color=GREY, linewidth=0.8, zorder=1)
    for which in "xy" * span.log:
        canvas.use_log(ax, which)
    labels = "Fitted quantile", "Observed value"
    return canvas.finish(ax, fit, "Q-Q plot", *labels, corner="upper left")


@quiet
def probability(
    fit: Analysed,
    sample: str | None = None,
    *,
    scale: str | None = None,
    log: bool | None = None,
    at: Any = None,
    ax: Any = None,
) -> Any:
    """The data and the fitted curve on probability paper: "cloglog", "probit" or "logit".

    The default is cloglog against log time for a positive family, and else probit against time.
    """
    shown = views(fit, sample, at)
    positive = all(view.member[0].support.lower >= 0 for view in shown)
    scale = choose(scale or ("cloglog" if positive else "probit"), _SCALES, "scale")
    span, ax = Span.of(shown, positive if log is None else log), canvas.one_axes(ax)
    stretch, reached = _SCALES[scale], [np.array([0.1, 0.5])]
    for view in shown:
        times, failed = view.positions()
        _dots(ax, view, times, stretch(failed))
        reached.append(failed)
        grid = span.grid(view=view)
        fitted = -np.expm1(view.fitted(view.logsf, grid))
        inside = (fitted > 0) & (fitted < 1)
        ax.plot(grid[inside], stretch(fitted[inside]), color=view.colour, linewidth=1)
    heights = stretch(np.concatenate(reached))
    room = 0.08 * np.ptp(heights)
    ticks = _spaced(stretch(_TICKS), room * 0.75)
    ax.set_yticks(stretch(_TICKS)[ticks], [f"{100 * p:g}" for p in _TICKS[ticks]])
    ax.set(xlim=(span.low, span.high), ylim=(heights.min() - room, heights.max() + room))
    ax.grid(alpha=0.25)
    if span.log:
        canvas.use_log(ax, "x")
    title = f"Probability plot ({scale} scale)"
    return canvas.finish(ax, fit, title, across(shown), "Failed, %", corner="upper left")


def _dots(ax: Any, view: View, across: Array, up: Array) -> None:
    style = {"color": view.colour, "markersize": 3.5, "markeredgewidth": 0, "alpha": 0.8}
    ax.plot(across, up, _MARKERS[view.index % len(_MARKERS)], label=view.legend, **style)


def _spaced(heights: Array, gap: float) -> list[int]:
    """Which of some rising ticks leave this gap between them."""
    kept = [0]
    for index, height in enumerate(heights):
        if height - heights[kept[-1]] >= gap:
            kept.append(index)
    return kept
