"""The way back from samples to the user's problem, and the way forth from an assignment to a state.

Every cost that lsrc reports is found here.
"""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass, fields
from functools import cached_property
from itertools import repeat
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from ..errors import LsrcError, UsageError
from ..interop.objects import is_spin
from ..interop.objects import problem as as_module
from ..ir import Ising, Module, Pubo, expect_module
from ..ir.precision import kept
from ..kernels.arrays import Bits
from ..memory import check_memory
from ..solvers.completion import Completer
from .doubts import warn_if_misread
from .reading import Reader

_CHUNK = 1 << 20  # bits that are judged at once


@dataclass(frozen=True)
class Sample:
    """An assignment of the user's variables, judged in the user's problem.

    `cost` has the user's sign and leaves hard clauses and constraints aside. `violated` numbers the
    violated clauses or constraints, from 0. `count` is how often the sample occurred.
    """

    assignment: dict[Hashable, int]
    cost: float
    feasible: bool
    violated: tuple[int, ...]
    count: int = 1

    def __reduce__(self) -> tuple[Any, ...]:
        return Sample, tuple(getattr(self, each.name) for each in fields(self))

    if not TYPE_CHECKING:

        def __getattr__(self, name):
            """A decoded sample is a row of `Answers`, and makes its large fields when they are first read."""
            if name not in ("assignment", "cost", "feasible", "violated"):
                raise AttributeError(f"a Sample has no attribute {name!r}")
            object.__setattr__(self, name, getattr(self._answers, f"{name}_of")(self._row))
            return getattr(self, name)


class Answers:
    """Rows of bits of a compiled module, judged in the problem. `costs` are to be minimised."""

    def __init__(self, problem: Module, bits: Bits, compiled: Module | None = None) -> None:
        self.problem = problem
        self._compiled = compiled or problem
        self._completer = Completer(problem)
        self._bits = bits
        step = 1 + _CHUNK // (len(problem.variables) + 1)
        parts = [self._judged(slice(start, start + step)) for start in range(0, len(bits) or 1, step)]
        self.costs, self.feasible = map(np.concatenate, zip(*parts, strict=True))

    def _assignments(self, rows: slice) -> Bits:
        assignments = self._bits[rows, : self.problem.variables.inputs].copy()
        fixed = self._compiled.variables.fixed
        assignments[:, list(fixed)] = list(fixed.values())
        return assignments

    def _states(self, rows: slice) -> Bits:
        """Passes neither add nor remove a variable that has no definition, so a sample's own are a guess."""
        undefined, sampled = self.problem.variables.undefined, self._compiled.variables.undefined
        is_whole = len(undefined) == len(sampled) and self._bits.shape[1] > sampled.max(initial=-1)
        return self._completer.states(self._assignments(rows), self._bits[rows, sampled] if is_whole else 0)

    def _judged(self, rows: slice) -> tuple[NDArray[Any], NDArray[Any]]:
        states = self._states(rows)
        return self.problem.costs(states), self.problem.feasible(states)

    @property
    def signed_costs(self) -> NDArray[np.float64]:
        """With the user's sign, and infinitely bad where a sample is infeasible."""
        costs = np.where(self.feasible, self.costs.astype(np.float64), np.inf)
        return costs * (-1 if self.problem.negated else 1) + 0.0

    def best(self) -> int:
        """The first row of the lowest cost, among the feasible ones if there are any."""
        rows = np.flatnonzero(self.feasible | ~self.feasible.any())
        return int(rows[self.costs[rows].argmin()])

    @cached_property
    def _labels(self) -> Sequence[Hashable]:
        variables = self.problem.variables
        check_memory(200 * variables.inputs, f"an assignment of {variables.inputs} variables")
        return variables.input_names if variables.labels is None else variables.labels

    def assignment_of(self, row: int) -> dict[Hashable, int]:
        return dict(zip(self._labels, self._assignments(slice(row, row + 1))[0].tolist(), strict=True))

    def cost_of(self, row: int) -> float:
        return kept(0 - self.costs[row] if self.problem.negated else self.costs[row]) + 0

    def feasible_of(self, row: int) -> bool:
        return bool(self.feasible[row])

    def violated_of(self, row: int) -> tuple[int, ...]:
        return tuple(np.flatnonzero(self.problem.violated(self._states(slice(row, row + 1))[0])).tolist())

    def sample(self, row: int, count: float = 1) -> Sample:
        sample, put = object.__new__(Sample), object.__setattr__
        put(sample, "_answers", self)
        put(sample, "_row", row)
        put(sample, "count", count)
        return sample


def decode(
    problem: Any,
    samples: Any,
    *,
    compiled: Module | None = None,
    spin: bool | None = None,
    reverse: bool | None = None,
    source: str | None = None,
) -> list[Sample]:
    """Judge samples in the problem, in the order given.

    They may be bit strings, rows of bits or spins, mappings from labels to values, counts, or the results of
    dimod, Qiskit and Cirq. `source` names the library that bare strings or rows come from, which sets their
    order and the sign of their spins. The `compiled` module supplies the length and the fixings.
    """
    problem = as_module(problem)
    if compiled is not None:
        _check_descent(problem, expect_module(compiled))
    variables = (compiled or problem).variables
    widths = (len(variables), variables.inputs) if compiled else ()
    spin, any_width = None if spin is None else is_spin(spin), compiled is None or _may_have_shrunk(problem)
    shots = Reader(variables, widths, any_width, spin, reverse, source).read(samples)
    warn_if_misread(problem, compiled, shots)
    answers = Answers(problem, shots.bits, compiled)
    return list(map(answers.sample, range(len(shots.bits)), shots.counts or repeat(1)))


def _check_descent(problem: Module, compiled: Module) -> None:
    ours, theirs = problem.variables, compiled.variables
    if ours.inputs != theirs.inputs or not (
        ours.labels is theirs.labels or theirs.labels is None or ours.input_names == theirs.input_names
    ):
        raise UsageError("the compiled module does not come from this problem: their variables differ")


def _may_have_shrunk(problem: Module) -> bool:
    """Whether release 0.1 may have given the problem another number of added variables."""
    return (isinstance(problem, Pubo) and problem.constrained) or (
        isinstance(problem, Ising) and problem.degree > 2
    )


def complete(module: Module, assignment: Any) -> Bits:
    """The lowest-energy state of a module, one bit a variable, for one assignment of its inputs."""
    variables = expect_module(module).variables
    assignment = assignment.assignment if isinstance(assignment, Sample) else assignment
    bits = Reader(variables, (variables.inputs,)).read(assignment if variables.inputs else [[]]).bits
    if len(bits) != 1:
        raise LsrcError(f"expected one assignment, not {len(bits)}")
    for position, bit in variables.fixed.items():
        if bits[0, position] != bit:
            raise LsrcError(
                f"a pass fixed {variables.names[position]} to {bit}, so this assignment has no state"
            )
    state: Bits = variables.complete(bits[:, : variables.inputs])[0]
    return state
