"""Find where a tail has lost its digits, and replace it there by the integral of the density."""

import numpy as np

from stressfit.families.family import Params
from stressfit.families.formulas import LAST_RESORT, Formulas, pick
from stressfit.families.integration import try_integrating
from stressfit.families.stabilised import OTHER_TAIL
from stressfit.families.tail_integral import integrate_tail
from stressfit.numerics.arrays import Array
from stressfit.numerics.special import log1mexp

# A probability this near 0 or 1 agrees with a density that has run out.
_EXTREME = 1e-9
# The log of a probability below which `integrate_density` accepts a noisy density.
_NOISY_TAIL = -17.0
# Between these logs a density that is not computed in logs is too near underflow to integrate.
_SUBNORMAL = (-746.0, -690.0)
# The step of a difference, as a share of the distance over which the tail falls by a factor e,
# and the relative mismatch with the density that shows lost digits.
_STEP_SHARE, _MISMATCH = 1e-4, 1e-7
# More distributions than this in one call come from a search at wild parameters, and are not worth
# integrating over their whole support.
_MOST_MEMBERS = 8


def restore(
    family: Formulas, formula: str, rough: Array, error: Array, x: Array, params: Params
) -> tuple[Array, Array]:
    """The tail and its error, at points where its formula gave only a `rough` value."""
    # A search for many quantiles of one distribution tries the same points for all of them.
    records = _as_records(x, *params.values())
    _, first, again = np.unique(records, return_index=True, return_inverse=True)
    rough, error, x = rough[first], error[first], x[first]
    params = {name: values[first] for name, values in params.items()}
    chance = np.exp(rough)
    if np.isnan(rough).any():
        chance = np.where(np.isnan(rough), _chance(family, formula, x, params), chance)
        rough = np.where(np.isnan(rough), np.log(chance.clip(0, 1)), rough)
    passable = error <= LAST_RESORT * np.minimum(np.abs(rough), 1)
    found = _from_density(family, formula, chance, passable, x, params)
    failed = np.isnan(found)
    # A density that is not rewritten may have run out too early, by underflow or cancellation.
    unsure = failed | ((found == -np.inf) & ("logpdf" not in family.programs))
    return np.where(failed, rough, found)[again], np.where(unsure, error, 0.0)[again]


def _from_density(
    family: Formulas, formula: str, chance: Array, passable: Array, x: Array, params: Params
) -> Array:
    """A log tail by integration, or NaN. Its formula gave `chance`, which may be `passable`."""
    side, found = int(formula == "logsf"), np.full(len(x), np.nan)
    logpdf, (lower, upper) = family.logpdf(x, **params), family.bounds(**params)
    ended = ~np.isfinite(logpdf) | (x <= lower) | (x >= upper)
    if "logpdf" not in family.programs:
        ended |= (logpdf < _SUBNORMAL[1]) & (logpdf > _SUBNORMAL[0])
    sound = ~(family.density_error(x, params) > LAST_RESORT * (1 + np.abs(logpdf)))
    # Where the density has run out, so has the smaller tail.
    empty = ended & sound & (np.minimum(np.abs(chance), np.abs(1 - chance)) < _EXTREME)
    found[empty] = np.log(np.abs(np.round(chance[empty])))
    if (todo := sound & ~ended).any():
        found[todo] = integrate_tail(family, *pick(todo, x, params))[side]
        # The rule sees only the near part of a tail, and would miss a second peak. Nor can it
        # tell whether a density with no error bound is sound. Only the total shows either.
        needs_support = passable | ("logpdf" not in family.programs)
        found[needs_support & (np.abs(np.exp(found) - chance) > LAST_RESORT)] = np.nan
    if (todo := np.isnan(found) & sound & ~passable).any():
        x, params = pick(todo, x, params)
        if len(set(zip(*params.values(), strict=True))) <= _MOST_MEMBERS:
            tails = try_integrating(family, x, params, tries=1)
            # In a far tail it tolerates a noisy density, which is what the rule refused.
            found[todo] = np.where(np.minimum(*tails) > _NOISY_TAIL, tails[side], np.nan)
    return found


def strays(family: Formulas, formula: str, value: Array, x: Array, params: Params) -> Array:
    """Where the slope of the smaller tail is not the density."""
    small = np.minimum(value, log1mexp(value))
    length = np.exp(small - family.logpdf(x, **params))
    step = (x + _STEP_SHARE * length) - x
    around = family.as_written(formula, x + np.array([-step, step]), params)
    before, after = np.minimum(around, log1mexp(around))
    return np.asarray(~(np.abs(np.abs(after - before) / (2 * step) * length - 1) < _MISMATCH))


def _chance(family: Formulas, formula: str, x: Array, params: Params) -> Array:
    """A tail as a plain probability, which rounding may have taken just outside 0 to 1."""
    tail = formula if formula in family.methods else OTHER_TAIL[formula]
    chance = family.written_chance(tail, x, params)
    return chance if tail == formula else 1 - chance


def _as_records(*columns: Array) -> Array:
    """Each row of the columns as one value, for a quick search for equal rows."""
    return np.stack(columns, axis=1).view(np.dtype((np.void, 8 * len(columns)))).ravel()
