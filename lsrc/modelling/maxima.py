"""What is known of the maxima of a scope before any model is made: their operands, ranges and spacing.

`abs`, `min` and `max` are all maxima of polynomials. One whose operands take only multiples of some unit is
that unit times an integer, so it needs no grid. One whose operand always wins is just that operand.
"""

import math
from collections.abc import Iterable
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cached_property

import numpy as np

from ..analysis.exact_rows import ExactRow, polynomial_of
from ..ir.activity import Interval
from ..ir.algebra import ExactPolynomial, Monomial, Rational, collected, multiplied_out, quotient
from ..ir.constraints import Constraint
from ..ir.reals import Bound, Real
from ..ir.rows import Terms
from ..support.precision import NO_BOUND, with_infinities
from ..support.rationals import rationalised
from .domains import integers_of, reals_of
from .families import Maximum, Scope
from .rows import constraints_of
from .tables import TermTable

_FINEST = 10**9  # the largest denominator of a unit
_ROOM = 2**20  # what variables with no bound must be able to reach, before an integer helper passes 2^53
_BIT = Real(Fraction(0), Fraction(1), Fraction(1))


@dataclass(frozen=True)
class Helper:
    """A variable that is the largest of its operands. They are integers, unless it `is_real`."""

    function: str
    operands: list[ExactPolynomial]
    low: Bound
    high: Bound
    is_real: bool

    @property
    def domain(self) -> Real:
        return Real(self.low, self.high, Fraction(0 if self.is_real else 1))


