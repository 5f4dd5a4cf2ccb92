"""Call a dimod sampler, through one embedding if it needs any."""

import inspect
from collections.abc import Callable, Hashable, Iterator, Mapping, Sequence
from contextlib import AbstractContextManager, nullcontext
from functools import cached_property
from numbers import Real
from typing import Any

import numpy as np

from ..ir import Module, Polynomial
from ..ir.chains import chains_of
from ..kernels.arrays import Bits, Offsets
from ..support.errors import TooLarge, UsageError, warn
from .dimod import to_dimod
from .embedding import Chains, Graph, Pairs, find_chains, has_own_search, lent, own_finder, placement
from .objects import comes_from
from .receipts import Receipt, await_result, note_chains

# What an embedding composite adds to the parameters of its child.
_CHAIN_PARAMETERS = (
    "chain_strength",
    "chain_break_method",
    "chain_break_fraction",
    "embedding_parameters",
    "return_embedding",
    "warnings",
)
# In microseconds and shares of the anneal: back to where spins can move, a pause, and forth again.
_REVERSE_SCHEDULE = [[0.0, 1.0], [5.0, 0.45], [15.0, 0.45], [20.0, 1.0]]
# Parameters that name variables, and that are not translated.
_NAMING_PARAMETERS = (
    "elimination_order",
    "fixed_variables",
    "ignored_interactions",
    "ignored_variables",
    "init_sample",
)


def parameters_of(sampler: Any) -> set[str]:
    """The parameters that it lists, and those that it forgets to, as OpenJij's samplers do."""
    return {*getattr(sampler, "parameters", ()), *_keywords(sampler)}


def _keywords(sampler: Any) -> set[str]:
    """The parameters in the signature of `sample`. A composite hands all others to its child."""
    try:
        _model, *others = inspect.signature(sampler.sample).parameters.values()
    except (AttributeError, TypeError, ValueError):
        return set()
    names = {each.name for each in others if each.kind in (each.POSITIONAL_OR_KEYWORD, each.KEYWORD_ONLY)}
    child = _child(sampler)
    if child is not None and any(each.kind is each.VAR_KEYWORD for each in others):
        names |= _keywords(child)
    return names


def _child(sampler: Any) -> Any:
    children = getattr(sampler, "children", None)
    return children[0] if children else None


def layers_of(sampler: Any) -> Iterator[Any]:
    """The sampler, its child, and so on."""
    while sampler is not None:
        yield sampler
        sampler = _child(sampler)


def _is_structured(sampler: Any) -> bool:
    return getattr(sampler, "edgelist", None) is not None


def _makes_chains(sampler: Any) -> bool:
    """Whether this very layer embeds."""
    if hasattr(sampler, "find_embedding"):
        return True
    return _lists_chain_strength(sampler) and not _lists_chain_strength(_child(sampler))


def _lists_chain_strength(sampler: object) -> bool:
    return "chain_strength" in getattr(sampler, "parameters", ())


def _graph_layer(sampler: Any) -> Any:
    """The first layer that cares about a model's graph, because it is structured or embeds; or None."""
    return next((each for each in layers_of(sampler) if _is_structured(each) or _makes_chains(each)), None)


def structure_of(sampler: Any) -> Any:
    """The structured sampler that this one is, or hands its models to without embedding them."""
    layer = _graph_layer(sampler)
    return layer if _is_structured(layer) else None


def makes_chains(sampler: Any) -> bool:
    """Whether it, or a sampler that it wraps, embeds."""
    return any(map(_makes_chains, layers_of(sampler)))


def bare_chip_of(sampler: Any) -> Any:
    """The structured sampler that a model on its qubits would reach unchanged, or None.

    An embedding composite lets such a model through. One with a fixed embedding does not.
    """
    layer = _graph_layer(sampler)
    if layer is not None and not _is_structured(layer) and hasattr(layer, "find_embedding"):
        layer = _graph_layer(layer.child)
    return layer if _is_structured(layer) and not _makes_chains(layer) else None


def leaves_chains_to_ocean(sampler: Any, options: Mapping[str, Any]) -> bool:
    """Whether the user has said how Ocean is to find, to weigh or to read chains."""
    if options.get("embedding_parameters") or options.get("chain_break_method") is not None:
        return True
    if not isinstance(options.get("chain_strength"), Real | None):
        return True
    composite = _graph_layer(sampler)
    return hasattr(composite, "find_embedding") and has_own_search(composite)


def _is_openjij(sampler: object) -> bool:
    return comes_from(sampler, "openjij")


