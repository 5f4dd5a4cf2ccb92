"""Activity bounds: the least and the most that a term or a sum can be, given the ranges of its variables.

They come from interval arithmetic, term by term, so they always hold but need not be reached. The functions
differ in how they treat a missing bound and a product. Those choices decide which bounds and big Ms reach
compiled output, so a tighter function cannot stand in for a looser one.
"""

import math
from collections.abc import Callable, Mapping, Sequence
from fractions import Fraction

from ..kernels.literals import variable_of
from ..support.precision import NO_BOUND
from .algebra import ExactPolynomial, IntegerTerms, Monomial
from .rows import Terms

Ranges = Mapping[int, tuple[int, int]]
"""The lower and the upper bound of integers, in which ±`NO_BOUND` stands for none."""

Interval = tuple[Fraction | float, Fraction | float]
"""A lower and an upper bound, in which an infinity stands for none."""


def lacks_bound(bounds: tuple[int, int]) -> bool:
    low, high = bounds
    return low <= -NO_BOUND or high >= NO_BOUND


def range_of_product(monomial: Monomial, ranges: Ranges | Sequence[Sequence[int]]) -> tuple[int, int]:
    """The bounds of a product of integers. `NO_BOUND` is taken as the number that it is."""
    if len(monomial) == 1:
        low, high = ranges[variable_of(monomial[0])]
        return low, high
    low = high = 1
    for literal in set(monomial):
        first, last = ranges[variable_of(literal)]
        power = monomial.count(literal)
        extremes = [first**power, last**power]
        if first < 0 < last:
            extremes.append(0)
        products = [bound * extreme for bound in (low, high) for extreme in extremes]
        low = min(products)
        high = max(products)
    return low, high


def least_of_objective(terms: Terms, offset: float, ranges: Sequence[Sequence[int]]) -> float:
    """The offset plus the least that each term can be. Integers are added exactly."""
    least = int(offset) if offset % 1 == 0 else offset
    for monomial, number in zip(terms.tuples(), terms.numbers.tolist(), strict=True):
        coefficient = int(number) if number % 1 == 0 else number
        low, high = range_of_product(monomial, ranges)
        least += min(coefficient * low, coefficient * high)
    return least


def least_of_term(monomial: Monomial, coefficient: int, ranges: Ranges) -> int | None:
    """The least that a term in integers can be, or None if it is not known to have a least value."""
    if len(monomial) == 1:
        low, high = ranges[monomial[0]]
        bound = high if coefficient < 0 else low
        return None if abs(bound) >= NO_BOUND else coefficient * bound
    if any(lacks_bound(ranges[v]) for v in monomial):
        is_square = len(monomial) == 2 and monomial[0] == monomial[1]
        is_never_negative = is_square or all(ranges[v][0] >= 0 for v in monomial)
        return 0 if coefficient > 0 and is_never_negative else None
    low, high = range_of_product(monomial, ranges)
    return min(coefficient * low, coefficient * high)


def least_of_linear_term(
    monomial: Monomial, coefficient: int, integers: Mapping[int, tuple[float, float]]
) -> float:
    """The least that a term can be, if it is one variable or a product of bits; and else minus infinity.

    The `integers` have an infinity for each missing bound. Any other variable is a bit.
    """
    if len(monomial) == 1:
        low, high = integers.get(monomial[0], (0, 1))
        return coefficient * (high if coefficient < 0 else low)
    if any(literal in integers for literal in monomial):
        return -math.inf
    return min(coefficient, 0)


def range_of_linear_sum(polynomial: ExactPolynomial, interval_of: Callable[[int], Interval]) -> Interval:
    """The bounds of a sum in reals and integers. One that holds any product is given none."""
    low: Fraction | float = polynomial.get((), 0)
    high = low
    for monomial, coefficient in polynomial.items():
        if len(monomial) > 1:
            return -math.inf, math.inf
        if monomial:
            extremes = [coefficient * bound for bound in interval_of(monomial[0])]
            low += min(extremes)
            high += max(extremes)
    return low, high


def least_over_bits(terms: IntegerTerms) -> int:
    """The least that a sum of products of bits can be."""
    return sum(min(coefficient, 0) for _, coefficient in terms)


def most_over_bits(terms: IntegerTerms) -> int:
    """The most that a sum of products of bits can be."""
    return sum(max(coefficient, 0) for _, coefficient in terms)
