"""Multiply clauses out into a polynomial that has the same cost.

A clause is violated exactly if the product of its negated literals is 1, and a negation is 1 - x.
"""

from dataclasses import dataclass

from lsrc import MAX_TERMS, Pass, Pubo, Report, Sat, Terms, register
from lsrc.analysis.results import PenaltyWeights

from .._options import MaxTerms


@register
@dataclass(frozen=True)
class SatToPubo(Pass):
    """Turn each clause into its weight times the product of its negated literals.

    A hard clause weighs one more than all the soft clauses together.
    """

    name = "sat-to-pubo"
    stage = "lower"
    idempotent = True
    only_expands = True
    is_bridge = True

    max_terms: MaxTerms = MAX_TERMS

    def run(self, module: Sat, report: Report) -> Pubo:
        if module.constrained and (module.clauses.sizes[module.clauses.hard] == 0).any():
            report.warn("a hard clause is empty, so the problem is infeasible")
        products = module.violations()
        if module.constrained:
            is_penalty = module.clauses.hard & ~module.links()
            report._put(PenaltyWeights(products.coefficients * is_penalty))
        if ledger := report._ledger:
            ledger.add_clauses(module.clauses, products)
        advice = "a clause with t positive literals has 2^t terms, so use -O2 or run eliminate-positive first"
        terms, offset = Terms.collect(
            [products], len(module.variables), max_terms=self.max_terms, advice=advice
        )
        report.count("expanded_terms", products.expansion())
        return module.to(Pubo, terms=terms, offset=offset)
