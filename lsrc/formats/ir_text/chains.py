"""The statement `chain`, which puts a variable on an annealer's qubits."""

import re
from collections.abc import Hashable

from lark import Token

from ...ir.chains import Chains
from ...ir.rows import offsets_of
from ...ir.variables import Variables
from .expressions import Expressions, Node

_MOST_DIGITS = 18
_INTEGER = r"(?:0|-?[1-9][0-9]{0,17})"
_COORDINATES = re.compile(rf"\({_INTEGER}(?:,|(?:, {_INTEGER})+)\)")


def loaded_qubit(stored: int | str) -> Hashable:
    """The machine's label. Files hold coordinates and negative numbers as text, as Python spells them."""
    if isinstance(stored, str) and _COORDINATES.fullmatch(stored):
        return tuple(map(int, re.findall(_INTEGER, stored)))
    if isinstance(stored, str) and stored.startswith("-") and re.fullmatch(_INTEGER, stored):
        return int(stored)
    return stored


def read_chains(names: Expressions, logical: Variables, statements: list[Node]) -> Chains:
    """The `names` are those of the logical variables, each of which needs one of the statements."""
    chains: dict[int, list[Hashable]] = {}
    taken: set[Hashable] = set()
    for statement in statements:
        _, name, *tokens = statement.children
        variable = names.variable(name)
        if variable in chains:
            raise names.error(name, "this variable already has a chain")
        chains[variable] = []
        for token in tokens:
            qubit = _qubit(names, token)
            if qubit in taken:
                raise names.error(token, "this qubit is already in a chain")
            taken.add(qubit)
            chains[variable].append(qubit)
    for variable, name in enumerate(logical.names):
        if variable not in chains:
            raise names.error(statements[-1], f"the variable {name!r} has no chain")
    in_order = [chains[variable] for variable in range(len(logical))]
    qubits = tuple(qubit for chain in in_order for qubit in chain)
    starts = offsets_of([len(chain) for chain in in_order])
    return Chains(logical, starts, qubits, float(names.once.get("scale", 1)))


def _qubit(names: Expressions, token: Token) -> Hashable:
    if token.type == "STRING":
        return loaded_qubit(names.name(token))
    if not token.isdigit() or len(token) > _MOST_DIGITS:
        raise names.error(token, "a qubit is a whole number, or a name in quotes")
    return int(token)
