from .arrays import Block, Indices, Offsets

def collect(
    blocks: list[Block], variables: int, plain: float = 1, slope: float = -1, spin: bool = False
) -> tuple[Block, float]:
    """The sum of the blocks' products, as terms in order of degree then variables, and a constant.

    A negated literal `~v` stands for `plain + slope * v`. With `spin`, a square is 1.
    """

def is_collected(offsets: Offsets, literals: Indices) -> bool:
    """Whether the rows are distinct monomials, in the order that `collect` gives."""
