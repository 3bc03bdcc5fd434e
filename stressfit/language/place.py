"""Where in the user's text something stands, for errors that point at it."""

from typing import NoReturn

from attrs import frozen

from stressfit.errors import SpecError

MOST_NESTING = 20


@frozen
class Place:
    """A position in the text that the user wrote."""

    text: str = ""
    offset: int = 0

    def fail(self, message: str) -> NoReturn:
        """Raise a SpecError that points here."""
        if not self.text.strip():
            raise SpecError(message.strip())
        start = max(0, self.offset - 40)
        excerpt = "".join(c if c.isprintable() else " " for c in self.text[start : start + 80])
        raise SpecError(f"{message.strip()}\n  {excerpt}\n  {' ' * (self.offset - start)}^")
