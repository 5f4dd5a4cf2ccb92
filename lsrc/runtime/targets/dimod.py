"""The user's dimod sampler as a target."""

from collections.abc import Iterator
from functools import partial

from ...interop.chips import properties_of
from ...interop.samplers import DimodSampler
from ...kernels.arrays import Bits
from ...support.errors import UsageError, warn
from ..calls import Call
from ..context import Context
from .initial_states import InitialStates
from .loading import parsed_options
from .protocol import Target, Workload, check_reads, small_seed

_USUAL_READS = 100


class DimodTarget(Target):
    is_external = True

    def __init__(self, context: Context) -> None:
        given = parsed_options(context.sampling.sampler_options)
        self._sampler = DimodSampler(context.sampling.sampler, context.seed, given)
        self.needs_embedding = self._sampler.needs_embedding
        self._initial_states = InitialStates(context.problem, given)
        self._starts: dict[str, Bits] = {}
        self._counts = {"num_reads": 1 if self._sampler.reads_are_searches else _USUAL_READS}
        for name, count in (("reads", context.solver.reads), ("sweeps", context.solver.sweeps)):
            if count is None:
                continue
            if f"num_{name}" in given:
                raise UsageError(f"give {name} or the sampler's option num_{name}, not both")
            if not self._sampler.takes(f"num_{name}"):
                warn(f"the sampler has no parameter num_{name}, so {name} plays no part")
            self._counts[f"num_{name}"] = count
        fewest, most = properties_of(context.sampling.sampler).get("num_reads_range") or (1, None)
        check_reads(given.get("num_reads", context.solver.reads), fewest, most)
        if most is not None:
            self._counts["num_reads"] = min(max(self._counts["num_reads"], fewest), most)

    def prepare(self, workload: Workload) -> None:
        self._sampler.admit(workload.module, workload.couplings)
        self._starts = self._initial_states.states_of(workload.module)

    def sample(self, workload: Workload, seed: int) -> Iterator[Bits]:
        defaults = self._counts | {"seed": small_seed(seed)}
        call = partial(self._sampler.sample, workload.module, defaults, self._starts)
        self.call = Call(workload.compilation, call, self.call)
        return self.call._reads()
