"""Devices from a list of edges, or from networkx, Qiskit or Cirq."""

import math
from collections.abc import Collection, Hashable, Iterable, Mapping
from numbers import Integral
from typing import Any

import numpy as np

from ..ir import Device
from ..support.errors import LimitError, UsageError
from ..support.limits import MAX_DEVICE
from .mappings import in_fixed_order
from .objects import comes_from

Edge = tuple[int, int]
_BROKEN = 0.5  # backends mark a fault by an error of 1
_MAKE_CX = ("cx", "cz", "ecr")  # where a coupler has one of these, a transpiler turns CX into it


def is_edge(value: Any) -> bool:
    if isinstance(value, str | bytes | Mapping) or not isinstance(value, Collection):
        return False
    ends = list(value) if getattr(value, "ndim", 1) else []
    are_qubits = all(
        isinstance(q, Integral) and not isinstance(q, bool) and 0 <= int(q) < MAX_DEVICE for q in ends
    )
    return are_qubits and len(ends) == len(set(ends)) == 2


def from_edges(edges: Iterable[Any], qubits: int = 0, **fields: Any) -> Device:
    listed = list(edges)
    if wrong := [edge for edge in listed if not is_edge(edge)]:
        raise UsageError(
            f"an edge is two distinct qubit numbers from 0 to {MAX_DEVICE - 1}, not {wrong[0]!r}"
        )
    ends = np.array(sorted({(min(edge), max(edge)) for edge in listed}), np.int32)
    return Device(max(qubits, int(ends.max(initial=-1)) + 1), ends, **fields)


def from_object(value: Any) -> Device:
    if comes_from(value, "networkx") and hasattr(value, "nodes"):
        return _from_graph(value.nodes, value.edges())
    if comes_from(value, "networkx") and "Edge" in type(value).__name__:  # a view; it may add keys and data
        pairs = [edge[:2] for edge in value]
        return _from_graph({node for pair in pairs for node in pair}, pairs)
    if comes_from(value, "cirq"):
        graph = getattr(getattr(value, "metadata", value), "nx_graph", None)
        if graph is None:
            raise UsageError(f"this {type(value).__name__} of Cirq's does not say which qubits are coupled")
        return _from_graph(getattr(value, "metadata", value).qubit_set, graph.edges())
    if comes_from(value, "qiskit"):
        is_map = hasattr(value, "get_edges")
        return from_edges(value.get_edges(), value.size()) if is_map else _from_backend(value)
    try:
        edges = None if comes_from(value, "networkx") else iter(value)
    except TypeError:
        edges = None
    if edges is None:
        raise UsageError(f"expected a device, its edges or its graph, not {type(value).__name__}")
    return from_edges(edges)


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


def _errors(target: Any, name: str) -> dict[tuple[int, ...], float]:
    """The error of a gate on each list of qubits that the target names for it; 0 where it is unknown."""
    given = {on: getattr(known, "error", None) or 0.0 for on, known in target[name].items() if on}
    return {on: 0.0 if math.isnan(error) else error for on, error in given.items()}


def _couplers(gates: dict[str, dict[tuple[int, ...], float]]) -> dict[Edge, float]:
    """The error of a CX on each coupler: that of the worst gate that it may become, in either direction."""
    usual, others = dict[Edge, float](), dict[Edge, float]()
    for name, errors in gates.items():
        worst = usual if name in _MAKE_CX else others
        for on, error in errors.items():
            if len(on) == 2:
                worst[min(on), max(on)] = max(error, worst.get((min(on), max(on)), 0))
    return others | usual


def _from_backend(backend: Any) -> Device:
    """A backend or its target, without what it marks as broken."""
    target = getattr(backend, "target", backend)
    coupling = target.build_coupling_map() if hasattr(target, "build_coupling_map") else None
    if coupling is None:
        raise UsageError(f"this {type(backend).__name__} has no coupling map, so it needs no routing")
    gates = {name: _errors(target, name) for name in target.operation_names}
    couplers = _couplers(gates)
    if not couplers and coupling.get_edges():  # a simulator lists its gates for no qubits in particular
        return from_object(coupling)
    properties = backend.properties() if callable(getattr(backend, "properties", None)) else None
    cut = {frozenset(gate.qubits) for gate in properties.faulty_gates()} if properties else set()
    working = [edge for edge in sorted(couplers) if couplers[edge] < _BROKEN and frozenset(edge) not in cut]
    if couplers and not working:
        raise LimitError(
            f"every coupler is broken, as this {type(backend).__name__} reports them; "
            "to route on them all the same, give its coupling map as the device"
        )
    readout = np.zeros(target.num_qubits)
    if measured := gates.pop("measure", None):
        readout[:] = [measured.get((qubit,), 1) for qubit in range(target.num_qubits)]
    for errors in gates.values():
        readout[[on[0] for on, error in errors.items() if len(on) == 1 and error >= _BROKEN]] = 1
    readout[properties.faulty_qubits() if properties else []] = 1
    edges = [(a, b) for a, b in working if max(readout[a], readout[b]) < 1]
    known = np.array([couplers[edge] for edge in edges])
    return from_edges(edges, target.num_qubits, errors=known if known.any() else None, readout_errors=readout)
