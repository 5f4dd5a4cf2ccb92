"""The statements of the way back, which name the inputs and the removed variables."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from lark import Token

from ...ir.steps import REAL, REPAIR, Step, Steps, WayBack
from .expressions import Expressions, Node, start_of

STATEMENTS = ("removed", "answer", "recover", "repair", "move", "step_lines")


class WayBackReader(Expressions):
    def _power(self, literal: int, power: int) -> int:
        """Any slot may hold a number."""
        return power

    def read(self, inputs: list[str], statements: list[Node]) -> WayBack:
        self.positions.update(zip(inputs, range(len(inputs)), strict=True))
        for token in _names(statements, "removed"):
            self.declare(self.name(token), start_of(token))
        answers = list(map(self.variable, _names(statements, "answer")))
        parts, loose = [], list[Step]()
        for statement in statements:
            if statement.data == "step_lines":
                parts += [Steps.of(loose), self._lines(*statement.children)]
                loose = []
            elif statement.data == "repair":
                loose.append(Step(REPAIR, [(list(map(self.literal, statement.children[1:])), 1)]))
            elif statement.data == "recover":
                _, name, *span, total = statement.children
                terms = list(self.products(total, exact=False))
                loose.append(Step(self.variable(name), terms, *(self.span(*span) if span else ())))
            elif statement.data == "move":
                _, name, relation, total = statement.children
                if relation not in REAL:
                    raise self.error(relation, "expected '=', '>=' or '<='")
                loose.append(Step(self.variable(name), list(self.products(total, False)), *REAL[relation]))
        removed = tuple(self.positions)[len(inputs) :]
        return WayBack(removed, np.array(answers), Steps.join([*parts, Steps.of(loose)]))

    def _lines(self, run: Token) -> Steps:
        rows, places = self.lines(run, keyword=True)
        sets = np.array([self.source.text[place + 2] == "c" for place in places.tolist()])
        kept = np.ones(len(rows.literals), bool)
        kept[rows.offsets[:-1][sets]] = False
        zeros: Any = np.zeros(len(rows))
        targets = np.where(sets, rows.literals[rows.offsets[:-1]], REPAIR)
        return Steps(targets, np.arange(len(rows) + 1), rows.filter(kept), zeros, zeros + 1)


def _names(statements: list[Node], kind: str) -> Iterator[Token]:
    return (token for each in statements if each.data == kind for token in each.children[1:])
