"""Ask a SAT solver whether some groups of clauses can all hold, and if not, which of them its proof uses."""

from collections.abc import Iterator, Sequence
from itertools import product

import numpy as np
from pysat.solvers import Glucose4

from ..ir import Clauses, Model, Sat
from ..ir.postsolve import Postsolve
from ..kernels.arrays import Mask, Offsets

# One try ends at either count, so that the caller can look at the clock and for Ctrl-C.
_PROPAGATIONS_A_TRY = 2_000_000
_CONFLICTS_A_TRY = 5_000
_PROPAGATIONS_A_CONFLICT = 100  # that take as long


class GroupedClauses:
    """Each group has a *selector*, a variable that switches its clauses on. What is learnt is kept."""

    def __init__(self, module: Sat | Model, clauses: Clauses, groups: Offsets, count: int) -> None:
        """`groups` has one of `count` groups for each clause. The module's logic gates always hold."""
        self._count = count
        self._first_selector = len(module.variables) + 1
        self._solver = Glucose4()
        for clause in _background(module):
            self._solver.add_clause(_in_dimacs(clause))
        for clause, group in zip(clauses.tuples(), groups.tolist(), strict=True):
            self._solver.add_clause([*_in_dimacs(clause), -(self._first_selector + group)])

    @property
    def work(self) -> int:
        """What the solver has done so far, in propagations."""
        counts = self._solver.accum_stats()
        return int(counts["propagations"] + _PROPAGATIONS_A_CONFLICT * counts["conflicts"])

    def can_hold(self, chosen: Mask) -> bool | None:
        """Whether the chosen groups can all hold, or None if one more try does not tell."""
        selectors = np.arange(self._count) + self._first_selector
        assumptions = np.where(chosen, selectors, -selectors).tolist()
        self._solver.prop_budget(_PROPAGATIONS_A_TRY)
        self._solver.conf_budget(_CONFLICTS_A_TRY)
        # Otherwise the solver would take Ctrl-C for itself, and raise an error of its own.
        verdict: bool | None = self._solver.solve_limited(assumptions, expect_interrupt=True)
        return verdict

    def core(self) -> Mask:
        """The groups that the latest refutation has used."""
        selectors = np.array(self._solver.get_core() or [], np.int64)
        core = np.zeros(self._count, bool)
        core[selectors[selectors > 0] - self._first_selector] = True
        return core


def _in_dimacs(literals: Sequence[int]) -> list[int]:
    """Variable v is v + 1 there. Its negation, ~v, is -(v + 1) already."""
    return [literal + 1 if literal >= 0 else literal for literal in literals]


def _background(module: Sat | Model) -> Iterator[Sequence[int]]:
    """Clauses for what holds whatever is chosen: the fixed variables, and the logic gates."""
    for variable, bit in Postsolve(module.variables).constants.items():
        yield [variable if bit else ~variable]
    if not isinstance(module, Model):
        return
    undefined = set(module.variables.undefined.tolist())
    for gate, (is_xor, operands) in enumerate(module.gates(), module.variables.inputs):
        if is_xor:
            yield from _even_parity([gate, *operands])
        elif gate not in undefined:
            yield [gate, *(~operand for operand in operands)]
            yield from ([~gate, operand] for operand in operands)


def _even_parity(literals: Sequence[int]) -> Iterator[Sequence[int]]:
    """A clause against each way for an odd number of the literals to be true."""
    for truths in product((False, True), repeat=len(literals)):
        if sum(truths) % 2:
            yield [
                ~literal if is_true else literal for literal, is_true in zip(literals, truths, strict=True)
            ]
