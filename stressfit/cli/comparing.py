"""The flags of `stressfit compare`: candidates for each side, and intervals across them."""

from argparse import Namespace
from typing import Any

from stressfit.api.comparison import Comparison
from stressfit.api.prediction import OPEN_END
from stressfit.errors import InputError
from stressfit.model.population import ROLES
from stressfit.render.table import Column, Lower, Table, Upper

_COLUMNS = [
    Column("quantity", ""),
    Column("estimate", "Model average"),
    Lower("lower", "Lower"),
    Upper("upper", "Upper"),
    Column("interval", "Interval"),
]


def by_side(arguments: Namespace) -> list[dict[str, list[str]]]:
    """The candidates that --candidates-x and --candidates-y give, if any."""
    given = {role: getattr(arguments, f"candidates_{role}") for role in ROLES}
    if not any(given.values()):
        return []
    if not all(given.values()):
        raise InputError(
            "--candidates-x and --candidates-y go together. Give the other side a family, a "
            "number, or '*' for the default ones."
        )
    return [{role: [s for word in words for s in _split(word)] for role, words in given.items()}]


def _split(word: str) -> list[str]:
    """The pieces between the commas that stand outside brackets."""
    pieces, depth = [""], 0
    for character in word:
        depth += (character in "([") - (character in ")]")
        if character == "," and depth == 0:
            pieces.append("")
        else:
            pieces[-1] += character
    return [piece.strip() for piece in pieces if piece.strip()]


def intervals(comparison: Comparison, arguments: Namespace) -> Table | None:
    """The intervals that -q, --level and --side ask for; None if they ask for none."""
    if arguments.quantity is None and arguments.level is None and arguments.side is None:
        return None
    level, side = 0.95 if arguments.level is None else arguments.level, arguments.side or "two"
    rows: list[dict[str, Any]] = []
    for name in arguments.quantity or ["B10" if comparison.R is None else "R"]:
        found = comparison.confint(name, level=level, side=side)
        row = {"quantity": name, "estimate": comparison.estimate(name)}
        row |= {"lower": found.lower, "upper": found.upper, "interval": found.method}
        rows.append(row | {"level": level, "side": side})
    kind = "intervals" if side == "two" else f"{side} limits"
    columns = [column for column in _COLUMNS if column.key != OPEN_END.get(side)]
    return Table(rows, columns, f"{100 * level:.10g} % {kind}, allowing for the choice of family")
