"""Polynomials and formulas as SymPy expressions."""

from collections.abc import Hashable, Iterable
from typing import Any

from ..ir import Clauses, Constraints, Model, Module, Polynomial, Terms, Variables
from ..modelling.formulas import Formula, Formulas
from ..support.errors import LimitError, LsrcError
from .levels import as_polynomial
from .mappings import from_mapping, in_fixed_order


def from_sympy(expression: Any, spin: bool, labels: Iterable[Hashable] | None) -> Polynomial:
    """The labels are the names of the symbols, by default in natural order."""
    import sympy

    if labels is None and hasattr(expression, "ring"):
        labels = expression.ring.symbols
    expression = expression.as_expr() if hasattr(expression, "as_expr") else expression
    if not isinstance(expression, sympy.Expr):
        raise LsrcError(f"expected a SymPy polynomial or formula, not {type(expression).__name__}")
    expression = expression.xreplace(
        {each: sympy.Symbol(str(each)) for each in expression.atoms(sympy.Indexed)}
    )
    names = _names(expression.free_symbols)
    terms: dict[tuple[str, ...], Any] = {}
    for term in sympy.Add.make_args(sympy.expand(expression)):
        coefficient, product = term.as_independent(*term.free_symbols, as_Add=False)
        powers = product.as_powers_dict() if term.free_symbols else {}
        if not all(base.is_Symbol and power.is_Integer and power > 0 for base, power in powers.items()):
            raise LsrcError(f"the term {term} is no monomial")
        key = tuple(sorted(str(base) for base, power in powers.items() if not spin or power % 2))
        terms[key] = terms.get(key, 0) + (coefficient if powers else term)
    return from_mapping(terms, spin, in_fixed_order(names) if labels is None else map(str, labels))


def _names(symbols: Iterable[Any]) -> list[str]:
    names = list(map(str, symbols))
    if len(set(names)) < len(names):
        raise LsrcError("expected a SymPy expression in symbols with distinct names")
    return names


def is_logic(value: Any) -> bool:
    import sympy

    return isinstance(value, sympy.logic.boolalg.Boolean) and not isinstance(value, sympy.Expr)


def from_logic(expressions: list[Any], labels: Iterable[Hashable] | None) -> Model:
    """Each formula costs 1 if it is false."""
    import sympy

    logic, gates = sympy.logic.boolalg, Formulas()
    atoms, known = dict[Any, int](), dict[Any, Formula]()

    def formula(node: Any) -> Formula:
        if isinstance(node, sympy.Symbol | sympy.Indexed):
            return Formula((atoms.setdefault(node, len(atoms)),))
        if node not in known:
            known[node] = compound(node)
        elif len(known[node].literals) > 1:  # a shared part gets one gate
            known[node] = Formula((gates.literal(known[node]),))
        return known[node]

    def compound(node: Any) -> Formula:
        if not isinstance(
            node, logic.And | logic.Or | logic.Not | logic.Xor | logic.Implies | logic.Equivalent | logic.ITE
        ):
            raise LsrcError(
                f"{str(node)[:80]} is no formula of symbols; state comparisons in the IR or in dimod"
            )
        parts = list(map(formula, node.args))
        if isinstance(node, logic.Equivalent | logic.ITE):
            first, *others = (Formula((gates.literal(part),)) for part in parts)
            if isinstance(node, logic.ITE):
                return gates.all([gates.any([~first, others[0]]), gates.any([first, others[1]])])
            return gates.all([~gates.odd([first, other]) for other in others])
        if isinstance(node, logic.Not | logic.Implies):
            parts[0] = ~parts[0]
        return {logic.And: gates.all, logic.Xor: gates.odd}.get(node.func, gates.any)(parts)

    try:
        rows = [
            [] if each is sympy.false else gates.clause(formula(each))
            for each in expressions
            if each is not sympy.true
        ]
    except RecursionError:
        raise LimitError("this formula is nested deeper than Python's limit on recursion") from None
    names = _names(atoms)
    order = in_fixed_order(names) if labels is None else list(map(str, labels))
    positions = {name: position for position, name in enumerate(order)}
    if len(positions) < len(order) or not positions.keys() >= set(names):
        raise LsrcError("the variables must be distinct, and include every symbol")
    clauses, places = Clauses.of(rows, 1.0, False), [positions[name] for name in names]
    return gates.model(Variables.of(order), Terms.of(), Constraints.of(), clauses, places)


def to_sympy(module: Module) -> Any:
    """`module`, a polynomial without constraints, as an expression in symbols with the variables' names."""
    import sympy

    module = as_polynomial(module)
    symbols = [sympy.Symbol(name) for name in module.variables.names]
    terms = ((on, int(c) if float(c).is_integer() else c) for on, c in [*module.terms, ((), module.offset)])
    return sympy.Add(*(sympy.Mul(number, *(symbols[v] for v in on)) for on, number in terms))
