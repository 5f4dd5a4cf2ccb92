"""The solver `anneal`: sample polynomials in rounds, on lsrc's annealer or on the user's dimod sampler.

`phases.choose` says what to sample. This file finds the facts for that choice, and builds what it names.
"""

from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import chain
from typing import Any

from ...driver import compiling
from ...driver.compiling import Compilation
from ...driver.profiles import Profile, expansion_of
from ...ir import Module, Pubo, Sat
from ...manager.passes import Pass, Report
from ...manager.running import Observer
from ...solvers import annealing
from ...support.errors import LimitError, TooLarge, WrongEmbedding
from .. import loop
from ..annealers import embedded
from ..context import Context
from ..loop import Phase
from ..phases import Budget, Request, Sources, Static, choose
from ..solution import Solution
from ..sources import FittedSource, Source, StaticSource
from ..targets.annealer import AnnealerTarget
from ..targets.dimod import DimodTarget
from ..targets.protocol import Target, Workload
from ..verdicts import is_settled

Presolved = Compilation[Sat | Pubo]


def solve(context: Context) -> Solution:
    if context.embedded is not None:
        return loop.run([_phase_as_given(context, context.embedded)], context).outcome()
    forms = [presolved := _presolved(context)]
    if presolved is not None and _request(context, None).is_open_ended:
        hardened = context.presolved_as_satisfiable(presolved)
        if hardened is not None:
            forms.insert(0, hardened)
    if forms[0] is not None and context.is_best and is_settled(forms[0].module):
        return context.unsampled(forms[0])

    first = _phase(context, forms[0])
    if first.target.is_external and isinstance(first.source, StaticSource):
        with suppress(TooLarge):  # for which the loop may have a remedy
            compilation = first.source.next_workload().compilation
            if not len(compilation.module.variables):  # which no sampler takes
                return context.unsampled(compilation)
    later = (_phase(context, each) for each in forms[1:])
    return loop.run(chain([first], later), context).outcome()


def _presolved(context: Context) -> Presolved | None:
    """What fits and polishing start from, if it is needed and is not too large."""
    if not (context.is_best or context.polishes):
        return None
    try:
        return context.presolved(is_observed=context.is_best)
    except LimitError:
        return None


def _request(context: Context, external: Target | None) -> Request:
    options = context.options
    solver = context.solver
    is_external = context.sampling.sampler is not None
    is_on_chip = options.chip is not None
    needs_qubo = is_external or is_on_chip or solver.schedule == "paper"
    return Request(
        is_best=context.is_best,
        guarantee=options.settled().get("guarantee", "exact"),
        is_external=is_external,
        needs_embedding=is_on_chip or (external is not None and external.needs_embedding),
        is_on_chip=is_on_chip,
        rounds=context.sampling.rounds,
        has_reads=solver.reads is not None,
        has_profile=options.profile is not None,
        has_passes=options.passes is not None,
        takes_any_degree=not (needs_qubo or solver.at or options.passes),
    )


@dataclass(frozen=True)
class _Form:
    """The facts of a presolved module, as `phases.Form` lists them."""

    module: Sat | Pubo

    @property
    def variables(self) -> int:
        return len(self.module.variables)

    @property
    def literals(self) -> int:
        return annealing.size_of(self.module)

    @property
    def is_qubo(self) -> bool:
        return isinstance(self.module, Pubo) and self.module.degree <= 2 and not self.module.constrained

    @property
    def needs_penalties(self) -> bool:
        weigh_alike = isinstance(self.module, Sat) and bool(self.module.clauses.hard.all())
        return self.module.constrained and not weigh_alike

    @property
    def fitted_terms(self) -> int:
        return expansion_of(self.module).size


def _phase(context: Context, presolved: Presolved | None) -> Phase:
    external = None if context.sampling.sampler is None else DimodTarget(context)
    request = _request(context, external)
    choice = choose(request, None if presolved is None else _Form(presolved.module))
    target = external or AnnealerTarget(context.solver, context.options.threads, choice.work_a_round)
    static = StaticSource(lambda: _static_workload(context, presolved, choice.static, request.guarantee))

    def fitted() -> Source:
        assert presolved is not None
        given = context.options.profile
        return FittedSource(
            context, presolved, Profile(choice.budget.rounds) if given is None else Profile.of(given)
        )

    polishing = context.polishing_of(presolved) if presolved is not None and context.polishes else None
    match choice.sources:
        case Sources.STATIC:
            return Phase(target, choice.budget, static, polishing)
        case Sources.FITTED:
            return Phase(target, choice.budget, fitted(), polishing)
        case Sources.BETTER_OF_BOTH:
            return Phase(target, choice.budget, fitted(), polishing, rival=static)
        case Sources.STATIC_ELSE_FITTED:
            return Phase(target, choice.budget, static, polishing, reserve=fitted())


def _phase_as_given(context: Context, module: Module) -> Phase:
    """A module that is already on qubits is sampled as it is."""
    options = replace(context.options, passes="", opt_level=None)
    as_given = compiling.run(module, options, context.observers, context.measured)
    workload = Workload(replace(as_given, source=context.problem))
    target: Target = AnnealerTarget(context.solver, options.threads, annealing.WORK)
    if context.sampling.sampler is not None:
        target = DimodTarget(context)
    presolved = _presolved(context) if context.polishes else None
    polishing = None if presolved is None else context.polishing_of(presolved)
    return Phase(target, Budget(context.sampling.rounds or 1), StaticSource(lambda: workload), polishing)


def _static_workload(
    context: Context, presolved: Presolved | None, static: Static, guarantee: str
) -> Workload:
    changes: dict[str, Any] = {}
    if static is Static.PRESOLVED:
        assert presolved is not None
        return Workload(presolved)
    if static is not Static.AS_ASKED:
        changes["profile"] = None
    if static in (Static.QUICK, Static.QUICK_PUBO):
        changes.update(opt_level=2, guarantee=guarantee, objective=None)
    if static is Static.QUICK_PUBO:
        changes["emit"] = "pubo"
    watch = _ClauseWatch()
    compilation = context.polynomial(watch, **changes)
    if not context.options.chip:
        return Workload(compilation, factored=watch.clauses)
    try:
        return Workload(embedded(context, compilation))
    except WrongEmbedding:
        if static is Static.AS_ASKED:
            raise
    # The user's embedding may be that of the QUBO which `compile` gives with no flags.
    return Workload(embedded(context, context.polynomial(opt_level=2, profile=None, objective=None)))


class _ClauseWatch(Observer):
    """Keeps the clauses if the last pass only multiplied them out: the same function, faster to anneal."""

    clauses: Sat | None = None

    def before(self, step: Pass) -> None:
        self._only_expands = step.only_expands

    def after(self, before: Module, after: Module, report: Report) -> None:
        self.clauses = before if isinstance(before, Sat) and self._only_expands else None
