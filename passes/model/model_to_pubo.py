"""The pass that lowers a model in bits to a polynomial with constraints."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from lsrc import MAX_TERMS, Builder, Constraints, Model, Pass, Pubo, Report, Terms, UsageError, register

from .._options import MaxTerms
from ._excesses import add_excess
from ._logic import enforced, without_unused_comparisons
from ._tables import Cases, TruthTables, cases_of_bit

if TYPE_CHECKING:
    from lsrc.analysis.ledger import Ledger

_KEEP = 4  # the most negated literals of a product that is multiplied out
_FEW_BITS = 4  # the most in a comparison that becomes its truth table


def _of_few_bits(bits: list[int]) -> list[Cases] | None:
    if len(bits) > _FEW_BITS:
        return None
    return [cases_of_bit(bit) for bit in bits]


@register
@dataclass(frozen=True)
class ModelToPubo(Pass):
    """Make a polynomial of a model in bits. Soft formulas join the objective, hard ones the constraints."""

    name = "model-to-pubo"
    stage = "lower"
    idempotent = True

    max_terms: MaxTerms = MAX_TERMS

    def run(self, module: Model, report: Report) -> Pubo:
        if module.integers:
            raise UsageError("it takes only bits; run the pass 'encode-integers' before it")
        module = without_unused_comparisons(module)
        if module.comparisons:
            module = TruthTables(module, _of_few_bits).applied(module)
        module = enforced(module, report)
        builder = Builder(module.to(Pubo, terms=Terms.of()))
        builder.add_terms(module.terms)
        builder.add_terms(module.formula.objective)
        builder.add_constraints(Constraints.of_clauses(module.clauses[module.clauses.hard]))
        excesses = module.excesses
        weights = excesses.weights.tolist()
        term_counts = [len(builder._terms)]
        for row, weight, power in zip(excesses.rows, weights, excesses.powers.tolist(), strict=True):
            add_excess(builder, row, weight, power)
            if report._ledger:
                term_counts.append(len(builder._terms))
        if report._ledger:
            _enter(report._ledger, module, builder, term_counts)
        return builder.build(Pubo, keep=_KEEP, max_terms=self.max_terms)


def _enter(ledger: "Ledger", module: Model, builder: Builder, term_counts: list[int]) -> None:
    """The builder had the first count of terms before the soft constraints, and the others after each."""
    gates = len(module.variables.definitions)
    ledger.describe(module.variables.inputs, ["stands for a formula in"] * gates)
    ledger.describe(
        len(module.variables), ["measures the excess of"] * (builder._count - len(module.variables))
    )
    ledger.add(module.terms, ledger.OBJECTIVE)
    ledger.add(Terms.of([()], float(module.offset)), ledger.OBJECTIVE)
    ledger.add_clauses(module.clauses[~module.clauses.hard], module.formula.objective)
    excesses = module.excesses
    sources = ledger.of_rows(excesses.rows)
    ledger.add(Terms.join(builder._terms.parts())[term_counts[0] :], sources.repeat(np.diff(term_counts)))
    ledger.encoded(
        sources, np.where(excesses.powers == 2, "squared excess", "excess").tolist(), excesses.weights
    )
    ledger.name_complements(builder._count, _KEEP)
