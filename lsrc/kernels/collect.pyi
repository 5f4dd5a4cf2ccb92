from .arrays import Block, Indices, Mask, Offsets

def collect(
    blocks: list[Block], variables: int, plain: float = 1, slope: float = -1, spin: bool = False
) -> tuple[Block, float]:
    """The sum of the blocks' products, as terms in order of degree then variables, and a constant.

    A negated literal `~v` stands for `plain + slope * v`. With `spin`, a square is 1. Large work is
    shared with the caller's team of threads.
    """

def is_collected(offsets: Offsets, literals: Indices) -> bool:
    """Whether the rows are distinct monomials, in the order that `collect` gives."""

def negations(offsets: Offsets, literals: Indices) -> tuple[list[tuple[int, int, int]], int]:
    """For each number of negated literals, the rows that have it and their literals; and the longest row."""

def used(literals: Indices, variables: int) -> Mask:
    """Which variables occur."""

def renamed(literals: Indices, table: Indices) -> Indices:
    """The literals with `table[v]` for each variable `v`."""
