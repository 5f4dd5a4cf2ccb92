"""Route any gates in their order. Each run starts where a run of the mirrored gates has ended.

The gates keep their order and only gain SWAPs, so any run is a valid result, and the shortest is kept.
"""

from typing import TYPE_CHECKING

import numpy as np

from lsrc import Circuit, Gates
from lsrc.kernels.arrays import Indices
from lsrc.kernels.literals import negated_like, variable_of
from lsrc.kernels.routing import GateRouter

from ._regions import Region

if TYPE_CHECKING:
    from ._groups import Groups

_WORK, _MOST_RUNS, _RUNS_A_START = 40_000, 400, 10  # the work is in gates
_FEWEST_RUNS = 3
_GATHERED = 60  # the variables that are gathered, over all runs
_CX = 4  # the length of a usual one
_DECAYS, _NOISES = (0.75, 0.95), (0, 2)  # from which each run draws its lookahead and its noise


def renamed(gates: Gates, qubits: Indices) -> Gates:
    controls = np.where(gates.controls < 0, gates.controls, qubits[np.maximum(gates.controls, 0)])
    operands = negated_like(qubits[variable_of(gates.operands)], gates.operands)
    return Gates(controls, qubits[gates.targets], gates.coefficients, operands)


def routed(
    circuit: Circuit, region: Region, groups: "Groups | None", effort: float, seed: int
) -> tuple[Indices, Gates]:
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
    if groups:
        runs = min(runs, _FEWEST_RUNS + effort * _GATHERED / count)
    for run in range(int(runs)):
        if run % _RUNS_A_START == 0 < run:
            places = np.arange(len(places), dtype=np.int32)
            places[: circuit.qubits] = random.permutation(circuit.qubits)
        router, decay, noise = routers[run % len(routers)], random.uniform(*_DECAYS), random.uniform(*_NOISES)
        if groups:
            places = np.concatenate([homes := groups.gathered(places[:count]), groups.others(homes)])
        length, ends = router.run(places, decay, noise, int(random.integers(2**63)))
        closing = groups.gathering(ends[numbers[circuit.places(1)]]) if groups else np.empty((0, 2), np.int32)
        if (length := length + _CX * len(closing)) < best[0]:
            swaps = Gates(closing[:, 0], closing[:, 1], np.zeros(len(closing)))
            best = length, places[:count], Gates.join([Gates(*router.gates()), swaps])
        places = ends
    return best[1:]
