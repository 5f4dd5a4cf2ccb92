"""Exact solution, by tabulating the cost of every state. Variable i is bit i of a table's index."""

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..errors import LimitError
from ..ir import Ising, Polynomial, Pubo, Sat, Terms
from ..ir.substitution import set_bits, set_spins
from ..kernels.arrays import Bits, Floats

MOST_VARIABLES = 28
_BLOCK = 20


def all_states(variables: int) -> Bits:
    """Every state, in the order of a table."""
    octets = np.arange(1 << variables, dtype="<u4").view(np.uint8).reshape(-1, 4)
    return np.ascontiguousarray(
        np.unpackbits(octets, axis=1, count=variables or None, bitorder="little")[:, :variables]
    )


def _transform(terms: Terms, width: int, spin: bool) -> Floats:
    """Monomials, all at once: a sum over subsets for bits, a Walsh-Hadamard transform for spins."""
    masks = np.diff(np.concatenate([[0], np.cumsum(1 << terms.literals.astype(np.int64))])[terms.offsets])
    table = np.bincount(masks, terms.coefficients, 1 << width).astype(np.float64, copy=False)
    for variable in range(width):
        low, high = table.reshape(-1, 2, 1 << variable).transpose(1, 0, 2)
        if spin:
            low[:], high[:] = low + high, low - high
        else:
            high += low
    return table


def _paint(products: Iterable[tuple[Sequence[int], Any]], width: int, dtype: Any) -> NDArray[Any]:
    """Products of literals, one at a time: each adds to the subcube where it is 1."""
    table = np.zeros((2,) * width, dtype)
    for literals, coefficient in products:
        wanted = {max(literal, ~literal): int(literal >= 0) for literal in literals}
        if len(wanted) == len(set(literals)):
            table[tuple(wanted.get(variable, slice(None)) for variable in reversed(range(width)))] += (
                coefficient
            )
    return table.reshape(-1)


def cost_table(module: Sat | Polynomial, high: Sequence[int] = ()) -> Floats:
    """The cost of each state whose last variables have the bits `high`; infinity where it is infeasible."""
    count = len(module.variables)
    width = count - len(high)
    bits = dict(enumerate(high, width))
    if isinstance(module, Sat):
        clauses = module.clauses
        soft, hard = (
            set_bits(part.violations(part.weights), bits, count)
            for part in (clauses[~clauses.hard], clauses[clauses.hard])
        )
        return np.where(_paint(hard, width, np.float64) > 0, np.inf, _paint(soft, width, np.float64))
    spin = isinstance(module, Ising)
    table = (
        _transform((set_spins if spin else set_bits)(module.terms, bits, count), width, spin) + module.offset
    )
    if isinstance(module, Pubo):
        rest = module.constraints.substituted(bits, count)
        for index, constraint in enumerate(rest):
            totals = _paint(constraint.terms, width, rest.bounds.dtype)
            table[~rest[index : index + 1].allow(totals)] = np.inf
    return table


def minimum(module: Sat | Polynomial) -> Bits:
    """A state of the lowest cost, as a single row."""
    count = len(module.variables)
    if count > MOST_VARIABLES:
        raise LimitError(
            f"the exact solver takes at most {MOST_VARIABLES} variables, not {count}; use --solver=anneal"
        )
    width = min(count, _BLOCK)
    best = []
    for high in all_states(count - width).tolist():
        table = cost_table(module, high)
        index = int(table.argmin())
        best.append((table[index], [index >> variable & 1 for variable in range(width)] + high))
    state = np.array([min(best)[1]], np.uint8)
    state[0, list(module.variables.fixed)] = list(module.variables.fixed.values())
    return state
