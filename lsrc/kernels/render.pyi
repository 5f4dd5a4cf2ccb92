from collections.abc import Callable, Sequence

from .arrays import Floats, Indices, Offsets

class Words:
    """One-line strings. A part lists them, or is a prefix, numbers and a suffix, which take no memory."""

    def __init__(self, *parts: list[str] | tuple[str, range, str]) -> None: ...
    def __getitem__(self, position: int) -> str: ...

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
    heads: int = -1,
) -> bytes:
    """For each row: `spell(number)`, with `heads` the name at `heads + row`, `first`, its literals, `end`.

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
    rz: str = "",
    rzz: str = "",
    fixed: Sequence[str] = (),
) -> bytes:
    """For a CX: `cx`, control, `between`, target, `end`. For an RZ: `rz`, `spell(angle)`, target, `end`.

    If `rzz` is given, a CX with an angle starts with that and `spell(angle)` instead. A gate with the code
    -2 - i starts with `fixed[i]`.
    """

def lp_sums(
    starts: Offsets,
    firsts: Indices,
    seconds: Indices,
    numbers: Floats,
    names: Words,
    spell: Callable[[int], str],
    close: bytes,
    most: int,
    width: int,
) -> list[str]:
    """Each sum as LP has it, in lines of equally many words: at `most` so many, and within the `width`.

    A term is a number, a first variable or -1, and a second. Products come last, between `+ [` and `close`.
    `spell(term)` is asked for the absolute value of a number from 10^15, and of a few others.
    """
