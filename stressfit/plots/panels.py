"""Several plots on one figure, and plots by name."""

from collections.abc import Callable
from typing import Any

from stressfit.errors import ComputationError
from stressfit.inference.holder import Analysed, result_of
from stressfit.inference.intervals import choose
from stressfit.inference.posterior import named_draws
from stressfit.model.population import STRENGTH
from stressfit.model.selection import is_pair
from stressfit.plots import canvas
from stressfit.plots.curves import density, hazard, survival
from stressfit.plots.overlap import interference
from stressfit.plots.parameters import contour, posterior, profile, trace, with_draws
from stressfit.plots.positions import pp, probability, qq

Plot = Callable[..., Any]


def panel(fit: Analysed, *, at: Any = None, ax: Any = None) -> Any:
    """Six plots that show how well a model fits. `ax` is six Axes."""
    result = result_of(fit)
    plots: list[Plot] = [density, survival, hazard, pp, qq, probability]
    if _has_sides(fit, at):
        plots = [interference, density, survival, pp, qq, probability]
    if result.estimate.draws is not None:
        plots[3:] = [qq, trace, posterior]
    axes = canvas.several_axes(ax, 2, 3)
    for plot, axis in zip(plots, axes, strict=True):
        _attempt(plot, axis, fit, None, at)
    return axes[0].figure


def _has_sides(fit: Analysed, at: Any) -> bool:
    """Whether there is a strength and a stress to draw against each other."""
    model = result_of(fit).model
    return is_pair(at) or bool(model.known) or bool(model.on_side(STRENGTH) and not at)


def chains(fit: Analysed, quantities: Any = None, *, at: Any = None, ax: Any = None) -> Any:
    """A trace and a posterior density for each quantity, by default the parameters and R."""
    if quantities is not None:
        names = list(quantities) if isinstance(quantities, list | tuple) else [quantities]
    else:
        names = [None] if at else list(named_draws(with_draws(fit)))
    axes = canvas.several_axes(ax, len(names), 2)
    for name, left, right in zip(names, axes[::2], axes[1::2], strict=True):
        _attempt(trace, left, fit, name, at)
        _attempt(posterior, right, fit, name, at)
    return axes[0].figure


def _attempt(plot: Plot, ax: Any, fit: Analysed, quantity: Any, at: Any) -> None:
    """One plot that cannot be computed must not cost the user the others."""
    try:
        plot(fit, *[quantity] * (quantity is not None), at=at, ax=ax)
    except ComputationError as error:
        canvas.explain(ax, str(error))


_OF_DATA = (interference, density, survival, hazard, pp, qq, probability)
_OF_PARAMETERS = (profile, contour, trace, posterior)
KINDS: dict[str, Plot] = {p.__name__: p for p in (panel, *_OF_DATA, *_OF_PARAMETERS, chains)}


def draw(fit: Analysed, kind: str | None = None, *args: Any, **options: Any) -> Any:
    """The plot of this name; without one, the panel, or the leading plot on a single Axes."""
    if kind is None and hasattr(options.get("ax"), "plot"):
        kind = "interference" if _has_sides(fit, options.get("at")) else "survival"
    name = "panel" if kind is None else str(kind).replace("-", "")
    return KINDS[choose(name, KINDS, "plot")](fit, *args, **options)
