"""QAOA circuits. The cost layer is stored once, however many layers repeat it."""

import math
import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import ClassVar, NamedTuple, Self

import numpy as np
from numpy.typing import DTypeLike

from ..errors import UsageError, VerificationError, suggestion
from ..kernels import gates as kernel
from ..kernels.arrays import Bits, Floats, Indices
from .modules import Ising, Module
from .rows import Terms
from .value import Value, require

_CHUNK = 1 << 16
SYMBOL = re.compile(r"(gamma|beta)\w*", re.ASCII)


class Layer(NamedTuple):
    """The angles of one layer: numbers, or symbols whose names start with gamma or beta."""

    gamma: float | str
    beta: float | str


class Gate(NamedTuple):
    """A CX on (control, target), or an RZ on one qubit that turns by 2·γ·coefficient/scale."""

    name: str
    qubits: tuple[int, ...]
    coefficient: float = 0.0


@dataclass(frozen=True, eq=False)
class Gates(Value):
    """The gates of a cost layer. An RZ has control -1; a CX has coefficient 0."""

    controls: Indices
    targets: Indices
    coefficients: Floats

    _dtypes: ClassVar[dict[str, DTypeLike]] = {
        "controls": np.int32,
        "targets": np.int32,
        "coefficients": np.float64,
    }

    def __len__(self) -> int:
        return len(self.targets)

    def __iter__(self) -> Iterator[Gate]:
        for chunk in self.chunks():
            for control, target, coefficient in zip(*(array.tolist() for array in chunk), strict=True):
                yield Gate("rz", (target,), coefficient) if control < 0 else Gate("cx", (control, target))

    def chunks(self) -> Iterator[tuple[Indices, Indices, Floats]]:
        """The three arrays, in pieces that are small enough to turn into text or Python objects."""
        for start in range(0, len(self), _CHUNK):
            piece = slice(start, start + _CHUNK)
            yield self.controls[piece], self.targets[piece], self.coefficients[piece]


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Circuit(Module):
    """H on each qubit; then for each layer the `gates`, and RX(-2β) on each qubit. Qubit i is variable i."""

    level: ClassVar[str] = "circuit"

    gates: Gates
    layers: tuple[Layer, ...]
    scale: float = 1.0
    offset: float = 0.0
    measure: bool = True

    @property
    def symbols(self) -> list[str]:
        """The names of the unbound angles: the gammas in order of layer, then the betas."""
        angles = [layer.gamma for layer in self.layers] + [layer.beta for layer in self.layers]
        return list(dict.fromkeys(angle for angle in angles if isinstance(angle, str)))

    def bind(self, values: Mapping[str, float]) -> Self:
        """The circuit with numbers for the named symbols."""
        symbols = self.symbols
        for name in values:
            if name not in symbols:
                raise UsageError(f"the circuit has no symbol '{name}'{suggestion(name, symbols)}")

        def bound(angle: float | str) -> float | str:
            return float(values[angle]) if isinstance(angle, str) and angle in values else angle

        return replace(self, layers=tuple(Layer(*map(bound, layer)) for layer in self.layers))

    def hamiltonian(self) -> Ising:
        """The Ising model that the cost layer applies, recovered from its gates."""
        gates, qubits = self.gates, len(self.variables)
        arrays, restored = kernel.phases(gates.controls, gates.targets, gates.coefficients, qubits)
        require(restored, "the CX gates of the cost layer do not undo each other, so it is not diagonal")
        return self.to(Ising, terms=Terms.collect([Terms(*arrays)], qubits, spin=True)[0])

    @cached_property
    def _applied(self) -> Ising:
        return self.hamiltonian()

    def energies(self, states: Bits) -> Floats:
        return self._applied.energies(states)

    def check(self) -> None:
        super().check()
        gates, qubits = self.gates, len(self.variables)
        require(isinstance(gates, Gates), "the gates must be a Gates")
        require(
            len(gates.controls) == len(gates) == len(gates.coefficients), "the gate arrays differ in length"
        )
        require(
            gates.controls.min(initial=0) >= -1
            and gates.targets.min(initial=0) >= 0
            and max(gates.controls.max(initial=-1), gates.targets.max(initial=-1)) < qubits,
            "a gate acts on a qubit that does not exist",
        )
        require((gates.controls != gates.targets).all(), "a CX has the same control and target")
        if not kernel.restores(gates.controls, gates.targets, qubits):
            raise VerificationError(
                "the CX gates of the cost layer do not undo each other, so it is not diagonal"
            )
        require(
            0 < self.scale < math.inf and math.isfinite(self.offset), "the scale must be positive and finite"
        )
        require(self.layers, "a circuit needs a layer")
        largest = float(max(gates.coefficients.max(initial=0), -gates.coefficients.min(initial=0)))
        for layer in self.layers:
            gamma, beta = (1.0 if isinstance(angle, str) else angle for angle in layer)
            require(
                math.isfinite(2 * gamma * largest / self.scale + 2 * beta), "an angle is NaN or overflows"
            )
        require(all(map(SYMBOL.fullmatch, self.symbols)), "a symbol's name must start with gamma or beta")

    def _size(self) -> str:
        return f"{len(self.layers)} layers of {np.count_nonzero(self.gates.controls >= 0)} CX"
