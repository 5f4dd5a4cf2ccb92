"""The user's machine for circuits as a target: Qiskit's, Cirq's, or one of their own."""

from collections.abc import Iterator
from functools import partial

from ...interop.backends import Runner, runner_of
from ...interop.receipts import Receipt
from ...ir import Circuit
from ...kernels.arrays import Bits
from ...solvers import simulation
from ...support.errors import UsageError, warn
from ...support.foreign import on_thread
from ..calls import Call
from ..context import Context
from ..noise import noise_warning
from .loading import instance_of, parsed_options
from .plug_in import PlugInRunner, is_plug_in
from .protocol import Target, Workload, check_reads, small_seed


class BackendTarget(Target):
    """It runs the same circuit in every round, or one for each part."""

    is_external = True

    def __init__(self, context: Context) -> None:
        self._context = context
        self._sampler = context.sampling.sampler
        self._problem = context.problem
        self._users_device = context.options.device
        self._runner = self._runner_with(small_seed(context.seed))
        self.device = self._runner.device
        """The machine's own couplers, or None."""
        self._program: object = None
        self._has_warned_of_noise = False

        self._parameters = parsed_options(context.sampling.sampler_options)
        shots_name = self._runner.shots_name
        reads = context.solver.reads
        if reads and shots_name in self._parameters:
            raise UsageError(f"give reads or the sampler's option {shots_name}, not both")
        if reads or not self._runner.has_own_shots:
            self._parameters.setdefault(
                shots_name, reads or min(simulation.SHOTS, self._runner.most_shots or simulation.SHOTS)
            )
        check_reads(self._parameters.get(shots_name), 1, self._runner.most_shots)
        if context.solver.sweeps:
            warn("sweeps plays no part with this sampler")

    def _runner_with(self, seed: int) -> Runner:
        """If the sampler is still a class, that is because it takes its seed when it is made."""
        sampler = self._sampler
        if isinstance(sampler, type):
            sampler = instance_of(sampler, seed=seed)
        if is_plug_in(sampler):
            return PlugInRunner(sampler, self._problem)
        return runner_of(sampler, self._users_device)

    def prepare(self, workload: Workload) -> None:
        assert isinstance(workload.module, Circuit)
        if workload.module.symbols or not workload.module.measure:
            raise UsageError("a sampler takes a circuit that has numbers for angles and ends by measuring")
        if self._program is None or workload.is_part:
            translate = partial(self._runner.translated, workload.module, self._parameters)
            self._program = on_thread("the translation of the circuit", translate)
            self._warn_of_noise(workload)

    def _warn_of_noise(self, workload: Workload) -> None:
        if self._has_warned_of_noise:
            return
        device = self.device if self._users_device is None else self._users_device
        if message := noise_warning(self._context, workload, device):
            self._has_warned_of_noise = True
            warn(message)

    def sample(self, workload: Workload, seed: int) -> Iterator[Bits]:
        previous = self.call
        self.call = None
        seed = small_seed(seed)
        runner = self._runner_with(seed) if isinstance(self._sampler, type) else self._runner

        def run(receipt: Receipt) -> Bits:
            shots = runner.run(self._program, seed, self._parameters, receipt)
            if not len(shots):
                raise ValueError("it returned no shot")
            return shots

        self.call = Call(workload.compilation, run, previous)
        return self.call._reads()
