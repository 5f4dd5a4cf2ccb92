"""Ocean's way to embed, for users who have configured it. Otherwise the pass `embed` does that work.

A QUBO whose graph already lies on the chip is placed as it is. For any other, one search serves all rounds:
the user's own, or minorminer's heuristic, or for a dense graph its embedding of a clique.
"""

import threading
from collections.abc import Hashable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from functools import partial
from typing import Any

from ..support.errors import LimitError, TooLarge, UsageError
from ..support.foreign import in_process, on_thread
from .cliques import SMALLEST_CLIQUE

Pairs = Sequence[Sequence[int]]
Chains = dict[Any, Sequence[Hashable]]
"""The qubits of each variable, by what the sampler calls it."""

_DENSE = 0.3  # of all pairs, from where a clique's embedding is tried first
_TRIES = 3
_SEARCH = "the search for an embedding"


class Graph:
    """The nodes and edges of a structured sampler."""

    def __init__(self, sampler: Any) -> None:
        self._nodes = set(sampler.nodelist)
        self._edges = set(map(tuple, sampler.edgelist))

    def holds(self, nodes: Sequence[Hashable], pairs: Pairs) -> bool:
        """Whether it has those nodes, and an edge for each pair of positions among them."""
        edges = self._edges
        return self._nodes.issuperset(nodes) and all(
            (nodes[a], nodes[b]) in edges or (nodes[b], nodes[a]) in edges for a, b in pairs
        )


def placement(labels: Sequence[Hashable], pairs: Pairs, chip: Any) -> list[Hashable] | None:
    """A node for each variable, if the pairs then lie on the chip's edges with no need of chains.

    A variable goes to the node that has its label, or else to a free one. Failing that, all go in order.
    """
    if len(labels) > len(chip.nodelist):
        return None
    nodes = {node: node for node in chip.nodelist}
    taken = set(labels)
    free = (node for node in nodes if node not in taken)
    by_label = [nodes[label] if label in nodes else next(free) for label in labels]
    in_order = list(nodes)[: len(labels)]
    graph = Graph(chip)
    return next((places for places in (by_label, in_order) if graph.holds(places, pairs)), None)


def find_chains(
    count: int, pairs: Pairs, chip: Any, seed: int, parameters: Mapping[str, Any], finder: Any = None
) -> Chains:
    """The `parameters` are for the `finder` of an embedding composite, which by default is minorminer."""
    import minorminer

    if finder not in (None, minorminer.find_embedding):
        source = [*map(tuple, pairs), *((v, v) for v in range(count))]
        chains = on_thread(_SEARCH, partial(finder, source, chip.edgelist, **parameters))
    elif count <= len(chip.nodelist) and len(pairs) <= len(chip.edgelist):
        chains = _search_in_process(count, pairs, chip, seed, parameters)
    else:
        chains = {}
    if not chains:
        raise TooLarge(
            f"found no embedding of {count} variables and {len(pairs)} couplings "
            f"in the sampler's {len(chip.nodelist)} qubits"
        )
    return dict(chains)


def _search_in_process(
    count: int, pairs: Pairs, chip: Any, seed: int, parameters: Mapping[str, Any]
) -> Chains:
    """minorminer's search, in a process of its own so that it can be stopped."""
    lattice = chip.to_networkx_graph() if hasattr(chip, "to_networkx_graph") else None
    search = partial(_search, count, pairs, list(chip.edgelist), lattice, seed, dict(parameters))
    try:
        return in_process(_SEARCH, search)
    except ChildProcessError as error:
        raise LimitError(str(error)) from None
    except (TypeError, ValueError) as error:
        if not parameters:
            raise
        raise UsageError(f"minorminer refuses the embedding_parameters: {error}") from error


class _Lender:
    """Stands in for an embedding composite's finder, and gives each thread the chains that it has lent."""

    lock = threading.Lock()

    def __init__(self, finder: Any) -> None:
        self.finder = finder
        self.loans: dict[int, Chains] = {}

    def __call__(self, *graphs: Any, **parameters: Any) -> Any:
        return self.loans.get(threading.get_ident()) or self.finder(*graphs, **parameters)


def own_finder(composite: Any) -> Any:
    """The finder that the user gave the embedding composite, also while chains are lent to it."""
    finder = composite.find_embedding
    return finder.finder if isinstance(finder, _Lender) else finder


def has_own_search(composite: Any) -> bool:
    """Whether the user has given an embedding composite a finder, or parameters for one."""
    import minorminer

    is_usual = own_finder(composite) is minorminer.find_embedding
    return not is_usual or bool(getattr(composite, "embedding_parameters", None))


@contextmanager
def lent(chains: Chains, composite: Any) -> Iterator[None]:
    """The embedding composite uses the chains for this thread's calls. Other threads may share it."""
    thread = threading.get_ident()
    with _Lender.lock:
        if not isinstance(composite.find_embedding, _Lender):
            composite.find_embedding = _Lender(composite.find_embedding)
        lender = composite.find_embedding
        lender.loans[thread] = chains
    try:
        yield
    finally:
        with _Lender.lock:
            del lender.loans[thread]
            # A lazy composite has by now replaced its finder, to fix the chains for good.
            if not lender.loans and composite.find_embedding is lender:
                composite.find_embedding = lender.finder


def _search(
    count: int, pairs: Pairs, edges: list[Any], lattice: Any, seed: int, parameters: dict[str, Any]
) -> Chains:
    import minorminer
    import networkx

    graph = networkx.empty_graph(count)
    graph.add_edges_from(pairs)
    is_like_clique = count >= SMALLEST_CLIQUE and networkx.density(graph) > _DENSE
    if is_like_clique and not parameters:
        chains = _clique(count, lattice, seed)
        if chains:
            return chains
    options = {"random_seed": seed, "tries": _TRIES} | parameters
    chains = minorminer.find_embedding(graph, edges, **options)
    return chains or _clique(count, lattice, seed)


def _clique(count: int, lattice: Any, seed: int) -> Chains:
    """The chains of a complete graph, or none. Only D-Wave's own lattices have a construction."""
    from minorminer import busclique

    size = max(count, SMALLEST_CLIQUE)
    try:
        chains = busclique.find_clique_embedding(size, lattice, seed=seed, use_cache=False)
    except (ValueError, NotImplementedError):
        return {}
    return {v: chain for v, chain in chains.items() if v < count}
