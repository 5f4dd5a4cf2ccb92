"""The cost of assignments in a module: the minimum over its added variables."""

from typing import NamedTuple

import numpy as np

from ..ir import Polynomial, Sat
from ..kernels.arrays import Bits, Floats
from ..solvers.annealing import DESCENT, Annealer, is_too_dense
from ..solvers.completion import judge, judge_defined
from ..solvers.enumeration import all_states, cost_table

SWEEPS, _WITHOUT_DEFINITIONS = 24, 480  # the second has no good state to start from


class Costs(NamedTuple):
    """For some assignments: the lowest cost found, its state, and the cost where the definitions hold."""

    lowest: Floats
    states: Bits
    defined: Floats | None


def tabulated(module: Sat | Polynomial) -> Costs:
    """For every assignment, from every state."""
    assignments = all_states(module.variables.inputs)
    table = cost_table(module).reshape(-1, len(assignments))
    states = np.hstack([assignments, all_states(len(module.variables.definitions))[table.argmin(axis=0)]])
    is_defined = len(table) > 1 and not len(module.variables.undefined)
    return Costs(table.min(axis=0), states, judge_defined(module, assignments) if is_defined else None)


def searched(module: Sat | Polynomial, assignments: Bits, random: np.random.Generator) -> Costs:
    """Hold the inputs and look for lower states: downhill from the defined one, then by annealing."""
    variables = module.variables
    best = variables.complete(assignments, 0)
    lowest = judge(module, best)
    defined = None if len(variables.undefined) else lowest
    if len(variables) == variables.inputs or is_too_dense(module):
        return Costs(lowest, best, defined)
    annealer, states = Annealer(module), best.copy()
    for betas in (DESCENT, annealer.schedule(SWEEPS if defined is not None else _WITHOUT_DEFINITIONS)):
        annealer.walk(states, betas, int(random.integers(2**63)), frozen=variables.inputs)
        costs = judge(module, states)
        best[costs < lowest], lowest = states[costs < lowest], np.minimum(lowest, costs)
    return Costs(lowest, best, defined)
