"""Circuits and Hamiltonians for Cirq, and its results. Qubits are `LineQubit`s, or a Cirq device's."""

import re
from itertools import chain
from typing import Any

import numpy as np

from ..errors import LsrcError
from ..ir import Module
from ..ir.elementary import stages
from ..ir.names import natural_order
from ..kernels.arrays import Bits
from .levels import as_circuit, as_ising


def to_cirq(circuit: Module) -> Any:
    """A `cirq.Circuit`. Symbols become SymPy's, and one measurement, "c", reads the variables in order."""
    import cirq
    import sympy

    circuit = as_circuit(circuit)
    qubits, operations = circuit.device.labels if circuit.device else None, []
    if not qubits or not isinstance(qubits[0], cirq.Qid):
        qubits = cirq.LineQubit.range(circuit.width)
    plain, turns = {"h": cirq.H, "cx": cirq.CNOT}, {"rz": cirq.rz, "rx": cirq.rx}
    turns["rzz"] = lambda angle: cirq.ZZPowGate(exponent=angle / np.pi, global_shift=-0.5)
    for name, on, angle, symbol in chain.from_iterable(stages(circuit)):
        gate = plain.get(name) or turns[name](angle * sympy.Symbol(symbol) if symbol else angle)
        operations.append(gate(*(qubits[i] for i in on)))
    if circuit.measure and len(circuit.variables):
        operations.append(cirq.measure(*(qubits[i] for i in circuit.places(len(circuit.layers))), key="c"))
    is_tagged = circuit.guarantee != "exact" and hasattr(cirq.Circuit, "with_tags")
    return cirq.Circuit(operations, **({"tags": [f"guarantee {circuit.guarantee}"]} if is_tagged else {}))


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


def measurements_of(result: Any) -> dict[str, Bits]:
    """For each key of a result, one row a repetition."""
    if not getattr(result, "measurements", None):
        raise LsrcError(f"expected a Cirq result with measurements, not {type(result).__name__}")
    return {key: np.atleast_2d(bits) for key, bits in result.measurements.items()}


def in_order(measurements: dict[str, Bits]) -> Bits:
    """One measurement of all qubits, or several that differ only in a number, as from OpenQASM."""
    if len({re.sub(r"\d+", "", key) for key in measurements}) > 1:
        raise LsrcError(
            f"the measurement keys {', '.join(map(repr, list(measurements)[:5]))} neither name all the "
            "variables nor number them; give each variable its name as the key, or measure all under one"
        )
    return np.hstack([measurements[key] for key in sorted(measurements, key=natural_order)])
