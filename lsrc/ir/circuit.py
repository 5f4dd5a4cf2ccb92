"""QAOA circuits. The cost layer is stored once, however many layers repeat it."""

import math
import re
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import ClassVar, NamedTuple, Self

import numpy as np

from ..errors import UsageError, VerificationError, suggestion
from ..kernels import gates as kernel
from ..kernels.arrays import Bits, Floats, Indices
from ..limits import MAX_VARIABLES
from .gates import Gates
from .modules import Ising, Module
from .phases import Products, in_bits, in_spins, substituted
from .rows import Terms
from .value import require

SYMBOL = re.compile(r"(gamma|beta)\w*", re.ASCII)


class Layer(NamedTuple):
    """The angles of one layer: numbers, or symbols whose names start with gamma or beta."""

    gamma: float | str
    beta: float | str


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Circuit(Module):
    """H on each variable's qubit; then for each layer the `gates`, and RX(-2β) on each variable's qubit.

    Qubit i is variable i. The `scratch` qubits follow them, and hold 0 between the layers.
    """

    level: ClassVar[str] = "circuit"

    gates: Gates
    layers: tuple[Layer, ...]
    scale: float = 1.0
    offset: float = 0.0
    measure: bool = True
    scratch: int = 0

    @property
    def width(self) -> int:
        """The size of the register."""
        return len(self.variables) + self.scratch

    @property
    def qubits(self) -> int:
        return self.width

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

    @cached_property
    def _trace(self) -> tuple[Terms, Indices, Indices, int]:
        gates, homes = self.gates, np.arange(len(self.variables), dtype=np.int32)
        arrays, *rest = kernel.phases(
            gates.controls, gates.targets, gates.coefficients, gates.operands, homes, self.width
        )
        return Terms(*arrays), *rest  # type: ignore[return-value]

    def over_atoms(self) -> tuple[Terms, float, dict[int, list[int]]]:
        """The cost as Ising terms in the variables and the ANDs, its constant, and each AND's factors."""
        self._check_restored()
        terms, factors, _, _ = self._trace
        pairs = dict(enumerate(factors.reshape(-1, 2).tolist(), len(self.variables)))
        terms, constant = Terms.collect([terms], len(self.variables) + len(pairs), spin=True)
        return terms, self.offset + constant, pairs

    @cached_property
    def applied(self) -> Ising | Products:
        """The cost that the layer applies, recovered from its gates, in a form that is no larger."""
        spins, offset, factors = self.over_atoms()
        if not factors:
            return self.to(Ising, terms=spins, offset=offset)
        bits, constant = in_bits(spins, len(self.variables) + len(factors))
        plain = bits.count(bits.literals >= len(self.variables)) == 0
        terms = Terms.join([bits[plain], substituted(bits[~plain], factors)])
        return self.to(Products, terms=terms, offset=offset + constant)

    def hamiltonian(self) -> Ising:
        """The Ising model that the cost layer applies. A product of k literals has 2^k terms."""
        if isinstance(applied := self.applied, Ising):
            return applied
        terms, constant = in_spins(applied.terms, len(self.variables))
        return self.to(Ising, terms=terms, offset=applied.offset + constant)

    def energies(self, states: Bits) -> Floats:
        return self.applied.energies(states)

    def _check_restored(self) -> None:
        count = len(self.variables)
        if self.gates.has_ands:
            _, _, ends, fault = self._trace
            if fault >= 0:
                raise VerificationError(
                    f"gate {fault} of the cost layer does not fit its qubits: an operand must hold "
                    "a variable or an AND, and the target 0, or for the inverse that very AND"
                )
            restored = (ends[:count] == np.arange(count)).all() and (ends[count:] == -1).all()
        else:  # equal parities of random words are equal, but for once in 2^64
            start = np.pad(kernel.words(count), (0, self.scratch))
            kernel.follow(self.gates.controls, self.gates.targets, wires := start.copy())
            restored = (wires == start).all()
        if not restored:
            raise VerificationError(
                "the gates of the cost layer do not undo each other, so it is not diagonal"
            )

    def check(self) -> None:
        super().check()
        gates = self.gates
        require(isinstance(gates, Gates), "the gates must be a Gates; make them with Gates.of")
        require(0 <= self.scratch <= MAX_VARIABLES, f"the scratch qubits must be from 0 to {MAX_VARIABLES}")
        gates.check(self.width)
        self._check_restored()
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
        ands = f" and {len(self.gates.operands) // 4} ANDs" if self.gates.has_ands else ""
        return f"{len(self.layers)} layers of {np.count_nonzero(self.gates.controls >= 0)} CX{ands}"
