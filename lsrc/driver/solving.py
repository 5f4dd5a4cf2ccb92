"""Compile, solve, decode, and say no more about the answer than is proved."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from ..interop.objects import problem as as_module
from ..ir import Circuit, Model, Module, Polynomial, Pubo, Sat
from ..ir.metrics import measure
from ..kernels.arrays import Bits, Floats
from ..manager.passes import Pass, Report
from ..manager.running import Observer
from ..samples.decoding import Answers, Sample
from ..solvers import annealing, enumeration, simulation
from ..solvers.completion import plain, without_false_definitions
from ..solvers.odds import Odds, odds_of
from ..support.errors import UsageError
from ..support.progress import Progress
from .compiling import Compilation, Request, check_keywords
from .verdicts import Status, status_of

_PAPER_READS = 100
_MOST = 100_000_000
_STEPS = {"linear": 1, "quadratic": 2}  # powers of the number of used inputs


@dataclass(frozen=True)
class Solution:
    """The best sample, what is proved about it, and each read's cost (infinite if infeasible)."""

    best: Sample
    status: Status
    costs: Floats = field(repr=False)
    compilation: Compilation = field(repr=False)
    odds: Odds | None = None
    """With the QAOA solver: what one shot is worth."""
    guessing: Odds | None = None


@dataclass(frozen=True)
class Effort:
    """The arguments of `solve` that `compile` does not have."""

    at: str | None = None
    solver: str = "anneal"
    reads: int | None = None
    sweeps: int | None = None
    schedule: str = "auto"
    steps: int | str | None = None

    def __post_init__(self) -> None:
        choices = {
            "at": (None, "pubo", "qubo"),
            "solver": ("anneal", "exact", "qaoa"),
            "schedule": ("auto", "paper"),
        }
        for name, allowed in choices.items():
            if getattr(self, name) not in allowed:
                raise UsageError(
                    f"{name} must be one of {', '.join(filter(None, allowed))}, not {getattr(self, name)!r}"
                )
        counts = self.reads, self.sweeps, None if self.steps in _STEPS else self.steps
        if not all(count is None or (isinstance(count, int) and 1 <= count <= _MOST) for count in counts):
            raise UsageError(
                f"reads, sweeps and steps are integers from 1 to {_MOST}; steps also linear or quadratic"
            )
        if (self.sweeps if self.schedule == "paper" else self.steps) is not None:
            raise UsageError("the paper's schedule counts steps, and the automatic one sweeps")


def solve(
    problem: Any,
    *,
    at: str | None = None,
    solver: str = "anneal",
    reads: int | None = None,
    sweeps: int | None = None,
    schedule: str = "auto",
    steps: int | str | None = None,
    progress: bool = False,
    **options: Any,
) -> Solution:
    """Compile a problem to the level `at` and solve it. The options are those of `compile`, but for `emit`.

    Raises InfeasibleError if a single constraint can never hold.
    """
    if "emit" in options:
        raise UsageError("solve takes the level as 'at', not 'emit'")
    check_keywords(solve, options)
    effort = Effort(at, solver, reads, sweeps, schedule, steps)
    with Progress(progress) as line:
        return run(as_module(problem), Request.of(options), effort, [line])


class _Factored(Observer):
    """Keeps the clauses if the last pass only multiplied them out: the same function, faster to anneal."""

    clauses: Sat | None = None

    def before(self, step: Pass) -> None:
        self._expands = step.only_expands

    def after(self, before: Module, after: Module, report: Report) -> None:
        self.clauses = before if isinstance(before, Sat) and self._expands else None


