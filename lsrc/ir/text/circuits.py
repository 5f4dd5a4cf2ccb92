"""The statements of a circuit."""

from typing import Any

import numpy as np
from lark import Token

from ...limits import MAX_VARIABLES
from ..circuit import SYMBOL, Circuit, Layer
from ..gates import Gate, Gates
from ..modules import Module
from .expressions import Expressions, Node

STATEMENTS = ("setting", "layer", "cx", "rz", "gate", "measure", "scratch", "conjunction")


class CircuitReader:
    def __init__(self, names: Expressions) -> None:
        self._names = names
        self._gates: list[Gates] = []
        self._loose: list[Gate] = []
        self._layers: list[Layer] = []

    def circuit(self, start: Module) -> Circuit:
        once = self._names.once
        fields: dict[str, Any] = {
            "scale": float(once.get("scale", 1)),
            "offset": float(once.get("offset", 0)),
        }
        fields |= {
            "scratch": once.get("scratch", 0),
            "measure": "measure" in once,
            "layers": tuple(self._layers),
        }
        return start.to(Circuit, gates=Gates.join([*self._gates, Gates.of(self._loose)]), **fields)

    def read_setting(self, keyword: Token, value: Node) -> None:
        self._names.set_once(keyword.lower(), self._names.constant(value), keyword)

    def read_scratch(self, keyword: Token, count: Token) -> None:
        self._names.set_once("scratch", self._names.integer(count, 0, MAX_VARIABLES), keyword)

    def read_measure(self, keyword: Token) -> None:
        self._names.set_once("measure", True, keyword)

    def _signed(self, *tokens: Token) -> float:
        return self._names.number(tokens[-1]) * (-1 if tokens[0] == "-" else 1)

    def _angle(self, tree: Node) -> float | str:
        token = tree.children[0]
        if token.type != "NAME":
            return self._signed(*tree.children)
        if not SYMBOL.fullmatch(token):
            raise self._names.error(
                token, "an angle is a number, or a symbol whose name starts with gamma or beta"
            )
        return str(token)

    def read_layer(self, _: Token, gamma: Node, beta: Node) -> None:
        self._layers.append(Layer(self._angle(gamma), self._angle(beta)))

    def _qubit(self, token: Token) -> int:
        names = self._names
        if token.type != "QUBIT":
            return names.variable(token)
        if names.implicit or int(token[1:]) >= len(names.positions) + names.once.get("scratch", 0):
            raise names.error(token, "there is no such qubit; declare the variables and 'scratch' first")
        return int(token[1:])

    def read_cx(self, _: Token, control: Token, target: Token) -> None:
        self._loose.append(Gate("cx", (self._qubit(control), self._qubit(target))))

    def read_rz(self, _: Token, *tokens: Token) -> None:
        self._loose.append(Gate("rz", (self._qubit(tokens[-1]),), self._signed(*tokens[:-1])))

    def read_conjunction(self, keyword: Token, a: Node, b: Node, target: Token) -> None:
        operands = (self._qubit(each.children[-1]) ^ (1 - len(each.children)) for each in (a, b))
        self._loose.append(Gate(keyword.lower(), (*operands, self._qubit(target))))

    def read_gate_lines(self, run: Token) -> None:
        rows, _ = self._names.lines(run, keyword=True)
        cx = rows.sizes == 2
        controls = np.where(cx, rows.literals[rows.offsets[:-1]], -1)
        gates = Gates(controls, rows.literals[rows.offsets[1:] - 1], np.where(cx, 0, rows.coefficients))
        self._gates += [Gates.of(self._loose), gates]
        self._loose = []
