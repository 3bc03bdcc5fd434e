"""Any continuous distribution of scipy.stats, as the family `scipy.NAME`."""

import functools
import itertools
import warnings
from typing import Any, SupportsIndex

import numpy as np

from stressfit.plugin import (
    POSITIVE,
    REAL,
    Array,
    Domain,
    Family,
    Params,
    Sketch,
    SpecError,
    Values,
    integrate_density,
    log1mexp,
    suggest,
)

PREFIX = "scipy."


@functools.cache
def scipy_family(name: str) -> "ScipyFamily":
    """The one family for a name in scipy.stats, in lower case."""
    from scipy import stats

    known = {n: d for n, d in vars(stats).items() if isinstance(d, stats.rv_continuous)}
    if name not in known:
        hint = suggest(PREFIX + name, [PREFIX + other for other in known])
        raise SpecError(f"scipy.stats has no continuous distribution {name!r}. {hint}")
    return ScipyFamily(name, known[name], stats.rv_continuous)


def _domain(shape: Any) -> Domain:
    """The range of a shape, from the record that scipy.stats.fit uses."""
    ends = [float(end) for end in shape.domain]
    # An excluded end is recorded as the next float inside it, which no round number is.
    included = [end == round(end, 6) for end in ends]
    return Domain(round(ends[0], 6), round(ends[1], 6), closed=all(included))


