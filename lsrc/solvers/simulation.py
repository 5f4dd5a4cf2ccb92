"""QAOA, simulated with Cirq."""

from dataclasses import replace

import numpy as np

from ..errors import LimitError, UsageError
from ..interop.cirq import in_order, measurements_of, to_cirq
from ..ir import Circuit
from ..kernels.arrays import Bits

MOST_QUBITS = 24
SHOTS = 1000


def simulate(circuit: Circuit, shots: int, seed: int) -> Bits:
    qubits = len(circuit.variables)
    if qubits > MOST_QUBITS:
        raise LimitError(
            f"simulation takes at most {MOST_QUBITS} qubits, not {qubits}; -O0 adds none to the inputs"
        )
    if circuit.symbols:
        raise UsageError("a circuit with symbolic angles cannot be simulated")
    if not qubits:
        return np.zeros((shots, 0), np.uint8)
    import cirq

    result = cirq.Simulator(seed=seed % 2**32).run(to_cirq(replace(circuit, measure=True)), repetitions=shots)
    return in_order(measurements_of(result)).astype(np.uint8)
