"""The base class of plugins that make a family out of other families."""

import functools
from collections.abc import Mapping, Sequence
from typing import Any, SupportsIndex

from stressfit.data.observations import Observations
from stressfit.errors import SpecError
from stressfit.families.family import Family, Params
from stressfit.families.improper import log_never
from stressfit.families.written import as_given
from stressfit.numerics.arrays import Values
from stressfit.numerics.domain import Domain


class Construction(Family):
    """A family made from `parts`, as in `exponentiated(weibull)` or `mixture(normal, normal)`.

    Give it a `name`, the parameters that it `adds`, and formulas as for any family. They find a
    part's own parameters with `of_part`. The parts have all the formulas, accurate in both tails.
    With several parts, their parameters are numbered from 1: `shape_1`, `shape_2`.
    """

    # The fewest and the most parts.
    takes: tuple[int, int] = (1, 1)
    adds: Mapping[str, Domain] = {}
    # Whether each failure is due to one part, and the data do not say which. The search then looks
    # for the best regular peak, and keeps parts that are alike in order, by the last four methods.
    unlabelled: bool = False

    def __init__(self, *parts: Family) -> None:
        self.parts = parts
        added = self.added_parameters()
        # For each part, from its own name for a parameter to this family's.
        self.part_names: list[dict[str, str]] = []
        for number, part in enumerate(parts, 1):
            numbered = {name for name in part.parameters if len(parts) > 1 or name in added}
            self.part_names.append(
                {name: name + f"_{number}" * (name in numbered) for name in part.parameters}
            )
        self.parameters = {
            names[name]: domain
            for part, names in zip(parts, self.part_names, strict=True)
            for name, domain in part.parameters.items()
        } | dict(added)
        if len(self.parameters) < len(added) + sum(map(len, self.part_names)):
            raise SpecError(f"{self.name} is nested too deeply to name its parameters apart.")
        supports = [part.support for part in parts]
        self.support = Domain(min(s.lower for s in supports), max(s.upper for s in supports))
        self.improper = self.improper or any(part.improper for part in parts)
        self.cost = sum(part.cost for part in parts)
        self.title = f"{self.title or self.name}({', '.join(p.title or p.name for p in parts)})"
        self.name, self.aliases = f"{self.name}({', '.join(map(spelling, parts))})", ()

    def added_parameters(self) -> Mapping[str, Domain]:
        """`adds`, unless they depend on the parts."""
        return self.adds

    def of_part(self, params: Params, index: int = 0) -> Params:
        """One part's parameters, by its own names for them."""
        return {own: params[name] for own, name in self.part_names[index].items()}

    def conflict(self, params: Mapping[str, float]) -> str | None:
        for part, names in zip(self.parts, self.part_names, strict=True):
            own = {name: params[outer] for name, outer in names.items() if outer in params}
            if found := part.conflict(own):
                return found
        return None

    def log_never(self, params: Params) -> Values:
        """The log of the share of units that never fail."""
        return log_never(self, params)

    def log_subdensities(self, x: Values, params: Params) -> list[Values]:
        """For each part, the log density of a failure at x that is due to it."""
        raise NotImplementedError

    def part_samples(
        self, sample: Observations, memberships: Sequence[Values]
    ) -> list[Observations]:
        """What each part would start from, if it had these shares of each record."""
        raise NotImplementedError

    def start_added(self, shares: Sequence[Values]) -> Params:
        """Starts for the added parameters, if the parts had these shares of the units."""
        return {}

    def relabelled(self, params: Params, order: Sequence[int]) -> Params:
        """The added parameters that change if part `order[i]` becomes part i."""
        return {}

    def __reduce_ex__(self, protocol: SupportsIndex) -> str | tuple[Any, ...]:
        if is_constructed(self):
            return constructed, (type(self), *self.parts)
        return super().__reduce_ex__(protocol)


@functools.cache
def constructed(cls: type[Construction], *parts: Family) -> Construction:
    """The one instance that stands for a construction of these parts."""
    fewest, most = cls.takes
    if not fewest <= len(parts) <= most:
        wanted = f"{fewest} to {most} families" if most > fewest else "one family"
        wanted = f"{most} families" if most == fewest > 1 else wanted
        raise SpecError(
            f"{cls.name} takes {wanted} in its brackets, as in "
            f"{cls.name}({', '.join(['FAMILY'] * fewest)}), and it has {len(parts)}."
        )
    return cls(*parts)


def is_constructed(family: Family) -> bool:
    """Whether a spec writes it with its parts. One that was given a name of its own is not."""
    return isinstance(as_given(family), Construction) and family.name.endswith(")")


def spelling(family: Family) -> str:
    """The family as a spec must write it."""
    plain = is_constructed(family) or family.name.replace(".", "_").isidentifier()
    return family.name if plain else f"`{family.name}`"
