"""One stressfit plugin of each kind."""

from stressfit.plugin import Estimator, Family, Scheme, hookimpl
from stressfit_example.chen import Chen
from stressfit_example.first_failure import FirstFailure
from stressfit_example.least_squares import LeastSquares


@hookimpl
def stressfit_distributions() -> list[type[Family]]:
    """The families that this package provides."""
    return [Chen]


@hookimpl
def stressfit_schemes() -> list[type[Scheme]]:
    """The schemes that this package provides."""
    return [FirstFailure]


@hookimpl
def stressfit_estimators() -> list[type[Estimator]]:
    """The estimators that this package provides."""
    return [LeastSquares]
