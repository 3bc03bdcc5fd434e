"""Quantities: functions of the parameters, to which every interval and loss applies."""

from collections.abc import Callable, Hashable, Sequence
from typing import Any

import numpy as np
from attrs import frozen

from stressfit.errors import SpecError, suggest
from stressfit.families.constant import Constant
from stressfit.families.interference import MOST_COMPONENTS, log_odds
from stressfit.language.parser import Call, parse_call
from stressfit.model import measures, selection
from stressfit.model.functions import call_at_points
from stressfit.model.model import Model
from stressfit.model.population import ROLES, Population
from stressfit.numerics.arrays import Array
from stressfit.numerics.domain import PROBABILITY, REAL, Domain


@frozen(eq=False)
class Quantity:
    """A number that depends on the parameters, with the `domain` that it lies in.

    `work` maps points (m, p) to the quantity on its working scale: the link of an open domain (log
    or logit), where a probability of 1e-100 and its complement both keep their digits, or the
    quantity itself where it can lie on a closed end.
    """

    name: str
    domain: Domain
    work: Callable[[Array], Array]
    # The model's parameter, free or fixed, if the quantity is just that.
    parameter: str | None = None
    # What identifies it within its model, so that results can be kept. A function has nothing.
    key: Hashable = None
    # For Pf, the R whose working scale is minus its own, so that draws of one serve both.
    complement: "Quantity | None" = None

    @property
    def scale(self) -> Domain:
        """The domain whose link is the working scale."""
        return REAL if self.domain.folded else self.domain

    def natural(self, worked: Array) -> Array:
        """The quantity itself, from its working scale."""
        return np.asarray(np.clip(self.scale.unlink(worked), self.domain.lower, self.domain.upper))

    def __call__(self, points: Array) -> Array:
        """The quantity at points (m, p)."""
        return self.natural(self.work(points))


def quantity(model: Model, given: Any, at: Any = None) -> Quantity:
    """The quantity meant by a name, a call such as "survival(2)", or a function of the params.

    `at` says which group it is for, and so does a level in brackets, as in "B10[Acme]".
    """
    if isinstance(given, Quantity):
        return given
    if callable(given):
        return _of_function(model, given, at)
    if isinstance(given, str) and given.strip() in (*model.names, *model.fixed):
        name = given.strip()
        selection.matching(model, [p for p in model.populations if name in p.names.values()], at)
        return _parameter(model, name)
    if isinstance(given, str) and given.rstrip().endswith("]") and model.sampled[0].conditions:
        if at is not None:
            raise SpecError(f"{given} names its group, and so does at=; keep one of the two.")
        given, _, level = given.rstrip()[:-1].partition("[")
        at = dict.fromkeys(model.sampled[0].conditions, level)
    call = parse_call(given, "quantity")
    if call.bare and call.name in (*model.names, *model.fixed):
        return quantity(model, call.name, at)
    # R(t) with one time is the survival function, and R(s, k) is a system's reliability.
    arguments = len(call.args) + len(call.keywords.keys() - {"given"})
    if call.name.lower() in ("r", "pf") and arguments != 1:
        return _reliability(model, call, given.strip(), at)
    return _of_population(model, call, given.strip(), at)


def _of_function(model: Model, function: Callable[..., Any], at: Any) -> Quantity:
    name = getattr(function, "__name__", "function")
    own = selection.one_population(model, name, at).names if at is not None else {}

    def work(points: Array) -> Array:
        params = model.params(points)
        params |= {base: params[own[base]] for base in own}
        return call_at_points(function, params, len(points))

    return Quantity(name, REAL, work)


def _parameter(model: Model, name: str) -> Quantity:
    if name in model.fixed:
        value = model.fixed[name]
        return Quantity(name, REAL, lambda points: np.full(len(points), value), name, name)
    j = model.names.index(name)
    domain = model.parameters[j].domain
    if domain.folded:
        return Quantity(name, domain, lambda points: domain.decode(points[:, j]), name, name)
    return Quantity(name, domain, lambda points: points[:, j], name, name)


def _reliability(model: Model, call: Call, text: str, at: Any) -> Quantity:
    pair = selection.one_pair(model, call.name, at)
    needed, components = (1.0, 1.0) if call.bare else call.numbers("s", "k")
    if not (
        needed.is_integer()
        and components.is_integer()
        and 1 <= needed <= components <= MOST_COMPONENTS
    ):
        call.place.fail(f"R(s, k) needs whole numbers with 1 <= s <= k <= {MOST_COMPONENTS:,}.")

    def work(points: Array) -> Array:
        strength, stress = (model.member(population, points) for population in pair)
        odds = log_odds(strength, stress, int(needed), int(components))
        return np.broadcast_to(odds, len(points))

    name, key = _named(text, pair if at else ()), (needed, components, pair)
    holds = Quantity(name, PROBABILITY, work, key=key)
    if call.name.lower() == "r":
        return holds
    return Quantity(name, PROBABILITY, lambda points: -work(points), None, ("Pf", key), holds)


def _of_population(model: Model, call: Call, text: str, at: Any) -> Quantity:
    base, _, role = call.name.rpartition("_")
    among = selection.by_role(model, role.lower()) if role.lower() in ROLES else []
    if not among:
        base, among = call.name, list(model.sampled)
    elif selection.is_pair(at):
        at = at[ROLES.index(role.lower())]
    is_parameter = call.bare and any(base in population.names for population in among)
    if not is_parameter and measures.read_measure(base, call) is None:
        known = [*model.names, *model.fixed, *["R", "Pf"] * (len(model.populations) > 1)]
        hint = suggest(call.name, [*known, *measures.NAMES], most=20)
        call.place.fail(f"Unknown quantity {call.name!r}. {hint}")
    if measures.read_measure(base, call) is None and at is None:
        among = [population for population in among if base in population.names]
    population = selection.one_population(model, call.name, at, among)
    family = population.family
    if call.bare and base in population.names:
        return _parameter(model, population.names[base])
    if isinstance(family, Constant):
        call.place.fail(f"The {population.side} is the constant {family.name}; leave this out.")
    if (measure := measures.read_measure(base, call)) is None:
        call.place.fail(
            f"{family.name} has no parameter {base!r}. {suggest(base, population.names)}"
        )

    def work(points: Array) -> Array:
        return np.broadcast_to(measure.work(*model.member(population, points)), len(points))

    domain = measure.domain or Domain(family.support.lower, family.support.upper)
    return Quantity(_named(text, [population] if at else ()), domain, work, key=(text, population))


def _named(text: str, populations: Sequence[Population]) -> str:
    levels = [level for population in populations for level in population.conditions.values()]
    return f"{text}[{' > '.join(levels)}]" if levels else text
