"""An annealer's chip: its working qubits and couplers, and the ranges of its numbers."""

from collections.abc import Hashable, Iterable, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ..support.errors import UsageError
from .circuits.device import Device
from .value import require

Range = tuple[float, float]
ANY: Range = (-np.inf, np.inf)
LARGEST = 64  # size of a lattice
_TILE = 4


class Lattice(NamedTuple):
    """One of D-Wave's graphs, as the property `topology` of its samplers gives it."""

    family: str
    shape: tuple[int, ...]


def lattice_of(family: str, size: int) -> Lattice:
    """The square one, with the tile that D-Wave's machines have."""
    shapes = {"pegasus": (size,), "zephyr": (size, _TILE), "chimera": (size, size, _TILE)}
    return Lattice(family, shapes[family])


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


def chip_of(
    nodes: Iterable[Hashable],
    edges: Iterable[tuple[Hashable, Hashable]],
    ranges: Ranges,
    lattice: Lattice | None = None,
    name: str = "given",
) -> Chip:
    labels = tuple(node.item() if isinstance(node, np.generic) else node for node in nodes)
    numbers = {label: number for number, label in enumerate(labels)}
    try:
        ends = np.array([(numbers[a], numbers[b]) for a, b in edges], np.int64).reshape(-1, 2)
    except KeyError as error:
        raise UsageError(f"the sampler's edgelist has the qubit {error}, and its nodelist has not") from None
    ends = np.sort(ends[ends[:, 0] != ends[:, 1]], axis=1)
    keys = np.unique(ends @ [len(labels), 1])
    couplers = np.column_stack(np.divmod(keys, max(len(labels), 1))).astype(np.int32)
    return Chip(len(labels), couplers, labels=labels, name=name, ranges=ranges, lattice=lattice)


@dataclass(frozen=True, eq=False)
class Embedding:
    """The qubits of each variable, as the user has labelled both. `name` is how a pipeline spells it."""

    chains: Mapping[Hashable, list[Hashable]]
    name: str = "given"

    @property
    def __name__(self) -> str:
        return self.name
