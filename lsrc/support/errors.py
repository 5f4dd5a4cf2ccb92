"""What lsrc raises and warns of. Every message is written for the person who ran it."""

import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import NamedTuple


class Place(NamedTuple):
    """A position in a file, with the text around it and a caret."""

    file: str
    line: int
    column: int
    excerpt: str = ""

    def __str__(self) -> str:
        return f"{self.file}:{self.line}:{self.column}"


class LsrcError(Exception):
    """Bad input or a failed check. Every error of lsrc's own is one.

    Attributes:
        message: What is wrong.
        place: If it points into a file, the `file`, `line`, `column` and `excerpt`; else None.
    """

    def __init__(self, message: str, place: Place | None = None) -> None:
        super().__init__(message, place)
        self.message = message
        self.place = place

    def __str__(self) -> str:
        return f"{self.place}: {self.message}" if self.place else self.message


class UsageError(LsrcError):
    """A bad pipeline, option or argument."""


class LimitError(LsrcError):
    """Work that would pass a stated limit."""


class TooLarge(LimitError):
    """A model that does not fit the machine. In its message, advice follows a semicolon."""

    ADVICE = "solve it with more rounds, as in --rounds=100, and lsrc samples a part of the problem in each"


class WrongEmbedding(UsageError):
    """An embedding of the user's that does not hold the model."""


class InfeasibleError(LsrcError):
    """A constraint that no assignment meets. From `solve`, its `conflict` is as that of a `Solution`."""

    conflict: tuple[str, ...] | None = None


class VerificationError(LsrcError):
    """A pass that changed a cost."""


class PassError(LsrcError):
    """A pass that raised an exception, which is the `__cause__`, or returned a malformed module."""


class LsrcWarning(UserWarning):
    """A result that may not be exact, or input that was read on an assumption."""


_unheard = ContextVar[list[str] | None]("unheard", default=None)


def without_advice(message: str) -> str:
    """The cause alone, for a place where what follows the semicolon does not apply."""
    return message.partition("; ")[0]


def warn(message: str) -> None:
    """Issue an LsrcWarning, unless this thread is `muted`."""
    unheard = _unheard.get()
    if unheard is None:
        warnings.warn(message, LsrcWarning, stacklevel=2)
    else:
        unheard.append(message)


@contextmanager
def muted() -> Iterator[list[str]]:
    """This thread's warnings go to a list, for work whose result may be thrown away."""
    unheard: list[str] = []
    token = _unheard.set(unheard)
    try:
        yield unheard
    finally:
        _unheard.reset(token)


def suggestion(word: str, known: Iterable[str]) -> str:
    """A clause that names the nearest known word, or nothing if none is near."""
    import difflib

    nearest = difflib.get_close_matches(word, list(known), n=1)
    return f"; did you mean '{nearest[0]}'?" if nearest else ""
