"""The base class of distribution plugins."""

from collections.abc import Collection, Mapping
from typing import Any, SupportsIndex

import numpy as np

from stressfit.data.sketch import Sketch
from stressfit.numerics.arrays import Values
from stressfit.numerics.domain import POSITIVE, Domain
from stressfit.numerics.special import log1mexp

Params = Mapping[str, Values]


class Family:
    """A family of continuous distributions.

    Give it a `name`, its `parameters` with their domains, and `logpdf` and `logsf` as NumPy
    formulas that broadcast. They get x inside the support, and the parameters by name. One of the
    two is enough, as is `logcdf`, `pdf`, `sf` or `cdf`. The other methods are optional short cuts:
    the core has a numerical route for each.
    """

    name: str = ""
    title: str = ""
    aliases: tuple[str, ...] = ()
    parameters: Mapping[str, Domain] = {}
    support: Domain = POSITIVE
    # The parameters that two samples share unless the spec says otherwise.
    shared: tuple[str, ...] = ()
    # The parameters that must be equal in both distributions for `log_reliability` to hold.
    reliability_needs: tuple[str, ...] = ()
    # Whether `compare` tries the family when it is given no specs.
    candidate: bool = False
    # The sides, "x" and "y", on which it then also pairs the family with other families.
    candidate_sides: tuple[str, ...] = ()
    # Roughly how many times slower than a plain formula it is; summaries skip slow work by it.
    cost: float = 1.0
    # Whether `logpdf` and `logsf` keep their digits everywhere, and so are used as they stand.
    # It is not inherited: a subclass may change any formula.
    stable: bool = False
    # A sentence for the summary of every fit, such as what the family holds fixed.
    summary_note: str = ""
    # Whether some units may never fail. Then `logsf` at infinity must give their share.
    improper: bool = False

    def logpdf(self, x: Values, *args: Any, **params: Any) -> Values:
        """The log density."""
        raise NotImplementedError

    def logsf(self, x: Values, *args: Any, **params: Any) -> Values:
        """The log survival function. Keep its relative accuracy where it is close to 0."""
        raise NotImplementedError

    def logcdf(self, x: Values, *args: Any, **params: Any) -> Values:
        """The log distribution function. Override it to reach probabilities below 1e-308."""
        return log1mexp(self.logsf(x, *args, **params))

    def bounds(self, *args: Any, **params: Any) -> tuple[Values, Values]:
        """The ends of the support, for a family in which they move with the parameters.

        If it is `stable`, its formulas must hold for every x in `support`, beyond these ends too.
        """
        return self.support.lower, self.support.upper

    def inverse_logsf(self, logsf: Values, *args: Any, **params: Any) -> Values | None:
        """The x at which the log survival function equals `logsf`: the quantile in both tails.

        Give NaN wherever the core should solve for it instead.
        """
        return None

    def start(self, sketch: Sketch) -> Params | None:
        """Rough parameter values for a sample with this sketch."""
        return None

    def log_reliability(self, strength: Params, stress: Params) -> Values | None:
        """log P(stress < strength) within the family. Keep its accuracy where R is tiny."""
        return None

    def moment(self, order: float, *args: Any, **params: Any) -> Values | None:
        """E[X ** order], for an order above 0 at which it exists."""
        return None

    def tail_index(self, *args: Any, **params: Any) -> Values | None:
        """The order from which the upper tail makes moments infinite; inf if it never does."""
        return None

    def location_scale(
        self, shift: Values, stretch: Values, /, *args: Any, **params: Any
    ) -> Params | None:
        """The parameters that change when T becomes shift + stretch T, for exact intervals.

        T is X, or log X if the support is positive. A family that is closed under only one of the
        two moves ignores the other.
        """
        return None

    def with_settings(self, names: Collection[str]) -> "Family | None":
        """A wider family to use instead when a spec sets these names, if they call for one."""
        return None

    def conflict(self, params: Mapping[str, float]) -> str | None:
        """Why these values, of some or all of the parameters, do not go together; or None."""
        return None

    # The core's own wrappers override the next four. A plugin has no need to.

    def _current(self) -> "Family":
        """The family with its formulas as they are now, for many calls in a row."""
        return self

    def _rough(self) -> "Family | None":
        """A quicker version that is good in the bulk, if there is one."""
        return None

    def _strictly(self, formula: str, x: Values, params: Params) -> Values:
        """A formula's values; NaN where it has lost digits that nothing can restore."""
        return getattr(self, formula)(x, **params)

    def _resolves(self, tail: str, log_p: Values, params: Params) -> Values:
        """Whether a tail has the digits for results that turn on a probability this small."""
        return np.True_

    def __reduce_ex__(self, protocol: SupportsIndex) -> str | tuple[Any, ...]:
        # Closed forms and caches know a family by identity, which must survive pickling.
        if _INSTANCES.get(type(self)) is self:
            return instance_of, (type(self),)
        return super().__reduce_ex__(protocol)

    def __repr__(self) -> str:
        return f"<family {self.name}({', '.join(self.parameters)})>"


_INSTANCES: dict[type[Family], Family] = {}


def instance_of(cls: type[Family]) -> Family:
    """The one instance that stands for a class."""
    if cls not in _INSTANCES:
        _INSTANCES[cls] = cls()
    return _INSTANCES[cls]
