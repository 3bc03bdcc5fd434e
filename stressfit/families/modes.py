"""The lifetime of a unit whose failure modes have names."""

import functools
from typing import Any, SupportsIndex

import numpy as np

from stressfit.data.sketch import Sketch
from stressfit.families.completion import completed
from stressfit.families.family import Family, Params
from stressfit.families.series import Series
from stressfit.families.written import as_given
from stressfit.numerics.arrays import Values


class Modes(Series):
    """A series system with a part for each of the `labels` in a table's `column`.

    Its parameters are `shape[Seal]` and so on, or plain `shape` if that is among the `common` ones.
    `keyword` is the construction with which a spec named a family for each mode, or "" if it gave
    one family for all.
    """

    stable = True

    def __init__(
        self,
        column: str,
        labels: tuple[str, ...],
        parts: tuple[Family, ...],
        common: frozenset[str],
        keyword: str,
    ) -> None:
        super().__init__(*parts)
        self.column, self.labels, self.common, self.keyword = column, labels, common, keyword
        self.part_names = [
            {base: base if base in common else f"{base}[{label}]" for base in part.parameters}
            for label, part in zip(labels, parts, strict=True)
        ]
        slots = [(k, base) for k, part in enumerate(parts) for base in part.parameters]
        if len(set(parts)) == 1:
            slots.sort(key=lambda slot: list(parts[0].parameters).index(slot[1]))
        self.parameters = {self.part_names[k][base]: parts[k].parameters[base] for k, base in slots}
        # From each parameter to the parts' own name for it.
        self.bases = {self.part_names[k][base]: base for k, base in slots}
        self.name = f"{' or '.join(dict.fromkeys(part.name for part in parts))} for each mode"
        self.title = f"{' or '.join(dict.fromkeys(p.title or p.name for p in parts))} for each mode"
        # The likelihood is summed mode by mode.
        self.cost = max(part.cost for part in parts)

    def sharing(self, common: frozenset[str]) -> Family:
        """The same modes with other parameters in common."""
        return system_of(self.column, self.labels, self.parts, common, self.keyword)

    def start(self, sketch: Sketch) -> Params | None:
        """Each part's own start from its own failures; for a common parameter, their median."""
        offers: dict[str, list[Values]] = {}
        for k, (part, names) in enumerate(zip(self.parts, self.part_names, strict=True)):
            offered = part.start(sketch.causes[k] if k < len(sketch.causes) else sketch) or {}
            for base in offered.keys() & names.keys():
                offers.setdefault(names[base], []).append(offered[base])
        return {name: np.median(np.broadcast_arrays(*each), 0) for name, each in offers.items()}

    def __reduce_ex__(self, protocol: SupportsIndex) -> tuple[Any, ...]:
        return _made, (self.column, self.labels, self.parts, self.common, self.keyword)


@functools.cache
def _made(*arguments: Any) -> Modes:
    return Modes(*arguments)


def system_of(
    column: str,
    labels: tuple[str, ...],
    parts: tuple[Family, ...],
    common: frozenset[str] = frozenset(),
    keyword: str = "",
) -> Family:
    """The one family that stands for these modes. See `Modes`."""
    return completed(_made(column, labels, parts, common, keyword))


def as_modes(family: Family) -> Modes | None:
    """The modes behind a family, if it is a system of them."""
    given = as_given(family)
    return given if isinstance(given, Modes) else None
