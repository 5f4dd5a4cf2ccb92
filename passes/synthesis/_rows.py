"""Sort a module's constraints by what a circuit can do with them."""

from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
from scipy import sparse

from lsrc import Constraints, Pubo, Report, Rows, Sat, Terms
from lsrc.kernels.arrays import Floats, Indices, Offsets
from lsrc.kernels.literals import variable_of

from ..constraints.constrain import Constrain
from ..constraints.tighten import Tighten


def scaled(terms: Terms, factor: float) -> Terms:
    return replace(terms, coefficients=terms.coefficients * factor)


def products_at(terms: Rows, chances: Floats) -> tuple[Floats, Floats]:
    """The mean of each product for independent bits, and its slope in the variable of each literal."""
    own = np.maximum(
        np.where(terms.literals < 0, 1 - chances[terms.variables], chances[terms.variables]), 1e-12
    )
    means = np.exp(np.bincount(terms.spread(np.arange(len(terms))), np.log(own), len(terms)))
    return means, terms.spread(means) / np.where(terms.literals < 0, -own, own)


def slopes_at(terms: Terms, chances: Floats) -> Floats:
    slopes = terms.spread(terms.coefficients) * products_at(terms, chances)[1]
    return np.bincount(terms.variables, slopes, len(chances)).astype(np.float64)


@dataclass(frozen=True)
class Sums:
    """Each is its terms less its bound, in units of its mean coefficient, and is to be 0 or at most 0."""

    terms: Terms
    owners: Offsets
    bounds: Floats

    @classmethod
    def of(cls, rules: Constraints) -> Self:
        numbers, signs = rules.coefficients.astype(np.float64), np.where(rules.signs > 0, -1.0, 1.0)
        factors = signs * rules.sizes / np.bincount(rules.owners, np.abs(numbers), len(rules))
        terms = Terms(rules.products.offsets, rules.products.literals, numbers * factors[rules.owners])
        return cls(terms, rules.owners, rules.bounds.astype(np.float64) * factors)

    def __len__(self) -> int:
        return len(self.bounds)

    def at(self, chances: Floats) -> tuple[Floats, Any]:
        """Their means, and the matrix of their slopes."""
        terms, (means, slopes) = self.terms, products_at(self.terms, chances)
        entries = terms.spread(terms.coefficients) * slopes, (terms.spread(self.owners), terms.variables)
        totals = np.bincount(self.owners, terms.coefficients * means, len(self))
        return totals - self.bounds, sparse.csr_array(entries, (len(self), len(chances)))

    def combined(self, weights: Floats) -> Terms:
        return replace(self.terms, coefficients=self.terms.coefficients * weights[self.owners])

    def squared(self, weights: Floats, chances: Floats) -> Terms:
        """The weighted sum of the squares, but for a constant. A product counts by its slopes."""
        means, matrix = self.at(chances)
        square = matrix.T @ (sparse.diags(weights) @ matrix)
        linear = square.diagonal() + 2 * (matrix.T @ (weights * (means - matrix @ chances)))
        pairs = sparse.coo_array(sparse.triu(square, 1))
        singles = Terms.of(np.arange(len(chances))[:, None], linear)
        return Terms.join([singles, Terms.of(np.column_stack([pairs.row, pairs.col]), 2 * pairs.data)])


@dataclass(frozen=True)
class Sorted:
    """The `cost`; one-hot `groups`; the `faults`, products that must be 0; and the other rows."""

    cost: Terms
    groups: Rows
    faults: Terms
    equalities: Sums
    weighted: Sums
    blind: Floats
    """The chances of a start that has not seen the cost."""
    clashes: Terms
    """The pairs in the one-hot rows that are among the equalities, and are no groups."""

    @classmethod
    def of(cls, module: Sat | Pubo, has_groups: bool) -> Self:
        count, cost = len(module.variables), module.objective if isinstance(module, Sat) else module.terms
        if isinstance(module, Sat):
            module = Constrain().run(replace(module, clauses=module.clauses[module.clauses.hard]), Report())
        rules = Tighten().run(module, Report()).constraints
        is_count = rules.sums((rules.coefficients != 1) | (rules.products.sizes != 1)) == 0
        blind, groups, is_group = np.full(count, 0.5), list[Any](), np.zeros(len(rules), bool)
        is_free, clashes, counts = np.ones(count, bool), list[Any](), list[tuple[Indices, float]]()
        for row in np.flatnonzero(is_count & (rules.signs == 0) & (rules.sizes > 1)).tolist():
            literals, ones = _literals(rules, row), int(rules.bounds[row])
            literals, ones = (~literals, len(literals) - ones) if (literals < 0).all() else (literals, ones)
            if has_groups and ones == 1 and (literals >= 0).all() and is_free[literals].all():
                groups.append(literals)
                is_free[literals], is_group[row], blind[literals] = False, True, 1 / len(literals)
            else:
                counts.append((literals, ones / len(literals)))
                clashes += _pairs(literals) if ones == 1 else []
        for literals, share in counts:
            variables = variable_of(literals)
            blind[variables] = np.where(
                is_free[variables], np.where(literals < 0, 1 - share, share), blind[variables]
            )
        is_clause = is_count & (rules.signs > 0) & (rules.bounds == 1)
        is_single = is_count & (rules.signs > 0) & (rules.bounds == rules.sizes - 1) & ~is_clause
        faults: list[Any] = [~_literals(rules, row) for row in np.flatnonzero(is_clause).tolist()]
        for row in np.flatnonzero(is_single).tolist():
            faults += _pairs(~_literals(rules, row))
        others = rules[(rules.signs == 0) & ~is_group], rules[(rules.signs != 0) & ~is_clause & ~is_single]
        return cls(
            cost,
            Rows.of(groups),
            Terms.of(faults, 1.0),
            Sums.of(others[0]),
            Sums.of(others[1]),
            blind,
            Terms.of(clashes, 1.0),
        )

    def within_groups(self, terms: Terms) -> Terms:
        """Without the products of two members of a group, which are always 0."""
        group = np.full(2 * len(self.blind), -1)  # a literal table
        group[self.groups.literals] = self.groups.spread(np.arange(len(self.groups)))
        owners, groups = terms.spread(np.arange(len(terms))), group[terms.literals]
        keys, repeats = np.unique((owners << 32 | groups)[groups >= 0], return_counts=True)
        return terms[~np.isin(np.arange(len(terms)), keys[repeats > 1] >> 32) & (terms.coefficients != 0)]


def _pairs(literals: Indices) -> list[Any]:
    return list(literals[np.column_stack(np.triu_indices(len(literals), 1))])


def _literals(rules: Constraints, row: int) -> Indices:
    offsets = rules.products.offsets
    return rules.products.literals[offsets[rules.starts[row]] : offsets[rules.starts[row + 1]]]
