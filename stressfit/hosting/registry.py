"""The plugins of this process, loaded once, lazily, and each under a guard."""

import inspect
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from typing import Any

import pluggy
from attrs import frozen

from stressfit.copulas.completion import check_declarations
from stressfit.copulas.copula import Copula
from stressfit.data.scheme import Scheme
from stressfit.errors import PluginError, SpecError, StressfitError, suggest, warn
from stressfit.estimation.estimator import Estimator
from stressfit.families.construction import Construction
from stressfit.families.family import Family
from stressfit.families.validation import check_construction, complete_family
from stressfit.families.written import as_given
from stressfit.hosting import hooks
from stressfit.hosting.calling import HookCall
from stressfit.hosting.packages import Package, installed_packages

KINDS: dict[str, tuple[type, str]] = {
    "distribution": (Family, "stressfit_distributions"),
    "construction": (Construction, "stressfit_constructions"),
    "scheme": (Scheme, "stressfit_schemes"),
    "estimator": (Estimator, "stressfit_estimators"),
    "copula": (Copula, "stressfit_copulas"),
}
# The core names no plugin: it asks for whichever one has this alias.
DEFAULT = "default"
SCRIPT = "stressfit.register"
_LOCK = threading.RLock()


@frozen(eq=False)
class Entry:
    """One plugin: a Family instance, or a class of any other kind."""

    kind: str
    plugin: Any
    provider: str

    @property
    def names(self) -> tuple[str, ...]:
        """The plugin's name, then its aliases."""
        return (self.plugin.name, *self.plugin.aliases)

    @property
    def package(self) -> str:
        """The name of the package that provides it."""
        return self.provider.split()[0]

    @property
    def yields(self) -> bool:
        """Whether it gives way to any other plugin of the same name. That is not inherited."""
        given = as_given(self.plugin) if self.kind == "distribution" else self.plugin
        return bool(vars(given if isinstance(given, type) else type(given)).get("yields_name"))


def make_entry(plugin: Any, provider: str) -> Entry:
    """Check a plugin of any kind."""
    cls = plugin if isinstance(plugin, type) else type(plugin)
    kind = next((kind for kind, (base, _) in KINDS.items() if issubclass(cls, base)), None)
    # A construction that has its parts, or that supplies them itself, is a family.
    if plugin is cls and issubclass(cls, Construction) and inspect.signature(cls).parameters:
        kind = "construction"
    if kind is None:
        raise PluginError(
            f"{plugin!r} is not a plugin: subclass Family, Scheme or Estimator of "
            "stressfit.plugin, or its Construction or Copula."
        )
    plugin = complete_family(plugin) if kind == "distribution" else cls
    aliases = plugin.aliases
    if isinstance(aliases, str) or not all(
        isinstance(n, str) and n for n in (plugin.name, *aliases)
    ):
        raise PluginError(f"{cls.__name__} needs a `name`, and its `aliases` must be a tuple.")
    if kind == "construction":
        check_construction(plugin)
    if kind == "copula":
        check_declarations(plugin)
    return Entry(kind, plugin, provider)


