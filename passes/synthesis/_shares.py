"""Split the cost of a steered circuit by the constraints that it comes from, for a traced compilation."""

import numpy as np

from lsrc import Pubo, Sat, Terms
from lsrc.analysis.float_rows import FloatRows
from lsrc.analysis.ledger import Ledger
from lsrc.analysis.row_kinds import RowKind, classify
from lsrc.analysis.shares import Shares, pairs_within
from lsrc.kernels.arrays import Floats, Offsets

from ._rows import SortedProblem, residuals_at
from ._schedules import Parts


def enter_parts(
    ledger: Ledger,
    module: Sat | Pubo,
    problem: SortedProblem,
    probabilities: Floats,
    parts: Parts,
    weights: Floats,
) -> None:
    """Make the parts again row by row, and enter each at its final weight."""
    if isinstance(module, Sat):
        ledger.add_clauses(module.clauses[~module.clauses.hard], problem.cost)
    objective = ledger.shares
    if isinstance(module, Pubo):  # whose offset the circuit leaves out
        objective = objective[objective.terms.sizes > 0]

    sources = ledger.of_rows(problem.constraints)
    classified = classify(problem.constraints)
    clauses = np.flatnonzero(classified.kinds == RowKind.CLAUSE)
    at_most_ones = np.flatnonzero(classified.kinds == RowKind.AT_MOST_ONE)
    sizes = classified.literals.sizes[at_most_ones]
    of_faults = sources[np.concatenate([clauses, at_most_ones.repeat(sizes * (sizes - 1) // 2)])]
    of_equalities = sources[(problem.constraints.signs == 0) & ~problem.is_group]
    of_weighted = sources[classified.kinds == RowKind.INEQUALITY]
    ledger.encoded(sources[problem.is_group], "kept by the mixer")
    ledger.encoded(np.unique(of_faults), "product")
    ledger.encoded(of_equalities, "square")
    ledger.encoded(of_weighted, "multiplier and square")

    errors = _squares(problem.equalities, np.ones(len(of_equalities)), probabilities, of_equalities)
    split = [objective, Shares.join([Shares.of(problem.faults, of_faults), errors])]
    if prices := parts.prices:
        weighted = problem.weighted
        of_terms = of_weighted[weighted.row_indices]
        split[0] = Shares.join([objective, Shares.of(weighted.combination(prices.in_cost), of_terms)])
        split.append(Shares.of(weighted.combination(prices.linear), of_terms))
        split.append(_squares(weighted, prices.squared, probabilities, of_weighted))

    ledger.clear()
    for (place, change), weight in zip(parts.changes.items(), weights, strict=True):
        shares = split[place][problem.can_count(split[place].terms)].times(weight / change)
        ledger.add(shares.terms, shares.sources)


def _squares(rows: FloatRows, weights: Floats, probabilities: Floats, sources: Offsets) -> Shares:
    """The terms of `squared_residuals`, each with the source of its row."""
    residuals, gradients = residuals_at(rows, probabilities)
    constants = residuals - gradients @ probabilities
    gradients.sum_duplicates()
    slopes = gradients.data
    variables = gradients.indices
    owners = np.repeat(np.arange(len(rows)), np.diff(gradients.indptr))
    singles = Terms.of(variables[:, None], weights[owners] * slopes * (slopes + 2 * constants[owners]))
    of_pairs, firsts, seconds = pairs_within(gradients.indptr.astype(np.int64))
    couplings = 2 * weights[of_pairs] * slopes[firsts] * slopes[seconds]
    pairs = Terms.of(np.column_stack([variables[firsts], variables[seconds]]), couplings)
    return Shares.join([Shares.of(singles, sources[owners]), Shares.of(pairs, sources[of_pairs])])
