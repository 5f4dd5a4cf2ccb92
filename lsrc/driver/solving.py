"""Compile, solve, decode, and say no more about the answer than is proved."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Annotated, Any, Literal

import numpy as np

from ..interop.objects import problem as as_module
from ..ir import Circuit, Model, Module, Polynomial, Pubo, Sat
from ..ir.metrics import measure
from ..kernels.arrays import Bits, Floats
from ..manager.passes import Pass, Report
from ..manager.progress import Progress
from ..manager.running import Observer
from ..samples.decoding import Answers, Sample
from ..solvers import annealing, enumeration, simulation
from ..solvers.completion import plain, without_false_definitions
from ..solvers.odds import Odds, odds_of
from ..support.display import as_html
from ..support.errors import UsageError
from . import compiling
from .compiling import Compilation
from .declaring import Declared, Flag, check_keywords, takes
from .options import Options
from .pipelines import plans
from .verdicts import Status, status_of

_PAPER_READS = 100
_MOST = 100_000_000
_COUNT = Flag("N", "solving", is_count=True)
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

    _repr_html_ = as_html


@dataclass(frozen=True, kw_only=True)
class Effort(Declared):
    """The options of `solve` that `compile` does not have."""

    at: Annotated[
        Literal["pubo", "qubo"] | None,
        "anneal the QUBO, or the polynomial before it is made quadratic (qubo)",
        Flag(group="solving"),
    ] = None
    solver: Annotated[Literal["anneal", "exact", "qaoa"], "the solver (anneal)", Flag(group="solving")] = (
        "anneal"
    )
    reads: Annotated[
        int | None, "the number of annealing runs or QAOA shots (as many as a few seconds allow)", _COUNT
    ] = None
    schedule: Annotated[Literal["auto", "paper"], "the cooling schedule (auto)", Flag(group="solving")] = (
        "auto"
    )
    sweeps: Annotated[int | None, "sweeps a run, on the automatic schedule (1000)", _COUNT] = None
    steps: Annotated[
        int | Literal["linear", "quadratic"] | None,
        "flips a run, on the paper's schedule (quadratic in the inputs)",
        _COUNT._replace(metavar="N|linear|quadratic"),
    ] = None

    def __post_init__(self) -> None:
        super().__post_init__()
        counts = self.reads, self.sweeps, self.steps
        if not all(count is None or isinstance(count, str) or 1 <= count <= _MOST for count in counts):
            raise UsageError(f"reads, sweeps and steps are integers from 1 to {_MOST}")
        if (self.sweeps if self.schedule == "paper" else self.steps) is not None:
            raise UsageError("the paper's schedule counts steps, and the automatic one sweeps")


@takes(Effort, Options, without=("emit",))
def solve(problem: Any, *, progress: bool = False, **options: Any) -> Solution:
    """Compile a module, or anything that `lsrc.problem` takes, and solve it. `progress` shows a status line.

    Raises InfeasibleError if a single constraint can never hold.
    """
    if "emit" in options:
        raise UsageError("solve takes the level as 'at', not 'emit'")
    check_keywords(solve, options)
    with Progress(progress) as line:
        return run(as_module(problem), Options.of(options), Effort.of(options), [line])


class _Factored(Observer):
    """Keeps the clauses if the last pass only multiplied them out: the same function, faster to anneal."""

    clauses: Sat | None = None

    def before(self, step: Pass) -> None:
        self._expands = step.only_expands

    def after(self, before: Module, after: Module, report: Report) -> None:
        self.clauses = before if isinstance(before, Sat) and self._expands else None


def run(
    module: Module,
    options: Options,
    effort: Effort,
    observers: Sequence[Observer] = (),
    measured: bool = True,
) -> Solution:
    factored = _Factored()
    module.check()
    compilation = _compile(
        without_false_definitions(module), options, effort, [*observers, factored], measured
    )
    source = compilation.source
    for observer in observers:
        observer.solving()
    odds: list[Odds] = []
    if effort.solver == "exact":
        # Enumerating the source is never more work, and its proof does not rest on any pass.
        listed = source if getattr(source, "is_finite", True) else compilation.module
        rules = listed.hardened() if options.hard else listed
        row: Any = (
            enumeration.best_assignment(rules)
            if isinstance(rules, Model)
            else enumeration.minimum(plain(rules))
        )
        answers = Answers(source, row, listed, options.hard)
    elif isinstance(circuit := compilation.module, Circuit):
        chances = simulation.Simulation(circuit, threads=options.threads).probabilities()
        shots = simulation.sample(chances, effort.reads or simulation.SHOTS, options.seed or 0)
        answers, odds = (
            Answers(source, shots, circuit, options.hard),
            _odds(source, circuit, chances, options.hard),
        )
    else:
        reads = _sample(compilation, factored.clauses, effort, options)
        answers = Answers(source, reads, compilation.module, options.hard)
    best = answers.sample(answers.best())
    compiled = compilation.module
    is_solved = not len(compiled.variables) and compiled.guarantee != "none" and not compiled.rounded
    status = status_of(source, best, effort.solver == "exact" or is_solved or compiled.infeasible)
    if not getattr(source, "is_finite", True) and _rests_on_no_guarantee(compilation, effort):
        status = "unknown"
    return Solution(best, status, answers.signed_costs, compilation, *odds)


def _rests_on_no_guarantee(compilation: Compilation, effort: Effort) -> bool:
    is_gridded = any(report.counters.get("gridded") for report in compilation.reports)
    return is_gridded or (effort.solver == "exact" and compilation.module.guarantee == "none")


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


def _compile(
    module: Module, options: Options, effort: Effort, observers: Sequence[Observer], measured: bool
) -> Compilation:
    def compiled(**changes: Any) -> Compilation:
        return compiling.run(module, replace(options, **changes), observers, measured)

    if isinstance(module, Circuit) and effort.solver != "qaoa":
        module = module.hamiltonian()
    if effort.solver == "exact" and options.passes is None and options.opt_level is None:
        return compiled(passes="" if getattr(module, "is_finite", True) else "discretise,bound-integers")
    if effort.solver == "qaoa" and effort.at is None:
        return compiled(emit="qaoa")
    at = effort.at or ("qubo" if _gives_qubo(options, module) else "pubo")
    compilation = compiled(emit=at, device=None if effort.solver == "qaoa" else options.device)
    if isinstance(compilation.module, Pubo):
        compilation.module.require_unconstrained("a solver")
    if effort.solver != "qaoa":
        return compilation
    angles = options.settled().get("angles")
    rest = replace(options, passes="spin,qaoa", opt_level=None, angles=angles, objective=None)
    lowered = compiling.run(compilation.module, rest, measured=measured)
    return replace(compilation, module=lowered.module, reports=compilation.reports + lowered.reports)


def _gives_qubo(options: Options, module: Module) -> bool:
    try:
        return bool(plans(replace(options, emit="qubo"), module))
    except UsageError:
        return False


def _sample(compilation: Compilation, clauses: Sat | None, effort: Effort, options: Options) -> Bits:
    source, compiled, seed = compilation.source, compilation.module, options.seed or 0
    assert isinstance(compiled, Polynomial)
    annealer = annealing.Annealer(compiled if clauses is None or effort.schedule == "paper" else clauses)
    if effort.schedule == "paper":
        steps = effort.steps or "quadratic"
        return annealer.sample_as_paper(
            effort.reads or _PAPER_READS,
            steps if isinstance(steps, int) else max(measure(source)["used_variables"], 1) ** _STEPS[steps],
            seed,
            options.threads,
            lambda bits: Answers(source, bits, compiled).signed_costs * (-1 if source.negated else 1),
        )
    return annealer.sample(effort.reads, effort.sweeps or annealing.SWEEPS, seed, options.threads)
