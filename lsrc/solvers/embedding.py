"""Find a minor embedding: for each variable, a connected chain of qubits that touches its neighbours'.

The kernel `embed` works on connected qubits. This module refuses what counting rules out, deals the parts of
a problem to the parts of a chip, and takes the smallest of several tries and of a clique's embedding.
"""

from dataclasses import dataclass
from functools import cached_property, lru_cache, partial
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..interop.cliques import clique_chains
from ..ir.chip import Chip
from ..ir.rows import Rows
from ..kernels import embed
from ..kernels.arrays import Indices, Mask, Offsets
from ..kernels.workers import Team, share_all
from ..support.threads import thread_count

_SPREADS = (0.7, 1.5)  # of the tries that run side by side: their qubits for each variable and each pair
_MOST_TRIES = 200
_RETRY_WORK = 1 << 26  # tries that fail are repeated until they have cost this much
# From this size and share of all pairs, the search does not beat a clique's embedding.
_LARGE_CLIQUE = 50
_DENSE = 0.8
_SMALL_CLIQUE = 32  # below this size, a clique's embedding does not beat the search


class _Try(NamedTuple):
    chains: Rows | None
    work: int


@dataclass(frozen=True, eq=False)
class _Subgraph:
    """Some nodes of a graph, with the edges among them. Edges name nodes by their places in `nodes`."""

    nodes: Offsets
    edges: Indices

    def __len__(self) -> int:
        return len(self.nodes)

    def only(self, is_kept: Mask) -> "_Subgraph":
        places = np.cumsum(is_kept, dtype=np.int32) - np.int32(1)
        return _Subgraph(self.nodes[is_kept], places[self.edges[is_kept[self.edges].all(axis=1)]])

    @cached_property
    def degrees(self) -> Offsets:
        return np.bincount(self.edges.ravel(), minlength=len(self))

    @cached_property
    def graph(self) -> embed.Graph:
        return embed.Graph(len(self), self.edges.ravel())

    @cached_property
    def fabric(self) -> embed.Fabric:
        return embed.Fabric(self.graph)

    @cached_property
    def ranks(self) -> Offsets:
        """For each node, the rank of its connected part. The part with the most edges has the rank 0."""
        parts = self.graph.parts()
        largest_first = np.argsort(-np.bincount(parts, self.degrees), kind="stable")
        return np.argsort(largest_first)[parts]


def find_chains(
    variables: int, pairs: NDArray[Any], chip: Chip, seed: int, threads: int | None = None
) -> Rows | None:
    """The chain of each variable, in the chip's numbers, or None if no embedding was found.

    `pairs` has a row of two distinct variables for each coupling. The threads do not change the result.
    """
    if variables > chip.qubits:
        return None
    problem = _Subgraph(np.arange(variables), _distinct(pairs, variables))
    with Team(thread_count(threads)):
        chains = _embed_by_parts(problem.only(problem.degrees > 0), chip, seed)
    if chains is None:
        return None
    is_free = np.ones(chip.qubits, bool)
    is_free[[qubit for chain in chains.values() for qubit in chain]] = False
    isolated = problem.nodes[problem.degrees == 0].tolist()
    if len(isolated) > is_free.sum():
        return None
    for variable, qubit in zip(isolated, np.flatnonzero(is_free).tolist(), strict=False):
        chains[variable] = [qubit]
    return Rows.of([sorted(chains[variable]) for variable in range(variables)])


def _distinct(pairs: NDArray[Any], variables: int) -> Indices:
    ordered = np.sort(np.asarray(pairs, np.int64).reshape(-1, 2), axis=1)
    keys = np.unique(ordered @ [variables, 1])
    return np.column_stack(np.divmod(keys, max(variables, 1))).astype(np.int32)


@lru_cache(maxsize=4)
def _regions(qubits: int, ends: bytes) -> list[_Subgraph]:
    """The connected parts of a chip that have a coupler, from the largest. Equal chips share them."""
    whole = _Subgraph(np.arange(qubits), np.frombuffer(ends, np.int32).reshape(-1, 2))
    coupled = whole.only(whole.degrees > 0)
    return [coupled.only(coupled.ranks == rank) for rank in np.unique(coupled.ranks)]


