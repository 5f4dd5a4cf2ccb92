"""The cost of an assignment is the minimum over the added variables. This finds a state that has it.

Definitions say where the minimum lies, but a file may lack them, or its terms may not enforce them.
"""

from dataclasses import replace
from functools import cached_property

import numpy as np

from ..ir import Circuit, Definitions, Ising, Model, Module, Polynomial, Sat, Terms, exact
from ..ir.postsolve import Postsolve
from ..kernels.arrays import Bits, Floats
from ..support.errors import warn
from .annealing import DESCENT, Annealer, is_too_dense, size_of
from .enumeration import all_states

_ENUMERATED = 30_000_000  # visits to literals
_SWEEPS = 200
_MOST_ENUMERATED = 24  # added variables
_PROBED, _PROBES = 6, 8  # up to so many inputs all assignments are probed, and beyond so many random ones


def plain(module: Module) -> Sat | Polynomial:
    """The module, or for a circuit the cost that its layer applies."""
    result = module.applied if isinstance(module, Circuit) else module
    assert isinstance(result, Sat | Polynomial)
    return result


def objective_of(module: Sat | Polynomial) -> Terms:
    return module.objective if isinstance(module, Sat) else module.terms


def lower_bound(module: Sat | Polynomial) -> float:
    """The sum of the least that each term can be, exactly if they are whole."""
    terms, offset = objective_of(module), getattr(module, "offset", 0)
    numbers = terms.coefficients
    if exact.is_needed(terms, offset):
        numbers, offset = exact.integers(terms).astype(object), int(offset)
    bound: float = (-np.abs(numbers) if isinstance(module, Ising) else np.minimum(numbers, 0)).sum() + offset
    return bound


def judge(module: Module, states: Bits) -> Floats:
    """The energies, infinite where a state is infeasible."""
    return np.where(module.feasible(states), module.energies(states), np.inf)


def judge_defined(module: Module, assignments: Bits) -> Floats:
    """The same for rows of inputs, with the added variables as they are defined, or else 0."""
    return judge(module, module.variables.complete(assignments, 0))


class Completer:
    def __init__(self, module: Module) -> None:
        self.module = module
        self.unenforced: str | None = None
        """The name of a variable that was seen to gain by leaving its definition."""

    @cached_property
    def _plain(self) -> Sat | Polynomial:
        return plain(self.module)

    @cached_property
    def _annealer(self) -> Annealer:
        return Annealer(self._plain)

    @cached_property
    def _tolerance(self) -> float:
        return objective_of(self._plain).precision.noise

    def states(self, assignments: Bits, undefined: Bits | int = 0) -> Bits:
        """A lowest state for each row of inputs. `undefined` is a guess for the variables with no definition.

        Few added variables are enumerated, and many are annealed.
        """
        variables = self.module.variables
        added = len(variables.definitions)
        if not added:
            return assignments
        states = variables.complete(assignments, undefined)
        if added <= _MOST_ENUMERATED and len(states) * size_of(self._plain) << added <= _ENUMERATED:
            others = self._enumerated(assignments, added)
        else:
            others = states if is_too_dense(self._plain) else self._annealed(states)
        better = judge(self.module, others) < judge(self.module, states) - self._tolerance
        if better.any() and not len(variables.undefined) and self.unenforced is None:
            self.unenforced = variables.names[int((others != states)[better][0].argmax())]
            warn(
                f"the terms of the input do not enforce the definition of {self.unenforced}, "
                "so costs are the lowest over its added variables, whatever their definitions"
            )
        return np.where(better[:, None], others, states)

    def _enumerated(self, assignments: Bits, added: int) -> Bits:
        tails = all_states(added)
        states = np.hstack([assignments.repeat(len(tails), axis=0), np.tile(tails, (len(assignments), 1))])
        best = judge(self.module, states).reshape(-1, len(tails)).argmin(axis=1)
        return np.hstack([assignments, tails[best]])

    def _annealed(self, states: Bits) -> Bits:
        variables, results = self.module.variables, states.copy()
        betas = self._annealer.schedule(_SWEEPS) if len(variables.undefined) else DESCENT[:1]
        self._annealer.walk(results, betas, 0, frozen=variables.inputs)
        return results


def without_false_definitions(module: Module) -> Module:
    """The module, with no definitions at all if a probe shows one to be false. Passes would rely on them."""
    variables = module.variables
    if isinstance(module, Model) or not (added := len(variables.definitions)):
        return module
    completer, inputs = Completer(module), variables.inputs
    random = np.random.default_rng(0)
    probes = all_states(inputs) if inputs <= _PROBED else random.integers(0, 2, (_PROBES, inputs), np.uint8)
    completer.states(Postsolve(variables).back(probes))
    if completer.unenforced is None:
        return module
    none = Definitions(np.zeros(added + 1, np.int64), Terms.of(), *np.zeros((2, added), np.int32))
    return replace(module, variables=replace(variables, definitions=none))
