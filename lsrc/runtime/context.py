"""One call of `solve`: its problem and options, and the compilations that its solvers ask for."""

import math
import time
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..driver import compiling
from ..driver.compiling import Compilation
from ..driver.options import Options
from ..driver.pipelines import plans
from ..ir import Circuit, Model, Module, Pubo, Sat
from ..ir.chains import chains_of, without_chains
from ..ir.helpers import helpers_of
from ..ir.judging import errors_of_vertex
from ..manager.running import Observer
from ..samples.decoding import Answers, decode
from ..samples.polishing import Polishing
from ..samples.sample import Sample
from ..solvers.completion import without_false_definitions
from ..support.errors import LsrcError, UsageError
from .options import SamplingOptions, SolverOptions, idle_options
from .solution import FoundBy, Solution
from .targets.loading import runs_circuits
from .verdicts import Status, proved_by_passes, status_of

_WORTH_A_GUESS = 0.8  # the share of the variables that may be left


class Context:
    def __init__(
        self,
        problem: Module,
        options: Options,
        solver: SolverOptions,
        sampling: SamplingOptions,
        observers: Sequence[Observer],
        measured: bool,
    ) -> None:
        """Unless `measured`, the reports of built-in passes have no metrics."""
        self.runs_circuit = solver.solver == "qaoa" or runs_circuits(sampling.sampler)
        if isinstance(problem, Circuit) and not self.runs_circuit:
            problem = problem.hamiltonian()
        self.embedded = problem if chains_of(problem) else None
        """The module as it was given, if that is already on an annealer's qubits."""
        problem = without_false_definitions(without_chains(problem))
        self.problem = problem
        self.options = options
        self.solver = solver
        self.sampling = sampling
        self.observers = observers
        self.measured = measured
        self.seed = options.seed or 0
        self.is_best = options.opt_level == "best"
        self.polishes = self.is_best if sampling.polish is None else bool(sampling.polish)
        self.start = _best_start(problem, options)
        """The best of the samples that the user has given as the start, judged in this problem."""
        self.sampler_has_start = False
        """Whether the user's sampler sets out from that start. Its target says so."""
        self.deadline = math.inf
        """The moment of `time.monotonic` at which the time limit passes."""
        if sampling.time_limit and "time_limit" not in idle_options(solver, sampling):
            self.deadline = time.monotonic() + sampling.time_limit

    def compiled(self, *observers: Observer, **changes: Any) -> Compilation[Module]:
        """By the user's options, with these changes and these further observers."""
        options = replace(self.options, **changes)
        return compiling.run(self.problem, options, [*self.observers, *observers], self.measured)

    def polynomial(self, *observers: Observer, **changes: Any) -> Compilation[Module]:
        """As `compiled`, up to the polynomial without constraints that the option `at` names."""
        usual: dict[str, Any] = {
            "emit": self.solver.at or self.last_polynomial_level(),
            "device": None if self.runs_circuit or self.options.chip else self.options.device,
        }
        if self.options.chip:  # `annealers.embedded` takes it from here
            usual |= {"embedding": None, "chain_strength": None}
        compilation = self.compiled(*observers, **usual | changes)
        if isinstance(compilation.module, Pubo):
            compilation.module.require_unconstrained("a solver")
        return compilation

    def last_polynomial_level(self) -> str:
        try:
            plans(replace(self.options, emit="qubo", device=None), self.problem)
        except UsageError:
            return "pubo"
        return "qubo"

    def presolved(self, is_observed: bool = True) -> Compilation[Sat | Pubo]:
        """The problem in bits, presolved and with its constraints."""
        observers = self.observers if is_observed else ()
        return compiling.presolved(self.problem, self.options, observers, self.measured)

    def presolved_as_satisfiable(self, presolved: Compilation[Sat | Pubo]) -> Compilation[Sat | Pubo] | None:
        """A formula presolved on the guess that all its clauses can hold, if that removes far more of it."""
        problem = self.problem
        options = self.options
        if not isinstance(problem, Sat) or problem.asks_optimum or options.hard or options.guarantee:
            return None
        hard = compiling.presolved(problem, replace(options, hard=True), (), self.measured)
        is_smaller = len(hard.module.variables) < _WORTH_A_GUESS * len(presolved.module.variables)
        return replace(hard, hard=False) if is_smaller and not hard.module.infeasible else None

    def polishing_of(self, presolved: Compilation[Sat | Pubo]) -> Polishing:
        options = self.options
        return Polishing(presolved.source, presolved.module, options.hard, self.seed, options.threads)

    def answers(self, rows: NDArray[Any], module: Module) -> Answers:
        """Rows that a solver has found for the module. Any reals in them get no more than rounding."""
        errors = None
        if (
            isinstance(module, Model)
            and module.reals
            and (not module.variables.way_back or helpers_of(module))
        ):
            errors = errors_of_vertex(rows[:, : module.variables.inputs])
        return Answers(self.problem, rows, module, self.options.hard, errors)

    def solution(
        self,
        compilation: Compilation[Module],
        rows: NDArray[Any],
        module: Module,
        found_by: FoundBy,
        proved: Status = "unknown",
    ) -> Solution:
        """Of rows of the module. `proved` is what the solver has shown of it, as `status_of` takes that."""
        answers = self.answers(rows, module)
        best = answers.sample(answers.best())
        if proved == "unknown":
            proved = proved_by_passes(compilation.module)
        status = status_of(self.problem, best, proved)
        return Solution(best, status, answers.signed_costs, compilation, found_by=found_by, _reads=answers)

    def unsampled(self, compilation: Compilation[Module]) -> Solution:
        """The solution where the passes have left nothing to search."""
        module = compilation.module
        return self.solution(compilation, np.zeros((1, len(module.variables)), np.uint8), module, "presolve")

    def report_search(self, cost: float | None) -> None:
        for observer in self.observers:
            observer.improved(cost)

    def announce(self, round: int = 1, best: Sample | None = None) -> None:
        """Tell the observers that the passes are done, and that a solver starts."""
        for observer in self.observers:
            observer.solving(round, best)


def _best_start(problem: Module, options: Options) -> Sample | None:
    if options.start is None or isinstance(options.start, str):
        return None
    try:
        # A sample may come from an earlier form of the model, so its own cost and feasibility do not count.
        return decode(problem, [each.assignment for each in options.start], hard=options.hard).best
    except LsrcError as error:
        raise type(error)(f"the start: {error.message}") from None
