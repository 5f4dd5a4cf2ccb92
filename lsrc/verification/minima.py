"""The guarantee `optimum`: every minimum of the output decodes to an optimum of the input."""

import numpy as np

from ..errors import LsrcError, VerificationError
from ..ir import Module, Polynomial, Sat
from ..ir.descent import Descent
from ..kernels.arrays import Bits, Floats
from ..solvers.completion import judge
from ..solvers.enumeration import all_states
from . import costs
from .comparison import spelt, tolerance_of, worded
from .decoded import Compared, cost_in, in_bits
from .searching import Searcher, rules_of

_READS, _WORK = 32, 100_000_000
_SETTLED = 8  # reads that must reach an energy before it is taken for the minimum


def _low(module: Sat | Polynomial, largest: int, random: np.random.Generator) -> tuple[Bits, Floats]:
    """Assignments and their energies: all of them, or the ends of annealing runs."""
    if len(module.variables) <= largest:
        return all_states(module.variables.inputs), costs.tabulated(module).lowest
    searcher, fixed = Searcher(module, random), [module.variables.fixed] * _READS
    sweeps = int(np.clip(_WORK // (_READS * searcher.size), 20, 1000))
    found = searcher.anneal(searcher.guesses(_READS), sweeps, fixed)
    if module.constrained and not np.isfinite(judge(module, module.variables.complete(found, 0))).any():
        found = Searcher(rules_of(module), random).anneal(found, sweeps, fixed)
    return found, judge(module, module.variables.complete(found, 0))


def same_optimum(before: Module, after: Module, largest: int, random: np.random.Generator) -> Compared:
    """A search may miss the minimum, so it tells against a pass only once many of its reads agree."""
    old, new = in_bits(before), in_bits(after)
    known, _ = _low(old, largest, random)
    known_costs = cost_in(before, old, known)
    tolerance, optimum = tolerance_of(old, new), known_costs.min()
    is_whole, exhaustive = (
        len(new.variables) <= largest,
        max(len(old.variables), len(new.variables)) <= largest,
    )
    if after.infeasible and np.isfinite(optimum):
        raise VerificationError(
            f"it is marked infeasible, but {spelt(old, known[known_costs.argmin()])} is feasible"
        )
    found, energies = _low(new, largest, random)
    decoded = cost_in(before, new, found)
    optimum, lowest = min(optimum, decoded.min()), energies <= energies.min() + tolerance
    worst = int(np.where(lowest, decoded, -np.inf).argmax())
    if decoded[worst] > optimum + tolerance and (
        is_whole or _has_settled(old, new, known[known_costs.argmin()], energies)
    ):
        raise VerificationError(
            f"{spelt(new, found[worst])} {'is' if is_whole else 'seems to be'} a minimum, but decodes "
            f"to one that {worded(before, decoded[worst])}, where the best {worded(before, optimum)}"
        )
    return Compared(len(found), int(np.isfinite(decoded).sum()), exhaustive)


def _has_settled(old: Sat | Polynomial, new: Sat | Polynomial, best: Bits, energies: Floats) -> bool:
    if not np.isfinite(energies.min()) or (energies <= energies.min() + tolerance_of(new)).sum() < _SETTLED:
        return False
    try:
        image = Descent.between(old.variables, new.variables).forth(best[None]).astype(np.uint8)
    except LsrcError:
        return True
    return bool(judge(new, new.variables.complete(image, 0))[0] >= energies.min() - tolerance_of(new))
