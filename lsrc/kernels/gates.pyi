import numpy as np
from numpy.typing import NDArray

from .arrays import Block, Floats, Indices, Offsets

def ladders(
    offsets: Offsets, literals: Indices, coefficients: Floats, first: int, rounds: Indices, qubits: int
) -> tuple[Indices, Indices, Floats]:
    """One CX ladder around an RZ for each term. The terms from `first` on are in order of their rounds."""

def advance(controls: Indices, targets: Indices, depths: Offsets) -> None:
    """Add elementary gates to each qubit's depth and two-qubit depth."""

def words(count: int) -> NDArray[np.uint64]:
    """Distinct words that look random, and are never zero."""

def follow(controls: Indices, targets: Indices, wires: NDArray[np.uint64]) -> None:
    """Run the CX gates on a word of bits for each qubit."""

def phases(
    controls: Indices, targets: Indices, angles: Floats, operands: Indices, homes: Indices, qubits: int
) -> tuple[Block, Indices, Indices, int]:
    """Run a layer on symbols. Atoms are the variables, which start at `homes`, and then each distinct AND.

    Returns the Ising term in atoms of each RZ; the two factors of each AND; the atom that each wire ends
    with (-1 for none, -2 for several); and the first AND or inverse that does not fit its wires, or -1.
    """

def expand(
    controls: Indices, targets: Indices, angles: Floats, operands: Indices, qubits: int
) -> tuple[Indices, Indices, Floats]:
    """The layer with each AND and inverse as 3 CX and fixed rotations.

    An inverse and an AND that follows it with the same target and second operand take 4 CX together.
    """