class DimodSampler:
    """A user's sampler, with the one embedding that all the QUBOs of a solve share."""

    def __init__(self, sampler: Any, seed: int, options: dict[str, Any]) -> None:
        """The `options` are the user's, for every call."""
        if not callable(getattr(sampler, "sample", None)):
            raise UsageError(f"expected a sampler of dimod, Qiskit or Cirq, not {type(sampler).__name__}")
        if getattr(sampler, "edgelist", ()) is None and hasattr(sampler, "find_embedding"):
            sampler = _eager(sampler)
        self._given = sampler, options
        self._seed = seed % 2**31
        self._graph_layer = _graph_layer(sampler)
        if (
            getattr(self._graph_layer, "target_structure", ()) is None
        ):  # an AutoEmbeddingComposite with no chip
            self._graph_layer = None
        self.needs_embedding = self._graph_layer is not None
        self.forget_embedding()

    def forget_embedding(self) -> None:
        """The next module has another graph than those so far."""
        self._sampler, options = self._given
        self._options = dict(options)
        self._parameters = parameters_of(self._sampler)
        self._nodes: Sequence[Hashable] | None = None  # of the variables, where they need no chains
        self._chains: Chains | None = None
        self._is_given_qubits = False

    def takes(self, parameter: str) -> bool:
        return parameter in self._parameters

    @property
    def reads_are_searches(self) -> bool:
        """Whether each read is a whole search that may call a machine many times, as with Kerberos."""
        return self.takes("max_iter") or self.takes("qpu_sampler")

    def admit(self, module: Module, couplings: Callable[[], Offsets] | None) -> None:
        """The first module is embedded, with room for the `couplings` of all that follow it."""
        if not isinstance(module, Polynomial) or module.degree > 2:
            raise UsageError("a dimod sampler takes a QUBO, so 'at' and the passes must give one")
        labels = list(module.variables)
        most = getattr(self._sampler, "largest_clique_size", None)  # as DWaveCliqueSampler states it
        if most is not None and len(labels) > most:
            raise TooLarge(
                f"the QUBO has {len(labels)} variables, and the sampler's largest clique has {most}"
            )
        if chains_of(module):
            self._take_qubits(labels, module.terms_of_degree(2).literals.reshape(-1, 2).tolist())
        elif self.needs_embedding and self._nodes is None and self._chains is None:
            pairs = couplings() if couplings else module.terms_of_degree(2).literals.reshape(-1, 2)
            self._embed(labels, pairs.tolist())
        if labels != self._names(module):
            for name in _NAMING_PARAMETERS:
                if self._options.get(name) is not None:
                    raise UsageError(f"the sampler gets other variables than yours, so it cannot take {name}")
        if self._options.get("initial_states") is not None and self._has_own_chains:
            raise UsageError("an embedding does not carry initial_states over to the qubits")

    @property
    def _has_own_chains(self) -> bool:
        """Whether the variables that it is given are not yet qubits."""
        return not self._is_given_qubits and makes_chains(self._sampler)

    def _take_qubits(self, qubits: list[Hashable], pairs: Pairs) -> None:
        """The pass embed has made the chains, so no layer of the sampler is to make any."""
        self._nodes = qubits
        self._is_given_qubits = True
        for name in set(_CHAIN_PARAMETERS) - self._parameters:
            self._options.pop(name, None)
        if self._options.pop("chain_break_method", None) is not None:
            warn("chain_break_method plays no part, since lsrc has made the chains and takes their majority")
        if not self.needs_embedding:
            return
        if not self._chip.holds(qubits, pairs):
            raise UsageError("the model is embedded in another device, and is not on the sampler's couplers")
        self._chains = {qubit: [qubit] for qubit in qubits}

    @cached_property
    def _chip(self) -> Graph:
        chip = bare_chip_of(self._sampler)
        if chip is None:
            raise UsageError("the sampler makes chains of its own, so it takes no embedded model")
        return Graph(chip)

    def start_parameters(self) -> dict[str, Any] | None:
        """The parameter that takes a start, with the value None, and any other that must go with it.

        A quantum annealer sets out from a state only on a schedule that begins at its end.
        """
        if self.takes("initial_states") and not self._has_own_chains:
            return {"initial_states": None}
        if not self.takes("initial_state"):
            return None
        if not self.takes("anneal_schedule"):
            return {"initial_state": None}
        schedule = self._options.get("anneal_schedule")
        if schedule is not None:
            return {"initial_state": None} if schedule[0][1] == 1 else None
        if self._options.get("annealing_time") is not None or self._options.get("fast_anneal"):
            return None
        return {"initial_state": None, "anneal_schedule": _REVERSE_SCHEDULE}

    def _names(self, module: Module) -> list[Hashable]:
        """What the sampler calls the module's variables."""
        return list(self._nodes or range(len(module.variables)))

    def _embed(self, labels: list[Hashable], pairs: Pairs) -> None:
        if _is_structured(self._graph_layer):
            self._embed_in_structure(labels, pairs)
        elif hasattr(self._graph_layer, "find_embedding"):
            self._embed_for_composite(labels, pairs)

    def _embed_in_structure(self, labels: list[Hashable], pairs: Pairs) -> None:
        chip = self._graph_layer
        self._nodes = placement(labels, pairs, chip)
        if self._nodes is not None:
            for name in set(_CHAIN_PARAMETERS) - self._parameters:
                self._options.pop(name, None)
            return
        if _makes_chains(chip):
            raise TooLarge(
                f"the sampler's fixed embedding of {len(chip.nodelist)} variables does not hold "
                f"the QUBO's {len(labels)} variables and {len(pairs)} couplings"
            )
        from dwave.system import FixedEmbeddingComposite

        given = self._options.get("embedding_parameters") or {}
        self._chains = find_chains(len(labels), pairs, chip, self._seed, given)
        self._options.pop("embedding_parameters", None)
        self._sampler = FixedEmbeddingComposite(self._sampler, self._chains)
        self._parameters |= set(_CHAIN_PARAMETERS)

    def _embed_for_composite(self, labels: list[Hashable], pairs: Pairs) -> None:
        composite = self._graph_layer
        chip = structure_of(composite.child) or composite.target_structure
        nodes = placement(labels, pairs, chip)
        if nodes is not None:
            self._chains = {v: [node] for v, node in enumerate(nodes)}
        else:
            given = {**composite.embedding_parameters, **(self._options.get("embedding_parameters") or {})}
            self._chains = find_chains(len(labels), pairs, chip, self._seed, given, own_finder(composite))
        self._options.pop("embedding_parameters", None)

    def _chains_lent(self) -> AbstractContextManager[None]:
        """The user's embedding composite takes our chains, and does not search again in each round."""
        if self._chains is None or _is_structured(self._graph_layer):
            return nullcontext()
        return lent(self._chains, self._graph_layer)

    def sample(
        self,
        module: Module,
        defaults: dict[str, Any],
        starts: dict[str, Bits],
        receipt: Receipt,
    ) -> Bits:
        """A row for each read. The `starts` are states of the module, by the parameter that takes them."""
        names = self._names(module)
        bqm = to_dimod(module)
        if not self._is_given_qubits:
            bqm = bqm.relabel_variables_as_integers()[0]
            if self._nodes is not None:
                bqm = bqm.relabel_variables(dict(enumerate(names)), inplace=False)
        if self._has_own_chains:
            defaults = defaults | {"return_embedding": True}
        parameters = {name: value for name, value in defaults.items() if self.takes(name)} | self._options
        for name, states in starts.items():
            values = np.where(states, max(bqm.vartype.value), min(bqm.vartype.value)).astype(np.int8)
            if name == "initial_state":
                parameters[name] = dict(zip(names, values[0].tolist(), strict=True))
            else:
                parameters[name] = values, names
        results = [self._result(bqm, each, receipt) for each in self._calls(parameters)]
        if self._has_own_chains:
            note_chains(receipt, results, dict(zip(names, module.variables, strict=True)))
        return np.vstack([_bits_of(result, names) for result in results])

    def _calls(self, parameters: dict[str, Any]) -> list[dict[str, Any]]:
        """OpenJij may repeat one read for all that share a seed, so there each read is a call."""
        is_our_seed = "seed" in parameters and "seed" not in self._options
        is_chain_of_reads = parameters.get("reinitialize_state") is False
        if not is_our_seed or is_chain_of_reads or not any(map(_is_openjij, layers_of(self._sampler))):
            return [parameters]
        reads = parameters.get("num_reads") or 1
        seeds = np.random.default_rng(parameters["seed"]).integers(2**31, size=reads)
        return [parameters | {"num_reads": 1, "seed": seed} for seed in seeds.tolist()]

    def _result(self, bqm: Any, parameters: dict[str, Any], receipt: Receipt) -> Any:
        with self._chains_lent():
            result = self._sampler.sample(bqm, **parameters)
        await_result(receipt, result)
        return result


def _bits_of(result: Any, names: list[Hashable]) -> Bits:
    """A row for each read of a sample set."""
    columns = [result.variables.index(name) for name in names]
    bits = np.asarray(result.record.sample[:, columns] > 0).view(np.uint8)
    return bits.repeat(result.record.num_occurrences, axis=0)


def _eager(lazy: Any) -> Any:
    """A lazy embedding composite would keep the chains of this problem, and then fit no other."""
    from dwave.system import EmbeddingComposite

    return EmbeddingComposite(
        lazy.child,
        find_embedding=lazy.find_embedding,
        embedding_parameters=lazy.embedding_parameters,
        scale_aware=lazy.scale_aware,
        child_structure_search=lambda _: lazy.target_structure,
    )
