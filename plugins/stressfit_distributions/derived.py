"""Ways to make one family out of another, each written once."""

from typing import Any

import numpy as np

from stressfit.plugin import (
    LOG_2,
    Family,
    Params,
    Values,
    log1mexp,
    log_exprel,
    log_exprel_slope,
    logcdf_from_log_hazard,
    softplus,
)
from stressfit_distributions.hazard import HazardFamily, flip, log_softplus


def log_share(part: Values, rest: Values) -> Values:
    """log(part / (part + rest))."""
    return -softplus(np.log(rest) - np.log(part))


def logistic_log_reliability(shift: Values) -> Values:
    """log R for two standard logistic variables, the strength moved up by `shift`."""
    return np.log(log_exprel_slope(-shift)) - log_exprel(-shift)


class Special(Family):
    """A special case of `base`. Give it `expand`, from its parameters to those of the base."""

    base: Family

    def expand(self, *args: Any, **params: Any) -> Params:
        """The base's parameters."""
        raise NotImplementedError

    def logpdf(self, x: Values, *args: Any, **params: Any) -> Values:
        return self.base.logpdf(x, **self.expand(*args, **params))

    def logsf(self, x: Values, *args: Any, **params: Any) -> Values:
        return self.base.logsf(x, **self.expand(*args, **params))

    def logcdf(self, x: Values, *args: Any, **params: Any) -> Values:
        return self.base.logcdf(x, **self.expand(*args, **params))

    def inverse_logsf(self, logsf: Values, *args: Any, **params: Any) -> Values:
        return self.base.inverse_logsf(logsf, **self.expand(*args, **params))

    def moment(self, order: float, *args: Any, **params: Any) -> Values:
        return self.base.moment(order, **self.expand(*args, **params))

    def tail_index(self, *args: Any, **params: Any) -> Values:
        return self.base.tail_index(**self.expand(*args, **params))

    def log_reliability(self, strength: Params, stress: Params) -> Values:
        return self.base.log_reliability(self.expand(**strength), self.expand(**stress))


class Extension(Family):
    """`base`, with distribution function G and one more parameter. Give it `split`."""

    base: HazardFamily

    def split(self, *args: Any, **params: Any) -> tuple[Values, Params]:
        """The added parameter, and those of the base."""
        raise NotImplementedError

    def tail_index(self, *args: Any, **params: Any) -> Values:
        return self.base.tail_index(**self.split(*args, **params)[1])


class Exponentiated(Extension):
    """F = G^power."""

    def _reversed_level(self, x: Values, power: Values, base: Params) -> Values:
        return np.log(power) + flip(self.base.level(x, **base))

    def logpdf(self, x: Values, *args: Any, **params: Any) -> Values:
        power, base = self.split(*args, **params)
        # log(g / G): for a tiny power each of the two logs is too large to subtract.
        ratio = self.base.log_slope(x, **base) - log_exprel(np.exp(self.base.level(x, **base)))
        return np.log(power) + ratio + self.logcdf(x, *args, **params)

    def logsf(self, x: Values, *args: Any, **params: Any) -> Values:
        return logcdf_from_log_hazard(self._reversed_level(x, *self.split(*args, **params)))

    def logcdf(self, x: Values, *args: Any, **params: Any) -> Values:
        return -np.exp(self._reversed_level(x, *self.split(*args, **params)))

    def inverse_logsf(self, logsf: Values, *args: Any, **params: Any) -> Values:
        power, base = self.split(*args, **params)
        return self.base.at_level(flip(flip(np.log(-logsf)) - np.log(power)), **base)

    def log_reliability(self, strength: Params, stress: Params) -> Values:
        return log_share(self.split(**strength)[0], self.split(**stress)[0])


def rough_power(shape: Values) -> tuple[Values, Values]:
    """The power that gives an exponential about this Weibull shape, and its H at the scale."""
    power = np.minimum(shape, 1) * np.exp(np.clip(1.2 * (shape - 1), 0, 300))
    return power, -log1mexp(log1mexp(-1.0) / power)


