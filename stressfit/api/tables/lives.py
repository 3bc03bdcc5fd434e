"""Signs that the rows of a table are not the independent lives for which they are taken."""

from collections.abc import Collection, Sequence

import numpy as np

from stressfit.data.meaning.names import Role, role_of_name
from stressfit.data.meaning.roles import roles_of
from stressfit.data.sample import Sample
from stressfit.data.table import UserTable
from stressfit.language.parser import write_name

# Fewer lives than this may share the largest value by chance, unless it is a round limit.
_FEWEST_RUN_OUTS = 3
_LEAST_ROUND_LIMIT = 1000
# A column with fewer labels than this names machines only if it is called "id" or the like.
_FEWEST_MACHINES = 10


def unmarked_run_outs(samples: Sequence[Sample], column: str) -> list[str]:
    """The warning that lives pile up at their largest value, as where a test was stopped."""
    if role_of_name(column) is not Role.LIFE or not all(s.observations.complete for s in samples):
        return []
    lives = np.concatenate([sample.observations.lower[0] for sample in samples])
    weights = np.concatenate([np.ravel(sample.observations.weights) for sample in samples])
    limit = lives.max(initial=0)
    tied = weights[lives == limit].sum()
    is_round = limit >= _LEAST_ROUND_LIMIT and limit == float(f"{limit:.0e}")
    if tied < _FEWEST_RUN_OUTS - is_round or tied == weights.sum():
        return []
    # Rounded lives have ties everywhere.
    below = lives < limit
    if (
        tied
        < 2 * np.bincount(np.unique(lives[below], return_inverse=True)[1], weights[below]).max()
    ):
        return []
    name = write_name(column)
    return [
        f"{tied:,.0f} of the {weights.sum():,.0f} lives in {column!r} equal the largest, "
        f"{limit:.12g}, and count as failures. If the test was stopped there, write "
        f"right({name}, limit={limit:.12g}). If they did fail, write complete({name})."
    ]


def repeated_repairs(table: UserTable, sample: Sample, used: Collection[str]) -> list[str]:
    """The warning that each machine has a row for every repair, and one for its present age."""
    records = sample.observations
    if (
        not (sample.scheme.independent and records.only_right_censored)
        or records.entry_times.max() > 0
    ):
        return []
    ages, running = records.lower[0], ~records.is_exact.ravel()
    machines = int(running.sum())
    if not 1 < machines < len(ages) == sample.units or sample.positions is None:
        return []
    for column in roles_of(table, True, {table.spelling(name) for name in used}):
        named = role_of_name(column.name) is Role.INDEX
        if column.levels > machines or not (named or machines >= _FEWEST_MACHINES):
            continue
        cells = table[column.name]
        if len(cells) <= sample.positions.max():
            continue
        labels = cells[sample.positions].tolist()
        present = {labels[row]: ages[row] for row in np.flatnonzero(running)}
        if len(present) == machines and all(
            age <= present.get(label, -np.inf) for label, age in zip(labels, ages, strict=True)
        ):
            return [
                f"Each {column.name!r} has one censored row, at its greatest age, so the rows look "
                f"like the repairs of {machines:,} machines, and not the lives of {len(ages):,} "
                "units. Keep only each machine's first row, or give the times between its rows. "
                "If the rows are separate units, remove that column."
            ]
    return []


def modes_as_groups(values: str, group: str) -> list[str]:
    """The warning that failures were split by their cause, each without the others' survival."""
    if role_of_name(group) is not Role.CAUSE or role_of_name(values) not in (
        Role.LIFE,
        Role.STRENGTH,
    ):
        return []
    return [
        f"The labels in {group!r} are taken as separate populations. If they are failure modes, "
        "that understates each one, since a unit that failed in one way had survived the others: "
        f"drop the group, and write complete({write_name(values)}, cause={write_name(group)}), or "
        "add that cause= to the formula's brackets. To silence this, list the labels in groups= "
        "(--groups)."
    ]
