"""The way back from samples to the user's problem, and the way forth from an assignment to a state."""

from collections.abc import Hashable
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..errors import LsrcError
from ..interop.objects import problem as as_module
from ..ir import Module, Pubo, Sat, expect_module
from ..kernels import evaluate
from ..kernels.arrays import Bits
from .reading import bits_of


@dataclass(frozen=True)
class Sample:
    """An assignment of the inputs, judged in the user's problem.

    `cost` has the user's sign and leaves hard clauses and constraints aside. `violated` numbers the
    violated clauses or constraints, from 0. `count` is how often the sample occurred.
    """

    assignment: dict[Hashable, int]
    cost: float
    feasible: bool
    violated: tuple[int, ...]
    count: int = 1


def decode(
    problem: Any,
    samples: Any,
    *,
    compiled: Module | None = None,
    spin: bool | None = None,
    reverse: bool | None = None,
) -> list[Sample]:
    """Judge samples in the problem, in the order given.

    They may be bit strings, rows of bits or spins, mappings from labels to bits, a dimod SampleSet, a Cirq
    result, or Qiskit counts. Rows are spins if any value is -1, unless `spin` says. Only counts have
    variable 0 last, unless `reverse` says. The `compiled` module supplies the length and the fixings.
    """
    problem, compiled = as_module(problem), compiled and expect_module(compiled)
    widths = (len(compiled.variables), problem.variables.inputs) if compiled else ()
    bits, counts = bits_of(samples, problem.variables, widths, spin, reverse)
    return judged(problem, states_of(problem, bits, compiled), counts)


def judged(problem: Module, states: Bits, counts: list[int]) -> list[Sample]:
    costs = problem.energies(states) * (-1 if problem.negated else 1) + 0.0
    labels, inputs = (
        problem.variables[: problem.variables.inputs],
        states[:, : problem.variables.inputs].tolist(),
    )
    columns = zip(
        inputs,
        costs.tolist(),
        problem.feasible(states).tolist(),
        _violated(problem, states),
        counts,
        strict=True,
    )
    return [Sample(dict(zip(labels, row, strict=True)), *rest) for row, *rest in columns]


def states_of(problem: Module, bits: Bits, compiled: Module | None) -> Bits:
    """The states of the problem that samples of the compiled module stand for."""
    variables = problem.variables
    defined = variables.definitions.widths.all() or bits.shape[1] < len(variables)
    states = bits[:, : variables.inputs if defined else len(variables)].copy()
    for position, bit in (compiled or problem).variables.fixed.items():
        states[:, position] = bit
    return variables.complete(states) if defined else states


def _violated(problem: Module, states: Bits) -> list[tuple[int, ...]]:
    if isinstance(problem, Sat):
        offsets, negated = problem.clauses.offsets, ~problem.clauses.literals
        masks = [evaluate.products(offsets, negated, state) for state in states]
    elif isinstance(problem, Pubo) and problem.constraints:
        masks = list(~problem.constraints.holds(states))
    else:
        return [()] * len(states)
    return [tuple(np.flatnonzero(mask).tolist()) for mask in masks]


def complete(module: Module, assignment: Any) -> Bits:
    """The lowest-energy state of a module, one bit a variable, for one assignment of its inputs."""
    variables = expect_module(module).variables
    assignment = assignment.assignment if isinstance(assignment, Sample) else assignment
    bits, _ = bits_of(assignment if variables.inputs else [[]], variables, (variables.inputs,), None, None)
    if len(bits) != 1:
        raise LsrcError(f"expected one assignment, not {len(bits)}")
    for position, bit in variables.fixed.items():
        if bits[0, position] != bit:
            raise LsrcError(
                f"a pass fixed {variables.names[position]} to {bit}, so this assignment has no state"
            )
    state: Bits = variables.complete(bits)[0]
    return state