def transmuted_tails(below: Values, above: Values, lam: Values) -> tuple[Values, Values]:
    """log F and log S from log G and log(1 - G), each accurate where it is the smaller."""
    return (
        below + np.logaddexp(below, np.log1p(lam) + above),
        above + np.logaddexp(above, np.log1p(-lam) + below),
    )


def transmuted_factor(below: Values, above: Values, lam: Values) -> Values:
    """log(f / g), from log G and log(1 - G)."""
    return np.logaddexp(np.log1p(lam) + above, np.log1p(-lam) + below)


def untransmuted_tails(logsf: Values, lam: Values) -> tuple[Values, Values]:
    """log G and log(1 - G) from log S, each accurate where it is the smaller."""
    logcdf, plus, minus = log1mexp(logsf), np.log1p(lam), np.log1p(-lam)
    root = np.logaddexp(2 * plus + logsf, 2 * minus + logcdf) / 2
    return LOG_2 + logcdf - np.logaddexp(plus, root), LOG_2 + logsf - np.logaddexp(minus, root)


class Transmuted(Extension):
    """F = (1 + λ)G - λG², with -1 <= λ <= 1 (Shaw and Buckley, 2007)."""

    def _tails(self, x: Values, lam: Values, base: Params) -> tuple[Values, Values]:
        return transmuted_tails(self.base.logcdf(x, **base), self.base.logsf(x, **base), lam)

    def logpdf(self, x: Values, *args: Any, **params: Any) -> Values:
        lam, base = self.split(*args, **params)
        below, above = self.base.logcdf(x, **base), self.base.logsf(x, **base)
        factor = transmuted_factor(below, above, lam)
        return self.base.logpdf(x, **base) + factor

    def logsf(self, x: Values, *args: Any, **params: Any) -> Values:
        lower, upper = self._tails(x, *self.split(*args, **params))
        return np.where(lower < upper, log1mexp(lower), upper)

    def logcdf(self, x: Values, *args: Any, **params: Any) -> Values:
        lower, upper = self._tails(x, *self.split(*args, **params))
        return np.where(lower < upper, lower, log1mexp(upper))

    def inverse_logsf(self, logsf: Values, *args: Any, **params: Any) -> Values:
        lam, base = self.split(*args, **params)
        below, above = untransmuted_tails(logsf, lam)
        level = np.where(below < above, flip(np.log(-below)), np.log(-above))
        return self.base.at_level(level, **base)

    def tail_index(self, *args: Any, **params: Any) -> Values:
        lam, base = self.split(*args, **params)
        index = self.base.tail_index(**base)
        return None if index is None else np.where(lam == 1, 2 * index, index)

    def log_reliability(self, strength: Params, stress: Params) -> Values:
        return np.log(0.5 + (self.split(**stress)[0] - self.split(**strength)[0]) / 6)


class MarshallOlkin(Extension):
    """F / S = G / (tilt (1 - G)) (Marshall and Olkin, 1997)."""

    def _log_odds(self, x: Values, tilt: Values, base: Params) -> Values:
        level = self.base.level(x, **base)
        return level + log_exprel(np.exp(level)) - np.log(tilt)

    def logpdf(self, x: Values, *args: Any, **params: Any) -> Values:
        tilt, base = self.split(*args, **params)
        slope = self.base.log_slope(x, **base) - log_exprel(-np.exp(self.base.level(x, **base)))
        odds = self._log_odds(x, tilt, base)
        return slope - softplus(odds) - softplus(-odds)

    def logsf(self, x: Values, *args: Any, **params: Any) -> Values:
        return -softplus(self._log_odds(x, *self.split(*args, **params)))

    def logcdf(self, x: Values, *args: Any, **params: Any) -> Values:
        return -softplus(-self._log_odds(x, *self.split(*args, **params)))

    def inverse_logsf(self, logsf: Values, *args: Any, **params: Any) -> Values:
        tilt, base = self.split(*args, **params)
        return self.base.at_level(log_softplus(log1mexp(logsf) - logsf + np.log(tilt)), **base)

    def log_reliability(self, strength: Params, stress: Params) -> Values:
        tilts = self.split(**strength)[0], self.split(**stress)[0]
        return logistic_log_reliability(np.log(tilts[0]) - np.log(tilts[1]))
