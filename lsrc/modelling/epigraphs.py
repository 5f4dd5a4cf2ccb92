"""State the maxima of a model in linear rows, as cheaply as their uses allow.

| where a maximum stands                   | what it becomes                                        |
|------------------------------------------|--------------------------------------------------------|
| in one constraint, which keeps it down   | that constraint for each operand                       |
| in one constraint, which keeps it up     | a choice among those, with selector bits and big Ms    |
| wherever a lower value never hurts       | a helper that is at least each operand: its epigraph   |
| anywhere else                            | that helper, and the choice of an operand that it meets |

Outer maxima go first, as their rows are uses of the inner ones. `ir/helpers.py` reads the result.
"""

import math
from collections import Counter, defaultdict
from collections.abc import Callable, Iterable
from dataclasses import replace
from itertools import count
from typing import NamedTuple

import numpy as np

from ..analysis.exact_rows import ExactRow, polynomial_of
from ..ir import Clauses, Constraint, Constraints, Terms, Variables
from ..ir.algebra import ExactPolynomial, Monomial, Rational, collected, times
from ..ir.judging import without_room
from ..ir.names import keys_of
from ..ir.reals import Real
from ..ir.steps import Steps, WayBack
from ..kernels.literals import variable_of
from ..support.precision import NO_BOUND, tolerance_of
from .families import Scope
from .formulas import Formulas
from .maxima import Helper, Maxima

_UP = 1
_DOWN = -1
_SELECTOR = "either"


class Layout(NamedTuple):
    """The inputs of a model, the domains of its helpers, and the place of each position of its scope."""

    variables: Variables
    integers: dict[int, tuple[int, int]]
    reals: dict[int, Real]
    order: list[int]


class _Row(NamedTuple):
    """A hard row. It takes the place of the constraint `origin`, and may be one that defines a helper."""

    exact: ExactRow
    origin: int
    defines: int | None = None


