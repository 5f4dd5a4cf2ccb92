"""Sort a module's constraints by what a circuit can do with them.

Disjoint one-hot rows become groups, which the mixer keeps. Clauses and at-most-one rows become products that
must be 0. The other rows stay sums, whose squares are expanded about the probabilities of the start, so that
none needs a slack.
"""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from scipy import sparse

from lsrc import Constraints, Pubo, Report, Rows, Sat, Terms
from lsrc.analysis.float_rows import FloatRows, product_means_and_slopes
from lsrc.analysis.row_kinds import Classification, RowKind, classify
from lsrc.kernels.arrays import Floats, Indices, Mask
from lsrc.kernels.literals import variable_of

from ..constraints.constrain import Constrain
from ..constraints.tighten import Tighten


def scaled(terms: Terms, factor: float) -> Terms:
    return replace(terms, coefficients=terms.coefficients * factor)


def slopes_at(terms: Terms, probabilities: Floats) -> Floats:
    """The gradient of the terms' mean, for independent bits with these probabilities."""
    _, slopes = product_means_and_slopes(terms, probabilities)
    by_literal = terms.spread(terms.coefficients) * slopes
    return np.bincount(terms.variables, by_literal, len(probabilities)).astype(np.float64)


def residuals_at(rows: FloatRows, probabilities: Floats) -> tuple[Floats, sparse.csr_array]:
    """The mean of each row's sum less its bound, and the matrix of their gradients."""
    means, gradients = rows.means_and_gradients(probabilities)
    return means - rows.bounds, gradients


def squared_residuals(rows: FloatRows, weights: Floats, probabilities: Floats) -> Terms:
    """The weighted sum of the squares, but for a constant. A product counts by its tangent."""
    residuals, gradients = residuals_at(rows, probabilities)
    constants = residuals - gradients @ probabilities
    square = gradients.T @ (sparse.diags(weights) @ gradients)
    linear = square.diagonal() + 2 * (gradients.T @ (weights * constants))
    pairs = sparse.coo_array(sparse.triu(square, 1))
    singles = Terms.of(np.arange(len(probabilities))[:, None], linear)
    return Terms.join([singles, Terms.of(np.column_stack([pairs.row, pairs.col]), 2 * pairs.data)])


@dataclass(frozen=True)
class SortedProblem:
    """The `cost`; one-hot `groups`; the `faults`, products that must be 0; and the other rows."""

    cost: Terms
    groups: Rows
    faults: Terms
    equalities: FloatRows
    """In units of their mean coefficients."""
    weighted: FloatRows
    """The inequalities, likewise, and turned to `<=`."""
    blind: Floats
    """The probabilities of a start that has not seen the cost."""
    clashes: Terms
    """The pairs in the one-hot rows that are among the equalities, and are no groups."""
    constraints: Constraints
    """The rows that all of these were made of."""
    is_group: Mask

    @classmethod
    def of(cls, module: Sat | Pubo, has_groups: bool) -> Self:
        count = len(module.variables)
        constraints = _tight_constraints(module)
        classified = classify(constraints)
        kinds = classified.kinds
        is_group = np.zeros(len(constraints), bool)
        if has_groups:
            is_group = _disjoint_groups(classified, count)

        violations = classified.literals[kinds == RowKind.CLAUSE].inverted()
        faults = Rows.join([violations, _pairs(classified.literals[kinds == RowKind.AT_MOST_ONE])])
        clashes = _pairs(classified.literals[(kinds == RowKind.ONE_HOT) & ~is_group])
        return cls(
            cost=module.objective if isinstance(module, Sat) else module.terms,
            groups=classified.literals[is_group],
            faults=_with_unit_coefficients(faults),
            equalities=_normalised(constraints[(constraints.signs == 0) & ~is_group]),
            weighted=_normalised(constraints[kinds == RowKind.INEQUALITY]),
            blind=_blind_start(classified, is_group, count),
            clashes=_with_unit_coefficients(clashes),
            constraints=constraints,
            is_group=is_group,
        )

    def can_count(self, terms: Terms) -> Mask:
        """Which terms are not always 0, as the products of two members of a group are."""
        group_of = np.full(2 * len(self.blind), -1)  # a literal table
        group_of[self.groups.literals] = self.groups.spread(np.arange(len(self.groups)))
        groups = group_of[terms.literals]
        term_indices = terms.spread(np.arange(len(terms)))
        keys, repeats = np.unique((term_indices << 32 | groups)[groups >= 0], return_counts=True)
        is_kept: Mask = terms.coefficients != 0
        is_kept[keys[repeats > 1] >> 32] = False
        return is_kept


def _tight_constraints(module: Sat | Pubo) -> Constraints:
    """The constraints or hard clauses, tightened, which makes an equality of two sides that meet."""
    if isinstance(module, Sat):
        module = Constrain().run(replace(module, clauses=module.clauses[module.clauses.hard]), Report())
    return Tighten().run(module, Report()).constraints


def _normalised(constraints: Constraints) -> FloatRows:
    """The rows in units of their mean coefficients, with every inequality turned to `<=`."""
    rows = FloatRows.of(constraints)
    directions = np.where(rows.signs > 0, -1.0, 1.0)
    return rows.times(directions * rows.sizes / rows.total(np.abs(rows.terms.coefficients)))


def _disjoint_groups(classified: Classification, variables: int) -> Mask:
    """The one-hot rows that the mixer keeps: each that shares no variable with an earlier one."""
    rows = classified.literals
    is_group = np.zeros(len(rows), bool)
    is_free = np.ones(variables, bool)
    for row in np.flatnonzero(classified.are_groups & (rows.sizes > 1)).tolist():
        members = _literals(rows, row)
        if is_free[members].all():
            is_group[row] = True
            is_free[members] = False
    return is_group


def _blind_start(classified: Classification, is_group: Mask, variables: int) -> Floats:
    """A probability for each variable, at which the rows that fix a count hold on average.

    Where such rows overlap, a group decides, or else the last row.
    """
    rows = classified.literals
    fixes_count = np.isin(classified.kinds, [RowKind.ONE_HOT, RowKind.EXACTLY]) & (rows.sizes > 1)
    probabilities = np.full(variables, 0.5)
    for row in [*np.flatnonzero(fixes_count & ~is_group), *np.flatnonzero(is_group)]:
        literals = _literals(rows, row)
        true_literals = int(classified.counts[row])
        ones = np.where(literals < 0, len(literals) - true_literals, true_literals)
        probabilities[variable_of(literals)] = ones / len(literals)
    return probabilities


def _pairs(rows: Rows) -> Rows:
    """Each two literals of each row."""
    parts = []
    for row in range(len(rows)):
        literals = _literals(rows, row)
        parts.append(Rows.of(literals[np.column_stack(np.triu_indices(len(literals), 1))]))
    return Rows.join(parts)


def _literals(rows: Rows, row: int) -> Indices:
    return rows.literals[rows.offsets[row] : rows.offsets[row + 1]]


def _with_unit_coefficients(products: Rows) -> Terms:
    return Terms(products.offsets, products.literals, np.ones(len(products)))
