"""How an expression is shown: its first few terms, and its logic to a small depth."""

from itertools import zip_longest
from typing import TYPE_CHECKING

import numpy as np

from ..ir.constraints import RELATIONS
from ..kernels.literals import variable_of
from ..support.precision import spell
from .families import Compared, Connective, Declared, Maximum, Scope

if TYPE_CHECKING:
    from .expressions import Expression

_SHOWN = 6  # terms, factors or operands
_DEEPEST = 3  # levels of logic


def described(expression: "Expression", scope: Scope, depth: int = 0) -> str:
    """A single sum in full, as far as it is shown; an array by its shape and its first element."""
    if not expression.shape:
        return _described_sum(expression, scope, depth)
    if not expression.size:
        return f"shape {expression.shape}"
    first = expression[(0,) * expression.ndim]
    return f"shape {expression.shape}, from {described(first, scope)}"


def _described_sum(expression: "Expression", scope: Scope, depth: int) -> str:
    table = expression._table
    words = []
    for i, number in enumerate(table.numbers[:_SHOWN].tolist()):
        literals = scope.positions(table.factors[table.offsets[i] : table.offsets[i + 1]]).tolist()
        words.append("-" if number < 0 else "+")
        if abs(number) != 1 or not literals:
            words.append(spell(abs(number)))
        words += _described_literals(literals, scope, depth)
    if len(table.numbers) > _SHOWN:
        words.append(f"+ … ({len(table.numbers)} terms)")
    return " ".join(words).removeprefix("+ ") or "0"


def _described_literals(literals: list[int], scope: Scope, depth: int) -> list[str]:
    words = [described_literal(each, scope, depth) for each in literals[:_SHOWN]]
    if len(literals) > _SHOWN:
        words.append("…")
    return words


def described_literal(literal: int, scope: Scope, depth: int = 0) -> str:
    """The literal is one of the scope. For a declared variable, this is its label."""
    family, place = scope.find(variable_of(literal))
    index = np.unravel_index(place, family.shape)
    sign = "~" if literal < 0 else ""
    if isinstance(family, Declared):
        words = [str(i) if keys is None else keys.labels[i] for i, keys in zip_longest(index, family.axes)]
        subscript = f"[{','.join(words)}]" if index else ""
        return sign + family.name + subscript
    if depth >= _DEEPEST:
        return "…"
    if isinstance(family, Compared):
        difference = described(family.difference[index], scope, depth + 1)
        return f"{sign}[{difference} {RELATIONS[family.sign]} 0]"
    if isinstance(family, Maximum):
        return _described_maximum(family.operands[index], family.function, scope, depth + 1)
    assert isinstance(family, Connective)
    operands = scope.positions(family.operands[place, : _SHOWN + 1]).tolist()
    symbol = " ^ " if family.is_xor else " & "
    return f"{sign}({symbol.join(_described_literals(operands, scope, depth + 1))})"


def _described_maximum(operands: "Expression", function: str, scope: Scope, depth: int) -> str:
    shown = operands[:1] if function == "abs" else operands[:_SHOWN]
    words = [described(each, scope, depth) for each in shown]
    if len(operands) > _SHOWN:
        words.append("…")
    return f"{function}({', '.join(words)})"
