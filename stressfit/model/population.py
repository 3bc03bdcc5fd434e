"""A population: a family, and where the model keeps each of its parameters."""

from collections.abc import Mapping

from attrs import field, frozen

from stressfit.families.family import Family
from stressfit.numerics.arrays import Values

STRENGTH, STRESS = SIDES = ("strength", "stress")
# What users call the two sides, and by the first a lone sample.
ROLES = ("x", "y")


@frozen(eq=False)
class Population:
    """Units whose values follow one distribution. It need not have a sample.

    `names` maps each of the family's parameters to the model's name for it: two populations share
    a parameter by mapping to one name. `key` is what the user calls the population: its role or,
    if it `is_group`, its level. `side` is its part in R, if it has one, and `conditions` are what
    `at=` finds it by.
    """

    family: Family
    names: Mapping[str, str]
    key: str = ROLES[0]
    side: str | None = None
    conditions: Mapping[str, str] = field(factory=dict)
    is_group: bool = False

    def own_name(self, base: str) -> str:
        """The name of something that is this population's alone: `scale_x` or `scale[Acme]`."""
        return f"{base}[{self.key}]" if self.is_group else f"{base}_{self.key}"

    def pick(self, params: Mapping[str, Values]) -> dict[str, Values]:
        """The family's parameters, out of the model's."""
        return {base: params[name] for base, name in self.names.items()}
