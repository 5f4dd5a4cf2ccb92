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


def structure_of(sampler: Any) -> Any:
    """The structured sampler that this one is, or hands its models to without embedding them."""
    if getattr(sampler, "edgelist", None) is not None:
        return sampler
    children = getattr(sampler, "children", ())
    is_embedding = "chain_strength" in getattr(sampler, "parameters", ())
    return structure_of(children[0]) if children and not is_embedding else None


class DimodSampler:
    def __init__(self, sampler: Any, seed: int) -> None:
        if not callable(getattr(sampler, "sample", None)):
            raise UsageError(f"expected a sampler of dimod, Qiskit or Cirq, not {type(sampler).__name__}")
        if getattr(sampler, "edgelist", ()) is None:  # it would keep an embedding that fits one round only
            sampler = sampler.child
        self.needs_embedding = structure_of(sampler) is not None
        self._sampler, self._seed = sampler, seed % 2**31
        self._embedded: Any = None

    def takes(self, parameter: str) -> bool:
        return parameter in getattr(self._sampler, "parameters", ())

    def admit(self, module: Module, couplings: Callable[[], Offsets] | None) -> None:
        """The first module is embedded, with room for the `couplings` of all that follow it."""
        if not isinstance(module, Polynomial) or module.degree > 2:
            raise UsageError("a dimod sampler takes a QUBO, so 'at' and the passes must give one")
        if self.needs_embedding and self._embedded is None:
            pairs = couplings() if couplings else module.terms_of_degree(2).literals.reshape(-1, 2)
            self._embedded = _embedded(self._sampler, len(module.variables), pairs, self._seed)

    def sample(self, module: Module, parameters: dict[str, Any]) -> Bits:
        """A row for each read."""
        bqm = to_dimod(module).relabel_variables_as_integers()[0]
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

    graph, machine = networkx.empty_graph(count), structure_of(sampler)
    graph.add_edges_from(pairs.tolist())
    chains = _clique(machine, count, seed) if networkx.density(graph) > _DENSE else {}
    if not chains and count <= len(machine.nodelist) and len(pairs) <= len(machine.edgelist):
        chains = minorminer.find_embedding(graph, machine.edgelist, random_seed=seed, tries=_TRIES)
    if not (chains := chains or _clique(machine, count, seed)):
        raise LimitError(
            f"found no embedding of {count} variables and {len(pairs)} couplings "
            f"in the sampler's {len(machine.nodelist)} qubits"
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
