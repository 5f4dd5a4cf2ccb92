"""Route any gates in their order. Each run starts where a run of the mirrored gates has ended.

The gates keep their order and only gain SWAPs, so any run is a valid result, and the shortest is kept.
"""

import numpy as np

from lsrc import Circuit, Gates
from lsrc.kernels.arrays import Indices
from lsrc.kernels.literals import negated_like, variable_of
from lsrc.kernels.routing import GateRouter

from ._regions import Region

_WORK, _MOST_RUNS, _RUNS_A_START = 40_000, 400, 10  # the work is in gates
_FEWEST_RUNS = 3
_DECAYS, _NOISES = (0.75, 0.95), (0, 2)  # from which each run draws its lookahead and its noise


def renamed(gates: Gates, qubits: Indices) -> Gates:
    controls = np.where(gates.controls < 0, gates.controls, qubits[np.maximum(gates.controls, 0)])
    operands = negated_like(qubits[variable_of(gates.operands)], gates.operands)
    return Gates(controls, qubits[gates.targets], gates.coefficients, operands)


def routed(circuit: Circuit, region: Region, effort: float, seed: int) -> tuple[Indices, Gates]:
    """The places of the variables, and the gates."""
    count, random = len(circuit.variables), np.random.default_rng(seed)
    numbers = np.zeros(circuit.width, np.int32)
    order = np.concatenate([circuit.homes, np.setdiff1d(circuit.used, circuit.homes)])
    numbers[order] = np.arange(circuit.qubits)
    gates = renamed(circuit.gates, numbers)
    # A circuit that is already routed moves its variables, so its mirror image starts elsewhere.
    ways = [gates] if circuit.device else [gates, gates.mirrored()]
    routers = [
        GateRouter(region.graph, each.controls, each.targets, each.coefficients, each.operands, count)
        for each in ways
    ]
    best: tuple[float, Indices, Gates] = np.inf, numbers, gates
    places = np.arange(region.graph.size, dtype=np.int32)
    runs = np.clip(effort * _WORK / (len(gates) + 1), _FEWEST_RUNS, effort * _MOST_RUNS + _FEWEST_RUNS)
    for run in range(int(runs)):
        if run % _RUNS_A_START == 0 < run:
            places = np.arange(len(places), dtype=np.int32)
            places[: circuit.qubits] = random.permutation(circuit.qubits)
        router, decay, noise = routers[run % len(routers)], random.uniform(*_DECAYS), random.uniform(*_NOISES)
        length, ends = router.run(places, decay, noise, int(random.integers(2**63)))
        if length < best[0]:
            best = length, places[:count], Gates(*router.gates())
        places = ends
    return best[1:]
