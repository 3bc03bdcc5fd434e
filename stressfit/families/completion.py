"""The one object that stands for an author's family, and follows changes to its formulas."""

import functools
from typing import Any, SupportsIndex

from stressfit.errors import PluginError
from stressfit.families.construction import Construction
from stressfit.families.family import Family, Params
from stressfit.families.rescue import Rescued
from stressfit.families.trials import trial_parameters
from stressfit.families.verification import fault_in_trials, mistraced
from stressfit.families.written import StandIn, Trace, gives, trace, written_methods
from stressfit.numerics.arrays import Array, Values

# How many versions of a family's formulas keep their programs.
_VERSIONS = 16


class Completed(StandIn):
    """Stands for `given`, with all the formulas, verified, and accurate in the tails.

    A formula may read a global or an attribute that changes. So it is traced again on every use,
    which is quick, and compiled again if its steps differ.
    """

    def __init__(self, given: Family) -> None:
        super().__init__(given)
        self._methods = written_methods(given)
        self._needs_substitution: set[str] = set()
        # The traces that did not give their formula's own values.
        self._mistraced: set[Trace] = set()
        self._version = functools.lru_cache(_VERSIONS)(self._compile)
        self._fault = functools.lru_cache(_VERSIONS)(fault_in_trials)
        self.cost = Rescued(given, self._traces()).cost

    @property  # type: ignore[misc]
    def __class__(self) -> type:
        # An estimator may ask `isinstance` of the author's class, as it could in release 0.1.
        return type(self.given)

    def _traces(self) -> dict[str, Trace]:
        traces = {}
        for formula, method in self._methods.items():
            found = trace(self.given, method, method in self._needs_substitution)
            if found is None and method not in self._needs_substitution:
                self._needs_substitution.add(method)
                found = trace(self.given, method, substitute=True)
            if found is not None and found not in self._mistraced:
                traces[formula] = found
        return traces

    def _compile(self, *traces: tuple[str, Trace]) -> Rescued:
        version = Rescued(self.given, dict(traces))
        if any(self.drop_mistraced(version, params) for params in trial_parameters(self)):
            return self.unverified()
        return version

    def drop_mistraced(self, version: Rescued, params: Params, data: Array | None = None) -> bool:
        """Stop using the traces that differ from their formulas here. Says if there were any."""
        wrong = mistraced(version, params, data)
        self._mistraced.update(wrong)
        return bool(wrong)

    def unverified(self) -> Rescued:
        """The formulas as they are now, whether or not they describe a distribution."""
        return self._version(*self._traces().items())

    def _current(self) -> Rescued:
        version = self.unverified()
        if fault := self._fault(version):
            raise PluginError(fault)
        return version

    def _strictly(self, formula: str, x: Values, params: Params) -> Values:
        return self._current()._strictly(formula, x, params)

    def _resolves(self, tail: str, log_p: Values, params: Params) -> Values:
        return self._current()._resolves(tail, log_p, params)

    def logpdf(self, x: Values, *args: Any, **params: Any) -> Values:
        return self._current().logpdf(x, **self._named(args, params))

    def logsf(self, x: Values, *args: Any, **params: Any) -> Values:
        return self._current().logsf(x, **self._named(args, params))

    def logcdf(self, x: Values, *args: Any, **params: Any) -> Values:
        return self._current().logcdf(x, **self._named(args, params))

    def _named(self, args: tuple[Values, ...], params: dict[str, Values]) -> Params:
        return dict(zip(self.parameters, args, strict=False)) | params

    def __reduce_ex__(self, protocol: SupportsIndex) -> tuple[Any, ...]:
        return completed, (self.given,)


@functools.cache
def completed(family: Family) -> Family:
    """The family itself if it has both main formulas and is `stable`, or else its one stand-in."""
    whole = gives(family, "logpdf") and gives(family, "logsf")
    # A construction keeps its digits only as long as its parts do.
    parts = family.parts if isinstance(family, Construction) else ()
    stable = vars(type(family)).get("stable") and not any(isinstance(p, StandIn) for p in parts)
    if isinstance(family, Completed) or (whole and stable):
        return family
    return Completed(family)
