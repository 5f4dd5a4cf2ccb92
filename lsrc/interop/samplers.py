"""Call a dimod sampler, through one embedding if it is structured."""

from collections.abc import Callable
from typing import Any

import numpy as np

from ..ir import Module, Polynomial
from ..kernels.arrays import Bits, Offsets
from ..support.errors import LimitError, UsageError
from .dimod import to_dimod

_DENSE = 0.3  # of all pairs, from where a clique's embedding is tried first
_TRIES = 3


class DimodSampler:
    def __init__(self, sampler: Any, seed: int) -> None:
        if not callable(getattr(sampler, "sample", None)):
            raise UsageError(f"expected a dimod sampler, not {type(sampler).__name__}")
        self.needs_embedding = hasattr(sampler, "edgelist")
        self._sampler, self._seed = sampler, seed % 2**31
        self._embedded: Any = None
        self._couplings: Callable[[], Offsets] | None = None

    def takes(self, parameter: str) -> bool:
        return parameter in getattr(self._sampler, "parameters", ())

    def expect(self, couplings: Callable[[], Offsets]) -> None:
        self._couplings = couplings

    def sample(self, module: Module, parameters: dict[str, Any]) -> Bits:
        """A row for each read."""
        assert isinstance(module, Polynomial)
        bqm = to_dimod(module).relabel_variables_as_integers()[0]
        if self.needs_embedding and self._embedded is None:
            pairs = (
                self._couplings() if self._couplings else module.terms_of_degree(2).literals.reshape(-1, 2)
            )
            self._embedded = _embedded(self._sampler, len(bqm.variables), pairs, self._seed)
        result = (self._sampler if self._embedded is None else self._embedded).sample(bqm, **parameters)
        if not len(result):
            raise ValueError("it returned no sample")
        columns = [result.variables.index(v) for v in range(len(bqm.variables))]
        return (
            np.asarray(result.record.sample[:, columns] > 0)
            .view(np.uint8)
            .repeat(result.record.num_occurrences, axis=0)
        )


def _embedded(sampler: Any, count: int, pairs: Any, seed: int) -> Any:
    import minorminer
    import networkx
    from dwave.system import FixedEmbeddingComposite

    graph = networkx.empty_graph(count)
    graph.add_edges_from(pairs.tolist())
    chains = _clique(sampler, count, seed) if networkx.density(graph) > _DENSE else {}
    if not chains and count <= len(sampler.nodelist) and len(pairs) <= len(sampler.edgelist):
        chains = minorminer.find_embedding(graph, sampler.edgelist, random_seed=seed, tries=_TRIES)
    if not (chains := chains or _clique(sampler, count, seed)):
        raise LimitError(
            f"found no embedding of {count} variables and {len(pairs)} couplings "
            f"in the sampler's {len(sampler.nodelist)} qubits"
        )
    return FixedEmbeddingComposite(sampler, chains)


def _clique(sampler: Any, count: int, seed: int) -> dict[int, Any]:
    """Only D-Wave's own lattices have a construction."""
    from minorminer import busclique

    try:
        return dict(
            busclique.find_clique_embedding(count, sampler.to_networkx_graph(), seed=seed, use_cache=False)
        )
    except (AttributeError, ValueError):
        return {}
