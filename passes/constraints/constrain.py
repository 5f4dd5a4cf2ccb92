"""Restate weighted clauses as a polynomial with constraints, which has the same costs and feasible set.

A bounded search finds how many literals of each hard clause can be true at once. Where that bound saves slack
bits, it is added as a constraint. It is implied by the clauses, so it rules nothing out.
"""

from dataclasses import dataclass, replace
from typing import Annotated

import numpy as np

from lsrc import MAX_TERMS, Builder, Clauses, Constraints, Pass, Pubo, Report, Rows, Sat, Terms, register
from lsrc.kernels.arrays import Indices, Offsets

from .._options import MaxTerms
from ..presolve._formulas import most_true

_LEAST_WORK = 10_000_000  # visits to clauses, in the search for groups
_NO_GROUP = -1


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
        count = len(module.variables)
        # The hard clauses of a module that is marked as infeasible have nothing to add.
        is_constraint = np.zeros_like(module.clauses.hard) if module.infeasible else module.clauses.hard
        hard = module.clauses[is_constraint]
        clauses, most = most_true(hard, count, _LEAST_WORK + 2 * len(hard.literals))
        is_bounded = (clauses.sizes > 2) & (_bit_length(most - 1) < _bit_length(clauses.sizes - 1))
        report.count("groups", int(is_bounded.sum()))

        # A group of which at most one literal is true implies the clauses that exclude its pairs.
        implying_group = _implying_groups(clauses, np.flatnonzero(is_bounded & (most == 1)), count)
        is_needed = implying_group == _NO_GROUP
        bounded = _named_after_pairs(clauses, implying_group)[is_bounded]

        builder = Builder(module.to(Pubo, terms=Terms.of()))
        builder.add_constraints(Constraints.of_clauses(clauses if is_needed.all() else clauses[is_needed]))
        builder.add_constraints(_at_most(bounded, most[is_bounded]))
        _add_objective(builder, module)
        if ledger := report._ledger:
            soft = module.clauses[~module.clauses.hard]
            violations = module.objective
            is_long = soft.sizes > 2
            ledger.add_clauses(soft[is_long], violations[is_long])
            ledger.name_complements(count, self.keep)
            ledger.add_clauses(soft[~is_long], violations[~is_long])
        return builder.build(Pubo, keep=self.keep, max_terms=self.max_terms)


def _bit_length(numbers: Indices | Offsets) -> Indices:
    _, exponents = np.frexp(numbers)
    return exponents


def _add_objective(builder: Builder, module: Sat) -> None:
    """Soft clauses of one or two literals are multiplied out here, so that they get no complements."""
    soft = module.objective
    short, constant = Terms.collect([soft[soft.sizes < 3]], len(module.variables))
    builder.add_terms(short)
    builder.add_terms(Terms.of([()], constant))
    builder.add_terms(soft[soft.sizes > 2])


def _at_most(rows: Rows, most: Indices) -> Constraints:
    """The constraints that at most so many literals of each row are true."""
    at_least = Constraints.of_clauses(rows)
    return replace(at_least, signs=-at_least.signs, bounds=most.astype(np.int64))


def _named_after_pairs(clauses: Clauses, implying_group: Offsets) -> Clauses:
    """The bound on a group stands for the clauses on its pairs, so it takes the name of the first."""
    if clauses.names is None:
        return clauses
    pairs = np.flatnonzero(implying_group != _NO_GROUP)
    groups, firsts = np.unique(implying_group[pairs], return_index=True)
    names = clauses.names.copy()
    names[groups] = names[pairs[firsts]]
    return clauses.named(names)


def _implying_groups(clauses: Rows, groups: Offsets, variables: int) -> Offsets:
    """For each clause which only says that two literals of a group are not both true, that group.

    A group is the index of the clause that lists its literals.
    """
    members = clauses[groups]
    group_of_literal = np.full(2 * variables, _NO_GROUP)  # a negated literal indexes from the end
    group_of_literal[members.literals] = members.spread(groups)
    is_pair = clauses.sizes == 2
    starts = clauses.offsets[:-1][is_pair]
    first = group_of_literal[~clauses.literals[starts]]
    second = group_of_literal[~clauses.literals[starts + 1]]
    result = np.full(len(clauses), _NO_GROUP)
    result[is_pair] = np.where(first == second, first, _NO_GROUP)
    return result
