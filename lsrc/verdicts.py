"""What is proved about an answer. Every verdict that lsrc prints is decided here."""

from typing import Literal

import numpy as np

from .ir import Ising, Model, Module, Polynomial, Sat, exact
from .ir.precision import EXACT_BELOW
from .samples.decoding import Sample
from .solvers.completion import objective_of

Status = Literal["optimal", "infeasible", "unknown"]
Competition = Literal["sat", "maxsat", "pb"]

EXIT_STATUS = {"UNKNOWN": 0, "SATISFIABLE": 10, "UNSATISFIABLE": 20, "OPTIMUM FOUND": 30}


def status_of(problem: Module, best: Sample, enumerated: bool) -> Status:
    """A feasible cost is proved lowest by enumeration without rounding, or by a trivial bound."""
    if not best.feasible:
        return "infeasible" if enumerated and problem.guarantee != "none" else "unknown"
    if problem.guarantee == "none":
        return "unknown"
    if is_formula(problem) and best.cost == 0:
        return "optimal"
    cost = -best.cost if problem.negated else best.cost
    if problem.rounded or (isinstance(problem, Model) and problem.loses_fractions):
        return "unknown"
    if isinstance(problem, Model):
        return "optimal" if enumerated or cost <= problem.lower_bound() else "unknown"
    if not isinstance(problem, Sat | Polynomial):
        return "unknown"
    terms, offset = objective_of(problem), getattr(problem, "offset", 0)
    numbers = terms.coefficients
    if terms.magnitude + abs(offset) >= EXACT_BELOW:
        if not exact.is_whole(terms, offset):
            return "unknown"
        numbers, offset = exact.integers(terms).astype(object), int(offset)
    bound = (-np.abs(numbers) if isinstance(problem, Ising) else np.minimum(numbers, 0)).sum() + offset
    return "optimal" if enumerated or cost <= bound else "unknown"


def is_formula(problem: Module) -> bool:
    return isinstance(problem, Sat) or (isinstance(problem, Model) and problem.is_clausal)


def question_of(problem: Module, hard: bool) -> Module:
    """With `hard`, the weights play no part: the question is whether all clauses can hold."""
    if not (hard and isinstance(problem, Sat | Model) and is_formula(problem)):
        return problem
    return problem.to(Sat, clauses=problem.clauses[:0], maxsat=False)


def competition_of(problem: Module) -> Competition:
    if not is_formula(problem):
        return "pb"
    return "maxsat" if getattr(problem, "formula", problem).asks_optimum else "sat"  # type: ignore[union-attr]


def only_asks_feasibility(problem: Module) -> bool:
    if is_formula(problem):
        return competition_of(problem) == "sat"
    has_soft = isinstance(problem, Model) and not problem.clauses.hard.all()
    return (
        isinstance(problem, Polynomial | Model)
        and problem.constrained
        and not (len(problem.terms) or has_soft)
    )


def verdict_of(problem: Module, best: Sample | None, status: Status) -> str:
    """The words after a solver's `s`."""
    if best is None or not best.feasible:
        return "UNSATISFIABLE" if status == "infeasible" else "UNKNOWN"
    if not only_asks_feasibility(problem):
        return "OPTIMUM FOUND" if status == "optimal" else "SATISFIABLE"
    if not is_formula(problem) or best.cost == 0:
        return "SATISFIABLE"
    return "UNSATISFIABLE" if status == "optimal" else "UNKNOWN"
