"""Find a minor embedding: for each variable, a connected chain of qubits that touches its neighbours'.

The kernel `embed` works on connected qubits. This module refuses what counting rules out, deals the parts of
a problem to the parts of a chip, and takes the smallest of several tries.
"""

from dataclasses import dataclass
from functools import cached_property, lru_cache, partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..ir.chip import Chip
from ..ir.rows import Rows
from ..kernels import embed
from ..kernels.arrays import Indices, Mask, Offsets
from ..kernels.workers import Team, share_all
from ..support.threads import thread_count

_ROOMS = (1.0, 1.0)  # for each try, the qubits over which it spreads the problem, for each variable and pair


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


def _may_fit(problem: _Subgraph, region: _Subgraph) -> bool:
    """A chain of L qubits of degree D uses L - 1 couplers itself, and has at most L(D - 2) + 2 for others."""
    highest = int(region.degrees.max())
    if highest <= 2 and problem.degrees.max() > highest:
        return False
    lengths = np.ceil((problem.degrees - 2) / max(highest - 2, 1)).clip(min=1)
    qubits = int(lengths.sum())
    return qubits <= len(region) and len(problem.edges) + qubits - len(problem) <= len(region.edges)


def _embed(problem: _Subgraph, region: _Subgraph, chip: Chip, seed: int) -> Rows | None:
    if not _may_fit(problem, region):
        return None
    attempt = partial(_negotiate, problem, region, region.fabric)
    tries = [((seed * len(_ROOMS) + turn) % 2**64, room) for turn, room in enumerate(_ROOMS)]
    found = [chains for chains in share_all(attempt, tries) if chains is not None]
    return min(found, key=lambda chains: len(chains.literals), default=None)


def _negotiate(
    problem: _Subgraph, region: _Subgraph, fabric: embed.Fabric, how: tuple[int, float]
) -> Rows | None:
    seed, spread = how
    room = int(np.clip(spread * (len(problem) + len(problem.edges)), len(problem), len(region)))
    router = embed.Router(problem.graph, fabric, seed)
    router.negotiate(embed.Placement(problem.graph, fabric, room, seed))
    router.shorten()
    found = router.result()
    return None if found is None else Rows(*found)
