"""Split a fitted QUBO by the rows that it is the expansion of, for a traced compilation.

The pull towards the point of expansion belongs to no row, so it is left to the pass.
"""

from dataclasses import replace

import numpy as np

from lsrc import Pubo, Qubo, Sat, Terms
from lsrc.analysis.ledger import Ledger
from lsrc.analysis.row_kinds import RowKind, classify
from lsrc.analysis.shares import Shares, pairs_within
from lsrc.kernels.arrays import Floats, Indices, Offsets
from lsrc.solvers.fitting import Estimates, Expansion, Tangents


def enter_fit(
    ledger: Ledger, module: Sat | Pubo, expansion: Expansion, estimates: Estimates, fit: Qubo
) -> None:
    """What comes from a product of the cost, or from a clause, is split as that was."""
    rows = expansion.rows
    tangents = expansion.tangents(estimates)
    singles, pairs = _by_product(expansion, tangents)
    pairs = pairs[pairs.are_of(fit.terms)]  # the fit has dropped the weak couplings
    pieces = Shares.join([singles, pairs, _shifts(pairs, tangents.point)])

    if isinstance(module, Sat):
        ledger.add(module.violations(), ledger.of_rows(module.clauses))
        ledger.encoded(ledger.of_rows(module.clauses), "fitted")
        totals = ledger.shares.totals(rows.terms)
        products = replace(rows.terms, coefficients=np.where(totals == 0, 1, totals))
        ledger.shares = ledger.shares.handed_on(products, pieces.terms, pieces.sources)
        return

    is_of_cost = pieces.sources < len(module.terms)
    of_cost = pieces[is_of_cost]
    ledger.shares = ledger.shares.handed_on(module.terms, of_cost.terms, of_cost.sources)
    # After the cost, the expansion has the constraints that are clauses, and then the others.
    order = np.argsort(classify(module.constraints).kinds != RowKind.CLAUSE, kind="stable")
    sources = ledger.of_rows(module.constraints)[order]
    of_rules = pieces[~is_of_cost]
    ledger.add(of_rules.terms, sources[rows.row_indices[of_rules.sources] - 1])
    ledger.encoded(sources, "fitted", expansion.prices(estimates)[1:])


def _by_product(expansion: Expansion, tangents: Tangents) -> tuple[Shares, Shares]:
    """The linear and the quadratic terms in the distances from the point, each with a product as its source.

    What comes from the curvature of a row's cost is given to the row's first product.
    """
    rows = expansion.rows
    terms = rows.terms
    variables = terms.variables
    factors = tangents.factors
    costs = tangents.values * tangents.slopes[rows.row_indices]
    products = terms.spread(np.arange(len(terms)))
    singles = [_shares([variables], costs[products] * factors, products)]
    within = expansion.pairs
    couplings = costs[within.products] * factors[within.firsts] * factors[within.seconds]
    pairs = [_shares([variables[within.firsts], variables[within.seconds]], couplings, within.products)]

    curved = np.flatnonzero(tangents.curvatures)
    gradients = tangents.gradients[curved]
    gradients.sum_duplicates()
    slopes = gradients.data
    columns = gradients.indices
    owners = curved.repeat(np.diff(gradients.indptr))
    squares = tangents.curvatures[owners] * slopes**2 * (1 - 2 * tangents.point[columns])
    singles.append(_shares([columns], squares, rows.starts[owners]))
    _, firsts, seconds = pairs_within(gradients.indptr.astype(np.int64))
    couplings = 2 * tangents.curvatures[owners[firsts]] * slopes[firsts] * slopes[seconds]
    pairs.append(_shares([columns[firsts], columns[seconds]], couplings, rows.starts[owners[firsts]]))
    return Shares.join(singles), Shares.join(pairs)


def _shares(factors: list[Indices], coefficients: Floats, sources: Offsets) -> Shares:
    return Shares.of(Terms.of(np.column_stack(factors), coefficients), sources)


def _shifts(pairs: Shares, point: Floats) -> Shares:
    """c·(x - p)(y - q) has the linear terms -c·q·x and -c·p·y."""
    variables = pairs.terms.literals.reshape(-1, 2)
    shifts = -pairs.terms.coefficients[:, None] * point[variables[:, ::-1]]
    return Shares.of(Terms.of(variables.reshape(-1, 1), shifts.ravel()), pairs.sources.repeat(2))
