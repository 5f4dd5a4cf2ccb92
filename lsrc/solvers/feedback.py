"""What an annealer's reads tell the pass `embed` for the next round. It is a part of a profile."""

from collections.abc import Hashable, Sequence
from typing import NamedTuple

import numpy as np

from ..ir import Pubo, Sat
from ..ir.chains import Chains
from ..kernels.arrays import Bits, Floats

_MEMORY = 0.5  # the share of a new round in the means


class Feedback(NamedTuple):
    means: Floats
    """Of each spin, over the recent reads."""
    best: Bits | None
    """The best feasible read so far. A pull towards an infeasible one would keep the rounds there."""
    factor: float | None
    """Of the next chain strength, unless the user has given that or there is no chain."""
    chains: list[list[Hashable]]
    """Those to keep, or none if the next model is another."""


def after_round(
    earlier: Feedback | None,
    problem: Sat | Pubo,
    chains: Chains,
    factor: float | None,
    reads: Bits,
    counts: Sequence[int] | None,
) -> Feedback:
    """The `reads` are of the qubits, and the `factor` is that of the next chain strength."""
    states = chains.votes(reads)
    means = np.average(1 - 2.0 * states, axis=0, weights=counts).clip(-1, 1)
    if earlier is not None:
        means = earlier.means + _MEMORY * (means - earlier.means)
        if earlier.best is not None:
            states = np.vstack([states, earlier.best])
    feasible = states[problem.feasible(states)]
    best = feasible[problem.energies(feasible).argmin()] if len(feasible) else None
    return Feedback(means, best, factor, chains.lists())
