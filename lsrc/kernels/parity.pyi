from .arrays import Floats, Indices, Offsets

def count_cx(offsets: Offsets, literals: Indices, coefficients: Floats, qubits: int, window: int) -> int:
    """The number of CX gates that `synthesise` gives."""

def synthesise(
    offsets: Offsets, literals: Indices, coefficients: Floats, qubits: int, window: int
) -> tuple[Indices, Indices, Floats]:
    """A scheduled cost layer for distinct Ising terms: controls, targets and coefficients.

    Each term is gathered on its highest qubit. Tours are improved within `window` stops.
    """
