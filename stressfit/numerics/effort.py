"""Count numerical work, so that what is optional can give way once an allowance is spent.

Work is counted and not timed, so the same data give the same output on any machine. The unit is
one NumPy call on a short array.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

from attrs import define

# Arithmetic on this many elements takes as long as the call itself.
_ELEMENTS_PER_CALL = 1200


class AllowanceSpent(BaseException):
    """Optional work must stop. Like Ctrl-C, it passes the handlers of failed computations."""


@define
class _Account:
    left: float
    # Optional work stops when less than this is left. None: the present work is not optional.
    floor: float | None = None


_account = ContextVar[_Account | None]("the allowance", default=None)


@contextmanager
def allowance(amount: float) -> Iterator[None]:
    """Count all the work within against this amount."""
    token = _account.set(_Account(amount))
    try:
        yield
    finally:
        _account.reset(token)


@contextmanager
def optional(share: float = 1.0) -> Iterator[None]:
    """Raise AllowanceSpent if the work within needs more than this share of what is left."""
    if (account := _account.get()) is None:
        yield
        return
    outer, account.floor = account.floor, max(account.left, 0) * (1 - share)
    try:
        yield
    finally:
        account.floor = outer


def is_counted() -> bool:
    """Whether work is being counted, for a caller whose count takes time."""
    return _account.get() is not None


def spend(calls: float, elements: float = 0) -> None:
    """Count so many NumPy calls, on so many elements in all."""
    if (account := _account.get()) is not None:
        account.left -= calls + elements / _ELEMENTS_PER_CALL
        if account.floor is not None and account.left < account.floor:
            raise AllowanceSpent