class Epigraphs:
    """Rewrites the constraints that hold maxima. `gate_of` gives a model's literal for a scope's."""

    def __init__(
        self, scope: Scope, maxima: Maxima, formulas: Formulas, gate_of: Callable[[int], int]
    ) -> None:
        self._scope = scope
        self._maxima = maxima
        self._formulas = formulas
        self._gate_of = gate_of
        self._pending = set(maxima.helpers)
        self._rows: dict[int, _Row] = {}
        self._keys = count()
        self._uses = defaultdict[int, dict[int, None]](dict)  # the keys of the rows of each maximum
        self._pulls = defaultdict[int, set[int]](set)  # the ways in which a maximum or a gate gains by moving
        self._names: dict[int, str] = {}  # of the helpers that the model gets
        self._selectors = count(scope.inputs)
        self._numbers = Counter[str]()
        self._taken = {family.name for family in scope.declared}
        self._clauses: list[tuple[list[int], str]] = []

    def restated(
        self, terms: Terms, constraints: Constraints, clauses: Clauses, soft_rows: Constraints
    ) -> tuple[Constraints, Clauses]:
        """The constraints and clauses of a model that has these parts, with those that its maxima need."""
        for table in (constraints, clauses, soft_rows):
            if table.names is not None:
                self._taken.update(key for name in table.names.tolist() for key in keys_of(name))
        costs = terms[terms.count(terms.variables >= self._scope.users_inputs) > 0]
        self._pull_sum(
            zip(costs.tuples(), np.sign(costs.coefficients).astype(int).tolist(), strict=True), _DOWN
        )
        for row in soft_rows:
            self._pull_row(_exact(row), _UP)
        for literal in np.unique(clauses.literals).tolist():
            self._pull(literal, _UP)

        products = constraints.products
        is_touched = constraints.sums(products.count(products.variables >= self._scope.users_inputs)) > 0
        touched = np.flatnonzero(is_touched)
        for origin, row in zip(touched.tolist(), constraints[touched], strict=True):
            self._put(_Row(_exact(row), origin))
        for v in sorted(self._pending, reverse=True):
            self._state(v, origin=len(constraints))

        rows = list(self._rows.values())
        added = Constraints.of([row.exact.constraint() for row in rows]).substituted({}, 0)
        origins = np.array([*np.flatnonzero(~is_touched), *(row.origin for row in rows)], np.int64)
        added = without_room(added, self._maxima.reals)
        joined = (constraints[~is_touched] + added)[np.argsort(origins, kind="stable")]
        if self._clauses:
            literals, names = zip(*self._clauses, strict=True)
            clauses = Clauses.join([clauses, Clauses.of(literals, 1.0, True).named(names)])
        return joined, clauses

    def layout(self) -> Layout:
        """The user's variables, which are the answers, and then the helpers that are needed."""
        first = self._scope.users_inputs
        kept = sorted(self._names)
        order = [*range(first), *[0] * (next(self._selectors) - first)]
        integers = {}
        reals = {}
        for position, v in enumerate(kept, first):
            order[v] = position
            helper = self._maxima.helpers.get(v)
            if helper is None:
                continue
            if helper.is_real:
                reals[position] = helper.domain
            elif (helper.low, helper.high) != (0, 1):
                integers[position] = int(max(helper.low, -NO_BOUND)), int(min(helper.high, NO_BOUND))
        variables = Variables.of([*self._scope.labels, *(self._names[v] for v in kept)])
        if kept:
            variables = replace(variables, way_back=WayBack((), np.arange(first, dtype=np.int32), Steps.of()))
        return Layout(variables, integers, reals, order)

    def _maxima_in(self, row: ExactRow) -> set[int]:
        return {v for monomial in row.polynomial for v in monomial if v in self._pending}

    def _put(self, row: _Row) -> None:
        key = next(self._keys)
        self._rows[key] = row
        for v in self._maxima_in(row.exact):
            self._uses[v][key] = None
        for monomial, coefficient in row.exact.polynomial.items():
            if any(self._formulas.is_gate(each) for each in monomial):
                gates = [each for each in monomial if self._formulas.is_gate(each)]
                for way in _ways(row.exact, _UP):
                    self._pull_term(monomial, coefficient * way, gates)

    def _state(self, v: int, origin: int) -> None:
        """Take one maximum out of its rows, or give it a helper. Nothing outside it is pending."""
        helper = self._maxima.helpers[v]
        rows = {key: self._rows[key] for key in self._uses[v]}
        can_vanish = not self._pulls[v] and self._are_cheaper_without(v, list(rows.values()))
        self._pending.remove(v)
        if can_vanish and not rows:
            return
        operands = list(map(self._with_gates, helper.operands))
        if can_vanish:
            for key, row in rows.items():
                del self._rows[key]
                self._split(row, v, operands)
            return

        for row in rows.values():
            for monomial, coefficient in row.exact.polynomial.items():
                if v in monomial:
                    for way in _ways(row.exact, _UP):
                        self._pull_term(monomial, coefficient * way, [v])
        name = self._name(v, helper.function)
        for operand in operands:
            if any(operand):  # a constant is in the helper's range already
                self._put(_Row(_excess_over(v, operand, helper, 1, name), origin, defines=v))
        if _UP in self._pulls[v]:
            met = [_excess_over(v, operand, helper, -1, f"{name}[met]") for operand in operands]
            self._choose(met, origin)

    def _are_cheaper_without(self, v: int, rows: list[_Row]) -> bool:
        """Whether the rows can be stated for each operand instead, and are no more for that."""
        width = len(self._maxima.helpers[v].operands)
        for row, _, defines in rows:
            if row.is_equality or not row.is_linear_in(v) or self._maxima_in(row) != {v}:
                return False
            keeps_it_up = row.polynomial[v,] > 0
            if keeps_it_up and (defines is not None or len(rows) > 1):
                return False
        return len(rows) * width <= len(rows) + width

    def _split(self, row: _Row, v: int, operands: list[ExactPolynomial]) -> None:
        cases = [row.exact.with_value(v, operand, 0) for operand in operands]
        if row.exact.polynomial[v,] > 0:
            self._choose(cases, row.origin)
            return
        for case in cases:
            is_needless = not any(case.polynomial) and case.polynomial.get((), 0) >= 0
            if not is_needless:
                self._put(row._replace(exact=case))

    def _choose(self, cases: list[ExactRow], origin: int) -> None:
        """Require that one of the rows holds. They share a name, which goes to the row that can break."""
        last = cases[-1]
        leasts = [self._maxima.range_of(case.polynomial)[0] for case in cases]
        if min(leasts) == -math.inf:  # which leaves no big M
            gates = [self._formulas.literal(self._formulas.comparison(case.constraint())) for case in cases]
            self._clauses.append((gates, last.name))
            for gate in gates:
                self._pull(gate, _UP)
            return

        # Each case but the last has a bit that enforces it. Any of those bits waives the last.
        waivers: list[tuple[Monomial, Rational]] = []
        for case, least in zip(cases[:-1], leasts, strict=False):
            selector = next(self._selectors)
            big = max(math.ceil(-least), 1)
            polynomial = collected([*case.polynomial.items(), ((), big), ((selector,), -big)])
            enforced = replace(case, polynomial=polynomial, name=self._name(selector, _SELECTOR))
            self._put(_Row(enforced, origin, defines=selector))
            waivers.append(((selector,), max(math.ceil(-leasts[-1]), 1)))
        self._put(_Row(replace(last, polynomial=collected([*last.polynomial.items(), *waivers])), origin))

    def _name(self, v: int, stem: str) -> str:
        """Name a helper, in a family that no variable or rule of the user's belongs to."""
        while stem in self._taken:
            stem += "_"
        self._names[v] = f"{stem}[{self._numbers[stem]}]"
        self._numbers[stem] += 1
        return self._names[v]

    def _with_gates(self, polynomial: ExactPolynomial) -> ExactPolynomial:
        return collected((tuple(map(self._gate_of, each)), number) for each, number in polynomial.items())

    def _pull_row(self, row: ExactRow, direction: int) -> None:
        """Note that the row gains by holding, or with `_DOWN` by failing."""
        for way in _ways(row, direction):
            self._pull_sum(row.polynomial.items(), way)

    def _pull_sum(self, terms: Iterable[tuple[Monomial, Rational]], direction: int) -> None:
        for monomial, coefficient in terms:
            self._pull_term(monomial, coefficient * direction, monomial)

    def _pull_term(self, monomial: Monomial, coefficient: Rational, factors: Iterable[int]) -> None:
        """Note how some factors of a term gain, if the term does by rising."""
        for literal in factors:
            if literal not in self._maxima.helpers and not self._formulas.is_gate(literal):
                continue
            others = list(monomial)
            others.remove(literal)
            least, most = self._maxima.range_of_term(tuple(others), coefficient)
            if most > 0:
                self._pull(literal, _UP)
            if least < 0:
                self._pull(literal, _DOWN)

    def _pull(self, start: int, direction: int) -> None:
        """Note that a literal gains by moving that way, and so do the operands of a gate."""
        pending = [(start, direction)]
        while pending:
            literal, way = pending.pop()
            v = variable_of(literal)
            if literal < 0:
                way = -way
            if way in self._pulls[v]:
                continue
            self._pulls[v].add(way)
            if not self._formulas.is_gate(v):
                continue
            is_xor, operands = self._formulas.operands_of(v)
            pending += [(operand, way) for operand in operands]
            if is_xor:
                pending += [(operand, -way) for operand in operands]
            if not operands:
                self._pull_row(_exact(self._formulas.comparison_of(v)), way)


def _exact(row: Constraint) -> ExactRow:
    return ExactRow(polynomial_of(row), row.relation == "=", row.tolerance, row.name)


def _ways(row: ExactRow, direction: int) -> tuple[int, ...]:
    """The ways in which the row's sum may have to move for the row to hold, or with `_DOWN` to fail."""
    return (_UP, _DOWN) if row.is_equality else (direction,)


def _excess_over(v: int, operand: ExactPolynomial, helper: Helper, sign: int, name: str) -> ExactRow:
    """That the helper is at least the operand, or with the sign -1 at most."""
    polynomial = collected([((v,), sign), *times(operand.items(), -sign)])
    tolerance = tolerance_of(polynomial.values()) if helper.is_real else 0
    return ExactRow(polynomial, tolerance=tolerance, name=name)
