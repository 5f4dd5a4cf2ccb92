"""Solve a problem that is larger than the machine, a part in each round. Any sampler or simulator will do."""

import math
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from ...driver import compiling
from ...driver.compiling import Compilation
from ...driver.penalties import with_keys_checked
from ...ir import Pubo, Sat
from ...solvers import annealing
from ...support.errors import UsageError, warn
from .. import loop
from ..context import Context
from ..loop import Phase
from ..parts import PartSource, RandomLoop, Sizes, are_fitted
from ..phases import Budget
from ..solution import Solution
from ..targets.annealer import AnnealerTarget
from ..targets.backend import BackendTarget
from ..targets.dimod import DimodTarget
from ..targets.protocol import Target
from ..targets.simulator import SimulatorTarget
from ..verdicts import leaves_no_choice

_FIRST_SIZE = 24
_FIRST_SIZE_OF_CIRCUIT = 8
_MOST_SIMULATED = 16  # qubits, each of which doubles the time of a round
# lsrc's own annealer and simulator cost nothing, so they get rounds for several visits to each variable.
_VISITS = 8
_FEWEST_FREE_ROUNDS = 20
_MOST_FREE_ROUNDS = 400


def solve(context: Context) -> Solution:
    for name in ("embedding", "profile"):
        if getattr(context.options, name) is not None:
            raise UsageError(f"each part is another model, so no one {name} can serve them all")
    presolved = _presolved(context)
    if leaves_no_choice(presolved.module):
        return context.unsampled(presolved)
    _warn_of_idle_options(context)
    variables = len(presolved.module.variables)
    sizes = _sizes(context, variables)
    rounds = _rounds(context, variables, sizes)
    context.sampler_has_start = True

    target, changes = _target(context)
    source = PartSource(context, presolved, sizes, replace(context.options, **changes))
    phase = Phase(target, Budget(rounds), source, RandomLoop(context, presolved, source, rounds))
    return loop.run([phase], context).outcome()


def _presolved(context: Context) -> Compilation[Sat | Pubo]:
    """A part has only some of the rules, so the names in a penalty are checked and fixed in the whole."""
    penalty = context.options.penalty
    named = with_keys_checked(context.problem, list(penalty) if isinstance(penalty, Mapping) else [])
    presolved = compiling.presolved(named, context.options, context.observers, context.measured)
    return replace(presolved, source=context.problem)


def _warn_of_idle_options(context: Context) -> None:
    options = context.options
    if isinstance(options.start, str):
        warn(f"the start {options.start} is ignored, since each part sets out from the present assignment")
    if are_fitted(options):
        if options.objective is not None:
            warn("objective is ignored, since each part is fitted; name a preset such as -O3 to use it")
        if context.solver.at == "pubo":
            warn("at is ignored, since each part is fitted as a QUBO; name a preset such as -O2 to use it")


def _sizes(context: Context, variables: int) -> Sizes:
    part = context.sampling.part
    most = min(variables, context.options.max_qubits or variables)
    if part is not None:
        return Sizes(part, most, is_fixed=True)
    if not context.runs_circuit:
        return Sizes(_FIRST_SIZE, most, is_fixed=False)
    return Sizes(_FIRST_SIZE_OF_CIRCUIT, min(most, _MOST_SIMULATED), is_fixed=False)


def _rounds(context: Context, variables: int, sizes: Sizes) -> int:
    sweep = math.ceil(variables / sizes.next)
    rounds = context.sampling.rounds
    if rounds is None and context.sampling.sampler is None:
        return min(max(_VISITS * sweep, _FEWEST_FREE_ROUNDS), _MOST_FREE_ROUNDS)
    rounds = rounds or 1
    if sizes.is_fixed and rounds < sweep and context.start is None:
        warn(
            f"it takes {sweep} rounds for parts of {sizes.next} to reach each of the {variables} variables "
            f"once, and rounds is {rounds}"
        )
    return rounds


def _target(context: Context) -> tuple[Target, dict[str, Any]]:
    """The machine, and the options that compile a part for it."""
    sampler = context.sampling.sampler
    options = context.options
    if not context.runs_circuit:
        level = context.solver.at or context.last_polynomial_level()
        to_polynomial = {"emit": level, "device": None, "chain_strength": None}
        if sampler is None:
            return AnnealerTarget(context.solver, options.threads, annealing.WORK), to_polynomial
        return DimodTarget(context), to_polynomial
    if sampler is None:
        return SimulatorTarget(context.solver.reads, options.threads), {"emit": "qaoa"}
    backend = BackendTarget(context)
    return backend, {"emit": "qaoa", "device": backend.device if options.device is None else options.device}
