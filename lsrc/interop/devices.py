"""Devices from a list of edges, or from networkx, Qiskit or Cirq."""

from collections.abc import Hashable, Iterable, Mapping
from numbers import Integral
from typing import Any

import numpy as np

from ..errors import UsageError
from ..ir import Device
from ..limits import MAX_DEVICE
from .mappings import in_fixed_order
from .objects import comes_from

Edge = tuple[int, int]
_BROKEN = 0.5  # backends mark a fault by an error of 1


def is_edge(value: Any) -> bool:
    if isinstance(value, str | Mapping) or not hasattr(value, "__len__") or len(value) != 2:
        return False
    a, b = value
    return a != b and all(
        isinstance(q, Integral) and not isinstance(q, bool) and 0 <= int(q) < MAX_DEVICE for q in (a, b)
    )


def from_edges(edges: Iterable[Any], qubits: int = 0, **fields: Any) -> Device:
    listed = list(edges)
    if wrong := [edge for edge in listed if not is_edge(edge)]:
        raise UsageError(
            f"an edge is two distinct qubit numbers from 0 to {MAX_DEVICE - 1}, not {wrong[0]!r}"
        )
    ends = np.array(sorted({(min(edge), max(edge)) for edge in listed}), np.int32)
    return Device(max(qubits, int(ends.max(initial=-1)) + 1), ends, **fields)


def from_object(value: Any) -> Device:
    if comes_from(value, "networkx"):
        return _from_graph(value.nodes, value.edges())
    if comes_from(value, "cirq"):
        graph = getattr(getattr(value, "metadata", value), "nx_graph", None)
        if graph is None:
            raise UsageError(f"this {type(value).__name__} of Cirq's does not say which qubits are coupled")
        return _from_graph(getattr(value, "metadata", value).qubit_set, graph.edges())
    if comes_from(value, "qiskit"):
        return (
            from_edges(value.get_edges(), value.size())
            if hasattr(value, "get_edges")
            else _from_backend(value)
        )
    if not isinstance(value, Iterable):
        raise UsageError(f"expected a device, its edges or its graph, not {type(value).__name__}")
    return from_edges(value)


def _from_graph(nodes: Iterable[Any], edges: Iterable[tuple[Any, Any]]) -> Device:
    """Nodes that are numbers keep them. Others are numbered in their order."""
    labels: list[Hashable] = list(nodes)
    pairs = [(a, b) for a, b in edges if a != b]
    if all(isinstance(each, Integral) for each in labels):
        return from_edges(pairs, max(labels, default=-1) + 1)  # type: ignore[type-var,operator]
    try:
        labels.sort()  # type: ignore[call-arg]
    except TypeError:
        labels = in_fixed_order(labels)
    numbers = {label: number for number, label in enumerate(labels)}
    return from_edges(((numbers[a], numbers[b]) for a, b in pairs), len(labels), labels=labels)


def _from_backend(backend: Any) -> Device:
    """A backend or its target, without what it marks as broken."""
    target = getattr(backend, "target", backend)
    if not hasattr(target, "build_coupling_map") or target.build_coupling_map() is None:
        raise UsageError(f"this {type(backend).__name__} has no coupling map, so it needs no routing")
    properties = backend.properties() if callable(getattr(backend, "properties", None)) else None
    broken = set(properties.faulty_qubits()) if properties else set()
    cut = {frozenset(gate.qubits) for gate in properties.faulty_gates()} if properties else set()
    couplers, readout = dict[Edge, float](), np.zeros(target.num_qubits)
    for name in target.operation_names:
        errors = {on: getattr(known, "error", None) or 0.0 for on, known in target[name].items() if on}
        for on, error in errors.items():
            if len(on) == 2:
                worse = max(error, errors.get(on[::-1], 0))  # gates run in both directions
                couplers[min(on), max(on)] = min(worse, couplers.get((min(on), max(on)), 1))
            elif len(on) == 1 and error >= (1 if name == "measure" else _BROKEN):
                broken.add(on[0])
        if name == "measure" and errors:
            broken |= {q for q in range(target.num_qubits) if (q,) not in errors}
            readout[[on[0] for on in errors]] = list(errors.values())
    readout[list(broken)] = 1
    edges = [
        edge
        for edge in sorted(couplers)
        if couplers[edge] < _BROKEN and broken.isdisjoint(edge) and frozenset(edge) not in cut
    ]
    known = np.array([couplers[edge] for edge in edges])
    return from_edges(edges, target.num_qubits, errors=known if known.any() else None, readout_errors=readout)
