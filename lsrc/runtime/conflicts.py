"""`lsrc.conflict`: the names of rules that cannot all hold, none of them needless.

It starts from rules that cannot all hold, and drops whole runs of them for as long as the rest cannot either.
So whenever the work runs out, what is left is still a conflict.
"""

import math
import time
from collections.abc import Callable
from numbers import Real
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from ..interop.objects import problem as as_module
from ..ir import Model, Module, Pubo, Sat
from ..ir.helpers import helpers_of
from ..kernels.arrays import Mask, Offsets
from ..support.errors import LimitError, LsrcError, UsageError, warn, without_advice
from .verdicts import competition_of

if TYPE_CHECKING:
    from .feasibility import Budget, ClauseOracle, RowOracle

_WORK_WHEN_ASKED = 20_000_000  # about a minute
_WORK_AFTER_SOLVING = 1_500_000
# HiGHS counts no work while it solves a relaxation, so the clock must cut it off.
_MOST_SECONDS_WHEN_ASKED = 300
_MOST_SECONDS_AFTER_SOLVING = 20
_SHARE_OF_A_QUESTION = 1 / 3  # of the work that is left, so that one hard question does not end the search
_SHOWN = 12  # names in a sentence


class Conflict(NamedTuple):
    names: tuple[str, ...]
    is_minimal: bool = True
    """Whether each is proved to be needed."""

    def sentence(self, spelt: Callable[[str], str] = str) -> str:
        shown = ", ".join(map(spelt, self.names[:_SHOWN]))
        if len(self.names) == 1:
            return f"{shown} can never hold"
        if len(self.names) > _SHOWN:
            shown += f", ... ({len(self.names)} in all)"
        doubt = "" if self.is_minimal else ", though some may be needless"
        return f"these cannot all hold{doubt}: {shown}"

    def names_with_warning(self, advice: str) -> tuple[str, ...]:
        if not self.is_minimal:
            warn(f"these {len(self.names)} constraints cannot all hold, but some may be needless; {advice}")
        return self.names


def conflict(problem: Any, *, hard: bool = False, time_limit: float | None = None) -> tuple[str, ...]:
    """The names of constraints that cannot all hold, none of them needless; `()` if the problem is feasible.

    The names are those of `Sample.broken`. All the clauses of CNF must hold, and with `hard` so must soft
    clauses. A variable's own bounds always hold, and are never named.

    It does a fixed amount of work, or works for `time_limit` seconds. If that does not prove each name to be
    needed, it warns. If it does not even tell whether the problem is feasible, it raises LimitError.
    """
    is_number = isinstance(time_limit, Real) and not isinstance(time_limit, bool)
    if time_limit is not None and not (is_number and time_limit > 0):
        raise UsageError(f"time_limit must be a positive number of seconds, not {time_limit!r}")
    module = as_module(problem)
    module.check()
    if time_limit is None:
        found = _find(module, hard, _WORK_WHEN_ASKED, _MOST_SECONDS_WHEN_ASKED, is_refuted=False)
    else:
        found = _find(module, hard, math.inf, time_limit, is_refuted=False)
    if module.infeasible and not found.names:
        raise UsageError("a pass has refuted this module and dropped the reason; ask of the problem itself")
    return found.names_with_warning("a longer time_limit may tell")


def conflict_of_refuted(problem: Module, hard: bool, seconds: float = math.inf) -> Conflict | None:
    """For a problem that is proved infeasible, with little work. None if its own rules are not the reason."""
    seconds = min(seconds, _MOST_SECONDS_AFTER_SOLVING)
    try:
        # The flag of a module that a pass has refuted says nothing of the rules that are left in it.
        found = _find(problem, hard, _WORK_AFTER_SOLVING, seconds, is_refuted=not problem.infeasible)
    except LsrcError:  # the verdict stands without its reason
        return None
    return found if found.names else None


def _find(problem: Module, hard: bool, work: float, seconds: float, is_refuted: bool) -> Conflict:
    """Unless the problem `is_refuted` already, raises LimitError if that cannot be decided."""
    from .feasibility import Budget, Rules, oracle_for  # which imports SciPy

    if problem._as_stated is not None:
        problem = problem._as_stated(problem)
    if hard or competition_of(problem) == "sat":
        problem = problem.hardened()
    if not (isinstance(problem, Sat | Pubo | Model) and problem.constrained):
        return Conflict(())
    budget = Budget(work, time.monotonic() + seconds)
    rules = Rules(problem)
    oracle = oracle_for(problem, rules, budget)
    start = _first_conflict(oracle, rules.everything(), budget, is_refuted)
    if start is None:
        return Conflict(())
    helpers = helpers_of(problem)  # whose rows always hold, as bounds do
    is_given = np.array([helpers is not None and helpers.owns(name) for name in rules.names], bool)
    shrinking = _Shrinking(oracle, start | is_given, budget)
    shrinking.drop_needless(np.flatnonzero(start & ~is_given))
    names = tuple(rules.names[rule] for rule in np.flatnonzero(shrinking.kept & ~is_given))
    return Conflict(names, shrinking.is_minimal or len(names) == 1)


def _first_conflict(
    oracle: "ClauseOracle | RowOracle", everything: Mask, budget: "Budget", is_refuted: bool
) -> Mask | None:
    """Rules that cannot all hold, or None if the problem is feasible."""
    suspects = oracle.suspects()
    if suspects is not None and oracle.ask(suspects, _SHARE_OF_A_QUESTION * budget.work).can_hold is False:
        return suspects
    if is_refuted and not oracle.gives_cores:
        return everything
    finding = oracle.ask(everything, budget.work)
    if finding.can_hold:
        return None
    if finding.can_hold is None and not is_refuted:
        raise _undecided(finding.obstacle)
    return everything if finding.core is None else finding.core


def _undecided(obstacle: LsrcError | None) -> LimitError:
    doubt = "it is not known whether the constraints can all hold"
    if obstacle is None:
        return LimitError(f"{doubt}, since the work ran out; a longer time_limit may tell")
    return LimitError(f"{doubt}: {without_advice(obstacle.message)}", obstacle.place)


class _Shrinking:
    """The rules that are `kept` never can all hold."""

    def __init__(self, oracle: "ClauseOracle | RowOracle", start: Mask, budget: "Budget") -> None:
        self._oracle = oracle
        self._budget = budget
        self._needed_in_a_row = 0
        self.kept = start
        self.is_minimal = True

    def drop_needless(self, run: Offsets) -> None:
        """Drop the whole run of rules if that is possible, and else what is needless in each half."""
        run = run[self.kept[run]]
        if not len(run):
            return
        if self._budget.is_spent:
            self.is_minimal = False
            return
        # After as many needed rules in a row, the whole run is not worth a question.
        is_worth_asking = len(run) == 1 or len(run) > self._needed_in_a_row
        can_hold = self._can_hold_without(run) if is_worth_asking else None
        if can_hold is False:
            self._needed_in_a_row = 0
        elif len(run) > 1:
            self.drop_needless(run[len(run) // 2 :])
            self.drop_needless(run[: len(run) // 2])
        elif can_hold:
            self._needed_in_a_row += 1
        else:
            self.is_minimal = False

    def _can_hold_without(self, run: Offsets) -> bool | None:
        """Whether the other rules can all hold. If they cannot, the run is dropped."""
        rest = self.kept.copy()
        rest[run] = False
        if not rest.any():
            return True
        finding = self._oracle.ask(rest, _SHARE_OF_A_QUESTION * self._budget.work)
        if finding.can_hold is False:
            self.kept = rest if finding.core is None else finding.core
        return finding.can_hold
