"""The bundled estimators."""

from stressfit.plugin import Estimator, hookimpl
from stressfit_estimators.mle import MaximumLikelihood
from stressfit_estimators.mps import ProductOfSpacings


@hookimpl
def stressfit_estimators() -> list[type[Estimator]]:
    """The estimators that this package provides."""
    return [MaximumLikelihood, ProductOfSpacings]
