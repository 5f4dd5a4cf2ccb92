"""Integer costs that float64 would round.

This is the slow path, for sums that pass 2^53. It does in integers what the kernels do in floats, and gives
terms in the same order.
"""

import math
from typing import Any

import numpy as np

from ..kernels import evaluate
from ..kernels.arrays import Bits, Integers
from ..support.precision import EXACT_BELOW, ROOM, exact_integers, float_if_lossless
from ..support.rationals import printed_decimal
from .rows import Rows, Terms

MOST_TERMS = 2_000_000
"""A longer sum is added up in floats."""
_BITS_A_DIGIT = 30  # which leaves room for the sum of that many


def is_whole(terms: Terms, offset: float = 0) -> bool:
    """Whether the coefficients and the offset are integers."""
    return offset % 1 == 0 and not (terms.coefficients % 1).any()


def is_needed(terms: Terms, offset: float = 0) -> bool:
    """Whether the numbers are integers, and their sums too large for float64."""
    magnitude = terms.magnitude + abs(offset)
    return EXACT_BELOW <= magnitude < np.inf and is_whole(terms, offset)


def integers(terms: Terms) -> Integers:
    """The coefficients, which must be integers, with the digits that float64 has dropped from them."""
    if terms.numbers.dtype != object and terms.magnitude < ROOM:
        return terms.coefficients.astype(np.int64)
    return exact_integers(np.array(list(map(int, terms.numbers.tolist())), object))[0]


def scaled(*parts: Rows) -> list[Any]:
    """The terms or clauses times the least factor that makes the decimals of all integers."""
    numbers = [[printed_decimal(each) for each in part.numbers.tolist()] for part in parts]
    factor = math.lcm(*(each.denominator for part in numbers for each in part))
    results = []
    for part, decimals in zip(parts, numbers, strict=True):
        multiples = [int(each * factor) for each in decimals]
        results.append(part.exactly(np.array(multiples, object)))
    return results


def values(terms: Terms, offset: float, states: Bits, spin: bool) -> Integers:
    """The sum in each state."""
    numbers = integers(terms)
    totals = []
    for state in states:
        if spin:
            factors = 1 - 2 * (terms.count(state[terms.literals] == 1) % 2)
        else:
            factors = evaluate.products(terms.offsets, terms.literals, state).astype(np.int64)
        totals.append(int((numbers * factors).sum()) + int(offset))
    return np.array(totals, object)


def collect(terms: Terms, offset: float, variables: int, spin: bool) -> tuple[Terms, float]:
    """As `Terms.collect`, with the offset added to the constant. It takes up to `MOST_TERMS`, once expanded.

    Each coefficient is cut into digits so short that floats add them up exactly, one place at a time.
    """
    numbers = integers(terms)
    sizes = np.abs(numbers)
    signs = np.where(numbers < 0, -1.0, 1.0)
    constant = int(offset)
    by_place = {}
    for place in range(0, int(sizes.max(initial=0)).bit_length(), _BITS_A_DIGIT):
        digits = ((sizes >> place) & (2**_BITS_A_DIGIT - 1)).astype(np.float64) * signs
        part = Terms(terms.offsets, terms.literals, digits)
        by_place[place], of_constant = Terms.collect([part], variables, spin=spin)
        constant += int(of_constant) << place

    joined = Terms.join(list(by_place.values()))
    monomials, _ = Terms.collect([Terms(joined.offsets, joined.literals, np.ones(len(joined)))], variables)
    sums = np.zeros(len(monomials), object)
    for place, part in by_place.items():
        _, which = Terms.join([monomials, part]).distinct(variables)
        sums[which[len(monomials) :]] += part.coefficients.astype(np.int64).astype(object) << place
    is_left = sums != 0
    return monomials[is_left].exactly(exact_integers(sums[is_left])[0]), float_if_lossless(constant)
