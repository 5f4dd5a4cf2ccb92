"""The chain strength where no guarantee is asked for: just enough that chains seldom break.

A chip scales a model to its ranges, so stronger chains leave the problem less resolution. The strength is a
*factor* times the typical force on a spin. For the first call the factor comes from short classical anneals.
After that, the machine's own broken chains steer it.
"""

import math

import numpy as np

from ..ir.chip import Ranges
from ..kernels.arrays import Bits, Floats
from .annealing import Annealer
from .layouts import Layout, scale_for, shortened
from .spins import Spins

_TORQUE = math.sqrt(2)  # as in Ocean's uniform torque compensation, which is the factor 1
_FIELDS_A_LINK = 4  # a chain is at least as strong as its largest field, over this
_BITS = 8  # of the strength
_WEAKEST = 1 / 8
_STRONGEST = 8

# The trials: a machine with these ranges, which cools to this inverse temperature.
_TRIAL_RANGES = Ranges((-4.0, 4.0), (-2.0, 1.0))
_TRIAL_BETAS = np.geomspace(0.1, 6.0, 200)
_TRIAL_READS = 32
_HALVINGS = 6
_BROKEN_IN_TRIALS = 0.005  # the share of the chains of several qubits that is allowed

LEAST_FIRST_FACTOR = 0.8
"""For the first of several rounds, whose fit often has strong fields and so needs less than later ones."""
_BROKEN_IN_ROUNDS = 0.01  # the share that the rounds steer to
_FEW_BROKEN = 0.001  # which is added to a share, since it may be 0
_STEERING = 0.15
_MOST_CHANGE = 0.3  # of the factor in one round
_SWEEPS_FOR_MEANS = 100


def strength_at(factor: float, model: Spins, spread: Spins) -> float:
    """For a logical model, and its `spread` over the qubits."""
    typical_force = math.sqrt(2 * float(np.sum(model.couplings**2)) / len(model))
    least = np.abs(spread.fields).max() / _FIELDS_A_LINK
    return shortened(max(factor * _TORQUE * typical_force, least), _BITS) or 1.0


def guessed_means(model: Spins, seed: int, threads: int | None) -> Floats:
    """The mean of each spin over a few short anneals."""
    annealer = Annealer(model.module())
    reads = annealer.restarts(_TRIAL_READS, annealer.schedule(_SWEEPS_FOR_MEANS), seed, threads, last=True)
    return np.asarray(1 - 2 * reads.mean(axis=0))


def factor_by_trial(model: Spins, spread: Spins, layout: Layout, seed: int, threads: int | None) -> float:
    """The least factor at which few chains break in a simulation of a machine, found by bisection."""
    if not len(layout.links):
        return 1.0
    low = _WEAKEST
    high: float = _STRONGEST
    for _ in range(_HALVINGS):
        factor = math.sqrt(low * high)
        linked = layout.linked(spread, strength_at(factor, model, spread))
        annealer = Annealer(linked.divided(scale_for(linked, _TRIAL_RANGES)).module())
        reads = annealer.restarts(_TRIAL_READS, _TRIAL_BETAS, seed, threads, last=True)
        if _broken_share(reads, layout) <= _BROKEN_IN_TRIALS:
            high = factor
        else:
            low = factor
    return high


def _broken_share(reads: Bits, layout: Layout) -> float:
    lengths = layout.chains.sizes
    ones = np.add.reduceat(reads, layout.chains.offsets[:-1], axis=1, dtype=np.int32)
    return float(((ones > 0) & (ones < lengths))[:, lengths > 1].mean())


def next_factor(factor: float, broken_share: float) -> float:
    """After a call in which that share of the chains of several qubits was broken."""
    change = ((broken_share + _FEW_BROKEN) / (_BROKEN_IN_ROUNDS + _FEW_BROKEN)) ** _STEERING
    return float(np.clip(factor * np.clip(change, 1 - _MOST_CHANGE, 1 + _MOST_CHANGE), _WEAKEST, _STRONGEST))
