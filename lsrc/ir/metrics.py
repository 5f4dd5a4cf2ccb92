"""The size of a module, as numbers that JSON can hold."""

import math
from typing import Any

import numpy as np

from ..kernels import gates
from .circuit import Circuit
from .modules import Module, Polynomial, Pubo, Sat, expect_module
from .rows import Rows

Metrics = dict[str, Any]


def measure(module: Module) -> Metrics:
    """The metrics of a module at its level."""
    expect_module(module)
    if isinstance(module, Circuit):
        return {"level": module.level, **_circuit(module)}
    assert isinstance(module, Sat | Polynomial)
    rows = module.clauses if isinstance(module, Sat) else module.terms
    return {
        "level": module.level,
        "variables": len(module.variables),
        "used_variables": _used(rows, len(module.variables)),
        **(_sat(module) if isinstance(module, Sat) else _polynomial(module)),
    }


def _used(rows: Rows, variables: int) -> int:
    used = np.zeros(variables, bool)
    for chunk in rows.chunks():
        used[chunk.variables] = True
    return int(np.count_nonzero(used))


def _sat(module: Sat) -> Metrics:
    clauses = module.clauses
    negative = int(np.count_nonzero(clauses.literals < 0))
    return {
        "clauses": len(clauses),
        "hard_clauses": int(np.count_nonzero(clauses.hard)),
        "positive_literals": len(clauses.literals) - negative,
        "negative_literals": negative,
        "mean_clause": len(clauses.literals) / max(len(clauses), 1),
        "longest_clause": int(clauses.sizes.max(initial=0)),
    }


def _polynomial(module: Polynomial) -> Metrics:
    tally = np.bincount(module.terms.sizes)
    counts = {int(degree): int(tally[degree]) for degree in np.flatnonzero(tally)}
    sizes = np.abs(module.terms.coefficients)
    return {
        "terms": len(module.terms),
        "degree": module.degree,
        "terms_by_degree": {str(degree): count for degree, count in counts.items()},
        "density": {
            str(degree): _density(count, len(module.variables), degree) for degree, count in counts.items()
        },
        "min_coefficient": float(sizes.min()) if len(sizes) else 0.0,
        "max_coefficient": float(sizes.max(initial=0)),
        "constraints": len(module.constraints) if isinstance(module, Pubo) else 0,
    }


def _density(count: int, variables: int, degree: int) -> float:
    # Beyond this the quotient underflows to zero, and the binomial coefficient is slow.
    return count / math.comb(variables, degree) if min(degree, variables - degree) < 1200 else 0.0


def _circuit(module: Circuit) -> Metrics:
    qubits, layers, layer = len(module.variables), len(module.layers), module.gates
    cx = int(np.count_nonzero(layer.controls >= 0))
    return {
        "qubits": qubits,
        "layers": layers,
        "one_qubit_gates": qubits + layers * (len(layer) - cx + qubits),
        "two_qubit_gates": layers * cx,
        "depth": gates.depth(layer.controls, layer.targets, qubits, layers),
    }
