"""A population: a family, and where the model keeps each of its parameters."""

from collections.abc import Mapping
from functools import cached_property

from attrs import evolve, field, frozen

from stressfit.data.covariates import Covariates
from stressfit.families.family import Family
from stressfit.families.modes import as_modes
from stressfit.model.predictor import Predictor
from stressfit.numerics.arrays import Values

STRENGTH, STRESS = SIDES = ("strength", "stress")
# What users call the two sides, and by the first a lone sample.
ROLES = ("x", "y")


@frozen(eq=False, slots=False)
class Population:
    """Units whose values follow one distribution. It need not have a sample.

    `names` maps each of the family's parameters to the model's name for it: two populations share
    a parameter by mapping to one name. `key` is what the user calls the population: its role or,
    if it `is_group`, its level. `side` is its part in R, if it has one, and `conditions` are what
    `at=` finds it by.

    A parameter that depends on `covariates` has one of the `predictors` in place of a name.
    """

    family: Family
    names: Mapping[str, str]
    key: str = ROLES[0]
    side: str | None = None
    conditions: Mapping[str, str] = field(factory=dict)
    is_group: bool = False
    predictors: Mapping[str, Predictor] = field(factory=dict)
    covariates: Covariates | None = None

    @cached_property
    def modes(self) -> tuple["Population", ...]:
        """Each of its failure modes as if it acted alone; empty unless they have names."""
        if (system := as_modes(self.family)) is None:
            return ()
        return tuple(
            evolve(
                self,
                family=part,
                names={base: self.names[own] for base, own in names.items() if own in self.names},
                conditions={**self.conditions, system.column: label},
                predictors={
                    b: self.predictors[n] for b, n in names.items() if n in self.predictors
                },
            )
            for label, part, names in zip(
                system.labels, system.parts, system.part_names, strict=True
            )
        )

    @cached_property
    def parameter_names(self) -> list[str]:
        """The model's names for its parameters and coefficients, in the family's order."""
        return [
            name
            for base in self.family.parameters
            for name in (
                self.predictors[base].names if base in self.predictors else [self.names[base]]
            )
        ]

    @property
    def columns(self) -> list[str]:
        """The covariates that it depends on."""
        read = (predictor.coding.terms.columns for predictor in self.predictors.values())
        return list(dict.fromkeys(column for columns in read for column in columns))

    def own_name(self, base: str) -> str:
        """The name of something that is this population's alone: `scale_x` or `scale[Acme]`."""
        return f"{base}[{self.key}]" if self.is_group else f"{base}_{self.key}"

    def pick(self, params: Mapping[str, Values]) -> dict[str, Values]:
        """The family's parameters, out of the model's."""
        return {base: params[name] for base, name in self.names.items()}
