"""What the solve loop needs of a machine."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from numbers import Integral
from typing import Protocol

import numpy as np

from ...driver.compiling import Compilation
from ...ir import Module
from ...kernels.arrays import Bits, Offsets
from ...support.errors import UsageError
from ..calls import Call


@dataclass(frozen=True)
class Workload:
    """What one round samples."""

    compilation: Compilation[Module]
    factored: Module | None = None
    """The same function as the compiled module, in a form that anneals faster, if there is one."""
    couplings: Callable[[], Offsets] | None = None
    """If the module is fitted: all the pairs of variables that it or a later fit may join."""
    is_part: bool = False
    """Whether it is a part of the problem, so that the next module has other variables."""

    @property
    def module(self) -> Module:
        return self.compilation.module

    @property
    def is_fitted(self) -> bool:
        return self.couplings is not None


class Target(Protocol):
    """A machine that samples compiled modules. A target that inherits this gets its defaults."""

    is_external: bool = False
    """Whether it is the user's. Each read may then have been paid for, and none may be lost."""
    needs_embedding: bool = False
    """Whether a QUBO must be laid out on a graph, so that added variables cost it dearly."""
    is_classical: bool = False
    """Whether it is only lsrc's means to an answer, so that polished random starts may give that too."""
    work: int = 0
    """What it has done so far, where that can be counted."""
    call: Call | None = None
    """Its latest call, if it is external."""

    def prepare(self, workload: Workload) -> None:
        """Get ready to sample it, as by embedding or translating. Raises LimitError if it does not fit."""
        return None

    def sample(self, workload: Workload, seed: int) -> Iterator[Bits]:
        """Rows of bits of the compiled module, in batches as they come."""
        raise NotImplementedError


def check_reads(reads: object, fewest: int, most: int | None) -> None:
    """Refuse what the machine says that it would refuse, before anything is compiled or paid for."""
    if most is not None and isinstance(reads, Integral) and not fewest <= int(reads) <= most:
        advice = "; for more, ask for several rounds" if int(reads) > most else ""
        raise UsageError(f"the machine takes {fewest} to {most} reads in a call, not {reads}{advice}")


def small_seed(seed: int) -> int:
    """A seed that every library takes."""
    return int(np.random.default_rng(seed % 2**64).integers(2**31))
