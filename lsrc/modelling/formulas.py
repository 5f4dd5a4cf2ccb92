"""Build the gates of formulas, and a Model of them."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import Any, NamedTuple, TypeVar

import numpy as np

from ..ir.constraints import Constraints
from ..ir.model import Model
from ..ir.rows import Clauses, Rows, Terms, offsets_of
from ..ir.variables import Definitions, Variables
from ..support.precision import kept

R = TypeVar("R", bound=Rows)
_FIRST_GATE = 1 << 29  # until the number of inputs is known


class Formula(NamedTuple):
    """The AND of literals, or its negation. It gets a gate only if it must stand as one literal."""

    literals: tuple[int, ...]
    negated: bool = False

    def __invert__(self) -> "Formula":
        is_literal = len(self.literals) == 1
        return Formula((~self.literals[0],)) if is_literal else Formula(self.literals, not self.negated)


class Formulas:
    def __init__(self) -> None:
        self._gates: list[tuple[bool, tuple[int, ...]]] = []
        self._names: dict[int, str] = {}

    def __len__(self) -> int:
        return len(self._gates)

    def _gate(self, is_xor: bool, operands: tuple[int, ...]) -> int:
        self._gates.append((is_xor, operands))
        return _FIRST_GATE + len(self._gates) - 1

    def literal(self, formula: Formula) -> int:
        literals = formula.literals
        return (literals[0] if len(literals) == 1 else self._gate(False, literals)) ^ -formula.negated

    def all(self, parts: Iterable[Formula]) -> Formula:
        groups = ([self.literal(part)] if part.negated else part.literals for part in parts)
        return Formula(tuple(literal for group in groups for literal in group))

    def any(self, parts: Iterable[Formula]) -> Formula:
        return ~self.all(~part for part in parts)

    def odd(self, parts: Iterable[Formula]) -> Formula:
        result, *others = map(self.literal, parts)
        for other in others:
            result = self._gate(True, (result, other))
        return Formula((result,))

    def clause(self, formula: Formula) -> list[int]:
        """Literals whose OR is the formula."""
        return [~each for each in formula.literals] if formula.negated else [self.literal(formula)]

    def named(self, formula: Formula, name: str) -> int:
        """A gate of that name."""
        gate = self.literal(formula)
        if gate < _FIRST_GATE or gate - _FIRST_GATE in self._names:
            gate = self._gate(False, (gate,))
        self._names[gate - _FIRST_GATE] = name
        return gate

    def model(
        self,
        inputs: Variables,
        terms: Terms,
        constraints: Constraints,
        clauses: Clauses,
        order: Sequence[int] = (),
        **fields: Any,
    ) -> Model:
        """The inputs take the positions in `order`, if that is given, and the gates follow them."""
        table = np.concatenate([order or range(inputs.inputs), np.arange(len(self)) + inputs.inputs]).astype(
            int
        )

        def placed(rows: R) -> R:
            shifts = np.where(rows.variables >= _FIRST_GATE, len(table) - len(self) - _FIRST_GATE, 0)
            return rows.with_literals(table[rows.variables + shifts] ^ rows.literals >> 31)

        sums = [[(each,) for each in operands] if is_xor else [operands] for is_xor, operands in self._gates]
        sizes = np.array(list(map(len, sums)), np.int32)
        products = placed(Terms.of([product for each in sums for product in each], 1.0))
        variables = inputs.extended(Definitions(offsets_of(sizes), products, sizes * 0, sizes))
        usual = variables.names[inputs.inputs :] if self._names else []
        return model_of(
            variables.named([self._names.get(gate, name) for gate, name in enumerate(usual)])
            if usual
            else variables,
            placed(terms),
            constraints=replace(constraints, products=placed(constraints.products)).substituted({}, 0),
            clauses=placed(clauses),
            **fields,
        )


def model_of(variables: Variables, terms: Terms, **fields: Any) -> Model:
    """A Model of terms that may be constant or zero."""
    constants = terms[terms.sizes == 0].numbers.tolist()
    offset = kept(sum(int(each) if each % 1 == 0 else each for each in constants))
    used = terms[(terms.sizes > 0) & (terms.coefficients != 0)]
    return Model(variables=variables, terms=used, offset=offset, **fields)
