import math
from dataclasses import dataclass, replace
from typing import Annotated

import numpy as np

from lsrc import (
    MAX_TERMS,
    Builder,
    Constraints,
    Pass,
    Pubo,
    Report,
    check_expansion,
    register,
)

from .._options import MaxTerms
from . import _penalties
from ._ranges import Ranges, merged, simplified
from ._truth_tables import restated


@register
@dataclass(frozen=True)
class Penalise(Pass):
    """Turn constraints into penalties that put every infeasible assignment above every feasible one.

    Constraints that always hold are dropped, and one that never can is an error. Those on the same
    sum are merged, and small ones are restated with small coefficients. Clauses, at-most-one constraints and
    equalities take no slack. Otherwise, a sum that may take R values takes ⌈log2 R⌉ - 1 slack bits.
    """

    name = "penalise"
    is_front = True

    keep: Annotated[
        int, "the most negated literals to multiply out in a product; more get complement variables"
    ] = 10
    max_terms: MaxTerms = MAX_TERMS

    def __post_init__(self) -> None:
        if self.keep < 0:
            raise ValueError("keep must not be negative")

    def run(self, module: Pubo, report: Report) -> Pubo:
        if not module.constraints:
            return module
        ranges = restated(simplified(merged(Ranges.of(module.constraints, len(module.variables)))))
        price = math.floor(np.abs(module.terms.coefficients).sum()) + 1.0
        prices, clauses = np.full(len(ranges), price), ranges.are_clauses
        squares = ranges[~clauses]
        self._check_size(squares)
        builder = Builder(replace(module, constraints=Constraints.of()))
        builder.add_terms(module.terms)
        _penalties.add_clauses(builder, ranges[clauses], prices[clauses])
        _penalties.add_squares(builder, squares, prices[~clauses])
        _count(report, ranges, squares)
        report.count("price", price)
        return builder.build(Pubo, keep=self.keep, max_terms=self.max_terms)

    def _check_size(self, squares: Ranges) -> None:
        sizes = squares.rows.sizes + squares.slack_bits
        terms, advice = int((sizes * (sizes + 1) // 2).sum()), "a constraint on n terms takes n²/2 terms"
        longest = int(squares.products.sizes.max(initial=0))
        check_expansion(terms, self.max_terms, advice, terms * (5 + 2 * longest))


def _count(report: Report, ranges: Ranges, squares: Ranges) -> None:
    units, equalities = int((ranges.rows.sizes == 1).sum()), int((squares.lows == squares.highs).sum())
    counts = {
        "dropped": len(ranges.constraints) - len(np.unique(ranges.origins)),
        "forced": units,
        "clauses": len(ranges) - len(squares) - units,
        "equalities": equalities,
        "inequalities": len(squares) - equalities,
    }
    for name, count in counts.items():
        if count:
            report.count(name, count)
    if len(squares):
        report.count("slack_bits", int(squares.slack_bits.sum()))
