"""Make modules one clause or term at a time."""

from collections.abc import Hashable, Iterable
from dataclasses import replace
from operator import index
from typing import Any, Generic, TypeVar, cast

from ..support.errors import UsageError
from ..support.limits import MAX_TERMS
from ..support.precision import EXACT_BELOW
from . import exact
from .constraints import Constraint, Constraints, Relation
from .modules import Ising, M, Module, Polynomial, Pubo, Qubo, Sat
from .rows import Clauses, Rows, Terms
from .substitution import name_complements, set_bits, set_spins
from .variables import Definitions, Variables

R = TypeVar("R", bound=Rows)


def _literals(given: Iterable[int]) -> tuple[int, ...]:
    try:
        return tuple(map(index, given))
    except TypeError:
        raise UsageError(
            f"literals are a list of integers, each a variable's position v or ~v for its negation, "
            f"not {given!r}; the first variable has position 0"
        ) from None


def _may_have_lost_fractions(parts: list[Terms], sums: Terms) -> bool:
    """Whether the sums are so large that adding up like terms may have lost the fractions of some."""
    size = max(each.precision.largest for each in (sums, *parts))
    return any(
        part.precision.is_blurred_by(size) and part[part.sizes > 0].precision.is_blurred_by(size)
        for part in parts
    )


class Pile(Generic[R]):
    """Rows that arrive singly and in bulk, kept in order."""

    def __init__(self, kind: type[R]) -> None:
        self._kind = kind
        self._parts: list[R] = []
        self._loose: list[tuple[Any, ...]] = []
        self._names: list[str] = []

    def add(self, literals: Iterable[int], *columns: float, name: str = "") -> None:
        self._loose.append((_literals(literals), *columns))
        self._names.append(name)

    def __len__(self) -> int:
        return sum(map(len, self._parts)) + len(self._loose)

    def extend(self, rows: R) -> None:
        self.parts().append(rows)

    def parts(self) -> list[R]:
        if self._loose:
            rows = self._kind.of(*zip(*self._loose, strict=True))
            if isinstance(rows, Clauses) and any(self._names):
                rows = cast(R, rows.named(self._names))
            self._parts.append(rows)
            self._loose = []
            self._names = []
        return self._parts


