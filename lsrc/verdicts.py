"""What is proved about an answer. Every verdict that lsrc prints is decided here."""

from typing import Literal

import numpy as np

from .ir import Ising, Module, Polynomial, Sat, exact
from .ir.precision import EXACT_BELOW, magnitude
from .samples.decoding import Sample
from .solvers.completion import objective_of

Status = Literal["optimal", "infeasible", "unknown"]
Competition = Literal["sat", "maxsat", "pb"]

EXIT_STATUS = {"UNKNOWN": 0, "SATISFIABLE": 10, "UNSATISFIABLE": 20, "OPTIMUM FOUND": 30}


def status_of(problem: Module, best: Sample, enumerated: bool) -> Status:
    """A feasible cost is proved lowest by enumeration without rounding, or by a trivial bound."""
    if not best.feasible:
        return "infeasible" if enumerated else "unknown"
    if isinstance(problem, Sat) and best.cost == 0:
        return "optimal"
    if problem.rounded or not isinstance(problem, Sat | Polynomial):
        return "unknown"
    terms, offset = objective_of(problem), getattr(problem, "offset", 0)
    numbers = terms.coefficients
    if magnitude(numbers) + abs(offset) >= EXACT_BELOW:
        if not exact.is_whole(terms, offset):
            return "unknown"
        numbers, offset = exact.integers(terms).astype(object), int(offset)
    bound = (-np.abs(numbers) if isinstance(problem, Ising) else np.minimum(numbers, 0)).sum() + offset
    return "optimal" if enumerated or (-best.cost if problem.negated else best.cost) <= bound else "unknown"


def competition_of(problem: Module) -> Competition:
    if not isinstance(problem, Sat):
        return "pb"
    return "maxsat" if problem.asks_optimum else "sat"


def only_asks_feasibility(problem: Module) -> bool:
    if isinstance(problem, Sat):
        return not problem.asks_optimum
    return isinstance(problem, Polynomial) and problem.constrained and not len(problem.terms)


def verdict_of(problem: Module, best: Sample | None, status: Status) -> str:
    """The words after a solver's `s`."""
    if best is None or not best.feasible:
        return "UNSATISFIABLE" if status == "infeasible" else "UNKNOWN"
    if not only_asks_feasibility(problem):
        return "OPTIMUM FOUND" if status == "optimal" else "SATISFIABLE"
    if not isinstance(problem, Sat) or best.cost == 0:
        return "SATISFIABLE"
    return "UNSATISFIABLE" if status == "optimal" else "UNKNOWN"
