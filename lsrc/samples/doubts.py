"""Bare strings and rows do not say their order or their sign. Warn if another reading fits far better."""

import numpy as np

from ..ir import Circuit, Model, Module
from ..kernels.arrays import Bits, Floats
from ..support.errors import warn
from .reading import Shots

_MOST_ROWS = 400
_MOST_BITS = 1 << 19
_RANDOM_ROWS = 32
# Another reading must be lower by this many standard errors, and by this share of a standard deviation.
_ERRORS, _SHARE = 4.0, 0.1
_NAME_SOURCE = "say where they come from with source= (--source): qiskit, dimod, cirq or lsrc"
_MEASURE = "measure the qubits in ascending order, or let lsrc measure them"


def warn_if_misread(problem: Module, compiled: Module | None, shots: Shots) -> None:
    count, width = shots.bits.shape
    if not (count and (shots.order_is_guessed or shots.sign_is_guessed or shots.qubits_are_guessed)):
        return
    has_other_inputs = compiled and compiled.variables.way_back is not problem.variables.way_back
    if compiled and (has_other_inputs or isinstance(problem, Model)):
        problem = compiled
    if isinstance(problem, Model):
        return
    model = compiled if compiled and width == len(compiled.variables) and problem.constrained else problem
    rows = np.unique(np.linspace(0, count - 1, min(_MOST_ROWS, 2 + _MOST_BITS // (width + 1)), dtype=int))
    counts = np.ones(len(rows)) if shots.counts is None else np.array([shots.counts[row] for row in rows])
    if not counts.sum():
        return

    def energies(bits: Bits) -> Floats:
        variables = model.variables
        is_whole = model is not problem or width == len(variables) == variables.inputs
        return model.energies(bits if is_whole else variables.complete(bits[:, : variables.inputs], 0))

    spread = energies(np.random.default_rng(0).integers(0, 2, (_RANDOM_ROWS, width), np.uint8)).std()
    effective = counts.sum() if counts.sum() > len(rows) else len(rows)
    bits, margin = shots.bits[rows], spread * max(_ERRORS / np.sqrt(effective), _SHARE)
    others = {}
    if shots.qubits_are_guessed and isinstance(compiled, Circuit) and compiled.qubits == width:
        order = np.argsort(compiled.places(len(compiled.layers)))
        others["if they were measured in the order of the variables"] = bits[:, order], _MEASURE
    if shots.order_is_guessed:
        others["in the reverse order"] = bits[:, ::-1], _NAME_SOURCE
    if shots.sign_is_guessed:
        others["with the opposite sign"] = 1 - bits, _NAME_SOURCE
    given = np.average(energies(bits), weights=counts)
    for reading, (other, advice) in others.items():
        if spread and (mean := np.average(energies(other), weights=counts)) < given - margin:
            warn(f"these samples have a mean energy of {given:.4g}, but of {mean:.4g} {reading}; {advice}")
            return
