"""Look for low or feasible assignments of a module. They are only candidates, and are judged elsewhere."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ..ir import Module, Polynomial, Pubo, Sat, Terms
from ..ir.postsolve import Postsolve
from ..kernels.arrays import Bits
from ..manager.passes import Report
from ..manager.registry import make_pass
from ..solvers.annealing import DESCENT, Annealer, is_too_dense, size_of
from ..support.errors import LsrcError

Target = dict[int, int]
"""Bits of some inputs."""


def rules_of(module: Sat | Polynomial) -> Sat | Polynomial:
    """The hard clauses or constraints alone."""
    if isinstance(module, Sat):
        return replace(module, clauses=module.clauses[module.clauses.hard])
    return replace(module, terms=Terms.of())


class Searcher:
    """Anneals a module, constraints included. If it cannot, it returns the assignments that it is given.

    It keeps to the assignments that the postsolve of `within` allows, by default the module's own.
    """

    def __init__(
        self, module: Sat | Polynomial, random: np.random.Generator, within: Module | None = None
    ) -> None:
        self._random, self._constants = random, Postsolve((within or module).variables).constants
        self._annealer: Annealer | None = None
        try:
            if isinstance(module, Pubo) and module.constrained:
                module = make_pass("penalise").run(module, Report())  # type: ignore[assignment]
            self._annealer = None if is_too_dense(module) else Annealer(module)
        except LsrcError:
            pass
        self._variables = module.variables
        self.size = size_of(module)

    def search(self, reads: int, sweeps: int) -> Bits:
        """From random starts."""
        return self.anneal(self._random.integers(0, 2, (reads, self._variables.inputs), np.uint8), sweeps)

    def anneal(self, starts: Bits, sweeps: int, targets: Sequence[Target] = (), warm: bool = False) -> Bits:
        """From each start, holding its target. A `warm` run stays near; one of no sweeps descends."""
        held = [{**each, **self._constants} for each in targets or [{}] * len(starts)]
        starts = starts.copy()
        for start, bits in zip(starts, held, strict=True):
            start[list(bits)] = list(bits.values())
        if self._annealer is None:
            return starts
        betas = self._annealer.schedule(2 * sweeps if warm else sweeps)[-sweeps:] if sweeps else DESCENT
        states = self._variables.complete(starts, 0)
        masks = np.zeros_like(states)
        for mask, bits in zip(masks, held, strict=True):
            mask[list(bits)] = 1
        self._annealer.walk(states, betas, int(self._random.integers(2**63)), held=masks)
        return states[:, : self._variables.inputs].copy()
