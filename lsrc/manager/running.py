"""Run a plan. Dumps, verification and progress are observers of it.

No pass is trusted: each result is checked to be well formed, to be at the declared level, and to keep the
way back to the user's variables. It inherits the weakest guarantee of all that led to it.
"""

import pickle
import time
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import zip_longest
from typing import NamedTuple, Protocol

from ..ir import LEVELS, Module, Pubo
from ..ir.metrics import Metrics, measure
from ..ir.modules import GUARANTEES
from ..ir.postsolve import Postsolve
from ..kernels.workers import Team
from ..support.errors import InfeasibleError, LimitError, LsrcError, LsrcWarning, PassError, warn
from ..support.precision import warn_of_rounding, watching
from ..support.threads import thread_count
from .passes import Pass, Report
from .planning import Plan
from .registry import is_built_in


class BestSample(Protocol):
    """What an observer may ask of the best sample so far."""

    @property
    def cost(self) -> float: ...

    @property
    def feasible(self) -> bool: ...


class Observer:
    """Hooks around a compilation. Each does nothing unless it is overridden."""

    def searching(self, done: int, total: int) -> None:
        """A search has tried `done` of its candidates."""

    def planned(self, plan: Plan) -> None:
        """The passes are known, and none has run."""

    def before(self, step: Pass) -> None:
        """A pass is about to run."""

    def advanced(self, done: int, total: int) -> None:
        """The pass that runs has done that much."""

    def after(self, before: Module, after: Module, report: Report) -> None:
        """A pass has run, and its result is well formed."""

    def solving(self, round: int, best: BestSample | None) -> None:
        """The passes are done, and a solver starts that round. `best` is the best sample so far, or None."""

    def improved(self, cost: float | None) -> None:
        """The local search has a new best point, which has that cost or is infeasible."""


class SilentRun(NamedTuple):
    """A run of a pass within a search. Observers and the user hear of it only if its candidate wins."""

    step: Pass
    given: Module
    result: Module
    report: Report
    warnings: list[str]


@dataclass(frozen=True, eq=False)
class Ran:
    """The pass that a report is of, so that it can run again. One that might not unpickle is left behind."""

    step: Pass | None

    def __reduce__(self) -> tuple[type["Ran"], tuple[Pass | None]]:
        if self.step is None or not is_built_in(type(self.step)):
            return Ran, (None,)
        try:
            pickle.dumps(self.step)
        except (pickle.PicklingError, AttributeError, TypeError):  # an option is a function of the user's
            return Ran, (None,)
        return Ran, (self.step,)


def run(
    plan: Plan,
    module: Module,
    observers: Sequence[Observer] = (),
    threads: int | None = None,
    measured: bool = True,
    done: Sequence[SilentRun] = (),
) -> tuple[Module, list[Report]]:
    """The result, and the reports. Unless `measured`, those of built-in passes have no metrics.

    The first steps may be `done` already, and are then only reported.
    """
    needs_metrics = measured or not all(is_built_in(type(step)) for step in plan.steps)

    def metrics_of(module: Module) -> Metrics:
        return measure(module) if needs_metrics else {}

    for observer in observers:
        observer.planned(plan)
    reports: list[Report] = []
    module = done[0].given if done else replace(module, after="")
    for step, earlier in zip_longest(plan.steps, done):
        for observer in observers:
            observer.before(step)
        report = earlier.report if earlier else Report()
        report.before = reports[-1].after if reports else metrics_of(module)
        report.attach(threads, [observer.advanced for observer in observers])
        if earlier:
            result = earlier.result
            for message in earlier.warnings:
                warn(message)
        else:
            with Team(thread_count(threads)):
                result = run_pass(step, module, report)
        report.attach(threads, ())
        report._put(Ran(step))
        report.after = dict(report.before) if result is module else metrics_of(result)
        for observer in observers:
            observer.after(module, result, report)
        module = result
        reports.append(report)
    module = _at_level(module, plan.emit)
    if module.level != plan.emit:
        raise PassError(
            f"the pass '{plan.steps[-1].name}' left a {module.level} module where {plan.emit} is needed"
        )
    return module, reports


