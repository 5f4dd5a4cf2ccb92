"""The one assignment that a run of parts keeps, and improves by the reads of each part."""

from enum import Enum, auto

import numpy as np

from ..analysis.float_rows import FloatRows
from ..ir import Constraints, Pubo, Sat
from ..kernels.arrays import Bits, Floats, Offsets


class Outcome(Enum):
    """How the best read of a part compares with the assignment before it."""

    BETTER = auto()
    AS_GOOD = auto()
    WORSE = auto()


def rows_of(module: Sat | Pubo) -> FloatRows:
    """The cost, and then each constraint. A hard clause is the sum of its literals, which must reach 1."""
    if isinstance(module, Pubo):
        cost = module.terms
        constraints = module.constraints
    else:
        cost = module.objective
        constraints = Constraints.of_clauses(module.clauses[module.clauses.hard])
    return FloatRows.join([FloatRows.of_cost(cost), FloatRows.of(constraints)])


class Incumbent:
    """States are ordered by their total excess, in mean coefficients of each row, and then by their cost."""

    def __init__(self, module: Sat | Pubo, rows: FloatRows, state: Bits) -> None:
        self._rows = rows
        self._has_soft_clauses = isinstance(module, Sat)
        self._move_to(state, rows.values(state[None])[0])

    def _move_to(self, state: Bits, sums: Floats) -> None:
        terms = self._rows.terms
        self.state = state
        self.share_of_ones = float(state.mean())
        self.sums = sums
        self.false_counts = terms.count(state[terms.variables] == (terms.literals < 0))
        """How many literals of each product are false."""
        self.broken_rows = np.flatnonzero(self._rows.are_violated(sums))
        soft_clauses = self._rows.sizes[0] if self._has_soft_clauses else 0
        self.false_clauses = np.flatnonzero(self.false_counts[:soft_clauses] == 0)
        """The soft ones, by their products."""

    def offer(self, part: Offsets, reads: Bits) -> Outcome:
        """Move to the best of the reads of the part's variables, unless that is worse."""
        reads = np.unique(reads, axis=0)
        states = np.tile(self.state, (len(reads), 1))
        states[:, part] = reads
        sums = self._rows.values(states)
        excesses = self._excesses(sums)
        is_unchanged = (reads == self.state[part]).all(
            axis=1
        )  # which loses a tie, so that a plateau is crossed
        best = int(np.lexsort((is_unchanged, sums[:, 0], excesses))[0])
        theirs = excesses[best], sums[best, 0]
        ours = self._excesses(self.sums[None])[0], self.sums[0]
        if theirs > ours:
            return Outcome.WORSE
        self._move_to(states[best].copy(), sums[best].copy())
        return Outcome.BETTER if theirs < ours else Outcome.AS_GOOD

    def _excesses(self, sums: Floats) -> Floats:
        rows = self._rows
        excesses = np.maximum(np.maximum(sums - rows.highs, rows.lows - sums), 0) / rows.scales
        return np.asarray(excesses.sum(axis=1))
