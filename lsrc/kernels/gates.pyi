from .arrays import Block, Floats, Indices, Offsets

def ladders(
    offsets: Offsets, literals: Indices, coefficients: Floats, order: Offsets, qubits: int
) -> tuple[Indices, Indices, Floats]:
    """One CX ladder around an RZ for each term, in the given order: controls, targets and coefficients."""

def depth(controls: Indices, targets: Indices, qubits: int, layers: int) -> int:
    """The depth of H on each qubit followed by `layers` rounds of these gates and a mixer."""

def phases(controls: Indices, targets: Indices, angles: Floats, qubits: int) -> tuple[Block, bool]:
    """The Ising term that each RZ applies, and whether every wire ends as it began."""

def restores(controls: Indices, targets: Indices, qubits: int) -> bool:
    """Whether the CX gates undo each other. It errs once in 2^64."""
