"""Annealers' chips, from the name of a lattice or from a structured dimod sampler."""

import re
from collections.abc import Mapping
from functools import lru_cache
from typing import Any

from ..ir.chip import ANY, LARGEST, Chip, Lattice, Range, Ranges, chip_of, lattice_of
from ..support.errors import UsageError
from .samplers import layers_of, structure_of

FAMILIES = ("pegasus", "zephyr", "chimera")
_NAME = re.compile(r"([a-z]+):([0-9]{1,9})")
# Those of D-Wave's Advantage, Advantage2 and 2000Q systems.
_USUAL_RANGES = {
    "pegasus": Ranges((-4.0, 4.0), (-2.0, 1.0), (-18.0, 15.0)),
    "zephyr": Ranges((-4.0, 4.0), (-2.0, 1.0), (-13.0, 10.0)),
    "chimera": Ranges((-2.0, 2.0), (-2.0, 1.0), (-9.0, 6.0)),
}


@lru_cache(maxsize=4)
def from_name(text: str) -> Chip:
    """A whole lattice, such as pegasus:16, whose qubits have Ocean's linear indices."""
    match = _NAME.fullmatch(text.lower())
    family = text.lower().partition(":")[0]
    smallest = 2 if family == "pegasus" else 1
    if not match or not smallest <= int(match[2]) <= LARGEST:
        raise UsageError(f"an annealer is {family}:N, with N from {smallest} to {LARGEST}, not {text!r}")
    try:
        from dwave import graphs
    except ImportError:
        raise UsageError(
            f"the device {text} needs dwave-graphs; install lsrc with the extra 'ocean'"
        ) from None
    size = int(match[2])
    graph = getattr(graphs, f"{family}_graph")(size, data=False)
    return chip_of(sorted(graph.nodes), graph.edges, _USUAL_RANGES[family], lattice_of(family, size), text)


def from_sampler(sampler: Any) -> Chip | None:
    """The chip that a sampler is, or that it hands its models to without embedding them."""
    structure = structure_of(sampler)
    if structure is None:
        return None
    properties = properties_of(structure)
    ranges = Ranges(
        _range(properties, "h_range"),
        _range(properties, "extended_j_range", "j_range"),
        _range(properties, "per_qubit_coupling_range"),
    )
    return chip_of(structure.nodelist, structure.edgelist, ranges, _lattice(properties))


def properties_of(sampler: Any) -> dict[str, Any]:
    """Its own properties, over those of the samplers that it wraps."""
    properties: dict[str, Any] = {}
    for layer in layers_of(sampler):
        own = getattr(layer, "properties", None)
        if isinstance(own, Mapping):
            properties = {**own, **properties}
    return properties


def _range(properties: Mapping[str, Any], *names: str) -> Range:
    """The first of those ranges that the machine states."""
    for name in names:
        if properties.get(name) is not None:
            try:
                low, high = map(float, properties[name])
            except (TypeError, ValueError):
                raise UsageError(
                    f"the sampler's {name} is no pair of numbers: {properties[name]!r}"
                ) from None
            return low, high
    return ANY


def _lattice(properties: Mapping[str, Any]) -> Lattice | None:
    topology = properties.get("topology")
    if not isinstance(topology, Mapping) or topology.get("type") not in FAMILIES or not topology.get("shape"):
        return None
    return Lattice(topology["type"], tuple(topology["shape"]))
