"""The pass that lowers a model in bits to a polynomial with constraints."""

from dataclasses import dataclass

from lsrc import MAX_TERMS, Builder, Constraints, Model, Pass, Pubo, Report, Terms, UsageError, register

from .._options import MaxTerms
from ._excesses import add_excess
from ._logic import enforced, without_unused_comparisons
from ._tables import Cases, TruthTables, cases_of_bit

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
        for row, weight, power in zip(excesses.rows, weights, excesses.powers.tolist(), strict=True):
            add_excess(builder, row, weight, power)
        return builder.build(Pubo, max_terms=self.max_terms)
