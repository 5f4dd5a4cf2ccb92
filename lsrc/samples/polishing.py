"""Polish assignments of the user's problem, and as many random ones to compare them with."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..ir import Module, Pubo, Sat
from ..ir.postsolve import Postsolve
from ..kernels.arrays import Bits
from ..solvers.polishing import Polisher
from ..support.errors import LsrcError
from .decoding import Answers, answers_of
from .sample import Sample, Samples, best_of

_MOST_A_CALL = 256  # distinct reads; the best are polished


class Polishing:
    """It keeps the `best` of all that it has polished, and the `baseline` from random starts."""

    def __init__(
        self, problem: Module, presolved: Sat | Pubo, hard: bool, seed: int, threads: int | None
    ) -> None:
        self._problem = problem
        self._presolved = presolved
        self._hard = hard
        self._postsolve = Postsolve.between(problem.variables, presolved.variables)
        self._polisher = Polisher(presolved, seed, threads)
        self._random = np.random.default_rng([seed % 2**64, 1])
        self.best: Sample | None = None
        self.baseline: Sample | None = None
        self.unpolished_baseline: Sample | None = None

    @property
    def work(self) -> int:
        return self._polisher.work

    def take(self, reads: Answers) -> Sample:
        """Polish the best distinct reads and as many random starts. Returns what the reads led to."""
        order = np.lexsort([reads.costs.astype(np.float64), ~reads.feasible])
        assignments = reads.assignments[order]
        distinct, _ = _distinct_rows(assignments)
        polished = self._polished(assignments[distinct[:_MOST_A_CALL]])
        self.polish_random_starts(min(len(order), _MOST_A_CALL))
        found = polished.sample(polished.best())
        self.best = best_of([self.best, found], self._problem.negated)
        return found

    def improved(self, decoded: Samples) -> Samples:
        """Each sample or its polished form, whichever is better."""
        negated = self._problem.negated
        assignments = answers_of(decoded[0]).assignments
        distinct, which = _distinct_rows(assignments)
        polished = self._polished(assignments[distinct])
        pairs = zip(decoded, which, strict=True)
        return Samples(
            (best_of([raw, polished.sample(row, raw.count)], negated) for raw, row in pairs), negated
        )

    def polish_random_starts(self, count: int) -> None:
        starts = self._random.integers(0, 2, (count, self._presolved.variables.inputs), np.uint8)
        polished = self.polished_states(self._presolved.variables.complete(starts, 0))
        self.baseline = best_of([self.baseline, polished.sample(polished.best())], self._problem.negated)

    def _polished(self, assignments: NDArray[Any]) -> Answers:
        """A row for each row of the problem's inputs. It may be worse, if presolve has ruled the row out."""
        try:
            states = self._postsolve.states_of(assignments)
        except LsrcError:
            return Answers(self._problem, assignments, hard=self._hard)
        return self.polished_states(states)

    def polished_states(self, states: Bits) -> Answers:
        return Answers(self._problem, self._polisher.polished(states), self._presolved, self._hard)


def _distinct_rows(rows: NDArray[Any]) -> tuple[list[int], list[int]]:
    """Where each distinct row first stands, in order; and for each row, which of those it equals."""
    numbers: dict[bytes, int] = {}
    firsts: list[int] = []
    which = []
    for index, row in enumerate(rows):
        number = numbers.setdefault(row.tobytes(), len(firsts))
        if number == len(firsts):
            firsts.append(index)
        which.append(number)
    return firsts, which
