"""The usual names of the standard families with a threshold."""

from stressfit.plugin import Family
from stressfit_distributions.constructions.shifted import Shifted
from stressfit_distributions.exponential import Exponential
from stressfit_distributions.gamma import Gamma
from stressfit_distributions.loglogistic import Loglogistic
from stressfit_distributions.lognormal import Lognormal
from stressfit_distributions.weibull import Weibull


class _Named(Shifted):
    """`shifted` of one family, under a name of its own."""

    def __init__(self, part: Family) -> None:
        super().__init__(part)
        self.name, self.title = type(self).name, type(self).title


class Weibull3(_Named):
    """X - threshold is Weibull."""

    name = "weibull3"
    title = "three-parameter Weibull"
    stable = True
    yields_name = True

    def __init__(self) -> None:
        super().__init__(Weibull())


class Lognormal3(_Named):
    """X - threshold is lognormal."""

    name = "lognormal3"
    title = "three-parameter lognormal"
    stable = True
    yields_name = True

    def __init__(self) -> None:
        super().__init__(Lognormal())


class Gamma3(_Named):
    """X - threshold is gamma."""

    name = "gamma3"
    title = "three-parameter gamma"
    stable = True
    yields_name = True

    def __init__(self) -> None:
        super().__init__(Gamma())


class Loglogistic3(_Named):
    """X - threshold is loglogistic."""

    name = "loglogistic3"
    title = "three-parameter loglogistic"
    stable = True
    yields_name = True

    def __init__(self) -> None:
        super().__init__(Loglogistic())


class Exponential2(_Named):
    """X - threshold is exponential."""

    name = "exponential2"
    title = "two-parameter exponential"
    stable = True
    yields_name = True

    def __init__(self) -> None:
        super().__init__(Exponential())
