"""Whether some of a problem's hard rules can all hold, within a budget of counted work.

Rules are taken by name, so all the rows of one name come and go together. Clauses go to a SAT solver, and
anything else to HiGHS: as it is stated if HiGHS takes that, and else in presolved bits.
"""

import math
import time
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from ..analysis.rule_names import RuleBook
from ..analysis.views import clauses_of, constraints_of
from ..driver import compiling
from ..driver.options import Options
from ..ir import Clauses, Constraints, Model, Pubo, Sat, Terms
from ..ir.excesses import Excesses
from ..ir.judging import errors_of_vertex
from ..kernels.arrays import Mask
from ..kernels.workers import poll
from ..solvers import enumeration, highs
from ..solvers.clause_cores import GroupedClauses
from ..solvers.linear import Effort
from ..support.errors import InfeasibleError, LsrcError, muted

# Work is in the units of HiGHS's `Effort`, of which a second holds some 300,000.
_WORK_OF_A_CALL = 3_000  # of HiGHS, or of the passes, however small the problem
_WORK_OF_A_LITERAL = 1
_DEEPENING = 6  # HiGHS does not say how much of its work it has used, so it gets that much more each time
_PROPAGATIONS_A_UNIT = 10
_MOST_ENUMERATED = 14  # bits


@dataclass
class Budget:
    """The work that is left, and the moment of `time.monotonic` at which all work ends."""

    work: float
    deadline: float

    @property
    def is_spent(self) -> bool:
        return self.work <= 0 or time.monotonic() >= self.deadline


class Finding(NamedTuple):
    can_hold: bool | None
    """None if it is not known."""
    core: Mask | None = None
    """If they cannot hold: fewer of them that cannot either, where the solver tells."""
    obstacle: LsrcError | None = None
    """If it is not known, and more work would not help: why not."""


class Rules:
    """The hard clauses and constraints of a problem. A choice of them is a mask over the `names`."""

    def __init__(self, problem: Sat | Pubo | Model) -> None:
        self._problem = problem
        book = RuleBook(problem)
        all_clauses = clauses_of(problem)
        self.clauses: Clauses = all_clauses[all_clauses.hard]
        self.constraints: Constraints = constraints_of(problem)
        hard = zip(book.of_kind("clause"), all_clauses.hard.tolist(), strict=True)
        row_names = [name for name, is_hard in hard if is_hard]
        row_names += book.of_kind("c")
        self.names = list(dict.fromkeys(row_names))
        numbers = {name: number for number, name in enumerate(self.names)}
        owners = np.array([numbers[name] for name in row_names], np.int64)
        self.of_clauses = owners[: len(self.clauses)]
        self.of_constraints = owners[len(self.clauses) :]

    def everything(self) -> Mask:
        return np.ones(len(self.names), bool)

    def module(self, chosen: Mask) -> Sat | Pubo | Model:
        """The problem with these rules alone, and with no cost."""
        problem = replace(self._problem, negated=False, rounded=False, infeasible=False, guarantee="exact")
        clauses = self.clauses[chosen[self.of_clauses]]
        if isinstance(problem, Sat):
            return replace(problem, clauses=clauses)
        constraints = self.constraints[chosen[self.of_constraints]]
        problem = replace(problem, terms=Terms.of(), offset=0.0, constraints=constraints)
        if isinstance(problem, Model):
            return replace(problem, clauses=clauses, excesses=Excesses())
        return problem


class ClauseOracle:
    """For rules that are all clauses, over bits and logic gates."""

    gives_cores = True

    def __init__(self, module: Sat | Model, rules: Rules, budget: Budget) -> None:
        self._budget = budget
        self._clauses = GroupedClauses(module, rules.clauses, rules.of_clauses, len(rules.names))

    def suspects(self) -> Mask | None:
        """None, since its first refutation has a core."""
        return None

    def ask(self, chosen: Mask, work: float) -> Finding:
        """It uses about that much of the budget at most."""
        budget = self._budget
        while work > 0 and not budget.is_spent:
            poll()
            before = self._clauses.work
            can_hold = self._clauses.can_hold(chosen)
            used = (self._clauses.work - before + len(chosen)) / _PROPAGATIONS_A_UNIT
            budget.work -= used
            work -= used
            if can_hold is not None:
                return Finding(can_hold, None if can_hold else self._clauses.core())
        return Finding(None)


