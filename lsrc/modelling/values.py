"""What an expression is worth in an assignment.

Its maxima, comparisons and connectives are evaluated in the order of their making, which puts each after its
operands. Comparisons are judged as a Model's constraints are, so both agree on what holds.
"""

from collections.abc import Hashable, Mapping, Sequence
from fractions import Fraction
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from ..ir.constraints import Constraints
from ..ir.evaluation import totals
from ..ir.judging import Domains, Judge, without_room
from ..ir.reals import Real
from ..kernels.literals import variable_of
from .descriptions import described_literal
from .domains import reals_of
from .families import REAL, Compared, Connective, Maximum, Scope
from .maxima import Maxima
from .mistakes import ModellingError
from .rows import constraints_of
from .tables import Numbers, TermTable, table_of

if TYPE_CHECKING:
    from .expressions import Expression

Assignment = Mapping[Hashable, float]
_Values = NDArray[np.int64 | np.float64]
"""One row, with a value for each position of a scope."""

_RARE = 8  # a label made alone costs as much as this many made together


def rows_of(
    families: Sequence[Compared], scope: Scope, reals: Mapping[int, Real]
) -> tuple[Constraints, list[int]]:
    """A constraint for each comparison, and what it was scaled by."""
    table = table_of([each.difference._contents for each in families])
    sizes = np.array([each.size for each in families], np.int64)
    signs = np.repeat([each.sign for each in families], sizes).astype(np.int8)
    rows, scales = constraints_of(table.starts, table.rows(scope), table.numbers, signs)
    return without_room(rows, reals), scales


def value_of(expression: "Expression", assignment: Assignment, *, is_condition: bool) -> Numbers | float:
    """Whole numbers where the coefficients are whole, and truth values for what is no plain bit."""
    scope = Scope([expression._owners])
    table = expression._table
    rows = table.rows(scope)
    is_derived = bool((rows.variables >= scope.users_inputs).any())

    has_reals = any(family.kind == REAL for family in scope.families)
    values = np.zeros((1, scope.starts[-1]), np.float64 if has_reals else np.int64)
    try:
        if is_derived or len(rows.literals) * _RARE >= scope.users_inputs:
            values[0, : scope.users_inputs] = [assignment[label] for label in scope.labels]
        else:  # so that a loop over the elements of an array does not read all of it each time
            used = rows.variables
            values[0, used] = [assignment[described_literal(v, scope)] for v in used.tolist()]
    except KeyError as error:
        raise ModellingError(
            f"the sample has no value for {error.args[0]}, which is not in its model"
        ) from None
    if is_derived:
        values = _Evaluation(scope, values).completed()

    result = totals(rows, _integral_if_possible(table.numbers), table.starts, values)[0]
    if is_condition and is_derived:
        result = result.astype(bool)
    elif is_condition and has_reals:
        result = result.astype(np.int64)
    value: Numbers | float = result.reshape(expression.shape) if expression.shape else result.item()
    return value


class _Evaluation:
    """Fills in the values of the maxima, comparisons and connectives, from those of the variables."""

    def __init__(self, scope: Scope, values: _Values) -> None:
        self._scope = scope
        self._values = values

    @cached_property
    def _reals(self) -> dict[int, Real]:
        """The user's reals, and the maxima that need not be whole, each with its unit for a step."""
        reals = reals_of(self._scope)
        fractional = [v for family, span in self._scope.maxima() if family.kind == REAL for v in span]
        if fractional:
            maxima = Maxima(self._scope)
            continuous = maxima.reals
            for v in fractional:
                reals[v] = continuous.get(v) or Real(Fraction(0), step=maxima.units[v])
        return reals

    @cached_property
    def _domains(self) -> Domains:
        return Domains(self._reals)

    def completed(self) -> _Values:
        scope = self._scope
        families = zip(scope.families, scope.starts.tolist(), strict=False)
        for family, start in sorted(families, key=lambda each: each[0].first):
            span = slice(start, start + family.size)
            if isinstance(family, Compared):
                rows, _ = rows_of([family], scope, self._reals)
                self._values[:, span] = Judge(rows, self._domains).holding(self._values)
            elif isinstance(family, Connective):
                literals = scope.positions(family.operands)
                truths = (self._values[0, variable_of(literals)] != 0) ^ (literals < 0)
                self._values[0, span] = truths.sum(axis=1) % 2 if family.is_xor else truths.all(axis=1)
            elif isinstance(family, Maximum) and family.size:
                largest = self._totals(family.operands._table).reshape(family.size, -1).max(axis=1)
                if largest.dtype == object and max(map(abs, largest)) > np.iinfo(np.int64).max:
                    self._values = self._values.astype(np.float64)
                self._values[0, span] = largest
        return self._values

    def _totals(self, table: TermTable) -> Numbers:
        numbers = _integral_if_possible(table.numbers)
        return np.asarray(totals(table.rows(self._scope), numbers, table.starts, self._values)[0])


def _integral_if_possible(numbers: Numbers) -> Numbers:
    if np.any(numbers % 1):
        return numbers
    if numbers.dtype == object:
        return np.array(list(map(int, numbers)), object)
    return numbers.astype(np.int64)
