"""Ways to make a family out of any others."""

from stressfit.plugin import Construction
from stressfit_distributions.constructions.competing import Competing
from stressfit_distributions.constructions.exponentiated import Exponentiated

CONSTRUCTIONS: list[type[Construction]] = [
    Competing,
    Exponentiated,
]
