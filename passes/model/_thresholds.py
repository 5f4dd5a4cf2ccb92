"""Comparisons of many bits. Each becomes a bit that says whether a sum is at least 1, held by a big M.

The big M is the least that serves, by the activity bounds of the sum. An equality is the AND of two
thresholds, one for each side.
"""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple, Self

import numpy as np

from lsrc import Constraint, Definitions, Model, Terms
from lsrc.ir.activity import least_over_bits, most_over_bits
from lsrc.ir.algebra import IntegerTerms, times
from lsrc.ir.rows import offsets_of
from lsrc.kernels.arrays import Offsets
from lsrc.kernels.literals import negated_like, variable_of

BREAKING_SIGNS = {"<=": (1,), ">=": (-1,), "=": (1, -1)}
"""For each relation, the signs of a sum less its bound that break it."""


class Threshold(NamedTuple):
    """That the terms and the constant add up to at least 1."""

    terms: IntegerTerms
    constant: int

    @classmethod
    def above(cls, row: Constraint, sign: int, margin: int = 0) -> Self:
        """That the row's sum is more than the margin above its bound; or with the sign -1, below it."""
        return cls(times(row.terms, sign), -sign * row.bound - margin)

    def __invert__(self) -> "Threshold":
        return Threshold(times(self.terms, -1), 1 - self.constant)

    @property
    def lowest(self) -> int:
        return self.constant + least_over_bits(self.terms)

    @property
    def highest(self) -> int:
        return self.constant + most_over_bits(self.terms)

    @property
    def summands(self) -> IntegerTerms:
        """The terms, and the constant as one more unless it is 0."""
        if not self.constant:
            return self.terms
        return (*self.terms, ((), self.constant))

    def unless(self, literals: Sequence[int], name: str) -> Constraint:
        """The constraint that it holds or one of the literals does."""
        big_m = max(1 - self.lowest, 0) if literals else 0
        excuses = [((literal,), big_m) for literal in literals]
        return Constraint((*self.terms, *excuses), ">=", 1 - self.constant, name=name)


class LogicGate(NamedTuple):
    """An AND of any number of literals, or an XOR of two."""

    is_xor: bool
    operands: tuple[int, ...]

    @property
    def summands(self) -> IntegerTerms:
        """The terms of a sum whose lowest bit is its value."""
        if self.is_xor:
            return [((operand,), 1) for operand in self.operands]
        return [(self.operands, 1)]


class GateNetwork(NamedTuple):
    """A model in which each added variable is one of the gates or one of the thresholds."""

    model: Model
    gates: dict[int, LogicGate]
    thresholds: dict[int, Threshold]


def with_thresholds(model: Model) -> GateNetwork:
    """State each comparison as a threshold, or as an AND. An equality adds two variables before its own."""
    inputs = model.variables.inputs
    if not model.comparisons:
        return GateNetwork(model, dict(enumerate(map(LogicGate._make, model.gates()), inputs)), {})
    widths = np.ones(len(model.variables), np.int64)
    widths[model.variables.undefined[model.comparisons.signs == 0]] = 3
    positions = np.cumsum(widths) - 1

    gates = {}
    thresholds = {}
    comparisons = iter(model.comparisons.rename(positions))
    for v, (is_xor, operands) in zip(positions[inputs:].tolist(), model.gates(), strict=True):
        if operands:
            moved = tuple(negated_like(int(positions[variable_of(each)]), each) for each in operands)
            gates[v] = LogicGate(is_xor, moved)
            continue
        row = next(comparisons)
        sides = [~Threshold.above(row, sign, row.tolerance) for sign in BREAKING_SIGNS[row.relation]]
        if row.relation == "=":
            thresholds[v - 2] = sides[0]
            thresholds[v - 1] = sides[1]
            gates[v] = LogicGate(False, (v - 2, v - 1))
        elif (factors := _as_product(sides[0])) is not None:
            gates[v] = LogicGate(False, factors)
        else:
            thresholds[v] = sides[0]

    added = range(inputs, int(widths.sum()))
    definitions = _definitions([gates[v] if v in gates else thresholds[v] for v in added])
    names = {int(positions[v]): name for v, name in model.variables.given_names.items()}
    variables = replace(model.variables, definitions=definitions, given_names=names)
    return GateNetwork(replace(renamed(model, positions), variables=variables), gates, thresholds)


def _as_product(threshold: Threshold) -> tuple[int, ...] | None:
    """The literals of which it is just the AND, as in `ab >= 1` and `1 - a >= 1`."""
    if len(threshold.terms) != 1:
        return None
    factors, coefficient = threshold.terms[0]
    if coefficient == 1 and threshold.constant == 0:
        return factors
    if coefficient == -1 and threshold.constant == 1 and len(factors) == 1:
        return (~factors[0],)
    return None


def _definitions(gates: Sequence[LogicGate | Threshold]) -> Definitions:
    """Each gate's value as the lowest bit of a sum. That of an XOR is its operands', which has two bits."""
    sums = [gate.summands for gate in gates]
    products = [product for terms in sums for product, _ in terms]
    coefficients = [coefficient for terms in sums for _, coefficient in terms]
    are_xors = [isinstance(gate, LogicGate) and gate.is_xor for gate in gates]
    return Definitions(
        starts=offsets_of([len(terms) for terms in sums]),
        terms=Terms.of(products, np.array(coefficients, object)),
        places=np.zeros(len(gates), np.int32),
        widths=np.where(are_xors, 2, 1),
    )


def renamed(model: Model, literals: Offsets) -> Model:
    """The model with `literals[v]` for each variable `v` in its cost, clauses and constraints."""
    return replace(
        model,
        clauses=model.clauses.rename(literals),
        terms=model.terms.rename(literals),
        constraints=model.constraints.rename(literals),
        excesses=replace(model.excesses, rows=model.excesses.rows.rename(literals)),
    )
