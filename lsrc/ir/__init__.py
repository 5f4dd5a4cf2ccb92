"""The levels of the IR as immutable values, with their text form and metrics."""

from ..support.precision import check_precision
from .builder import Builder
from .circuits.blocks import Blocks
from .circuits.circuit import Circuit, Layer
from .circuits.device import Device
from .circuits.gates import Gate, Gates
from .constraints import Constraint, Constraints
from .elimination import eliminate
from .expansion import substitute
from .model import Model
from .modules import Ising, Module, Polynomial, Pubo, Qubo, Sat, expect_module, maximised
from .rows import Clause, Clauses, Rows, Term, Terms, check_expansion
from .steps import Steps
from .variables import Definitions, Variables

LEVELS: dict[str, type[Module]] = {kind.level: kind for kind in (Sat, Pubo, Qubo, Ising, Circuit, Model)}

__all__ = [
    "LEVELS",
    "Blocks",
    "Builder",
    "Circuit",
    "Clause",
    "Clauses",
    "Constraint",
    "Constraints",
    "Definitions",
    "Device",
    "Gate",
    "Gates",
    "Ising",
    "Layer",
    "Model",
    "Module",
    "Polynomial",
    "Pubo",
    "Qubo",
    "Rows",
    "Sat",
    "Steps",
    "Term",
    "Terms",
    "Variables",
    "check_expansion",
    "check_precision",
    "eliminate",
    "expect_module",
    "maximised",
    "substitute",
]
