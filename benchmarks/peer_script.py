"""From a DIMACS file to OpenQASM as a user would do it with PySAT, dimod and Qiskit: IN OUT."""

import sys
from collections import defaultdict
from itertools import combinations

import dimod
from pysat.formula import CNF
from qiskit import QuantumCircuit, qasm2

terms = defaultdict(float)
for clause in CNF(from_file=sys.argv[1]).clauses:
    positive, negative = [v for v in clause if v > 0], [-v for v in clause if v < 0]
    for size in range(len(positive) + 1):
        for chosen in combinations(positive, size):
            terms[tuple(sorted(negative + list(chosen)))] += (-1) ** size

h, couplings, _ = dimod.make_quadratic(terms, 10.0, "BINARY").to_ising()
qubits = {label: i for i, label in enumerate(h)}
scale = max(map(abs, [*h.values(), *couplings.values()]))
circuit = QuantumCircuit(len(qubits))
circuit.h(range(len(qubits)))
for label, bias in h.items():
    if bias:
        circuit.rz(-1.2 * bias / scale, qubits[label])
for (a, b), bias in couplings.items():
    circuit.cx(qubits[a], qubits[b])
    circuit.rz(1.2 * bias / scale, qubits[b])
    circuit.cx(qubits[a], qubits[b])
circuit.rx(-0.6, range(len(qubits)))
circuit.measure_all()
qasm2.dump(circuit, sys.argv[2])
