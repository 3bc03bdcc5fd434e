"""Priors: reading what the user gave, and matching it to a model's parameters."""

from collections.abc import Callable, Mapping
from typing import Any

from stressfit.plugin import Domain, InputError, Model, SpecError, suggest
from stressfit_estimators.priors.catalogue import FLAT, RECIPROCAL, Prior, read_prior, uniform


class Priors:
    """The `prior=` option: one prior for all parameters, or a dict by name. None is the default."""

    def __init__(self, given: Any) -> None:
        by_name = isinstance(given, Mapping)
        self._named = {key: read_prior(value) for key, value in given.items()} if by_name else {}
        self._common = None if by_name else read_prior(given)

    def match(self, model: Model, default: Callable[[int], Prior]) -> list[Prior]:
        """A prior for each free parameter; `default` gives the one for a parameter's index."""
        self._check_names(model)
        priors = []
        for j, parameter in enumerate(model.parameters):
            name, domain = parameter.name, parameter.domain
            prior = self._named.get(name, self._named.get(parameter.plain))
            if prior is None and domain.ends == 2:
                prior = uniform(domain.lower, domain.upper)
            elif prior is None and _is_reciprocal(self._common) and domain.lower < 0:
                # Flat is to a location what the reciprocal is to a scale.
                prior = FLAT
            elif prior is None and parameter.within is not None and self._is_common_positive:
                # A prior that was meant for positive parameters must not settle an effect's sign.
                prior = default(j)
            priors.append(prior or self._common or default(j))
            _check_range(priors[-1], name, domain)
        return priors

    @property
    def _is_common_positive(self) -> bool:
        return self._common is not None and self._common.lower >= 0

    def _check_names(self, model: Model) -> None:
        known = [*model.names, *(parameter.plain for parameter in model.parameters)]
        for name in self._named:
            if name in known:
                continue
            if name in model.fixed:
                raise InputError(f"prior names {name}, which the spec fixes; leave it out.")
            raise SpecError(f"prior: unknown parameter {name!r}. {suggest(str(name), known)}")


def _is_reciprocal(prior: Prior | None) -> bool:
    # Not by identity, which pickling loses.
    return prior is not None and prior.text == RECIPROCAL.text


def _check_range(prior: Prior, name: str, domain: Domain) -> None:
    if max(prior.lower, domain.lower) >= min(prior.upper, domain.upper):
        raise InputError(
            f"The prior {prior.text} allows no value of {name}, which lies in {domain}. "
            f"Give {name} a prior of its own, as in prior={{{name!r}: ...}}."
        )
    if _is_reciprocal(prior) and domain.lower < 0:
        raise InputError(f"reciprocal needs a positive parameter; give {name} the prior flat.")
