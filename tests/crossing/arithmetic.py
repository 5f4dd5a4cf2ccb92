"""Intervals and polynomials in exact numbers, which are ints and Fractions.

An interval is a pair, and holds every value that the manual allows. A truth value is an interval too.
"""

import math
from collections import defaultdict
from fractions import Fraction

FALSE = (0, 0)
TRUE = (1, 1)
DOUBTFUL = (0, 1)


def exact(number):
    """An int if the number is whole, since ints are much faster, and else a Fraction."""
    ratio = Fraction(number)
    return ratio.numerator if ratio.denominator == 1 else ratio


def spellable(number):
    """The nearest number that `spelled` writes in full."""
    if number % 1 == 0:
        return int(number)
    return exact(f"{float(number):.15g}")


def spelled(number):
    return str(number) if isinstance(number, int) else repr(float(number))


def common_divisor(numbers):
    scale = math.lcm(*(number.denominator for number in numbers))
    return Fraction(math.gcd(*(int(number * scale) for number in numbers)), scale)


def opposite(truth):
    return 1 - truth[1], 1 - truth[0]


def both(first, second):
    return min(first[0], second[0]), min(first[1], second[1])


def either(first, second):
    return max(first[0], second[0]), max(first[1], second[1])


def times(first, second):
    if first[0] == first[1] and second[0] == second[1]:
        product = first[0] * second[0]
        return product, product
    corners = [a * b for a in first for b in second]
    return min(corners), max(corners)


class Polynomial:
    """A sum of products of atoms, which are the nodes that cannot be multiplied out.

    `terms` are pairs of a tuple of atoms and a coefficient, before like terms are added.
    """

    def __init__(self, terms):
        self.terms = terms
        collected = defaultdict(int)
        for atoms, coefficient in terms:
            collected[tuple(sorted(atoms, key=lambda atom: atom.python()))] += coefficient
        self.collected = {atoms: exact(number) for atoms, number in collected.items() if number}
        self.is_whole = all(
            number % 1 == 0 and all(atom.is_whole for atom in atoms) for atoms, number in terms
        )
        self._scale = math.lcm(*(number.denominator for number in self.collected.values()))
        self._scaled = [(atoms, int(number * self._scale)) for atoms, number in self.collected.items()]

    def interval(self, point, leeway):
        low = 0
        high = 0
        for atoms, coefficient in self._scaled:
            product = coefficient, coefficient
            for atom in atoms:
                product = times(product, atom.interval(point, leeway))
            low += product[0]
            high += product[1]
        if self._scale == 1:
            return low, high
        return Fraction(low, self._scale), Fraction(high, self._scale)

    def magnitude(self, size_of, only_continuous=False):
        """The sum of the absolute terms, where `size_of` gives the size of an atom."""
        return sum(
            abs(coefficient) * math.prod(map(size_of, atoms))
            for atoms, coefficient in self.terms
            if not only_continuous or any(atom.is_continuous for atom in atoms)
        )