def _embed_by_parts(problem: _Subgraph, chip: Chip, seed: int) -> dict[int, list[int]] | None:
    """Each region takes as many of the problem's parts as it can, and leaves the others to later regions."""
    chains: dict[int, list[int]] = {}
    regions = _regions(chip.qubits, chip.ends.tobytes())
    later_qubits = sum(map(len, regions))
    for region in regions:
        if not len(problem):
            break
        later_qubits -= len(region)
        for count in range(problem.ranks.max() + 1, 0, -1):
            is_taken = problem.ranks < count
            if np.count_nonzero(~is_taken) > later_qubits:
                break
            taken = problem.only(is_taken)
            found = _embed(taken, region, chip, seed)
            if found is not None:
                for variable, chain in zip(taken.nodes.tolist(), found.tuples(), strict=True):
                    chains[variable] = region.nodes[list(chain)].tolist()
                problem = problem.only(~is_taken)
                break
    return None if len(problem) else chains


def _least_qubits(degrees: Offsets, region: _Subgraph) -> int:
    """A chain of L qubits of degree D uses L - 1 couplers itself, and has at most L(D - 2) + 2 for others."""
    couplers_a_qubit = max(int(region.degrees.max()) - 2, 1)
    return int(np.ceil((degrees - 2) / couplers_a_qubit).clip(min=1).sum())


def _may_fit(degrees: Offsets, region: _Subgraph) -> bool:
    """Whether counting allows variables of these degrees."""
    if region.degrees.max() <= 2 < degrees.max():
        return False
    qubits = _least_qubits(degrees, region)
    couplers = int(degrees.sum()) // 2 + qubits - len(degrees)
    return qubits <= len(region) and couplers <= len(region.edges)


def _embed(problem: _Subgraph, region: _Subgraph, chip: Chip, seed: int) -> Rows | None:
    """The smaller of the search's embedding and a clique's. Each is made only if it may be the smaller."""
    if not _may_fit(problem.degrees, region):
        return None
    count = len(problem)
    from_clique = partial(_from_clique, problem, region, chip, seed)
    if count >= _LARGE_CLIQUE and problem.degrees.mean() >= _DENSE * (count - 1):
        return from_clique() or _search(problem, region, seed)
    searched = _search(problem, region, seed)
    if searched is None:
        return from_clique()
    if count < _SMALL_CLIQUE or len(searched.literals) <= _least_qubits(np.full(count, count - 1), region):
        return searched
    return _smallest([searched, from_clique()])


def _smallest(embeddings: list[Rows | None]) -> Rows | None:
    found = [chains for chains in embeddings if chains is not None]
    return min(found, key=lambda chains: len(chains.literals), default=None)


def _search(problem: _Subgraph, region: _Subgraph, seed: int) -> Rows | None:
    negotiate = partial(_negotiate, problem, region, seed)
    work = 0
    for first in range(0, _MOST_TRIES, len(_SPREADS)):
        tries = share_all(negotiate, range(first, first + len(_SPREADS)))
        chains = _smallest([each.chains for each in tries])
        work += sum(each.work for each in tries)
        if chains is not None or work > _RETRY_WORK:
            return chains
    return None


def _negotiate(problem: _Subgraph, region: _Subgraph, seed: int, turn: int) -> _Try:
    own_seed = (seed * _MOST_TRIES + turn) % 2**64
    wanted = round(_SPREADS[turn % len(_SPREADS)] * (len(problem) + len(problem.edges)))
    room = min(max(wanted, len(problem)), len(region))
    router = embed.Router(problem.graph, region.fabric, own_seed)
    router.negotiate(embed.Placement(problem.graph, region.fabric, room, own_seed))
    return _Try(_chains_of(router), router.work)


def _from_clique(problem: _Subgraph, region: _Subgraph, chip: Chip, seed: int) -> Rows | None:
    """The embedding of a complete graph, shortened to what the problem needs."""
    count = len(problem)
    if not _may_fit(np.full(count, count - 1), region):
        return None
    clique = clique_chains(count, chip)
    if clique is None or not np.isin(clique.literals, region.nodes).all():
        return None
    router = embed.Router(problem.graph, region.fabric, seed % 2**64)
    router.improve(clique.offsets, np.searchsorted(region.nodes, clique.literals).astype(np.int32))
    return _chains_of(router)


def _chains_of(router: embed.Router) -> Rows | None:
    found = router.result()
    return None if found is None else Rows(*found)
