"""A circuit in the gates that are run: H, RX, RZ and CX. The writers and the metrics all start from this."""

import math
from collections.abc import Iterator
from typing import NamedTuple

from ..kernels import gates as kernel
from .circuit import Circuit
from .gates import RZ, Gates

FIXED = (
    ("rz", math.pi / 4),
    ("rz", -math.pi / 4),
    ("rx", math.pi / 2),
    ("rx", -math.pi / 2),
    ("rx", math.pi),
)
"""The turns of an expanded AND, which have the codes -2, -3, and so on."""


class Operation(NamedTuple):
    """It turns by `angle`, or if there is a `symbol`, by that times it."""

    name: str
    qubits: tuple[int, ...]
    angle: float = 0.0
    symbol: str | None = None


def expanded(gates: Gates, qubits: int) -> Gates:
    """The arrays of the gates, with the codes of FIXED in place of ANDs."""
    if not gates.has_ands:
        return gates
    return Gates(*kernel.expand(gates.controls, gates.targets, gates.coefficients, gates.operands, qubits))


def turn(
    name: str, qubits: tuple[int, ...], angle: float | str, coefficient: float, scale: float
) -> Operation:
    if isinstance(angle, str):
        return Operation(name, qubits, 2 * coefficient / scale, angle)
    return Operation(name, qubits, 2 * angle * coefficient / scale)


def stages(circuit: Circuit) -> Iterator[list[Operation]]:
    """The start, and then each cost layer and each mixer."""
    qubits = range(len(circuit.variables))
    yield [Operation("h", (qubit,)) for qubit in qubits]
    gates = expanded(circuit.gates, circuit.width)
    rows = [row for chunk in gates.chunks() for row in zip(*(array.tolist() for array in chunk), strict=True)]
    for gamma, beta in circuit.layers:
        yield [_operation(control, target, number, gamma, circuit.scale) for control, target, number in rows]
        yield [turn("rx", (qubit,), beta, -1, 1) for qubit in qubits]


def _operation(control: int, target: int, coefficient: float, gamma: float | str, scale: float) -> Operation:
    if control >= 0:
        return Operation("cx", (control, target))
    if control == RZ:
        return turn("rz", (target,), gamma, coefficient, scale)
    name, angle = FIXED[-2 - control]
    return Operation(name, (target,), angle)
