"""A cost layer in the making, whose long products are computed into scratch qubits."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from itertools import combinations

from lsrc import Gate
from lsrc.kernels.literals import variable_of

Product = tuple[tuple[int, ...], float]

LEAF = 3
"""The factors of a product that a parity network takes for less than one more AND would cost."""


class ScratchLayer:
    """Gates on scratch qubits, from `first` on, and the `rest`: products of literals that need none."""

    def __init__(self, variables: int) -> None:
        self.first = variables
        self.scratch = 0
        self.gates: list[Gate] = []
        self.rest: list[Product] = []

    def compute(self, inner: int, outer: int, target: int) -> Gate:
        """Put the AND into the target, and return the gate that takes it out."""
        self.scratch = max(self.scratch, target + 1 - self.first)
        self.gates.append(Gate("and", (inner, outer, target)))
        return Gate("unand", (inner, outer, target))

    def rotate(self, qubit: int, products: Iterable[Product]) -> None:
        """Apply the products, each times the bit t on the qubit.

        As t = (1 - Z)/2, half of each product goes to the rest, and only the qubit's wire is changed.
        """
        halves = [(literals, weight / 2) for literals, weight in products]
        self.rest += halves
        self.gates += tour(qubit, {key: -number for key, number in in_spins(halves).items()})


def in_spins(products: Iterable[Product]) -> dict[tuple[int, ...], float]:
    terms: dict[tuple[int, ...], float] = defaultdict(float)
    for literals, weight in products:
        expansion: list[Product] = [((), weight / 2 ** len(literals))]
        for literal in sorted(literals, key=variable_of):
            variable, sign = (literal, -1) if literal >= 0 else (~literal, 1)
            expansion += [((*key, variable), sign * number) for key, number in expansion]
        for key, number in expansion:
            terms[key] += number
    return {key: number for key, number in terms.items() if number}


def tour(target: int, terms: dict[tuple[int, ...], float]) -> Iterator[Gate]:
    """Gather each set of qubits on the target and rotate it, moving by one CX where it can."""
    larger = defaultdict(list)
    for key in sorted(terms, reverse=True):
        for smaller in _smaller(key):
            larger[smaller].append(key)
    left, jumps = dict(terms), iter(sorted(terms))
    here: tuple[int, ...] = ()

    def has_way_up(key: tuple[int, ...]) -> bool:
        while larger[key] and larger[key][-1] not in left:
            larger[key].pop()
        return bool(larger[key])

    while left:
        if here in left:
            yield Gate("rz", (target,), left.pop(here))
            continue
        ways = larger[here][-1:] if has_way_up(here) else [key for key in _smaller(here) if key in left]
        ways = ways or [key for key in _smaller(here) if has_way_up(key)]
        there = ways[0] if ways else next(key for key in jumps if key in left)
        yield from (Gate("cx", (qubit, target)) for qubit in sorted(set(here) ^ set(there)))
        here = there
    yield from (Gate("cx", (qubit, target)) for qubit in here)


def _smaller(key: Sequence[int]) -> Iterable[tuple[int, ...]]:
    return combinations(key, len(key) - 1) if key else ()
