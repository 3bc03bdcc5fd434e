"""The chance that strength exceeds stress, for any two families and a batch of parameters."""

import math

import numpy as np

from stressfit.families.blend import Blend
from stressfit.families.constant import Constant
from stressfit.families.ends import shared_ends
from stressfit.families.family import Family, Params
from stressfit.families.improper import log_never
from stressfit.families.quantiles import (
    at_log_odds,
    evaluate,
    evaluate_roughly,
    quantile_of_failures,
)
from stressfit.families.series import log_sum
from stressfit.families.written import as_given
from stressfit.numerics.arrays import Array, Values
from stressfit.numerics.quadrature import REACH, log_expectation, quick_probability
from stressfit.numerics.special import log1mexp, softplus

Member = tuple[Family, Params]
MOST_COMPONENTS = 10**6

# (nodes, reach in log odds): the first serves most pairs, the second small probabilities.
_QUICK_RULES = ((49, 32.0), (129, 60.0), (513, 300.0))
# Two distributions this narrow, relative to where both lie, cannot be compared to eight digits.
_NARROWEST = 1e-8


def log_odds(strength: Member, stress: Member, needed: int = 1, components: int = 1) -> Array:
    """log(R / Pf), where R is the chance that at least `needed` of `components` strengths hold.

    The smaller of R and Pf is computed for itself, so both keep their digits. The result is NaN
    where floating-point numbers cannot resolve the two distributions.
    """
    strength, stress = ((family._current(), params) for family, params in (strength, stress))
    closed = _closed_form(strength, stress, needed, components)
    if closed is None and (closed := _part_by_part(strength, stress, needed, components)) is None:
        return log_odds_by_quadrature(strength, stress, needed, components)
    shape = _shape(strength, stress)
    return closed if closed.shape == shape else closed + np.zeros(shape)


def _shape(*members: Member) -> tuple[int, ...]:
    return np.broadcast_shapes(*(np.shape(v) for _, params in members for v in params.values()))


def log_odds_by_quadrature(
    strength: Member, stress: Member, needed: int = 1, components: int = 1
) -> Array:
    """`log_odds` without any closed form."""
    shape = _shape(strength, stress)
    strength, stress = _flatten(strength, shape), _flatten(stress, shape)
    everyone = np.arange(math.prod(shape))
    middle = [np.ravel(at_log_odds(family, 0.0, p)) for family, p in (strength, stress)]
    # Guess which outcome is the rarer from the medians, and correct the guess if it was far off.
    failing = np.broadcast_to(middle[0] >= middle[1], everyone.shape).copy()
    rare = np.empty(len(everyone))
    todo = everyone
    for _ in range(2):
        for fails in (True, False):
            rows = todo[failing[todo] == fails]
            rare[rows] = _log_probability(strength, stress, rows, fails, needed, components)
        odds = np.where(failing, 1, -1) * (log1mexp(np.minimum(rare, 0)) - rare)
        todo = everyone[rare > math.log(0.9)]
        failing[todo] = ~failing[todo]
    centre = np.broadcast_to(middle[0], everyone.shape)
    alike = everyone[np.abs(centre - middle[1]) <= _NARROWEST * np.abs(centre)]
    # A shared end is resolved by its power laws, or else found unresolved above.
    for end in shared_ends(strength, stress) if len(alike) else []:
        alike = alike[~np.broadcast_to(end.crowded[:, 0], everyone.shape)[alike]]
    if len(alike):
        ends = centre[alike, None] * (1 + _NARROWEST * np.array([-2, 2]))
        tails = [evaluate_roughly(m[0], "logsf", ends, _pick(m, alike)) for m in (strength, stress)]
        odds[alike[np.abs(np.diff(np.exp(tails))).min(axis=(0, 2)) > 0.9]] = np.nan
    return np.reshape(odds, shape)


def _closed_form(strength: Member, stress: Member, needed: int, components: int) -> Array | None:
    (family, first), (other, second) = strength, stress
    if isinstance(other, Constant):
        holds, fails = (evaluate(family, tail, other.value, first) for tail in ("logsf", "logcdf"))
        return np.asarray(
            _at_least(needed, components, holds)
            - _at_least(components - needed + 1, components, fails)
        )
    if isinstance(family, Constant):
        # Equal strengths hold or fail together.
        holds, fails = (evaluate(other, tail, family.value, second) for tail in ("logcdf", "logsf"))
        return np.asarray(holds - fails)
    if (
        components > 1
        or family is not other
        or not all(
            first[name] is second[name] or np.all(first[name] == second[name])
            for name in family.reliability_needs
        )
    ):
        return None
    found = family.log_reliability(first, second)
    other_way = None if found is None else family.log_reliability(second, first)
    return None if other_way is None else np.asarray(found - other_way)


