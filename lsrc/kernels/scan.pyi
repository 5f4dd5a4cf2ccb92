from collections.abc import Callable

from .arrays import Block, Indices, Offsets

def clauses(
    text: str, at: int, weighted: bool, variables: int
) -> tuple[Offsets, Indices, Offsets, Offsets, Offsets, Offsets, str, int]:
    """Read DIMACS clauses from `text[at:]`.

    Returns their rows; their weights (-1 for `h`); the clauses whose weight is no int64 from 0, and so
    was left unread; where each clause and each comment starts; and a fault ("token", "variable", "cut",
    or "" for none) with its place.
    """

class Scope:
    """The positions of names. `resolve(name, place)` is asked about one that `positions` lacks."""

    def __init__(self, positions: dict[str, int], resolve: Callable[[str, int], int]) -> None: ...

def lines(text: str, scope: Scope, keyword: bool) -> tuple[Block, Offsets, dict[int, str]]:
    """One row a line, of its names and its number (1 if it has none), where each starts, and the labels.

    Punctuation other than `~` is passed over, and with `keyword` so is each line's first word.
    """

def sums(
    text: str, at: int, stop: int, scope: Scope, dialect: str
) -> tuple[
    tuple[Offsets, Indices],
    Offsets,
    Indices,
    list[tuple[int, int, int]],
    Offsets,
    Offsets,
    Offsets,
    dict[int, str],
]:
    """Read sums, each perhaps related to a number, that are known to be well formed "lp", "opb" or "ir".

    Returns the products, with each right side as a negated constant; their coefficients, as mantissas and
    powers of ten; for each longer number its term, of which it is a further factor, and its span; and for
    the relations the starts of their terms, their signs, their places, and the labels of those that have one.
    """
