"""From expressions and conditions to a Model.

Each condition takes the simplest form that the Model has for it. A hard AND is split into its conjuncts, a
comparison becomes a constraint or an excess, and the rest become clauses. As in Tseitin's encoding, a nested
condition gets a variable of its own, but only where it must stand as one literal.
"""

from collections import Counter
from collections.abc import Hashable, Iterable, Iterator, Sized
from dataclasses import dataclass, replace
from typing import NamedTuple, NoReturn, Self, TypeVar

import numpy as np
from numpy.typing import NDArray

from ..ir import Clauses, Constraint, Constraints, Model, Rows, Terms, Variables
from ..ir.excesses import Excesses, with_reachable_bound
from ..ir.names import rule_names
from ..kernels.arrays import Floats, Mask, Offsets
from ..kernels.literals import variable_of
from .domains import integers_of, reals_of
from .epigraphs import Epigraphs, Layout
from .expressions import Condition, Expression, as_condition
from .families import Compared, Connective, Requirement, Scope, indexed
from .formulas import Formula, Formulas
from .keyed import axes_of
from .keys import Axes
from .maxima import Maxima
from .mistakes import COMPARE_EACH, ModellingError
from .tables import TermTable
from .values import rows_of

R = TypeVar("R", bound=Rows)
_Index = tuple[Hashable, ...]
_HARD = np.array(np.inf)


@dataclass(frozen=True, slots=True, eq=False)
class Soft:
    """What `lsrc.soft` gives. A power of 0 charges the weight once."""

    condition: Condition
    weights: Floats
    power: int
    axes: Axes = ()

    def __array__(self, *_: object, **__: object) -> NoReturn:
        raise ModellingError("lsrc.soft goes among the constraints, not into an objective or into logic")


def assembled(objective: Expression, constraints: object, negated: bool) -> Model:
    if objective.size != 1:
        raise ModellingError(f"the objective has the shape {objective.shape}; make it one sum with .sum()")
    listed = list(_listed(constraints))
    scope = Scope([objective._owners, *(stated.condition._owners for stated, _ in listed)])
    _check_labels(scope.labels)
    listed += _implicit(scope)
    conditions = _Conditions(scope)
    terms = conditions.costs(objective._table)
    rows, clauses, excesses = conditions.by_kind(_Requirements.of(listed, scope))

    # Gates are numbered as they are first needed, so the order of these three reaches the output.
    terms = conditions.with_gates(terms)
    rows = replace(rows, products=conditions.with_gates(rows.products))
    excess_rows = replace(excesses.rows, products=conditions.with_gates(excesses.rows.products))
    if conditions.maxima.helpers:
        epigraphs = Epigraphs(scope, conditions.maxima, conditions.formulas, conditions.literal)
        rows, clauses = epigraphs.restated(terms, rows, clauses, excess_rows)
        layout = epigraphs.layout()
    else:
        layout = Layout(Variables.of(scope.labels), {}, {}, [])
    model = conditions.formulas.model(
        layout.variables,
        terms,
        rows,
        clauses,
        layout.order,
        excesses=replace(excesses, rows=excess_rows),
        integers=integers_of(scope) | layout.integers,
        reals=reals_of(scope) | layout.reals,
        spins=frozenset(scope.spins),
        negated=negated,
        _keyed=frozenset(family.name for family in scope.declared if family.axes),
    )
    model.check()
    return model


def _implicit(scope: Scope) -> Iterator[tuple[Soft, list[str]]]:
    """The constraints that keep the indices of `lsrc.element` within their tables."""
    for family in scope.families:
        if isinstance(family, Requirement):
            for condition in family.conditions:
                yield Soft(condition, _HARD, 0), ["element"] * condition.size


def _check_labels(labels: list[str]) -> None:
    if len(set(labels)) < len(labels):
        label, _ = Counter(labels).most_common(1)[0]
        raise ModellingError(
            f"two variables are called {label}; give each its own name, and after declaring one again, "
            "make its expressions again too"
        )


