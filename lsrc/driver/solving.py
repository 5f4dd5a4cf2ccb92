"""Compile, solve, decode, and say no more about the answer than is proved."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from ..interop.objects import problem as as_module
from ..ir import Circuit, Model, Module
from ..kernels.arrays import Floats
from ..manager.progress import Progress
from ..manager.running import Observer
from ..samples.decoding import Answers
from ..solvers import enumeration, simulation
from ..solvers.completion import plain, without_false_definitions
from ..solvers.odds import Odds, odds_of
from ..support.errors import UsageError
from . import compiling
from .declaring import check_keywords, takes
from .effort import Effort, Loop, settled
from .options import Options
from .polishing import Polishing, best_of, prepared
from .sampling import sample
from .solution import Solution
from .task import Task, is_settled
from .verdicts import status_of


@takes(Effort, Loop, Options, without=("emit",))
def solve(problem: Any, *, progress: bool = False, **options: Any) -> Solution:
    """Compile a module, or anything that `lsrc.problem` takes, and solve it. `progress` shows a status line.

    Told nothing of how to compile or anneal, it uses -Obest. Raises InfeasibleError if a single constraint
    can never hold, and SamplerError if the sampler fails.
    """
    if "emit" in options:
        raise UsageError("solve takes the level as 'at', not 'emit'")
    check_keywords(solve, options)
    with Progress(progress) as line:
        return run(as_module(problem), Options.of(options), Effort.of(options), [line], loop=Loop.of(options))


def run(
    module: Module,
    options: Options,
    effort: Effort,
    observers: Sequence[Observer] = (),
    measured: bool = True,
    loop: Loop | None = None,
) -> Solution:
    module.check()
    loop = loop or Loop()
    task = Task(
        without_false_definitions(module), settled(options, effort, loop), effort, loop, observers, measured
    )
    solution = {"anneal": sample, "exact": _enumerate, "highs": _ask_highs, "qaoa": _simulate}[effort.solver](
        task
    )
    is_gridded = any(report.counters.get("gridded") for report in solution.compilation.reports)
    return replace(solution, status="unknown", bound=None) if is_gridded else solution


def _enumerate(task: Task) -> Solution:
    """Enumerating the source is never more work, and its proof does not rest on any pass."""
    is_finite, options = getattr(task.problem, "is_finite", True), task.options
    if options.passes is None and options.opt_level is None:
        compilation = task.compiled(passes="" if is_finite else "discretise,bound-integers")
    else:
        compilation = task.polynomial()
    task.announce()
    listed = task.problem if is_finite else compilation.module
    rules = listed.hardened() if options.hard else listed
    row = (
        enumeration.best_assignment(rules) if isinstance(rules, Model) else enumeration.minimum(plain(rules))
    )
    return task.solution(compilation, row, listed, is_finite or listed.guarantee != "none")


def _ask_highs(task: Task) -> Solution:
    from ..solvers import highs

    options = task.options
    compilation = task.compiled(
        passes=options.passes or "",
        opt_level=options.opt_level,
        emit=None if options.opt_level is None else "pubo",
    )
    if not highs.takes(compilation.module):
        compilation = prepared(task.problem, options, task.observers, task.measured)
    task.announce()
    module = compilation.module

    def cost_of(row: Any) -> float:
        answers = Answers(task.problem, row, module, options.hard)
        return float(answers.costs[0]) if answers.feasible[0] else math.inf

    values, bound, is_proved = highs.checked_minimum(module, cost_of, task.deadline)  # type: ignore[arg-type]
    is_sound = module.guarantee != "none" and not module.rounded
    if values is None:
        ends = (
            module.ranges.T if isinstance(module, Model) else np.zeros((2, len(module.variables)), np.uint8)
        )
        solution = task.solution(compilation, np.clip(0 * ends[:1], *ends), module, False)
        is_refuted = is_proved and is_sound and not solution.best.feasible
        return replace(solution, status="infeasible") if is_refuted else solution
    solution = task.solution(compilation, values, module, False)
    if is_proved and is_sound:
        return replace(
            solution, status=status_of(task.problem, solution.best, True), bound=solution.best.cost
        )
    is_known = is_sound and math.isfinite(bound)
    return replace(solution, bound=(0 - bound if task.problem.negated else bound) if is_known else None)


def _simulate(task: Task) -> Solution:
    options = task.options
    if task.effort.at is None:
        compilation = task.compiled(emit="qaoa")
    else:
        front, angles = task.polynomial(), options.settled().get("angles")
        rest = replace(options, passes="spin,qaoa", opt_level=None, angles=angles, objective=None)
        lowered = compiling.run(front.module, rest, measured=task.measured)
        compilation = replace(front, module=lowered.module, reports=front.reports + lowered.reports)
    circuit = compilation.module
    assert isinstance(circuit, Circuit)
    task.announce()
    chances = simulation.Simulation(circuit, threads=options.threads).probabilities()
    shots = simulation.sample(chances, task.effort.reads or simulation.SHOTS, options.seed or 0)
    solution = task.solution(compilation, shots, circuit, False)
    odds, guessing = _odds(task.problem, circuit, chances, options.hard)
    solution = replace(solution, odds=odds, guessing=guessing, rounds=1)
    if task.polishes and solution._reads:
        (polishing := Polishing(prepared(task.problem, options), options)).take(solution._reads)
        best = best_of(task.problem, solution.best, polishing.best)
        status = status_of(task.problem, best, is_settled(circuit))
        solution = replace(solution, best=best, status=status, baseline=polishing.baseline)
    return solution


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