def run_pass(step: Pass, module: Module, report: Report) -> Module:
    """The pass's result, after the structural checks."""
    if module.level not in step.accepts():
        raise LsrcError(f"'{step.name}' takes {' or '.join(step.accepts())}, but was given {module.level}")
    report.name = step.name
    report.text = str(step)
    report.guarantee = step.guarantee
    report._put(step._traits())

    started = time.perf_counter()
    with watching() as roundings_in_pass:
        returned = _call(step, module, report)
    report.seconds = time.perf_counter() - started

    try:
        with watching() as roundings_in_check:
            result = _checked(returned, module, step.yields(module.level))
    except (LsrcError, TypeError, AttributeError) as error:
        raise PassError(f"the pass '{step.name}' returned a malformed module: {error}") from None

    has_warned = bool(roundings_in_pass or roundings_in_check)
    is_rounded = module.rounded or result.rounded or has_warned or _loses_fractions(module, result)
    if is_rounded and not has_warned:
        warn_of_rounding()
    if report.guarantee not in GUARANTEES:
        raise PassError(f"the pass '{step.name}' reports the unknown guarantee {report.guarantee!r}")
    is_infeasible = module.infeasible or result.infeasible
    guarantee = max(module.guarantee, result.guarantee, report.guarantee, key=GUARANTEES.index)
    if (result.rounded, result.infeasible, result.guarantee) == (is_rounded, is_infeasible, guarantee):
        return result
    return replace(result, rounded=is_rounded, infeasible=is_infeasible, guarantee=guarantee)


def _call(step: Pass, module: Module, report: Report) -> object:
    """Whatever the pass returns. What it raises becomes an error that names it."""
    try:
        return step.run(module, report)
    except (MemoryError, LsrcWarning):  # a warning is raised if warnings are set to be errors
        raise
    except Exception as error:
        if isinstance(error, InfeasibleError) and module.guarantee == "none" and module.variables.way_back:
            cause = error.message.removesuffix(", so the problem is infeasible")
            advice = "that may be the doing of a pass with no guarantee, so try a finer --step"
            raise LsrcError(f"{step.name}: {cause}; {advice}", error.place) from None
        is_about_problem = is_built_in(type(step)) or isinstance(error, LimitError | InfeasibleError)
        if isinstance(error, LsrcError) and is_about_problem:
            raise type(error)(f"{step.name}: {error.message}", error.place) from None
        raise PassError(f"the pass '{step.name}' raised {type(error).__name__}: {error}") from error


def _at_level(module: Module, level: str) -> Module:
    """A Pubo and a Qubo stand for each other wherever the degree allows."""
    if module.level == level or not isinstance(module, Pubo) or level not in ("pubo", "qubo"):
        return module
    if level == "qubo" and (module.degree > 2 or module.constrained):
        return module
    return module.to(LEVELS[level])


def _checked(result: object, module: Module, level: str) -> Module:
    """What a pass returned for the module, once it is known to be a sound module at that level."""
    if not isinstance(result, Module):
        raise LsrcError(f"expected a module, not {type(result).__name__}")
    if result is not module:
        result.check()
    result = _at_level(result, level)
    if result.level != level and (result.level, level) != ("pubo", "qubo"):
        raise LsrcError(f"it is {result.level}, but the pass is declared to give {level}")
    if result.negated != module.negated:
        raise LsrcError("the sense and the fixed variables must be kept")
    return _with_way_back(result, module)


def _with_way_back(result: Module, module: Module) -> Module:
    """The result, once its variables are known to lead back to those of the module."""
    old = module.variables
    new = result.variables
    if new.way_back and new.way_back is not old.way_back and new.way_back != old.way_back:
        Postsolve.between(old, new)  # which raises unless the new steps lead back to the old variables
        return result
    if old.inputs != new.inputs or (old.labels is not new.labels and old.input_names != new.input_names):
        raise LsrcError("the input variables must keep their names and positions")
    if not old.fixed.items() <= new.fixed.items():
        raise LsrcError("the sense and the fixed variables must be kept")
    if old.way_back and not new.way_back:  # the pass has made its Variables anew
        return replace(result, variables=replace(new, way_back=old.way_back))
    return result


def _loses_fractions(module: Module, result: Module) -> bool:
    """Whether the result's numbers are too large to hold the module's fractions."""
    before = module._precision
    after = result._precision
    return before is not after and before.is_blurred_by(after.largest)
