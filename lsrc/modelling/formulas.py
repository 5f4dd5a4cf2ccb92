"""Build the logic gates of formulas, and a Model of them.

This is Tseitin's encoding with few variables: by De Morgan's laws every formula is an AND or its negation,
nested ANDs are flattened, and a formula gets a gate only when it must stand as one literal.
"""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import Any, NamedTuple, TypeVar

import numpy as np

from ..ir.constraints import Constraint, Constraints
from ..ir.excesses import Excesses
from ..ir.model import Model
from ..ir.rows import Clauses, Rows, Terms, offsets_of
from ..ir.variables import Definitions, Variables
from ..kernels.literals import negated_like, variable_of
from ..support.precision import float_if_lossless

R = TypeVar("R", bound=Rows)
_FIRST_GATE = 1 << 29  # the position of the first logic gate, until the number of inputs is known


class Formula(NamedTuple):
    """The AND of literals, or its negation. It gets a logic gate only if it must stand as one literal."""

    literals: tuple[int, ...]
    negated: bool = False

    def __invert__(self) -> "Formula":
        if len(self.literals) == 1:
            return Formula((~self.literals[0],))
        return Formula(self.literals, not self.negated)


class Formulas:
    """Collects logic gates. Each is an AND or an XOR of literals; one without operands is a comparison."""

    def __init__(self) -> None:
        self._logic_gates: list[tuple[bool, tuple[int, ...]]] = []
        self._names: dict[int, str] = {}
        self._comparisons: dict[int, Constraint] = {}

    def __len__(self) -> int:
        return len(self._logic_gates)

    def _logic_gate(self, is_xor: bool, operands: tuple[int, ...]) -> int:
        self._logic_gates.append((is_xor, operands))
        return _FIRST_GATE + len(self._logic_gates) - 1

    def literal(self, formula: Formula) -> int:
        literals = formula.literals
        literal = literals[0] if len(literals) == 1 else self._logic_gate(False, literals)
        return ~literal if formula.negated else literal

    def all(self, parts: Iterable[Formula]) -> Formula:
        literals: list[int] = []
        for part in parts:
            if part.negated:
                literals.append(self.literal(part))
            else:
                literals += part.literals
        return Formula(tuple(literals))

    def any(self, parts: Iterable[Formula]) -> Formula:
        return ~self.all(~part for part in parts)

    def odd(self, parts: Iterable[Formula]) -> Formula:
        result, *others = map(self.literal, parts)
        for other in others:
            result = self._logic_gate(True, (result, other))
        return Formula((result,))

    def comparison(self, constraint: Constraint) -> Formula:
        gate = self._logic_gate(False, ())
        self._comparisons[gate] = constraint
        return Formula((gate,))

    @staticmethod
    def is_gate(literal: int) -> bool:
        return variable_of(literal) >= _FIRST_GATE

    def operands_of(self, gate: int) -> tuple[bool, tuple[int, ...]]:
        """Whether the gate is an XOR, and its operands. A comparison has none."""
        return self._logic_gates[gate - _FIRST_GATE]

    def comparison_of(self, gate: int) -> Constraint:
        return self._comparisons[gate]

    def clause(self, formula: Formula) -> list[int]:
        """Literals whose OR is the formula."""
        return [~each for each in formula.literals] if formula.negated else [self.literal(formula)]

    def named(self, formula: Formula, name: str) -> int:
        """A logic gate of that name."""
        gate = self.literal(formula)
        if gate < _FIRST_GATE or gate - _FIRST_GATE in self._names:
            gate = self._logic_gate(False, (gate,))
        self._names[gate - _FIRST_GATE] = name
        return gate

    def model(
        self,
        inputs: Variables,
        terms: Terms,
        constraints: Constraints,
        clauses: Clauses,
        order: Sequence[int] = (),
        excesses: Excesses | None = None,
        **fields: Any,
    ) -> Model:
        """The inputs take the positions in `order`, if that is given, and the logic gates follow them."""
        count = inputs.inputs
        positions = np.array([*(order or range(count)), *range(count, count + len(self))], np.int32)
        gate_shift = len(positions) - len(self) - _FIRST_GATE

        def placed(rows: R) -> R:
            if not (order or self):
                return rows
            shifts = np.where(rows.variables >= _FIRST_GATE, gate_shift, 0)
            return rows.with_literals(negated_like(positions[rows.variables + shifts], rows.literals))

        def placed_constraints(rows: Constraints) -> Constraints:
            return replace(rows, products=placed(rows.products)).substituted({}, 0)

        definitions = self._definitions()
        variables = inputs.extended(replace(definitions, terms=placed(definitions.terms)))
        if self._names:
            usual = variables.names[count:]
            variables = variables.named([self._names.get(gate, name) for gate, name in enumerate(usual)])
        if excesses:
            fields["excesses"] = replace(excesses, rows=placed_constraints(excesses.rows))
        if self._comparisons:
            fields["comparisons"] = placed_constraints(Constraints.of(self._comparisons.values()))
        fields["constraints"] = placed_constraints(constraints)
        fields["clauses"] = placed(clauses)
        return model_of(variables, placed(terms), **fields)

    def _definitions(self) -> Definitions:
        """Each gate is bit 0 of a sum: an AND of one product, and an XOR of its operands."""
        products: list[tuple[int, ...]] = []
        sizes = []
        for is_xor, operands in self._logic_gates:
            if is_xor:
                products += [(each,) for each in operands]
                sizes.append(len(operands))
            elif operands:
                products.append(operands)
                sizes.append(1)
            else:
                sizes.append(0)
        widths = np.array(sizes, np.int32)
        return Definitions(offsets_of(widths), Terms.of(products, 1.0), np.zeros_like(widths), widths)


def model_of(variables: Variables, terms: Terms, **fields: Any) -> Model:
    """A Model of terms that may be constant or zero."""
    constants = terms[terms.sizes == 0].numbers.tolist()
    offset = float_if_lossless(sum(int(each) if each % 1 == 0 else each for each in constants))
    used = (terms.sizes > 0) & (terms.coefficients != 0)
    if not used.all():
        terms = terms[used]
    return Model(variables=variables, terms=terms, offset=offset, **fields)
