"""The two ways that work ends early: bad input, and the user's wish."""

import contextlib
from collections.abc import Iterable, Iterator

Key = tuple[str | int, ...]


class InputError(ValueError):
    """Something the user can put right. It prints as one message: place, cause, remedy.

    `key` is the way to the entry at fault in a TOML document, such as `("flows", 0, "rate")`;
    `line` is that entry's line, counted from 1, once a file reader has found it.
    """

    def __init__(self, cause: str, remedy: str = "", place: str = "", key: Key = (), line: int | None = None) -> None:
        super().__init__(cause, remedy, place, key, line)
        self.cause, self.remedy, self.place, self.key, self.line = cause, remedy, place, key, line

    def __str__(self) -> str:
        return f"{self.place}: {self.advice}" if self.place else self.advice

    @property
    def advice(self) -> str:
        """The cause and the remedy, for showing beside the place itself."""
        return f"{self.cause} {self.remedy}".strip()

    def at(self, place: str = "", key: Key = ()) -> "InputError":
        """The same error, inside an outer place. A key that is already known is kept."""
        places = ", ".join(part for part in (place, self.place) if part)
        return InputError(self.cause, self.remedy, places, self.key or key, self.line)


class Cancelled(Exception):
    """Raised by long work once its `cancelled` callback returns true."""


@contextlib.contextmanager
def blame(place: str = "", key: Key = ()) -> Iterator[None]:
    """Gives a place to any InputError raised inside."""
    try:
        yield
    except InputError as error:
        raise error.at(place, key) from None


def in_words(items: Iterable[str], conjunction: str = "and") -> str:
    """Such as "a, b and c"."""
    listed = list(items)
    return f" {conjunction} ".join(filter(None, [", ".join(listed[:-1]), *listed[-1:]]))


def shortened(text: str, limit: int) -> str:
    return text if len(text) <= limit else text[: limit - 1] + "…"


def quoted(text: object, limit: int = 40) -> str:
    """A user's text, short and printable enough for a message."""
    shown = "".join(c if c.isprintable() else " " for c in str(text)[: limit + 1])
    return f"'{shown[:limit]}…'" if len(shown) > limit else f"'{shown}'"
