"""The user's dimod sampler as a target."""

from collections.abc import Iterator
from functools import partial
from typing import Any

from ...interop.chips import properties_of
from ...interop.samplers import DimodSampler
from ...kernels.arrays import Bits
from ...samples.sample import Sample
from ..calls import Call
from ..context import Context
from .initial_states import InitialStates
from .loading import counts_for_dimod, parsed_options
from .protocol import Target, Workload, check_reads, small_seed

_USUAL_READS = 100


class DimodTarget(Target):
    is_external = True

    def __init__(self, context: Context) -> None:
        self._context = context
        given = parsed_options(context.sampling.sampler_options)
        self._sampler = DimodSampler(context.sampling.sampler, context.seed, given)
        self.needs_embedding = self._sampler.needs_embedding
        self._initial_states = InitialStates(context.problem, given)
        self._starts: dict[str, Bits] = {}
        self._defaults: dict[str, Any] = {
            "num_reads": 1 if self._sampler.reads_are_searches else _USUAL_READS
        }
        self._defaults |= counts_for_dimod(context.solver, given, self._sampler.takes)
        fewest, most = properties_of(context.sampling.sampler).get("num_reads_range") or (1, None)
        check_reads(given.get("num_reads", context.solver.reads), fewest, most)
        if most is not None:
            self._defaults["num_reads"] = min(max(self._defaults["num_reads"], fewest), most)
        self._reads = given.get("num_reads") or self._defaults["num_reads"]

    def prepare(self, workload: Workload) -> None:
        if workload.is_part:
            self._sampler.forget_embedding()
        self._sampler.admit(workload.module, workload.couplings)
        if self._context.start is not None and not (self._initial_states.are_given or workload.is_part):
            self._hand_over(self._context.start)
        self._starts = self._initial_states.states_of(workload.module)

    def _hand_over(self, start: Sample) -> None:
        """Each read of every round sets out from the start, if the sampler takes one."""
        for name, value in (self._sampler.start_parameters() or {}).items():
            self._context.sampler_has_start = True
            if value is not None:
                self._defaults[name] = value
            elif name == "initial_states":
                self._initial_states.add(name, start, self._reads)
            else:
                self._initial_states.add(name, start, 1)

    def sample(self, workload: Workload, seed: int) -> Iterator[Bits]:
        defaults = self._defaults | {"seed": small_seed(seed)}
        call = partial(self._sampler.sample, workload.module, defaults, self._starts)
        self.call = Call(workload.compilation, call, self.call)
        return self.call._reads()
