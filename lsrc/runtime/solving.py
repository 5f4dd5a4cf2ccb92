"""`lsrc.solve`: settle the options, and hand the problem to the solver that they name."""

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from importlib import import_module
from typing import Any

from ..driver import compiling
from ..driver.compiling import Compilation
from ..driver.declaring import check_keywords, takes
from ..driver.options import Options
from ..driver.starts import start_of
from ..interop.cqm_samplers import takes_only_cqms
from ..interop.objects import problem as as_module
from ..ir import Circuit, Module
from ..manager.progress import Progress
from ..manager.running import Observer
from ..samples.sample import Sample, rank_of
from ..support.errors import InfeasibleError, LsrcError, TooLarge, UsageError, muted, warn, without_advice
from ..support.foreign import deadline
from .annealers import with_chip
from .conflicts import conflict_of_refuted
from .context import Context
from .options import (
    SamplingOptions,
    SolverOptions,
    check_together,
    choices_of_sampling,
    may_take_parts,
    settled,
)
from .solution import Solution, with_later_compilation
from .targets.loading import loaded
from .verdicts import status_of

_USED_BY_SEARCH = {"encoding", "max_terms", "verify"}  # the options of compiling that bear on its presolve
_ROUNDING = 1e-13  # the share of a cost by which two sums of decimals may differ, though they are equal


@takes(SolverOptions, SamplingOptions, Options, without=("emit",))
def solve(problem: Any, *, progress: bool = False, **options: Any) -> Solution:
    """Compile a module, or anything that `lsrc.problem` takes, solve it, and return a `Solution`.

    It runs a local search, and HiGHS beside that if the model is linear. A sampler, or any option on how to
    compile or anneal, asks for sampling instead. Raises InfeasibleError if a single constraint can never
    hold, and SamplerError if the sampler fails. `progress` shows a status line.
    """
    if "emit" in options:
        raise UsageError("solve takes the level as 'at', not 'emit'")
    check_keywords(solve, options)
    with Progress(progress) as line:
        module = as_module(problem)
        compile_options = Options.of(options)
        solver = SolverOptions.of(options)
        try:
            return run(module, compile_options, solver, SamplingOptions.of(options), [line], offers_qubo=True)
        except InfeasibleError as error:
            if conflict := conflict_of_refuted(module, compile_options.hard):
                error.conflict = conflict.names
                error.add_note(conflict.sentence())
            raise


def _as_qubo(searched: Compilation, options: Options) -> Compilation:
    """Programs take the compilation of a solution for a sampler's, though the search has needed none.

    A problem that has no QUBO keeps the compilation that was searched.
    """
    to_qubo = replace(options.essentials(), opt_level=2, guarantee="none", emit="qubo")
    try:
        with muted():
            return compiling.run(searched.source, to_qubo)
    except LsrcError:
        return searched


def run(
    problem: Module,
    options: Options,
    solver: SolverOptions,
    sampling: SamplingOptions,
    observers: Sequence[Observer] = (),
    measured: bool = True,
    offers_qubo: bool = False,
) -> Solution:
    """Unless `measured`, the reports of built-in passes have no metrics.

    With `offers_qubo`, the compilation of the solver `auto` is one to a QUBO, made when it is asked for.
    """
    problem.check()
    check_together(solver, sampling)
    if options.start is not None:
        options = replace(options, start=start_of(problem, options.start))
    choices = choices_of_sampling(options, solver, sampling)
    if solver.solver == "search":
        for name in sorted((options.given().keys() & set(choices)) - _USED_BY_SEARCH):
            warn(f"{name} plays no part with this solver")
    is_implied = solver.solver == "auto" and options.opt_level is None and options.passes is None
    options, solver = settled(options, solver, sampling)
    sampling = replace(sampling, sampler=loaded(sampling.sampler))
    takes_constraints = takes_only_cqms(sampling.sampler)
    if not takes_constraints:
        options, sampling = with_chip(options, sampling, solver.solver)
    context = Context(problem, options, solver, sampling, observers, measured)

    name = "qaoa" if context.runs_circuit else solver.solver
    if takes_constraints:
        name = "cqm"
    with deadline(context.deadline):
        solution = _whole_or_in_parts(name, context)
    if solution.compilation._has_imposed_grid:
        solution = replace(solution, status="unknown", bound=None)
    solution = _no_worse_than_start(solution, context, name)
    is_one_anneal = is_implied and name == "anneal" and not context.is_best
    if is_one_anneal and not solution.best.feasible and solution.status != "infeasible":
        warn(
            f"no read is feasible; the option {choices[0]} asks for one anneal of the model that -O2 "
            "compiles, and without it lsrc runs its own search, which is far stronger"
        )
    if offers_qubo and name == "auto":
        return with_later_compilation(solution, partial(_as_qubo, solution.compilation, options))
    return solution


def _whole_or_in_parts(strategy: str, context: Context) -> Solution:
    """Parts are taken if the user asks for them, or allows rounds for a problem that does not fit."""
    if strategy not in ("anneal", "qaoa"):
        return _solved_by(strategy, context)
    if context.sampling.part is None:
        try:
            return _solved_by(strategy, context)
        except TooLarge as refusal:  # which comes before any call
            if isinstance(context.problem, Circuit) or context.options.profile is not None:
                raise
            if not may_take_parts(context.sampling):
                message = refusal.message.removesuffix(f"; {TooLarge.ADVICE}")
                raise TooLarge(f"{message}; {TooLarge.ADVICE}") from None
            cause = without_advice(refusal.message)
            warn(f"{cause}; so each round samples a part of the problem, and holds the rest")
    return _solved_by("parts", context)


def _solved_by(strategy: str, context: Context) -> Solution:
    solution: Solution = import_module(f".strategies.{strategy}", __package__).solve(context)
    return solution


def _no_worse_than_start(solution: Solution, context: Context, strategy: str) -> Solution:
    """The solution, with the start as its best if nothing has beaten that."""
    start = context.start
    if start is None:
        return solution
    may_be_idle = strategy in ("anneal", "exact", "qaoa") and not context.sampler_has_start
    if may_be_idle and (reason := solution.compilation._idle_start(context.options.start)):
        if not solution.rounds:
            reason = "where presolve leaves nothing to sample"
        elif context.sampling.sampler is not None and not context.runs_circuit:
            reason = "with a sampler that takes no initial state, or whose schedule does not run in reverse"
        warn(f"the start plays no part {reason}, except that the answer is no worse than it")
    if solution.status == "infeasible" and not start.feasible:
        return solution
    negated = context.problem.negated
    ours = rank_of(solution.best, negated)
    theirs = rank_of(start, negated)
    is_unchanged = (solution.found_by in ("search", "highs") or context.sampler_has_start) and ours == theirs
    if not (theirs < ours or is_unchanged):
        return solution
    if is_unchanged:
        return replace(solution, best=start, found_by="start")
    if solution.status == "optimal" and _differ_by_rounding(start, solution.best):
        bound = None if solution.bound is None else start.cost
        return replace(solution, best=start, found_by="start", bound=bound)
    bound = None if solution.status == "optimal" else solution.bound
    return replace(
        solution, best=start, found_by="start", status=status_of(context.problem, start), bound=bound
    )


def _differ_by_rounding(first: Sample, second: Sample) -> bool:
    """Whether their costs are as 0.3 is to 0.1 + 0.2, so that the lower one refutes no proof of the other."""
    are_whole = first.cost % 1 == 0 and second.cost % 1 == 0
    return not are_whole and math.isclose(first.cost, second.cost, rel_tol=_ROUNDING)
