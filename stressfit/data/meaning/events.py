"""Columns that say what became of each unit: flags in any wording, and censoring types."""

import enum
import re
from collections.abc import Sequence

import numpy as np

from stressfit.data.columns import (
    FAILED_WORDS,
    RUNNING_WORDS,
    as_flags,
    find_level,
    fold,
    is_blank,
    levels_of,
)
from stressfit.data.meaning.names import Role, role_of_name, words_of
from stressfit.data.observations import Observations
from stressfit.errors import InputError
from stressfit.numerics.arrays import Array

# How a blank cell is named among the labels.
BLANK = ""


class Kind(enum.IntEnum):
    """What is known of a unit. The numbers are those of R's Surv(type = "interval")."""

    RIGHT = 0
    EXACT = 1
    LEFT = 2
    INTERVAL = 3


KIND_WORDS = {
    Kind.EXACT: "failed",
    Kind.RIGHT: "right-censored",
    Kind.LEFT: "left-censored",
    Kind.INTERVAL: "interval-censored",
}
_TYPE_WORDS = {
    Kind.RIGHT: {"right", "r", "rc", ">", *RUNNING_WORDS},
    Kind.EXACT: {"exact", "e", "f", "=", "none", "uncensored", "observed", *FAILED_WORDS},
    Kind.LEFT: {"left", "l", "lc", "<"},
    Kind.INTERVAL: {"interval", "i", "ic", "int"},
}
_SURVIVAL_PHRASE = re.compile(
    r"\b(no|not|never|without|didn.t)\W+(yet\W+)?(fail|break|broke|fractur)|\brun\W?out\b"
    r"|\b(suspen(ded|sion)|censored|survived|unbroken|unfailed|intact)\b"
    r"|\b(still|in)\W+(running|working|service|operation)\b"
    r"|^(test (stopped|ended|terminated)|(ok\W+)?(at )?(the )?end of (the )?test)\W*$",
    re.IGNORECASE,
)
# Among causes of failure, these are none. Elsewhere they could mean anything.
_NO_CAUSE = re.compile(
    r"\W+$|(none|nil|n/?a|good|pm|nff)\W*$"
    r"|(ok|prevent(at)?ive|scheduled|planned|no (fault|damage|defect))\b",
    re.IGNORECASE,
)


def rows_by_label(cells: Array) -> dict[str, Array]:
    """A column's rows by label, in order of appearance, with the blank ones last."""
    blank = is_blank(cells)
    filled = np.flatnonzero(~blank)
    levels = levels_of(cells[filled]) if filled.size else {}
    rows = {label: filled[index] for label, index in levels.items()}
    return rows | ({BLANK: np.flatnonzero(blank)} if blank.any() else {})


def says_survived(label: str) -> bool:
    """Whether a label or a note says, in more than a letter, that its unit did not fail."""
    word = fold(label)
    return (len(word) > 1 and word in RUNNING_WORDS) or bool(_SURVIVAL_PHRASE.search(label))


def surviving_labels(labels: Sequence[str], name: object) -> list[str]:
    """The labels that mark units which did not fail, in a column of this name."""
    # A specimen without a defect breaks all the same.
    of_causes = role_of_name(name) is Role.CAUSE and words_of(name) != "defect"
    return [
        label
        for label in labels
        if says_survived(label) or (of_causes and label != "?" and _NO_CAUSE.match(label))
    ]


def flags_of_labels(labels: Sequence[str]) -> Array | None:
    """The event flag that each label stands for, or None unless all are known wordings."""
    try:
        return as_flags(list(labels), "flags")
    except InputError:
        return None