class Registry:
    """Plugins by kind and name, and the failures met in loading them."""

    def __init__(self) -> None:
        self.entries: list[Entry] = []
        self.failures: list[tuple[str, str]] = []
        self._by_name: dict[tuple[str, str], list[Entry]] = {}
        self._manager = pluggy.PluginManager(hooks.PROJECT)
        self._manager.add_hookspecs(hooks)
        self._import_failures: dict[str, list[str]] = {}
        # The packages whose hooks are running, which may themselves look a name up.
        self._running: list[str] = []

    def load(self, provider: str, importer: Callable[[], Any]) -> None:
        """Import one package's hooks and take its plugins; whatever fails is only recorded."""
        self.admit(provider, importer)
        self.collect()

    def admit(self, provider: str, importer: Callable[[], Any]) -> bool:
        """Take a package's hooks, in place of any earlier ones; say whether all went well."""
        try:
            module = importer()
            with _LOCK:
                problems = self._register(provider, module)
        except (Exception, SystemExit) as error:
            problems = [_reason(error)]
            with _LOCK:
                self._forget(provider)
        with _LOCK:
            self._import_failures[provider] = problems
        return not problems

    def _forget(self, provider: str) -> None:
        if self._manager.has_plugin(provider):
            self._manager.unregister(name=provider)

    def _register(self, provider: str, module: Any) -> list[str]:
        """The problems that leave the package's other hooks usable. Any other is raised."""
        self._forget(provider)
        if self._manager.is_registered(module):
            return []
        self._manager.register(module, provider)
        callers = self._manager.get_hookcallers(module)
        if not callers:
            raise PluginError("it has no function marked with @stressfit.plugin.hookimpl")
        return [
            f"{caller.name} is not a stressfit hook"
            for caller in callers
            for one in caller.get_hookimpls()
            if one.plugin is module and not (caller.has_spec() or one.optionalhook)
        ]

    def collect(self) -> None:
        """Ask all packages for their plugins together, since one may wrap the others' hooks."""
        failures = [
            (provider, reason)
            for provider, reasons in self._import_failures.items()
            for reason in reasons
        ]
        offered = [entry for _, hook in KINDS.values() for entry in self._offered(hook, failures)]
        from_scripts = [entry for entry in self.entries if entry.provider == SCRIPT]
        self.entries, self._by_name, self.failures = [], {}, list(dict.fromkeys(failures))
        for entry in offered + from_scripts:
            self.add(entry)

    @property
    def is_collecting(self) -> bool:
        """Whether a package's hook is running."""
        return bool(self._running)

    def _offered(self, hook: str, failures: list[tuple[str, str]]) -> list[Entry]:
        made: dict[int, tuple[Any, Entry]] = {}

        @contextmanager
        def guard(provider: str) -> Iterator[None]:
            self._running.append(provider)
            try:
                yield
            except (Exception, SystemExit) as error:
                failures.append((provider, _reason(error)))
            finally:
                self._running.pop()

        def accept(provider: str, plugins: Any) -> list[Any]:
            sound, each = [], iter(plugins)
            with guard(provider):
                for plugin in each:
                    with guard(provider):
                        if id(plugin) not in made:
                            made[id(plugin)] = plugin, make_entry(plugin, provider)
                        sound.append(plugin)
            return sound

        everyone = getattr(self._manager.hook, hook).get_hookimpls()
        idle = [one for one in everyone if one.plugin_name not in self._running]
        results = HookCall(hook, {}, guard, accept).results(idle)
        kept = [id(plugin) for plugins in reversed(results) for plugin in plugins]
        return [made[key][1] for key in dict.fromkeys(kept)]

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

    def claimants(self, kind: str, name: str) -> list[Entry]:
        """Every plugin with this name or alias, in any letter case."""
        found = self._by_name.get((kind, name.lower()), [])
        return found if found or kind != "distribution" else self._ask_finders(name)

    def find(self, kind: str, name: str) -> Any:
        """The one plugin with this name or alias, in any letter case."""
        found = self.claimants(kind, name)
        found = [entry for entry in found if not entry.yields] or found
        if len(found) > 1:
            claims = " and ".join(f"{e.plugin.name} from {e.provider}" for e in found)
            raise PluginError(
                f"The {kind} name {name!r} is claimed by both {claims}. "
                "Use an alias that only one has, or rename or uninstall one."
            )
        if found:
            return found[0].plugin
        kinds = (kind, "construction") if kind == "distribution" else (kind,)
        names = [n for e in self.entries if e.kind in kinds for n in e.names if n != DEFAULT]
        broken = ", ".join(provider for provider, _ in self.failures)
        word = "family" if kind == "distribution" else kind
        raise SpecError(
            " ".join(f"Unknown {word} {name!r}. {suggest(name, names)}".split())
            + " `stressfit plugins` lists what is installed."
            + (f" These failed to load: {broken}." if broken else "")
        )

    def _ask_finders(self, name: str) -> list[Entry]:
        providers: dict[int, str] = {}

        @contextmanager
        def guard(provider: str) -> Iterator[None]:
            try:
                yield
            except StressfitError:
                raise
            except Exception as error:
                warn(f"The plugin {provider} failed to look up {name!r}: {error}")

        def accept(provider: str, family: Any) -> Any:
            providers.setdefault(id(family), provider)
            return family

        hook = self._manager.hook.stressfit_find_distribution
        with _LOCK:
            finders = hook.get_hookimpls()
        found = HookCall(hook.name, {"name": name}, guard, accept).results(finders)
        return [make_entry(family, providers[id(family)]) for family in reversed(found)]


def _reason(error: BaseException) -> str:
    return f"{type(error).__name__}: {error}"


class _Installed:
    """Fills a registry from the installed packages.

    A package may use stressfit while it is imported, and so come back here. It then sees all that
    can be loaded so far, and is loaded again once its import has ended.
    """

    def __init__(self) -> None:
        self.registry, self.complete = Registry(), False
        self._waiting: list[Package] | None = None

    def load(self) -> list[tuple[str, str]]:
        """Load what is left. The call that completes the registry returns its failures."""
        with _LOCK:
            if self._waiting is None:
                self._waiting = installed_packages()
            waiting = self._waiting
        # Not under the lock, for which a thread that is importing a package may be waiting.
        for package in waiting[:]:
            if package in waiting:
                sound = self.registry.admit(package.provider, package.load)
                # A package may fail only because another, which it imports, is half imported.
                needed = [package] if sound else waiting[:]
                if not any(other.is_being_imported for other in needed):
                    with suppress(ValueError):
                        waiting.remove(package)
        with _LOCK:
            if self.complete:
                return []
            last = not waiting
            self.registry.collect()
            self.complete = last and not self.registry.is_collecting
            return self.registry.failures[:] if self.complete else []


_installed = _Installed()


def registry() -> Registry:
    """The installed plugins. The first call loads them and warns of any that are broken."""
    if not _installed.complete:
        for provider, reason in _installed.load():
            warn(f"The plugin {provider} is broken and was skipped: {reason}")
    return _installed.registry


def register(plugin: Any) -> Any:
    """Make a plugin of any kind usable by name without packaging it.

    The plugin is returned unchanged, so this works as a class decorator.
    """
    registry().add(make_entry(plugin, SCRIPT))
    return plugin
