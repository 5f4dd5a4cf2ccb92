from collections.abc import Callable, Sequence

from .arrays import Floats, Indices, Offsets

class Words:
    """A table of one-line strings, encoded once."""

    def __init__(self, words: Sequence[str]) -> None: ...

def rows(
    offsets: Offsets,
    literals: Indices,
    numbers: Floats,
    names: Words,
    spell: Callable[[float], str],
    *,
    first: str,
    between: str,
    negation: str,
    end: str,
    number_last: bool = False,
    heads: Words | None = None,
) -> bytes:
    """For each row: its head, `spell(number)`, `first`, its literals, `end`.

    An empty row has no `first`. With `number_last` it always has, and the number follows the literals.
    """

def gates(
    controls: Indices,
    targets: Indices,
    angles: Floats,
    names: Words,
    spell: Callable[[float], str],
    *,
    cx: str,
    between: str,
    end: str,
) -> bytes:
    """For a CX: `cx`, control, `between`, target, `end`. For an RZ: `spell(angle)`, target, `end`."""
