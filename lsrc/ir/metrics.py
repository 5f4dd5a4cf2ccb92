"""The size of a module, as numbers that JSON can hold."""

import math
from typing import Any

import numpy as np

from ..kernels import collect, gates
from ..kernels.arrays import Offsets
from .circuits.circuit import Circuit
from .circuits.elementary import cost_layers
from .circuits.gates import Gates
from .model import Model
from .modules import Module, Polynomial, Pubo, Sat, expect_module

Metrics = dict[str, Any]

_FEW_LAYERS = 32


def measure(module: Module) -> Metrics:
    """The metrics of a module at its level."""
    expect_module(module)
    if isinstance(module, Circuit):
        return {"level": module.level, **_circuit(module)}
    if isinstance(module, Model):
        return {"level": module.level, **_model(module)}
    assert isinstance(module, Sat | Polynomial)
    rows = module.clauses if isinstance(module, Sat) else module.terms
    return {
        "level": module.level,
        "variables": len(module.variables),
        "used_variables": int(np.count_nonzero(collect.used(rows.literals, len(module.variables)))),
        **(_sat(module) if isinstance(module, Sat) else _polynomial(module)),
    }


def _model(module: Model) -> Metrics:
    parts = module.terms, module.clauses, module.constraints.products, module.variables.definitions.terms
    used = np.unique(np.concatenate([part.variables for part in parts]))
    return {
        "variables": module.variables.inputs,
        "used_variables": int((used < module.variables.inputs).sum()),
        "integers": len(module.integers),
        "gates": len(module.variables.definitions),
        "terms": len(module.terms),
        "constraints": len(module.constraints),
        "clauses": len(module.clauses),
    }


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
    variables, count, layers = len(module.variables), len(module.layers), cost_layers(module)
    repeats = [len(range(start, count, len(layers))) for start in range(len(layers))]
    every = sum(len(layer) * times for layer, times in zip(layers, repeats, strict=True))
    cx = sum(
        int(np.count_nonzero(layer.controls >= 0)) * times
        for layer, times in zip(layers, repeats, strict=True)
    )
    depth, two_qubit_depth = _depths(module, layers).max(axis=0, initial=0).tolist()
    return {
        "qubits": module.qubits,
        "scratch_qubits": module.qubits - variables,
        "layers": count,
        "one_qubit_gates": variables * (count + 1) + every - cx,
        "two_qubit_gates": cx,
        "depth": depth,
        "two_qubit_depth": two_qubit_depth,
    }


def _depths(module: Circuit, layers: list[Gates]) -> Offsets:
    """Of each qubit. Once coupled qubits gain alike over some layers, they do so ever after."""
    depths = np.zeros((module.width, 2), np.int64)
    mixed = [module.places(done) if module.device else slice(len(module.variables)) for done in range(2)]
    depths[mixed[0], 0] = 1
    earlier, mark, done, left = depths, 0, 0, len(module.layers)
    while left:
        layer = layers[done % len(layers)]
        gates.advance(layer.controls, layer.targets, depths)
        done, left = done + 1, left - 1
        depths[mixed[done % 2], 0] += 1
        if mark and left >= (period := done - mark) and period % 2 == 0:
            gains, cx = depths - earlier, layer.controls >= 0
            if (gains[layer.controls[cx]] == gains[layer.targets[cx]]).all():
                depths, left = depths + left // period * gains, left % period
        if left > _FEW_LAYERS and done >= 2 * mark:
            earlier, mark = depths.copy(), done
    return depths
