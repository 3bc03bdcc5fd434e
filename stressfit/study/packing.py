"""Send a cell to another process, and check by its values that it arrived as it left."""

import copyreg
import io
import pickle
from typing import Any

from stressfit.errors import InputError
from stressfit.study.plan import Cell
from stressfit.study.readings import Readings, difference, readings

_NEW_OBJECT = copyreg.__newobj__  # type: ignore[attr-defined]


def _blank(cls: type) -> Any:
    return object.__new__(cls)


def pack(content: Any) -> bytes:
    """Pickle, by cloudpickle where that is installed, which takes a notebook's classes along."""
    try:
        from cloudpickle import Pickler
    except ImportError:
        from pickle import Pickler

    class Faithful(Pickler):  # type: ignore[misc]
        def reducer_override(self, given: Any) -> Any:
            # Unpickling calls Normal.__new__ with no arguments, which makes a StandardNormal.
            if any(cls.__module__.startswith("scipy.stats.") for cls in type(given).__mro__):
                maker, arguments, *state = given.__reduce_ex__(pickle.HIGHEST_PROTOCOL)
                if maker is _NEW_OBJECT and arguments == (type(given),):
                    return _blank, arguments, *state
            return getattr(super(), "reducer_override", lambda _: NotImplemented)(given)

    try:
        Faithful(packed := io.BytesIO(), pickle.HIGHEST_PROTOCOL).dump(content)
    except Exception as error:
        raise InputError(
            f"The study cannot be sent to workers ({error}). Define its families and functions at "
            "the top level of a module, or `pip install cloudpickle`."
        ) from error
    return packed.getvalue()


def unpack(packed: bytes) -> Any:
    """What `pack` was given."""
    try:
        return pickle.loads(packed)
    except Exception as error:
        raise InputError(
            f"A worker cannot open the study ({type(error).__name__}: {error}). Install the same "
            "packages and modules on the workers as here."
        ) from error


def check_arrival(cell: Cell, expected: Readings) -> None:
    """Refuse a cell whose functions give other values here than where the study began."""
    if what := difference(expected, readings(cell)):
        raise InputError(
            f"A {what} gives other values on a worker than in this process. It may use a global "
            "that only this process has set, or an object that pickling changes. Bind its values "
            "with functools.partial, or leave out workers= and executor=."
        )


class Parcel:
    """Travels by `pack`, if it travels at all: a forked process inherits it."""

    def __init__(self, content: Any) -> None:
        self.content = content

    def __reduce__(self) -> tuple[Any, ...]:
        return _open_parcel, (pack(self.content),)


def _open_parcel(packed: bytes) -> Parcel:
    return Parcel(unpack(packed))
