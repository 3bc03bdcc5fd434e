"""What the examples share: the command line, and tables of our figures beside published ones."""

import argparse
import math

import stressfit as sf


def read_replicates(description: str | None) -> int:
    """The number of replicates on the command line."""
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("replicates", nargs="?", type=int, default=10_000, help="default 10000")
    replicates: int = parser.parse_args().replicates
    if replicates < 100:
        parser.error("give at least 100 replicates; the slowest methods get a fiftieth of them")
    return replicates


def show(title: str, rows: list[dict]) -> None:
    """Print rows of results, with numbers to five significant digits."""
    cells = [{k: f"{v:.5g}" if isinstance(v, float) else v for k, v in row.items()} for row in rows]
    print(sf.Table(cells, title=title), end="\n\n", flush=True)


def beside(label: str, ours: float, published: float | None) -> dict:
    """One row for `show`."""
    return {"figure": label, "ours": ours, "paper": published}


def each(label: str, ours: dict[str, float], published: list[float]) -> list[dict]:
    """A row for each named figure, with the published ones in the same order."""
    return [
        beside(f"{label} {name}", value, theirs)
        for (name, value), theirs in zip(ours.items(), published, strict=True)
    ]


def limits(label: str, ours: sf.Interval, published: list[float]) -> list[dict]:
    """The two rows of an interval."""
    return each(label, {"lower": ours[0], "upper": ours[1]}, published)


def simulated(label: str, row: dict, paper_replicates: int, **published: float) -> list[dict]:
    """Figures of one row of a study, with Monte Carlo errors and the gap in units of those.

    No paper prints its errors, so they are ours, scaled to its number of replicates.
    """
    used, rows = row["replicates"] - row["failed"], []
    for name, theirs in published.items():
        error = row[f"{name}_se"]
        their_error = error * math.sqrt(used / paper_replicates)
        both = math.hypot(error, their_error)
        rows.append(
            {
                "figure": f"{label} {name}",
                "ours": row[name],
                "error": f"{error:.2g}",
                "paper": theirs,
                "its error": f"{their_error:.2g}",
                "gap": f"{(theirs - row[name]) / both:+.1f}" if both > 0 else None,
                "fits": f"{used}/{row['replicates']}",
            }
        )
    return rows
