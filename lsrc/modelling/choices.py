"""The logic of a programme: indicators and other choices between rows, and special ordered sets."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from ..ir.constraints import Constraint, Constraints, Relation
from ..ir.rows import Clauses
from .formulas import Formulas


class Choice(NamedTuple):
    """That one of the rows in `holding` holds, or one of those in `failing` does not."""

    holding: Sequence[Constraint]
    failing: Sequence[Constraint]
    name: str = ""


class Exclusion(NamedTuple):
    """That at most one of the variables is not 0: a special ordered set of type 1."""

    members: Sequence[int]
    name: str = ""


def indicated(bit: int, value: int, arrow: str, rows: Sequence[Constraint], name: str) -> list[Choice]:
    """That the rows hold if (`->`), only if (`<-`) or just if (`<->`) the bit has the value."""
    active = [Constraint((((bit,), 1),), "=", value)]
    forward = [Choice([row], active, name) for row in rows]
    return forward * arrow.endswith(">") + [Choice(active, rows, name)] * arrow.startswith("<")


class Logic:
    """States rows as literals. `ends` has the bounds of the variables that are not bits."""

    def __init__(self, ends: Mapping[int, Sequence[Any]]) -> None:
        self.gates, self._ends = Formulas(), ends
        self._literals: dict[Constraint, int] = {}

    def _literal(self, rule: Constraint) -> int:
        match rule.terms:
            case [((v,), number)] if v not in self._ends:
                at_0, at_1 = (_allows(rule, total) for total in (0, number))
                if at_0 != at_1:
                    return v if at_1 else ~v
        if rule not in self._literals:
            self._literals[rule] = self.gates.literal(self.gates.comparison(rule))
        return self._literals[rule]

    def clauses(self, choices: Sequence[Choice], rows: Constraints) -> Clauses:
        """The `rows` stand for those of the choices, in order."""
        truths = map(self._literal, rows)
        clauses = [
            [next(truths) for _ in each.holding] + [~next(truths) for _ in each.failing] for each in choices
        ]
        return Clauses.of(clauses, 1.0, True).named([each.name for each in choices])

    def at_most_one(self, members: Sequence[int], name: str) -> Constraint:
        return Constraint(tuple(((~self._is_zero(v),), 1) for v in members), "<=", 1, name=name)

    def _is_zero(self, v: int) -> int:
        low, high = self._ends.get(v, (0, 1))[:2]
        relation: Relation = "<=" if low >= 0 else ">=" if high <= 0 else "="
        return self._literal(Constraint((((v,), 1),), relation, 0))


def _allows(rule: Constraint, total: int) -> bool:
    above = total - rule.bound
    return abs(above) <= rule.tolerance or rule.relation == (">=" if above > 0 else "<=")
