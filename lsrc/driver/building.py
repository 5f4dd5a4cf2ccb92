"""Take a problem through its passes: plan, search if there is a choice, run, and check the result."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING, NamedTuple, cast

from ..analysis.results import FittedProfile
from ..ir import Circuit, Module, Pubo, Sat
from ..manager import running
from ..manager.candidates import Candidate, Score
from ..manager.passes import Report
from ..manager.planning import Plan
from ..manager.running import Observer
from ..manager.search import DoesNotFit, QubitLimit, SearchResult, search
from ..support.errors import TooLarge, warn
from . import diagnostics
from .options import CIRCUIT_OPTIONS, Options
from .penalties import UsedWeights, with_names_checked
from .pipelines import plans

if TYPE_CHECKING:
    from .profiles import Profile


class Fit(NamedTuple):
    """The module that a QUBO was fitted to, and the profile. The next profile is made of those."""

    module: Sat | Pubo
    profile: "Profile"


class Build(NamedTuple):
    """The compiled module, and the record of how it was made."""

    module: Module
    plan: Plan
    reports: list[Report]
    candidates: list[Candidate]
    weights: UsedWeights
    fit: Fit | None


def build(problem: Module, options: Options, observers: Sequence[Observer], measured: bool) -> Build:
    """Compile the problem. If a circuit is too large for its device, the error names flags that help."""
    try:
        return _build(problem, _with_profile_settled(options), observers, measured)
    except DoesNotFit as error:
        device = options.machine
        if not device or options.chip or options.most_qubits("circuit") != len(device.largest_part()):
            raise TooLarge(error.message) from None  # the limit that was hit is --max-qubits
        from .device_advice import refusal

        def compiled(attempt: Options) -> Module:
            return build(problem, attempt, (), measured=True).module

        raise refusal(problem, options, error.qubits, compiled) from None


def _build(problem: Module, options: Options, observers: Sequence[Observer], measured: bool) -> Build:
    problem.check()
    module = problem.hardened() if options.hard else problem
    if options.start is not None:
        from .starts import start_of

        options = replace(options, start=start_of(problem, options.start))

    choices, goal = plans(options, module)
    module = with_names_checked(module, choices)
    most_qubits = options.most_qubits(choices[0].emit)
    if len(choices) == 1:
        chosen = SearchResult(choices[0], done=[], candidates=[])
    else:
        scorer = partial(_score, problem, options)
        chosen = search(choices, module, goal.objective, most_qubits, options.threads, observers, scorer)

    plan = chosen.plan
    fit_watch = _FitWatch()
    observers = [*observers, *_checks(options, plan, most_qubits), fit_watch]
    result, reports = running.run(plan, module, observers, options.threads, measured, chosen.done)

    _check_max_qubits(result, options)
    diagnostics.warn_of_what_plays_no_part(module, options, plan)
    diagnostics.warn_of_lost_exactness(module, result, options, reports)
    weights = UsedWeights(module, plan.steps, reports)
    return Build(result, plan, reports, chosen.candidates, weights, fit_watch.fit)


def _with_profile_settled(options: Options) -> Options:
    """A profile asks for a QUBO, unless a flag speaks of a circuit. A guarantee that is asked for wins."""
    if options.profile is None or options.passes is not None:
        return options
    if options.given().keys().isdisjoint({"emit", "device", *CIRCUIT_OPTIONS}):
        options = replace(options, emit="qubo")
    if options.guarantee in (None, "none"):
        return options
    warn(f"a fit cannot keep the guarantee {options.guarantee}, so the profile plays no part")
    if options.opt_level is None:
        options = replace(options, opt_level="best")  # which the profile implied
    return replace(options, profile=None)


def _score(problem: Module, options: Options, module: Module) -> Score:
    from .scoring import score  # which loads the solvers

    return score(problem, options.hard, options.threads, module)


def _checks(options: Options, plan: Plan, most_qubits: int | None) -> list[Observer]:
    """The observers that may stop the run."""
    checks: list[Observer] = []
    if options.machine and plan.emit == "circuit":
        checks.append(QubitLimit(most_qubits or 0))
    if options.verify:
        from ..verification import Verifier

        checks.append(Verifier(options.seed or 0))
    return checks


def _check_max_qubits(result: Module, options: Options) -> None:
    if options.max_qubits is None or result.qubits <= options.max_qubits:
        return
    unit = "qubits" if isinstance(result, Circuit) else "variables"
    hint = "" if options.searches else "; try -O3, or for a circuit -O4"
    raise TooLarge(f"the result has {result.qubits} {unit}, above --max-qubits={options.max_qubits}{hint}")


class _FitWatch(Observer):
    """Keeps the last fit that a pass has made."""

    fit: Fit | None = None

    def after(self, before: Module, after: Module, report: Report) -> None:
        if fitted := report._find(FittedProfile):
            assert isinstance(before, Sat | Pubo)
            self.fit = Fit(before, cast("Profile", fitted.profile))
