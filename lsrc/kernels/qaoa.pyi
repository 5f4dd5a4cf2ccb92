from .arrays import Floats, Indices, Offsets

# `start` and `stop` count amplitudes, so that threads can share a state.

def mix_blocks(state: Floats, beta: float, qubits: int, start: int, stop: int) -> None:
    """Mix the lowest qubits, in whole blocks of them."""

def mix_columns(state: Floats, beta: float, low: int, qubits: int, start: int, stop: int) -> None:
    """Mix the qubits from `low` up, at the given places of every block of the lower ones."""

def apply_phases(
    source: Floats, state: Floats, levels: Indices, factors: Floats, start: int, stop: int
) -> None:
    """Set each amplitude to the source's, times the complex factor of its level."""

def weighted(a: Floats, b: Floats, costs: Floats, start: int, stop: int) -> complex:
    """⟨a|costs|b⟩."""

def mixing_slope(a: Floats, b: Floats, qubits: int, start: int, stop: int) -> float:
    """The real part of ⟨a|G|b⟩, where G is the derivative of the mixer at 0."""

class LightCone:
    """One layer under a cost whose first `spins` terms are of spins, and the rest products of literals."""

    def __init__(
        self,
        offsets: Offsets,
        literals: Indices,
        coefficients: Floats,
        spins: int,
        variables: int,
        gammas: Floats,
    ) -> None: ...
    def observe(
        self, offsets: Offsets, literals: Indices, weights: Floats, spin: bool, seed: int, out: Floats
    ) -> int:
        """Add one sample of each term's expectation to `out[k, j, γ]`, and return the work done.

        For k spins that is the coefficient of cos(2β)^(k - j)·sin(2β)^j, and for a product of k literals
        that of cos(β)^(2k - j)·sin(β)^j.
        """
