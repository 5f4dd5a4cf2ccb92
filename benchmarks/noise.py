"""The share of optimal raw shots under a fake IBM backend's noise, with the best number of layers."""

import sys
from functools import partial
from itertools import product

import numpy as np
from common import heading, row
from qiskit import transpile
from qiskit.circuit.library import qaoa_ansatz
from qiskit.quantum_info import Statevector
from qiskit_aer import AerSimulator
from qiskit_ibm_runtime.fake_provider import FakeGuadalupeV2
from qiskit_optimization import QuadraticProgram
from qiskit_optimization.converters import QuadraticProgramToQubo
from scipy.optimize import minimize

import lsrc

SHOTS, LAYERS, STARTS = 4000, (1, 2, 3), 10
BACKEND = FakeGuadalupeV2()
FLAGS = {
    "`-Obest`": {"opt_level": "best"},
    "`-O4`": {"opt_level": 4},
    "`-O4 --guarantee=none`": {"opt_level": 4, "guarantee": "none"},
}


def colouring():
    """A path of three nodes, and three colours that each have a cost at each node."""
    program, costs = QuadraticProgram(), np.random.default_rng(0).integers(1, 10, 9)
    program.binary_var_list(9)
    program.minimize(linear=costs)
    for node in range(3):
        program.linear_constraint({3 * node + colour: 1 for colour in range(3)}, "==", 1)
    for first in range(6):
        program.linear_constraint({first: 1, first + 3: 1}, "<=", 1)
    return program


def knapsack():
    """Six items, and room for half their weight."""
    program, random = QuadraticProgram(), np.random.default_rng(0)
    values, weights = random.integers(1, 20, 6), random.integers(3, 10, 6)
    program.binary_var_list(6)
    program.maximize(linear=values)
    program.linear_constraint(weights, "<=", int(weights.sum()) // 2)
    return program


def optima(program):
    feasible = [
        bits for bits in product((0, 1), repeat=program.get_num_vars()) if program.is_feasible([*bits])
    ]
    costs = [program.objective.sense.value * program.objective.evaluate(list(bits)) for bits in feasible]
    return {bits for bits, cost in zip(feasible, costs, strict=True) if cost == min(costs)}


def by_lsrc(program, options, layers, machine):
    solution = lsrc.solve(
        program, sampler=machine, reads=SHOTS, layers=layers, polish=False, seed=0, **options
    )
    figures = lsrc.measure(solution.compilation.module)
    shots = [tuple(each.assignment.values()) for each in solution.samples]
    return shots, solution.compilation.module.qubits, figures["two_qubit_gates"], solution.odds.optimal


def by_qiskit(program, layers, machine):
    """The angles have the lowest mean energy of several descents. lsrc's simulator only makes those quick."""
    operator = QuadraticProgramToQubo().convert(program).to_ising()[0]
    operator /= np.abs(operator.coeffs).max()
    simulation = lsrc.Simulation(lsrc.compile(operator, opt_level=0, scale=1).module)

    def energy(angles):
        mean, slopes = simulation.gradient(angles.reshape(-1, 2))
        return mean, slopes.ravel()

    starts = np.random.default_rng(0).uniform(0, 1, (STARTS, 2 * layers))
    best = min((minimize(energy, each, jac=True) for each in starts), key=lambda each: each.fun)
    gammas, betas = best.x.reshape(-1, 2).T
    circuit = qaoa_ansatz(operator, layers).assign_parameters([*-betas, *gammas])
    state = Statevector(circuit)
    assert np.isclose(state.expectation_value(operator).real, best.fun)
    circuit.measure_all()
    routed = transpile(circuit, BACKEND, optimization_level=3, seed_transpiler=0)
    keys = machine.run(routed, shots=SHOTS, memory=True, seed_simulator=0).result().get_memory()
    count = program.get_num_vars()
    chances = state.probabilities(range(count))
    noiseless = sum(chances[np.dot(bits, 1 << np.arange(count))] for bits in optima(program))
    shots = [tuple(map(int, key[::-1][:count])) for key in keys]
    return shots, circuit.num_qubits, routed.count_ops()["cx"], noiseless


def compare(program, title):
    best, machine = optima(program), AerSimulator.from_backend(BACKEND, method="density_matrix")
    ways = {name: partial(by_lsrc, program, options) for name, options in FLAGS.items()}
    heading(
        title,
        "way",
        "layers",
        "qubits",
        "two-qubit gates",
        "optimal without noise, %",
        "with noise, %",
        "by layers",
    )
    for name, way in (ways | {"qiskit-optimization": partial(by_qiskit, program)}).items():
        runs = [way(layers, machine) for layers in LAYERS]
        shares = [100 * sum(each in best for each in shots) / SHOTS for shots, *_ in runs]
        at = int(np.argmax(shares))
        _, qubits, gates, noiseless = runs[at]
        row(
            name,
            LAYERS[at],
            qubits,
            gates,
            100 * float(noiseless),
            shares[at],
            ", ".join(f"{each:.3g}" for each in shares),
        )
    guess = 100 * len(best) / 2 ** program.get_num_vars()
    row("guessing", None, None, None, guess, guess, None)


if __name__ == "__main__":
    sections = {each.__name__: each for each in (colouring, knapsack)}
    for section in sys.argv[1:] or sections:
        compare(sections[section](), section)
