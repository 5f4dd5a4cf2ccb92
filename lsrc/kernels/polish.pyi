from .arrays import Bits, Block, Floats, Indices, Offsets

class Terrain:
    """Terms; their rows, as starts, lows, highs and scales; and the bits and weights of each integer."""

    def __init__(
        self,
        terms: Block,
        rows: tuple[Offsets, Floats, Floats, Floats],
        integers: tuple[Offsets, Indices, Offsets],
        variables: int,
        noise: float,
        has_clauses: bool,
    ) -> None: ...

def polish(terrain: Terrain, state: Bits, work: int) -> int:
    """Improve the state in place, with about that much work at most. Returns the work that was done."""
