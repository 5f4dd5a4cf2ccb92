"""Solve with a circuit: the solver `qaoa` simulates it, and the user's backend runs it."""

from contextlib import suppress
from dataclasses import replace
from typing import Any

from ...driver import compiling
from ...driver.compiling import Compilation
from ...ir import Circuit, Module
from ...solvers import simulation
from ...support.errors import LimitError, warn
from .. import loop
from ..context import Context
from ..loop import Phase
from ..odds import QUICK_QUBITS, ShotOdds, odds_of_shots
from ..options import idle_unless_parts
from ..phases import Budget
from ..solution import Solution
from ..sources import StaticSource
from ..targets.backend import BackendTarget
from ..targets.protocol import Target, Workload
from ..targets.simulator import SimulatorTarget
from ..verdicts import leaves_no_choice


def solve(context: Context) -> Solution:
    return _simulate(context) if context.sampling.sampler is None else _run_on_backend(context)


def _simulate(context: Context) -> Solution:
    compilation, circuit = _compiled(context)
    context.announce()
    target = SimulatorTarget(context.solver.reads, context.options.threads)
    target.prepare(Workload(compilation))
    for name in idle_unless_parts(context.sampling):
        warn(f"{name} plays no part with this solver")
    if len(circuit.variables):
        solution = _sample(context, compilation, target, rounds=1)
    else:
        [shots] = target.sample(Workload(compilation), context.seed)
        solution = context.solution(compilation, shots, circuit, "presolve")
    return _with_odds(
        solution, odds_of_shots(context.problem, context.options.hard, circuit, target.outcomes)
    )


def _run_on_backend(context: Context) -> Solution:
    target = BackendTarget(context)
    problem = context.problem
    changes: dict[str, Any] = {}
    is_routed = isinstance(problem, Circuit) and problem.device is not None
    if context.options.device is None and not is_routed:
        changes["device"] = target.device
    if isinstance(problem, Circuit):  # it keeps its angles, unless tuning is asked for
        changes["angles"] = context.options.angles or "ramp"
    compilation, circuit = _compiled(context, **changes)
    if leaves_no_choice(circuit):
        return context.unsampled(compilation)
    target.prepare(Workload(compilation))

    # The simulation comes first, so that nothing can fail once the machine has been paid.
    odds = None
    if simulation.size_of(circuit) <= 2**QUICK_QUBITS:
        with suppress(LimitError):
            outcomes = simulation.outcomes(circuit, context.options.threads)
            odds = odds_of_shots(problem, context.options.hard, circuit, outcomes)
    solution = _sample(context, compilation, target, context.sampling.rounds or 1)
    solution = replace(solution, _is_measured=True)
    return solution if odds is None else _with_odds(solution, odds)


def _with_odds(solution: Solution, odds: ShotOdds) -> Solution:
    return replace(solution, odds=odds.circuit, guessing=odds.guessing, start=odds.start)


def _sample(context: Context, compilation: Compilation[Module], target: Target, rounds: int) -> Solution:
    polishing = None
    if context.polishes:
        with suppress(LimitError):
            polishing = context.polishing_of(context.presolved(is_observed=False))
    source = StaticSource(lambda: Workload(compilation))
    return loop.run([Phase(target, Budget(rounds), source, polishing)], context).outcome()


def _compiled(context: Context, **changes: Any) -> tuple[Compilation[Module], Circuit]:
    if context.solver.at is None:
        compilation = context.compiled(emit="qaoa", **changes)
    else:
        polynomial = context.polynomial()
        angles = context.options.settled().get("angles")
        plain: dict[str, Any] = {
            "passes": "spin,qaoa",
            "opt_level": None,
            "angles": angles,
            "objective": None,
        }
        options = replace(context.options, **plain | changes)
        lowered = compiling.run(polynomial.module, options, measured=context.measured)
        compilation = replace(polynomial, module=lowered.module, reports=polynomial.reports + lowered.reports)
    assert isinstance(compilation.module, Circuit)
    return compilation, compilation.module
