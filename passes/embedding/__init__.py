"""The pass that puts an Ising model on an annealer's qubits."""

from . import embed
