"""Solve on a sampler that takes constraints: it gets the problem as it was stated, with no penalties."""

from dataclasses import replace

from ...driver import compiling
from ...driver.compiling import Compilation
from ...ir import Model, Module, Polynomial, Sat
from ...samples.polishing import Polishing
from ...support.errors import InfeasibleError, LsrcError, PassError, UsageError, muted, warn
from .. import loop
from ..context import Context
from ..loop import Phase
from ..phases import Budget
from ..solution import Solution
from ..sources import StaticSource
from ..targets.cqm import CqmTarget
from ..targets.protocol import Workload

_ALWAYS_USED = {"hard", "seed", "threads", "verify", "start"}
_USED_BY_POLISHING = {"step", "encoding", "max_terms"}


def solve(context: Context) -> Solution:
    _warn_of_idle_options(context)
    compilation = _compiled(context)
    module = compilation.module
    if not isinstance(module, Model | Polynomial | Sat):
        raise UsageError("this sampler takes a constrained model, so the passes must not give a circuit")
    if not len(module.variables):  # which no sampler takes
        return context.unsampled(compilation)
    target = CqmTarget(context, module)
    source = StaticSource(lambda: Workload(compilation))
    phase = Phase(target, Budget(context.sampling.rounds or 1), source, _polishing(context))
    return loop.run([phase], context).outcome()


def _compiled(context: Context) -> Compilation[Module]:
    """By the user's own passes, and by none if there are none."""
    if context.options.passes is not None:
        return context.compiled()
    options = replace(context.options.essentials(), passes="")
    return compiling.run(context.problem, options, context.observers, context.measured)


def _polishing(context: Context) -> Polishing | None:
    """It works on bits, which a model with reals or with missing bounds may have no form in."""
    if not context.polishes:
        return None
    try:
        with muted():  # what presolve says of grids and encodings is not about what the sampler gets
            presolved = context.presolved(is_observed=False)
    except (InfeasibleError, PassError):
        raise
    except LsrcError as refusal:
        if context.sampling.polish:
            warn(f"polish plays no part, since the model has no form in bits: {refusal.message}")
        return None
    return context.polishing_of(presolved)


def _warn_of_idle_options(context: Context) -> None:
    options = context.options
    idle = set()
    if options.passes is None:
        idle = options.given().keys() - _ALWAYS_USED
    if context.is_best:  # which asks for polishing
        idle.discard("opt_level")
    if context.polishes:
        idle -= _USED_BY_POLISHING
    if context.solver.at is not None:
        idle.add("at")
    if context.sampling.part is not None:
        idle.add("part")
    if isinstance(options.start, str):
        idle.add("start")
    for name in sorted(idle):
        warn(f"{name} plays no part with this sampler, which takes the model with its constraints")
    if context.start is not None:
        warn("the start plays no part with this sampler, except that the answer is no worse than it")
