"""A family with the formulas that its author left out."""

import functools
from typing import Any, SupportsIndex

import numpy as np

from stressfit.errors import PluginError
from stressfit.families.differentiation import differentiate_tail, traced_density
from stressfit.families.family import Family, Params
from stressfit.families.integration import integrate_density, total_mass
from stressfit.numerics.arrays import Values
from stressfit.numerics.special import log1mexp

FORMULAS = ("logpdf", "logsf", "logcdf", "pdf", "sf", "cdf")
SHORT_CUTS = ("bounds", "inverse_logsf", "start", "log_reliability", "moment", "tail_index")


def gives(family: Family, method: str) -> bool:
    """Whether the family's author wrote this method."""
    family = family.given if isinstance(family, Completed) else family
    found = getattr(family, method, None)
    default = getattr(Family, method, None)
    return callable(found) and getattr(found, "__func__", found) is not default


def trial_parameters(family: Family) -> list[Params]:
    """Up to three moderate sets of parameters, the same every time."""
    rng, trials = np.random.default_rng(0), list[Params]()
    for centre in (0.6, -0.2, 0.9) * 20:
        params = {
            name: np.float64(domain.unlink(centre + rng.uniform(-0.4, 0.4)))
            for name, domain in family.parameters.items()
        }
        if len(trials) < 3 and np.less(*family.bounds(**params)):
            trials.append(params)
    return trials


class Completed(Family):
    """Stands for the family `given`, which lacks `logpdf` or `logsf`."""

    def __init__(self, given: Family) -> None:
        self.given = given
        for name in (*Family.__annotations__, *SHORT_CUTS):
            setattr(self, name, getattr(given, name))
        self.__doc__ = given.__doc__
        self._written = {name for name in FORMULAS if gives(given, name)}
        self._tails = [t for t in ("logsf", "logcdf") if {t, t[3:]} & self._written]
        self._has_density = bool({"logpdf", "pdf"} & self._written)
        self._unverified = not self._tails
        if not self._tails:
            self.cost *= 100
        elif not self._has_density and traced_density(self, self._tails[0]) is None:
            self.cost *= 20

    def _as_written(self, formula: str, x: Values, params: dict[str, Any]) -> Values:
        if formula in self._written:
            return getattr(self.given, formula)(x, **params)
        return np.log(getattr(self.given, formula.removeprefix("log"))(x, **params))

    def _tail(self, formula: str, x: Values, params: dict[str, Any]) -> Values:
        if formula in self._tails:
            return self._as_written(formula, x, params)
        if self._tails:
            return log1mexp(self._as_written(self._tails[0], x, params))
        return integrate_density(self, x, params)[formula == "logsf"]

    def _verify_density(self) -> None:
        """A fit to complete data never integrates the density, so would miss a lost constant."""
        self._unverified = False
        totals = np.array([total_mass(self, trial) for trial in trial_parameters(self)])
        totals = totals[totals > 0]
        if len(totals) and (np.abs(totals - 1) > 0.01).all():
            self._unverified = True
            raise PluginError(
                f"The density of {self.name} integrates to {totals[0]:.6g} over {self.support}, "
                "not to 1. Check its constant factors, and `support`."
            )

    def logpdf(self, x: Values, *args: Any, **params: Any) -> Values:
        if self._unverified:
            self._verify_density()
        if self._has_density:
            return self._as_written("logpdf", x, params)
        return differentiate_tail(self, self._tails[0], x, params)

    def logsf(self, x: Values, *args: Any, **params: Any) -> Values:
        return self._tail("logsf", x, params)

    def logcdf(self, x: Values, *args: Any, **params: Any) -> Values:
        return self._tail("logcdf", x, params)

    def __reduce_ex__(self, protocol: SupportsIndex) -> tuple[Any, ...]:
        return completed, (self.given,)


@functools.cache
def completed(family: Family) -> Family:
    """The family itself if it has both main formulas, or else its one stand-in that has."""
    if isinstance(family, Completed) or (gives(family, "logpdf") and gives(family, "logsf")):
        return family
    return Completed(family)