def _listed(given: object, stem: str = "", index: _Index = ()) -> Iterator[tuple[Soft, list[str]]]:
    """Each array of conditions, with the names of its elements. A hard one has an infinite weight."""
    if hasattr(given, "items"):  # a mapping, or a table of pandas
        if _is_boolean_series(given):
            raise ModellingError(
                f"{_place(stem, index)} is a table of booleans, with no variable left. {COMPARE_EACH}"
            )
        for key, value in given.items():
            parts = key if isinstance(key, tuple) and key else (key,)
            if stem:
                yield from _listed(value, stem, (*index, *parts))
            else:
                yield from _listed(value, str(parts[0]), parts[1:])
    elif isinstance(given, Iterable) and not _is_one_array(given):
        for i, value in enumerate(given):
            yield from _listed(value, stem, (*index, i))
    else:
        try:
            stated = given if isinstance(given, Soft) else Soft(as_condition(given), _HARD, 0, axes_of(given))
        except ModellingError as error:
            raise ModellingError(f"{_place(stem, index)}: {error.message}") from None
        names = (
            indexed(stem, stated.condition.shape, index, stated.axes)
            if stem
            else [""] * stated.condition.size
        )
        yield stated, names


def _is_boolean_series(table: object) -> bool:
    dtype = getattr(table, "dtype", None)
    return getattr(dtype, "kind", "") == "b" and isinstance(table, Sized) and len(table) > 0


def _is_one_array(given: object) -> bool:
    if isinstance(given, np.ndarray):
        return bool(given.dtype != object)
    return isinstance(given, (Expression, str))


def _place(stem: str, index: _Index) -> str:
    return f"the constraint {indexed(stem, (), index)[0]}".strip()


class _Requirements(NamedTuple):
    """Single conditions, as literals of a scope, with the columns of `Soft` and their names."""

    literals: Offsets
    weights: Floats
    powers: Offsets
    names: NDArray[np.object_]

    @classmethod
    def of(cls, listed: list[tuple[Soft, list[str]]], scope: Scope) -> Self:
        literals: list[int] = []
        weights: list[float] = []
        powers: list[int] = []
        names: list[str] = []
        for stated, own_names in listed:
            condition = stated.condition
            if isinstance(condition._literals, int):
                literals.append(condition._literals)
                weights.append(float(stated.weights))
            else:
                literals += condition._literal_array.ravel().tolist()
                weights += np.broadcast_to(stated.weights, condition.shape).ravel().tolist()
            powers += [stated.power] * len(own_names)
            names += own_names
        return cls(
            scope.positions(literals), np.array(weights), np.array(powers, np.int64), np.array(names, object)
        )

    @property
    def are_hard(self) -> Mask:
        return np.asarray(self.weights == np.inf)

    def take(self, which: Offsets | Mask) -> Self:
        return type(self)(self.literals[which], self.weights[which], self.powers[which], self.names[which])


