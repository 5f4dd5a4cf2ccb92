"""An exact compiler from SAT and higher-order binary optimisation to QUBO, Ising and QAOA.

The names in `__all__` are the public API; docs/python.md describes them.
"""

from .compiling import Compilation, compile, quadratise, quadratise_apart
from .decoding import Sample, complete, decode
from .errors import (
    InfeasibleError,
    LimitError,
    LsrcError,
    LsrcWarning,
    PassError,
    UsageError,
    VerificationError,
)
from .formats.cirq import to_cirq, to_pauli_sum
from .formats.dimod import to_dimod
from .formats.mappings import to_dict
from .formats.matrices import to_numpy, to_scipy
from .formats.objects import problem
from .formats.qiskit import to_qiskit, to_sparse_pauli_op
from .formats.reading import parse, read
from .formats.sympy import to_sympy
from .formats.writing import dumps, write
from .generators import random_polynomial, random_sat
from .ir import (
    Builder,
    Circuit,
    Clauses,
    Constraint,
    Definitions,
    Gates,
    Ising,
    Layer,
    Module,
    Polynomial,
    Pubo,
    Qubo,
    Rows,
    Sat,
    Terms,
    Variables,
    check_expansion,
    check_precision,
)
from .ir.metrics import measure
from .limits import MAX_LAYERS, MAX_TERMS
from .manager.passes import Pass, Report
from .manager.registry import Goal, load, make_pass, register, register_pipeline
from .pictures import draw, plot
from .solving import Solution, solve
from .sweeps import sweep
from .verification import verify
from .version import __version__

__all__ = [
    "MAX_LAYERS",
    "MAX_TERMS",
    "Builder",
    "Circuit",
    "Clauses",
    "Compilation",
    "Constraint",
    "Definitions",
    "Gates",
    "Goal",
    "InfeasibleError",
    "Ising",
    "Layer",
    "LimitError",
    "LsrcError",
    "LsrcWarning",
    "Module",
    "Pass",
    "PassError",
    "Polynomial",
    "Pubo",
    "Qubo",
    "Report",
    "Rows",
    "Sample",
    "Sat",
    "Solution",
    "Terms",
    "UsageError",
    "Variables",
    "VerificationError",
    "__version__",
    "check_expansion",
    "check_precision",
    "compile",
    "complete",
    "decode",
    "draw",
    "dumps",
    "load",
    "make_pass",
    "measure",
    "parse",
    "plot",
    "problem",
    "quadratise",
    "quadratise_apart",
    "random_polynomial",
    "random_sat",
    "read",
    "register",
    "register_pipeline",
    "solve",
    "sweep",
    "to_cirq",
    "to_dict",
    "to_dimod",
    "to_numpy",
    "to_pauli_sum",
    "to_qiskit",
    "to_scipy",
    "to_sparse_pauli_op",
    "to_sympy",
    "verify",
    "write",
]
