"""Termwise quadratisation: each monomial above degree 2 becomes a quadratic with added variables of its own.

The minimum of that quadratic over its added variables is the monomial, so no penalty has to be weighed.
"""

from dataclasses import dataclass

import numpy as np

from lsrc import MAX_TERMS, Builder, Definitions, Pass, Pubo, Qubo, Report, Terms, check_expansion, register
from lsrc.kernels.arrays import Floats

from .._options import MaxTerms
from .._squares import add_counters, enter_gadgets


@register
@dataclass(frozen=True)
class Gadget(Pass):
    """Quadratise each monomial by itself: one variable for a negative one, ⌈log2 k⌉ - 1 for a positive one.

    A positive monomial of degree k takes about k²/2 couplings. For products of literals, run it between
    eliminate-positive and fold-complements.
    """

    name = "gadget"
    stage = "reduce"
    idempotent = True

    max_terms: MaxTerms = MAX_TERMS

    def run(self, module: Pubo, report: Report) -> Qubo:
        module.require_unconstrained("it")
        high = module.terms_of_degree(3, module.degree)
        # The gadget of a positive monomial couples all of its variables, old and new.
        widths = (high.sizes + added_variables(high))[high.coefficients > 0]
        size = int((widths * (widths + 1) / 2).sum()) + len(high.literals)
        check_expansion(size, self.max_terms, "a positive monomial of degree k takes k²/2 terms, so use lsr")
        builder = Builder(module)
        builder.add_terms(module.terms_of_degree(1, 2))
        ledger = report._ledger
        if ledger:
            ledger.forget_cancelled(module.terms)
        for degree in np.unique(high.sizes).tolist():
            start, stop = np.searchsorted(high.sizes, [degree, degree + 1])
            terms = high[start:stop]
            for sign, add_gadgets in ((-1, _add_negative), (1, _add_positive)):
                products = terms[np.sign(terms.coefficients) == sign]
                parts = add_gadgets(builder, products, degree)
                if ledger:
                    enter_gadgets(ledger, products, parts)
        report.count("negative", len(high) - len(widths))
        report.count("positive", len(widths))
        if ledger:
            ledger.describe(len(module.variables), ["is in the gadget of"] * int(added_variables(high).sum()))
        return builder.build(Qubo)


def added_variables(terms: Terms) -> Floats:
    """How many variables the gadget of each term adds. The terms are above degree 2."""
    return np.where(terms.coefficients < 0, 1, np.ceil(np.log2(terms.sizes)) - 1)


def _add_negative(builder: Builder, terms: Terms, k: int) -> list[Terms]:
    """-x1…xk is the minimum of y·(k - 1 - Σx), by Freedman and Drineas."""
    y = builder.define(Definitions.products(terms)) + np.arange(len(terms))
    fields = Terms.of(y[:, None], terms.coefficients * (1 - k))
    pairs = np.column_stack([terms.literals, np.repeat(y, k)])
    couplings = Terms.of(pairs, np.repeat(terms.coefficients, k))
    builder.add_terms(fields)
    builder.add_terms(couplings)
    return [fields, couplings]


def _add_positive(builder: Builder, terms: Terms, k: int) -> list[Terms]:
    """x1…xk is the minimum of z(z - 1)/2, by Boros, Crama and Rodríguez-Heck.

    With l = ⌈log2 k⌉, z = Σx + 2^l - k - Σ 2^i·y_i for i from 1 to l - 1. The y can bring z to 0 or 1
    unless every x is 1.
    """
    if not len(terms):
        return []
    x = terms.literals.reshape(-1, k)
    width = (k - 1).bit_length()
    return add_counters(builder, x, 2**width - k, width, terms.coefficients, halved=True)
