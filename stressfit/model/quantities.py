"""Quantities: functions of the parameters, to which every interval and loss applies."""

from collections.abc import Callable
from typing import Any

import numpy as np
from attrs import frozen

from stressfit.errors import InputError, SpecError, suggest
from stressfit.families.family import Family, Params
from stressfit.families.interference import MOST_COMPONENTS, log_odds
from stressfit.families.moments import raw_moment
from stressfit.families.quantiles import at_logsf, evaluate
from stressfit.families.shape import log_hazard
from stressfit.language.parser import Call, parse_call
from stressfit.model.model import ROLES, Model
from stressfit.numerics.arrays import Array
from stressfit.numerics.domain import POSITIVE, PROBABILITY, REAL, Domain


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


def _survival(family: Family, params: Params, x: float) -> Array:
    return evaluate(family, "logsf", x, params) - evaluate(family, "logcdf", x, params)


def _hazard(family: Family, params: Params, x: float) -> Array:
    return log_hazard(family, params, np.float64(x))


def _quantile(family: Family, params: Params, p: float) -> Array:
    return np.asarray(family.support.link(at_logsf(family, np.log1p(-p), params)))


def _mean(family: Family, params: Params) -> Array:
    return np.asarray(family.support.link(raw_moment(family, params, 1)))


# name -> (function on the working scale, its arguments, its domain or None for the support)
_OF_ONE_SAMPLE: dict[str, tuple[Callable[..., Array], tuple[str, ...], Domain | None]] = {
    "survival": (_survival, ("x",), PROBABILITY),
    "hazard": (_hazard, ("x",), POSITIVE),
    "quantile": (_quantile, ("p",), None),
    "mean": (_mean, (), None),
}


def quantity(model: Model, given: Any) -> Quantity:
    """The quantity meant by a name, a call such as "survival(2)", or a function of the params."""
    if callable(given):
        name = getattr(given, "__name__", "function")
        return Quantity(name, REAL, lambda points: _call(given, model.params(points), len(points)))
    call = parse_call(given, "quantity")
    text = given.strip()
    if call.bare and (call.name in model.names or call.name in model.fixed):
        return _parameter(model, call.name)
    if call.name.lower() in ("r", "pf"):
        return _reliability(model, call, text)
    suffixes = [""] if len(model.components) == 1 else [f"_{role}" for role in ROLES]
    known = {
        base + suffix: (base, index)
        for base in _OF_ONE_SAMPLE
        for index, suffix in enumerate(suffixes)
    }
    if call.name.lower() in known:
        return _of_one_sample(model, call, text, *known[call.name.lower()])
    names = [*model.names, *model.fixed, *(["R", "Pf"] if len(suffixes) == 2 else []), *known]
    if f"{call.name}_x" in names:
        call.place.fail(f"With two samples, say which: {call.name}_x or {call.name}_y.")
    call.place.fail(f"Unknown quantity {call.name!r}. {suggest(call.name, names, most=20)}")


def _parameter(model: Model, name: str) -> Quantity:
    if name in model.fixed:
        return Quantity(name, REAL, lambda points: np.full(len(points), model.fixed[name]))
    j = model.names.index(name)
    domain = model.parameters[j].domain
    if domain.folded:
        return Quantity(name, domain, lambda points: domain.decode(points[:, j]))
    return Quantity(name, domain, lambda points: points[:, j])


def _reliability(model: Model, call: Call, text: str) -> Quantity:
    if len(model.components) == 1:
        raise SpecError(f"{call.name} needs two samples, strength x and stress y; this has one.")
    needed, components = (1.0, 1.0) if call.bare else call.numbers("s", "k")
    if not (
        needed.is_integer()
        and components.is_integer()
        and 1 <= needed <= components <= MOST_COMPONENTS
    ):
        call.place.fail(f"R(s, k) needs whole numbers with 1 <= s <= k <= {MOST_COMPONENTS:,}.")
    sign = 1 if call.name.lower() == "r" else -1

    def work(points: Array) -> Array:
        strength, stress = model.members(points)
        odds = log_odds(strength, stress, int(needed), int(components))
        return np.broadcast_to(sign * odds, len(points))

    return Quantity(text, PROBABILITY, work)


def _of_one_sample(model: Model, call: Call, text: str, base: str, index: int) -> Quantity:
    function, argument_names, domain = _OF_ONE_SAMPLE[base]
    arguments = call.numbers(*argument_names)
    if argument_names == ("p",) and not 0 < arguments[0] < 1:
        call.place.fail("A quantile needs a probability between 0 and 1, as in quantile(0.1).")
    component = model.components[index]

    def work(points: Array) -> Array:
        values = function(component.family, component.pick(model.params(points)), *arguments)
        return np.broadcast_to(values, len(points))

    support = component.family.support
    return Quantity(text, domain or Domain(support.lower, support.upper), work)


def _call(function: Callable[..., Any], params: dict[str, Array], count: int) -> Array:
    """Call a user's function on arrays if it treats them elementwise, and else point by point."""

    def at(row: int) -> float:
        try:
            return float(function({name: float(values[row]) for name, values in params.items()}))
        except KeyError as error:
            hint = suggest(str(error.args[0]), params)
            raise InputError(f"The quantity uses {error}, which is no parameter. {hint}") from error
        except (ArithmeticError, ValueError):
            return np.nan
        except TypeError as error:
            raise InputError(
                f"A quantity must take the dict of parameters and return one number: {error}"
            ) from error

    if count > 2:
        try:
            values = np.asarray(function({k: v.copy() for k, v in params.items()}), dtype=float)
        except Exception:
            values = np.empty(0)
        ends = [at(0), at(count - 1)]
        if values.shape == (count,) and np.allclose(
            values[[0, -1]], ends, 1e-12, 0, equal_nan=True
        ):
            return values
    return np.array([at(row) for row in range(count)])
