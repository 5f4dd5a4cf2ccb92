"""A problem as heuristics see it: a cost and rows, all of them sums of products of literals, in floats."""

from dataclasses import dataclass
from enum import IntEnum
from functools import cached_property
from typing import Any, Self

import numpy as np

from ..ir import Constraints, Pubo, Rows, Sat, Terms
from ..ir.rows import offsets_of
from ..kernels import evaluate
from ..kernels.arrays import Bits, Floats, Indices, Offsets


class Kind(IntEnum):
    COST = 0
    CLAUSE = 1  # its one product is 1 where it is violated
    AT_MOST_ONE = 2
    EQUALITY = 3
    AT_MOST = 4


@dataclass(frozen=True, eq=False)
class Rules:
    """Row `r` is the sum of `sizes[r]` terms. It is at most `bounds[r]`, or equal, within `margins[r]`.

    Row 0 is the cost.
    """

    variables: int
    terms: Terms
    sizes: Offsets
    kinds: Indices
    bounds: Floats
    margins: Floats

    @classmethod
    def of(cls, module: Sat | Pubo, soft_as_rows: bool = False) -> Self:
        """With `soft_as_rows`, each soft clause is a row, with its weight as the coefficient."""
        count = len(module.variables)
        if isinstance(module, Pubo):
            parts = _of_constraints(module.constraints)
            cost = module.terms
        else:
            clauses = module.clauses.merged(count)[0]
            terms = clauses.violations(np.where(clauses.hard, 1, clauses.weights))
            is_row = clauses.hard | soft_as_rows
            cost, parts = terms[~is_row], [_of_products(terms[is_row & (terms.coefficients > 0)])]
        first = cost, [len(cost)], [Kind.COST], [np.inf], [0.0]
        sums, *columns = zip(first, *parts, strict=True)
        return cls(count, Terms.join(sums), *map(np.concatenate, columns))

    @cached_property
    def starts(self) -> Offsets:
        return offsets_of(self.sizes)

    @cached_property
    def owners(self) -> Offsets:
        return np.repeat(np.arange(len(self.sizes)), self.sizes)

    @cached_property
    def scales(self) -> Floats:
        """The mean size of each row's coefficients."""
        means = self.total(np.abs(self.terms.coefficients)) / np.maximum(self.sizes, 1)
        return np.where(means > 0, means, 1)

    @property
    def sides(self) -> tuple[Floats, Floats]:
        return np.where(
            self.kinds == Kind.EQUALITY, self.bounds - self.margins, -np.inf
        ), self.bounds + self.margins

    def total(self, values: Any) -> Floats:
        """Over each row, of a value for each term."""
        return np.bincount(self.owners, values, len(self.sizes)).astype(np.float64)

    def sums(self, states: Bits) -> Floats:
        offsets, literals, numbers = self.terms.arrays
        return np.array([self.total(numbers * evaluate.products(offsets, literals, each)) for each in states])


def _of_products(terms: Terms) -> tuple[Any, ...]:
    zeros = np.zeros(len(terms))
    return terms, np.ones(len(terms), np.int64), np.full(len(terms), Kind.CLAUSE), zeros, zeros


def _of_constraints(rules: Constraints) -> list[tuple[Any, ...]]:
    """Inequalities are turned to `<=`, and told by how far their bound is from the ends of their sum."""
    signs, products = np.where(rules.signs > 0, -1.0, 1.0), rules.products
    numbers, bounds = (
        rules.coefficients.astype(np.float64) * signs[rules.owners],
        rules.bounds.astype(np.float64) * signs,
    )
    is_count = (
        (rules.signs != 0)
        & (rules.tolerances == 0)
        & (rules.sums((abs(numbers) != 1) | (products.sizes != 1)) == 0)
    )
    is_clause = is_count & (rules.sums(np.maximum(numbers, 0)) == bounds + 1)
    is_single = is_count & (rules.sums(np.minimum(numbers, 0)) == bounds - 1)
    flat = products[is_clause[rules.owners]].literals
    clauses = Rows(
        offsets_of(rules.sizes[is_clause]), np.where(numbers[is_clause[rules.owners]] > 0, flat, ~flat)
    )
    kinds = np.select([is_single, rules.signs == 0], [Kind.AT_MOST_ONE, Kind.EQUALITY], Kind.AT_MOST)
    terms = Terms(products.offsets, products.literals, numbers)[~is_clause[rules.owners]]
    columns = rules.sizes, kinds, bounds, rules.tolerances.astype(np.float64)
    return [
        _of_products(Terms(clauses.offsets, clauses.literals, np.ones(len(clauses)))),
        (terms, *(each[~is_clause] for each in columns)),
    ]
