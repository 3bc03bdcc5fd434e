"""The installed packages that offer plugins, found through their entry points."""

import contextlib
import re
import sys
from collections.abc import Callable
from typing import Any

from attrs import frozen

from stressfit.errors import PluginError
from stressfit.hosting.hooks import PROJECT


@frozen(eq=False)
class Package:
    """One entry point. `load` imports it and returns the object that has the hooks."""

    provider: str
    module: str
    load: Callable[[], Any]

    @property
    def is_being_imported(self) -> bool:
        """Whether its module, or a package around it, has yet to run to its end."""
        parts = self.module.split(".")
        modules = [sys.modules.get(".".join(parts[: end + 1])) for end in range(len(parts))]
        return any(getattr(getattr(m, "__spec__", None), "_initializing", False) for m in modules)


def installed_packages() -> list[Package]:
    """Every entry point in stressfit's group."""
    from importlib.metadata import entry_points

    try:
        return [_package(point) for point in entry_points(group=PROJECT)]
    except Exception:
        # It parses every distribution's entry points, and gives up at the first malformed line.
        return _one_by_one()


def _package(point: Any) -> Package:
    provider = f"{point.dist.name if point.dist else point.name} ({point.value})"
    return Package(provider, point.value.partition(":")[0].strip(), point.load)


def _one_by_one() -> list[Package]:
    from importlib.metadata import distributions

    found: dict[str, list[Package]] = {}
    for distribution in distributions():
        with contextlib.suppress(Exception):
            # Of two copies on the path, the first is the one that Python imports.
            name = re.sub(r"[-_.]+", "-", distribution.name).lower()
            found.setdefault(name, _packages_of(distribution))
    return [package for packages in found.values() for package in packages]


def _packages_of(distribution: Any) -> list[Package]:
    try:
        return [_package(point) for point in distribution.entry_points.select(group=PROJECT)]
    except Exception:
        ours = f"[{PROJECT}]" in distribution.read_text("entry_points.txt")
        return [Package(distribution.name, "", _malformed)] if ours else []


def _malformed() -> None:
    raise PluginError("its entry_points.txt is malformed; install it again")
