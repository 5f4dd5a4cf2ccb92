from .arrays import Floats, Indices, Offsets

def share_pairs(
    offsets: Offsets,
    literals: Indices,
    coefficients: Floats,
    variables: int,
    sweeps: int,
    budget: int,
    seed: int,
) -> tuple[Offsets, Indices, Indices, Floats, Floats]:
    """Replace the pairs that save gadget variables in monomials of degree 3 to 6.

    The search makes `sweeps` passes over the pairs, or as many as `budget` visits to monomials allow.
    Returns the rows and the steps, as `lsr.reduce` does.
    """
