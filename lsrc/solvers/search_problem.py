"""A presolved module as the search kernel takes it: cost, clauses, constraints, integers and permutations."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ..analysis.float_rows import FloatRows
from ..analysis.permutations import permutations_of
from ..analysis.row_kinds import RowKind, classify
from ..analysis.views import constraints_of
from ..ir import Pubo, Rows, Sat, Terms
from ..ir.rows import offsets_of
from ..kernels import evaluate
from ..kernels import search as kernel
from ..kernels.arrays import Bits, Offsets


@dataclass(frozen=True)
class SearchProblem:
    module: Sat | Pubo
    all_hard: bool = False
    """Whether soft clauses are taken for hard ones, on the guess that all can hold."""

    @cached_property
    def _parts(self) -> tuple[Terms, Terms, FloatRows]:
        """The cost, the products that are 1 where a hard clause is false, and the other constraints."""
        module = self.module
        variables = len(module.variables)
        classified = classify(constraints_of(module))
        is_clause = classified.kinds == RowKind.CLAUSE
        others = _without_repeats(FloatRows.of(classified.reduced[~is_clause]), variables)
        if isinstance(module, Pubo):
            cost = module.terms
            clauses: Rows = classified.literals[is_clause]
        else:
            merged = module.clauses.merged(variables)[0]
            merged = merged[merged.hard | (merged.weights > 0)]
            is_hard = merged.hard | self.all_hard
            cost = merged[~is_hard].violations(merged.weights[~is_hard])
            clauses = merged[is_hard]
        distinct = clauses[clauses.sizes > 0].distinct(variables)[0].inverted()
        return cost, Terms(distinct.offsets, distinct.literals, np.ones(len(distinct))), others

    @property
    def variables(self) -> int:
        return len(self.module.variables)

    @property
    def is_constrained(self) -> bool:
        _, clauses, others = self._parts
        return bool(len(clauses) or len(others))

    @property
    def size(self) -> int:
        """The number of its literals and variables."""
        cost, clauses, others = self._parts
        return len(cost.literals) + len(clauses.literals) + len(others.terms.literals) + self.variables

    @cached_property
    def rows(self) -> FloatRows:
        """The cost, all the clauses as one row, and the other constraints."""
        cost, clauses, others = self._parts
        clause_row = replace(FloatRows.of_cost(clauses), bounds=np.zeros(1))
        return FloatRows.join([FloatRows.of_cost(cost), clause_row, others])

    @cached_property
    def indexed(self) -> kernel.SearchProblem:
        rows = self.rows
        integers = integers_in(self.module)
        permutations = permutations_of(self.module) if isinstance(self.module, Pubo) else []
        sizes = np.array([len(each.cells) for each in permutations], np.int32)
        cells = np.concatenate([np.empty(0, np.int32), *(each.cells.ravel() for each in permutations)])
        are_ordered = np.array([each.is_ordered for each in permutations], np.uint8)
        return kernel.SearchProblem(
            self.variables,
            rows.terms.arrays,
            (rows.starts, rows.lows, rows.highs, rows.scales),
            (integers.bits.offsets, integers.bits.literals, integers.weights),
            (sizes, cells, are_ordered),
            self.noise,
        )

    @property
    def noise(self) -> float:
        """The most by which rounding can make two costs differ."""
        precision = self._parts[0].precision
        return min(precision.noise, precision.smallest / 4)

    def is_at_lower_bound(self, bits: Bits) -> bool:
        """Whether every term of the cost is at its least, so that no state costs less."""
        cost = self._parts[0]
        are_true = evaluate.products(cost.offsets, cost.literals, bits) != 0
        return bool(((are_true == (cost.coefficients < 0)) | (cost.sizes == 0)).all())

    def rank(self, bits: Bits) -> tuple[int, float]:
        """How many clauses and constraints a state breaks, and its cost without the offset."""
        [sums] = self.rows.values(bits[None])
        return int(sums[1] + self.rows.are_violated(sums)[2:].sum()), float(sums[0])


def _without_repeats(rows: FloatRows, variables: int) -> FloatRows:
    """The same rows, in which no product repeats a variable."""
    terms = rows.terms
    if terms.sizes.max(initial=0) < 2:
        return rows
    distinct, which = terms.distinct(variables)
    is_possible = which >= 0
    products = distinct[which[is_possible]]
    terms = Terms(products.offsets, products.literals, terms.coefficients[is_possible])
    return replace(rows, terms=terms, starts=offsets_of(is_possible)[rows.starts])


class Integers(NamedTuple):
    """The bits of each integer, and their weights, which fall."""

    bits: Rows
    weights: Offsets


def integers_in(module: Sat | Pubo) -> Integers:
    """Those that the way back adds up from several inputs.

    A one-hot integer is left as bits, since setting it is a flip and a repair like any other.
    """
    variables = module.variables
    codes: list[list[tuple[int, int]]] = []
    if variables.way_back is not None:
        classified = classify(constraints_of(module))
        is_one_of = np.isin(classified.kinds, (RowKind.ONE_HOT, RowKind.AT_MOST_ONE))
        taken = set(classified.literals[is_one_of].variables.tolist())
        steps = variables.way_back.steps
        for step in steps[steps.are_integers & ~steps.are_reals]:
            code = {
                literals[0]: int(weight)
                for literals, weight in step.terms
                if len(literals) == 1 and weight > 0 and 0 <= literals[0] < variables.inputs
            }
            if len(code) > 1 and taken.isdisjoint(code):
                taken.update(code)
                codes.append(sorted(code.items(), key=lambda each: -each[1]))
    bits = Rows.of([bit for bit, _ in code] for code in codes)
    return Integers(bits, np.array([weight for code in codes for _, weight in code], np.int64))
