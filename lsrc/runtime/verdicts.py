"""What is proved about an answer. Every verdict that lsrc prints is decided here."""

import math
from typing import Literal

import numpy as np

from ..analysis.views import clauses_of, excesses_of, offset_of
from ..ir import Model, Module, Polynomial, Pubo, Sat, Terms, exact
from ..samples.decoding import Sample
from ..solvers.completion import lower_bound, objective_of

Status = Literal["optimal", "infeasible", "unknown"]
Competition = Literal["sat", "maxsat", "pb"]

EXIT_STATUS = {"UNKNOWN": 0, "SATISFIABLE": 10, "UNSATISFIABLE": 20, "OPTIMUM FOUND": 30}


def status_of(problem: Module, best: Sample, proved: Status = "unknown") -> Status:
    """The status of the best sample. Its cost may be proved lowest by a trivial bound.

    `proved` is what a solver or the passes have shown of a module that keeps the problem's optimum: that the
    sample comes from its minimum, or that it is infeasible. That counts only if the sample bears it out.
    """
    if problem.guarantee == "none":
        return "unknown"
    if not best.feasible:
        return "infeasible" if proved == "infeasible" else "unknown"
    if is_formula(problem) and best.cost == 0:
        return "optimal"
    if problem.rounded or not isinstance(problem, Sat | Polynomial | Model) or not math.isfinite(best.cost):
        return "unknown"
    if proved == "optimal":
        return "optimal"
    cost = -best.cost if problem.negated else best.cost
    return "optimal" if _meets_bound(problem, cost) and not _pays_excess(problem, best) else "unknown"


def proved_by_passes(module: Module) -> Status:
    """Passes may refute a problem, or leave it no variable."""
    if module.infeasible:
        return "infeasible"
    if len(module.variables) or module.guarantee == "none" or module.rounded:
        return "unknown"
    return "optimal" if module.feasible(np.zeros((1, 0), np.uint8))[0] else "infeasible"


def is_settled(module: Module) -> bool:
    """Whether passes have left nothing to search."""
    return proved_by_passes(module) != "unknown"


def leaves_no_choice(module: Module) -> bool:
    """Whether passes have refuted the problem or left it no variable, even if that proves nothing."""
    return module.infeasible or not len(module.variables)


def _pays_excess(problem: Module, best: Sample) -> bool:
    """Whether it misses a soft row, whose cost a large sum could round away."""
    if not isinstance(problem, Model) or not problem.excesses:
        return False
    first = len(problem.clauses) + len(problem.constraints)
    return any(index >= first and problem.excesses.weights[index - first] for index in best.violated)


def _meets_bound(problem: Sat | Polynomial | Model, cost: float) -> bool:
    """Whether every term is at its least. Any that is not adds more than a rounding could hide."""
    if isinstance(problem, Model):
        summands = problem.summands
        bound = problem.lower_bound()
        largest_sum = problem._reach
    else:
        summands = Terms.join([objective_of(problem), Terms.of([()], [offset_of(problem)])])
        bound = lower_bound(problem)
        largest_sum = summands.magnitude
    gap = cost - bound
    if exact.is_whole(summands):
        return bool(cost <= bound)
    noise = summands.precision.worst_noise * largest_sum / summands.magnitude
    smallest_term = summands[:-1].precision.smallest
    return bool(gap <= noise and gap + noise < smallest_term)


def is_formula(problem: Module) -> bool:
    return isinstance(problem, Sat) or (isinstance(problem, Model) and problem.is_clausal)


def question_of(problem: Module, hard: bool) -> Module:
    """With `hard`, the weights play no part: the question is whether all clauses can hold."""
    if not (hard and isinstance(problem, Sat | Model) and is_formula(problem)):
        return problem
    return problem.to(Sat, clauses=problem.clauses[:0], maxsat=False)


def competition_of(problem: Module) -> Competition:
    if not (isinstance(problem, Sat | Model) and is_formula(problem)):
        return "pb"
    formula = problem.formula if isinstance(problem, Model) else problem
    return "maxsat" if formula.asks_optimum else "sat"


def only_asks_feasibility(problem: Module) -> bool:
    if is_formula(problem):
        return competition_of(problem) == "sat"
    if isinstance(problem, Pubo) and problem._has_objective is not None:
        return not problem._has_objective
    if not (isinstance(problem, Polynomial | Model) and problem.constrained):
        return False
    has_soft_rules = len(excesses_of(problem)) or not clauses_of(problem).hard.all()
    return not (len(problem.terms) or problem.offset or has_soft_rules)


def verdict_of(problem: Module, best: Sample | None, status: Status) -> str:
    """The words after a solver's `s`."""
    if best is None or not best.feasible:
        return "UNSATISFIABLE" if status == "infeasible" else "UNKNOWN"
    if not only_asks_feasibility(problem):
        return "OPTIMUM FOUND" if status == "optimal" else "SATISFIABLE"
    if not is_formula(problem) or best.cost == 0:
        return "SATISFIABLE"
    return "UNSATISFIABLE" if status == "optimal" else "UNKNOWN"
