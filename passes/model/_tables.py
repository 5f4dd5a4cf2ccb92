"""Replace comparisons of few variables by their truth tables, which take neither slack nor a big M.

Each variable has *cases*: its values, each with the product of literals that is 1 just there. In every valid
code, just one combination of cases is 1. So a comparison is the sum of those in which it holds, and it is
true if none of the others is 1.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import cache, cached_property
from itertools import chain, product
from operator import invert, itemgetter
from typing import NamedTuple

import numpy as np

from lsrc import Clauses, Constraint, Constraints, Model, Rows, Steps, substitute
from lsrc.analysis.views import row_tables
from lsrc.ir.algebra import IntegerTerms, Monomial
from lsrc.kernels.literals import variable_of
from lsrc.support.memory import paused_collection

Cases = Sequence[tuple[int, Monomial]]
CasesOf = Callable[[list[int]], list[Cases] | None]
"""The cases of each of a row's variables, or None if that row is not to be tabulated."""

_Literals = tuple[int, ...]
_Values = tuple[tuple[int, ...], ...]

_MOST_COMBINED = 64  # clauses that one with several comparisons may become
_NEVER_TRUE = Constraint((), ">=", 1)


def variables_of(row: Constraint) -> list[int]:
    """In the order in which they first appear."""
    return list(dict.fromkeys(variable_of(each) for monomial, _ in row.terms for each in monomial))


def cases_of_bit(bit: int) -> Cases:
    return (0, (~bit,)), (1, (bit,))


def _on_axes(row: Constraint, variables: list[int]) -> Constraint:
    """The row with its variables numbered from 0, so that rows of one shape share their truth values."""
    axes = {}
    for axis, v in enumerate(variables):
        axes[v] = axis
        axes[~v] = ~axis
    terms = tuple((tuple(map(axes.__getitem__, monomial)), number) for monomial, number in row.terms)
    return Constraint(terms, row.relation, row.bound, tolerance=row.tolerance)


class _Combinations(NamedTuple):
    """Those in which a row holds, and those in which it fails. Each has a case's index for each variable."""

    true: list[list[int]]
    false: list[list[int]]


def _combinations(row: Constraint, values: _Values) -> _Combinations:
    """Try the row on each combination of the values of the variables 0, 1, …"""
    axes = np.ix_(*(np.array(each, object) for each in values))
    activity = np.zeros(tuple(map(len, values)), object)
    for monomial, coefficient in row.terms:
        factors = [axes[each] if each >= 0 else 1 - axes[~each] for each in monomial]
        activity += coefficient * math.prod(factors)
    holds = Constraints.of([row]).allow(activity.reshape(-1, 1)).reshape(activity.shape)
    return _Combinations(np.argwhere(holds).tolist(), np.argwhere(~holds).tolist())


class _TruthTable:
    """The combinations of cases in which one row holds."""

    def __init__(self, cases: list[Cases], combinations: _Combinations) -> None:
        self._cases = cases
        self._combinations = combinations

    @cached_property
    def _true(self) -> list[Monomial]:
        return self._products(self._combinations.true)

    @cached_property
    def _false(self) -> list[Monomial]:
        return self._products(self._combinations.false)

    def _products(self, combinations: list[list[int]]) -> list[Monomial]:
        """For each combination of cases, the product of literals that is 1 just there."""
        products = []
        for combination in combinations:
            literals: Monomial = ()
            for axis, index in enumerate(combination):
                literals += self._cases[axis][index][1]
            products.append(literals)
        return products

    def as_sum(self) -> IntegerTerms:
        """Its truth value: the sum of the true combinations, or 1 less the false ones if those are fewer."""
        if len(self._combinations.false) < len(self._combinations.true):
            return [((), 1), *((monomial, -1) for monomial in self._false)]
        return [(monomial, 1) for monomial in self._true]

    def as_clauses(self, *, is_negated: bool, is_alone: bool) -> list[_Literals]:
        """Clauses that say that the row holds, or fails if it `is_negated`. At most one of them is false.

        Each excludes one combination. But if the row has one variable whose allowed cases are single
        literals, one clause lists those, unless it would be long and `is_alone`, with no others beside it.
        """
        excluded = self._true if is_negated else self._false
        if len(self._cases) == 1 and len(excluded) > 1:
            allowed = self._false if is_negated else self._true
            are_literals = all(len(monomial) == 1 for monomial in allowed)
            if are_literals and (len(allowed) <= 2 or not is_alone):
                return [tuple(chain(*allowed))]
        return [tuple(map(invert, monomial)) for monomial in excluded]


