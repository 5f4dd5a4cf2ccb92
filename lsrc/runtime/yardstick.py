"""One run of HiGHS on a form of the user's problem, and what it proves of that problem."""

import math
from contextlib import suppress
from dataclasses import replace

import numpy as np

from ..driver.compiling import Compilation
from ..ir import Model, Module, Pubo, Sat
from ..ir.postsolve import Postsolve
from ..samples.decoding import inputs_of
from ..samples.sample import Sample
from ..solvers import highs
from ..solvers.linear import Effort
from ..support.errors import LsrcError
from .context import Context
from .solution import Solution, interrupted
from .verdicts import Status


class Yardstick:
    def __init__(self, context: Context, compilation: Compilation[Module], module: Module) -> None:
        """HiGHS must take the module. The compilation is what a solution will show."""
        assert isinstance(module, Model | Sat | Pubo)
        self._context = context
        self._compilation = compilation
        self._module = module
        self._keeps_optimum = module.guarantee != "none" and not module.rounded
        self._search = highs.Search(module, self._loss_of)
        self._bound = -math.inf
        self.is_proved = False
        """Whether it has finished, with a proof that holds for the problem."""

    def run(
        self, deadline: float, start: Sample | None, work: int | None = None, needs_bound: bool = False
    ) -> None:
        effort = Effort(work, None if start is None else self._inputs_of(start), needs_bound)
        minimum = self._search.run(deadline, effort)
        if self._keeps_optimum:
            self._bound = minimum.bound
            self.is_proved = minimum.is_proved

    def proved_of(self, best: Sample) -> Status:
        """What it has proved of the best sample, whoever has found that."""
        if not best.feasible:
            return "infeasible" if self.is_proved and self._bound == math.inf else "unknown"
        loss = self._loss(best)
        if loss < self._bound:  # the sample refutes HiGHS
            return "unknown"
        is_optimal = self._search.meets(self._bound, loss) or (self.is_proved and loss <= self._search.cost)
        return "optimal" if is_optimal else "unknown"

    def bound_beside(self, best: Sample, status: Status) -> float | None:
        """A cost that no feasible assignment beats, with the user's sign."""
        if status == "optimal":
            return best.cost
        if not math.isfinite(self._bound) or (best.feasible and self._loss(best) < self._bound):
            return None
        return 0 - self._bound if self._context.problem.negated else self._bound

    def best(self) -> Sample | None:
        state = self._search.best
        return None if state is None else self._context.answers(state, self._module).sample(0)

    def solve(self, deadline: float, work: int | None = None, needs_bound: bool = False) -> Solution:
        """Run HiGHS alone, from the user's start. Ctrl-C gives its best so far, if it has one."""
        self._context.announce()
        try:
            self.run(deadline, self._context.start, work, needs_bound)
        except KeyboardInterrupt as interrupt:
            if self._search.best is None:
                raise
            return interrupted(self._solution(), interrupt)
        return self._solution()

    def _solution(self) -> Solution:
        context = self._context
        state = self._search.best
        if state is None:
            state = _any_state(self._module)
        best = context.answers(state, self._module).sample(0)
        proved = self.proved_of(best)
        solution = context.solution(self._compilation, state, self._module, "highs", proved)
        if self._search.best is None:
            return solution
        return replace(solution, bound=self.bound_beside(best, proved))

    def _loss(self, sample: Sample) -> float:
        return float(-sample.cost if self._context.problem.negated else sample.cost)

    def _loss_of(self, state: highs.State) -> float:
        answers = self._context.answers(state, self._module)
        return float(answers.costs[0]) if answers.feasible[0] else math.inf

    def _inputs_of(self, sample: Sample) -> np.ndarray | None:
        """The values of the module's inputs, unless passes have left no way there."""
        with suppress(LsrcError):
            postsolve = Postsolve.between(self._context.problem.variables, self._module.variables)
            return np.asarray(postsolve.forth(inputs_of(sample))[0], np.float64)
        return None


def _any_state(module: Module) -> highs.State:
    """The one that is nearest to 0, as a single row."""
    if not isinstance(module, Model):
        return np.zeros((1, len(module.variables)), np.uint8)
    lows, highest = module.ranges.T
    return np.asarray(np.clip(0, lows, highest)[None])
