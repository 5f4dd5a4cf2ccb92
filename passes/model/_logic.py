"""Turn the logic gates of a model, the ANDs and XORs of its formulas, into clauses, in linear size.

A small formula becomes clauses of which at most one is false, so it costs its weight once. In a large one
each gate stays a variable. Clauses then keep it from claiming more than its operands give, and weigh as much
as all that it could gain (Plaisted and Greenbaum's encoding, with weights).
"""

import math
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace
from functools import reduce
from operator import and_

import numpy as np

from lsrc import Clauses, Model, Report
from lsrc.kernels.arrays import Offsets
from lsrc.kernels.literals import negated_like, variable_of

Clause = tuple[tuple[int, ...], float, bool]
_SMALL_INPUTS, _SMALL_GATES = 4, 32  # of a formula that is made from its truth table


def _claims(literal: int, is_xor: bool, operands: tuple[int, ...]) -> list[tuple[int, ...]]:
    """The clauses on a logic gate's operands that hold exactly where this literal of the gate does."""
    if is_xor:
        a, b = operands[0], negated_like(operands[1], literal)
        return [(a, b), (~a, ~b)]
    return [(each,) for each in operands] if literal >= 0 else [tuple(~each for each in operands)]


def enforced(model: Model, report: Report) -> Model:
    """The model with clauses that put the minimum where its remaining logic gates hold."""
    inputs = model.variables.inputs
    if not len(model.variables.definitions):
        return model
    model = _without_aliases(model)
    logic, clauses = _LogicGates(model), model.clauses
    with_gates = clauses.count(clauses.variables >= inputs) > 0
    given = clauses[with_gates]
    rows = zip(given.tuples(), given.numbers.tolist(), given.hard.tolist(), strict=True)
    new = [part for clause in rows for each in logic.opened(clause) for part in logic.tabulated(each)]
    for literals, weight, hard in new:
        logic.reward(literals, math.inf if hard else weight)
    for literals, coefficient in model.terms[model.terms.count(model.terms.variables >= inputs) > 0]:
        logic.reward((*literals, *(~each for each in literals)), abs(coefficient))
    used = np.unique(model.constraints.products.variables).tolist()
    logic.reward((*used, *(~each for each in used)), math.inf)
    new += logic.definitions()
    kept = np.array([v < inputs or bool(logic.gains.keys() & {v, ~v}) for v in range(len(model.variables))])
    report.count("gates", int(kept.sum()) - inputs)
    positions, variables = np.cumsum(kept) - 1, model.variables
    names = {int(positions[v]): name for v, name in variables.given_names.items() if kept[v]}
    variables = replace(variables, definitions=variables.definitions[kept[inputs:]], given_names=names)
    clauses = Clauses.join([clauses[~with_gates], Clauses.of(*zip(*new, strict=True))])
    return _renamed(replace(model, variables=variables, clauses=clauses), positions)


def _renamed(model: Model, literals: Offsets) -> Model:
    definitions = replace(
        model.variables.definitions, terms=model.variables.definitions.terms.rename(literals)
    )
    parts = {name: getattr(model, name).rename(literals) for name in ("clauses", "terms", "constraints")}
    return replace(model, variables=replace(model.variables, definitions=definitions), **parts)


def _without_aliases(model: Model) -> Model:
    """A logic gate of one operand is that operand."""
    literals = list(range(model.variables.inputs))
    for _, (first, *others) in model.gates():
        literals.append(len(literals) if others else negated_like(literals[variable_of(first)], first))
    return _renamed(model, np.array(literals))


class _LogicGates:
    def __init__(self, model: Model) -> None:
        self._gates = dict(enumerate(model.gates(), model.variables.inputs))
        self._opened: set[int] = set()
        self._total = 0.0
        self.gains: dict[int, float] = defaultdict(float)
        """For a logic gate's literal, the most that is gained by making it true when it should not be."""

    def opened(self, clause: Clause) -> Iterator[Clause]:
        """A hard AND is its operands, and a clause of one negated AND is theirs."""
        literals, weight, hard = clause
        pending = [literals]
        while pending:
            literals = pending.pop()
            gate = self._gates.get(variable_of(literals[0])) if len(literals) == 1 else None
            is_xor, operands = gate or (True, ())
            if is_xor or literals[0] in self._opened or (literals[0] >= 0 and not hard and len(operands) > 1):
                yield literals, weight, hard
                continue
            self._opened.add(literals[0])
            pending += reversed(_claims(literals[0], False, operands))

    def _cone(self, literals: tuple[int, ...]) -> list[int] | None:
        """The variables that a small formula depends on, in order."""
        seen, pending = set[int](), list(literals[: _SMALL_GATES + 1])
        while pending and len(seen) + len(pending) <= 2 * _SMALL_GATES >= 2 * len(literals):
            if (v := variable_of(pending.pop())) not in seen:
                seen.add(v)
                pending += self._gates.get(v, (False, ()))[1][: 2 * _SMALL_GATES + 1]
        return None if pending or len(seen - self._gates.keys()) > _SMALL_INPUTS else sorted(seen)

    def tabulated(self, clause: Clause) -> list[Clause]:
        literals, weight, hard = clause
        if (cone := self._cone(literals)) is None:
            return [clause]
        leaves = [v for v in cone if v not in self._gates]
        states = range(1 << len(leaves))
        tables = {v: sum(1 << state for state in states if state >> i & 1) for i, v in enumerate(leaves)}

        def table(literal: int) -> int:
            return tables[literal] if literal >= 0 else ~tables[~literal]

        def every(operands: Iterator[int] | tuple[int, ...]) -> int:
            return reduce(and_, map(table, operands), -1)

        for v in cone[len(leaves) :]:
            is_xor, operands = self._gates[v]
            tables[v] = table(operands[0]) ^ table(operands[1]) if is_xor else every(operands)
        violated = every(~each for each in literals)

        def cubes(within: int, free: list[int]) -> list[tuple[int, ...]]:
            """The fewest clauses that a decision tree gives."""
            if violated & within in (0, within):
                return [()] * bool(violated & within)
            splits = (
                [
                    (~each, *rest)
                    for each in (v, ~v)
                    for rest in cubes(within & table(each), [u for u in free if u != v])
                ]
                for v in free
            )
            return min(splits, key=lambda found: sum(map(len, found)))

        return [(cube, weight, hard) for cube in cubes((1 << len(states)) - 1, leaves)]

    def reward(self, literals: tuple[int, ...], weight: float) -> None:
        """Record that making any of the literals true may save this much."""
        self._total += weight if weight < math.inf else 0
        self._add(literals, weight)

    def _add(self, literals: tuple[int, ...], weight: float) -> None:
        for literal in set(literals):
            if variable_of(literal) in self._gates:
                self.gains[literal] += weight

    def definitions(self) -> Iterator[Clause]:
        """From the last gate to the first, each handing its gains down to its operands."""
        for gate, (is_xor, operands) in reversed(self._gates.items()):
            for literal in (each for each in (gate, ~gate) if each in self.gains):
                claims = _claims(literal, is_xor, operands)
                hard = self.gains[literal] == math.inf
                weight = math.inf if hard else min(self.gains[literal], self._total)
                self._add(tuple(each for claim in claims for each in claim), weight)
                yield from (((~literal, *claim), 1.0 if hard else weight, hard) for claim in claims)