class TruthTables:
    """Those of a model's comparisons, and of its constraints on the variables `also`."""

    def __init__(self, model: Model, cases_of: CasesOf, also: Sequence[int] = ()) -> None:
        self._inputs = model.variables.inputs
        self._cases_of = cases_of
        self._combinations = cache(_combinations)
        self._of_gates = self._tabulate(model.variables.undefined.tolist(), model.comparisons)

        constraints = model.constraints
        row_of_literal = constraints.products.spread(constraints.owners)
        touched = np.unique(row_of_literal[np.isin(constraints.products.literals, also)])
        self._of_constraints = self._tabulate(touched.tolist(), constraints[touched])

    @paused_collection()
    def applied(self, model: Model) -> Model:
        """The model, whose variables need not be in place yet, with the tables wherever they can stand."""
        if not (self._of_gates or self._of_constraints):
            return model
        sums = Steps.of((gate, self._of_gates[gate].as_sum()) for gate in self._gates_in_sums(model))
        is_tabulated = np.isin(np.arange(len(model.constraints)), list(self._of_constraints))
        clauses = [*self._with_tables(model.clauses), self._constraints_as_clauses(model.constraints)]
        model = replace(model, clauses=Clauses.join(clauses))
        return replace(
            model,
            terms=substitute(model.terms, sums) if len(sums) else model.terms,
            constraints=substitute(model.constraints[~is_tabulated], sums),
            comparisons=substitute(self._comparisons(model), sums),
            excesses=replace(model.excesses, rows=substitute(model.excesses.rows, sums)),
        )

    @paused_collection()
    def _tabulate(self, keys: Sequence[int], rows: Constraints) -> dict[int, _TruthTable]:
        """The table of each row that holds only inputs and is small enough, by the row's key."""
        tables = {}
        for key, row in zip(keys, rows, strict=True):
            variables = variables_of(row)
            if max(variables, default=-1) >= self._inputs:
                continue
            cases = self._cases_of(variables)
            if cases is not None:
                values = tuple(tuple(map(itemgetter(0), each)) for each in cases)
                tables[key] = _TruthTable(cases, self._combinations(_on_axes(row, variables), values))
        return tables

    def _gates_in_sums(self, model: Model) -> list[int]:
        """The tabulated comparisons that stand in the objective or in a row."""
        in_rows = [rows.products.variables for rows in row_tables(model)]
        used = np.concatenate([model.terms.variables, *in_rows])
        return list(np.intersect1d(used, list(self._of_gates)).tolist())

    def _with_tables(self, clauses: Clauses) -> tuple[Clauses, Clauses]:
        """The clauses that hold no tabulated comparison, and what the others become."""
        is_touched = clauses.count(np.isin(clauses.variables, list(self._of_gates))) > 0
        expansions = [self._expanded(clause) for clause in clauses[is_touched].tuples()]
        origins = np.repeat(np.flatnonzero(is_touched), [len(each) for each in expansions])
        copies = clauses[origins]  # for their weights and names
        rows = Rows.of(chain(*expansions))
        expanded = replace(copies, offsets=rows.offsets, literals=rows.literals).exactly(copies.numbers)
        return clauses[~is_touched], expanded

    def _constraints_as_clauses(self, constraints: Constraints) -> Clauses:
        """The hard clauses that the tabulated constraints become."""
        tables = self._of_constraints.values()
        expansions = [table.as_clauses(is_negated=False, is_alone=True) for table in tables]
        origins = np.repeat(list(self._of_constraints), [len(each) for each in expansions]).astype(int)
        names = None if constraints.names is None else constraints.names[origins]
        return Clauses.of(chain(*expansions), 1.0, True).named(names)

    def _expanded(self, clause: _Literals) -> list[_Literals]:
        """The clause distributed over the clauses of its comparisons. One that would make too many stays."""
        factors: list[list[_Literals]] = []
        count = 1
        for literal in clause:
            parts: list[_Literals] = [(literal,)]
            table = self._of_gates.get(variable_of(literal))
            if table is not None:
                clauses = table.as_clauses(is_negated=literal < 0, is_alone=len(clause) == 1)
                if min(count, len(clauses)) < 2 or count * len(clauses) <= _MOST_COMBINED:
                    parts = clauses
            factors.append(parts)
            count *= len(parts)
        if len(factors) == 1:
            return factors[0]
        return [tuple(chain(*parts)) for parts in product(*factors)]

    def _comparisons(self, model: Model) -> Constraints:
        """The comparisons. A tabulated one becomes its table's sum, or empty if no formula needs it."""
        gates = model.variables.undefined
        is_tabulated = np.isin(gates, list(self._of_gates))
        needed = {*model.variables.definitions.terms.variables.tolist(), *model.clauses.variables.tolist()}
        untouched = iter(model.comparisons[~is_tabulated])
        rows = []
        for gate in gates.tolist():
            if gate not in self._of_gates:
                rows.append(next(untouched))
            elif gate in needed:
                rows.append(Constraint(tuple(self._of_gates[gate].as_sum()), ">=", 1))
            else:
                rows.append(_NEVER_TRUE)
        return Constraints.of(rows)
