"""The blocks of a circuit leave states out. The guarantee must hold for those that a shot can be."""

from contextlib import suppress
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..ir import Circuit, Module
from ..ir.postsolve import Postsolve
from ..kernels.arrays import Bits, Mask
from ..solvers.completion import judge_defined
from ..solvers.enumeration import all_states
from ..support.errors import LsrcError, VerificationError
from .comparison import spelt, tolerance_of, worded
from .decoded import Compared, alike, cost_in, in_bits
from .minima import low
from .witnesses import witnesses


def _bound(module: Module) -> NDArray[Any]:
    """The variables that the blocks do not leave free."""
    if not (isinstance(module, Circuit) and (blocks := module.blocks)):
        return np.zeros(0, np.int32)
    return np.union1d(blocks.groups.literals, np.flatnonzero(blocks.chances % 1 == 0))


def narrows(before: Module, after: Module) -> bool:
    """Whether `after` may leave out a state that `before` has."""
    return len(_bound(after)) > 0 and getattr(before, "blocks", None) != getattr(after, "blocks", None)


def _reached(module: Module, inputs: Bits) -> Mask:
    if isinstance(module, Circuit) and module.blocks:
        return module.blocks._allows(module.variables.complete(inputs, 0))
    return np.ones(len(inputs), bool)


def _codes(before: Module, after: Module, postsolve: Postsolve, random: np.random.Generator) -> Bits:
    """Some inputs of `after`, among them feasible and low ones."""
    bits = in_bits(after)
    aim = alike(before, bits)
    codes = np.vstack([witnesses(aim, bits, random), low(aim, 0, random)[0]])
    with suppress(LsrcError):  # a spare code may be left out, if the proper one is not
        codes = np.vstack([codes, postsolve.forth(postsolve.back(codes)).astype(np.uint8)])
    return codes


def within_reach(
    before: Module, after: Module, guarantee: str, largest: int, random: np.random.Generator
) -> Compared:
    """A shot can be each feasible assignment; or for the optimum, the lowest that it can be are optimal."""
    if np.isin(_bound(after), after.variables.undefined).any():
        return Compared(0, 0, False, "the blocks hold an added variable that has no definition")
    postsolve = Postsolve.between(before.variables, after.variables)
    exhaustive = after.variables.inputs <= largest
    codes = all_states(after.variables.inputs) if exhaustive else _codes(before, after, postsolve, random)
    values, reached = postsolve.back(codes), _reached(after, codes)
    costs = np.where(_reached(before, values), cost_in(before, after, codes), np.inf)
    feasible = np.isfinite(costs)
    compared = Compared(len(codes), int(feasible.sum()), exhaustive)
    if guarantee == "exact":
        kept = {row.tobytes() for row in values[feasible & reached]}
        for row in np.flatnonzero(feasible & ~reached):
            if values[row].tobytes() not in kept:
                raise VerificationError(
                    f"the blocks leave out {spelt(before, values[row])}, which is feasible"
                )
        return compared
    bits, best = in_bits(after), int(costs.argmin())
    energies, tolerance = np.where(reached, judge_defined(bits, codes), np.inf), tolerance_of(before, bits)
    if (found := costs[energies <= energies.min() + tolerance].max()) <= costs[
        best
    ] + tolerance and reached.any():
        return compared
    fault = f"{spelt(before, values[best])} {worded(before, costs[best])}, but the lowest within the blocks"
    if exhaustive:
        raise VerificationError(f"{fault} {worded(before, found)}")
    return compared._replace(doubt=f"{fault} was not found to match it")
