"""Verify through the way back, where the two modules have different inputs or one is a model.

An assignment of the later module is a *code* for the assignment of the earlier one that it decodes to. Every
feasible assignment must have a code, and that code must keep its cost. A *spare* code is another that decodes
to the same assignment. It may cost more, but not less.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..analysis.views import integers_of
from ..ir import Model, Module, Polynomial, Sat
from ..ir.postsolve import Postsolve
from ..kernels.arrays import Bits, Floats, Offsets
from ..manager.passes import Report
from ..manager.registry import built_in_pass
from ..samples.decoding import Answers
from ..solvers.completion import energies_if_feasible, plain
from ..solvers.enumeration import all_states
from ..support.errors import LsrcError, VerificationError
from . import costs
from .comparison import Compared, agrees, assignment_in_words, compare, tolerance_of
from .witnesses import witnesses

_TRIED = 1 << 12  # assignments of the earlier module, each of which must have a state in the later
_VALUES = 1 << 22  # in all those assignments


def in_bits(module: Module) -> Sat | Polynomial:
    """The module as solvers take it. A model is lowered, which only serves to find assignments."""
    if isinstance(module, Model):
        lowering = ["model-to-ising"] if module.is_ising else ["encode-integers", "model-to-pubo"]
        for name in lowering:
            module = built_in_pass(name).run(module, Report())
    return plain(module)


def cost_in(before: Module, after: Module, assignments: Bits) -> Floats:
    """The energies in `before` of inputs of `after`, infinite where they are infeasible."""
    sign = -1 if before.negated else 1
    return Answers(before, assignments, after, settles_helpers=False).signed_costs * sign


def same_costs(before: Module, after: Module, largest: int, random: np.random.Generator) -> Compared:
    """Each assignment has a code that keeps its cost. Any other code has that cost too, or is infeasible."""
    postsolve = Postsolve.between(before.variables, after.variables)
    bits = in_bits(after)
    enumerated = bits.variables.inputs if isinstance(after, Model) else len(bits.variables)
    exhaustive = enumerated <= largest
    if exhaustive:
        codes = all_states(bits.variables.inputs)
    else:
        codes = witnesses(earlier_if_same_bits(before, bits), bits, random)
    inputs = Postsolve.between(after.variables, bits.variables).back(codes)
    _check_codes(before, after, postsolve, random)
    if isinstance(after, Model):
        new = costs.Costs(energies_if_feasible(after, after.states(inputs)), inputs, None)  # type: ignore[arg-type]
    elif exhaustive:
        new = costs.tabulated(bits)
    else:
        new = costs.searched(bits, codes, random)
    old = cost_in(before, after, inputs)
    spare = (postsolve.forth(postsolve.back(inputs)) != inputs).any(axis=1)
    tolerance = tolerance_of(before, bits)
    old[spare & (new.lowest > old + tolerance)] = np.inf
    compare(bits, bits, codes, old, new, exhaustive, tolerance)
    feasible = np.isfinite(old) & agrees(bits, codes)
    return Compared(len(codes), int(feasible.sum()), exhaustive)


def earlier_if_same_bits(before: Module, bits: Sat | Polynomial) -> Sat | Polynomial:
    """The earlier module if it has the same bits, so that witnesses can aim at both; and else the later."""
    try:
        earlier = in_bits(before)
    except LsrcError:
        return bits
    return earlier if earlier.variables.input_names == bits.variables.input_names else bits


def _ranges(module: Module) -> Offsets:
    """The lowest values of the inputs, and the highest."""
    count = module.variables.inputs
    return module.ranges[:count].T if isinstance(module, Model) else np.tile([[0], [1]], count)


def _check_codes(before: Module, after: Module, postsolve: Postsolve, random: np.random.Generator) -> None:
    """Feasible assignments of the earlier module must have codes that are in range and decode to them."""
    if postsolve.is_identity and integers_of(before) == integers_of(after):
        return
    values = _trial_values(before, postsolve, random)
    try:
        codes = postsolve.forth(values)
    except LsrcError as error:
        raise VerificationError(error.message) from None
    lows, highs = _ranges(after)
    decodes_wrongly = (postsolve.back(codes) != values).any(axis=1)
    is_out_of_range = ((codes < lows) | (codes > highs)).any(axis=1)
    given = values if isinstance(before, Model) else values.astype(np.uint8)
    lost = (decodes_wrongly | is_out_of_range) & np.isfinite(cost_in(before, before, given))
    if lost.any():
        raise VerificationError(f"no state decodes to {assignment_in_words(before, values[lost.argmax()])}")


def _trial_values(before: Module, postsolve: Postsolve, random: np.random.Generator) -> NDArray[Any]:
    """Assignments of the earlier module: the lowest, the highest, and random ones."""
    count = before.variables.inputs
    lows, highs = _ranges(before)
    rows = 2 + min(_TRIED, _VALUES // (count + 1))
    values = random.integers(lows, highs + 1, (rows, count))
    values[:2] = lows, highs
    if postsolve.is_identity and before.constrained:  # few random values would be feasible
        bits = in_bits(before)
        codes = witnesses(bits, bits, random)
        return np.vstack([values, Postsolve.between(before.variables, bits.variables).back(codes)])
    return values
