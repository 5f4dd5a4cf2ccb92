"""A circuit in the gates that are run: H, RX, RZ, CX and RZZ. The writers and metrics start from this."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import cycle
from typing import NamedTuple, Self

import numpy as np

from ...kernels import gates as kernel
from ...kernels.arrays import Indices
from .circuit import Circuit
from .gates import RZ, Gates

FIXED = (
    ("rz", math.pi / 4),
    ("rz", -math.pi / 4),
    ("rx", math.pi / 2),
    ("rx", -math.pi / 2),
    ("rx", math.pi),
    ("h", 0.0),
)
"""The gates that depend on no layer's angle, with the codes -2, -3, and so on. The rotations make up ANDs."""
_H = -1 - len(FIXED)


class Operation(NamedTuple):
    """A rotation is by `angle`, or if there is a `symbol`, by that times it."""

    name: str
    qubits: tuple[int, ...]
    angle: float = 0.0
    symbol: str | None = None


@dataclass(slots=True)
class Stage:
    """A start, a cost layer or a mixer. A gate with a coefficient c is a rotation about the `axis`.

    That is by `factor`·c/`scale`, times the `symbol` if there is one. With a control it is on both qubits.
    """

    gates: Gates
    axis: str = "z"
    factor: float = 0.0
    scale: float = 1.0
    symbol: str | None = None

    @classmethod
    def of(cls, gates: Gates, axis: str, angle: float | str, scale: float) -> Self:
        if isinstance(angle, str):
            return cls(gates, axis, 2, scale, angle)
        return cls(gates, axis, 2 * angle, scale)

    def rotation(self, qubits: tuple[int, ...], coefficient: float) -> Operation:
        angle = self.factor * coefficient / self.scale
        return Operation("r" + self.axis * len(qubits), qubits, angle, self.symbol)

    def __iter__(self) -> Iterator[Operation]:
        gates = self.gates
        columns = gates.controls.tolist(), gates.targets.tolist(), gates.coefficients.tolist()
        for control, target, coefficient in zip(*columns, strict=True):
            if control < RZ:
                name, angle = FIXED[RZ - 1 - control]
                yield Operation(name, (target,), angle)
            elif control == RZ or coefficient:
                yield self.rotation((target,) if control == RZ else (control, target), coefficient)
            else:
                yield Operation("cx", (control, target))


def _expanded(gates: Gates, qubits: int) -> Gates:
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


def _on_each(code: int, qubits: Indices, coefficient: float = 0.0) -> Gates:
    return Gates(np.full_like(qubits, code), qubits, np.full(len(qubits), coefficient))


def start(circuit: Circuit) -> Gates:
    """H on each variable's qubit."""
    return _on_each(_H, circuit.homes)


def layers(circuit: Circuit, rzz: bool = True) -> list[tuple[Gates, Gates]]:
    """The cost and the mixer of the first layer, and of the second if that differs. They then alternate."""
    mirrors = circuit.device and len(circuit.layers) > 1
    costs = [circuit.gates, circuit.gates.mirrored()] if mirrors else [circuit.gates]
    costs = [_expanded(each, circuit.width) for each in costs]
    return [
        (_fused(cost) if rzz and circuit.rzz else cost, _on_each(RZ, circuit.places(done), -1.0))
        for done, cost in enumerate(costs, 1)
    ]


def stages(circuit: Circuit, rzz: bool = True) -> Iterator[Stage]:
    """The start, and then each cost layer and each mixer."""
    yield Stage(start(circuit))
    for (gamma, beta), (cost, mixer) in zip(circuit.layers, cycle(layers(circuit, rzz))):
        yield Stage.of(cost, "z", gamma, circuit.scale)
        yield Stage.of(mixer, "x", beta, 1)
