"""Turn the logic gates of a model, the ANDs and XORs of its formulas, into clauses, in linear size.

A small formula becomes clauses of which at most one is false, so it costs its weight once. In a large one
each gate stays a variable. Clauses then keep it from claiming more than its operands give, and weigh as much
as all that it could gain (Plaisted and Greenbaum's encoding, with weights). A threshold is held by
constraints instead, and in a hard clause it needs no variable.
"""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from lsrc import Clauses, Constraint, Model, Report, Rows
from lsrc.analysis.views import row_tables
from lsrc.kernels.arrays import Mask, Offsets
from lsrc.kernels.literals import negated_like, variable_of

from ._small_formulas import tabulated
from ._thresholds import LogicGate, Threshold, renamed, with_thresholds

Literals = tuple[int, ...]


class _WeightedClause(NamedTuple):
    literals: Literals
    weight: float
    is_hard: bool


def claims(literal: int, is_xor: bool, operands: Literals) -> list[Literals]:
    """The clauses on a logic gate's operands that hold exactly where this literal of the gate does."""
    if is_xor:
        first = operands[0]
        second = negated_like(operands[1], literal)
        return [(first, second), (~first, ~second)]
    if literal >= 0:
        return [(operand,) for operand in operands]
    return [tuple(~operand for operand in operands)]


def enforced(model: Model, report: Report) -> Model:
    """The model with clauses that put the minimum where its remaining logic gates hold."""
    if not len(model.variables.definitions):
        return model
    inputs = model.variables.inputs
    model, gates, thresholds = with_thresholds(model)
    aliases = _aliases(gates, len(model.variables))
    model = _renamed_throughout(model, aliases)
    encoder = _Encoder(gates, thresholds, aliases.tolist())

    has_gate = model.clauses.count(model.clauses.variables >= inputs) > 0
    encoder.add_clauses(model.clauses[has_gate])
    for literals, coefficient in model.terms[model.terms.count(model.terms.variables >= inputs) > 0]:
        encoder.reward(_both_signs(literals), abs(coefficient))
    for rows in (model.constraints, model.excesses.rows):
        encoder.hold(np.unique(rows.products.variables).tolist())
    encoder.define_gates()

    is_needed = np.array([v < inputs or encoder.needs(v) for v in range(len(model.variables))])
    report.count("gates", int(is_needed.sum()) - inputs)
    new_clauses = Clauses.of(*zip(*encoder.clauses, strict=True)).named(encoder.names)
    clauses = Clauses.join([model.clauses[~has_gate], new_clauses])
    model = replace(model, clauses=clauses, constraints=model.constraints + encoder.constraints)
    return _with_only(model, is_needed)


def without_unused_comparisons(model: Model) -> Model:
    """The model without those that stand nowhere, as when their truth tables have taken their places."""
    variables = model.variables
    tables: list[Rows] = [model.terms, model.clauses, variables.definitions.terms]
    tables += [rows.products for rows in row_tables(model)]
    is_needed = np.ones(len(variables), bool)
    is_needed[variables.undefined] = False
    for table in tables:
        is_needed[table.variables] = True
    if is_needed.all():
        return model
    comparisons = model.comparisons[is_needed[variables.undefined]].rename(np.cumsum(is_needed) - 1)
    return _with_only(replace(model, comparisons=comparisons), is_needed)


def _aliases(gates: dict[int, LogicGate], count: int) -> Offsets:
    """The literal that stands for each variable. A logic gate of one operand is that operand."""
    aliases = np.arange(count)
    for v, gate in gates.items():
        if len(gate.operands) == 1:
            operand = gate.operands[0]
            aliases[v] = negated_like(aliases[variable_of(operand)], operand)
    return aliases


def _with_only(model: Model, is_needed: Mask) -> Model:
    """The model without the gates that are not needed."""
    variables = model.variables
    positions = np.cumsum(is_needed) - 1
    names = {int(positions[v]): name for v, name in variables.given_names.items() if is_needed[v]}
    definitions = variables.definitions[is_needed[variables.inputs :]]
    variables = replace(variables, definitions=definitions, given_names=names)
    return _renamed_throughout(replace(model, variables=variables), positions)


def _renamed_throughout(model: Model, literals: Offsets) -> Model:
    """As `renamed`, and in the definitions too."""
    definitions = model.variables.definitions
    definitions = replace(definitions, terms=definitions.terms.rename(literals))
    return replace(renamed(model, literals), variables=replace(model.variables, definitions=definitions))


def _both_signs(literals: Sequence[int]) -> Literals:
    return (*literals, *(~literal for literal in literals))


