"""A progress bar for long work, shown only where a person is watching."""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar

_inside = ContextVar("inside a progress bar", default=False)
# Work that ends sooner than this, in seconds, shows no bar.
DELAY = 2.0


def _watched() -> bool:
    shell = getattr(sys.modules.get("IPython"), "get_ipython", lambda: None)()
    return hasattr(shell, "kernel") or bool(getattr(sys.stderr, "isatty", bool)())


@contextmanager
def silenced() -> Iterator[None]:
    """Show no bars within: the work is one step of something larger."""
    token = _inside.set(True)
    try:
        yield
    finally:
        _inside.reset(token)


@contextmanager
def progress(total: int, description: str) -> Iterator[Callable[[int], object]]:
    """Yield a function to call with each number of steps done. Only the outermost bar shows."""
    if _inside.get() or not _watched():
        yield lambda steps: None
        return
    from tqdm.auto import tqdm

    with silenced(), tqdm(total=total, desc=description, delay=DELAY, leave=False) as bar:
        yield bar.update
