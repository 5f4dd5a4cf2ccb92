"""A module on an annealer's qubits, where a chain of qubits stands for each variable of a QUBO.

Such a module's inputs are the qubits, chain after chain. Its way back begins with the majority vote of each
chain, so it decodes like any other. It also keeps the *logical* variables, which the chains stand for, since
the way forth needs their definitions.
"""

import math
from collections.abc import Hashable
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise
from typing import ClassVar, TypeVar

import numpy as np
from numpy.typing import DTypeLike

from ..kernels.arrays import Bits, Indices, Mask, Offsets
from .builder import Builder
from .modules import Module, Polynomial
from .names import unused_names
from .rows import Terms, offsets_of
from .steps import Steps, WayBack
from .value import Value, require
from .variables import Variables

P = TypeVar("P", bound=Polynomial)


@dataclass(frozen=True, eq=False, repr=False)
class Chains(Value):
    """The logical variable `v` has the `qubits` from `starts[v]` to `starts[v + 1]`, by the machine's labels.

    The module's numbers have been divided by the `scale`, to bring them within the machine's ranges.
    """

    logical: Variables
    starts: Offsets
    qubits: tuple[Hashable, ...]
    scale: float = 1.0

    _dtypes: ClassVar[dict[str, DTypeLike]] = {"starts": np.int64}

    def _content(self) -> list[object]:
        return [self.logical, self.starts, list(map(str, self.qubits)), self.scale]

    @cached_property
    def lengths(self) -> Offsets:
        return np.diff(self.starts)

    @cached_property
    def owners(self) -> Indices:
        """The logical variable of each qubit."""
        return np.repeat(np.arange(len(self.logical), dtype=np.int32), self.lengths)

    def lists(self) -> list[list[Hashable]]:
        """The qubits of each chain."""
        return [list(self.qubits[start:stop]) for start, stop in pairwise(self.starts.tolist())]

    def as_dict(self) -> dict[Hashable, list[Hashable]]:
        """The embedding, as Ocean has it."""
        return dict(zip(self.logical, self.lists(), strict=True))

    def _ones(self, states: Bits) -> Offsets:
        """How many qubits of each chain are 1, in each state."""
        sums = np.zeros((len(states), len(self.qubits) + 1), np.int32)
        np.cumsum(states[:, : len(self.qubits)], axis=1, out=sums[:, 1:])
        return np.diff(sums[:, self.starts], axis=1)

    def votes(self, states: Bits) -> Bits:
        """The majority of each chain, in each state. A tie gives 1, as in Ocean."""
        return np.ascontiguousarray(2 * self._ones(states) >= self.lengths).view(np.uint8)

    def are_broken(self, states: Bits) -> Mask:
        """Whether the qubits of each chain disagree, in each state."""
        ones = self._ones(states)
        return np.asarray((ones > 0) & (ones < self.lengths))

    def variables(self) -> Variables:
        """Those of a module on the qubits."""
        logical = self.logical
        require(len(self.starts) == len(logical) + 1 and self.lengths.all(), "each variable needs a chain")
        require(len(set(self.qubits)) == len(self.qubits), "a qubit is in two chains, or twice in one")
        require(0 < self.scale < math.inf, "the scale must be a positive number")
        count = len(self.qubits)
        removed = tuple(logical._slot_labels)
        slots = count + np.arange(len(removed), dtype=np.int32)
        steps = [
            self._voting_steps(),
            Steps.constants(slots[list(logical.fixed)], list(logical.fixed.values())),
        ]
        answers = slots
        if logical.way_back:
            steps.append(logical.way_back.steps.rename(slots))
            answers = slots[logical.way_back.answers]
        names = unused_names([f"q{qubit}" for qubit in self.qubits], logical.slot_names)
        return Variables(count, tuple(names), way_back=WayBack(removed, answers, Steps.join(steps), self))

    def _voting_steps(self) -> Steps:
        """A vote is the number of ones, less the most that still lose, clamped to a bit."""
        inputs = self.logical.inputs
        starts = self.starts[: inputs + 1]
        ones = np.ones(starts[-1], np.int64)
        most_that_lose = (self.lengths[:inputs] - 1) // 2
        sums = Terms(
            offsets_of(np.insert(ones, starts[1:], 0)),
            np.arange(starts[-1]),
            np.insert(ones, starts[1:], -most_that_lose),
        )
        zeros = np.zeros(inputs, np.int64)
        targets = len(self.qubits) + np.arange(inputs, dtype=np.int32)
        return Steps(targets, starts + np.arange(inputs + 1), sums, zeros, zeros + 1)


def chains_of(module: Module) -> Chains | None:
    """Its chains, unless a later pass has added or fixed a variable, or has left no polynomial."""
    variables = module.variables
    if not isinstance(module, Polynomial) or module.constrained or variables.definitions or variables.fixed:
        return None
    return variables.way_back.chains if variables.way_back and variables.inputs else None


def unscaled(module: P, chains: Chains) -> P:
    """The module on the qubits, with the problem's own costs for energies."""
    terms = replace(module.terms, coefficients=module.terms.coefficients * chains.scale)
    return replace(module, terms=terms, offset=module.offset * chains.scale)


def unembedded(module: P, chains: Chains) -> P:
    """The module of the logical variables, which gives the costs of the states with no broken chain."""
    module = unscaled(module, chains)
    builder = Builder(replace(module, variables=chains.logical, terms=Terms.of(), after=""))
    builder.add_terms(module.terms.rename(chains.owners))
    return builder.build(type(module))


def without_chains(module: Module) -> Module:
    """The problem that a module stands for: itself, unless it is on an annealer's qubits."""
    chains = chains_of(module)
    if chains is None:
        return module
    assert isinstance(module, Polynomial)
    return unembedded(module, chains)
