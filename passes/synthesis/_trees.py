"""Spend scratch qubits on depth: each product is a balanced tree of ANDs, and the trees run side by side."""

import heapq
from collections import Counter, deque
from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import count

from lsrc import Gate
from lsrc.kernels.literals import variable_of

from ._scratch import LEAF, Product, ScratchLayer, in_spins, tour

_PATIENCE = 64  # how often a step may give way to one that can start earlier


@dataclass(eq=False)
class _Step:
    """Gates that stay together, and the steps that wait for them."""

    gates: list[Gate]
    pairs: list[tuple[int, int]]
    waits: int = 0
    then: list["_Step"] = field(default_factory=list)
    frees: int | None = None
    delays: int = 0

    def before(self, step: "_Step") -> None:
        self.then.append(step)
        step.waits += 1


def add_trees(layer: ScratchLayer, products: list[Product], scratch: int) -> None:
    """List scheduling: of the steps that are ready, the one that can start first goes next."""
    uses = Counter(variable_of(each) for literals, _ in products for each in literals)
    waiting = deque(_spread(products, uses))
    scratch = min(scratch, sum(len(literals) - LEAF for literals, _ in products))
    free, clock = deque(range(layer.first, layer.first + scratch)), [0] * (layer.first + scratch)
    ready: list[tuple[int, int, int, _Step]] = []  # the start; whose product came first; a tie-break
    serial = count()

    def start_of(step: _Step) -> int:
        return max(max(clock[a], clock[b]) - delay for delay, (a, b) in enumerate(step.pairs))

    while waiting or ready:
        while waiting and len(free) >= len(waiting[0][0]) - LEAF:
            literals, weight = waiting.popleft()
            qubits = [free.popleft() for _ in range(len(literals) - LEAF)]
            busiest_first = sorted(literals, key=lambda each: -uses[variable_of(each)])
            for step in _tree(busiest_first, weight, qubits, layer):
                heapq.heappush(ready, (start_of(step), -len(waiting), next(serial), step))
        start, rank, _, step = heapq.heappop(ready)
        if start_of(step) > start and step.delays < _PATIENCE:
            step.delays += 1
            heapq.heappush(ready, (start_of(step), rank, next(serial), step))
            continue
        layer.gates += step.gates
        for a, b in step.pairs:
            clock[a] = clock[b] = max(clock[a], clock[b]) + 1
        if step.frees is not None:
            free.append(step.frees)
        for later in step.then:
            later.waits -= 1
            if not later.waits:
                heapq.heappush(ready, (start_of(later), rank, next(serial), later))
    layer.scratch = max(layer.scratch, scratch)


def _spread(products: list[Product], uses: Counter[int]) -> list[Product]:
    """In an order in which neighbours seldom need the same busy variable."""
    groups: dict[int, list[Product]] = {}
    for product in products:
        groups.setdefault(max(map(variable_of, product[0]), key=uses.__getitem__), []).append(product)
    spaced = [((i + 0.5) / len(group), each) for group in groups.values() for i, each in enumerate(group)]
    return [product for _, product in sorted(spaced)]


def _tree(literals: list[int], weight: float, qubits: list[int], layer: ScratchLayer) -> list[_Step]:
    """The steps that can start at once. Busy variables, the first, are inner operands: one CX, not two."""
    pairs = min(len(literals) // 2, len(qubits))
    inner, single, outer = literals[:pairs], literals[pairs:-pairs], literals[-pairs:][::-1]
    level = deque([*(each for pair in zip(inner, outer, strict=True) for each in pair), *single])
    made: dict[int, tuple[_Step, _Step]] = {}
    firsts = []
    for target in qubits:
        a, b = level.popleft(), level.popleft()
        cx = [(variable_of(each), target) for each in (b, a, b)]
        do, undo = (_Step([Gate(name, (a, b, target))], cx) for name in ("and", "unand"))
        undo.frees = target
        _link(made, (a, b), do, undo)
        firsts += [do] * (not do.waits)
        made[target] = do, undo
        level.append(target)
    gates = list(_network(list(level), weight, layer))
    middle = _Step(gates, [(on[0], on[1]) for name, on, _ in gates if name == "cx"])
    _link(made, tuple(level), middle, middle)
    return firsts


def _link(made: dict[int, tuple[_Step, _Step]], operands: tuple[int, ...], first: _Step, last: _Step) -> None:
    for do, undo in (made[each] for each in operands if each in made):
        do.before(first)
        last.before(undo)


def _network(literals: list[int], weight: float, layer: ScratchLayer) -> Iterator[Gate]:
    """The phase of a short product, with each term gathered on its highest qubit."""
    terms = in_spins([(tuple(literals), weight)])
    layer.rest.append(((), terms.pop(())))
    for target in sorted({key[-1] for key in terms}, reverse=True):
        yield from tour(target, {key[:-1]: number for key, number in terms.items() if key[-1] == target})