class Builder:
    """Collects the clauses or terms of a new module.

    It starts from a module's variables, name, constant and constraints, but none of its clauses or
    terms; or from the labels of new inputs. A literal is a position `v`, or `~v` for its negation.
    """

    def __init__(self, start: Module | Iterable[Hashable] = ()) -> None:
        if not isinstance(start, Module):
            start = Pubo(variables=Variables.of(start), terms=Terms.of())
        self._start = start
        self._count = len(start.variables)
        self._clauses = Pile(Clauses)
        self._terms = Pile(Terms)
        self._constraints = [self._start.constraints] if isinstance(self._start, Pubo) else []
        self._loose_constraints: list[Constraint] = []
        self._definitions: list[Definitions] = []
        self._names = dict(self._start.variables.given_names)
        self._fixed: dict[int, int] = {}

    def add_clause(
        self, literals: Iterable[int], weight: float = 1.0, hard: bool = False, name: str = ""
    ) -> None:
        """Add the OR of the literals. It costs the `weight` where it is false, or if `hard` must hold."""
        self._clauses.add(literals, weight, hard, name=name)

    def add_clauses(self, clauses: Clauses) -> None:
        """Add many clauses, such as another module's."""
        self._clauses.extend(clauses)

    def add_term(self, literals: Iterable[int], coefficient: float) -> None:
        """Add the coefficient times the product of the literals. With none, it adds to the constant."""
        self._terms.add(literals, coefficient)

    def add_terms(self, terms: Terms) -> None:
        """Add many terms, such as another module's."""
        self._terms.extend(terms)

    def add_constraint(
        self, terms: Iterable[tuple[Iterable[int], int]], relation: Relation, bound: int, name: str = ""
    ) -> None:
        """Require a sum of (literals, integer) terms to be `>=`, `<=` or `=` the bound."""
        rows = tuple((_literals(literals), coefficient) for literals, coefficient in terms)
        self._loose_constraints.append(Constraint(rows, relation, bound, name=name))

    def add_constraints(self, constraints: Constraints) -> None:
        """Add many constraints."""
        self._constraints += [Constraints.of(self._loose_constraints), constraints]
        self._loose_constraints = []

    def define(self, definitions: Definitions, name: str | None = None) -> int:
        """Add defined variables, and return the position of the first, which takes the name.

        A definition only records the variable's value at a minimum. The caller adds the clauses or
        terms that put the minimum there.
        """
        first = self._count
        self._definitions.append(definitions)
        self._count += len(definitions)
        if name is not None:
            self._names[first] = name
        return first

    def define_and(self, *literals: int, name: str | None = None) -> int:
        """Add a variable that is the AND of the literals; `define_and(~v)` is the negation of `v`."""
        return self.define(Definitions.products(Rows.of([_literals(literals)])), name)

    def define_or(self, *literals: int, name: str | None = None) -> int:
        """Add a variable that is the OR of the literals."""
        return self.define_bit([((literal,), 1) for literal in literals], 0, 1, name=name)

    def define_bit(
        self, terms: Iterable[tuple[Iterable[int], float]], place: int, width: int, name: str | None = None
    ) -> int:
        """Add a variable that is bit `place` of a sum of (literals, coefficient), clamped to `width` bits."""
        pile = Pile(Terms)
        for literals, coefficient in terms:
            pile.add(literals, coefficient)
        return self.define(Definitions.bit(Terms.join(pile.parts()), place, width), name)

    def fix(self, variable: int, bit: int) -> None:
        """Set an input throughout the module. It keeps its position, and decodes to this bit."""
        (position,) = _literals([variable])
        if not 0 <= position < self._start.variables.inputs or bit not in (0, 1):
            raise ValueError(f"only an input can be fixed, to 0 or 1; got position {variable} and {bit!r}")
        self._fixed[position] = int(bit)

    def build(self, kind: type[M], *, keep: int = 4, max_terms: int = MAX_TERMS) -> M:
        """The module, as a Sat, Pubo, Qubo or Ising.

        A product with up to `keep` negated literals is multiplied out. A longer one gets a complement
        variable for each of them. More than `max_terms` terms raise a LimitError.
        """
        start = self._start.variables
        variables = replace(
            start.extended(Definitions.join(self._definitions)),
            given_names=dict(self._names),
            fixed={**start.fixed, **self._fixed},
        )
        constraints = Constraints.join(self._constraints) + self._loose_constraints
        self._constraints = [constraints]
        self._loose_constraints = []
        if constraints and kind is not Pubo:
            raise UsageError(f"only a Pubo can hold constraints, not a {kind.__name__}")
        if kind is Sat and not self._terms.parts():
            return self._start.to(kind, variables=variables, **self._sat_fields(variables))
        if kind in (Pubo, Qubo, Ising) and not self._clauses.parts():
            spin = kind is Ising
            parts, variables = self._finished_terms(variables, spin, keep)
            fields = self._polynomial_fields(parts, len(variables), spin, max_terms)
            if not spin:
                fields["constraints"] = constraints.substituted(variables.fixed, len(variables))
            return self._start.to(kind, variables=variables, **fields)
        raise UsageError(f"cannot build a {kind.__name__}: clauses make a Sat, terms a Pubo, Qubo or Ising")

    def _sat_fields(self, variables: Variables) -> dict[str, object]:
        clauses = Clauses.join(self._clauses.parts())
        clauses.check(len(variables))
        if variables.fixed:
            clauses = set_bits(clauses.inverted(), variables.fixed, len(variables)).inverted()
        fields: dict[str, object] = {"clauses": clauses}
        is_new_problem = not isinstance(self._start, Sat) and not len(variables.definitions)
        if is_new_problem and (clauses.weights != 1).any():
            fields["maxsat"] = True
        return fields

    def _finished_terms(self, variables: Variables, spin: bool, keep: int) -> tuple[list[Terms], Variables]:
        """The terms without fixed variables, and with complement variables in place of many negations."""
        parts = self._terms.parts()
        for part in parts:
            part.check(len(variables))
        if variables.fixed:
            put_in = set_spins if spin else set_bits
            parts = [put_in(part, variables.fixed, len(variables)) for part in parts]
        if not spin and any(part.literals.min(initial=0) < 0 for part in parts):
            return name_complements(Terms.join(parts), variables, keep)
        return parts, variables

    def _polynomial_fields(
        self, parts: list[Terms], variables: int, spin: bool, max_terms: int
    ) -> dict[str, object]:
        """The terms added up. Where float64 would round, that is done in integers or marked as `rounded`."""
        terms, offset = Terms.collect(parts, variables, spin=spin, max_terms=max_terms)
        constant = self._start.offset if isinstance(self._start, Polynomial) else 0.0
        fields: dict[str, object] = {"terms": terms, "offset": offset + constant}
        were_merged = sum(map(len, parts)) != len(terms) + bool(offset)
        if sum(part.magnitude for part in parts) + abs(constant) >= EXACT_BELOW:
            given = Terms.join(parts)
            if exact.is_needed(given, constant) and given.expansion() <= exact.MOST_TERMS:
                fields["terms"], fields["offset"] = exact.collect(given, constant, variables, spin)
            else:
                fields["rounded"] = True
        elif terms.magnitude + abs(offset + constant) >= EXACT_BELOW:
            fields["rounded"] = self._start.rounded or not exact.is_whole(terms, offset + constant)
        elif were_merged and _may_have_lost_fractions(parts, terms):
            fields["rounded"] = True
        return fields