def marked_flags(
    cells: Array, failed: Sequence[object], censored: Sequence[object], what: str
) -> Array:
    """Event flags, given the labels of the failures, of the survivors, or of both.

    The other labels are of the other kind. A blank is missing unless BLANK is among the labels.
    """
    rows = rows_by_label(cells)
    meanings: dict[str, float] = {}
    for flag, given in ((1.0, failed), (0.0, censored)):
        for label in given:
            own = (
                BLANK if label == BLANK else find_level(label, [*filter(None, rows)], what, "label")
            )
            if meanings.setdefault(own, flag) != flag:
                raise InputError(f"{own!r} is given as both failed= and censored=; keep one.")
    named = {flag for label, flag in meanings.items() if label != BLANK} or set(meanings.values())
    flags = np.full(len(cells), np.nan)
    for label, index in rows.items():
        if label in meanings:
            flags[index] = meanings[label]
        elif label != BLANK and len(named) == 1:
            flags[index] = 1 - min(named)
        elif label != BLANK:
            raise InputError(
                f"{what}, position {index[0] + 1}: {label!r} is in neither failed= nor censored=. "
                "Add it to one of them."
            )
    return flags


def kind_of_label(label: str) -> Kind | None:
    """The censoring type that a word stands for."""
    word = fold(label)
    word = re.sub(r"(?<=\w)[-_]?cens(or(ed|ing)?)?$", "", word) if word != "uncensored" else word
    return next((kind for kind, words in _TYPE_WORDS.items() if word in words), None)


def as_kinds(cells: Array, what: str) -> Array:
    """A column of censoring types as the numbers of `Kind`, with NaN where it is blank."""
    rows = rows_by_label(cells)
    rows.pop(BLANK, None)
    # Without a 0, the numbers are more likely those of another program, which counts from 1.
    codes = {str(kind.value): kind for kind in Kind} if "0" in rows else {}
    kinds = np.full(len(cells), np.nan)
    for label, index in rows.items():
        if (kind := codes.get(label, kind_of_label(label))) is None:
            raise InputError(
                f"{what}, position {index[0] + 1}: {label!r} is not a censoring type. "
                "Write exact, right, left or interval. Numbers are read only as R codes them "
                "(0 right, 1 exact, 2 left, 3 interval), and only if there is a 0."
            )
        kinds[index] = kind
    return kinds


def interval_ends(lower: Array, upper: Array, kinds: Array | None) -> tuple[Array, Array]:
    """Both ends of each record, infinite where open, and NaN where the row is incomplete.

    Without `kinds`, one blank end is an open one. With them, a single time may stand in either
    column or in both.
    """
    if kinds is None:
        return (
            np.where(np.isnan(lower) & ~np.isnan(upper), -np.inf, lower),
            np.where(np.isnan(upper) & ~np.isnan(lower), np.inf, upper),
        )
    starts = np.isfinite(lower) & ~((kinds == Kind.LEFT) & (lower == 0))
    time = np.where(starts, lower, upper)
    spans = starts & np.isfinite(upper) & (lower != upper)
    problems = {
        "the type gives one time, but the two ends differ": spans
        & np.isin(kinds, (Kind.RIGHT, Kind.LEFT)),
        "the type is interval, which needs two different ends": (kinds == Kind.INTERVAL)
        & (lower == upper),
    }
    for problem, bad in problems.items():
        if bad.any():
            raise InputError(
                f"The censoring type at position {np.argmax(bad) + 1} does not fit its row: "
                f"{problem}. Correct the type or the ends."
            )
    # A failure with two different ends was found at an inspection.
    between = (kinds == Kind.INTERVAL) | spans
    low = np.where(between, lower, np.where(kinds == Kind.LEFT, -np.inf, time))
    high = np.where(between, upper, np.where(kinds == Kind.RIGHT, np.inf, time))
    incomplete = np.isnan(kinds) | np.isnan(time)
    return np.where(incomplete, np.nan, low), np.where(incomplete, np.nan, high)


def kinds_of_ends(lower: Array, upper: Array) -> Array:
    """The kind of each record."""
    return np.select(
        [lower == upper, upper == np.inf, lower == -np.inf],
        [Kind.EXACT, Kind.RIGHT, Kind.LEFT],
        Kind.INTERVAL,
    )


def count_kinds(samples: Sequence[Observations]) -> dict[Kind, int]:
    """How many units there are of each kind that occurs."""
    totals = sum(
        np.bincount(kinds_of_ends(s.lower[0], s.upper[0]), s.shares[0], len(Kind)) for s in samples
    )
    return {kind: count for kind in KIND_WORDS if (count := round(np.asarray(totals)[kind]))}
