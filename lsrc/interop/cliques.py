"""The embedding of a complete graph in one of D-Wave's lattices, which minorminer constructs."""

from collections.abc import Callable, Hashable
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from ..ir.chip import LARGEST, Chip, Lattice, lattice_of
from ..ir.rows import Rows
from ..kernels.workers import poll

# For a smaller clique minorminer 0.2.22 may never return: 3 or 4 on Chimera, and 5 to 8 on Zephyr.
SMALLEST_CLIQUE = 9
_MOST_DRAWS = 8
_DIRECTION = {"chimera": 2, "pegasus": 0, "zephyr": 0}  # which of a qubit's coordinates says how it lies
# How many linear indices a lattice of some size has.
_INDICES: dict[str, Callable[[int], int]] = {
    "pegasus": lambda size: 24 * size * (size - 1),
    "zephyr": lambda size: 16 * size * (2 * size + 1),
    "chimera": lambda size: 8 * size * size,
}


class _Mended(NamedTuple):
    """Ocean's graph of a chip, with the `broken` couplers between crossing qubits put back."""

    graph: Any
    broken: list[tuple[Hashable, Hashable]]


def clique_chains(size: int, chip: Chip) -> Rows | None:
    """Chains that all touch each other, in the chip's numbers.

    There are none if the clique is too large, the chip is no lattice, or minorminer is not installed.
    """
    if chip.labels is None:
        return None
    labels = tuple(chip.labels)
    ends = chip.ends.tobytes()
    try:
        lattice = chip.lattice or _recognised(labels, ends)
        if lattice is None:
            return None
        chains = _construct(max(size, SMALLEST_CLIQUE), _mended(lattice, labels, ends))
    except (ImportError, ValueError, TypeError, NotImplementedError):
        return None
    if not chains:
        return None
    shortest = sorted(chains, key=len)[:size]
    return Rows.of([[chip.numbers[label] for label in chain] for chain in shortest])


def _construct(size: int, mended: _Mended) -> list[list[Hashable]]:
    """Leave out a random end of each broken coupler, until the clique fits.

    minorminer can deal with them itself, but then takes many seconds in which nothing stops it.
    """
    from minorminer import busclique

    def chains_in(graph: Any) -> list[list[Hashable]]:
        poll()
        return list(busclique.find_clique_embedding(size, graph, seed=0, use_cache=False).values())

    chains = chains_in(mended.graph)
    if not chains or not mended.broken:
        return chains
    random = np.random.default_rng(0)
    for _ in range(min(_MOST_DRAWS, 2 ** (len(mended.broken) + 1))):
        graph = mended.graph.copy()
        for coupler in mended.broken:
            if graph.has_edge(*coupler):
                graph.remove_node(coupler[random.integers(2)])
        chains = chains_in(graph)
        if chains:
            break
    return chains


@lru_cache(maxsize=2)
def _recognised(labels: tuple[Hashable, ...], ends: bytes) -> Lattice | None:
    """The lattice of a chip that names none, if its qubits have Ocean's linear indices in one."""
    from dwave import graphs

    indices = [label for label in labels if isinstance(label, int)]
    if len(indices) < len(labels):
        return None
    highest = max(indices)
    couplers = _couplers(labels, ends)
    for family, count_of_indices in _INDICES.items():
        size = next((size for size in range(1, LARGEST + 1) if highest < count_of_indices(size)), None)
        if size is None:
            continue
        poll()
        lattice = lattice_of(family, size)
        graph = getattr(graphs, f"{family}_graph")(*lattice.shape, data=False)
        if all(graph.has_edge(*coupler) for coupler in couplers):
            return lattice
    return None


def _couplers(labels: tuple[Hashable, ...], ends: bytes) -> set[frozenset[Hashable]]:
    pairs = np.frombuffer(ends, np.int32).reshape(-1, 2).tolist()
    return {frozenset((labels[a], labels[b])) for a, b in pairs}


@lru_cache(maxsize=2)
def _mended(lattice: Lattice, labels: tuple[Hashable, ...], ends: bytes) -> _Mended:
    """It raises ValueError for a qubit that the lattice lacks."""
    from dwave import graphs

    build = getattr(graphs, f"{lattice.family}_graph")
    graph = build(*lattice.shape, node_list=labels, check_node_list=True)
    working = _couplers(labels, ends)
    coordinates = graph.nodes(data=f"{lattice.family}_index")
    directions = {qubit: place[_DIRECTION[lattice.family]] for qubit, place in coordinates}
    broken = [coupler for coupler in graph.edges if frozenset(coupler) not in working]
    graph.remove_edges_from((a, b) for a, b in broken if directions[a] == directions[b])
    return _Mended(graph, [(a, b) for a, b in broken if directions[a] != directions[b]])
