"""The size of a module, as numbers that JSON can hold."""

import math
from typing import Any

import numpy as np

from ..kernels import collect, gates
from ..kernels.arrays import Offsets
from .circuits import elementary
from .circuits.circuit import Circuit
from .circuits.gates import Gates
from .model import Model
from .modules import Module, Polynomial, Pubo, Sat, expect_module

Metrics = dict[str, Any]

_FEW_LAYERS = 32  # which are followed one by one, with no look for a period
_VANISHING = 1200  # from this degree a density underflows to zero, and the binomial coefficient is slow


def measure(module: Module) -> Metrics:
    """The metrics of a module, as `--stats` prints them: a dict with its `level` and the keys below.

    - A model: `variables`, `used_variables`, `integers`, `reals` if there are any, `gates`, `terms`,
      `constraints` and `clauses`.
    - Clauses: `variables`, `used_variables`, `clauses`, `hard_clauses`, `positive_literals`,
      `negative_literals`, `mean_clause` and `longest_clause`.
    - A polynomial: `variables`, `used_variables`, `terms` (without the constant), `degree`,
      `terms_by_degree`, `density`, `min_coefficient`, `max_coefficient` and `constraints`.
    - A circuit: `qubits`, `scratch_qubits`, `layers`, `one_qubit_gates`, `two_qubit_gates`, `depth` and
      `two_qubit_depth`.
    """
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
    rows = (each.products for each in (module.constraints, module.comparisons, module.excesses.rows))
    parts = module.terms, module.clauses, module.variables.definitions.terms, *rows
    used = collect.used(np.concatenate([part.literals for part in parts]), len(module.variables))
    return {
        "variables": module.variables.inputs,
        "used_variables": int(used[: module.variables.inputs].sum()),
        "integers": len(module.integers),
        **({"reals": len(module.reals)} if module.reals else {}),
        "gates": len(module.variables.definitions),
        "terms": len(module.terms),
        "constraints": len(module.constraints) + len(module.excesses),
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
    return count / math.comb(variables, degree) if min(degree, variables - degree) < _VANISHING else 0.0


def _circuit(module: Circuit) -> Metrics:
    start, layers, count = elementary.start(module), elementary.layers(module), len(module.layers)
    repeated = [(start, 1)]
    repeated += [(each, len(range(i, count, len(layers)))) for i, pair in enumerate(layers) for each in pair]
    cx = sum(int(np.count_nonzero(each.controls >= 0)) * times for each, times in repeated)
    depth, two_qubit_depth = _depths(module, start, layers).max(axis=0, initial=0).tolist()
    return {
        "qubits": module.qubits,
        "scratch_qubits": module.qubits - len(module.variables),
        "layers": count,
        "one_qubit_gates": sum(len(each) * times for each, times in repeated) - cx,
        "two_qubit_gates": cx,
        "depth": depth,
        "two_qubit_depth": two_qubit_depth,
    }


def _depths(module: Circuit, start: Gates, layers: list[tuple[Gates, Gates]]) -> Offsets:
    """Of each qubit. Once coupled qubits gain alike over some layers, they do so ever after."""
    depths = np.zeros((module.width, 2), np.int64)
    gates.advance(start.controls, start.targets, depths)
    earlier, mark, done, left = depths, 0, 0, len(module.layers)
    while left:
        for each in (layer := layers[done % len(layers)]):
            gates.advance(each.controls, each.targets, depths)
        done, left = done + 1, left - 1
        if mark and left >= (period := done - mark) and period % max(len(layers), 2) == 0:
            gains = depths - earlier
            if all(_gain_alike(each, gains) for each in layer):
                depths, left = depths + left // period * gains, left % period
        if left > _FEW_LAYERS and done >= 2 * mark:
            earlier, mark = depths.copy(), done
    return depths


def _gain_alike(stage: Gates, gains: Offsets) -> bool:
    cx = stage.controls >= 0
    return bool((gains[stage.controls[cx]] == gains[stage.targets[cx]]).all())
