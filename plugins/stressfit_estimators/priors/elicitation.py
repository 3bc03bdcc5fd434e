"""Gamma priors from earlier fits, by matching moments."""

from collections.abc import Iterable
from typing import Any

import numpy as np

from stressfit.plugin import InputError


def elicit(fits: Any, names: Iterable[str] | None = None) -> dict[str, str]:
    """Gamma priors for `prior=`, from one earlier fit or a list of them.

    Each prior has the mean and variance of a parameter's estimates across the fits, as in
    Al-Babtain, Elbatal and Almetwally (2022). One fit gives its estimate and squared standard
    error. `names` chooses the parameters, by default all.
    """
    fits = list(fits) if isinstance(fits, Iterable) else [fits]
    if not fits or not all(hasattr(fit, "params") and hasattr(fit, "status") for fit in fits):
        raise InputError("elicit takes a fit, or a list of fits, made by stressfit.fit.")
    if len({fit.spec for fit in fits}) > 1:
        raise InputError("The fits are of different models; give fits of one spec.")
    for place, fit in enumerate(fits, 1):
        if fit.status not in ("converged", "boundary"):
            raise InputError(f"Fit {place} has the status {fit.status!r}; leave it out.")
    priors = {}
    for name in fits[0].params if names is None else [names] if isinstance(names, str) else names:
        if name not in fits[0].params:
            raise InputError(f"The fits have no {name!r}, only {', '.join(fits[0].params)}.")
        values = np.array([fit.params[name] for fit in fits])
        mean = float(values.mean())
        if values.min() < 0 or mean == 0:
            raise InputError(
                f"A gamma prior cannot describe {name}, whose estimates are not positive. "
                "Choose the other parameters with names=."
            )
        spread = float(np.std(values / mean, ddof=1) if len(fits) > 1 else fits[0].se[name] / mean)
        if not spread > 0:
            raise InputError(
                f"The fits show no variance for {name}. Add fits to other data, or choose the "
                "other parameters with names=."
            )
        priors[name] = f"gamma({spread**-2:.10g}, {spread**-2 / mean:.10g})"
    return priors
