"""The bundled families of distributions."""

from stressfit.plugin import Family, hookimpl
from stressfit_distributions.exponential import Exponential
from stressfit_distributions.extended_burr import ExtendedBurr
from stressfit_distributions.lognormal import Lognormal
from stressfit_distributions.normal import Normal
from stressfit_distributions.poisson_half_logistic import PoissonHalfLogistic
from stressfit_distributions.power_lindley import PowerLindley
from stressfit_distributions.power_modified_lindley import PowerModifiedLindley
from stressfit_distributions.power_rayleigh import PowerRayleigh
from stressfit_distributions.weibull import Weibull


@hookimpl
def stressfit_distributions() -> list[type[Family]]:
    """The families that this package provides."""
    return [
        PowerLindley,
        PowerModifiedLindley,
        PowerRayleigh,
        ExtendedBurr,
        PoissonHalfLogistic,
        Weibull,
        Exponential,
        Normal,
        Lognormal,
    ]