class _Conditions:
    """Gives a logic gate only to the conditions that need one. Literals here are those of the scope."""

    def __init__(self, scope: Scope) -> None:
        self.formulas = Formulas()
        self._scope = scope
        comparisons = [each for each in scope.families if isinstance(each, Compared)]
        self.maxima = Maxima(scope)
        reals = self.maxima.reals
        self._rows, self._scales = rows_of(comparisons, scope, reals | self.maxima.continuous)
        if self.maxima.restated:
            self._restate_rows()
        is_comparison = np.array([isinstance(each, Compared) for each in scope.families], bool)
        has_row = np.repeat(is_comparison, np.diff(scope.starts))
        self._row_of = np.where(has_row, np.cumsum(has_row) - 1, -1)
        has_opposite = (self._rows.signs != 0) & ~self._rows.mention(list(reals))
        self._has_opposite = np.append(has_opposite, False)  # the last entry is for the row -1
        self._made: dict[int, Formula] = {}
        self._gates: dict[int, int] = {}

    def _restate_rows(self) -> None:
        """Put the rows in terms of helpers."""
        changed = np.flatnonzero(self._rows.mention(self.maxima.restated))
        restated = []
        for index, row in zip(changed.tolist(), self._rows[changed], strict=True):
            new_row, scale = self.maxima.row_in_helpers(row)
            restated.append(new_row)
            self._scales[index] *= scale
        order = np.arange(len(self._rows))
        order[changed] = len(order) + np.arange(len(changed))
        self._rows = (self._rows + Constraints.of(restated).substituted({}, 0))[order]

    def costs(self, objective: TermTable) -> Terms:
        """The terms of an objective, in terms of helpers."""
        products = objective.rows(self._scope)
        terms = Terms(products.offsets, products.literals, np.empty(len(products))).exactly(objective.numbers)
        return self.maxima.terms_in_helpers(terms) if self.maxima.restated else terms

    def by_kind(self, requirements: _Requirements) -> tuple[Constraints, Clauses, Excesses]:
        """The requirements as a Model holds them, each kind in the order given."""
        requirements = self._with_conjunctions_split(requirements)
        are_rows = self._are_rows(requirements.literals)
        are_measured = requirements.powers > 0
        self._check_no_logic(requirements.take(are_measured & ~are_rows))
        are_constraints = are_rows & requirements.are_hard
        are_excesses = are_rows & are_measured
        return (
            self._as_rows(requirements.take(are_constraints)),
            self._as_clauses(requirements.take(~(are_constraints | are_excesses))),
            self._as_excesses(requirements.take(are_excesses)),
        )

    def with_gates(self, rows: R) -> R:
        """The rows with logic gates in place of conditions."""
        places = np.flatnonzero(rows.variables >= self._scope.inputs)
        if not len(places):
            return rows
        literals = rows.literals.copy()
        literals[places] = list(map(self.literal, literals[places].tolist()))
        return rows.with_literals(literals)

    def _with_conjunctions_split(self, requirements: _Requirements) -> _Requirements:
        """Each hard AND gives way to its conjuncts, which share its name."""
        literals = requirements.literals
        is_logic = (literals >= self._scope.inputs) & ~self._are_rows(literals)
        is_split = requirements.are_hard & is_logic
        conjuncts = list(map(self._conjuncts, literals[is_split].tolist()))
        counts = np.ones(len(literals), np.int64)
        counts[is_split] = list(map(len, conjuncts))
        origins = np.repeat(np.arange(len(literals)), counts)
        result = requirements.take(origins)
        result.literals[is_split[origins]] = [each for part in conjuncts for each in part]
        return result

    def _conjuncts(self, literal: int) -> list[int]:
        """Literals that all hold just where this one does."""
        conjuncts = []
        seen = set()
        pending = [literal]
        while pending:
            each = pending.pop()
            if each in seen:
                continue
            seen.add(each)
            if each >= self._scope.inputs and self._row_of[each] < 0:
                is_xor, operands = self._operands(each)
                if not is_xor:
                    pending += reversed(operands)
                    continue
            conjuncts.append(each)
        return conjuncts

    def _are_rows(self, literals: Offsets) -> Mask:
        """A comparison is a row, and so is its opposite, unless that is `!=` or is strict on a real."""
        rows = self._row_of[variable_of(literals)]
        return np.asarray((rows >= 0) & ((literals >= 0) | self._has_opposite[rows]))

    def _check_no_logic(self, measured: _Requirements) -> None:
        """Of what is no row, only a plain bit is missed by an amount, which is 1."""
        names = measured.names[variable_of(measured.literals) >= self._scope.inputs]
        if len(names):
            message = (
                f"the soft constraint {names[0]} is missed by no amount, so it takes no 'per'; "
                "only == <= >= < > are, and on reals only the first three"
            )
            raise ModellingError(message.replace("  ", " "))  # the name may be empty

    def _as_rows(self, requirements: _Requirements) -> Constraints:
        literals = requirements.literals
        rows = self._rows[self._row_of[variable_of(literals)]].opposite(literals < 0)
        return replace(rows, names=rule_names(requirements.names))

    def _as_excesses(self, requirements: _Requirements) -> Excesses:
        rows = self._as_rows(requirements)
        are_strict = requirements.literals < 0
        if are_strict.any():
            rows = Constraints.of(
                with_reachable_bound(row, self._scope.spins) if is_strict else row
                for row, is_strict in zip(rows, are_strict.tolist(), strict=True)
            )
        scales = [self._scales[row] for row in self._row_of[variable_of(requirements.literals)].tolist()]
        return Excesses.of(rows, requirements.weights.tolist(), requirements.powers.tolist(), scales)

    def _as_clauses(self, requirements: _Requirements) -> Clauses:
        clauses = []
        origins = []
        pairs = zip(requirements.literals.tolist(), requirements.are_hard.tolist(), strict=True)
        for origin, (literal, is_hard) in enumerate(pairs):
            formula = self._formula(literal)
            is_conjunction = is_hard and not formula.negated  # as `abs(e) != 2` has become
            parts = (
                [[each] for each in formula.literals] if is_conjunction else [self.formulas.clause(formula)]
            )
            clauses += parts
            origins += [origin] * len(parts)
        rows = Rows.of(clauses)
        requirements = requirements.take(np.array(origins, np.int64))
        are_hard = requirements.are_hard
        weights = np.where(are_hard, 1, requirements.weights)
        return Clauses(rows.offsets, rows.literals, weights, are_hard).named(requirements.names)

    def _operands(self, position: int) -> tuple[bool, list[int]]:
        """Whether the condition is an XOR; and the literals that it depends on."""
        family, place = self._scope.find(position)
        if isinstance(family, Connective):
            return family.is_xor, self._scope.positions(family.operands[place]).tolist()
        row = self._row_of[position]
        products = self._rows.products
        start = products.offsets[self._rows.starts[row]]
        stop = products.offsets[self._rows.starts[row + 1]]
        return False, products.literals[start:stop].tolist()

    def _formula(self, literal: int) -> Formula:
        position = variable_of(literal)
        if position < self._scope.inputs:
            return Formula((literal,))
        if position not in self._made:
            self._make(position)
        formula = self._made[position]
        return ~formula if literal < 0 else formula

    def _make(self, condition: int) -> None:
        """Make its formula, after those of its operands. A loop may nest logic too deeply for recursion."""
        inputs = self._scope.inputs
        pending = [condition]
        while pending:
            position = pending.pop()
            if position in self._made:
                continue
            is_xor, operands = self._operands(position)
            missing = [v for v in map(variable_of, operands) if v >= inputs and v not in self._made]
            if missing:
                pending += [position, *missing]
            elif self._row_of[position] >= 0:
                self._made[position] = self._comparison(self._rows[self._row_of[position]])
            elif is_xor:
                parts = [Formula((self.literal(each),)) for each in operands]
                self._made[position] = self.formulas.odd(parts)
            else:
                self._made[position] = self._conjunction(operands)

    def _comparison(self, constraint: Constraint) -> Formula:
        """A comparison of one maximum is logic on comparisons of its operands, and so needs no helper."""
        if self.maxima.helpers and (split := self.maxima.cases_of(constraint)):
            must_all_hold, cases = split
            parts = list(map(self._comparison, cases))
            return self.formulas.all(parts) if must_all_hold else self.formulas.any(parts)
        terms = tuple((tuple(map(self.literal, factors)), number) for factors, number in constraint.terms)
        return self.formulas.comparison(replace(constraint, terms=terms))

    def _conjunction(self, operands: list[int]) -> Formula:
        """An AND of ANDs is one AND."""
        literals: list[int] = []
        for operand in operands:
            formula = self._formula(operand)
            if formula.negated:
                literals.append(self.literal(operand))
            else:
                literals += formula.literals
        return Formula(tuple(dict.fromkeys(literals)))

    def literal(self, literal: int) -> int:
        """As `Formulas` writes it: a variable stays, and a condition has one logic gate for all its uses."""
        position = variable_of(literal)
        if position < self._scope.inputs:
            return literal
        if position not in self._gates:
            self._gates[position] = self.formulas.literal(self._formula(position))
        gate = self._gates[position]
        return ~gate if literal < 0 else gate
