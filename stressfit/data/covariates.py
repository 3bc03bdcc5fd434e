"""The conditions under which a sample's units were tested."""

from collections.abc import Mapping
from functools import cached_property

import numpy as np
from attrs import frozen

from stressfit.data.columns import find_name, label_of, levels_of
from stressfit.data.observations import equal_rows
from stressfit.data.places import Places
from stressfit.numerics.arrays import Array


@frozen(eq=False, slots=False)
class Covariates:
    """Columns by name, of floats or of objects. A record's condition is the index of a row.

    `places` say where each row stood in the user's table.
    """

    columns: Mapping[str, Array]
    places: Places | None = None

    def __len__(self) -> int:
        return len(next(iter(self.columns.values()), [None]))

    def __getitem__(self, name: str) -> Array:
        return self.columns[name if name in self.columns else find_name(name, self.columns)]

    def where(self, row: int) -> str:
        """Words that let the user find a row."""
        return "in at=" if self.places is None else f"at {self.places.of(row)}"

    def row(self, index: int) -> dict[str, float | str]:
        """One row, as `at=` would give it."""
        cells = {name: column[index] for name, column in self.columns.items()}
        return {
            name: float(c) if isinstance(c, float) else label_of(c) for name, c in cells.items()
        }

    def select(self, names: list[str]) -> "Covariates":
        """Just these columns."""
        return Covariates({name: self[name] for name in names}, self.places)

    @cached_property
    def distinct(self) -> tuple[Array, Array]:
        """The first row of each distinct condition, in sorted order, and each row's condition."""
        keys = []
        for column in self.columns.values():
            keys.append(column if column.dtype != object else np.empty(len(column)))
            for code, rows in enumerate(
                levels_of(column).values() if column.dtype == object else ()
            ):
                keys[-1][rows] = code
        return equal_rows(*keys) if keys else (np.zeros(1, dtype=int), np.zeros(1, dtype=int))


def describe_conditions(conditions: Mapping[str, object]) -> str:
    """Conditions as "celsius = 40, method = Old"."""
    shown = {n: f"{v:.10g}" if isinstance(v, float) else v for n, v in conditions.items()}
    return ", ".join(f"{name} = {value}" for name, value in shown.items())
