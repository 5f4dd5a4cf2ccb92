from .arrays import Bits, Indices, Mask, Offsets

def deduplicate(
    offsets: Offsets, literals: Indices, kinds: Bits, variables: int
) -> tuple[Offsets, Indices, Indices, Indices]:
    """Drop repeated literals, tautologies, and clauses equal to an earlier one of their kind.

    Returns the remaining rows, in order; each old row's new row, or -1; and each new row's first old one.
    """

def hit_rows(offsets: Offsets, members: Indices, variables: int, keep: int) -> Mask:
    """Choose variables until no row has more than `keep` unchosen members, most overfull rows first."""
