from .arrays import Floats, Indices, Offsets

def reduce(
    offsets: Offsets,
    literals: Indices,
    coefficients: Floats,
    variables: int,
    *,
    degree: int,
    q: float,
    longest: int,
    seed: int | None,
    quadratic: bool,
    least: int,
    finish: bool,
) -> tuple[Offsets, Indices, Indices, Floats, Floats, int]:
    """Replace pairs of variables until no monomial is above `degree`.

    Stage 1 runs while some pair has multiplicity `least`; monomials above `longest` sit it out, and
    quadratic ones count only with `quadratic`. Stage 2 runs if `finish` is set. Returns the rewritten
    rows; for each step its pair and the sums of the positive and the absolute negative coefficients that
    it rewrote; and the number of steps in stage 1. Large work is shared with the caller's team of threads.
    """
