"""The commands that say what is installed: plugins, datasets and check."""

import inspect
from argparse import Namespace
from collections import defaultdict
from typing import Any

from attrs import asdict

from stressfit.cli.console import Exit, Reply, as_json, check_destination, show_table
from stressfit.data.bundled import dataset, dataset_names
from stressfit.hosting.registry import DEFAULT, KINDS, Entry, registry
from stressfit.render.table import Column, Exact, Table, one_line


def plugins(arguments: Namespace) -> Reply:
    """List the installed families, censoring schemes and estimators."""
    found = registry()
    rows = [_describe(entry) for entry in found.entries]
    problems = [
        f"The plugin {provider} is broken and was skipped: {reason}"
        for provider, reason in found.failures
    ] + _clashes(found.entries)
    if arguments.format == "json":
        return Reply(as_json({"plugins": rows, "problems": problems}))
    parts = ["\n".join(f"Warning: {one_line(problem)}" for problem in problems)]
    columns = [Column("name", "Name"), Column("takes", "Takes"), Column("aliases", "Aliases")]
    for kind in KINDS:
        of_kind = [row for row in rows if row["kind"] == kind]
        for provider in dict.fromkeys(row["provider"] for row in of_kind):
            shown = [
                row | {key: ", ".join(row[key]) for key in ("takes", "aliases")}
                for row in of_kind
                if row["provider"] == provider
            ]
            parts.append(str(Table(shown, columns, f"{kind.capitalize()}s from {provider}")))
    return Reply("\n\n".join(filter(None, parts)))


def _describe(entry: Entry) -> dict[str, Any]:
    plugin = entry.plugin
    if entry.kind == "distribution":
        takes = list(plugin.parameters)
    elif entry.kind == "construction":
        takes = ["family" if plugin.takes[1] == 1 else "families", *plugin.adds]
    elif plugin.__init__ is object.__init__:
        takes = []
    else:
        takes = list(inspect.signature(plugin.__init__).parameters)[1:]
    return {
        "kind": entry.kind,
        "name": plugin.name,
        "aliases": [alias for alias in plugin.aliases if alias != DEFAULT],
        "takes": takes,
        "provider": entry.provider,
    }


def _clashes(entries: list[Entry]) -> list[str]:
    claims = defaultdict(list)
    for entry in (entry for entry in entries if not entry.yields):
        for name in dict.fromkeys(name.lower() for name in entry.names):
            claims[entry.kind, name].append(f"{entry.plugin.name} from {entry.provider}")
    return [
        f"The {kind} name {name!r} cannot be used: it is claimed by {' and '.join(claimants)}."
        for (kind, name), claimants in claims.items()
        if len(claimants) > 1
    ]


def datasets(arguments: Namespace) -> Reply:
    """List the bundled data sets, or print one."""
    check_destination(arguments.output, [])
    if arguments.name is None:
        sets = [dataset(name) for name in dataset_names()]
        rows = [
            {
                "name": data.name,
                "values": " + ".join(str(len(sample)) for sample in data.samples),
                "description": data.description,
                "credit": data.credit,
            }
            for data in sets
        ]
        return Reply(show_table(Table(rows), arguments.format, arguments.output))
    data = dataset(arguments.name)
    columns = [cells.tolist() for cells in data.columns.values()]
    rows = [dict(zip(data, cells, strict=True)) for cells in zip(*columns, strict=True)]
    table = Table(rows, [Exact(name) for name in data], data.description, [data.credit])
    return Reply(show_table(table, arguments.format, arguments.output))


def check(arguments: Namespace) -> Reply:
    """Run the conformance checks of a family, scheme or estimator."""
    from stressfit import testing

    reports = [testing.check(name) for name in arguments.names]
    code = Exit.DONE if all(report.ok for report in reports) else Exit.FAILED
    if arguments.format == "json":
        return Reply(as_json([asdict(report) | {"ok": report.ok} for report in reports]), code)
    return Reply("\n\n".join(map(str, reports)), code)
