"""Words that let the user find a row again."""

import re
from collections.abc import Iterator
from contextlib import contextmanager

from attrs import frozen

from stressfit.errors import InputError
from stressfit.numerics.arrays import Array

_POSITION = re.compile(r"(?:(?<=, )|(?<=\bat ))position (\d+)")


@frozen(eq=False)
class Places:
    """Where each entry came from: its row in a file, or its position counted from 1."""

    numbers: Array | None = None
    word: str = "position"

    def of(self, index: int) -> str:
        """The place of one entry, such as "row 6"."""
        return f"{self.word} {index + 1 if self.numbers is None else self.numbers[index]}"

    def take(self, rows: Array | None) -> "Places":
        """The places of the chosen entries; None chooses all."""
        if rows is None:
            return self
        return Places(rows + 1 if self.numbers is None else self.numbers[rows], self.word)

    @contextmanager
    def in_errors(self) -> Iterator[None]:
        """Correct the "position 3" of code that sees only these entries, as a scheme does."""

        def place(found: re.Match[str]) -> str:
            index = int(found[1]) - 1
            return self.of(index) if self.numbers is None or index < len(self.numbers) else found[0]

        try:
            yield
        except InputError as error:
            error.args = (_POSITION.sub(place, str(error), count=1),)
            raise


# Of entries that the user gave as they are.
IN_ORDER = Places()
