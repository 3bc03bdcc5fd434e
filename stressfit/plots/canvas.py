"""Axes, colours and text: what every plot needs from matplotlib."""

import importlib
import threading
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Any

import numpy as np

from stressfit.errors import InputError, missing_extra
from stressfit.inference.holder import Analysed, result_of
from stressfit.render.table import one_line

# The palette of Okabe and Ito, which colour-blind readers can tell apart.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000")
# Conditions go on in Tol's muted palette, and leave black to the use condition.
CONDITION_COLOURS = (
    *COLOURS[:-1],
    "#332288",
    "#999933",
    "#882255",
    "#44AA99",
    "#AA4499",
    "#117733",
)
USE_COLOUR = "#000000"
GREY = "#666666"
SIZE = (6.4, 4.2)
SIZE_IN_GRID = (4.4, 3.4)
_LONGEST_NAME = 48
# A key with more lines than this would hide the data, so it stands beside the plot.
_LONG_KEY = 4
# The room, in inches, that a figure gives to such a key.
KEY_WIDTH = 1.1
_KEY_LETTERS, _NOTE_LETTERS = 20, 44
# Whatever the user's settings, `plain` text is then shown letter for letter.
LITERAL = {"parse_math": True, "usetex": False}
_STYLE_LOCK = threading.RLock()


def matplotlib(module: str = "") -> Any:
    """matplotlib, or one of its modules."""
    try:
        importlib.import_module("matplotlib")
    except ImportError:
        raise missing_extra("Plotting", "matplotlib", "plot") from None
    return importlib.import_module(f"matplotlib.{module}".rstrip("."))


@contextmanager
def default_style(settings: Mapping[str, Any]) -> Iterator[None]:
    """Draw in matplotlib's own style, with these settings on top.

    matplotlib has one set of settings for all threads. So they take turns, and each puts back only
    what it changed, which keeps whatever another thread has set meanwhile.
    """
    current = matplotlib().rcParams
    with _STYLE_LOCK:
        # Reading the backend would choose one.
        before = {key: current[key] for key in current if key != "backend"}
        matplotlib("style").use(["default", dict(settings)])
        changed = {key: current[key] for key in before if current[key] != before[key]}
        try:
            yield
        finally:
            current.update({key: before[key] for key in changed if current[key] == changed[key]})


def one_axes(ax: Any) -> Any:
    """The Axes that was given, or one on a new pyplot figure."""
    return several_axes(ax, 1, 1)[0]


def several_axes(ax: Any, rows: int, columns: int, keyed: bool = False) -> list[Any]:
    """The Axes that were given, or a grid of them on a new pyplot figure, with room if `keyed`."""
    count = rows * columns
    if ax is None:
        width, height = SIZE if count == 1 else SIZE_IN_GRID
        size = ((width + KEY_WIDTH * keyed) * columns, height * rows)
        ax = matplotlib("pyplot").subplots(rows, columns, figsize=size, layout="constrained")[1]
    axes = list(np.ravel(np.array(ax, dtype=object)))
    if len(axes) != count or not all(isinstance(a, matplotlib("axes").Axes) for a in axes):
        raise InputError(f"This plot needs {count} matplotlib Axes as ax=, or none.")
    return axes


def grid_for(count: int) -> tuple[int, int]:
    """Rows and columns that hold exactly so many plots."""
    columns = next(columns for columns in (3, 2, 1) if count % columns == 0)
    return count // columns, columns


def condition_colour(rank: int) -> str:
    """The colour of one of several conditions."""
    return CONDITION_COLOURS[rank % len(CONDITION_COLOURS)]


def plain(text: str) -> str:
    """Text that matplotlib neither reads as mathematics nor hides for its leading underscore."""
    text = one_line(text).replace("$", r"\$")
    return f" {text}" if text.startswith("_") else text


def shortened(name: str) -> str:
    """A user's name for something, short enough to leave room for the plot."""
    return name if len(name) <= _LONGEST_NAME else f"{name[: _LONGEST_NAME - 3]}..."


def finish(
    ax: Any,
    fit: Analysed | None,
    title: str,
    across: str,
    up: str,
    corner: str = "best",
    key: str | None = None,
) -> Any:
    """Label a plot. That of a fit which cannot be relied on says so.

    `key` heads a legend of conditions, and may be empty.
    """
    heading = ax.set_title(plain(title), fontsize="medium", **LITERAL)
    if fit is not None and not result_of(fit).usable:
        heading.set(
            text=f"{plain(title)}\nWarning: {result_of(fit).estimate.status}", color="#c0392b"
        )
    ax.set_xlabel(plain(across), **LITERAL)
    ax.set_ylabel(plain(up), **LITERAL)
    ax.spines[["top", "right"]].set_visible(False)
    if labels := ax.get_legend_handles_labels()[1]:
        style: dict[str, Any] = {"loc": corner, "fontsize": "small", "framealpha": 0.8}
        if key is not None:
            style |= {"title": wrapped(key), "title_fontsize": "small"}
            # Only a layout engine makes room outside the Axes.
            lines = len("\n".join(labels).splitlines())
            if lines > _LONG_KEY and ax.figure.figure.get_layout_engine() is not None:
                style |= {"loc": "upper left", "bbox_to_anchor": (1, 1), "frameon": False}
                style |= {"handlelength": 1.5, "handletextpad": 0.5, "borderaxespad": 0}
        legend = ax.legend(**style)
        for text in (*legend.get_texts(), legend.get_title()):
            text.set(**LITERAL)
    return ax


def use_log(ax: Any, which: str) -> None:
    """Make the "x" or "y" axis logarithmic, with plain numbers if it spans few powers of ten."""
    ax.set(**{f"{which}scale": "log"})
    ticker, axis = matplotlib("ticker"), getattr(ax, f"{which}axis")
    low, high = axis.get_view_interval()
    if high < 100 * low:
        narrow = high < 5 * low
        axis.set_major_locator(
            ticker.MaxNLocator(5) if narrow else ticker.LogLocator(10, (1, 2, 5))
        )
        axis.set_major_formatter(ticker.ScalarFormatter() if narrow else "{x:g}")
        axis.set_minor_locator(ticker.NullLocator())


def wrapped(text: str, letters: int = _KEY_LETTERS) -> str:
    """`plain` text in short lines."""
    import textwrap

    return "\n".join(map(plain, textwrap.wrap(text, letters)))


def explain(ax: Any, message: str) -> None:
    """Put, in place of a plot, the reason why there is none."""
    ax.clear()
    ax.set_axis_off()
    lines = wrapped(message, _NOTE_LETTERS)
    ax.text(0.5, 0.5, lines, ha="center", va="center", transform=ax.transAxes, **LITERAL)
