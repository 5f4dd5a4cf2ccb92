"""An exact compiler from SAT and higher-order binary optimisation to QUBO, Ising and QAOA.

The names in `__all__` are the public API; docs/api.md and docs/pass-api.md list them.
"""

from importlib import import_module
from typing import TYPE_CHECKING

from .driver.compiling import Compilation, compile
from .driver.quadratising import quadratise, quadratise_apart
from .formats.reading import parse, read
from .formats.registry import register_format
from .formats.writing import dumps, write
from .interop.mappings import to_dict
from .interop.objects import problem
from .ir import (
    Blocks,
    Builder,
    Circuit,
    Clauses,
    Constraint,
    Constraints,
    Definitions,
    Device,
    Gate,
    Gates,
    Ising,
    Layer,
    Model,
    Module,
    Polynomial,
    Pubo,
    Qubo,
    Rows,
    Sat,
    Steps,
    Terms,
    Variables,
    check_expansion,
    check_precision,
    eliminate,
    substitute,
)
from .ir.metrics import measure
from .manager.goals import Goal
from .manager.passes import Pass, Report
from .manager.registry import load, make_pass, register, register_pipeline
from .support.errors import (
    InfeasibleError,
    LimitError,
    LsrcError,
    LsrcWarning,
    PassError,
    UsageError,
    VerificationError,
)
from .support.limits import MAX_LAYERS, MAX_TERMS
from .support.source import Source
from .support.version import __version__

if TYPE_CHECKING:
    from .driver.decoding import decode
    from .driver.profiles import Profile
    from .formats.devices import device
    from .interop.cirq import to_cirq, to_pauli_sum
    from .interop.dimod import to_dimod
    from .interop.graphs import max_cut
    from .interop.matrices import to_numpy, to_scipy
    from .interop.qiskit import to_qiskit, to_sparse_pauli_op
    from .interop.sympy import to_sympy
    from .modelling.expressions import Condition, Expression
    from .modelling.generators import random_polynomial, random_sat
    from .modelling.stating import (
        all_different,
        bits,
        element,
        implies,
        integers,
        maximise,
        maximize,
        minimise,
        minimize,
        reals,
        soft,
        spins,
    )
    from .pictures import draw, plot
    from .runtime.composite import Composite
    from .runtime.conflicts import conflict
    from .runtime.jobs import Job
    from .runtime.solution import SamplerError, Solution
    from .runtime.solving import solve
    from .samples.decoding import Sample, complete
    from .solvers.annealing import anneal
    from .solvers.simulation import Simulation
    from .sweeps import sweep
    from .verification import verify

# Imported on first use, so that a small compile starts at once.
_LAZY = {
    "samples.decoding": ("Sample", "complete"),
    "driver.decoding": ("decode",),
    "runtime.conflicts": ("conflict",),
    "runtime.jobs": ("Job",),
    "interop.cirq": ("to_cirq", "to_pauli_sum"),
    "interop.dimod": ("to_dimod",),
    "interop.graphs": ("max_cut",),
    "interop.matrices": ("to_numpy", "to_scipy"),
    "interop.qiskit": ("to_qiskit", "to_sparse_pauli_op"),
    "interop.sympy": ("to_sympy",),
    "formats.devices": ("device",),
    "modelling.generators": ("random_polynomial", "random_sat"),
    "modelling.expressions": ("Condition", "Expression"),
    "modelling.stating": (
        *("all_different", "bits", "element", "implies", "integers"),
        *("maximise", "maximize", "minimise", "minimize", "reals", "soft", "spins"),
    ),
    "pictures": ("draw", "plot"),
    "solvers.annealing": ("anneal",),
    "runtime.composite": ("Composite",),
    "driver.profiles": ("Profile",),
    "solvers.simulation": ("Simulation",),
    "runtime.solution": ("SamplerError", "Solution"),
    "runtime.solving": ("solve",),
    "sweeps": ("sweep",),
    "verification": ("verify",),
}

__all__ = [
    "MAX_LAYERS",
    "MAX_TERMS",
    "Blocks",
    "Builder",
    "Circuit",
    "Clauses",
    "Compilation",
    "Composite",
    "Condition",
    "Constraint",
    "Constraints",
    "Definitions",
    "Device",
    "Expression",
    "Gate",
    "Gates",
    "Goal",
    "InfeasibleError",
    "Ising",
    "Job",
    "Layer",
    "LimitError",
    "LsrcError",
    "LsrcWarning",
    "Model",
    "Module",
    "Pass",
    "PassError",
    "Polynomial",
    "Profile",
    "Pubo",
    "Qubo",
    "Report",
    "Rows",
    "Sample",
    "SamplerError",
    "Sat",
    "Simulation",
    "Solution",
    "Source",
    "Steps",
    "Terms",
    "UsageError",
    "Variables",
    "VerificationError",
    "__version__",
    "all_different",
    "anneal",
    "bits",
    "check_expansion",
    "check_precision",
    "compile",
    "complete",
    "conflict",
    "decode",
    "device",
    "draw",
    "dumps",
    "element",
    "eliminate",
    "implies",
    "integers",
    "load",
    "make_pass",
    "max_cut",
    "maximise",
    "maximize",
    "measure",
    "minimise",
    "minimize",
    "parse",
    "plot",
    "problem",
    "quadratise",
    "quadratise_apart",
    "random_polynomial",
    "random_sat",
    "read",
    "reals",
    "register",
    "register_format",
    "register_pipeline",
    "soft",
    "solve",
    "spins",
    "substitute",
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


def __dir__() -> list[str]:
    return list(__all__)


if not TYPE_CHECKING:  # a type checker should not take every name to exist

    def __getattr__(name: str) -> object:
        for module, names in _LAZY.items():
            if name in names:
                globals()[name] = getattr(import_module(f".{module}", __name__), name)
                return globals()[name]
        raise AttributeError(f"module 'lsrc' has no attribute {name!r}")
