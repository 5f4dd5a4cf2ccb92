"""The meaning of the IR's names, numbers and sums."""

import json
import math
from collections.abc import Iterator
from fractions import Fraction
from typing import Any

import numpy as np
from lark import Token, Tree

from ..errors import LsrcError, suggestion
from ..kernels import scan
from ..kernels.arrays import Offsets
from ..limits import MAX_DIGITS
from ..source import Source
from .names import NOT_FINITE
from .precision import read_number, to_float, underflows
from .rows import Terms

Node = Any  # a Tree or a Token; the grammar says which


def start_of(node: Node) -> int:
    while isinstance(node, Tree):
        node = node.children[0]
    return int(node.start_pos)


class Expressions:
    """Reads the parts of statements, and keeps the positions of the names seen so far."""

    def __init__(self, source: Source, implicit: bool) -> None:
        self.source = source
        self.implicit = implicit  # whether first use declares a name
        self.positions: dict[str, int] = {}
        self._run_start = 0
        self._scope = scan.Scope(self.positions, lambda name, at: self._unknown(name, self._run_start + at))

    def error(self, node: Node, message: str) -> LsrcError:
        return self.source.error(start_of(node), message, len(node) if isinstance(node, Token) else 0)

    def name(self, token: Token) -> str:
        if token.type != "STRING":
            if not token.isidentifier():
                raise self.error(
                    token, "this is no plain name: there are no powers, and odd names take quotes"
                )
            return str(token)
        try:
            return str(json.loads(token, strict=False))
        except ValueError:
            raise self.error(token, "a quoted name has a bad escape; write it as a JSON string") from None

    def declare(self, name: str, at: int) -> int:
        if name in self.positions:
            raise self.source.error(at, f"the variable {name!r} is declared twice")
        return self.positions.setdefault(name, len(self.positions))

    def _unknown(self, name: str, at: int) -> int:
        if name.lower() in NOT_FINITE and self.source.text[at] != '"':
            raise self.source.error(at, f"'{name}' is not a finite number: NaN and infinity are not allowed")
        if not self.implicit:
            hint = suggestion(name, self.positions) if len(self.positions) < 10_000 else ""
            raise self.source.error(at, f"the variable {name!r} is not declared{hint}", len(name))
        return self.declare(name, at)

    def variable(self, token: Token) -> int:
        name = self.name(token)
        return self.positions[name] if name in self.positions else self._unknown(name, start_of(token))

    def literal(self, tree: Node) -> int:
        variable = self.variable(tree.children[-1])
        return ~variable if len(tree.children) == 2 else variable

    def lines(self, run: Token, keyword: bool) -> tuple[Terms, Offsets]:
        """A run of plain lines as one row each, and where each starts in the source."""
        self._run_start = start_of(run)
        arrays, places = scan.lines(run.value, self._scope, keyword)
        return Terms(*arrays), places + self._run_start

    def integer(self, token: Token, low: int, high: int) -> int:
        if not (token.isdigit() and len(token) < 10 and low <= int(token) <= high):
            raise self.error(token, f"expected a whole number from {low} to {high}")
        return int(token)

    def number(self, token: Token) -> float:
        value = read_number(token)
        if math.isinf(value):
            raise self.error(token, "this number overflows float64")
        if underflows(token):
            raise self.error(token, "this number underflows float64")
        return value

    def _factor(self, token: Token) -> float:
        value = self.number(token)
        return int(value) if token.isdigit() else value

    def _fraction(self, token: Token) -> Fraction:
        if len(token) > MAX_DIGITS or len(token.lower().partition("e")[2]) > 3:
            raise self.error(
                token, f"a number in a constraint may have {MAX_DIGITS} digits and two in its exponent"
            )
        return Fraction(token)

    def _is_pi(self, token: Token) -> bool:
        return token.type == "NAME" and token.lower() == "pi" and token not in self.positions

    def _term(self, tree: Node, sign: int, exact: bool) -> tuple[tuple[int, ...], Any]:
        literals = []
        coefficient: Any = Fraction(sign) if exact else sign
        for factor in tree.children:
            kind = factor.data if isinstance(factor, Tree) else "number"
            token = factor if kind == "number" else factor.children[0]
            if token.type == "NUMBER":
                value = self._fraction(token) if exact else self._factor(token)
            elif self._is_pi(token) and not exact:
                value = math.pi
            elif self._is_pi(token) or kind == "divisor":
                raise self.error(
                    token, "expected a number" + (", which must be rational here" if exact else "")
                )
            else:
                literals.append(self.literal(factor))
                continue
            if kind == "divisor" and value == 0:
                raise self.error(token, "division by zero")
            product = coefficient / value if kind == "divisor" else coefficient * value
            if coefficient and value and not product:
                raise self.error(tree, "this coefficient underflows float64")
            if not exact and not math.isfinite(to_float(product)):
                raise self.error(tree, "this coefficient overflows float64")
            coefficient = product
        return tuple(literals), coefficient

    def _items(self, tree: Node) -> Iterator[tuple[Node, int]]:
        """The terms and runs of a sum, each with its sign."""
        sign = 1
        for item in tree.children:
            if isinstance(item, Token) and item.type == "SIGN":
                sign *= -1 if item == "-" else 1
            else:
                yield item, sign
                sign = 1

    def sum(self, tree: Node) -> tuple[Terms, Offsets]:
        """The terms of a sum, and where each starts in the source."""
        parts, places = [], []
        loose: list[tuple[tuple[int, ...], float]] = []
        for item, sign in [*self._items(tree), (None, 1)]:
            if isinstance(item, Tree):
                loose.append(self._term(item, sign, exact=False))
                places.append(np.array([start_of(item)]))
                continue
            parts.append(Terms.of(*zip(*loose, strict=True)))
            loose = []
            if item is not None:
                terms, starts = self.lines(item, keyword=False)
                parts.append(terms)
                places.append(starts)
        return Terms.join(parts), np.concatenate(places)

    def exact_sum(self, tree: Node) -> Iterator[tuple[tuple[int, ...], Fraction]]:
        """The terms of a sum, with rational coefficients."""
        for item, sign in self._items(tree):
            if isinstance(item, Tree):
                yield self._term(item, sign, exact=True)
            else:
                numbers = (Fraction(line.split()[0]) for line in item.split("\n")[1:])
                yield from zip(self.lines(item, keyword=False)[0].tuples(), numbers, strict=True)

    def constant(self, tree: Node) -> float:
        terms, _ = self.sum(tree)
        if len(terms.literals):
            raise self.error(tree, "expected a number, with no variable in it")
        return terms.numbers.tolist()[0] if len(terms) == 1 else sum(terms.coefficients.tolist(), 0.0)
