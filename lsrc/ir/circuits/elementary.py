"""A circuit in the gates that are run: H, RX, RY, RZ, CX and RZZ. The writers and metrics start from this."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from itertools import cycle
from typing import NamedTuple, Self

import numpy as np

from ...kernels import gates as kernel
from .circuit import Circuit
from .gates import RZ, Gates
from .mixers import Chains, H, Part, on_each

FIXED = (
    ("rz", math.pi / 4),
    ("rz", -math.pi / 4),
    ("rx", math.pi / 2),
    ("rx", -math.pi / 2),
    ("rx", math.pi),
    ("h", 0.0),
)
"""The gates that depend on no layer's angle, with the codes -2, -3, and so on. The rotations make up ANDs."""


class Operation(NamedTuple):
    """A rotation is by `angle`, or if there is a `symbol`, by that times it."""

    name: str
    qubits: tuple[int, ...]
    angle: float = 0.0
    symbol: str | None = None


@dataclass(slots=True)
class Stage:
    """A start, a cost layer or part of a mixer. A gate with a coefficient c is a rotation about the `axis`.

    That is by `factor`·c/`scale`, times the `symbol` if there is one. With a control it is on both qubits.
    """

    gates: Gates
    axis: str = "z"
    factor: float = 0.0
    scale: float = 1.0
    symbol: str | None = None
    cost_of: int | None = None
    """For a cost layer, the number of its layer."""

    @classmethod
    def of(
        cls, gates: Gates, axis: str, angle: float | str, scale: float, cost_of: int | None = None
    ) -> Self:
        if isinstance(angle, str):
            return cls(gates, axis, 2, scale, angle, cost_of)
        return cls(gates, axis, 2 * angle, scale, None, cost_of)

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


def start(circuit: Circuit) -> Gates:
    """With rotations about y."""
    return Chains(circuit.blocks, circuit.homes).start() if circuit.blocks else on_each(H, circuit.homes)


def _layers(circuit: Circuit, rzz: bool) -> Iterator[tuple[Gates, Callable[[float | str], list[Part]]]]:
    """The cost and the mixer of the first layer, and of the second if that differs. They then alternate."""
    mirrors = circuit.device and len(circuit.layers) > 1
    for done, gates in enumerate(
        [circuit.gates, circuit.gates.mirrored()] if mirrors else [circuit.gates], 1
    ):
        cost, places = _expanded(gates, circuit.width), circuit.places(done)
        plain = [Part(on_each(RZ, places, -1.0), "x", True)]
        mixer = Chains(circuit.blocks, places).mixer if circuit.blocks else partial(_always, plain)
        yield _fused(cost) if rzz and circuit.rzz else cost, mixer


def _always(parts: list[Part], _: float | str) -> list[Part]:
    return parts


def layers(circuit: Circuit) -> list[tuple[Gates, Gates]]:
    """For counting: the gates of the layers that repeat. A group's mixer is longer for a symbol."""
    forms, betas = list(_layers(circuit, True)), [layer.beta for layer in circuit.layers]
    is_mixed = circuit.blocks and len({isinstance(beta, str) for beta in betas}) > 1
    return [
        (cost, Gates.join([part.gates for part in mixer(beta)]))
        for beta, (cost, mixer) in zip(betas if is_mixed else betas[: len(forms)], cycle(forms))
    ]


def stages(circuit: Circuit, rzz: bool = True) -> Iterator[Stage]:
    """The start, and then each cost layer and the parts of each mixer."""
    yield Stage(start(circuit), "y", 1)
    for number, ((gamma, beta), (cost, mixer)) in enumerate(
        zip(circuit.layers, cycle(_layers(circuit, rzz)))
    ):
        yield Stage.of(cost, "z", gamma, circuit.scale, number)
        for gates, axis, is_scaled in mixer(beta):
            yield Stage.of(gates, axis, beta, 1) if is_scaled else Stage(gates, axis, 1)
