"""The five levels of the IR as immutable values, with their text form and metrics."""

from .builder import Builder
from .circuit import Circuit, Layer
from .constraints import Constraint, Constraints
from .gates import Gate, Gates
from .modules import Ising, Module, Polynomial, Pubo, Qubo, Sat, expect_module, maximised
from .precision import check_precision
from .rows import Clause, Clauses, Rows, Term, Terms, check_expansion
from .variables import Definitions, Variables

LEVELS: dict[str, type[Module]] = {kind.level: kind for kind in (Sat, Pubo, Qubo, Ising, Circuit)}

__all__ = [
    "LEVELS",
    "Builder",
    "Circuit",
    "Clause",
    "Clauses",
    "Constraint",
    "Constraints",
    "Definitions",
    "Gate",
    "Gates",
    "Ising",
    "Layer",
    "Module",
    "Polynomial",
    "Pubo",
    "Qubo",
    "Rows",
    "Sat",
    "Term",
    "Terms",
    "Variables",
    "check_expansion",
    "check_precision",
    "expect_module",
    "maximised",
]