def _part_by_part(strength: Member, stress: Member, needed: int, components: int) -> Array | None:
    """R and Pf are linear in a blended stress, and in a single blended strength."""
    in_stress = isinstance(as_given(stress[0]), Blend)
    family, params = stress if in_stress else strength
    blend = as_given(family)
    if not isinstance(blend, Blend) or (components > 1 and not in_stress):
        return None
    holds, fails = [], []
    for index, share in enumerate(blend.shares(params)):
        part = blend.parts[index], blend.of_part(params, index)
        odds = log_odds(*((strength, part) if in_stress else (part, stress)), needed, components)
        holds.append(np.log(share) - softplus(-odds))
        fails.append(np.log(share) - softplus(odds))
    if (rest := blend.rest(params)) is not None:
        if stress[0].improper and not in_stress:
            return None
        (fails if in_stress else holds).append(np.log(rest))
    return np.asarray(log_sum(holds) - log_sum(fails))


def _flatten(member: Member, shape: tuple[int, ...]) -> Member:
    return member[0], {k: np.broadcast_to(v, shape).ravel() for k, v in member[1].items()}


def _pick(member: Member, rows: Array) -> Params:
    return {name: values[rows, None] for name, values in member[1].items()}


def _log_probability(
    strength: Member, stress: Member, rows: Array, fails: bool, needed: int, components: int
) -> Array:
    if len(rows) == 0:
        return np.empty(0)
    # The tail of each that the outcome depends on.
    own, other = ("logcdf", "logsf") if fails else ("logsf", "logcdf")
    ends = shared_ends(strength, stress)
    crowded = any(end.crowded.any() for end in ends)

    def over_stress(odds: Array, index: Array) -> Array:
        y = quantile_of_failures(stress[0], odds, _pick(stress, index))
        tail = evaluate_roughly(strength[0], own, y, _pick(strength, index))
        for end in ends:
            tail = end.mend(tail, own, odds, index)
        return _at_least(components - needed + 1 if fails else needed, components, tail)

    def over_strength(odds: Array, index: Array) -> Array:
        x = at_log_odds(strength[0], odds, _pick(strength, index))
        return evaluate_roughly(stress[0], other, x, _pick(stress, index))

    # The integrand is smooth over the narrower distribution and a step over the wider one.
    either = components == 1 and not crowded and not (strength[0].improper or stress[0].improper)
    forms = [over_stress, over_strength] if either else [over_stress]
    result = np.full(len(rows), np.nan)
    lost = _log_unresolved(strength, stress, rows)
    for end in ends:
        lost = np.fmax(lost, end.unresolved[rows, 0])
    todo = np.flatnonzero(lost < -19)
    for nodes, reach in _QUICK_RULES:
        for form in forms:
            if len(todo):
                values, trusted = quick_probability(form, rows[todo], nodes, reach)
                result[todo[trusted]] = values[trusted]
                todo = todo[~trusted]
    for form in forms:
        if len(todo):
            result[todo] = log_expectation(form, rows[todo])
            todo = todo[np.isnan(result[todo])]
    if stress[0].improper:
        # No strength exceeds an infinite stress, not even an infinite one.
        never = np.ravel(log_never(stress[0], _pick(stress, rows)))
        result = np.logaddexp(result + log1mexp(never), never if fails else -np.inf)
    # Beyond the quadrature's reach only "smaller than this" is known.
    result[result < 10 - REACH] = -np.inf
    for member, tail in ((strength, own), (stress, other)):
        resolved = member[0]._resolves(tail, result[:, None], _pick(member, rows))
        result = np.where(np.ravel(resolved), result, np.nan)
    return np.where(lost > np.maximum(result, -REACH) - 19, np.nan, result)


def _log_unresolved(strength: Member, stress: Member, rows: Array) -> Array:
    """The log chance that both values lie beyond the range of floats, where they look equal."""
    lost = np.full((len(rows), 1), -np.inf)
    lowers = strength[0].support.lower, stress[0].support.lower
    ends = [] if strength[0].improper and stress[0].improper else [("logsf", np.finfo(float).max)]
    # If only one support starts there, the other value is all but certain to lie clear of it.
    if lowers[0] == lowers[1] and lowers[0] in (0, -np.inf):
        ends.append(("logcdf", np.nextafter(lowers[0], np.inf)))
    for formula, x in ends:
        tails = [evaluate_roughly(m[0], formula, x, _pick(m, rows)) for m in (strength, stress)]
        lost = np.fmax(lost, tails[0] + tails[1])
    return np.asarray(lost[:, 0])


def _at_least(count: int, components: int, log_chance: Values) -> Array:
    """log P(at least `count` of `components` independent events happen)."""
    if components == 1:
        return np.asarray(log_chance)
    from scipy.special import betainc

    ways = (
        math.lgamma(components + 1) - math.lgamma(count + 1) - math.lgamma(components - count + 1)
    )
    chance = betainc(count, components - count + 1, np.exp(log_chance))
    leading_term = np.minimum(ways + count * log_chance, -690)
    return np.asarray(np.where(chance > 1e-300, np.log(chance), leading_term))
