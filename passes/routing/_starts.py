"""Starts that annealing would not find: a perfect fit, and the parity twine for dense problems."""

from collections.abc import Iterator
from itertools import pairwise

import numpy as np

from lsrc.kernels.arrays import Indices

_STEPS = 20_000  # of a search, beyond a few for each qubit


def embedding(pairs: list[tuple[int, ...]], variables: int, near: list[set[int]]) -> Indices | None:
    """Places at which every pair is coupled, if a short depth-first search finds any."""
    partners: list[set[int]] = [set() for _ in range(variables)]
    for u, v in pairs:
        partners[u].add(v)
        partners[v].add(u)
    degrees = (sorted(map(len, graph), reverse=True) for graph in (partners, near))
    if not pairs or any(ours > theirs for ours, theirs in zip(*degrees, strict=False)):
        return None
    order = _connected_order(partners)
    places, taken = dict[int, int](), set[int]()

    def choices(v: int) -> Iterator[int]:
        placed = [near[places[u]] for u in partners[v] if u in places]
        room = len(partners[v]) - len(placed)
        options = sorted(set.intersection(*placed)) if placed else range(len(near))
        return iter([q for q in options if q not in taken and len(near[q] - taken) >= room])

    stack = [choices(order[0])]
    for _ in range(_STEPS + 4 * variables):
        v = order[len(stack) - 1]
        taken.discard(places.pop(v, -1))
        if (q := next(stack[-1], None)) is None:
            if not (stack := stack[:-1]):
                break
            continue
        places[v] = q
        taken.add(q)
        if len(stack) == variables:
            return np.array([places[v] for v in range(variables)], np.int32)
        stack.append(choices(order[len(stack)]))
    return None


def _connected_order(partners: list[set[int]]) -> list[int]:
    order: dict[int, None] = {}
    for start in sorted(range(len(partners)), key=lambda v: -len(partners[v])):
        queue = [start]
        for v in queue:
            if v not in order:
                order[v] = None
                queue += sorted(partners[v])
    return list(order)


def line(length: int, near: list[set[int]]) -> list[int] | None:
    """A path, which prefers the qubits that have the fewest free neighbours."""
    steps = _STEPS + 4 * length
    for start in range(len(near) - 1, -1, -1):
        path, stack = {start: None}, [sorted(near[start])]
        for _ in range(min(steps, 20 * length)):
            steps -= 1
            if len(path) == length:
                return list(path)
            if stack[-1]:
                path[q := stack[-1].pop()] = None
                stack.append(sorted(near[q] - path.keys(), key=lambda each: -len(near[each] - path.keys())))
            elif len(stack) > 1:
                path.popitem()
                stack.pop()
    return None


def twine(path: list[int]) -> Indices:
    """CX gates on a line that show the parity of every pair, in n² - 1 gates (Dreier et al., 2025)."""
    couplers = list(pairwise(path))
    chains = [(b, a, a, b) for stop in range(len(couplers), 0, -1) for a, b in couplers[:stop]]
    closing = [(b, a) for a, b in reversed(couplers)]
    return np.concatenate([np.ravel(chains), np.ravel(closing)]).astype(np.int32)
