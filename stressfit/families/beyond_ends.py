"""Formulas beyond the ends that `bounds` gives, where a textbook's no longer hold."""

import functools
from collections.abc import Callable
from typing import Any

import numpy as np

from stressfit.families.family import Family
from stressfit.numerics.arrays import Values, quiet

Formula = Callable[..., Values]

# What each formula is below the lower end, and above the upper.
_BEYOND = {
    "pdf": (0.0, 0.0),
    "cdf": (0.0, 1.0),
    "sf": (1.0, 0.0),
    "logpdf": (-np.inf, -np.inf),
    "logcdf": (-np.inf, 0.0),
    "logsf": (0.0, -np.inf),
}
# Enough scattered members to show an end that is finite only for some signs of the shapes.
_TRIALS = 64
# How far beyond an end a formula is tried, on the scale of its support's link.
_DISTANCES = np.array([0.05, 0.5, 3.0])
# A formula that differs from its proper value by less than this has only been rounded.
_ROUNDING = 1e-12


def held_to_bounds(family: Family, method: str, formula: Formula) -> Formula:
    """The formula of `method`, given its proper values beyond any end at which it lacks them."""
    if method not in _BEYOND or not any(sides := _wrong_sides(family, method)):
        return formula

    def held(x: Any, **params: Any) -> Values:
        (lower, upper), (below, above) = family.bounds(**params), _BEYOND[method]
        values = formula(x, **params)
        values = np.where(x < lower, below, values) if sides[0] else values
        return np.where(x > upper, above, values) if sides[1] else values

    return held


@functools.lru_cache(maxsize=1024)
@quiet
def _wrong_sides(family: Family, method: str) -> tuple[bool, ...]:
    """Whether the method is ever wrong below the lower end, and above the upper."""
    rng, support = np.random.default_rng(0), family.support
    try:
        params = {
            name: domain.unlink(rng.uniform(-1.5, 1.5, (_TRIALS, 1)))
            for name, domain in family.parameters.items()
        }
        lower, upper = (end + np.zeros((_TRIALS, 1)) for end in family.bounds(**params))
        wrong = []
        for end, way, proper in zip((lower, upper), (-1, 1), _BEYOND[method], strict=True):
            inside = (lower < upper) & (end > support.lower) & (end < support.upper)
            x = support.unlink(np.where(inside, support.link(end), 0.0) + way * _DISTANCES)
            found = getattr(family, method)(x, **{n: v.copy() for n, v in params.items()})
            wrong.append(bool((inside & ~np.isclose(found, proper, 0, _ROUNDING)).any()))
    except Exception:
        # A formula that fails on arrays is blamed where it is used.
        return False, False
    # Units that never fail lie beyond the upper end.
    return wrong[0], wrong[1] and not (family.improper and "pdf" not in method)