class ScipyFamily(Family):
    """SciPy's shapes and `scale`, with `loc` unless there is a lower bound: then it is 0."""

    def __init__(self, name: str, source: Any, generic: type) -> None:
        self.name = self.title = PREFIX + name
        self._source = source
        self._own = {
            method
            for method in ("cdf", "sf", "logcdf", "logsf", "ppf")
            if getattr(type(source), f"_{method}") is not getattr(generic, f"_{method}")
        }
        self._shapes = {shape.name: _domain(shape) for shape in source._shape_info()}
        self._trials = self._trial_shapes()
        lower = np.asarray(source.support(*self._trials.T)[0])
        self.support = POSITIVE if (lower >= 0).all() else REAL
        located = {} if np.isfinite(lower).all() else {"loc": REAL}
        self.parameters = self._shapes | located | {"scale": POSITIVE}
        self.cost = 500.0 if "cdf" not in self._own else 20.0 if "ppf" in self._own else 50.0

    def __reduce_ex__(self, protocol: SupportsIndex) -> tuple[Any, ...]:
        return scipy_family, (self.name.removeprefix(PREFIX),)

    def _trial_shapes(self) -> Array:
        """A few valid values of the shapes, one set to a row."""
        steps = (0.3, 1.3, -0.4, 2.5) if len(self._shapes) < 3 else (0.3, 1.3, -0.4)
        options = [[domain.unlink(step) for step in steps] for domain in self._shapes.values()]
        trials = np.array(list(itertools.product(*options)))
        valid = np.broadcast_to(~np.isnan(self._source.support(*trials.T)[0]), len(trials))
        if not valid.any():
            raise SpecError(
                f"{self.name} has a shape that must be a whole number, which cannot be estimated. "
                "Choose a family whose parameters are continuous."
            )
        return np.asarray(trials[valid])

    def _call(self, method: str, params: Params, *x: Values) -> Any:
        arguments = [np.asarray(value, dtype=float) for value in x]
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            try:
                return getattr(self._source, method)(*arguments, **params)
            except (ArithmeticError, ValueError, RuntimeError):
                # Some of SciPy's routines raise at extreme values, which must not spoil the rest.
                arrays = np.broadcast_arrays(*arguments, *params.values())
        if arrays[0].size == 1:
            return np.full(arrays[0].shape, np.nan)
        halves = [
            self._call(method, dict(zip(params, half[len(x) :], strict=True)), *half[: len(x)])
            for half in np.array_split(np.reshape(arrays, (len(arrays), -1)), 2, axis=1)
        ]
        return np.concatenate(halves).reshape(arrays[0].shape)

    def _log_tail(self, tail: str, x: Values, params: Params) -> Array:
        if f"log{tail}" in self._own:
            return np.asarray(self._call(f"log{tail}", params, x))
        return np.asarray(np.log(np.clip(self._call(tail, params, x), 0, 1)))

    def _tails(self, x: Values, params: Params) -> tuple[Values, Values]:
        """logcdf and logsf, by integrating the density wherever SciPy's have lost their digits."""
        if "cdf" not in self._own:
            return integrate_density(self, x, params)
        below, above = self._log_tail("cdf", x, params), self._log_tail("sf", x, params)
        lower = np.array(below < above)
        small = np.array(np.minimum(below, above))
        # A probability that was subtracted from 1 is a whole multiple of 2^-54.
        count = np.exp(small) * 2.0**54
        coarse = (np.abs(count - np.round(count)) < 1e-14 * count) & (small < -12)
        start, stop = self.bounds(**params)
        lost = coarse | ((small < -700) & (small > -746)) | ~np.isfinite(small)
        lost &= (x > start) & (x < stop) & (self.logpdf(x, **params) > -1e4)
        if lost.any():
            at, *values = (np.broadcast_to(v, lost.shape)[lost] for v in (x, *params.values()))
            found = integrate_density(self, at, dict(zip(params, values, strict=True)))
            better = ~np.isnan(found[0])
            lower[lost] = np.where(better, found[0] < found[1], lower[lost])
            small[lost] = np.where(better, np.minimum(*found), small[lost])
        large = log1mexp(small)
        return np.where(lower, small, large), np.where(lower, large, small)

    def logpdf(self, x: Values, *args: Any, **params: Any) -> Values:
        return self._call("logpdf", params, x)

    def logsf(self, x: Values, *args: Any, **params: Any) -> Values:
        return self._tails(x, params)[1]

    def logcdf(self, x: Values, *args: Any, **params: Any) -> Values:
        return self._tails(x, params)[0]

    def bounds(self, *args: Any, **params: Any) -> tuple[Values, Values]:
        lower, upper = self._call("support", params)
        return lower, upper

    def inverse_logsf(self, logsf: Values, *args: Any, **params: Any) -> Values:
        # SciPy's quantiles often go through 1 - p, so the tails are left to the core's solver.
        if "ppf" not in self._own or np.any((logsf > -1e-7) | (logsf < -16)):
            return None
        return self._call("ppf", params, -np.expm1(logsf))

    def start(self, sketch: Sketch) -> Params:
        """The trial shapes that best match the sample's spread, placed where it lies."""
        shapes = {name: self._trials[:, j, None] for j, name in enumerate(self._shapes)}
        low, middle, high = self._trial_quantiles
        if "loc" in self.parameters:
            scale = 2 * sketch.sd / (high - low)
            found = {"loc": sketch.mean - scale * middle, "scale": scale}
            misfit = np.abs(np.log((high - middle) / (middle - low))) + 0 * scale
        elif self.support is POSITIVE:
            found = {"scale": sketch.scale * np.exp(-0.37 / sketch.shape) / middle}
            misfit = np.abs(np.log(np.log(high / low) * sketch.shape / 2.35))
        else:
            found = {"scale": (np.abs(sketch.mean) + 2 * sketch.sd) / np.maximum(high, -low)}
            misfit = np.abs(found["scale"] * middle - sketch.mean)
        best = np.argmin(np.nan_to_num(misfit, nan=np.inf), axis=0)[None]
        return {
            name: np.take_along_axis(np.broadcast_to(value, misfit.shape), best, axis=0)[0]
            for name, value in (shapes | found).items()
        }

    @functools.cached_property
    def _trial_quantiles(self) -> Array:
        """The 16 %, 50 % and 84 % points of each trial, shaped (3, trials, 1)."""
        shapes = {name: self._trials[:, j, None] for j, name in enumerate(self._shapes)}
        return np.asarray(self._call("ppf", shapes, np.reshape([0.16, 0.5, 0.84], (3, 1, 1))))
