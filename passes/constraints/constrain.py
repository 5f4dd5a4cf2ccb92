from dataclasses import dataclass, replace
from typing import Annotated

import numpy as np

from lsrc import MAX_TERMS, Builder, Clauses, Constraints, Pass, Pubo, Report, Rows, Sat, Terms, register
from lsrc.kernels.arrays import Indices, Offsets

from .._options import MaxTerms
from ..presolve._formulas import most_true

_LEAST_WORK = 10_000_000  # visits to clauses, in the search for groups


@register
@dataclass(frozen=True)
class Constrain(Pass):
    """Turn soft clauses into an objective and hard ones into constraints, for penalise to weigh.

    If the hard clauses let at most m literals of a clause be true, its sum is bounded by m too. For m = 2
    its penalty is then (z - 1)(z - 2)/2, and for m = 1 it is (z - 1)², which need no added variable.
    """

    name = "constrain"
    stage = "lower"
    idempotent = True

    keep: Annotated[int, "the most positive literals of a long soft clause to multiply out"] = 0
    max_terms: MaxTerms = MAX_TERMS

    def __post_init__(self) -> None:
        if self.keep < 0:
            raise ValueError("keep must not be negative")

    def run(self, module: Sat, report: Report) -> Pubo:
        count, clauses = len(module.variables), module.clauses
        hard = clauses[clauses.hard & (not module.infeasible)]
        rows, most = most_true(hard, count, _LEAST_WORK + 2 * len(hard.literals))
        grouped = (rows.sizes > 2) & (np.frexp(most - 1)[1] < np.frexp(rows.sizes - 1)[1])
        report.count("groups", int(grouped.sum()))
        groups = _groups_of(rows, np.flatnonzero(grouped & (most == 1)), count)
        kept = groups < 0
        builder = Builder(module.to(Pubo, terms=Terms.of()))
        builder.add_constraints(Constraints.of_clauses(rows if kept.all() else rows[kept]))
        builder.add_constraints(_at_most(_named_after_pairs(rows, groups)[grouped], most[grouped]))
        soft = module.objective
        short, constant = Terms.collect([soft[soft.sizes < 3]], count)
        for terms in (short, Terms.of([()], constant), soft[soft.sizes > 2]):
            builder.add_terms(terms)
        return builder.build(Pubo, keep=self.keep, max_terms=self.max_terms)


def _at_most(rows: Rows, most: Indices) -> Constraints:
    at_least = Constraints.of_clauses(rows)
    return replace(at_least, signs=-at_least.signs, bounds=most.astype(np.int64))


def _named_after_pairs(rows: Clauses, groups: Offsets) -> Clauses:
    """The bound on a group stands for the clauses on its pairs, so it takes the name of the first."""
    if rows.names is None:
        return rows
    names, pairs = rows.names.copy(), np.flatnonzero(groups >= 0)
    replaced, firsts = np.unique(groups[pairs], return_index=True)
    names[replaced] = names[pairs[firsts]]
    return rows.named(names)


def _groups_of(rows: Rows, groups: Offsets, variables: int) -> Offsets:
    """For a clause which only says that two literals of a group are not both true, that group; else -1."""
    group = np.full(2 * variables, -1)  # a literal table
    group[rows[groups].literals] = rows[groups].spread(groups)
    pairs, result = rows.sizes == 2, np.full(len(rows), -1)
    first, second = (group[~rows.literals[rows.offsets[:-1][pairs] + i]] for i in range(2))
    result[pairs] = np.where(first == second, first, -1)
    return result
