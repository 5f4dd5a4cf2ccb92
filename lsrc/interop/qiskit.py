"""Circuits and Hamiltonians for Qiskit. Its bit strings put qubit 0 last."""

from typing import Any

from ..ir import Module
from .levels import as_circuit, as_ising


def to_qiskit(circuit: Module) -> Any:
    """A `QuantumCircuit`. Symbols become Parameters of the same names."""
    from qiskit.circuit import Parameter, QuantumCircuit

    circuit = as_circuit(circuit)
    qubits = range(len(circuit.variables))
    result = QuantumCircuit(len(qubits), len(qubits) if circuit.measure else 0)
    if not qubits:
        return result
    parameters = {name: Parameter(name) for name in circuit.symbols}
    result.h(qubits)
    for layer in circuit.layers:
        gamma, beta = (parameters[angle] if isinstance(angle, str) else angle for angle in layer)
        for name, on, coefficient in circuit.gates:
            if name == "cx":
                result.cx(*on)
            else:
                result.rz(2 * gamma * coefficient / circuit.scale, *on)
        result.rx(-2 * beta, qubits)
    if circuit.measure:
        result.measure(qubits, qubits)
    return result


def to_sparse_pauli_op(module: Module) -> Any:
    """The `SparsePauliOp` of an Ising model or of a circuit's cost layer, constant included."""
    from qiskit.quantum_info import SparsePauliOp

    ising = as_ising(module)
    terms = [*ising.terms, ((), ising.offset)]
    strings = [("Z" * len(qubits), list(qubits), coefficient) for qubits, coefficient in terms]
    return SparsePauliOp.from_sparse_list(strings, len(ising.variables))
