"""lsrc's own simulated annealer as a target."""

from collections.abc import Iterator

from ...ir import Polynomial, Sat
from ...ir.metrics import measure
from ...kernels.arrays import Bits, Floats
from ...samples.decoding import Answers
from ...solvers import annealing
from ..options import SolverOptions
from ..phases import FITTED_READS, FITTED_SWEEPS
from .protocol import Target, Workload

_PAPER_READS = 100
_POWERS_OF_STEPS = {"linear": 1, "quadratic": 2}  # of the number of used inputs


class AnnealerTarget(Target):
    is_classical = True

    def __init__(self, options: SolverOptions, threads: int | None, work_a_round: int) -> None:
        """Unless the options give the reads, a round makes as many as the work allows."""
        self._options = options
        self._threads = threads
        self._work_a_round = work_a_round

    def sample(self, workload: Workload, seed: int) -> Iterator[Bits]:
        options = self._options
        if options.schedule == "paper":
            yield self._as_paper(workload, seed)
            return
        module = workload.module if workload.factored is None else workload.factored
        assert isinstance(module, Sat | Polynomial)
        annealer = annealing.Annealer(module)
        if workload.is_fitted or workload.is_part:
            betas = annealer.stock_schedule(options.sweeps or FITTED_SWEEPS)
            # Where a budget counts the work, that must not depend on how threads share the reads.
            threads = self._threads if options.reads else 1
            batches = annealer.runs(options.reads or FITTED_READS, betas, seed, threads, last=True)
        else:
            betas = annealer.schedule(options.sweeps or annealing.SWEEPS)
            batches = annealer.runs(options.reads, betas, seed, self._threads, work=self._work_a_round)
        for states, work in batches:
            self.work += work
            yield states

    def _as_paper(self, workload: Workload, seed: int) -> Bits:
        problem = workload.compilation.source
        module = workload.module
        assert isinstance(module, Polynomial)
        steps = self._options.steps or "quadratic"
        if isinstance(steps, str):
            steps = max(measure(problem)["used_variables"], 1) ** _POWERS_OF_STEPS[steps]

        def losses(states: Bits) -> Floats:
            costs = Answers(problem, states, module).signed_costs
            return -costs if problem.negated else costs

        reads = self._options.reads or _PAPER_READS
        return annealing.Annealer(module).sample_as_paper(reads, steps, seed, self._threads, losses)
