"""Comparisons of many bits. Each becomes a bit that says whether a sum is at least 1, held by a big M."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple, Self

import numpy as np

from lsrc import Constraint, Definitions, Model, Terms
from lsrc.kernels.arrays import Offsets
from lsrc.kernels.literals import negated_like, variable_of

Sum = tuple[tuple[tuple[int, ...], int], ...]


class Threshold(NamedTuple):
    """That the terms and the constant add up to at least 1."""

    terms: Sum
    constant: int

    @classmethod
    def above(cls, rule: Constraint, sign: int, margin: int = 0) -> Self:
        """That the rule's sum is more than the margin above its bound; or with the sign -1, below it."""
        return cls(tuple((row, sign * number) for row, number in rule.terms), -sign * rule.bound - margin)

    def __invert__(self) -> "Threshold":
        return Threshold(tuple((row, -number) for row, number in self.terms), 1 - self.constant)

    @property
    def lowest(self) -> int:
        return self.constant + sum(min(number, 0) for _, number in self.terms)

    @property
    def highest(self) -> int:
        return self.constant + sum(max(number, 0) for _, number in self.terms)

    @property
    def summands(self) -> Sum:
        return (*self.terms, *[((), self.constant)] * bool(self.constant))

    def unless(self, literals: Sequence[int], name: str) -> Constraint:
        """The constraint that it holds or one of the literals does."""
        excuses = (((literal,), max(1 - self.lowest, 0)) for literal in literals)
        return Constraint((*self.terms, *excuses), ">=", 1 - self.constant, name=name)


def sides_of(rule: Constraint) -> list[int]:
    """The signs of the distances from its bound that break it."""
    return {"<=": [1], ">=": [-1], "=": [1, -1]}[rule.relation]


LogicGate = tuple[bool, tuple[int, ...]]


def split(model: Model) -> tuple[Model, dict[int, LogicGate], dict[int, Threshold]]:
    """The model with an AND of two thresholds for each equality; its logic gates; and its thresholds."""
    inputs, rules = model.variables.inputs, model.comparisons
    if not rules:
        return model, dict(enumerate(model.gates(), inputs)), {}
    counts = np.ones(len(model.variables), np.int64)
    counts[model.variables.undefined] += 2 * (rules.signs == 0)
    positions = np.cumsum(counts) - 1
    logic, thresholds, compared = (
        dict[int, LogicGate](),
        dict[int, Threshold](),
        iter(rules.rename(positions)),
    )
    for v, (is_xor, operands) in zip(positions[inputs:].tolist(), model.gates(), strict=True):
        if operands:
            logic[v] = (
                is_xor,
                tuple(negated_like(int(positions[variable_of(each)]), each) for each in operands),
            )
            continue
        rule = next(compared)
        parts = [~Threshold.above(rule, side, rule.tolerance) for side in sides_of(rule)]
        match parts:
            case [Threshold(((factors, 1),), 0)]:
                logic[v] = False, factors
            case [Threshold((((literal,), -1),), 1)]:
                logic[v] = False, (~literal,)
            case [only]:
                thresholds[v] = only
            case _:
                thresholds[v - 2], thresholds[v - 1] = parts
                logic[v] = False, (v - 2, v - 1)
    definitions = [_definition(logic.get(v), thresholds.get(v)) for v in range(inputs, int(counts.sum()))]
    names = {int(positions[v]): name for v, name in model.variables.given_names.items()}
    variables = replace(model.variables, definitions=Definitions.join(definitions), given_names=names)
    return replace(renamed(model, positions), variables=variables), logic, thresholds


def _definition(gate: LogicGate | None, threshold: Threshold | None) -> Definitions:
    is_xor, operands = gate or (False, ())
    terms = (
        threshold.summands
        if threshold
        else [((each,), 1) for each in operands]
        if is_xor
        else [(operands, 1)]
    )
    return Definitions.bit(Terms.of(*zip(*terms, strict=True)), 0, 1 + is_xor)


def renamed(model: Model, literals: Offsets) -> Model:
    """With `literals[v]` for each variable `v` in the cost and the rules."""
    parts = {name: getattr(model, name).rename(literals) for name in ("clauses", "terms", "constraints")}
    return replace(
        model, excesses=replace(model.excesses, rows=model.excesses.rows.rename(literals)), **parts
    )
