"""lsrc's own noiseless simulator as a target."""

from collections.abc import Iterator

from ...ir import Circuit
from ...kernels.arrays import Bits
from ...solvers import simulation
from .protocol import Target, Workload


class SimulatorTarget(Target):
    """It simulates each circuit once, and draws shots from its `outcomes`."""

    def __init__(self, shots: int | None, threads: int | None) -> None:
        self._shots = shots or simulation.SHOTS
        self._threads = threads
        self._circuit: Circuit | None = None

    def prepare(self, workload: Workload) -> None:
        assert isinstance(workload.module, Circuit)
        if workload.module is not self._circuit:
            self.outcomes = simulation.outcomes(workload.module, self._threads)
            self._circuit = workload.module

    def sample(self, workload: Workload, seed: int) -> Iterator[Bits]:
        yield self.outcomes.draw(self._shots, seed)
