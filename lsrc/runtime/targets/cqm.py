"""The user's sampler of constrained quadratic models as a target."""

from collections.abc import Iterator
from functools import partial

from ...interop.cqm_lowering import Problem
from ...interop.cqm_samplers import CqmSampler
from ...kernels.arrays import Bits
from ..calls import Call
from ..context import Context
from .loading import counts_for_dimod, parsed_options
from .protocol import Target, Workload, small_seed


class CqmTarget(Target):
    """Its reads are rows of the module's inputs, so they may hold integers and reals."""

    is_external = True

    def __init__(self, context: Context, module: Problem) -> None:
        given = parsed_options(context.sampling.sampler_options)
        self._sampler = CqmSampler(context.sampling.sampler, given, module)
        self._counts = counts_for_dimod(context.solver, given, self._sampler.takes)

    def sample(self, workload: Workload, seed: int) -> Iterator[Bits]:
        call = partial(self._sampler.sample, self._counts | {"seed": small_seed(seed)})
        self.call = Call(workload.compilation, call, self.call)
        return self.call._reads()
