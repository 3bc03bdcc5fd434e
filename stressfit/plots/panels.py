"""Several plots on one figure, and plots by name."""

from collections.abc import Callable
from typing import Any

from stressfit.api.fit_object import Fit
from stressfit.errors import ComputationError
from stressfit.inference.intervals import choose
from stressfit.plots import canvas
from stressfit.plots.curves import density, hazard, interference, survival
from stressfit.plots.parameters import contour, posterior, profile, trace
from stressfit.plots.positions import pp, probability, qq
from stressfit.plots.views import checked

Plot = Callable[..., Any]


def panel(fit: Fit, *, ax: Any = None) -> Any:
    """Six plots that show how well a model fits. `ax` is six Axes."""
    result = checked(fit)._result
    plots: list[Plot] = [density, survival, hazard, pp, qq, probability]
    if len(result.samples) == 2:
        plots = [interference, density, survival, pp, qq, probability]
    if result.estimate.draws is not None:
        plots[3:] = [qq, trace, posterior]
    axes = canvas.several_axes(ax, 2, 3)
    for plot, axis in zip(plots, axes, strict=True):
        _attempt(plot, axis, fit)
    return axes[0].figure


def chains(fit: Fit, quantities: Any = None, *, ax: Any = None) -> Any:
    """A trace and a posterior density for each quantity, by default the parameters and R."""
    names = list(checked(fit).draws)
    if quantities is not None:
        names = list(quantities) if isinstance(quantities, list | tuple) else [quantities]
    axes = canvas.several_axes(ax, len(names), 2)
    for name, left, right in zip(names, axes[::2], axes[1::2], strict=True):
        _attempt(trace, left, fit, name)
        _attempt(posterior, right, fit, name)
    return axes[0].figure


def _attempt(plot: Plot, ax: Any, *args: Any) -> None:
    """One plot that cannot be computed must not cost the user the others."""
    try:
        plot(*args, ax=ax)
    except ComputationError as error:
        canvas.explain(ax, str(error))


_OF_DATA = (interference, density, survival, hazard, pp, qq, probability)
_OF_PARAMETERS = (profile, contour, trace, posterior)
KINDS: dict[str, Plot] = {p.__name__: p for p in (panel, *_OF_DATA, *_OF_PARAMETERS, chains)}


def draw(fit: Fit, kind: str | None = None, *args: Any, **options: Any) -> Any:
    """The plot of this name; without one, the panel, or the leading plot on a single Axes."""
    if kind is None and hasattr(options.get("ax"), "plot"):
        kind = "interference" if len(checked(fit)._result.samples) == 2 else "survival"
    name = "panel" if kind is None else str(kind).replace("-", "")
    return KINDS[choose(name, KINDS, "plot")](fit, *args, **options)