class RowOracle:
    """For any rules. It believes that they can hold only if it has checked an assignment exactly."""

    gives_cores = False

    def __init__(self, rules: Rules, budget: Budget) -> None:
        self._rules = rules
        self._budget = budget

    def suspects(self) -> Mask | None:
        """A few rules that seem to conflict even in fractions, if there are any. That is no proof."""
        rules = self._rules
        module = rules.module(rules.everything())
        self._budget.work -= _work_of(module)
        rows = highs.rows_against_relaxation(module, self._budget.deadline)
        if rows is None:
            return None
        suspects = np.zeros(len(rules.names), bool)
        suspects[np.concatenate([rules.of_constraints, rules.of_clauses])[rows]] = True
        return suspects

    def ask(self, chosen: Mask, work: float) -> Finding:
        """It uses about that much of the budget at most."""
        module = self._rules.module(chosen)
        if highs.takes(module):
            finding = self._by_highs(module, work)
            if finding.obstacle is None:
                return finding
        return self._in_bits(module, work)

    def _in_bits(self, module: Sat | Pubo | Model, work: float) -> Finding:
        self._budget.work -= _work_of(module)
        try:
            with muted():
                presolved = compiling.presolved(module, Options())
        except InfeasibleError:
            return Finding(False)
        except LsrcError as refusal:
            return Finding(None, obstacle=refusal)
        bits = presolved.module
        if bits.infeasible:
            finding = Finding(False)
        elif len(bits.variables) <= _MOST_ENUMERATED:
            finding = Finding(bool(bits.feasible(enumeration.minimum(bits))[0]))
        else:
            finding = self._by_highs(bits, work)
        if finding.can_hold is False and presolved._has_imposed_grid:
            return Finding(None, obstacle=LsrcError("no point on the grid of its step meets them"))
        return finding

    def _by_highs(self, module: Sat | Pubo | Model, work: float) -> Finding:
        budget = self._budget
        attempt = _work_of(module)
        while not budget.is_spent:
            budget.work -= attempt
            work -= attempt
            minimum = highs.minimum(module, deadline=budget.deadline, effort=Effort(attempt))
            if minimum.bound == math.inf:
                return Finding(False)
            if minimum.values is not None:
                if _meets(module, minimum.values):
                    return Finding(True)
                return Finding(None, obstacle=LsrcError("their numbers are too fine for HiGHS"))
            attempt *= _DEEPENING
            if attempt > work:
                break
        return Finding(None)


def oracle_for(problem: Sat | Pubo | Model, rules: Rules, budget: Budget) -> ClauseOracle | RowOracle:
    if isinstance(problem, Sat):
        return ClauseOracle(problem, rules, budget)
    if isinstance(problem, Model) and not (problem.constraints or problem.comparisons):
        return ClauseOracle(problem, rules, budget)
    return RowOracle(rules, budget)


def _work_of(module: Sat | Pubo | Model) -> int:
    """That of one quick look at the module."""
    literals = len(constraints_of(module).products.literals) + len(clauses_of(module).literals)
    return _WORK_OF_A_CALL + _WORK_OF_A_LITERAL * (literals + len(module.variables))


def _meets(module: Sat | Pubo | Model, state: highs.State) -> bool:
    """Reals get no more leeway than rounding."""
    if not isinstance(module, Model):
        return bool(module.feasible(state.astype(np.uint8))[0])
    errors = errors_of_vertex(state) if module.reals else None
    return bool(module._feasible(state, errors)[0])
