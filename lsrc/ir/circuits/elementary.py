"""A circuit in the gates that are run: H, RX, RZ, CX and RZZ. The writers and metrics start from this."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ...kernels import gates as kernel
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


def _fused(gates: Gates) -> Gates:
    """Each RZ between two equal CX as one gate, which has a control and a coefficient."""
    controls, targets, coefficients = gates.controls, gates.targets, gates.coefficients
    around = (controls[:-2] >= 0) & (controls[:-2] == controls[2:]) & (controls[1:-1] == RZ)
    starts = np.flatnonzero(
        around & (targets[:-2] == targets[1:-1]) & (targets[1:-1] == targets[2:]) & (coefficients[1:-1] != 0)
    )
    starts = starts[np.diff(starts, prepend=-3) > 2]
    numbers, kept = coefficients.copy(), np.ones(len(gates), bool)
    numbers[starts], kept[starts + 1], kept[starts + 2] = coefficients[starts + 1], False, False
    return Gates(controls[kept], targets[kept], numbers[kept])


def cost_layers(circuit: Circuit, rzz: bool = True) -> list[Gates]:
    """The elementary gates of the first layer, and of the second if that differs. They then take turns."""
    mirrors = circuit.device and len(circuit.layers) > 1
    layers = [
        expanded(each, circuit.width)
        for each in ([circuit.gates, circuit.gates.mirrored()] if mirrors else [circuit.gates])
    ]
    return list(map(_fused, layers)) if rzz and circuit.rzz else layers


def turn(
    name: str, qubits: tuple[int, ...], angle: float | str, coefficient: float, scale: float
) -> Operation:
    if isinstance(angle, str):
        return Operation(name, qubits, 2 * coefficient / scale, angle)
    return Operation(name, qubits, 2 * angle * coefficient / scale)


def stages(circuit: Circuit) -> Iterator[list[Operation]]:
    """The start, and then each cost layer and each mixer."""
    yield [Operation("h", (qubit,)) for qubit in circuit.homes.tolist()]
    layers = [
        list(zip(gates.controls.tolist(), gates.targets.tolist(), gates.coefficients.tolist(), strict=True))
        for gates in cost_layers(circuit)
    ]
    for index, (gamma, beta) in enumerate(circuit.layers):
        yield [_operation(*row, gamma, circuit.scale) for row in layers[index % len(layers)]]
        yield [turn("rx", (qubit,), beta, -1, 1) for qubit in circuit.places(index + 1).tolist()]


def _operation(control: int, target: int, coefficient: float, gamma: float | str, scale: float) -> Operation:
    if control >= 0:
        return (
            turn("rzz", (control, target), gamma, coefficient, scale)
            if coefficient
            else Operation("cx", (control, target))
        )
    if control == RZ:
        return turn("rz", (target,), gamma, coefficient, scale)
    name, angle = FIXED[-2 - control]
    return Operation(name, (target,), angle)
