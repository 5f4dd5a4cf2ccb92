"""The cost of assignments in a module: the minimum over its added variables."""

from typing import NamedTuple

import numpy as np

from ..ir import Polynomial, Sat
from ..kernels.arrays import Bits, Floats
from ..solvers.annealing import DESCENT, Annealer, is_too_dense
from ..solvers.completion import judge
from ..solvers.enumeration import all_states, cost_table

SWEEPS = 24


class Costs(NamedTuple):
    """For some assignments: the lowest cost found, its state, and the cost where the definitions hold."""

    lowest: Floats
    states: Bits
    defined: Floats | None


def _defined(module: Sat | Polynomial, assignments: Bits) -> Floats | None:
    variables = module.variables
    return None if len(variables.undefined) else judge(module, variables.complete(assignments))


def tabulated(module: Sat | Polynomial) -> Costs:
    """For every assignment, from every state."""
    assignments = all_states(module.variables.inputs)
    table = cost_table(module).reshape(-1, len(assignments))
    states = np.hstack([assignments, all_states(len(module.variables.definitions))[table.argmin(axis=0)]])
    return Costs(table.min(axis=0), states, _defined(module, assignments) if len(table) > 1 else None)


def searched(module: Sat | Polynomial, assignments: Bits, random: np.random.Generator) -> Costs:
    """Hold the inputs and look for lower states: downhill from the defined one, then by annealing."""
    variables = module.variables
    best = variables.complete(assignments, 0)
    lowest = judge(module, best)
    defined = None if len(variables.undefined) else lowest
    if len(variables) == variables.inputs or is_too_dense(module):
        return Costs(lowest, best, defined)
    annealer, states = Annealer(module), best.copy()
    for betas in (DESCENT, annealer.schedule(SWEEPS if defined is not None else 20 * SWEEPS)):
        for state in states:
            annealer.walk(state, betas, int(random.integers(2**63)), frozen=variables.inputs)
        costs = judge(module, states)
        best[costs < lowest], lowest = states[costs < lowest], np.minimum(lowest, costs)
    return Costs(lowest, best, defined)
