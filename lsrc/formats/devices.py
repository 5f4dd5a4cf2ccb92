"""The device that `--device` or `device=` names."""

import os
import re

from ..interop import chips
from ..interop.devices import from_edges, from_object, is_edge
from ..ir import Device
from ..support.errors import UsageError
from ..support.limits import MAX_DEVICE
from . import shapes
from .reading import read_source

_SHAPE = re.compile(
    r"line:(?P<length>[0-9]{1,9})|grid:(?P<rows>[0-9]{1,9})x(?P<columns>[0-9]{1,9})", re.IGNORECASE
)


def device(value: object) -> Device:
    """The device in a `value`: "line:N", "grid:RxC", a JSON file of edges, or a list of them.

    It may also be a networkx graph, a Qiskit backend, target or coupling map, or a Cirq device.
    An annealer is "pegasus:N", "zephyr:N", "chimera:N", or a structured dimod sampler.
    """
    if isinstance(value, str | os.PathLike):
        value = _from_text(os.fspath(value))
    elif hasattr(value, "sample") and not isinstance(value, type):
        value = chips.from_sampler(value) or value
    result = value if isinstance(value, Device) else from_object(value)
    if not result.qubits:
        raise UsageError("the device has no qubits")
    result.check()
    return result


def _from_text(text: str) -> Device:
    kind, colon, _ = text.lower().partition(":")
    if colon and kind in ("line", "grid"):
        return _lattice(text)
    if colon and kind in chips.FAMILIES:
        return chips.from_name(text)
    return _from_file(text)


def _lattice(text: str) -> Device:
    """Qubit r·C + c is in row r and column c."""
    shape = _SHAPE.fullmatch(text)
    rows = int(shape["rows"] or 1) if shape else 0
    columns = int(shape["length"] or shape["columns"]) if shape else 0
    qubits = rows * columns
    if not 0 < qubits <= MAX_DEVICE:
        raise UsageError(f"a device is line:N or grid:RxC, with 1 to {MAX_DEVICE} qubits, not {text!r}")
    across = [(q, q + 1) for q in range(qubits) if (q + 1) % columns]
    down = [(q, q + columns) for q in range(qubits - columns)]
    return from_edges(across + down, qubits, name=text)


def _from_file(path: str) -> Device:
    if not os.path.exists(path) and "." not in path:
        raise UsageError(
            f"a device is FILE.json, line:N, grid:RxC, pegasus:N, zephyr:N or chimera:N, not {path!r}"
        )
    source = read_source(path)
    edges = shapes.load(source)
    if type(edges) is not list or not edges:
        raise source.error(0, "a device is a list of edges, such as [[0, 1], [1, 2]]", 1)
    for index, edge in enumerate(edges):
        if not is_edge(edge):
            at = shapes.offset_of(source.text, (index,))
            raise source.error(at, f"an edge is two distinct qubit numbers from 0 to {MAX_DEVICE - 1}", 1)
    return from_edges(edges, name=path)