class Maxima:
    """The maxima of a scope. Literals here are those of the scope."""

    def __init__(self, scope: Scope) -> None:
        self._scope = scope
        self.helpers: dict[int, Helper] = {}
        """By the position of the maximum that each stands for."""
        self.units: dict[int, Fraction] = {}
        """What every value of each maximum is a multiple of, or 0 if it is continuous."""
        self._values: dict[int, ExactPolynomial] = {}  # of the maxima that are not just their helpers
        for family, positions in scope.maxima():
            operands = self.polynomials(family.operands._table)
            width = family.operands.shape[-1]
            for place, position in enumerate(positions):
                self._add(position, family, operands[place * width : (place + 1) * width])

    @cached_property
    def _declared(self) -> dict[int, Real]:
        """The domains of the user's variables that are no bits."""
        domains = reals_of(self._scope)
        for v, bounds in integers_of(self._scope).items():
            domains[v] = Real(*with_infinities(bounds), Fraction(1))
        return domains

    @property
    def restated(self) -> list[int]:
        """The positions of the maxima that `in_helpers` replaces."""
        return list(self._values)

    @property
    def reals(self) -> dict[int, Real]:
        """The user's reals, and the helpers that are continuous."""
        continuous = {v: helper.domain for v, helper in self.helpers.items() if helper.is_real}
        return reals_of(self._scope) | continuous

    @property
    def continuous(self) -> dict[int, Real]:
        """The maxima that have no unit, whether they have helpers or not."""
        return {v: Real(-math.inf) for v, unit in self.units.items() if not unit}

    def polynomials(self, table: TermTable) -> list[ExactPolynomial]:
        """The sums of the table in exact numbers, and in terms of helpers."""
        signs = np.ones(len(table), np.int8)
        rows, scales = constraints_of(table.starts, table.rows(self._scope), table.numbers, signs)
        return [
            self.in_helpers(_divided(polynomial_of(row), scale).items())
            for row, scale in zip(rows, scales, strict=True)
        ]

    def in_helpers(self, terms: Iterable[tuple[Monomial, Rational]]) -> ExactPolynomial:
        """The sum, with each maximum replaced by its helper times its unit, or by its only operand."""
        result: list[tuple[Monomial, Rational]] = []
        for monomial, coefficient in terms:
            products = [(tuple(each for each in monomial if each not in self._values), coefficient)]
            for literal in monomial:
                if literal in self._values:
                    products = list(multiplied_out(products, list(self._values[literal].items())))
            result += products
        return collected(result)

    def terms_in_helpers(self, terms: Terms) -> Terms:
        """As `in_helpers`, for the terms of an objective."""
        is_changed = terms.count(np.isin(terms.literals, self.restated)) > 0
        is_changed &= np.isfinite(terms.coefficients)  # the others are refused with the model
        changed = terms[is_changed]
        exact = [
            rationalised(np.float64(each)) if each % 1 else int(each) for each in changed.numbers.tolist()
        ]
        polynomial = self.in_helpers(zip(changed.tuples(), exact, strict=True))
        numbers = [float(each) if each % 1 else int(each) for each in polynomial.values()]
        return Terms.join([terms[~is_changed], Terms.of(list(polynomial), numbers)])

    def row_in_helpers(self, row: Constraint) -> tuple[Constraint, int]:
        """The row as `in_helpers` has its sum, and what it was multiplied by to clear fractions."""
        polynomial = self.in_helpers([*row.terms, ((), -row.bound)])
        scale = math.lcm(*(each.denominator for each in polynomial.values()))
        return Constraint.rational(polynomial.items(), row.relation, row.tolerance), scale

    def cases_of(self, row: Constraint) -> tuple[bool, list[Constraint]] | None:
        """For a row in helpers that is linear in its only one: rows without that, and whether all must hold.

        If not all, then any one. The cases of an equality may be its two inequalities, which still have it.
        """
        terms = [term for term in row.terms if not self.helpers.keys().isdisjoint(term[0])]
        if len({monomial for monomial, _ in terms}) != 1 or len(terms[0][0]) != 1:
            return None
        (v,) = terms[0][0]
        exact = ExactRow(polynomial_of(row), row.relation == "=", row.tolerance)
        slope = exact.polynomial.get((v,), 0)
        cases = [exact.with_value(v, operand, 0) for operand in self.helpers[v].operands]
        if not exact.is_equality:
            return slope < 0, [case.constraint() for case in cases]
        if _meeting_one_is_enough(cases, slope):
            return False, [case.constraint() for case in cases]
        return True, [replace(row, relation=">="), replace(row, relation="<=")]

    def range_of(self, polynomial: ExactPolynomial) -> Interval:
        """Bounds on a sum in terms of helpers. Whatever is no variable of the scope counts as a bit."""
        lows = []
        highs = []
        for monomial, coefficient in polynomial.items():
            low, high = self.range_of_term(monomial, coefficient)
            lows.append(low)
            highs.append(high)
        return sum(lows), sum(highs)

    def range_of_term(self, monomial: Monomial, coefficient: Rational) -> Interval:
        ends: list[Bound] = [coefficient]
        for literal in set(monomial):
            low, high, _ = self._domain_of(literal)
            power = monomial.count(literal)
            extremes = [_plain(low) ** power, _plain(high) ** power]
            if low < 0 < high:
                extremes.append(0)
            corners = [end * extreme if end and extreme else 0 for end in ends for extreme in extremes]
            ends = [min(corners), max(corners)]
        return ends[0], ends[-1]

    def _domain_of(self, literal: int) -> Real:
        if literal in self.helpers:
            return self.helpers[literal].domain
        return self._declared.get(literal, _BIT)

    def _add(self, position: int, family: Maximum, operands: list[ExactPolynomial]) -> None:
        ranges = list(map(self.range_of, operands))
        low, high = max(ranges)
        assured = ranges.index((low, high))
        high = max(each for _, each in ranges)
        if family.function == "abs":
            low = max(low, 0)
        contenders = [
            operand for i, operand in enumerate(operands) if i == assured or ranges[i][1] > ranges[assured][0]
        ]
        contenders = list({frozenset(each.items()): each for each in contenders}.values())

        unit = self._unit_of(contenders)
        self.units[position] = unit
        size = max((math.fabs(end) for end in (low, high) if math.isfinite(end)), default=0.0)
        if math.isinf(high):
            largest = max(math.fabs(number) for each in contenders for number in each.values())
            size = max(size, largest * _ROOM)
        if len(contenders) == 1:
            self._values[position] = contenders[0]
        elif not unit or unit.denominator > _FINEST or size >= unit * NO_BOUND:
            self.helpers[position] = Helper(family.function, contenders, low, high, is_real=True)
        else:
            counts = [_divided(each, unit) for each in contenders]
            fewest = math.ceil(low / unit) if math.isfinite(low) else low
            most = math.floor(high / unit) if math.isfinite(high) else high
            self.helpers[position] = Helper(family.function, counts, fewest, most, is_real=False)
            if unit != 1:
                self._values[position] = {(position,): unit}

    def _unit_of(self, operands: list[ExactPolynomial]) -> Fraction:
        """A number of which every value of every operand is a multiple, or 0 if one is continuous."""
        units: list[Rational] = []
        for operand in operands:
            for monomial, unit in operand.items():
                for domain in map(self._domain_of, monomial):
                    if not domain.step:
                        return Fraction(0)
                    if domain.step != 1 or domain.origin.denominator != 1:
                        unit *= _common_divisor([domain.origin, domain.step])
                units.append(unit)
        return _common_divisor(units) or Fraction(1)


def _meeting_one_is_enough(cases: list[ExactRow], slope: Rational) -> bool:
    """Whether an operand that meets an equality is sure to be the largest, as in `abs(e) == 2`."""
    total = collected(term for case in cases for term in case.polynomial.items())
    return len(cases) == 2 and not any(total) and slope * total.get((), 0) <= 0


def _plain(bound: Bound) -> Bound:
    """With an int for a whole number, which is many times faster than a fraction."""
    return bound.numerator if isinstance(bound, Fraction) and bound.denominator == 1 else bound


def _divided(polynomial: ExactPolynomial, divisor: Rational) -> ExactPolynomial:
    if divisor == 1:
        return polynomial
    return {monomial: quotient(coefficient, divisor) for monomial, coefficient in polynomial.items()}


def _common_divisor(numbers: list[Rational]) -> Fraction:
    numerator = math.gcd(*(each.numerator for each in numbers))
    return Fraction(numerator, math.lcm(*(each.denominator for each in numbers)))
