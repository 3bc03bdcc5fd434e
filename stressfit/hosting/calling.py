"""Call a hook as pluggy does, except that one package's failure spares the others."""

import functools
import types
from collections.abc import Callable, Mapping, Sequence
from contextlib import AbstractContextManager
from typing import Any

import pluggy
from attrs import frozen

from stressfit.hosting import hooks


@frozen
class HookCall:
    """One call of a hook with these `arguments`.

    A package's code runs inside `guard(provider)`, which may swallow its errors. Each result goes
    through `accept(provider, result)`, first for its own package and then for each wrapper's.
    """

    name: str
    arguments: Mapping[str, Any]
    guard: Callable[[str], AbstractContextManager[None]]
    accept: Callable[[str, Any], Any]

    def results(self, implementations: Sequence[pluggy.HookImpl]) -> list[Any]:
        """The results that are not None. pluggy lists wrappers last, and calls the last first."""
        if implementations and (implementations[-1].wrapper or implementations[-1].hookwrapper):
            return self._wrapped(implementations[-1], implementations[:-1])
        found = []
        for one in reversed(implementations):
            with self.guard(one.plugin_name):
                result = one.function(*(self.arguments[name] for name in one.argnames))
                if result is not None:
                    found.append(self.accept(one.plugin_name, result))
        return found

    def _wrapped(self, wrapper: pluggy.HookImpl, others: Sequence[pluggy.HookImpl]) -> list[Any]:
        """What a wrapper makes of the others' results; if it fails, those results themselves."""
        inner = functools.cache(lambda: self.results(others))

        def copied() -> list[Any]:
            return [r[:] if isinstance(r, list) else r for r in inner()]

        with self.guard(wrapper.plugin_name):
            changed = self._through(wrapper, copied)
            if not isinstance(changed, list | tuple):
                raise TypeError(f"its wrapper of {self.name} must return a list of results")
            return [self.accept(wrapper.plugin_name, r) for r in changed if r is not None]
        return inner()

    def _through(self, wrapper: pluggy.HookImpl, inner: Callable[[], list[Any]]) -> Any:
        """Let pluggy drive one wrapper. With `firstresult`, it hands on the inner list as it is."""

        def specification(name: str) -> None: ...

        holder, manager = types.ModuleType("holder"), pluggy.PluginManager(hooks.PROJECT)
        setattr(holder, self.name, hooks.hookspec(firstresult=True)(specification))
        manager.add_hookspecs(holder)
        setattr(holder, self.name, wrapper.function)
        manager.register(holder, wrapper.plugin_name)
        return getattr(manager.hook, self.name).call_extra(
            [inner], {"name": None, **self.arguments}
        )
