from .arrays import Bits, Floats, Indices, Offsets

class Landscape:
    """A sum of products, indexed for annealing and shared by threads. No product may repeat a variable."""

    def __init__(self, offsets: Offsets, literals: Indices, coefficients: Floats, variables: int) -> None: ...

def anneal(
    landscape: Landscape,
    state: Bits,
    betas: Floats,
    seed: int,
    frozen: int = 0,
    at_random: bool = False,
    held: Bits | None = None,
    last: bool = False,
) -> int:
    """Anneal `state` in place, leaving its first `frozen` bits alone.

    Each inverse temperature gets one sweep, and the best state at the end of any sweep is kept. With
    `at_random` each gets a single random proposal instead, and the last state is kept. Returns the work
    done: proposals, and visits to terms. Sweeps also leave alone the variables that `held` flags,
    and with `last` keep their last state.
    """

def fields(landscape: Landscape, state: Bits) -> Floats:
    """For each variable, the energy with it at 1 less the energy with it at 0."""
