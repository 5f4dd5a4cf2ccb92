"""Polynomials as SymPy expressions."""

from collections.abc import Hashable, Iterable
from typing import Any

from ..errors import LsrcError
from ..ir import Module, Polynomial
from .levels import as_polynomial
from .mappings import from_mapping, in_fixed_order


def from_sympy(expression: Any, spin: bool, labels: Iterable[Hashable] | None) -> Polynomial:
    """The labels are the names of the symbols, by default in natural order."""
    import sympy

    if labels is None and hasattr(expression, "ring"):
        labels = expression.ring.symbols
    expression = expression.as_expr() if hasattr(expression, "as_expr") else expression
    names = [str(symbol) for symbol in getattr(expression, "free_symbols", ())]
    if not isinstance(expression, sympy.Expr) or len(set(names)) < len(names):
        raise LsrcError("expected a SymPy polynomial in symbols with distinct names")
    terms: dict[tuple[str, ...], Any] = {}
    for term in sympy.Add.make_args(sympy.expand(expression)):
        coefficient, product = term.as_independent(*term.free_symbols, as_Add=False)
        powers = product.as_powers_dict() if term.free_symbols else {}
        if not all(base.is_Symbol and power.is_Integer and power > 0 for base, power in powers.items()):
            raise LsrcError(f"the term {term} is no monomial")
        key = tuple(sorted(str(base) for base, power in powers.items() if not spin or power % 2))
        terms[key] = terms.get(key, 0) + (coefficient if powers else term)
    return from_mapping(terms, spin, in_fixed_order(names) if labels is None else map(str, labels))


def to_sympy(module: Module) -> Any:
    """The polynomial as an expression in symbols that have the variables' names."""
    import sympy

    module = as_polynomial(module)
    symbols = [sympy.Symbol(name) for name in module.variables.names]
    return sympy.Add(
        *(
            sympy.Mul(
                int(coefficient) if float(coefficient).is_integer() else coefficient,
                *(symbols[v] for v in literals),
            )
            for literals, coefficient in [*module.terms, ((), module.offset)]
        )
    )