class _Encoder:
    """Collects the `clauses`, with their `names`, and the `constraints` that the gates become.

    It is first told every use of a gate, from which it learns each literal's *gain*: the most that is saved
    by making the literal true when it should not be. `define_gates` then makes that cost at least as much.
    """

    def __init__(
        self, gates: dict[int, LogicGate], thresholds: dict[int, Threshold], aliases: list[int]
    ) -> None:
        def resolved(literals: Literals) -> Literals:
            return tuple(negated_like(aliases[variable_of(each)], each) for each in literals)

        self.clauses: list[_WeightedClause] = []
        self.names: list[str] = []
        self.constraints: list[Constraint] = []

        self._gates = {v: LogicGate(is_xor, resolved(operands)) for v, (is_xor, operands) in gates.items()}
        self._thresholds = {
            v: Threshold([(resolved(monomial), coefficient) for monomial, coefficient in terms], constant)
            for v, (terms, constant) in thresholds.items()
        }
        self._gains: dict[int, float] = defaultdict(float)
        self._total_gain = 0.0  # of all the soft uses, which no single gain need exceed
        self._first_users: dict[int, str] = {}  # the name of the first constraint that needs each literal
        self._flattened: set[int] = set()

    def needs(self, gate: int) -> bool:
        """Whether the gate stays a variable."""
        return gate in self._gains or ~gate in self._gains

    def add_clauses(self, clauses: Clauses) -> None:
        names = [""] * len(clauses) if clauses.names is None else clauses.names
        columns = clauses.tuples(), clauses.numbers.tolist(), clauses.hard.tolist(), names
        for clause, weight, is_hard, name in zip(*columns, strict=True):
            for literals in self._flatten(clause, is_hard):
                if is_hard and self._add_as_rows(literals, name):
                    continue
                for part in tabulated(literals, self._gates):
                    self.reward(part, math.inf if is_hard else weight, name)
                    self.clauses.append(_WeightedClause(part, weight, is_hard))
                    self.names.append(name)

    def reward(self, literals: Literals, weight: float, name: str = "") -> None:
        """Record that making any of the literals true may save this much."""
        if weight < math.inf:
            self._total_gain += weight
        self._add_gain(literals, weight, name)

    def hold(self, variables: list[int], name: str = "") -> None:
        """Record that these must have their values, whatever it costs."""
        self._add_gain(_both_signs(variables), math.inf, name)

    def define_gates(self) -> None:
        """Enforce each literal that has a gain, from the last gate, as each hands gains to its operands."""
        for gate in sorted([*self._gates, *self._thresholds], reverse=True):
            for literal in (gate, ~gate):
                if literal not in self._gains:
                    continue
                name = self._first_users[literal]
                if gate in self._thresholds:
                    self._add_row(literal, (~literal,), name)
                else:
                    self._add_claims(literal, self._gates[gate], name)

    def _flatten(self, clause: Literals, is_hard: bool) -> Iterator[Literals]:
        """The clause, or what it claims if it is one literal of an AND, and so on downwards."""
        pending = [clause]
        while pending:
            literals = pending.pop()
            if len(literals) != 1 or not self._can_flatten(literals[0], is_hard):
                yield literals
                continue
            literal = literals[0]
            self._flattened.add(literal)
            pending += reversed(claims(literal, *self._gates[variable_of(literal)]))

    def _can_flatten(self, literal: int, is_hard: bool) -> bool:
        """Each literal is flattened once, which keeps the size linear.

        A soft clause must stay one clause, or it could cost its weight several times.
        """
        gate = self._gates.get(variable_of(literal))
        if gate is None or gate.is_xor or literal in self._flattened:
            return False
        return is_hard or literal < 0 or len(gate.operands) <= 1

    def _add_as_rows(self, clause: Literals, name: str) -> bool:
        """State a hard clause as thresholds that hold unless another literal does.

        That takes a literal which is a threshold, or an AND of thresholds. Return whether there is one.
        """
        if not self._thresholds:
            return False
        for i in reversed(range(len(clause))):
            gate = self._gates.get(clause[i])
            if gate is not None and gate.is_xor:
                continue
            conjuncts = (clause[i],) if gate is None else gate.operands
            if all(variable_of(each) in self._thresholds for each in conjuncts):
                others = clause[:i] + clause[i + 1 :]
                for literal in conjuncts:
                    self._add_row(literal, others, name)
                self._add_gain(others, math.inf, name)
                return True
        return False

    def _add_row(self, literal: int, excuses: Literals, name: str) -> None:
        """Add the constraint that a threshold's literal is rightly true, unless one of the excuses is."""
        threshold = self._thresholds[literal] if literal >= 0 else ~self._thresholds[~literal]
        self.constraints.append(threshold.unless(excuses, name))
        self.hold([variable_of(each) for monomial, _ in threshold.terms for each in monomial], name)

    def _add_claims(self, literal: int, gate: LogicGate, name: str) -> None:
        """Add the clauses by which a gate's literal implies what it claims of its operands."""
        claimed = claims(literal, *gate)
        gain = self._gains[literal]
        is_hard = gain == math.inf
        if not is_hard:
            gain = min(gain, self._total_gain)
        self._add_gain(tuple(each for claim in claimed for each in claim), gain, name)
        weight = 1.0 if is_hard else gain
        for claim in claimed:
            self.clauses.append(_WeightedClause((~literal, *claim), weight, is_hard))
            self.names.append(name)

    def _add_gain(self, literals: Literals, gain: float, name: str) -> None:
        for literal in set(literals):
            v = variable_of(literal)
            if v in self._gates or v in self._thresholds:
                self._gains[literal] += gain
                self._first_users.setdefault(literal, name)
