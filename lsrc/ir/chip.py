"""An annealer's chip: its working qubits and couplers, and the ranges of its numbers."""

from collections.abc import Hashable
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

import numpy as np

from .circuits.device import Device
from .value import require

Range = tuple[float, float]
ANY: Range = (-np.inf, np.inf)


class Lattice(NamedTuple):
    """One of D-Wave's graphs, as the property `topology` of its samplers gives it."""

    family: str
    shape: tuple[int, ...]


class Ranges(NamedTuple):
    """In dimod's sign, where the spin +1 is bit 1. The `load` of a qubit is the sum of its couplings."""

    field: Range = ANY
    coupling: Range = ANY
    load: Range = ANY


@dataclass(frozen=True, eq=False, repr=False)
class Chip(Device):
    """Only working qubits are numbered. Their `labels` are the machine's own, as in a sampler's `nodelist`.

    Each coupler is listed once, with its lower qubit first, and the couplers are sorted.
    """

    ranges: Ranges = field(default_factory=Ranges)
    lattice: Lattice | None = field(default=None, compare=False)

    def __repr__(self) -> str:
        return f"<Device: an annealer of {self.qubits} qubits, {len(self.ends) // 2} couplers>"

    @cached_property
    def numbers(self) -> dict[Hashable, int]:
        """The number of each qubit, by its label."""
        return {label: number for number, label in enumerate(self.labels or ())}

    def check(self) -> None:
        super().check()
        require(len(self.numbers) == self.qubits, "each qubit of an annealer needs a label of its own")
        for name, (low, high) in self.ranges._asdict().items():
            require(low < 0 < high, f"the machine's range for a {name} must have 0 inside it")
