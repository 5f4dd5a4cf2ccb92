from .arrays import Bits, Floats, Indices, Offsets

LANES: int

def has_avx2() -> bool:
    """Whether this processor can run `anneal_avx2`, which gives the same results sooner."""

class Landscape:
    """A sum of products, indexed for annealing and shared by threads. No product may repeat a variable."""

    def __init__(self, offsets: Offsets, literals: Indices, coefficients: Floats, variables: int) -> None: ...

def anneal(
    landscape: Landscape,
    states: Bits,
    betas: Floats,
    seed: int,
    first: int = 0,
    *,
    frozen: int = 0,
    held: Bits | None = None,
    at_random: bool = False,
    last: bool = False,
) -> int:
    """Anneal up to `LANES` rows of `states` in place, as the reads `first` and following of that seed.

    Each inverse temperature gets one sweep, which leaves alone the first `frozen` variables and those that
    `held` flags. With `last` a read keeps its last state. Otherwise it keeps its best at the end of any
    sweep, counting from where the fields became fine. With `at_random` each temperature gets one proposal
    instead, of the same random variable in all reads, and the last states are kept.

    Returns the work done: proposals and visits to terms, each counted once for all lanes.
    """

def fields(landscape: Landscape, state: Bits) -> Floats:
    """For each variable, the energy with it at 1 less the energy with it at 0."""
