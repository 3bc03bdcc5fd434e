"""Ways to make a family out of any others."""

from stressfit.plugin import Construction
from stressfit_distributions.constructions.competing import Competing
from stressfit_distributions.constructions.defective import Defective
from stressfit_distributions.constructions.exponentiated import Exponentiated
from stressfit_distributions.constructions.marshall_olkin import MarshallOlkin
from stressfit_distributions.constructions.mixture import Mixture
from stressfit_distributions.constructions.shifted import Shifted
from stressfit_distributions.constructions.transmuted import Transmuted

CONSTRUCTIONS: list[type[Construction]] = [
    Mixture,
    Defective,
    Competing,
    Exponentiated,
    Shifted,
    Transmuted,
    MarshallOlkin,
]
