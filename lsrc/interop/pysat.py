"""PySAT's formulas. Variable 1 is position 0, as in DIMACS."""

from dataclasses import replace
from numbers import Integral
from typing import Any

from ..ir import Builder, Clauses, Constraint, Constraints, Model, Module, Pubo, Sat, Terms, Variables
from ..support.errors import LsrcError


def _literals(numbers: Any) -> tuple[int, ...]:
    if not all(isinstance(each, Integral) and each for each in numbers):
        raise LsrcError(f"a PySAT clause holds whole numbers other than 0, unlike {list(numbers)[:8]}")
    return tuple(each - (each > 0) for each in map(int, numbers))


def _number(value: Any) -> Any:
    """A whole number of any type as Python's integer, which neither rounds nor overflows."""
    try:
        return int(value) if not isinstance(value, float) and value == int(value) else float(value)
    except (TypeError, ValueError, OverflowError):
        raise LsrcError(f"a PySAT weight or bound is a finite number, unlike {value!r}") from None


def _at_most(literals: Any, bound: Any, weights: Any = None) -> Constraint:
    numbers = [1] * len(literals) if weights is None or not len(weights) else map(_number, weights)
    return Constraint(tuple(zip(zip(_literals(literals)), numbers, strict=True)), "<=", _number(bound))


def from_pysat(formula: Any) -> Module:
    """A `CNF` or `WCNF`; or a `CNFPlus` or `WCNFPlus`, whose cardinality constraints must hold."""
    weighted = hasattr(formula, "soft")
    if not hasattr(formula, "nv") or not (weighted or hasattr(formula, "clauses")):
        raise LsrcError(f"expected a PySAT CNF or WCNF, not {type(formula).__name__}")
    soft, hard = (formula.soft, formula.hard) if weighted else (formula.clauses, [])
    weights = list(map(_number, formula.wght)) if weighted else 1.0
    clauses = Clauses.join(
        [Clauses.of(map(_literals, hard), 1.0, True), Clauses.of(map(_literals, soft), weights, False)]
    )
    rules = Constraints.of(
        _at_most(*each) for each in getattr(formula, "atms" if weighted else "atmosts", ())
    )
    highest = max(each.variables.max(initial=-1) for each in (clauses, rules.products))
    start = Pubo(
        variables=Variables(max(int(formula.nv), int(highest) + 1)), terms=Terms.of(), constraints=rules
    )
    if (clauses.weights < 0).any():
        return as_polynomial(start, clauses)
    if rules:
        return start.to(Model, clauses=clauses)
    return replace(start.to(Sat, clauses=clauses), maxsat=weighted)


def as_polynomial(start: Pubo, clauses: Clauses) -> Pubo:
    """For negative weights, which a Sat cannot have."""
    builder, soft = Builder(start), clauses[~clauses.hard]
    builder.add_terms(soft.violations(soft.numbers))
    builder.add_constraints(Constraints.of_clauses(clauses[clauses.hard]))
    return builder.build(Pubo)
