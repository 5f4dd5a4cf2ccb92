import math
from dataclasses import dataclass, replace
from typing import Annotated

import numpy as np

from lsrc import (
    MAX_TERMS,
    Builder,
    Constraints,
    LsrcError,
    Pass,
    Pubo,
    Report,
    Rows,
    Terms,
    check_expansion,
    check_precision,
    register,
)

from .._options import MaxTerms
from ._inequalities import Atom, Simplified, simplify
from ._squares import square

_MOST_PRODUCTS = 8  # each doubles the terms of a clause


@register
@dataclass(frozen=True)
class Penalise(Pass):
    """Turn constraints into penalties that put every infeasible assignment above every feasible one.

    Constraints that always hold are dropped, and one that never can is an error. Clauses, at-most-one
    constraints and equalities take no slack. Otherwise, a sum that may exceed its bound by up to R takes
    ⌈log2(R + 1)⌉ - 1 slack bits.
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
        forms = [
            simplify(constraint, index, module.constraints)
            for index, constraint in enumerate(module.constraints)
        ]
        squared = (len(form.weights) + form.surplus.bit_length() for form in forms if not _is_clause(form))
        advice = "a constraint on n terms takes n²/2 terms"
        check_expansion(sum(size * (size + 1) // 2 for size in squared), self.max_terms, advice)
        price = math.floor(np.abs(module.terms.coefficients).sum()) + 1.0
        builder = Builder(replace(module, constraints=Constraints.of()))
        builder.add_terms(module.terms)
        for form in forms:
            for atom in form.forced:
                _add_clause(builder, [atom], price)
            if not form.weights:
                report.count("forced" if form.forced else "dropped")
            elif _is_clause(form):
                report.count("clauses")
                _add_clause(builder, list(form.weights), price)
            else:
                report.count("equalities" if form.equality else "inequalities")
                report.count("slack_bits", _add_square(builder, form, price))
        report.count("price", price)
        return builder.build(Pubo, keep=self.keep, max_terms=self.max_terms)


def _is_clause(form: Simplified) -> bool:
    return form.bound == 1 and not form.equality


def _add_clause(builder: Builder, atoms: list[Atom], price: float) -> None:
    """The price times the product of the atoms' negations."""
    factors: list[int] = []
    products = []
    for literals, negated in atoms:
        if negated or len(literals) == 1:
            factors += literals if negated else [~literals[0]]
        else:
            products.append(literals)
    if len(products) > _MOST_PRODUCTS:
        for literals in products:  # y·(1 - product) takes back what claiming a false product gains
            y = builder.define_and(*literals)
            builder.add_term([y], price)
            builder.add_term([y, *literals], -price)
            factors.append(~y)
        products = []
    terms = [(factors, price)]
    for literals in products:
        terms += [([*others, *literals], -coefficient) for others, coefficient in terms]
    for term in terms:
        builder.add_term(*term)


def _add_square(builder: Builder, form: Simplified, price: float) -> int:
    """With z the sum less its bound: z² for an equality, else z(z - 1)/2 with slack for z's higher bits."""
    if sum(form.weights.values()).bit_length() > 500:
        raise LsrcError("a constraint's coefficients overflow float64 when they are squared")
    rows = [atom.literals for atom in form.weights]
    weights = [float(-weight if atom.negated else weight) for atom, weight in form.weights.items()]
    constant = float(sum(weight for atom, weight in form.weights.items() if atom.negated) - form.bound)
    width = 0 if form.equality else form.surplus.bit_length()
    total = [*zip(rows, weights, strict=True), *([((), constant)] if constant else [])]
    for place in range(1, width):
        rows.append((builder.define_bit(total, place, width),))
        weights.append(-(2.0**place))
    check_precision(max(abs(constant), *map(abs, weights)) ** 2)
    penalty = square(np.array(weights), constant, halved=not form.equality)
    singles = Rows.of(rows)
    joined = singles[penalty.pairs.ravel()]
    builder.add_term((), price * penalty.constant)
    with np.errstate(over="ignore"):
        builder.add_terms(Terms(singles.offsets, singles.literals, price * penalty.linear))
        builder.add_terms(Terms(joined.offsets[::2], joined.literals, price * penalty.quadratic))
    return max(width - 1, 0)
