"""Spend scratch qubits on gates: products that share literals share their ANDs, along a trie."""

import heapq
from collections import defaultdict
from collections.abc import Iterator

from lsrc import Gate
from lsrc.kernels.literals import variable_of

from ._scratch import LEAF, Product, ScratchLayer

Row = tuple[set[int], float]
Branch = tuple[list[int], list[Row]]
"""Literals, and the rows that held them all, without them."""


def add_trie(layer: ScratchLayer, products: list[Product]) -> None:
    """A product of k literals takes k - 3 scratch qubits, and at most 6k - 12 CX."""
    roots, _ = _split([(set(literals), weight) for literals, weight in products], LEAF)
    for (root, *others), rows in roots:
        # What is yet to be done: an AND to take out, or a branch below a qubit with the next free one.
        work: list[Gate | tuple[int, int, Branch]] = [(root, layer.first, (others, rows))]
        while work:
            if isinstance(item := work.pop(), Gate):
                layer.gates.append(item)
                continue
            held, free, (literals, rows) = item
            for literal in literals:
                work.append(layer.compute(literal, held, free))
                held, free = free, free + 1
            branches, leaves = _split(rows, LEAF - 1)
            if free > layer.first:
                layer.rotate(held, [(tuple(rest), weight) for rest, weight in leaves])
            else:
                layer.rest += [((held, *rest), weight) for rest, weight in leaves]
            work += [(held, free, branch) for branch in reversed(branches)]


def _split(rows: list[Row], short: int) -> tuple[list[Branch], list[Row]]:
    """Branches for the rows of more than `short` literals, and the rows that joined none."""
    if all(len(literals) <= short for literals, _ in rows):
        return [], rows
    if len(rows) == 1:
        (literals, weight), ordered = rows[0], sorted(rows[0][0])
        return [(ordered[:-short], [(set(ordered[-short:]), weight)])], []
    branches, taken = [], set[int]()
    for literal, members in _commonest(rows, short):
        taken.update(members)
        group = [rows[member] for member in members]
        spare = max(len(literals) for literals, _ in group) - short - 1
        common = set.intersection(*(literals for literals, _ in group)) - {literal}
        chain = [literal, *sorted(common)[:spare]]
        for literals, _ in group:
            literals.difference_update(chain)
        branches.append((chain, group))
    # From t·x to t·~x is a single CX, so those two are made neighbours.
    branches.sort(key=lambda branch: variable_of(branch[0][0]))
    return branches, [row for index, row in enumerate(rows) if index not in taken]


def _commonest(rows: list[Row], short: int) -> Iterator[tuple[int, list[int]]]:
    """The literal in the most rows, with those rows, again and again while a long row is left."""
    holders = defaultdict(list)
    for index, (literals, _) in enumerate(rows):
        for literal in literals:
            holders[literal].append(index)
    counts = {literal: len(members) for literal, members in holders.items()}
    queue = [(-count, -counts.get(~literal, 0), literal) for literal, count in counts.items()]
    heapq.heapify(queue)
    left = {index: len(literals) > short for index, (literals, _) in enumerate(rows)}
    while queue and left:
        count, opposite, literal = heapq.heappop(queue)
        if -count != counts[literal]:
            if counts[literal]:
                heapq.heappush(queue, (-counts[literal], opposite, literal))
            continue
        members = [index for index in holders[literal] if index in left]
        if any(left[index] for index in members):
            for index in members:
                del left[index]
                for each in rows[index][0]:
                    counts[each] -= 1
            yield literal, members
