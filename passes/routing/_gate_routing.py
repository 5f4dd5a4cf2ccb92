"""Route any gates in their order. Each run starts where a run of the mirrored gates has ended."""

import numpy as np

from lsrc import Circuit, Gates
from lsrc.kernels.arrays import Indices
from lsrc.kernels.routing import Walk

from ._regions import Region

_WORK, _MOST_RUNS, _RUNS_A_START = 40_000, 400, 10  # the work is in gates


def renamed(gates: Gates, qubits: Indices) -> Gates:
    controls = np.where(gates.controls < 0, gates.controls, qubits[np.maximum(gates.controls, 0)])
    operands = qubits[np.maximum(gates.operands, ~gates.operands)] ^ gates.operands >> 31
    return Gates(controls, qubits[gates.targets], gates.coefficients, operands)


def routed(circuit: Circuit, region: Region, effort: float, seed: int) -> tuple[Indices, Gates]:
    """The places of the variables, and the gates."""
    count, random = len(circuit.variables), np.random.default_rng(seed)
    numbers = np.zeros(circuit.width, np.int32)
    numbers[np.concatenate([circuit.homes, np.setdiff1d(circuit.used, circuit.homes)])] = np.arange(
        circuit.qubits
    )
    gates = renamed(circuit.gates, numbers)
    # A circuit that is already routed moves its variables, so its mirror image starts elsewhere.
    ways = [gates] if circuit.device else [gates, gates.mirrored()]
    walks = [
        Walk(region.graph, each.controls, each.targets, each.coefficients, each.operands, count)
        for each in ways
    ]
    best: tuple[float, Indices, Gates] = np.inf, numbers, gates
    places = np.arange(region.graph.size, dtype=np.int32)
    for run in range(int(np.clip(effort * _WORK / (len(gates) + 1), 3, effort * _MOST_RUNS + 3))):
        if run % _RUNS_A_START == 0 < run:
            places = np.concatenate(
                [random.permutation(circuit.qubits), np.arange(circuit.qubits, len(places))]
            ).astype(np.int32)
        walk = walks[run % len(walks)]
        length, ends = walk.run(
            places, random.uniform(0.75, 0.95), random.uniform(0, 2), int(random.integers(2**63))
        )
        if length < best[0]:
            best = length, places[:count], Gates(*walk.gates())
        places = ends
    return best[1:]
