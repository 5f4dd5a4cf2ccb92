"""Circuits and Hamiltonians for Cirq, and its results. Qubit i is `cirq.LineQubit(i)`."""

from typing import Any

import numpy as np

from ..errors import LsrcError
from ..ir import Module
from ..ir.names import natural_order
from ..kernels.arrays import Bits
from .levels import as_circuit, as_ising


def to_cirq(circuit: Module) -> Any:
    """A `cirq.Circuit`. Symbols become SymPy's, and one measurement, "c", reads all qubits in order."""
    import cirq
    import sympy

    circuit = as_circuit(circuit)
    qubits = cirq.LineQubit.range(len(circuit.variables))
    operations = [cirq.H(qubit) for qubit in qubits]
    for layer in circuit.layers:
        gamma, beta = (sympy.Symbol(angle) if isinstance(angle, str) else angle for angle in layer)
        for name, on, coefficient in circuit.gates:
            gate = cirq.CNOT if name == "cx" else cirq.rz(2 * gamma * coefficient / circuit.scale)
            operations.append(gate(*(qubits[i] for i in on)))
        operations += map(cirq.rx(-2 * beta), qubits)
    if circuit.measure and qubits:
        operations.append(cirq.measure(*qubits, key="c"))
    return cirq.Circuit(operations)


def to_pauli_sum(module: Module) -> Any:
    """The `cirq.PauliSum` of an Ising model or of a circuit's cost layer, constant included."""
    import cirq

    ising = as_ising(module)
    return cirq.PauliSum.from_pauli_strings(
        [
            cirq.PauliString({cirq.LineQubit(i): cirq.Z for i in qubits}, coefficient=coefficient)
            for qubits, coefficient in [*ising.terms, ((), ising.offset)]
        ]
    )


def samples_of(result: Any) -> Bits:
    """The bits of a `cirq.Result`: one measurement of all qubits, or one a qubit as Cirq reads OpenQASM."""
    if not getattr(result, "measurements", None):
        raise LsrcError(f"expected a Cirq result with measurements, not {type(result).__name__}")
    return np.hstack([result.measurements[key] for key in sorted(result.measurements, key=natural_order)])
