"""Verify through the way back, where the two modules have different inputs or one is a model."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..ir import Model, Module, Polynomial, Sat
from ..ir.postsolve import Postsolve
from ..kernels.arrays import Bits, Floats, Offsets
from ..manager.passes import Report
from ..manager.registry import built_in_pass
from ..samples.decoding import Answers
from ..solvers.completion import judge, plain
from ..solvers.enumeration import all_states
from ..support.errors import LsrcError, VerificationError
from . import costs
from .comparison import agrees, compare, spelt, tolerance_of
from .witnesses import witnesses

_TRIED = 1 << 12  # assignments of the earlier module, each of which must have a state in the later
_VALUES = 1 << 22  # in all those assignments


class Compared(NamedTuple):
    assignments: int
    feasible: int
    exhaustive: bool
    doubt: str = ""
    """Why the comparison speaks neither for the pass nor against it."""


def in_bits(module: Module) -> Sat | Polynomial:
    """The module as solvers take it. A model is lowered, which only serves to find assignments."""
    names = ["model-to-ising"] if getattr(module, "is_ising", False) else ["encode-integers", "model-to-pubo"]
    for name in names if isinstance(module, Model) else ():
        module = built_in_pass(name).run(module, Report())
    return plain(module)


def cost_in(before: Module, after: Module, assignments: Bits) -> Floats:
    """The energies in `before` of inputs of `after`, infinite where they are infeasible."""
    return Answers(before, assignments, after).signed_costs * (-1 if before.negated else 1)


def same_costs(before: Module, after: Module, largest: int, random: np.random.Generator) -> Compared:
    """Each assignment has a code that keeps its cost. Any other code has that cost too, or is infeasible."""
    postsolve, bits = Postsolve.between(before.variables, after.variables), in_bits(after)
    exhaustive = (bits.variables.inputs if isinstance(after, Model) else len(bits.variables)) <= largest
    codes = all_states(bits.variables.inputs) if exhaustive else witnesses(alike(before, bits), bits, random)
    inputs = Postsolve.between(after.variables, bits.variables).back(codes)
    _check_codes(before, after, postsolve, random)
    if isinstance(after, Model):
        new = costs.Costs(judge(after, after.states(inputs)), inputs, None)  # type: ignore[arg-type]
    else:
        new = costs.tabulated(bits) if exhaustive else costs.searched(bits, codes, random)
    old = cost_in(before, after, inputs)
    spare = (postsolve.forth(postsolve.back(inputs)) != inputs).any(axis=1)
    tolerance = tolerance_of(before, bits)
    old[spare & (new.lowest > old + tolerance)] = np.inf
    compare(bits, bits, codes, old, new, exhaustive, tolerance)
    return Compared(len(codes), int((np.isfinite(old) & agrees(bits, codes)).sum()), exhaustive)


def alike(before: Module, bits: Sat | Polynomial) -> Sat | Polynomial:
    """The earlier module if it has the same bits, so that witnesses can aim at both; and else the later."""
    try:
        return own if (own := in_bits(before)).variables.input_names == bits.variables.input_names else bits
    except LsrcError:
        return bits


def _ranges(module: Module) -> Offsets:
    """The lowest values of the inputs, and the highest."""
    count = module.variables.inputs
    return module.ranges[:count].T if isinstance(module, Model) else np.tile([[0], [1]], count)


def _check_codes(before: Module, after: Module, postsolve: Postsolve, random: np.random.Generator) -> None:
    if postsolve.is_identity and getattr(before, "integers", {}) == getattr(after, "integers", {}):
        return
    count = before.variables.inputs
    lows, highs = _ranges(before)
    values: NDArray[Any] = random.integers(lows, highs + 1, (2 + min(_TRIED, _VALUES // (count + 1)), count))
    values[:2] = lows, highs
    if postsolve.is_identity and before.constrained:  # few random values would be feasible
        bits = in_bits(before)
        codes = witnesses(bits, bits, random)
        values = np.vstack([values, Postsolve.between(before.variables, bits.variables).back(codes)])
    try:
        inputs = postsolve.forth(values)
    except LsrcError as error:
        raise VerificationError(error.message) from None
    lows, highs = _ranges(after)
    lost = (postsolve.back(inputs) != values).any(axis=1) | ((inputs < lows) | (inputs > highs)).any(axis=1)
    given = values if isinstance(before, Model) else values.astype(np.uint8)
    lost &= np.isfinite(cost_in(before, before, given))
    if lost.any():
        raise VerificationError(f"no state decodes to {spelt(before, values[lost.argmax()])}")
