"""The plugins of this process, loaded once, lazily, and each under a guard."""

import functools
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

import pluggy
from attrs import frozen

from stressfit.data.scheme import Scheme
from stressfit.errors import PluginError, SpecError, StressfitError, suggest, warn
from stressfit.estimation.estimator import Estimator
from stressfit.families.family import Family
from stressfit.families.validation import complete_family
from stressfit.hosting import hooks

KINDS: dict[str, tuple[type, str]] = {
    "distribution": (Family, "stressfit_distributions"),
    "scheme": (Scheme, "stressfit_schemes"),
    "estimator": (Estimator, "stressfit_estimators"),
}
# The core names no plugin: it asks for whichever one has this alias.
DEFAULT = "default"
SCRIPT = "stressfit.register"


@frozen(eq=False)
class Entry:
    """One plugin: a Family instance, or a Scheme or Estimator class."""

    kind: str
    plugin: Any
    provider: str

    @property
    def names(self) -> tuple[str, ...]:
        """The plugin's name, then its aliases."""
        return (self.plugin.name, *self.plugin.aliases)


def make_entry(plugin: Any, provider: str) -> Entry:
    """Check a plugin of any kind."""
    cls = plugin if isinstance(plugin, type) else type(plugin)
    kind = next((kind for kind, (base, _) in KINDS.items() if issubclass(cls, base)), None)
    if kind is None:
        raise PluginError(
            f"{plugin!r} is not a plugin: subclass Family, Scheme or Estimator of stressfit.plugin."
        )
    plugin = complete_family(plugin) if kind == "distribution" else cls
    aliases = plugin.aliases
    if isinstance(aliases, str) or not all(
        isinstance(n, str) and n for n in (plugin.name, *aliases)
    ):
        raise PluginError(f"{cls.__name__} needs a `name`, and its `aliases` must be a tuple.")
    return Entry(kind, plugin, provider)


class Registry:
    """Plugins by kind and name, and the failures met in loading them."""

    def __init__(self) -> None:
        self.entries: list[Entry] = []
        self.failures: list[tuple[str, str]] = []
        self._by_name: dict[tuple[str, str], list[Entry]] = {}
        self._manager = pluggy.PluginManager(hooks.PROJECT)
        self._manager.add_hookspecs(hooks)

    @contextmanager
    def _guard(self, provider: str) -> Iterator[None]:
        try:
            yield
        except (Exception, SystemExit) as error:
            self.failures.append((provider, f"{type(error).__name__}: {error}"))

    def load(self, provider: str, importer: Callable[[], Any]) -> None:
        """Import one package's hooks and take its plugins; whatever fails is only recorded."""
        with self._guard(provider):
            module = importer()
            if self._manager.is_registered(module):
                return
            self._manager.register(module, provider)
            if not self._manager.get_hookcallers(module):
                raise PluginError("it has no function marked with @stressfit.plugin.hookimpl")
            for caller in self._manager.get_hookcallers(module) or []:
                if not caller.has_spec():
                    self.failures.append((provider, f"{caller.name} is not a stressfit hook"))
            for _, hook in KINDS.values():
                for implementation in getattr(self._manager.hook, hook).get_hookimpls():
                    if implementation.plugin is module:
                        self._take(provider, implementation.function)

    def _take(self, provider: str, offer: Callable[[], Any]) -> None:
        with self._guard(provider):
            for plugin in offer():
                with self._guard(provider):
                    self.add(make_entry(plugin, provider))

    def add(self, entry: Entry) -> None:
        """Add a plugin. One from a script replaces its earlier version, as on a rerun."""
        for old in self._by_name.get((entry.kind, entry.plugin.name.lower()), [])[:]:
            if old.provider == entry.provider == SCRIPT:
                self.remove(old)
        self.entries.append(entry)
        for name in {name.lower() for name in entry.names}:
            self._by_name.setdefault((entry.kind, name), []).append(entry)

    def remove(self, entry: Entry) -> None:
        """Forget a plugin."""
        self.entries.remove(entry)
        for name in {name.lower() for name in entry.names}:
            self._by_name[entry.kind, name].remove(entry)

    def of_kind(self, kind: str) -> list[Entry]:
        """The plugins of one kind."""
        return [entry for entry in self.entries if entry.kind == kind]

    def find(self, kind: str, name: str) -> Any:
        """The one plugin with this name or alias, in any letter case."""
        found = self._by_name.get((kind, name.lower())) or self._ask_finders(kind, name)
        if len(found) > 1:
            claims = " and ".join(f"{e.plugin.name} from {e.provider}" for e in found)
            raise PluginError(
                f"The {kind} name {name!r} is claimed by both {claims}. "
                "Use an alias that only one has, or rename or uninstall one."
            )
        if found:
            return found[0].plugin
        names = [n for entry in self.of_kind(kind) for n in entry.names if n != DEFAULT]
        broken = ", ".join(provider for provider, _ in self.failures)
        word = "family" if kind == "distribution" else kind
        raise SpecError(
            " ".join(f"Unknown {word} {name!r}. {suggest(name, names)}".split())
            + " `stressfit plugins` lists what is installed."
            + (f" These failed to load: {broken}." if broken else "")
        )

    def _ask_finders(self, kind: str, name: str) -> list[Entry]:
        found: list[Entry] = []
        if kind == "distribution":
            for finder in self._manager.hook.stressfit_find_distribution.get_hookimpls():
                try:
                    family = finder.function(name)
                except StressfitError:
                    raise
                except Exception as error:
                    warn(f"The plugin {finder.plugin_name} failed to look up {name!r}: {error}")
                    continue
                if family is not None:
                    found.append(make_entry(family, finder.plugin_name))
        return found


@functools.cache
def _discover() -> tuple[Registry, list[tuple[str, str]]]:
    from importlib.metadata import entry_points

    found = Registry()
    for point in entry_points(group=hooks.PROJECT):
        found.load(f"{point.dist.name if point.dist else point.name} ({point.value})", point.load)
    return found, list(found.failures)


def registry() -> Registry:
    """The installed plugins. The first call loads them and warns of any that are broken."""
    found, unreported = _discover()
    while unreported:
        provider, reason = unreported.pop(0)
        warn(f"The plugin {provider} is broken and was skipped: {reason}")
    return found


def register(plugin: Any) -> Any:
    """Make a family, scheme or estimator usable by name without packaging it.

    The plugin is returned unchanged, so this works as a class decorator.
    """
    registry().add(make_entry(plugin, SCRIPT))
    return plugin
