"""The sums that a study keeps in place of its replicates, and the figures made from them."""

import math
from typing import Any

import numpy as np

from stressfit.numerics.arrays import Array

SUMS = (
    *("replicates", "usable", "boundary"),
    *("estimates", "error", "absolute", "square", "fourth"),
    *("intervals", "length", "length_square", "miss_lower", "miss_upper"),
)


def _unit(truths: Any) -> Any:
    """Errors are summed relative to the truth, so that their fourth powers stay in range."""
    return np.where(truths == 0, 1.0, np.maximum(np.abs(truths), 1e-60))


def tally(truths: Array, values: Array, limits: Array, usable: Array, boundary: Array) -> Array:
    """Sums (quantity, loss, interval, SUMS), from estimates and limits with a row per replicate."""
    truth, unit = truths[:, None, None], _unit(truths)[:, None, None]
    error = (values[:, :, :, None] - truth) / unit
    lower, upper = limits[:, :, None, :, 0], limits[:, :, None, :, 1]
    length = (upper - lower) / unit
    estimated, bounded = ~np.isnan(error), ~np.isnan(lower) & ~np.isnan(upper)
    error, length = np.where(estimated, error, 0.0), np.where(bounded, length, 0.0)
    parts = [estimated, error, np.abs(error), error**2, error**4]
    parts += [bounded, length, length**2, bounded & (lower > truth), bounded & (upper < truth)]
    sums = [len(values), usable.sum(), boundary.sum(), *(part.sum(axis=0) for part in parts)]
    return np.stack(np.broadcast_arrays(*sums), axis=-1).astype(float)


def refused(shape: tuple[int, ...], replicates: int) -> Array:
    """The sums of a cell in which no replicate gave an estimate."""
    sums = np.zeros((*shape, len(SUMS)))
    sums[..., SUMS.index("replicates")] = replicates
    return sums


def _mean(total: float, squares: float, count: float, unit: float) -> tuple[float, float]:
    """A mean with its Monte Carlo standard error."""
    if count == 0:
        return math.nan, math.nan
    mean = total / count
    variance = (squares / count - mean * mean) / (count - 1) if count > 1 else math.nan
    return unit * mean, unit * float(np.sqrt(np.maximum(variance, 0)))


def figures(sums: Array, truth: float, has_interval: bool) -> dict[str, Any]:
    """One row's figures. A name ending in `_se` is a Monte Carlo standard error."""
    s, unit = dict(zip(SUMS, sums.tolist(), strict=True)), float(_unit(truth))
    covered = s["intervals"] - s["miss_lower"] - s["miss_upper"]
    pairs: dict[str, tuple[float | None, float | None]] = {
        "bias": _mean(s["error"], s["square"], s["estimates"], unit),
        "mae": _mean(s["absolute"], s["square"], s["estimates"], unit),
        "mse": _mean(s["square"], s["fourth"], s["estimates"], unit * unit),
    }
    of_interval = {
        "length": _mean(s["length"], s["length_square"], s["intervals"], unit),
        "coverage": _mean(covered, covered, s["intervals"], 1),
        "miss_lower": _mean(s["miss_lower"], s["miss_lower"], s["intervals"], 1),
        "miss_upper": _mean(s["miss_upper"], s["miss_upper"], s["intervals"], 1),
    }
    pairs |= of_interval if has_interval else dict.fromkeys(of_interval, (None, None))
    bias, bias_se = _mean(s["error"], s["square"], s["estimates"], unit)
    row: dict[str, Any] = {"truth": truth, "mean": truth + bias, "mean_se": bias_se}
    for name, (value, error) in pairs.items():
        row |= {name: value, f"{name}_se": error}
    return row | {
        "replicates": int(s["replicates"]),
        "failed": int(s["replicates"] - s["estimates"]),
        "boundary": int(s["boundary"]),
        "no_interval": int(max(s["usable"] - s["intervals"], 0)) if has_interval else None,
    }