def run(module: Module, request: Request, effort: Effort, observers: Sequence[Observer] = ()) -> Solution:
    factored = _Factored()
    module.check()
    compilation = _compile(without_false_definitions(module), request, effort, [*observers, factored])
    source = compilation.source
    for observer in observers:
        observer.solving()
    odds: list[Odds] = []
    if effort.solver == "exact":
        # Enumerating the source is never more work, and its proof does not rest on any pass.
        rules = source.hardened() if request.hard else source
        row: Any = (
            enumeration.best_assignment(rules)
            if isinstance(rules, Model)
            else enumeration.minimum(plain(rules))
        )
        answers = Answers(source, row, hard=request.hard)
    elif isinstance(circuit := compilation.module, Circuit):
        chances = simulation.Simulation(circuit, threads=request.threads).probabilities()
        shots = simulation.sample(
            chances, effort.reads or simulation.SHOTS, request.settings.get("seed") or 0
        )
        answers, odds = (
            Answers(source, shots, circuit, request.hard),
            _odds(source, circuit, chances, request.hard),
        )
    else:
        reads = _sample(compilation, factored.clauses, effort, request)
        answers = Answers(source, reads, compilation.module, request.hard)
    best = answers.sample(answers.best())
    compiled = compilation.module
    is_solved = not len(compiled.variables) and compiled.guarantee != "none" and not compiled.rounded
    status = status_of(source, best, effort.solver == "exact" or is_solved or compiled.infeasible)
    return Solution(best, status, answers.signed_costs, compilation, *odds)


def _odds(source: Module, circuit: Circuit, chances: Floats, hard: bool) -> list[Odds]:
    """Those of the circuit, and of guessing."""
    inputs, sign = circuit.variables.inputs, -1 if source.negated else 1
    if (
        source.variables == circuit.variables
        and len(source.variables) == inputs
        and not (hard or isinstance(source, Model))
    ):
        costs = enumeration.cost_table(plain(source))
    else:
        costs = sign * Answers(source, enumeration.all_states(inputs), circuit, hard).signed_costs
    shares = chances.reshape(-1, 1 << inputs).sum(axis=0), np.full(1 << inputs, 0.5**inputs)
    return [odds_of(each, costs, sign) for each in shares]


def _compile(module: Module, request: Request, effort: Effort, observers: Sequence[Observer]) -> Compilation:
    if isinstance(module, Circuit) and effort.solver != "qaoa":
        module = module.hamiltonian()
    if effort.solver == "exact" and request.passes is None and request.opt_level is None:
        return replace(request, passes="").compile(module, observers)
    unrouted = {name: value for name, value in request.settings.items() if name != "device"}
    staged = replace(
        request, emit=effort.at or "qubo", settings=unrouted if effort.solver == "qaoa" else request.settings
    )
    if effort.solver == "qaoa" and effort.at is None:
        return replace(request, emit="qaoa").compile(module, observers)
    if effort.at is None:
        try:
            staged.plans(module)
        except UsageError:
            staged = replace(request, emit="pubo")
    compilation = staged.compile(module, observers)
    if isinstance(compilation.module, Pubo):
        compilation.module.require_unconstrained("a solver")
    if effort.solver != "qaoa":
        return compilation
    lowered = replace(
        request, passes="spin,qaoa", opt_level=None, angles=request.settled().angles, objective=None
    ).compile(compilation.module)
    return replace(compilation, module=lowered.module, reports=compilation.reports + lowered.reports)


def _sample(compilation: Compilation, clauses: Sat | None, effort: Effort, request: Request) -> Bits:
    source, compiled, seed = compilation.source, compilation.module, request.settings.get("seed") or 0
    assert isinstance(compiled, Polynomial)
    annealer = annealing.Annealer(compiled if clauses is None or effort.schedule == "paper" else clauses)
    if effort.schedule == "paper":
        steps = effort.steps or "quadratic"
        return annealer.sample_as_paper(
            effort.reads or _PAPER_READS,
            steps if isinstance(steps, int) else max(measure(source)["used_variables"], 1) ** _STEPS[steps],
            seed,
            request.threads,
            lambda bits: Answers(source, bits, compiled).signed_costs * (-1 if source.negated else 1),
        )
    return annealer.sample(effort.reads, effort.sweeps or annealing.SWEEPS, seed, request.threads)
